/* The best value of one goal. What a run has to beat in a sample is a number: its max-value, f*. */
#include "core/purposes/purpose.h"
#include "core/tuning.h"

#include <gsl/gsl_cdf.h>

enum { GOAL = 0 }; /* its place among the surrogates */

static const lh_surrogate *goal_of(const lh_model *model) {
    return &model->surrogates[GOAL];
}

static void prepare_samples(lh_samples *samples, uint64_t seed, lh_arena *arena) {
    (void)seed;
    (void)arena;
    samples->kinked = goal_of(samples->candidates->model)->goal == LH_TARGET;
}

static double sample_value(const lh_samples *samples, size_t k, const double *latents, double *slopes) {
    (void)k;
    const lh_surrogate *goal = goal_of(samples->candidates->model);
    if (slopes)
        slopes[GOAL] = lh_surrogate_score_slope(goal, latents[GOAL]);
    return lh_surrogate_score(goal, latents[GOAL]);
}

/* The best score among tried points that are feasible in sample k, and that point's sd. */
static double incumbent(const lh_samples *samples, size_t k, double *sd) {
    const lh_candidates *candidates = samples->candidates;
    double best = -INFINITY;
    *sd = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        if (!candidates->tried[i] || !lh_candidates_on_target(candidates, i))
            continue;
        lh_merit merit = lh_samples_merit(samples, k, i);
        if (merit.violation == 0 && merit.value > best) {
            best = merit.value;
            *sd = sqrt(candidates->variances[GOAL][i]);
        }
    }
    return best;
}

/* The highest score that the goal's own limits, or its target, allow. What is `possible` is left out:
 * samples pass it, and a max-value below a sample's own value at a pick would make it look new again. */
static double ceiling(const lh_surrogate *goal) {
    if (goal->goal == LH_TARGET)
        return lh_surrogate_score(goal, lh_clamp(goal->target, goal->low, goal->high));
    return goal->goal == LH_MAXIMIZE ? goal->high : -goal->low;
}

/* The way between two scores, as a share of the range of the readings. */
static double share_of_range(const lh_surrogate *goal, double from, double to) {
    double sign = goal->goal == LH_MINIMIZE ? -1 : 1;
    return fabs(lh_warp_invert(&goal->warp, sign * to) - lh_warp_invert(&goal->warp, sign * from)) /
           goal->warp.range;
}

/* A sample whose optimum is the best point so far makes any point beside it look informative, and the search
 * would polish that point for ever. So a max-value stands clear of its incumbent `best`: by more than the
 * doubt `sd` about that, and by a share of the samples' `mean_gain`. */
static double raise_to_floor(const lh_acquisition_function *acquisition, double optimum, double best,
                             double sd, double mean_gain) {
    if (acquisition->floor_noise_sds > 0)
        return fmax(optimum, best + acquisition->floor_noise_sds * sqrt(goal_of(acquisition->model)->noise));
    if (!isfinite(best))
        return optimum;
    /* On a rig that drifts, even an exact reading leaves doubt about the present. */
    bool doubtful = acquisition->kind->counts_noise || acquisition->model->problem->space.has_time;
    double clearance = (doubtful ? LH_NOISY_FLOOR_SDS : LH_EXACT_FLOOR_SDS) * sd;
    double least = fmax(LH_FLOOR_GAIN_SHARE * mean_gain, LH_FLOOR_GAIN);
    return best + fmax(LH_ASKED_GAIN_SHARE * (optimum - best), fmax(clearance, least));
}

/* The thresholds are a max-value for each sample; -infinity where it has no feasible point. */
static double set_thresholds(lh_acquisition_function *acquisition, const lh_samples *samples,
                             lh_arena *arena) {
    const lh_surrogate *goal = goal_of(acquisition->model);
    double *max_values = LH_TAKE(arena, double, samples->count), best[LH_MAX_BATCH], sd[LH_MAX_BATCH];
    double top = ceiling(goal), possible = fmin(top, lh_surrogate_possible_score(goal));
    double mean_gain = 0, share = 0;
    for (size_t k = 0; k < samples->count; k++) {
        best[k] = incumbent(samples, k, &sd[k]);
        max_values[k] = samples->merits[k].violation > 0 ? best[k] : fmax(samples->merits[k].value, best[k]);
        if (isfinite(best[k])) {
            mean_gain += (max_values[k] - best[k]) / (double)samples->count;
            share += share_of_range(goal, best[k], fmin(max_values[k], fmax(possible, best[k])));
        } else {
            share += 1;
        }
    }
    for (size_t k = 0; k < samples->count; k++) {
        max_values[k] = acquisition->kind->beats_runs
                            ? best[k]
                            : raise_to_floor(acquisition, max_values[k], best[k], sd[k], mean_gain);
        /* At the ceiling nothing could beat the max-value: ask for most of the way there. */
        if (isfinite(top))
            max_values[k] = fmin(max_values[k], top - lh_clamp(LH_CEILING_SHARE * (top - best[k]),
                                                               LH_CEILING_LEAST_GAP, LH_CEILING_MOST_GAP));
    }
    acquisition->thresholds = max_values;
    return share / (double)samples->count;
}

