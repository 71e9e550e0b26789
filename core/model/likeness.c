#include "core/model/likeness.h"

#include <cblas.h>

enum { LIKENESS_ROWS = 16 }; /* the correlation of tasks is averaged over so many rows */

/* The covariance of two labels' variation from setting to setting, which leaves out whatever is constant. */
static double covariation(const lh_gp *gp, size_t axis, size_t a, size_t b) {
    size_t rows = gp->seen.points.count, count = lh_least(rows, LIKENESS_ROWS);
    double x[LH_MAX_PARAMETERS], y[LH_MAX_PARAMETERS], sum = 0;
    for (size_t i = 0; i < count; i++) {
        lh_points_get(gp->seen.points, gp->kernel.dims, i * rows / count, x);
        for (size_t j = 0; j < count; j++) {
            lh_points_get(gp->seen.points, gp->kernel.dims, j * rows / count, y);
            x[axis] = (double)a;
            y[axis] = (double)b;
            sum += lh_kernel_at(&gp->kernel, x, y) * ((i == j) - 1 / (double)count);
        }
    }
    return sum / (double)count;
}

double lh_gp_likeness(const lh_gp *gp, const lh_label_set *set, size_t label) {
    const double *column = gp->columns + set->axis * gp->stride;
    size_t row = 0;
    while (row < gp->seen.points.count && column[row] != (double)label)
        row++;
    if (row == gp->seen.points.count)
        return NAN;
    double sum = 0, members = 0;
    for (size_t slot = lh_label_slot(set, label); gp; gp = gp->next) {
        double scatter = slot < LH_MAX_TASK_SLOTS ? gp->kernel.scatter[slot] : 0;
        double both = covariation(gp, set->axis, set->target, set->target) *
                      (covariation(gp, set->axis, label, label) + scatter);
        sum += lh_clamp(covariation(gp, set->axis, set->target, label) / sqrt(both), 0, 1);
        members++;
    }
    return sum / members;
}

double lh_predictors_relevance(lh_predictor *at_wanted, lh_predictor *at_read, const double *wanted,
                               const double *read, double noise) {
    lh_predictor_at(at_wanted, wanted);
    lh_predictor_at(at_read, read);
    size_t count = lh_most(at_wanted->member_count, 1);
    double sum = 0;
    for (size_t m = 0; m < count; m++) {
        const lh_predictor *a = at_wanted->members ? &at_wanted->members[m] : at_wanted;
        const lh_predictor *b = at_read->members ? &at_read->members[m] : at_read;
        const lh_gp *gp = a->gp;
        double scale = gp->seen.tasks ? gp->seen.coupling[gp->own_task * (gp->seen.tasks + 1)] : 1;
        double covariance = scale * lh_kernel_at(&gp->kernel, wanted, read) -
                            cblas_ddot((int)gp->count, a->solved, 1, b->solved, 1);
        sum += fmin(covariance * covariance /
                        (a->variance * (b->variance + noise + lh_kernel_scatter(&gp->kernel, read))),
                    1);
    }
    return sum / (double)count;
}
