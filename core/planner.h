/* The inside of an lh_planner. */
#ifndef LH_PLANNER_H
#define LH_PLANNER_H

#include "core/advice/advice.h"
#include "core/current.h"
#include "core/search/strategy.h"

#include <stdatomic.h>

/* The model behind forecasts and advice. */
typedef struct {
    lh_arena arena;
    lh_current current;
    lh_data *data;   /* as they are at present */
    lh_model *model; /* NULL before the first */
    lh_warm_start states;
    const lh_problem *source; /* the problem of the data that the caller gave */
    uint64_t fingerprint;     /* of the caller's data */
    bool fitted;
} lh_answer_model;

struct lh_planner {
    lh_arena arena;
    const lh_problem *problem;
    lh_strategy strategy;
    lh_stop_rule stop;
    uint64_t seed;
    lh_workers *workers;
    lh_warm_start warm_start; /* of plans */
    lh_current current;       /* of plans */
    lh_answer_model answers;
    atomic_bool interrupted;
    void (*on_phase)(void *context, lh_phase phase);
    void *context;
};

lh_planner *lh_planner_with(const lh_problem *problem, lh_strategy strategy, size_t threads, uint64_t seed);

/* Aborts unless the data's problem has the shape of the planner's. */
void lh_planner_require_own(const lh_planner *planner, const lh_data *data);

/* Rows with a reading that counts. */
size_t lh_results_in(const lh_data *data);

#endif
