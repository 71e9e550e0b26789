/* Correlated outputs: one kernel times a learned covariance between outputs (intrinsic coregionalisation).
 * Warps and noise come from the independent fits. */
#include "core/model/coupled.h"

#include "core/numeric/optimise.h"
#include "core/tuning.h"

#include <math.h>
#include <string.h>

enum {
    COUPLED_ROWS = 1000,   /* outputs are not coupled if they have more rows than this together */
    COLD_EVALUATIONS = 40, /* evaluations in a fit from scratch */
    WARM_EVALUATIONS = 10, /* evaluations in a fit that starts from the last one */
    LBFGS_ABOVE = 64,      /* more variables go to L-BFGS: SLSQP takes better steps, but in cubic time */
};
#define FIRST_STEP 0.3 /* the length of a fit's first step */

struct lh_coupled {
    lh_training style;
    lh_shape shape;
    lh_prior prior;
    size_t tasks;
    lh_likelihood likelihood;
    double *coupling, *by_coupling;
};

static lh_observations stack(lh_arena *arena, const lh_surrogate *surrogates, size_t count, size_t rows) {
    size_t dims = surrogates[0].gp->kernel.dims, stride = lh_padded(rows), row = 0;
    double *columns = LH_TAKE(arena, double, dims *stride);
    double *value = LH_TAKE(arena, double, rows), *noise = LH_TAKE(arena, double, rows);
    size_t *task = LH_TAKE(arena, size_t, rows);
    for (size_t t = 0; t < count; t++) {
        const lh_observations *seen = &surrogates[t].gp->seen;
        for (size_t i = 0; i < seen->points.count; i++, row++) {
            for (size_t j = 0; j < dims; j++)
                columns[j * stride + row] = seen->points.columns[j * seen->points.stride + i];
            value[row] = seen->value[i];
            noise[row] = seen->noise[i];
            task[row] = t;
        }
    }
    return (lh_observations){{columns, stride, rows}, value, noise, count, task, NULL};
}

lh_coupled *lh_coupled_new(lh_arena *arena, const lh_training *style, lh_shape shape,
                           const lh_observations *observations) {
    lh_coupled *c = LH_TAKE(arena, lh_coupled, 1);
    c->style = *style;
    c->shape = shape;
    c->tasks = observations->tasks;
    lh_prior_of(style, &c->prior);
    c->coupling = LH_TAKE(arena, double, c->tasks * c->tasks);
    c->by_coupling = LH_TAKE(arena, double, c->tasks * c->tasks);
    lh_observations coupled = *observations;
    coupled.coupling = c->coupling;
    lh_likelihood_init(&c->likelihood, arena, &coupled, style->space->dims);
    return c;
}

/* The coupling is R R', with R = 1 + the lower triangle of `root`. The ridge keeps it definite. */
static double root_at(const lh_coupled *c, const double *root, size_t row, size_t column) {
    return column > row ? 0 : root[row * c->tasks + column] + (row == column);
}

static void set_coupling(lh_coupled *c, const double *root) {
    for (size_t a = 0; a < c->tasks; a++)
        for (size_t b = 0; b < c->tasks; b++) {
            double sum = a == b ? 1e-6 : 0;
            for (size_t k = 0; k < c->tasks; k++)
                sum += root_at(c, root, a, k) * root_at(c, root, b, k);
            c->coupling[a * c->tasks + b] = sum;
        }
}

