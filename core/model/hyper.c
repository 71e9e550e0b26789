#include "core/model/hyper.h"

#include "core/tuning.h"

#include <math.h>
#include <string.h>

typedef struct {
    double low, centre, high, below, above;
} scalar_prior;

static void set_prior(lh_prior *prior, size_t index, scalar_prior b) {
    prior->low[index] = b.low;
    prior->high[index] = b.high;
    prior->centre[index] = b.centre;
    prior->below[index] = b.below;
    prior->above[index] = b.above;
}

static void hold(lh_prior *prior, size_t index, double value) {
    set_prior(prior, index, (scalar_prior){value, value, value, 0, 0});
}

/* These numbers are the paper's, and are not tuned. */
static void paper_prior(lh_prior *prior) {
    set_prior(prior, LH_SIGNAL, (scalar_prior){log(1e-8), log(0.5), 0, 0, 0});
    set_prior(prior, LH_LINEAR, (scalar_prior){log(1e-8), log(0.5), 0, 0, 0});
    hold(prior, LH_QUADRATIC, 0);
    hold(prior, LH_BEND, 0);
    for (size_t i = LH_LENGTHS; i < prior->count; i++)
        set_prior(prior, i, (scalar_prior){log(0.1), log(0.4), log(10), 0, 0});
}

size_t lh_hyper_foreign_noise(const lh_space *space) {
    bool has_tasks = false;
    for (size_t j = 0; j < space->dims; j++)
        has_tasks |= lh_space_is_task(space, j);
    size_t index = LH_LENGTHS + space->dims;
    for (const lh_label_set *set = space->label_sets; set < space->label_sets + space->label_set_count; set++)
        index += (set->gram != NULL) + set->tasks + 3 * set->slot_count;
    return has_tasks ? index : LH_NOISE;
}

static void noise_prior(const lh_training *training, lh_prior *prior, bool foreign) {
    size_t index = foreign ? prior->count++ : LH_NOISE;
    bool learned = false;
    for (size_t i = 0; i < training->count; i++)
        learned |= training->examples[i].share > 0 && training->examples[i].foreign == foreign;
    /* Exact rows beside noisy ones would choose the warp and the kernel alone, for their own last digits. */
    double least = log(foreign && training->style == LH_STYLE_NOISY ? LH_FOREIGN_NOISE_LEAST : LH_NUGGET);
    if (training->style == LH_STYLE_PAPER)
        hold(prior, index, log(1e-6));
    else if (!learned) /* what a first such run is expected to have */
        hold(prior, index, training->style == LH_STYLE_NOISY ? log(LH_NOISE_CENTRE) : least);
    else if (training->style == LH_STYLE_EXACT) /* it rises only if no smooth function fits */
        set_prior(prior, index,
                  (scalar_prior){least, least, log(LH_EXACT_NOISE_MOST), 0, LH_EXACT_NOISE_ABOVE});
    else
        set_prior(
            prior, index,
            (scalar_prior){least, log(LH_NOISE_CENTRE), log(LH_NOISE_MOST), LH_NOISE_BELOW, LH_NOISE_ABOVE});
}

/* A task is expected to be much like the target, and left free to be nothing like it. */
static void label_set_priors(const lh_training *training, lh_prior *prior) {
    const lh_space *space = training->space;
    for (const lh_label_set *set = space->label_sets; set < space->label_sets + space->label_set_count;
         set++) {
        if (set->gram)
            set_prior(prior, prior->count++,
                      (scalar_prior){-8, log(LH_BLEND_ODDS), 8, LH_BLEND_RATE, LH_BLEND_RATE});
        if (set->tasks)
            set_prior(
                prior, prior->count++,
                (scalar_prior){log(1e-6), log(LH_OFFSET_CENTRE), log(1e2), LH_OFFSET_RATE, LH_OFFSET_RATE});
        for (size_t slot = 0; slot < set->slot_count; slot++) {
            /* Tasks that were left out are held as far as can be from the campaign's own. */
            if (training->tasks_left_out)
                hold(prior, prior->count++, 8);
            else
                set_prior(prior, prior->count++,
                          (scalar_prior){-8, 0, 8, LH_TASK_DISTANCE_RATE, LH_TASK_DISTANCE_RATE});
            set_prior(prior, prior->count++, (scalar_prior){-6, 0, 6, LH_TASK_GAIN_RATE, LH_TASK_GAIN_RATE});
            set_prior(
                prior, prior->count++,
                (scalar_prior){log(1e-8), log(LH_SCATTER_CENTRE), log(10), LH_SCATTER_RATE, LH_SCATTER_RATE});
        }
    }
}

/* Other tasks may agree with each other, and a run or two with them, by chance. So the campaign's own task
 * keeps some variation of its own, which only its own distinct runs can take away. */
