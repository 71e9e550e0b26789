/* The history columns of an export. In any other sheet, columns with those names are the user's own. */
#include "controller/input/sheet_order.h"

#include <math.h>
#include <stdlib.h>

bool lh_sheet_is_export(const lh_sheet_reader *s) {
    return s->own[LH_COLUMN_STATUS] != LH_NO_COLUMN && s->own[LH_COLUMN_CAUSE] != LH_NO_COLUMN &&
           s->own[LH_COLUMN_EXCLUDED] != LH_NO_COLUMN;
}

static size_t own_column(const lh_sheet_reader *s, lh_own_column own) {
    char *name = lh_sheet_own_name(s->config, own);
    size_t found = LH_NO_COLUMN;
    for (size_t column = lh_table_columns(s->table); column-- > 0;)
        found = lh_names_alike(lh_table_heading(s->table, column), name) ? column : found;
    free(name);
    return found;
}

/* Copies a cell that holds a number of 0 or more. */
static void copy_number(const lh_sheet_reader *s, size_t place, size_t column, json_t *row,
                        const char *field) {
    double number = lh_table_number_or_nan(s->table, place, column, NULL);
    if (number >= 0)
        json_object_set_new(row, field, json_real(number));
    else if (*lh_table_text(s->table, place, column))
        lh_sheet_remark(
            s, "warning: %s:%zu: %s is '%.40s', which is no number of 0 or more, and is passed over", s->path,
            lh_table_line(s->table, place), field, lh_table_text(s->table, place, column));
}

static void read_history(const lh_sheet_reader *s, const size_t *columns, size_t place, json_t *row) {
    static const char *const origins[] = {"planned", "enqueued", "retry", "told", "imported", NULL};
    const char *origin = lh_table_text(s->table, place, columns[LH_COLUMN_ORIGIN]),
               *status = lh_table_text(s->table, place, s->own[LH_COLUMN_STATUS]);
    copy_number(s, place, columns[LH_COLUMN_ORDER], row, "order");
    copy_number(s, place, columns[LH_COLUMN_CHARGED], row, "charged");
    copy_number(s, place, columns[LH_COLUMN_REPEATS], row, "repeats");
    if (lh_name_index(origins, origin) >= 0)
        json_object_set_new(row, "origin", json_string(origin));
    if (lh_names_alike(lh_table_text(s->table, place, columns[LH_COLUMN_WITHDRAWN]), "yes"))
        json_object_set_new(row, "withdrawn", json_true());
    bool waited = lh_names_alike(status, "queued") || lh_names_alike(status, "cancelled") ||
                  (lh_names_alike(status, "running") && json_object_get(row, "origin"));
    if (waited && columns[LH_COLUMN_ORDER] != LH_NO_COLUMN && !json_object_get(row, "order"))
        json_object_set_new(row, "unstarted", json_true());
}

/* A row that was copied to make a replicate is a new run, with none of the first one's history. */
static void forget_history(json_t *copy, const json_t *first) {
    static const char *const fields[] = {"order", "date", "origin", "charged", "repeats", "withdrawn"};
    for (size_t i = 0; i < LH_COUNT(fields); i++)
        if (json_equal(json_object_get(copy, fields[i]), json_object_get(first, fields[i])))
            json_object_del(copy, fields[i]);
}

/* Rows that the user has added come last. So a new campaign gives the runs their old ids, however the sheet
 * was sorted. */
static void sort_by_id(json_t *rows) {
    size_t count = json_array_size(rows);
    json_auto_t *unsorted = json_copy(rows);
    lh_keyed *ids = lh_alloc(count, sizeof *ids);
    for (size_t i = 0; i < count; i++)
        ids[i] = (lh_keyed){lh_field_number(json_array_get(rows, i), "experiment", INFINITY), (double)i, i};
    lh_keyed_sort(ids, count);
    for (size_t i = 1, first = 0; i < count && isfinite(ids[i].key); i++)
        if (ids[i].key == ids[first].key) {
            forget_history(json_array_get(rows, ids[i].index), json_array_get(rows, ids[first].index));
            ids[i].key = INFINITY;
        } else {
            first = i;
        }
    lh_keyed_sort(ids, count);
    for (size_t i = 0; i < count; i++)
        json_array_set(rows, i, json_array_get(unsorted, ids[i].index));
    free(ids);
}

void lh_sheet_read_order(const lh_sheet_reader *s, json_t *rows) {
    size_t count = json_array_size(rows), *places = lh_alloc(count, sizeof *places), columns[LH_OWN_COLUMNS];
    for (size_t i = 0, place = 0; i < count; i++) {
        while ((double)lh_table_line(s->table, place) < lh_field_number(json_array_get(rows, i), "line", 0))
            place++;
        places[i] = place;
    }
    bool exported = lh_sheet_is_export(s);
    for (lh_own_column own = LH_COLUMN_ORDER; own < LH_OWN_COLUMNS; own++)
        columns[own] = exported ? own_column(s, own) : LH_NO_COLUMN;
    for (size_t i = 0; exported && i < count; i++)
        read_history(s, columns, places[i], json_array_get(rows, i));
    lh_sheet_read_dates(s, rows, places, columns[LH_COLUMN_ORDER] != LH_NO_COLUMN);
    if (exported)
        sort_by_id(rows);
    free(places);
}

json_t *lh_sheet_order_alone(const lh_config *config, const char *name, const lh_table *table) {
    lh_sheet_reader s = {.config = config, .path = name, .table = table};
    s.own = s.columns;
    for (lh_own_column own = 0; own <= LH_COLUMN_NOTE; own++)
        s.own[own] = own_column(&s, own);
    json_t *rows = json_array();
    for (size_t place = 0; place < lh_table_rows(table); place++) {
        json_t *row = json_pack("{sI ss}", "line", (json_int_t)lh_table_line(table, place), "state", "done");
        copy_number(&s, place, 0, row, "row");
        json_array_append_new(rows, row);
    }
    lh_sheet_read_order(&s, rows);
    return rows;
}
