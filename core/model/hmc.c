#include "core/model/hmc.h"

#include <math.h>

enum { LEAPFROG_STEPS = 5 };     /* leapfrog steps in a trajectory */
#define LONGEST_STEP 0.5         /* the longest leapfrog step, in posterior sd */
#define STEP_SHRINK 0.7          /* multiplies the step after a rejection */
#define CURVATURE_PROBE 0.3      /* the finite difference that measures a curvature */
#define LEAST_CURVATURE 0.5      /* keeps steps short along a flat direction */
#define MATERN_LENGTH_RATIO 1.35 /* Matern's length scales over RBF's, for a swap of kernels */

typedef struct {
    lh_hyper hyper;
    double value, gradient[LH_MAX_HYPER];
} position;

typedef struct {
    lh_fit *fit;
    lh_prior prior;
    gsl_rng *random;
    double scale[LH_MAX_HYPER]; /* about the posterior sd of each; 0 if it is held */
    double step;                /* in those scales */
    position now;
} chain;

static bool evaluate(const chain *c, position *p) {
    p->value = lh_fit_at(c->fit, &p->hyper, p->gradient) +
               lh_shape_log_prior(lh_fit_training(c->fit), p->hyper.shape);
    return isfinite(p->value);
}

static void set_scales(chain *c) {
    for (size_t i = 0; i < c->prior.count; i++) {
        if (i == LH_BEND || !(c->prior.low[i] < c->prior.high[i]))
            continue;
        position moved = c->now;
        moved.hyper.theta[i] -= CURVATURE_PROBE;
        double curvature =
            evaluate(c, &moved) ? (moved.gradient[i] - c->now.gradient[i]) / CURVATURE_PROBE : INFINITY;
        c->scale[i] = 1 / sqrt(fmax(curvature, LEAST_CURVATURE));
    }
}

static bool accept(chain *c, const position *proposal, double log_odds) {
    bool accepted = log(gsl_rng_uniform_pos(c->random)) < log_odds;
    if (accepted)
        c->now = *proposal;
    return accepted;
}

static void trajectory(chain *c) {
    position p = c->now;
    double momentum[LH_MAX_HYPER], energy = 0;
    for (size_t i = 0; i < c->prior.count; i++) {
        momentum[i] = lh_random_normal(c->random);
        energy += 0.5 * momentum[i] * momentum[i];
    }
    bool finite = true;
    for (int leap = 0; finite && leap < LEAPFROG_STEPS; leap++) {
        for (size_t i = 0; i < c->prior.count; i++) {
            double *theta = &p.hyper.theta[i], step = c->step * c->scale[i];
            momentum[i] += 0.5 * step * p.gradient[i];
            *theta += step * momentum[i];
            double inside = lh_clamp(*theta, c->prior.low[i], c->prior.high[i]);
            if (inside != *theta) {
                *theta = lh_clamp(2 * inside - *theta, c->prior.low[i], c->prior.high[i]);
                momentum[i] = -momentum[i];
            }
        }
        finite = evaluate(c, &p);
        for (size_t i = 0; i < c->prior.count; i++)
            momentum[i] += 0.5 * c->step * c->scale[i] * p.gradient[i];
    }
    for (size_t i = 0; i < c->prior.count; i++)
        energy -= 0.5 * momentum[i] * momentum[i];
    /* The chain is too short to tune first, so a refused step shortens the next. */
    if (accept(c, &p, finite ? p.value - c->now.value + energy : -INFINITY))
        c->step = fmin(c->step / sqrt(STEP_SHRINK), LONGEST_STEP);
    else
        c->step *= STEP_SHRINK;
}

/* The other kernel fits the same data with other length scales, so they move with it. */
static void swap_shape(chain *c) {
    position p = c->now;
    p.hyper.shape = p.hyper.shape == LH_RBF ? LH_MATERN : LH_RBF;
    bool inside = true;
    for (size_t i = LH_LENGTHS; i < LH_LENGTHS + lh_fit_training(c->fit)->space->dims; i++) {
        p.hyper.theta[i] += (p.hyper.shape == LH_MATERN ? 1 : -1) * log(MATERN_LENGTH_RATIO);
        inside &= p.hyper.theta[i] >= c->prior.low[i] && p.hyper.theta[i] <= c->prior.high[i];
    }
    if (inside && evaluate(c, &p))
        accept(c, &p, p.value - c->now.value);
}

void lh_hyper_draw(lh_fit *fit, const lh_hyper *mode, gsl_rng *random, size_t spacing, size_t count,
                   lh_hyper *draws) {
    chain c = {.fit = fit, .random = random, .step = LONGEST_STEP, .now.hyper = *mode};
    lh_prior_of(lh_fit_training(fit), &c.prior);
    bool finite = evaluate(&c, &c.now);
    if (finite)
        set_scales(&c);
    for (size_t draw = 0; draw < count; draw++) {
        for (size_t i = 0; finite && i < spacing; i++) {
            swap_shape(&c);
            trajectory(&c);
        }
        draws[draw] = c.now.hyper;
    }
}