static void limit_trust(const lh_training *training, lh_prior *prior) {
    double earned = training->own_designs / LH_TASK_TRUSTED_DESIGNS;
    for (size_t j = 0; earned < 1 && j < training->space->dims; j++)
        if (lh_space_is_task(training->space, j)) {
            prior->high[LH_LENGTHS + j] =
                prior->centre[LH_LENGTHS + j] + log(LH_UNTRUSTED_LENGTH_FACTOR / (1 - earned));
            prior->low[LH_SIGNAL] = log(LH_UNTRUSTED_SIGNAL * (1 - earned));
        }
}

/* Counts the distinct values that the examples have on an axis, up to `enough`. */
static size_t values_run(const lh_training *training, size_t axis, size_t enough) {
    double seen[LH_SHARED_TRUSTED_VALUES];
    size_t count = 0;
    for (size_t i = 0; i < training->count && count < enough; i++) {
        double value = training->examples[i].unit[axis];
        size_t s = 0;
        while (s < count && fabs(seen[s] - value) > LH_DISTINCT_RADIUS)
            s++;
        if (s == count)
            seen[count++] = value;
    }
    return count;
}

/* However large a batch is, it tries only one value of a shared parameter. So that parameter's length scale
 * is capped until enough of its values have been run. */
static void limit_shared_lengths(const lh_training *training, lh_prior *prior) {
    const lh_space *space = training->space;
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        if (!axis->shared || axis->unordered || space->fixed[j])
            continue;
        size_t enough =
            axis->levels ? lh_least(axis->levels, LH_SHARED_TRUSTED_VALUES) : LH_SHARED_TRUSTED_VALUES;
        if (values_run(training, j, enough) < enough)
            prior->high[LH_LENGTHS + j] = prior->centre[LH_LENGTHS + j] + log(LH_SHARED_LENGTH_FACTOR);
    }
}

static void kernel_prior(const lh_training *training, lh_prior *prior) {
    const lh_space *space = training->space;
    double tiny = log(1e-12);
    set_prior(prior, LH_SIGNAL,
              (scalar_prior){tiny, 0, log(LH_SIGNAL_MOST), LH_SIGNAL_BELOW, LH_SIGNAL_ABOVE});
    set_prior(
        prior, LH_LINEAR,
        (scalar_prior){tiny, log(LH_LINEAR_CENTRE), log(LH_TREND_MOST), LH_LINEAR_BELOW, LH_LINEAR_ABOVE});
    set_prior(prior, LH_QUADRATIC,
              (scalar_prior){tiny, log(LH_QUADRATIC_CENTRE), log(LH_TREND_MOST), LH_QUADRATIC_BELOW,
                             LH_QUADRATIC_ABOVE});
    /* Bending one way flattens the good end of an objective, where differences matter most. */
    double flattening = LH_BEND_FLATTENING_RATE, plain = LH_BEND_RATE, bend = LH_BEND_MOST;
    if (training->bends)
        set_prior(prior, LH_BEND,
                  (scalar_prior){-bend, 0, bend, training->direction < 0 ? flattening : plain,
                                 training->direction > 0 ? flattening : plain});
    else
        hold(prior, LH_BEND, 0);
    /* Points lie farther apart in more dimensions, so length scales must grow to match. */
    bool noisy = lh_noisy_priors(training);
    double dims = (double)space->dims;
    for (size_t j = 0; training->tasks_left_out && j < space->dims; j++)
        if (lh_space_is_task(space, j) && dims > 1)
            dims--;
    double length =
        log((noisy ? LH_NOISY_LENGTH_PER_DIM : LH_LENGTH_PER_DIM) * fmin(dims, sqrt(LH_LENGTH_KNEE * dims)));
    if (training->style == LH_STYLE_LATENT) /* the edge between success and failure is usually simple */
        length += log(LH_LATENT_LENGTH_FACTOR);
    double label_length = log(noisy ? LH_NOISY_LABEL_LENGTH : LH_LABEL_LENGTH);
    /* Of many parameters most do nothing, and a model that gives each an effect would fit the noise. */
    double above = LH_LENGTH_ABOVE * (noisy ? fmin(1, LH_ACTIVE_PARAMETERS / dims) : 1);
    for (size_t j = 0; j < space->dims; j++) {
        double centre = space->labels[j] ? label_length : length;
        for (size_t s = 0; s < space->label_set_count; s++)
            if (space->label_sets[s].axis == j)
                centre = log(LH_DESCRIBED_LENGTH);
        if (lh_space_has_target(space, j))
            centre = log(space->roles[j] == LH_AXIS_FIDELITY ? LH_FIDELITY_LENGTH : LH_TASK_LENGTH);
        double below = lh_space_has_target(space, j) ? LH_TASK_LENGTH_BELOW : LH_LENGTH_BELOW;
        set_prior(prior, LH_LENGTHS + j,
                  (scalar_prior){log(LH_LENGTH_LEAST), centre, log(LH_LENGTH_MOST), below, above});
    }
    limit_trust(training, prior);
    limit_shared_lengths(training, prior);
}

