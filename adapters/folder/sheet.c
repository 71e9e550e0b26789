#include "adapters/folder/sheet.h"

#include "adapters/folder/names.h"
#include "common/table/table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The columns that are looked for: these, a value and an sd for each output, then each actual setting. */
enum { EXPERIMENT, SAMPLE, STATUS, OWN };

typedef struct {
    const json_t *campaign;
    const char *uid;
    lh_rows *out;
    lh_table *table;
    char **names;
    size_t *columns, count;
    lh_mention path;
    size_t file_id;     /* the experiment that the file's name gives, or 0 */
    bool names_samples; /* some row has a sample name of ours */
    bool lists_file_id; /* the column `experiment` has the file's id somewhere */
} sheet;

bool lh_is_sheet_name(const char *path) {
    const char *suffix = strrchr(path, '.');
    return lh_is_workbook_name(path) ||
           (suffix && (strcasecmp(suffix, ".csv") == 0 || strcasecmp(suffix, ".tsv") == 0 ||
                       strcasecmp(suffix, ".txt") == 0));
}

static void list_names(sheet *s) {
    const char *name;
    json_t *entry;
    for (const char *const *own = (const char *const[]){"experiment", "sample", "status", NULL}; *own;
         own++) {
        bool taken = json_object_get(json_object_get(s->campaign, "outputs"), *own) ||
                     json_object_get(json_object_get(s->campaign, "parameters"), *own);
        *LH_PUSH(s->names, s->count) = lh_format("%s%s", taken ? "labhelm_" : "", *own);
    }
    json_object_foreach(json_object_get(s->campaign, "outputs"), name, entry) {
        *LH_PUSH(s->names, s->count) = lh_strdup(name);
        *LH_PUSH(s->names, s->count) = lh_format("%s_sd", name);
    }
    json_object_foreach(json_object_get(s->campaign, "parameters"), name, entry) {
        *LH_PUSH(s->names, s->count) = lh_format("%s_actual", name);
    }
    s->columns = lh_alloc(s->count, sizeof *s->columns);
}

static const char *own_text(const sheet *s, size_t row, size_t which) {
    return lh_table_text(s->table, row, s->columns[which]);
}

static bool holds_results(const sheet *s, size_t column) {
    for (size_t i = STATUS; i < s->count; i++)
        if (s->columns[i] == column)
            return true;
    return false;
}

static void set_field(json_t *fields, const char *kind, const char *name, json_t *reading) {
    char *field = lh_format("%s%s", kind, name);
    json_object_set_new(fields, field, reading);
    free(field);
}

/* `columns` are those of the value and its sd. */
static bool read_output(sheet *s, size_t row, const char *name, const size_t *columns, json_t *fields,
                        lh_fault *fault) {
    const json_t *output = json_object_get(json_object_get(s->campaign, "outputs"), name);
    const char *unit = lh_field_text(output, "unit");
    double sd, limit = lh_field_number(output, "detection_limit", NAN);
    bool binary = lh_field_flag(output, "binary");
    lh_result_cell cell;
    if (!lh_table_result(s->table, row, columns[0], unit, &cell, fault) ||
        !lh_table_number(s->table, row, columns[1], unit, &sd, fault))
        return false;
    if (sd < 0)
        return lh_table_fail(s->table, row, fault, "the sd of '%s' is negative", name);
    if (binary && !lh_result_cell_to_binary(name, &cell, fault))
        return lh_table_fail(s->table, row, fault, "%s", fault->message);
    if (cell.kind == LH_CELL_BOOLEAN && cell.value != 0)
        return lh_table_fail(s->table, row, fault, "'%s' is no number, and the output '%s' is not binary",
                             lh_table_text(s->table, row, columns[0]), name);
    sd = isnan(sd) || binary ? cell.sd : sd;
    json_t *reading = json_null();
    if (cell.kind == LH_CELL_BLANK)
        return true;
    if (cell.kind == LH_CELL_NUMBER)
        reading = isnan(sd) ? json_real(cell.value) : json_pack("{sf sf}", "value", cell.value, "sd", sd);
    else if (cell.kind == LH_CELL_BELOW || cell.kind == LH_CELL_ABOVE)
        reading = json_pack("{sf}", cell.kind == LH_CELL_BELOW ? "below" : "above", cell.value);
    else if (cell.kind == LH_CELL_NOT_DETECTED && isfinite(limit))
        reading = json_pack("{sf}", "below", limit);
    else if (cell.kind == LH_CELL_NOT_DETECTED)
        lh_rows_remark(s->out, lh_table_line(s->table, row),
                       "'%s' counts as a failed measurement: give '%s' a detection_limit, or write <LIMIT",
                       lh_table_text(s->table, row, columns[0]), name);
    else if (cell.kind != LH_CELL_MISSING)
        return json_object_set_new(fields, LH_FAILED_FIELD, json_true()) == 0;
    set_field(fields, LH_OUTPUT_FIELD, name, reading);
    return true;
}

