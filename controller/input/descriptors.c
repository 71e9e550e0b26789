/* A parameter's descriptors: which row is which label, and which columns are of use. */
#include "common/table/percent.h"
#include "controller/input/cells.h"
#include "controller/input/descriptor_source.h"
#include "controller/input/sections.h"
#include "expr/scan.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LISTED = 5 };
#define NO_ROW SIZE_MAX

typedef enum { BLANK, PARTLY_BLANK, TEXT, CONSTANT, UNNAMED, USABLE } column_kind;

typedef struct {
    size_t count;
    lh_text names;
} name_list;

typedef struct {
    lh_config *config;
    const char *parameter;
    lh_parameter_text *text;
    size_t count; /* of labels, the retired included */
    lh_descriptor_source source;
    size_t *rows;   /* each label's */
    bool *averaged; /* by label: some value of it is not known */
    name_list dropped[USABLE];
    lh_expr_descriptor *names; /* of each column, with its unit and without */
    size_t name_count;
} reader;

static void list_name(name_list *list, const char *name, const char *remark) {
    if (list->count++ < LISTED)
        lh_text_printf(&list->names, "%s'%.60s'%s", list->count > 1 ? ", " : "", name, remark);
}

static const char *listed_names(name_list *list) {
    if (list->count > LISTED)
        lh_text_printf(&list->names, " and %zu more", list->count - LISTED);
    return list->names.bytes;
}

/* A parameter's column, and all the names that an expression could mean in its place. */
typedef struct {
    const char *parameter, *column;
    const lh_expr_descriptor *names;
    size_t count;
} sought_column;

static bool node_names(const lh_yaml *node, const sought_column *sought) {
    size_t stem = strlen(sought->parameter), length;
    for (const char *at = node ? node->text : NULL; at && (at = strstr(at, sought->parameter)); at++) {
        if (at[stem] != '.' || (at > node->text && (isalpha((unsigned char)at[-1]) || at[-1] == '_')))
            continue;
        const lh_expr_descriptor *meant =
            lh_descriptor_here(at + stem + 1, sought->names, sought->count, &length);
        if (lh_word_here(at + stem + 1, sought->column) ||
            (meant && strcmp(meant->name, sought->column) == 0))
            return true;
    }
    return false;
}

/* Whether some expression names parameter.column. This searches the text, since expressions cannot be parsed
 * until the columns are chosen. */
static bool is_named(const lh_config *config, sought_column sought) {
    static const char *const places[][2] = {{"rules", NULL}, {"parameters", "when"}, {"outputs", "formula"}};
    bool named = node_names(lh_yaml_get(config->source, "cost"), &sought);
    for (size_t s = 0; s < LH_COUNT(places); s++) {
        const lh_yaml *section = lh_yaml_get(config->source, places[s][0]);
        for (size_t i = 0; section && i < section->count; i++) {
            const lh_yaml *item = &section->items[i];
            bool keyed = places[s][1] && item->kind == LH_YAML_MAP;
            named |= node_names(keyed ? lh_yaml_get(item, places[s][1]) : item, &sought);
        }
    }
    return named && *sought.column;
}

static bool names_column(const reader *r, const char *column) {
    return is_named(r->config, (sought_column){r->parameter, column, r->names, r->name_count});
}

static bool adopt_labels(reader *r, size_t j, lh_parameter *p, lh_fault *fault) {
    const char *label;
    json_t *unused;
    p->kind = LH_CHOICES;
    r->text->labels = lh_config_alloc(r->config, r->source.offered + 1, sizeof *r->text->labels);
    json_object_foreach(r->source.rows, label, unused) {
        if (p->count < r->source.offered)
            r->text->labels[p->count++] = lh_config_strdup(r->config, label);
    }
    return lh_config_retire(r->config, j, p, fault);
}

/* The label's own row, else the only one that differs just in case, or shows the same percentage, and is no
 * other label's. */
static size_t row_of(const reader *r, const char *label) {
    const char *other;
    json_t *row, *found = json_object_get(r->source.rows, label);
    if (found)
        return (size_t)json_integer_value(found);
    size_t matches = 0;
    json_object_foreach(r->source.rows, other, row) {
        bool percentage =
            r->source.file && lh_table_shows_percentage(r->source.file, (size_t)json_integer_value(row),
                                                        r->source.labels, label);
        if ((percentage || lh_labels_merge(label, other)) && lh_name_index(r->text->labels, other) < 0) {
            found = row;
            matches++;
        }
    }
    return matches == 1 ? (size_t)json_integer_value(found) : NO_ROW;
}

