/* Functions drawn from a zero-mean GP with an RBF kernel, as sums of random waves. */
#include "adapters/sim/problems.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { WAVES = 512, DIMS = 3, RESTARTS = 10 };

struct lh_sim_drawn {
    double frequency[WAVES][DIMS], phase[WAVES], weight[WAVES][LH_SIM_MAX_OUTPUTS];
};

bool lh_sim_drawn_at(const lh_sim_problem *problem, const double *x, double *y) {
    const struct lh_sim_drawn *drawn = problem->drawn;
    memset(y, 0, problem->outputs * sizeof *y);
    for (int w = 0; w < WAVES; w++) {
        double angle = drawn->phase[w];
        for (size_t j = 0; j < problem->inputs; j++)
            angle += drawn->frequency[w][j] * x[j];
        double wave = cos(angle);
        for (size_t o = 0; o < problem->outputs; o++)
            y[o] += drawn->weight[w][o] * wave;
    }
    return true;
}

static void draw_waves(lh_sim_problem *problem, double length, double correlation, gsl_rng *random) {
    struct lh_sim_drawn *drawn = problem->drawn;
    for (int w = 0; w < WAVES; w++) {
        for (int j = 0; j < DIMS; j++)
            drawn->frequency[w][j] = gsl_ran_gaussian(random, 1 / length);
        drawn->phase[w] = gsl_ran_flat(random, 0, 2 * M_PI);
        double shared = sqrt(correlation) * gsl_ran_ugaussian(random);
        for (size_t o = 0; o < problem->outputs; o++)
            drawn->weight[w][o] =
                sqrt(2.0 / WAVES) * (shared + sqrt(1 - correlation) * gsl_ran_ugaussian(random));
    }
}

/* The objective, or -infinity if infeasible. Keeps `worst` up to date. */
static double feasible_value(lh_sim_problem *problem, const double *x) {
    double y[LH_SIM_MAX_OUTPUTS] = {0};
    lh_sim_drawn_at(problem, x, y);
    problem->worst = fmin(problem->worst, y[0]);
    for (size_t o = 1; o < problem->outputs; o++)
        if (y[o] < problem->limit)
            return -INFINITY;
    return y[0];
}

/* The best of many random points, polished by ever smaller random steps. */
static double search(lh_sim_problem *problem, gsl_rng *random) {
    enum { SCATTER = 1500, POLISH = 500 };
    double best = -INFINITY, at[DIMS] = {0}, x[DIMS] = {0};
    for (int trial = 0; trial < SCATTER + POLISH; trial++) {
        double step = 0.05 * pow(1e-3, (double)(trial - SCATTER) / POLISH);
        for (size_t j = 0; j < problem->inputs; j++)
            x[j] = trial < SCATTER ? gsl_rng_uniform(random)
                                   : fmin(fmax(at[j] + gsl_ran_gaussian(random, step), 0), 1);
        double value = feasible_value(problem, x);
        if (value > best) {
            best = value;
            memcpy(at, x, sizeof at);
        }
    }
    return best;
}

void lh_sim_draw(lh_sim_problem *problem, double length, double correlation, unsigned long seed) {
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    problem->drawn = malloc(sizeof *problem->drawn);
    if (!problem->drawn)
        abort();
    gsl_rng_set(random, seed + 1);
    do {
        draw_waves(problem, length, correlation, random);
        problem->worst = INFINITY;
        problem->best = search(problem, random);
    } while (isinf(problem->best));
    for (int restart = 1; restart < RESTARTS; restart++)
        problem->best = fmax(problem->best, search(problem, random));
    gsl_rng_free(random);
}
