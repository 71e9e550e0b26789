#include "core/advice/advice.h"

#include "core/purposes/purpose.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

enum {
    ROUND_SAMPLES = 24, /* posterior samples in a round */
    LEAST_ROUNDS = 2,   /* that are always drawn */
    STOP_ROUNDS = 8,    /* that are needed to stop */
};

/* Appends a round of headrooms, and returns in how many samples they exceed `within`. */
static size_t draw_round(const lh_candidates *candidates, size_t recommended, const void *aim, double within,
                         uint64_t seed, lh_workers *workers, lh_advice *advice) {
    const lh_model *model = candidates->model;
    lh_samples samples;
    lh_samples_draw(&samples, candidates, ROUND_SAMPLES, lh_usual_sampling(aim), seed, workers);
    lh_samples_solve(&samples, &(lh_region){.space = &model->problem->space}, true, workers);
    size_t misses = 0;
    for (size_t k = 0; k < samples.count; k++) {
        bool feasible = samples.merits[k].violation == 0;
        double gain = feasible ? model->purpose->headroom(&samples, k, recommended, advice) : 0;
        advice->headrooms[advice->headroom_count++] = fmax(gain, 0);
        misses += gain > within;
    }
    lh_samples_clear(&samples);
    return misses;
}

void lh_headroom_estimate(const lh_candidates *candidates, size_t recommended, const void *aim,
                          lh_stop_rule stop, uint64_t seed, lh_workers *workers, lh_advice *advice) {
    size_t most = STOP_ROUNDS * ROUND_SAMPLES, misses = 0;
    /* The chance that the recommendation breaks a limit comes off the doubt that the rule allows. */
    double risk = fmax(lh_forecast_probability(advice->recommendation, 0, LH_FEASIBLE) - stop.confidence, 0);
    advice->headrooms = LH_TAKE(&advice->arena, double, most);
    /* Rounds go on only while the rule may yet be met, so the many samples that it needs are drawn near the
     * end. */
    bool hopeful = false;
    for (size_t round = 0; round < LEAST_ROUNDS || (hopeful && round < STOP_ROUNDS); round++) {
        misses +=
            draw_round(candidates, recommended, aim, stop.within, lh_stream(seed, round), workers, advice);
        double allowed = risk * (double)advice->headroom_count;
        hopeful =
            stop.confidence > 0 && (double)misses <= fmin(risk * (double)most, allowed + 2 * sqrt(allowed));
    }
    advice->converged = hopeful;
    gsl_sort(advice->headrooms, 1, advice->headroom_count);
}
