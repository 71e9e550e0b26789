/* The meaning of a result cell, whether in a sheet, in an instrument's file, or typed. Thread-safe. */
#ifndef LH_TABLE_RESULTS_H
#define LH_TABLE_RESULTS_H

#include "common/table/table.h"

/* What must be known of an output to read its cells. The strings are borrowed. */
typedef struct {
    const char *name, *unit; /* the unit may be NULL */
    bool binary;
    double detection_limit; /* NaN if there is none */
} lh_quantity;

/* From an entry of `outputs`, as the protocol has it. */
lh_quantity lh_quantity_of(const char *name, const json_t *output);

typedef enum {
    LH_RESULT_PENDING,    /* nothing is said yet */
    LH_RESULT_MEASURED,   /* there are readings */
    LH_RESULT_MISSING,    /* it was not measured */
    LH_RESULT_UNDETECTED, /* not detected, and counted as not measured for want of a detection limit */
    LH_RESULT_FAILED      /* its measurement failed; the run's other results decide whether the run did */
} lh_result_kind;

typedef struct {
    lh_result_kind kind;
    json_t *readings; /* the caller's: a list as `values` takes it. NULL unless it is measured */
} lh_result;

/* An output's columns. Each may be LH_NO_COLUMN. */
typedef struct {
    size_t value, sd, replicates;
} lh_result_columns;

/* An output's cells as trimmed text. `sd` and `replicates` may be NULL. */
typedef struct {
    const char *value, *sd, *replicates;
} lh_result_texts;

/* After a failure there is nothing to release. The fault of lh_result_in_row has the file and the line. */
bool lh_result_in_row(const lh_quantity *quantity, const lh_table *table, size_t row,
                      lh_result_columns columns, lh_result *result, lh_fault *fault);
bool lh_result_in_text(const lh_quantity *quantity, lh_result_texts texts, lh_result *result,
                       lh_fault *fault);

/* The number of a reading in any form, and whether that is a measurement or a bound. */
lh_result_cell lh_reading_cell(const json_t *reading);

/* A new reference to the text that is read as this reading. */
json_t *lh_reading_text(const json_t *reading);

/* What to tell the user of an undetected result. A format for its cell and the output's name. */
#define LH_UNDETECTED_ADVICE                                                                                 \
    "'%.80s' is read as not measured: if it means not detected, give the output '%s' a detection_limit, or " \
    "write the limit, as in <0.05"

/* The meaning of a cell in a list of {spelling, meaning} that ends with {NULL, NULL}. */
const char *lh_word_meaning(const char *cell, const char *const (*words)[2]);

/* The protocol's word for a cell under `status`, or under `cause`. NULL if it is none. */
const char *lh_state_in_cell(const char *cell);
const char *lh_cause_in_cell(const char *cell);

/* The string in the array `choices` that a cell spells, by the rules of lh_table_label; or NULL. */
const char *lh_choice_in_cell(const json_t *choices, const lh_table *table, size_t row, size_t column);

#endif
