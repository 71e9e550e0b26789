/* The inside of the .xlsx reader. */
#ifndef LH_WORKBOOK_H
#define LH_WORKBOOK_H

#include "common/table/grid.h"
#include "common/table/xlsx/package.h"

enum { LH_WORKBOOK_CELLS = 1 << 23 };

/* How a number is shown. PERCENT is a hundred times what is stored, and IN_PERCENT just what is stored. */
typedef enum { LH_SHOWN_PLAIN, LH_SHOWN_PERCENT, LH_SHOWN_IN_PERCENT, LH_SHOWN_DATE, LH_SHOWN_TIME } lh_shown;

/* The part of a number format that serves some of the numbers: those below, at or above a limit. */
typedef struct {
    bool below, at, above;
    double limit;
    lh_shown shown;
} lh_format_section;

/* The first section that serves a number shows it. With none, as when zeroed, it is plain. */
enum { LH_FORMAT_SECTIONS = 3 };
typedef struct {
    lh_format_section sections[LH_FORMAT_SECTIONS];
} lh_number_format;

typedef struct {
    char *name, *part;
    bool hidden;
} lh_worksheet;

/* Lines count from 1, and columns from 0. Both ends are included. */
typedef struct {
    uint32_t top, left, bottom, right;
} lh_merge;

typedef struct {
    const char *file;
    lh_fault *fault;
    lh_package *package;
    lh_table *table; /* its pool starts with the shared strings; its rows are those of the sheet last read */
    lh_worksheet *sheets;
    uint32_t *strings, uncalculated; /* offsets into the pool */
    lh_number_format *formats;       /* by their ids */
    uint16_t *styles;                /* each the id of a format */
    lh_merge *merges;
    size_t sheet_count, string_count, style_count, merge_count;
    bool from_1904, stale; /* stale: its writer asks for the formulas to be calculated on opening */
} lh_workbook;

/* Reads all but the worksheets. Close it even on failure. */
bool lh_workbook_open(lh_workbook *book, lh_table *table, const void *bytes, size_t size, lh_fault *fault);
void lh_workbook_close(lh_workbook *book);

/* Replaces the table's rows: by all of the sheet's, or with `peek` by enough of them to find the header. */
bool lh_worksheet_read(lh_workbook *book, const lh_worksheet *sheet, bool peek);

/* Sets a cell, lengthening its row if need be. False past the limit of cells. */
bool lh_worksheet_set(lh_workbook *book, lh_grid_row *row, size_t column, uint32_t offset);

/* Adds trimmed text to the pool, and gives its offset; 0 if it is blank. */
uint32_t lh_workbook_keep(lh_workbook *book, char *text, int mark);

/* Appends a piece of a string, undoing escapes such as _x000D_. False if the string grows absurdly long. */
bool lh_workbook_add_text(const lh_workbook *book, lh_text *string, const char *piece);

/* A whole number that is all of `text`, or else SIZE_MAX. */
size_t lh_workbook_index(const char *text);

/* Of a built-in number format, or of a format's code such as "0.0%". */
lh_number_format lh_format_by_id(size_t id);
lh_number_format lh_format_by_code(const char *code);

/* `format` may be NULL. */
lh_shown lh_format_shows(const lh_number_format *format, double value);

/* A percentage as the number before its sign; dates and times as 2024-05-03 14:30:00. */
lh_digits lh_shown_text(double value, lh_shown shown, bool from_1904);

#endif