static bool find_rows(reader *r, lh_fault *fault) {
    name_list lacking = {0};
    for (size_t i = 0; i < r->count; i++) {
        const char *label = r->text->labels[i], *other;
        r->rows[i] = row_of(r, label);
        if (r->rows[i] != NO_ROW || i >= r->text->offered)
            continue;
        lh_nearest nearest = {0};
        json_t *unused;
        json_object_foreach(lacking.count < LISTED ? r->source.rows : NULL, other, unused) {
            if (lh_name_index(r->text->labels, other) < 0)
                lh_nearest_offer(&nearest, label, other);
        }
        char *hint = nearest.name ? lh_format(" (the nearest is '%.60s')", nearest.name) : lh_strdup("");
        list_name(&lacking, label, hint);
        free(hint);
    }
    if (lacking.count)
        lh_fail(fault, "%s has no numbers for %s: give each label a row", r->source.name,
                listed_names(&lacking));
    free(lacking.names.bytes);
    return !lacking.count;
}

/* What the campaign has stored for a label, or NaN. */
static double recalled_value(const reader *r, const char *label, const char *name) {
    const json_t *table = json_object_get(r->config->recalled, r->parameter);
    const json_t *labels = json_object_get(table, "labels");
    const json_t *column = lh_field_in(table, "columns", name);
    for (size_t i = json_array_size(column); i-- > 0;) {
        const char *stored = json_string_value(json_array_get(labels, i));
        if (stored && strcmp(stored, label) == 0 && json_is_number(json_array_get(column, i)))
            return json_number_value(json_array_get(column, i));
    }
    return NAN;
}

/* Only the labels on offer decide whether a column is whole. The fault tells of the first flaw. */
static column_kind read_column(const reader *r, size_t column, const char *name, const char *unit,
                               double *values, lh_fault *fault) {
    size_t blanks = 0;
    bool varies = false;
    for (size_t i = 0; i < r->count; i++) {
        bool offered = i < r->text->offered;
        if (r->rows[i] == NO_ROW ||
            !lh_descriptor_source_cell(&r->source, r->rows[i], column, unit, &values[i], fault)) {
            if (offered)
                return TEXT;
            values[i] = NAN;
        }
        if (!offered && isnan(values[i]))
            values[i] = recalled_value(r, r->text->labels[i], name);
        blanks += offered && isnan(values[i]);
        varies |= !isnan(values[i]) && values[i] != values[0];
    }
    for (size_t i = 0; blanks; i++)
        if (isnan(values[i])) {
            lh_fail(fault, "it is blank for '%.60s'", r->text->labels[i]);
            return blanks == r->text->offered ? BLANK : PARTLY_BLANK;
        }
    return varies ? USABLE : CONSTANT;
}

static void keep_column(reader *r, const char *name, const double *values, lh_expr_descriptor *descriptor) {
    double mean = 0, *kept = lh_config_alloc(r->config, r->count, sizeof *kept);
    json_t *stored = json_array();
    for (size_t i = 0; i < r->text->offered; i++)
        mean += (values[i] - mean) / (double)(i + 1);
    for (size_t i = 0; i < r->count; i++) {
        r->averaged[i] |= isnan(values[i]);
        kept[i] = isnan(values[i]) ? mean : values[i];
        json_array_append_new(stored, lh_json_number(values[i]));
    }
    json_object_set_new(json_object_get(r->text->table, "columns"), name, stored);
    *descriptor = (lh_expr_descriptor){lh_config_strdup(r->config, name), kept};
}

static char *without_unit(const char *heading) {
    char *bare = lh_heading_name(heading);
    for (size_t length = strlen(bare); length && bare[length - 1] == ' '; length--)
        bare[length - 1] = '\0';
    return bare;
}

/* The heading, or just its name where expressions leave out its unit and no other column answers to that. */
static char *column_name(const reader *r, size_t column) {
    const char *heading = json_string_value(json_array_get(r->source.headings, column));
    char *bare = without_unit(heading);
    bool shortened = names_column(r, bare) && !names_column(r, heading);
    for (size_t c = 0; shortened && c < json_array_size(r->source.headings); c++) {
        char *other = without_unit(json_string_value(json_array_get(r->source.headings, c)));
        shortened = c == column || strcmp(other, bare) != 0;
        free(other);
    }
    if (shortened)
        return bare;
    free(bare);
    return lh_strdup(heading);
}

static bool read_columns(reader *r, lh_fault *fault) {
    size_t columns = json_array_size(r->source.headings);
    lh_expr_descriptor *descriptors = lh_config_alloc(r->config, columns, sizeof *descriptors);
    double *values = lh_alloc(r->count, sizeof *values);
    bool good = true;
    r->text->descriptors = descriptors;
    for (size_t c = 0; c < columns; c++) {
        const char *heading = json_string_value(json_array_get(r->source.headings, c));
        char *bare = without_unit(heading);
        LH_PUSH(r->names, r->name_count)->name = heading;
        LH_PUSH(r->names, r->name_count)->name = lh_config_strdup(r->config, bare);
        free(bare);
    }
    for (size_t c = 0; good && c < columns; c++) {
        char *name = column_name(r, c);
        char *unit = lh_heading_unit(json_string_value(json_array_get(r->source.headings, c)), NULL);
        lh_fault flaw = {0};
        column_kind kind = read_column(r, c, name, unit, values, &flaw);
        bool named = names_column(r, name);
        kind = *name || kind == BLANK ? kind : UNNAMED;
        if (kind == USABLE || (kind == CONSTANT && named)) {
            keep_column(r, name, values, &descriptors[r->text->descriptor_count++]);
        } else if (named) {
            good = lh_fail(
                fault,
                "an expression uses the column '%.80s' of %s, which needs a number for every label: %s", name,
                r->source.name, flaw.message);
        } else if (*name || kind == UNNAMED) {
            char *remark =
                kind == PARTLY_BLANK || kind == TEXT ? lh_format(" (%s)", flaw.message) : lh_strdup("");
            list_name(&r->dropped[kind], name, remark);
            free(remark);
        }
        free(unit);
        free(name);
    }
    free(values);
    return good;
}

