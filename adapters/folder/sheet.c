#include "adapters/folder/sheet.h"

#include "adapters/folder/names.h"
#include "common/table/headings.h"
#include "common/table/results.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The columns that are looked for: these, the next three for each output, then each actual setting. */
enum { EXPERIMENT, SAMPLE, STATUS, CAUSE, OWN };
enum { VALUE, SD, REPLICATES, PER_OUTPUT };

typedef struct {
    const json_t *campaign;
    const char *uid;
    lh_columns_read reads;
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
    static const char *const suffixes[] = {".csv", ".tsv", ".txt", NULL};
    return lh_is_workbook_name(path) || lh_word_index(suffixes, strrchr(path, '.')) >= 0;
}

static void list_names(sheet *s) {
    const char *name;
    json_t *entry;
    for (const char *const *own = (const char *const[]){"experiment", "sample", "status", "cause", NULL};
         *own; own++) {
        bool taken =
            lh_field_in(s->campaign, "outputs", *own) || lh_field_in(s->campaign, "parameters", *own);
        *LH_PUSH(s->names, s->count) = lh_format("%s%s", taken ? "labhelm_" : "", *own);
    }
    json_object_foreach(json_object_get(s->campaign, "outputs"), name, entry) {
        *LH_PUSH(s->names, s->count) = lh_strdup(name);
        *LH_PUSH(s->names, s->count) = lh_format("%s_sd", name);
        *LH_PUSH(s->names, s->count) = lh_format("%s_readings", name);
    }
    json_object_foreach(json_object_get(s->campaign, "parameters"), name, entry) {
        *LH_PUSH(s->names, s->count) = lh_format("%s_actual", name);
    }
    s->columns = lh_alloc(s->count, sizeof *s->columns);
}