void lh_prior_of(const lh_training *training, lh_prior *prior) {
    prior->count = LH_LENGTHS + training->space->dims;
    if (training->style == LH_STYLE_PAPER)
        paper_prior(prior);
    else
        kernel_prior(training, prior);
    noise_prior(training, prior, false);
    label_set_priors(training, prior);
    if (lh_hyper_foreign_noise(training->space) != LH_NOISE)
        noise_prior(training, prior, true);
}

/* Normal near the centre, with heavy tails, so that enough data can take a value anywhere. */
double lh_prior_at(const lh_prior *prior, const double *theta, double *gradient) {
    double value = 0;
    for (size_t i = 0; i < prior->count; i++) {
        double gap = theta[i] - prior->centre[i], root = sqrt(1 + gap * gap);
        double rate = gap < 0 ? prior->below[i] : prior->above[i],
               tail = i == LH_NOISE ? LH_NOISE_PRIOR_TAIL : LH_PRIOR_TAIL;
        value -= rate * log1p(tail * (root - 1)) / tail;
        gradient[i] -= rate * gap / root / (1 + tail * (root - 1));
    }
    return value;
}

lh_hyper lh_hyper_start(const lh_training *training, lh_shape shape) {
    lh_prior prior;
    lh_prior_of(training, &prior);
    lh_hyper hyper = {.shape = training->style == LH_STYLE_PAPER ? LH_RBF : shape};
    memcpy(hyper.theta, prior.centre, prior.count * sizeof(double));
    return hyper;
}

double lh_shape_log_prior(const lh_training *training, lh_shape shape) {
    if (shape != LH_RBF)
        return 0;
    return lh_noisy_priors(training) ? -LH_NOISY_MATERN_LOG_ODDS : LH_RBF_LOG_ODDS;
}

lh_kernel lh_hyper_kernel(const lh_training *training, lh_shape shape, const double *theta) {
    const lh_space *space = training->space;
    lh_kernel kernel = {.dims = space->dims, .labels = space->labels, .shape = shape};
    kernel.signal = exp(theta[LH_SIGNAL]);
    kernel.linear = exp(theta[LH_LINEAR]);
    if (training->style != LH_STYLE_PAPER) {
        kernel.bias = LH_BIAS_VARIANCE;
        kernel.linear /= (double)space->dims;
        kernel.quadratic = exp(theta[LH_QUADRATIC]) / (double)space->dims;
    }
    for (size_t j = 0; j < space->dims; j++)
        kernel.rate[j] = exp(-2 * theta[LH_LENGTHS + j]);
    kernel.sets = space->label_sets;
    kernel.set_count = space->label_set_count;
    theta += LH_LENGTHS + space->dims;
    for (size_t s = 0; s < kernel.set_count; s++) {
        const lh_label_set *set = &kernel.sets[s];
        kernel.in_set[set->axis] = true;
        kernel.blend[s] = set->gram ? 1 / (1 + exp(-*theta++)) : 0;
        kernel.offset[s] = set->tasks ? exp(*theta++) : 0;
        for (size_t slot = set->first_slot; slot < set->first_slot + set->slot_count; slot++) {
            kernel.own[slot] = exp(*theta++);
            kernel.gain[slot] = exp(*theta++);
            kernel.scatter[slot] = exp(*theta++);
        }
    }
    return kernel;
}

void lh_hyper_chain(const lh_space *space, const lh_kernel *by, double *gradient) {
    gradient[LH_SIGNAL] = by->signal;
    gradient[LH_LINEAR] = by->linear;
    gradient[LH_QUADRATIC] = by->quadratic;
    gradient[LH_NOISE] = gradient[lh_hyper_foreign_noise(space)] = gradient[LH_BEND] = 0;
    for (size_t j = 0; j < space->dims; j++)
        gradient[LH_LENGTHS + j] = -2 * by->rate[j];
    gradient += LH_LENGTHS + space->dims;
    for (size_t s = 0; s < space->label_set_count; s++) {
        const lh_label_set *set = &space->label_sets[s];
        if (set->gram)
            *gradient++ = by->blend[s];
        if (set->tasks)
            *gradient++ = by->offset[s];
        for (size_t slot = set->first_slot; slot < set->first_slot + set->slot_count; slot++) {
            *gradient++ = by->own[slot];
            *gradient++ = by->gain[slot];
            *gradient++ = by->scatter[slot];
        }
    }
}
