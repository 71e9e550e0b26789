/* Which axes have descriptors or tasks, and the features that descriptors become. */
#include "core/numeric/cholesky.h"
#include "core/space/builder.h"
#include "core/tuning.h"

#include <gsl/gsl_statistics_double.h>

/* Writes a standardised column, with its tails compressed so that one odd label does not make all others look
 * alike. False if it is constant. */
static bool standardise(const double *values, size_t count, double *column, size_t stride) {
    double least, most;
    gsl_stats_minmax(&least, &most, values, 1, count);
    if (!(most - least > 1e-12 * fmax(fabs(least), fabs(most))))
        return false;
    for (size_t i = 0; i < count; i++)
        column[i * stride] = (values[i] - least) / (most - least);
    for (int pass = 0; pass < 2; pass++) {
        double mean = gsl_stats_mean(column, stride, count), sd = gsl_stats_sd_m(column, stride, count, mean);
        for (size_t i = 0; i < count; i++) {
            double z = (column[i * stride] - mean) / sd;
            column[i * stride] = pass ? z : asinh(z / LH_DESCRIPTOR_KNEE);
        }
    }
    return true;
}

static void describe(lh_label_set *set, const lh_parameter_traits *traits, lh_arena *arena) {
    size_t n = set->count, width = traits->descriptor_count, kept = 0;
    double *features = LH_TAKE(arena, double, n *width);
    for (size_t d = 0; d < width; d++)
        kept += standardise(traits->descriptors[d].values, n, features + kept, width);
    if (!kept)
        return;
    for (size_t i = 0; i < n * width; i++)
        features[i] /= sqrt((double)kept);
    double *gram = LH_TAKE(arena, double, n *n);
    lh_blas_prepare();
    lh_multiply_rows(features, width, n, features, width, n, width, gram, n);
    set->features = features;
    set->feature_count = width;
    set->gram = gram;
}

static bool has_tasks(const lh_space *space, size_t j) {
    return space->labels[j] > 1 && lh_space_has_target(space, j);
}

bool lh_problem_find_label_sets(lh_problem *problem, lh_error *error) {
    lh_space *space = &problem->space;
    size_t task_axes = 0, slots = 0;
    for (size_t j = 0; j < space->dims; j++)
        task_axes += has_tasks(space, j);
    for (size_t j = 0; j < space->dims; j++) {
        const lh_parameter_traits *traits = &problem->source->parameter_traits[j];
        lh_label_set set = {
            .axis = j, .count = space->labels[j], .tasks = has_tasks(space, j), .first_slot = slots};
        if (traits->descriptor_count && set.count > LH_MAX_DESCRIBED_LABELS)
            return lh_refuse(error, "parameter '%s': at most %d choices can have descriptors",
                             problem->spec.parameters[j].name, LH_MAX_DESCRIBED_LABELS);
        /* Descriptors of two labels say no more than that they differ. */
        if (traits->descriptor_count && set.count > 2)
            describe(&set, traits, &problem->arena);
        if (space->label_set_count == LH_MAX_LABEL_SETS && set.gram)
            return lh_refuse(error, "at most %d parameters can have descriptors", LH_MAX_LABEL_SETS);
        if (set.tasks) {
            set.target = lh_axis_nearest(&space->axes[j], space->fixed_value[j]);
            set.slot_count = lh_least(set.count - 1, LH_MAX_TASK_SLOTS / lh_most(task_axes, 1));
        }
        if ((set.tasks || set.gram) && space->label_set_count < LH_MAX_LABEL_SETS) {
            space->label_sets[space->label_set_count++] = set;
            slots += set.slot_count;
        }
    }
    return true;
}