double lh_coupled_at(void *context, const double *theta, double *gradient, double *slack, double *jacobian) {
    (void)slack;
    (void)jacobian;
    lh_coupled *c = context;
    size_t tasks = c->tasks;
    const double *root = theta + c->prior.count;
    lh_kernel kernel = lh_hyper_kernel(&c->style, c->shape, theta), by;
    set_coupling(c, root);
    double value = lh_likelihood_at(&c->likelihood, &kernel);
    if (!isfinite(value))
        return -INFINITY;
    lh_likelihood_gradient(&c->likelihood, &kernel, &by, c->by_coupling);
    lh_hyper_chain(c->style.space, &by, gradient);
    for (size_t a = 0; a < tasks; a++)
        for (size_t k = 0; k < tasks; k++) {
            double own = root[a * tasks + k], slope = -LH_COUPLING_SHRINKAGE * own;
            for (size_t b = 0; k <= a && b < tasks; b++)
                slope +=
                    (c->by_coupling[a * tasks + b] + c->by_coupling[b * tasks + a]) * root_at(c, root, b, k);
            gradient[c->prior.count + a * tasks + k] = slope;
            value -= 0.5 * LH_COUPLING_SHRINKAGE * own * own;
        }
    return value + lh_prior_at(&c->prior, theta, gradient);
}

static bool improve(lh_coupled *c, lh_arena *arena, double *theta, size_t evaluations) {
    size_t own = c->prior.count, count = own + c->tasks * c->tasks;
    double *low = LH_TAKE(arena, double, count), *high = LH_TAKE(arena, double, count);
    memcpy(low, c->prior.low, own * sizeof *low);
    memcpy(high, c->prior.high, own * sizeof *high);
    for (size_t i = own; i < count; i++) {
        bool in_lower_triangle = (i - own) % c->tasks <= (i - own) / c->tasks;
        high[i] = in_lower_triangle ? LH_COUPLING_MOST : 0;
        low[i] = -high[i];
    }
    lh_program program = {.function = lh_coupled_at,
                          .context = c,
                          .dims = count,
                          .low = low,
                          .high = high,
                          .solver = count > LBFGS_ABOVE ? LH_LBFGS : LH_SLSQP,
                          .evaluations = evaluations,
                          .first_step = FIRST_STEP,
                          .tolerance = LH_FIT_TOLERANCE};
    bool fitted = isfinite(lh_maximise(&program, theta).value);
    set_coupling(c, theta + own);
    return fitted;
}

bool lh_surrogates_couple(lh_surrogate *surrogates, size_t count, const lh_fit_inputs *inputs,
                          double *state) {
    size_t rows = 0, smooth = 0;
    for (size_t t = 0; t < count; t++) {
        rows += surrogates[t].gp->seen.points.count;
        smooth += surrogates[t].gp->kernel.shape == LH_RBF;
    }
    /* The cost is cubic in the readings of all outputs together. */
    if (count < 2 || rows + count * inputs->capacity.rows > lh_least(COUPLED_ROWS, inputs->row_limit))
        return false;
    lh_scratch arena = {0};
    lh_training style = {.space = &inputs->data->problem->space};
    style.own_designs = lh_training_own_designs(inputs->data);
    style.style = inputs->options.paper_priors ? LH_STYLE_PAPER : LH_STYLE_NOISY;
    lh_hyper start = lh_hyper_start(&style, 2 * smooth >= count ? LH_RBF : LH_MATERN);
    lh_observations observations = stack(&arena, surrogates, count, rows);
    lh_coupled *c = lh_coupled_new(&arena, &style, start.shape, &observations);

    /* The state is the number of outputs it was fitted for, then theta. */
    double *theta = state + 1;
    bool cold = state[0] != (double)count;
    if (cold) {
        memset(state, 0, lh_coupled_size(count) * sizeof *state);
        memcpy(theta, start.theta, c->prior.count * sizeof *theta);
    }
    bool fitted = improve(c, &arena, theta, cold ? COLD_EVALUATIONS : WARM_EVALUATIONS);
    lh_kernel kernel = lh_hyper_kernel(&style, start.shape, theta);
    lh_gp_capacity capacity = {count * inputs->capacity.rows, inputs->capacity.fantasies};
    lh_gp *views[LH_MAX_OUTPUTS];
    for (size_t t = 0; fitted && t < count; t++) {
        views[t] = lh_gp_new(&surrogates[t].arena, &kernel, &c->likelihood.observations, t, capacity);
        fitted = views[t] != NULL;
    }
    for (size_t t = 0; fitted && t < count; t++)
        surrogates[t].gp = views[t];
    state[0] = fitted ? (double)count : 0;
    return fitted;
}
