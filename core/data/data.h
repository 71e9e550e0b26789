/* The inside of an lh_data. */
#ifndef LH_DATA_H
#define LH_DATA_H

#include "core/space/problem.h"

typedef struct {
    lh_outcome outcome;
    bool open;
    bool same_rig;    /* see lh_data_set_same_rig */
    bool measured;    /* has a value of some output */
    uint64_t settled; /* a bit for each output that has a value or has failed */
} lh_data_row;

typedef struct {
    size_t row, output;
    double value, sd;
    int side; /* 0; or -1 or 1 if it is censored, and lies below or above `value` */
} lh_reading;

/* A value becomes shift + factor * value. */
typedef struct {
    double shift, factor;
} lh_rescaling;

struct lh_data {
    const lh_problem *problem;
    lh_data_row *rows;
    double *asked, *reached; /* points */
    double *units;           /* of `reached` */
    size_t count, capacity;
    lh_reading *readings; /* finite values only, in order of arrival */
    size_t reading_count, reading_capacity;
    /* Where the next plan starts from. */
    double context[LH_MAX_PARAMETERS], previous[LH_MAX_PARAMETERS], allowance;
    bool has_context[LH_MAX_PARAMETERS], has_previous, has_allowance;
    struct lh_restriction {
        size_t parameter;
        double value;
    } * restrictions; /* each value that a restricted parameter may take */
    size_t restriction_count;
    struct lh_rescaled {
        size_t row, output;
        lh_rescaling rescaling;
    } * rescaled; /* each for the readings in the task of its row: see tasks.h */
    size_t rescaled_count;
    bool tasks_left_out; /* the foreign rows were found to mislead */
    bool runs_target;    /* in the current data: the restrictions allow the target fidelity */
};

static inline const double *lh_data_unit(const lh_data *data, size_t row) {
    return data->units + row * data->problem->space.dims;
}

static inline bool lh_data_is_foreign(const lh_data *data, size_t row) {
    return lh_space_is_foreign(&data->problem->space, lh_data_unit(data, row));
}

static inline bool lh_data_on_target(const lh_data *data, size_t row) {
    return lh_space_on_target(&data->problem->space, lh_data_unit(data, row));
}

/* Whether the row has a reading, and is not excluded. */
static inline bool lh_data_has_result(const lh_data *data, size_t row) {
    return data->rows[row].measured && data->rows[row].outcome != LH_SPENT;
}

lh_data *lh_data_copy(const lh_data *data);
void lh_data_add_reading(lh_data *data, lh_reading reading);

/* The mean of some readings: an interval if any is censored, else low == high. NaN if there are none. */
typedef struct {
    double low, high;
} lh_span;

/* The mean of each output in each row, at [row * output_count + output]. */
lh_span *lh_data_means(const lh_data *data, lh_arena *arena);

/* Whether all of the span breaks the output's limits. */
static inline bool lh_span_breaks(const lh_output *output, lh_span span) {
    double wanted = output->has_min ? output->min : -INFINITY;
    return !isnan(span.low) && !lh_output_accepts(output, lh_clamp(wanted, span.low, span.high));
}

static inline bool lh_row_failed(const lh_data_row *row) {
    return row->outcome == LH_FAILED_SETTINGS || row->outcome == LH_FAILED_UNKNOWN;
}

/* Whether `reading` is of this output, and its row is not excluded from the model. */
static inline bool lh_data_counts(const lh_data *data, const lh_reading *reading, size_t output) {
    return reading->output == output && data->rows[reading->row].outcome != LH_SPENT;
}

/* Whether two units are so near that runs there check each other. */
bool lh_data_replicates(const lh_data *data, const double *unit, const double *other);

/* Whether a row was run on the campaign's own rig, and so moves its clock. */
bool lh_data_on_rig(const lh_data *data, size_t row);

/* Whether a row could be the answer: it has a reading, did not fail, and the current problem allows it. */
bool lh_data_eligible(const lh_data *data, size_t row);

/* Tells apart data that give different models. Open rows without a reading do not count. */
uint64_t lh_data_fingerprint(const lh_data *data);

/* Whether some setting was run twice, and all such runs gave the very same readings. */
bool lh_data_repeats_exactly(const lh_data *data);

/* How good `value` of the goal's output is: higher is better. */
double lh_goal_score(lh_goal goal, double target, double value);

#endif