static void log_notes(reader *r) {
    static const char *const words[] = {"blank", "partly blank", "text", "constant", "unnamed"};
    /* A config that is being amended has logged these already. */
    bool first = r->source.file && !r->config->amendments;
    for (size_t i = 0; first && lh_table_note(r->source.file, i); i++)
        lh_log("%s", lh_table_note(r->source.file, i));
    for (size_t kind = 0; first && kind < USABLE; kind++)
        if (r->dropped[kind].count)
            lh_log("%s: dropped the %s %s %s", r->source.name, words[kind],
                   r->dropped[kind].count == 1 ? "column" : "columns", listed_names(&r->dropped[kind]));
    if (first && !r->text->descriptor_count)
        lh_log("warning: %s has no column of numbers that tell the labels of '%s' apart, so they are plain "
               "choices",
               r->source.name, r->parameter);
    for (size_t i = r->text->offered; !r->config->stored && i < r->count; i++)
        if (r->averaged[i])
            lh_log(
                "warning: %s lacks numbers for the retired label '%.80s', so the model and formulas take the "
                "other labels' average for its rows",
                r->source.name, r->text->labels[i]);
}

static bool read_table(reader *r, lh_fault *fault) {
    json_t *labels = json_array();
    for (; r->text->labels[r->count]; r->count++)
        json_array_append_new(labels, json_string(r->text->labels[r->count]));
    r->text->table =
        json_pack("{so sI s{}}", "labels", labels, "offered", (json_int_t)r->text->offered, "columns");
    r->rows = lh_alloc(r->count, sizeof *r->rows);
    r->averaged = lh_alloc(r->count, sizeof *r->averaged);
    if (find_rows(r, fault) && read_columns(r, fault)) {
        log_notes(r);
        return true;
    }
    json_decref(r->text->table);
    r->text->table = NULL;
    r->text->descriptor_count = 0;
    return false;
}

static bool read_descriptors(lh_config *config, size_t j, lh_parameter *p, const lh_yaml *node,
                             lh_fault *fault) {
    reader r = {.config = config, .parameter = config->names[j], .text = &config->parameters[j]};
    bool read = lh_descriptor_source_open(&r.source, config, j, node, fault) &&
                (r.text->labels || adopt_labels(&r, j, p, fault)) && read_table(&r, fault);
    for (size_t kind = 0; kind < USABLE; kind++)
        free(r.dropped[kind].names.bytes);
    free(r.names);
    free(r.rows);
    free(r.averaged);
    lh_descriptor_source_close(&r.source);
    return read || lh_yaml_fail(node, fault, "the descriptors of '%s': %s", r.parameter, fault->message);
}

bool lh_config_read_descriptors(lh_config *config, lh_parameter *parameters, lh_fault *fault) {
    const lh_yaml *section = lh_yaml_get(config->source, "parameters");
    for (size_t j = 0; j < section->count; j++) {
        const lh_yaml *node = lh_yaml_get(&section->items[j], "descriptors");
        if (node && !config->parameters[j].table && !read_descriptors(config, j, &parameters[j], node, fault))
            return false;
    }
    return true;
}

json_t *lh_config_named_descriptors(const lh_config *config, size_t j) {
    const lh_parameter_text *text = &config->parameters[j];
    if (!text->table)
        return NULL;
    json_t *columns = json_object();
    for (size_t d = 0; d < text->descriptor_count; d++) {
        sought_column sought = {config->names[j], text->descriptors[d].name, text->descriptors,
                                text->descriptor_count};
        if (!is_named(config, sought))
            continue;
        json_t *values = json_array();
        for (size_t i = 0; text->labels[i]; i++)
            json_array_append_new(values, json_real(text->descriptors[d].values[i]));
        json_object_set_new(columns, text->descriptors[d].name, values);
    }
    return json_pack("{so}", "columns", columns);
}

json_t *lh_config_descriptors(const lh_config *config) {
    json_t *tables = json_object();
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (config->parameters[j].table)
            json_object_set(tables, config->names[j], config->parameters[j].table);
    return tables;
}
