/* From the released lh_method to the planner's strategy. No other file reads that struct or its enum. */
#include "core/numeric/fatal.h"
#include "core/planner.h"
#include "core/purposes/purpose.h"
#include "core/tuning.h"

enum { DEFAULT_SAMPLES = 10 }; /* as labhelm.h states */

/* With several goals the default stands for expected improvement, and LH_CMES for CMES-IBO. */
static const lh_acquisition_kind *acquisition_of(lh_acquisition released, bool several_goals) {
    switch (released) {
    case LH_CMES_IBO:
        return several_goals ? &lh_expected_improvement : &lh_cmes_ibo;
    case LH_CMES:
        return several_goals ? &lh_cmes_ibo : &lh_cmes;
    case LH_EIC:
        return &lh_expected_improvement;
    case LH_TSC:
        return &lh_thompson;
    case LH_RANDOM:
        break;
    }
    return &lh_random_search;
}

/* The paper's own settings, without any of our additions. The floor is that of its authors' code. */
static void follow_paper(lh_strategy *strategy) {
    strategy->model.fit = (lh_fit_options){.paper_priors = true, .refit_period = 5};
    strategy->sampling = (lh_sampling){.frequencies = 504, .solver = LH_MMA, .evaluations = 100};
    strategy->floor_noise_sds = 5;
    strategy->boundary_weight = 0;
    strategy->exact_spacing = strategy->noisy_spacing = LH_NEAR_POINT;
    strategy->run_once = strategy->backs_off = false;
}

lh_strategy lh_strategy_of(const lh_problem *problem, const lh_method *method) {
    bool several_goals = problem->goal_count > 1;
    const lh_purpose *purpose = several_goals ? &lh_front : &lh_one_goal;
    const lh_acquisition_kind *acquisition = acquisition_of(method->acquisition, several_goals);
    lh_strategy strategy = {
        .model = {.purpose = purpose,
                  .correlated = method->correlated && purpose->narrow_box,
                  .fit = {.screens_outliers = true, .widens_exact = true}},
        .acquisition = acquisition,
        .initial = method->initial ? method->initial : lh_problem_default_initial(problem),
        .samples = method->samples ? lh_least(method->samples, LH_MAX_SAMPLES) : DEFAULT_SAMPLES,
        .sampling = lh_usual_sampling(NULL),
        .boundary_weight = acquisition->linear ? 0 : purpose->boundary_weight,
        .exact_spacing = LH_EXACT_SPACING,
        .noisy_spacing = LH_NOISY_SPACING,
        .run_once = problem->spec.candidates != NULL,
        .backs_off = true};
    if (method->paper)
        follow_paper(&strategy);
    return strategy;
}

lh_planner *lh_planner_new(const lh_problem *problem, const lh_method *method, uint64_t seed) {
    LH_REQUIRE_BELOW("lh_acquisition", method->acquisition, LH_RANDOM + 1);
    return lh_planner_with(problem, lh_strategy_of(problem, method), method->threads, seed);
}