static void name_statistics(sheet *s) {
    json_t *outputs = json_object_get(s->campaign, "outputs"), *entry;
    json_t *parameters = json_object_get(s->campaign, "parameters");
    const char **taken =
        lh_alloc(json_object_size(outputs) + json_object_size(parameters) + 1, sizeof *taken);
    const char *name;
    size_t count = 0;
    json_object_foreach(parameters, name, entry) {
        taken[count++] = name;
    }
    json_object_foreach(outputs, name, entry) {
        taken[count++] = name;
    }
    char **names = s->names + OWN;
    json_object_foreach(outputs, name, entry) {
        lh_name_statistics(s->table, name, lh_field_text(entry, "unit"), taken, &names[VALUE], &names[SD]);
        names += PER_OUTPUT;
    }
    free(taken);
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

/* Instruments write `no` or `false` where they have no number. Nobody is there to be asked, and refusing the
 * row would lose its other results. */
static bool says_no(const lh_quantity *quantity, const lh_table *table, size_t row, size_t column) {
    lh_result_cell cell;
    return !quantity->binary && lh_table_result(table, row, column, quantity->unit, &cell, &(lh_fault){0}) &&
           cell.kind == LH_CELL_BOOLEAN && cell.value == 0;
}

static bool read_output(sheet *s, size_t row, const char *name, const size_t *columns, json_t *fields,
                        lh_fault *fault) {
    const json_t *output = lh_field_in(s->campaign, "outputs", name);
    bool computed = json_object_get(output, "formula");
    if (computed && s->reads == LH_ALL_COLUMNS)
        return true;
    lh_quantity quantity = lh_quantity_of(name, output);
    lh_result_columns own = {columns[VALUE], columns[SD],
                             s->reads == LH_ALL_COLUMNS ? columns[REPLICATES] : LH_NO_COLUMN};
    lh_result result = {LH_RESULT_FAILED, NULL};
    if (says_no(&quantity, s->table, row, own.value))
        lh_rows_remark(s->out, lh_table_line(s->table, row),
                       "'%.80s' is read as failed: if '%s' only passes or fails, give it binary: true",
                       lh_table_text(s->table, row, own.value), name);
    else if (!lh_result_in_row(&quantity, s->table, row, own, &result, fault))
        return false;
    if (result.kind == LH_RESULT_UNDETECTED)
        lh_rows_remark(s->out, lh_table_line(s->table, row), LH_UNDETECTED_ADVICE,
                       lh_table_text(s->table, row, own.value), name);
    if (json_array_size(result.readings) == 1)
        set_field(fields, LH_OUTPUT_FIELD, name, json_incref(json_array_get(result.readings, 0)));
    else if (result.readings)
        set_field(fields, LH_OUTPUT_FIELD, name, json_incref(result.readings));
    else if (result.kind == LH_RESULT_FAILED && !computed)
        set_field(fields, LH_OUTPUT_FIELD, name, json_string(LH_FAILED_CELL));
    else if (result.kind != LH_RESULT_PENDING)
        set_field(fields, LH_OUTPUT_FIELD, name, json_null());
    json_decref(result.readings);
    return true;
}

/* A new reference to the parameter's label that the cell spells, or NULL. */
static json_t *label_in(const json_t *parameter, const lh_table *table, size_t row, size_t column) {
    json_auto_t *all = json_copy(json_object_get(parameter, "choices"));
    json_array_extend(all, json_object_get(parameter, "retired"));
    return json_string(lh_choice_in_cell(all, table, row, column));
}

static bool read_actual(const sheet *s, size_t row, const char *name, size_t column, json_t *fields,
                        lh_fault *fault) {
    const json_t *parameter = lh_field_in(s->campaign, "parameters", name);
    const char *cell = lh_table_text(s->table, row, column);
    bool labelled = json_object_get(parameter, "choices");
    if (!*cell || (labelled && s->reads != LH_ALL_COLUMNS))
        return true;
    json_t *label = labelled ? label_in(parameter, s->table, row, column) : NULL;
    if (label) {
        set_field(fields, LH_ACTUAL_FIELD, name, label);
        return true;
    }
    double number = NAN;
    bool read = lh_table_number(s->table, row, column, lh_field_text(parameter, "unit"), &number, fault);
    if (labelled && !(read && isnan(number)))
        return lh_table_fail(s->table, row, fault, "'%.80s' is not one of the choices of '%s'", cell, name);
    if (read && isfinite(number))
        set_field(fields, LH_ACTUAL_FIELD, name, json_real(number));
    return read;
}

static void read_status(const sheet *s, size_t row, json_t *fields) {
    const char *state = lh_state_in_cell(own_text(s, row, STATUS));
    const char *cause = lh_cause_in_cell(own_text(s, row, CAUSE));
    if (!state || strcmp(state, "failed") != 0)
        return;
    bool blames_settings = !cause || strcmp(cause, "settings") == 0;
    if (blames_settings)
        json_object_set_new(fields, LH_FAILED_FIELD, json_true());
    else
        json_object_set_new(fields, LH_FAILED_FIELD,
                            json_string(strcmp(cause, "equipment") == 0 ? cause : "unknown"));
}

static bool read_fields(sheet *s, size_t row, json_t *fields, lh_fault *fault) {
    const size_t *column = s->columns + OWN;
    const char *name;
    json_t *entry;
    json_object_foreach(json_object_get(s->campaign, "outputs"), name, entry) {
        if (!read_output(s, row, name, column, fields, fault))
            return false;
        column += PER_OUTPUT;
    }
    json_object_foreach(json_object_get(s->campaign, "parameters"), name, entry) {
        if (!read_actual(s, row, name, *column++, fields, fault))
            return false;
    }
    read_status(s, row, fields);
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
static const char *find_owner(const sheet *s, size_t row, lh_result_row *found) {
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
    lh_result_row found = {.line = lh_table_line(s->table, row)};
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
        if (!lh_cell_check_unit(s->out->file, s->table, column, name, lh_field_text(entry, "unit"), fault))
            return false;
        *found |= column != LH_NO_COLUMN;
        index += PER_OUTPUT;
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

void lh_sheet_rows(const lh_text *content, const json_t *campaign, lh_columns_read reads, lh_rows *rows) {
    sheet s = {.campaign = campaign, .uid = lh_field_text(campaign, "uid"), .reads = reads, .out = rows};
    s.path = lh_path_mention(rows->file, s.uid);
    if (!s.path.several && !lh_path_is_no_sample(rows->file))
        s.file_id = s.path.id ? s.path.id : lh_path_plain_id(rows->file);
    list_names(&s);
    const char *const *names = (const char *const *)s.names;
    s.table = lh_table_parse(rows->file, content->bytes, content->size, names, s.count, &rows->damage);
    if (s.table && reads == LH_ALL_COLUMNS)
        name_statistics(&s);
    if (s.table && lh_table_match(s.table, names, s.count, s.columns, &rows->damage))
        read_table(&s);
    if (*rows->damage.message && !rows->remarks)
        lh_rows_remark(rows, 0, "%s; it is passed over until it is mended, or read with --extract",
                       rows->damage.message);
    lh_table_free(s.table);
    lh_strings_free(s.names, s.count);
    free(s.columns);
}
