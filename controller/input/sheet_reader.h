/* What the parts of the sheet reader share. */
#ifndef LH_SHEET_READER_H
#define LH_SHEET_READER_H

#include "controller/input/possible.h"
#include "controller/input/sheet.h"

enum { LH_SHEET_COLUMNS = 2 * LH_MAX_PARAMETERS + 3 * LH_MAX_OUTPUTS + LH_OWN_COLUMNS };

typedef struct {
    const lh_config *config;
    const char *path;
    const lh_table *table;
    double largest[LH_MAX_OUTPUTS];   /* the size of each output's readings; 0 until it is needed */
    size_t columns[LH_SHEET_COLUMNS]; /* the parameters', then the groups below; LH_NO_COLUMN if absent */
    size_t *values, *actual, *sd, *readings, *own;
    size_t warnings;
    json_t *remarks;                 /* NULL to log them */
    bool undetected[LH_MAX_OUTPUTS]; /* it has been said that the output lacks a detection limit */
} lh_sheet_reader;

/* sheet_columns.c */
bool lh_sheet_find_columns(lh_sheet_reader *s, lh_fault *fault);

/* The value of a parameter in rows that do not give it, or NaN. */
double lh_sheet_assumed(const lh_parameter_text *text);

/* Whether the sheet is the campaign's pool, or a copy of it. */
bool lh_sheet_is_pool(const lh_sheet_reader *s);

/* sheet_results.c. What a row's result cells say of the run as a whole. */
typedef struct {
    bool failed, over;       /* `over`: some awaited cell says n/a */
    uint64_t failed_outputs; /* a bit for each cell that says so */
} lh_row_verdict;

bool lh_sheet_read_values(lh_sheet_reader *s, size_t row, json_t *values, lh_row_verdict *verdict,
                          lh_fault *fault);

/* Adds a line to the remarks, or logs it. */
void lh_sheet_remark(const lh_sheet_reader *s, const char *format, ...) LH_PRINTF(2);

/* Logs the first few warnings, each after its file and line. */
void lh_sheet_warn(lh_sheet_reader *s, size_t row, const char *format, ...) LH_PRINTF(3);

/* Warns, if the doubt has words. */
void lh_sheet_doubt(lh_sheet_reader *s, size_t row, lh_doubt doubt);

#endif
