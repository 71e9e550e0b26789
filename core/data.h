/* The inside of an lh_data. */
#ifndef LH_DATA_H
#define LH_DATA_H

#include "core/space/problem.h"

typedef struct {
    lh_outcome outcome;
    bool open;
    bool measured;    /* has a value of some output */
    uint64_t settled; /* a bit for each output that has a value or has failed */
} lh_row;

typedef struct {
    size_t row, output;
    double value, sd;
} lh_reading;

struct lh_data {
    const lh_problem *problem;
    lh_row *rows;
    double *asked, *reached; /* points */
    double *units;           /* of `reached` */
    size_t count, capacity;
    lh_reading *readings; /* finite values only, in order of arrival */
    size_t reading_count, reading_capacity;
};

static inline const double *lh_data_unit(const lh_data *data, size_t row) {
    return data->units + row * data->problem->space.dims;
}

lh_data *lh_data_copy(const lh_data *data);

/* The mean reading of every output of every row, row after row; NaN where there is none. */
double *lh_data_means(const lh_data *data, lh_arena *arena);

/* How good `value` of the goal's output is: higher is better. */
double lh_goal_score(lh_goal goal, double target, double value);

#endif
