/* The inside of the opaque results, which the planner fills in. */
#ifndef LH_RESULTS_H
#define LH_RESULTS_H

#include "core/model/warp.h"
#include "core/space/problem.h"

enum { LH_STATISTICS = LH_HIGH + 1, LH_EVENTS = LH_RUN_PASSES + 1 };

typedef struct {
    lh_reason reason;
    size_t output;
} lh_motive;

struct lh_plan {
    lh_arena arena;
    size_t dims, count;
    double *points;
    lh_motive *motives;
    lh_source source;
    bool exhausted;
};

/* One more reading, noise included, in the model's units. The sd is 0 if it is unknown. */
typedef struct {
    lh_warp warp;
    double mean, sd;
} lh_expected_reading;

/* What is expected at one point. */
typedef struct {
    double *point;
    double (*outputs)[LH_STATISTICS];
    lh_expected_reading *readings; /* of each output */
    double probability[LH_EVENTS];
} lh_estimate;

struct lh_forecast {
    lh_arena arena;
    size_t output_count, count;
    lh_estimate *estimates;
};

struct lh_advice {
    lh_arena arena;
    lh_forecast *recommendation; /* or NULL */
    lh_forecast *front;          /* or NULL */
    double *headrooms;           /* one for each posterior sample, rising */
    size_t headroom_count;
    bool converged;
    double p_any_feasible;
    bool blocked;
    size_t blocking_output;
    struct lh_likeness {
        size_t output, parameter, choice;
        double correlation;
    } * likenesses;
    size_t likeness_count;
    bool trending;
    size_t trending_output;
    double trend;
    lh_suspect *outliers;
    double *believed; /* for each outlier, the value that the model uses */
    size_t outlier_count;
};

struct lh_importance {
    size_t output_count, dims;
    double shares[]; /* by output, parameter, effect and statistic */
};

/* All NaN. */
lh_importance *lh_importance_new(const lh_problem *problem);

static inline size_t lh_importance_place(const lh_importance *importance, size_t output, size_t parameter,
                                         lh_effect effect) {
    return ((output * importance->dims + parameter) * 2 + effect) * LH_STATISTICS;
}

/* Each copies `count` points. The rest is left for the caller to fill in. */
lh_plan *lh_plan_new(const lh_problem *problem, const double *points, size_t count);
lh_forecast *lh_forecast_new(const lh_problem *problem, const double *points, size_t count);

lh_advice *lh_advice_new(void);

#endif
