/* The inside of an lh_extract. Its text belongs to the YAML tree. */
#ifndef LH_EXTRACT_RULES_H
#define LH_EXTRACT_RULES_H

#include "adapters/folder/extract/extract.h"
#include "common/yaml/yaml.h"
#include "expr/expr.h"

enum { LH_MOST_CONDITIONS = 8, LH_MOST_ANCHORS = 8 };

/* From 1; row 1 is A. */
typedef struct {
    int row, column;
} lh_well;

static inline bool lh_same_well(lh_well a, lh_well b) {
    return a.row == b.row && a.column == b.column;
}

/* B3, b03, B:3 or "B03:". */
bool lh_well_parse(const char *text, lh_well *well);

/* The number of a row's letters, A to AF; otherwise 0. */
int lh_well_row(const char *letters, size_t length);

typedef struct {
    const char *column;
    enum { LH_ROW_TEXT, LH_ROW_NEAR, LH_ROW_OWN } kind; /* a plain number is near, within 0 */
    const char *text;
    double near, within;
} lh_condition;

typedef struct {
    const char *text;
    bool at_start;
} lh_anchor;

/* How the readings of all the rows that fit become one. */
typedef enum {
    LH_TAKE_ONE,
    LH_TAKE_MAX,
    LH_TAKE_MIN,
    LH_TAKE_SUM,
    LH_TAKE_MEAN,
    LH_TAKE_MEDIAN,
    LH_TAKE_COUNT,
    LH_TAKE_AT_MAX,
    LH_TAKE_AT_MIN
} lh_take;

/* As a rules file spells it. */
const char *lh_take_word(lh_take take);

/* What a time with a single colon, such as 1:30, means. */
typedef enum { LH_CLOCK_UNKNOWN, LH_CLOCK_MINUTES, LH_CLOCK_HOURS } lh_clock;

/* Of h:mm:ss, with any decimals, or d.hh:mm:ss. False if it is no time, or if it has one colon and `clock` is
 * unknown. */
bool lh_time_parse(const char *text, lh_clock clock, double *seconds);

static inline bool lh_is_time(const char *text) {
    return lh_time_parse(text, LH_CLOCK_MINUTES, &(double){0});
}

typedef struct {
    const char *name;
    lh_anchor after[LH_MOST_ANCHORS];
    size_t after_count;
    lh_condition conditions[LH_MOST_CONDITIONS];
    size_t condition_count;
    enum { LH_PICK_ONLY, LH_PICK_FIRST, LH_PICK_LAST } pick;
    const char *column, *well, *read, *line, *unit; /* NULL where not given */
    lh_take take;
    const char *rank; /* the column of at_max or at_min, else NULL */
    lh_clock clock;
    bool own_well, partial;
    double absent; /* NaN where not given */
    char decimal;  /* 0 where not given */
} lh_value_rule;

typedef struct {
    const char *name;
    lh_expr *formula; /* NULL where output i is value i */
} lh_output_rule;

/* Whether the rule says `row: {COLUMN: own}`. */
bool lh_wants_own_row(const lh_value_rule *rule);

/* Whether at_max or at_min names the rule's own well, which is then a column. */
bool lh_ranks_by_well(const lh_value_rule *rule);

struct lh_extract {
    char *file;
    lh_yaml *root;
    const char **patterns;
    size_t pattern_count;
    lh_value_rule *values;
    size_t value_count;
    lh_output_rule *outputs;
    size_t output_count;
    const char *sample; /* the pattern of the line that names the sample, or NULL */
};

#endif