static bool read_fields(sheet *s, size_t row, json_t *fields, lh_fault *fault) {
    const size_t *column = s->columns + OWN;
    const char *name;
    json_t *entry;
    json_object_foreach(json_object_get(s->campaign, "outputs"), name, entry) {
        if (!read_output(s, row, name, column, fields, fault))
            return false;
        column += 2;
    }
    json_object_foreach(json_object_get(s->campaign, "parameters"), name, entry) {
        double setting = NAN;
        if (!json_object_get(entry, "choices") &&
            !lh_table_number(s->table, row, *column, lh_field_text(entry, "unit"), &setting, fault))
            return false;
        if (isfinite(setting))
            set_field(fields, LH_ACTUAL_FIELD, name, json_real(setting));
        column++;
    }
    if (strcasecmp(own_text(s, row, STATUS), "failed") == 0)
        json_object_set_new(fields, LH_FAILED_FIELD, json_true());
    return true;
}

static bool is_parameter(const sheet *s, const char *heading) {
    const char *name;
    json_t *entry;
    json_object_foreach(json_object_get(s->campaign, "parameters"), name, entry) {
        if (lh_names_alike(heading, name))
            return true;
    }
    return false;
}

/* The cell that calls a row a blank, a standard or a statistic, or NULL. */
static const char *other_role(const sheet *s, size_t row) {
    static const char *const labels[] = {"sample",    "samplename", "sampleid",  "sampletype",
                                         "name",      "type",       "id",        "experiment",
                                         "injection", "replicate",  "statistic", NULL};
    static const char *const remarks[] = {"note", "notes", "comment", "comments", "remark", "remarks", NULL};
    for (size_t column = 0; column < lh_table_columns(s->table); column++) {
        const char *heading = lh_table_heading(s->table, column),
                   *cell = lh_table_text(s->table, row, column);
        bool label = lh_heading_among(heading, labels);
        if ((label || column == 0 || lh_heading_among(heading, remarks)) && !holds_results(s, column) &&
            lh_label_is_no_sample(cell, label) && !is_parameter(s, heading))
            return cell;
    }
    return NULL;
}

/* A column that is meant for the sample's name outranks a remark about another sample. */
static lh_mention row_mention(const sheet *s, size_t row) {
    static const char *const labels[] = {"sample", "samplename", "sampleid", "experiment", NULL};
    lh_mention own = {0}, any = {0};
    for (size_t column = 0; column < lh_table_columns(s->table); column++) {
        const char *cell = lh_table_text(s->table, row, column);
        if (!strcasestr(cell, "lh"))
            continue;
        lh_mention_add(&any, cell, s->uid);
        if (lh_heading_among(lh_table_heading(s->table, column), labels))
            lh_mention_add(&own, cell, s->uid);
    }
    return own.id || own.foreign ? own : any;
}

/* Sets whose row this is, or else says why it is nobody's. */
static const char *find_owner(const sheet *s, size_t row, lh_row *found) {
    lh_mention mention = row_mention(s, row);
    size_t listed = lh_plain_id(own_text(s, row, EXPERIMENT));
    bool has_list = s->columns[EXPERIMENT] != LH_NO_COLUMN;
    if (mention.several)
        return "it names several experiments; put its own in a column 'sample'";
    if (mention.id) {
        found->id = mention.id;
        found->named = true;
        return NULL;
    }
    if (mention.foreign || (s->path.foreign && !s->path.id))
        return "it is another campaign's";
    if (has_list && listed && s->path.id && !s->lists_file_id)
        return "its column 'experiment' and the file's name disagree; mend either";
    if (has_list)
        found->id = listed;
    else if (s->file_id && !s->names_samples)
        found->id = s->file_id;
    else if (!s->file_id)
        found->id = lh_plain_id(own_text(s, row, SAMPLE));
    found->named = s->path.id;
    return found->id ? NULL
                     : "nothing says which experiment it belongs to; if it is a result, put the request's "
                       "sample name in the row or in the file's name";
}

static json_t *other_cells(const sheet *s, size_t row, size_t id) {
    json_t *cells = json_object();
    for (size_t column = 0; column < lh_table_columns(s->table); column++) {
        const char *cell = lh_table_text(s->table, row, column);
        lh_mention mention = {0};
        lh_mention_add(&mention, cell, s->uid);
        /* Replicates may be called lh3fa9c1-7_a and lh3fa9c1-7_b. */
        bool own = mention.id || (column == s->columns[SAMPLE] && lh_plain_id(cell) == id);
        if (!holds_results(s, column) && column != s->columns[EXPERIMENT])
            json_object_set_new(cells, lh_table_heading(s->table, column), json_string(own ? "" : cell));
    }
    return cells;
}

