/* The search for one value in one export. */
#ifndef LH_EXTRACT_SEARCH_H
#define LH_EXTRACT_SEARCH_H

#include "adapters/folder/extract/export.h"
#include "adapters/folder/extract/rules.h"

typedef struct {
    const lh_export *export;
    const lh_value_rule *rule;
    const char *own_name;
    lh_well well;
    size_t anchor; /* the line that `after` found, or LH_NOWHERE */
    size_t end;    /* the line at which the next section of its kind starts, or the count of lines */
} lh_search;

typedef struct {
    lh_extract_status status;
    lh_readout reading;
    size_t line;     /* or LH_NOWHERE */
    lh_fault said;   /* where the value came from, or why there is none */
    bool undetected; /* the cell says that nothing was found, as n.d. does */
} lh_finding;

lh_finding lh_finding_new(lh_extract_status status, size_t line, const char *format, ...) LH_PRINTF(3);

static inline lh_finding lh_finding_cut_short(size_t line) {
    return lh_finding_new(LH_EXTRACT_INCOMPLETE, line, "the file is cut short in this line");
}

/* For a whole table in which nothing fits: `absent` if the rule has one, else a failed measurement. */
lh_finding lh_finding_absent(const lh_search *search, size_t line, const char *format, ...) LH_PRINTF(3);

/* What a cell gives. `mark` is as lh_marks_decide returns it, and `place` names the cell. */
lh_finding lh_finding_of_cell(const lh_search *search, size_t line, const char *cell, char mark,
                              const char *place);

/* Without `after`, several tables or plates may fit. Gives the first if the next agrees, else an error. */
lh_finding lh_finding_agreed(const lh_search *search, const lh_finding *first, const lh_finding *next);

typedef struct {
    lh_readout reading;
    size_t line;
} lh_series_entry;

/* The readings that `take` works on. Zero-initialise, and clear it afterwards. */
typedef struct {
    lh_series_entry *entries;
    size_t count, offered; /* those offered include cells that gave no reading */
    size_t first_line;
    lh_finding flaw; /* of the worst such cell, if its status is set */
} lh_series;

void lh_series_add(lh_series *gathered, const lh_search *search, const lh_finding *finding);
void lh_series_clear(lh_series *gathered);

/* The maximum, sum or the like. Something must have been offered. */
lh_finding lh_series_combined(const lh_series *gathered, const lh_search *search);

/* The line that at_max or at_min picks; or LH_NOWHERE, with the finding. */
size_t lh_series_extreme(const lh_series *gathered, const lh_search *search, lh_finding *finding);

/* The N of "#N", else 0. */
size_t lh_position_of(const char *name);

/* Which of `reads`, from 1, the rule's `read` means: by its place, or by the title above line `top`. 0 if
 * none. */
size_t lh_read_place(const lh_search *search, size_t top, size_t reads);
lh_finding lh_no_such_read(const lh_search *search, size_t line, size_t reads);

/* Sets `anchor` and `end`. False, with the finding, if the section is not there or says that it is empty. */
bool lh_find_section(lh_search *search, lh_finding *finding);

/* The N of a line "Signal N:" of ChemStation, else 0. */
long lh_signal_number(const char *line);

/* The first line to look at. The anchor itself may hold the headings. */
static inline size_t lh_search_start(const lh_search *search) {
    return search->anchor == LH_NOWHERE ? 0 : search->anchor;
}

/* How a table holds wells. */
typedef struct {
    enum { LH_NO_WELLS, LH_WELLS_IN_ROWS, LH_WELLS_IN_HEADINGS } kind;
    size_t column; /* of the wells, when they are in rows */
    size_t line;   /* of the row that `read` chose among those, or 0 */
} lh_well_list;

lh_finding lh_find_in_table(const lh_search *search, lh_well_list wells);
lh_finding lh_find_in_plate(const lh_search *search);
lh_finding lh_find_in_line(const lh_search *search);

/* What came of reading some lines as a plate. */
typedef struct {
    bool found, numeric; /* a plate's layout is one without numbers */
    size_t end;          /* the line after it */
    lh_finding finding;
} lh_plate_attempt;

/* For a list that starts at `line`, with its wells in `column`. */
lh_plate_attempt lh_try_well_list(const lh_search *search, size_t line, char separator, size_t column);
lh_finding lh_no_such_well(const lh_search *search, size_t line);

/* No cells past the end of the section. The caller clears them. */
static inline lh_fields lh_cells_at(const lh_search *search, size_t line, char separator) {
    return lh_fields_split(line < search->end ? search->export->lines[line].text : "", separator);
}

/* The well that a row names at `column`, in that cell or as a letter there and a number next to it. Returns
 * the count of cells used, or 0. */
size_t lh_well_at(const lh_fields *cells, size_t column, lh_well *well);

/* The text at the {} of the first line that fits the pattern, or NULL. The caller frees it. */
char *lh_find_text(const lh_export *export, const char *pattern);

#endif
