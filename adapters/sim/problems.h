/* Test problems with known optima. Output 0 is the objective; every other has one limit.
 * A problem is immutable, so threads may share it. */
#ifndef LH_SIM_PROBLEMS_H
#define LH_SIM_PROBLEMS_H

#include <stdbool.h>
#include <stddef.h>

enum { LH_SIM_MAX_INPUTS = 20, LH_SIM_MAX_OUTPUTS = 11 };

typedef struct lh_sim_problem lh_sim_problem;

struct lh_sim_problem {
    const char *name, *summary;
    size_t inputs, outputs;
    double low[LH_SIM_MAX_INPUTS], high[LH_SIM_MAX_INPUTS];
    double best, worst; /* the constrained optimum, and the poorest objective in the box */
    /* False if the run fails at these settings. */
    bool (*evaluate)(const lh_sim_problem *problem, const double *x, double *y);
    double limit;
    bool limit_is_max, minimise;
    const char *const *input_names, *const *output_names; /* NULL: x1, x2, ... and f, g1, g2, ... */
    const char *const *labels; /* of the last input, if it is a choice; the list ends with NULL */
    struct lh_sim_drawn *drawn;
};

/* The catalogue; NULL past its end. Use lh_sim_open to evaluate one. */
const lh_sim_problem *lh_sim_listed(size_t index);

/* NULL if there is no such problem. `seed` picks the functions of those drawn from a GP. */
lh_sim_problem *lh_sim_open(const char *name, unsigned long seed);
void lh_sim_close(lh_sim_problem *problem);

typedef struct {
    char text[32];
} lh_sim_name;

lh_sim_name lh_sim_input_name(const lh_sim_problem *problem, size_t index);
lh_sim_name lh_sim_output_name(const lh_sim_problem *problem, size_t index);

/* For the catalogue. */
bool lh_sim_snar(const lh_sim_problem *problem, const double *x, double *y);
bool lh_sim_snar_rough(const lh_sim_problem *problem, const double *x, double *y);
bool lh_sim_drawn_at(const lh_sim_problem *problem, const double *x, double *y);

/* Draws functions that have a feasible point, and sets `best` and `worst`. Free `drawn` with free(). */
void lh_sim_draw(lh_sim_problem *problem, double length, double correlation, unsigned long seed);

#endif