static const char *label_of(const sheet *s, size_t row) {
    const char *label = *own_text(s, row, SAMPLE) ? own_text(s, row, SAMPLE) : own_text(s, row, EXPERIMENT);
    return *label ? label : lh_table_text(s->table, row, 0);
}

/* Only such a file is called damaged. An instrument's report is sound, and waits for its rules. */
static bool is_plain_table(const sheet *s) {
    return lh_table_rows(s->table) && lh_table_line(s->table, 0) <= 3;
}

static void read_row(sheet *s, size_t row) {
    lh_row found = {.line = lh_table_line(s->table, row)};
    const char *role = other_role(s, row), *reason = role ? NULL : find_owner(s, row, &found);
    if (role || reason) {
        lh_rows_remark(s->out, found.line, "passed over the row '%.60s': %s", role ? role : label_of(s, row),
                       role ? "it is a blank, a standard or a statistic; label it otherwise if it is a result"
                            : reason);
        return;
    }
    lh_fault fault;
    found.fields = json_object();
    if (!lh_table_check_row(s->table, row, &fault) || !read_fields(s, row, found.fields, &fault)) {
        json_decref(found.fields);
        found.fields = NULL;
        lh_rows_remark(s->out, 0,
                       "%s; experiment %zu is passed over until that is mended, or read with --extract",
                       fault.message, found.id);
        if (found.id == s->file_id && is_plain_table(s))
            s->out->damage = fault;
    } else if (!json_object_size(found.fields)) {
        json_decref(found.fields);
        lh_rows_remark(s->out, found.line,
                       "experiment %zu has no result yet; it is read once it is filled in", found.id);
        return;
    }
    found.others = other_cells(s, row, found.id);
    *LH_PUSH(s->out->rows, s->out->count) = found;
}

/* Sets `found` if there is a column for any output. */
static bool check_outputs(const sheet *s, bool *found, lh_fault *fault) {
    size_t index = OWN;
    const char *name;
    json_t *entry;
    *found = s->columns[STATUS] != LH_NO_COLUMN;
    json_object_foreach(json_object_get(s->campaign, "outputs"), name, entry) {
        size_t column = s->columns[index];
        const char *wanted = lh_field_text(entry, "unit"),
                   *heading = column == LH_NO_COLUMN ? name : lh_table_heading(s->table, column);
        char *unit = lh_names_alike(heading, name) ? NULL : lh_heading_unit(heading, NULL);
        bool agrees = !unit || !wanted || strcmp(unit, wanted) == 0 ||
                      lh_fail(fault, "%s gives '%s' in %s, but the campaign has it in %s", s->out->file, name,
                              unit, wanted);
        free(unit);
        if (!agrees)
            return false;
        *found |= column != LH_NO_COLUMN;
        index += 2;
    }
    return true;
}

static void read_table(sheet *s) {
    bool found = false;
    size_t rows = lh_table_rows(s->table);
    if (!check_outputs(s, &found, &s->out->damage))
        return;
    if (!found) {
        lh_fault fault;
        lh_fail(&fault,
                "%s has a column for none of the campaign's outputs: name one so, or say where the numbers "
                "are with --extract",
                s->out->file);
        if (rows == 1 && is_plain_table(s))
            s->out->damage = fault;
        lh_rows_remark(s->out, 0, "%s", fault.message);
        return;
    }
    if (!rows)
        lh_rows_remark(s->out, 0, "it has no rows under the outputs' names yet; a report needs --extract");
    for (size_t i = 0; lh_table_note(s->table, i); i++)
        lh_rows_remark(s->out, 0, "%s", lh_table_note(s->table, i));
    for (size_t row = 0; row < rows; row++) {
        s->names_samples |= row_mention(s, row).id != 0;
        s->lists_file_id |= lh_plain_id(own_text(s, row, EXPERIMENT)) == s->file_id;
    }
    for (size_t row = 0; row < rows; row++)
        read_row(s, row);
}

void lh_sheet_rows(const lh_text *content, const json_t *campaign, lh_rows *rows) {
    sheet s = {.campaign = campaign, .uid = lh_field_text(campaign, "uid"), .out = rows};
    s.path = lh_path_mention(rows->file, s.uid);
    if (!s.path.several && !lh_path_is_no_sample(rows->file))
        s.file_id = s.path.id ? s.path.id : lh_path_plain_id(rows->file);
    list_names(&s);
    const char *const *names = (const char *const *)s.names;
    s.table = lh_table_parse(rows->file, content->bytes, content->size, names, s.count, &rows->damage);
    if (s.table && lh_table_match(s.table, names, s.count, s.columns, &rows->damage))
        read_table(&s);
    if (*rows->damage.message && !rows->remarks)
        lh_rows_remark(rows, 0, "%s; it is passed over until it is mended, or read with --extract",
                       rows->damage.message);
    lh_table_free(s.table);
    for (size_t i = 0; i < s.count; i++)
        free(s.names[i]);
    free(s.names);
    free(s.columns);
}