static void narrow_box(const lh_acquisition_function *acquisition, size_t k, double *low, double *high) {
    const lh_surrogate *goal = goal_of(acquisition->model);
    const double *max_values = acquisition->thresholds;
    double centre = goal->goal == LH_TARGET ? goal->target : 0;
    if (goal->goal != LH_MINIMIZE)
        low[GOAL] = fmax(centre + max_values[k], low[GOAL]);
    if (goal->goal != LH_MAXIMIZE)
        high[GOAL] = fmin(centre - max_values[k], high[GOAL]);
}

static void goal_factors(const lh_acquisition_function *acquisition, const lh_moments *moments, bool slopes,
                         lh_factor *factors) {
    const lh_surrogate *goal = goal_of(acquisition->model);
    const double *max_values = acquisition->thresholds;
    lh_marginal marginal;
    lh_acquisition_marginal(acquisition, GOAL, moments, slopes, &marginal);
    for (size_t k = 0; k < acquisition->sample_count; k++) {
        double mean = moments[GOAL].mean[goal->gp->fantasies > 1 ? k : 0], low = goal->low, high = goal->high;
        narrow_box(acquisition, k, &low, &high);
        bool gains = acquisition->kind->expects_gain && isfinite(max_values[k]);
        if (gains && isinf(high - low)) {
            factors[k] =
                lh_factor_excess(mean, marginal.sd, goal->goal == LH_MAXIMIZE ? 1 : -1, max_values[k]);
            continue;
        }
        factors[k] = lh_factor_within(&marginal, mean, low, high);
        /* Where the gain has a ceiling, take it to be half of the most that is left. */
        if (gains)
            factors[k].log_p.value += log((high - low) / (goal->goal == LH_TARGET ? 4 : 2));
    }
}

/* For a target it is minus the expected squared miss, which is smooth there. */
static double bound_value(const lh_confidence_bound *bound, const lh_moments *moments, lh_partials *slopes) {
    const lh_surrogate *goal = goal_of(bound->model);
    double miss = lh_confidence_bound_mean(bound, GOAL, moments) - goal->target,
           sd = sqrt(moments[GOAL].variance);
    slopes[GOAL] = goal->goal == LH_TARGET ? (lh_partials){-miss * miss - sd * sd, -2 * miss, -2 * sd}
                                           : lh_confidence_bound_score(bound, GOAL, moments);
    return slopes[GOAL].value;
}

static const void *recommend(const lh_recommender *recommender, lh_advice *advice, lh_arena *arena) {
    (void)arena;
    const lh_model *model = recommender->candidates->model;
    /* A prediction beyond what is possible is no gain, only doubt. */
    recommender->bound->ceiling = lh_surrogate_possible_score(goal_of(model));
    double point[LH_MAX_PARAMETERS];
    lh_merit best = lh_recommender_search(recommender, point);
    if (recommender->proven &&
        (best.violation != 0 || lh_recommender_merit(recommender, recommender->proven).value > best.value)) {
        advice->recommendation = lh_recommender_proven(recommender);
    } else if (best.violation == 0) {
        /* Rounding may lose a little, beside the doubt about the goal there. */
        double value = lh_recommender_merit(recommender, point).value;
        double variance = recommender->bound->moments[GOAL].variance;
        double doubt = goal_of(model)->goal == LH_TARGET ? variance : sqrt(variance);
        lh_recommender_round(recommender, value - LH_ROUNDING_LOSS_SDS * doubt, point);
        advice->recommendation = lh_model_forecast(model, point, 1);
    }
    return NULL;
}

/* A score in the goal's own unit, still turned so that higher is better. */
static double in_goal_units(const lh_surrogate *goal, double score) {
    if (goal->goal == LH_TARGET)
        return score * goal->warp.range * goal->warp.scale;
    double sign = goal->goal == LH_MAXIMIZE ? 1 : -1;
    return sign * lh_surrogate_value(goal, sign * score);
}

static double headroom(const lh_samples *samples, size_t k, size_t recommended, const lh_advice *advice) {
    const lh_surrogate *goal = goal_of(samples->candidates->model);
    double own = in_goal_units(goal, lh_samples_merit(samples, k, recommended).value);
    bool rising = goal->goal == LH_MAXIMIZE;
    double top = rising ? goal->most : -goal->least;
    bool reaches_top = rising ? goal->reaches_most : goal->reaches_least;
    /* Where the sample is impossibly good at the recommendation, a quantile of the forecast stands in. */
    if (goal->goal != LH_TARGET && !(own < top) && !reaches_top) {
        const double *statistics = advice->recommendation->estimates[0].outputs[goal->output];
        double z = gsl_cdf_ugaussian_Pinv(((double)k + 0.5) / (double)samples->count);
        own = fmin((rising ? 1 : -1) * statistics[LH_MEAN] + z * statistics[LH_SD], top);
    }
    return in_goal_units(goal, samples->merits[k].value) - own;
}

const lh_purpose lh_one_goal = {
    .local_share = 0.5,
    .boundary_weight = LH_BOUNDARY_WEIGHT,
    .counts_noise = true,
    .prepare_samples = prepare_samples,
    .sample_value = sample_value,
    .set_thresholds = set_thresholds,
    .goal_factors = goal_factors,
    .narrow_box = narrow_box,
    .bound_value = bound_value,
    .recommend = recommend,
    .headroom = headroom,
};
