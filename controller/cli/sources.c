#include "controller/cli/sources.h"

#include "common/table/headings.h"
#include "controller/campaign/views/views.h"
#include "controller/cli/commands.h"
#include "controller/input/cells.h"
#include "controller/input/sheet.h"
#include "controller/store/store.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* The value of the option `name` if it stands at `*words`, which then points at its last word. */
static char *option_here(char ***words, const char *name) {
    char *word = **words;
    size_t length = strlen(name);
    if (strncmp(word, name, length) != 0)
        return NULL;
    if (word[length] == '=')
        return word + length + 1;
    return !word[length] && (*words)[1] ? *++*words : NULL;
}

char **lh_option_values(char **words, const char *name, size_t *count) {
    char **values = NULL;
    *count = 0;
    for (; *words && strcmp(*words, "--") != 0; words++) {
        char *value = option_here(&words, name);
        if (value)
            *LH_PUSH(values, *count) = value;
    }
    return values;
}

lh_import_source *lh_sources_gather(char **words, size_t *count) {
    lh_import_source *sources = NULL;
    size_t tasks = 0;
    *count = 0;
    *LH_PUSH(sources, *count) = (lh_import_source){0};
    for (; *words && strcmp(*words, "--") != 0; words++) {
        char *path = option_here(&words, "--data"), *task = path ? NULL : option_here(&words, "--as");
        if (path && sources[*count - 1].path) {
            *LH_PUSH(sources, *count) = (lh_import_source){0};
            tasks = 0;
        }
        if (path)
            sources[*count - 1].path = path;
        else if (task && tasks < LH_MAX_PARAMETERS)
            sources[*count - 1].task[tasks++] = task;
    }
    return sources;
}

static bool is_folder(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

bool lh_source_is_foreign(const lh_import_source *source) {
    return source->task[0] || is_folder(source->path);
}

/* Two campaigns' exports may well share a file name, so the task is part of it. */
char *lh_source_name(const lh_import_source *source) {
    size_t end = strlen(source->path);
    while (end > 1 && source->path[end - 1] == '/')
        end--;
    size_t start = end;
    while (start && source->path[start - 1] != '/')
        start--;
    lh_text name = {0};
    lh_text_add(&name, source->path + start, end - start);
    for (size_t i = 0; source->task[i]; i++)
        lh_text_printf(&name, "%s%s", i ? ", " : " as ", source->task[i]);
    return name.bytes;
}

/* An export's headings have no units, so those are compared here. */
static bool check_definitions(const lh_config *config, const lh_ledger *other, const char *path,
                              lh_fault *fault) {
    const lh_config *theirs = other->config;
    size_t dims = theirs->spec->parameter_count, own_dims = config->spec->parameter_count;
    for (size_t i = 0; theirs->names[i]; i++) {
        size_t own = (size_t)lh_label_index(config->names, theirs->names[i]);
        bool varied = false;
        for (size_t e = 1; own == SIZE_MAX && i < dims && e < other->count; e++)
            varied |= other->experiments[e].point[i] != other->experiments[0].point[i];
        if (varied)
            lh_log("warning: %s varied '%s', which this campaign lacks, so its effect will look like noise",
                   path, theirs->names[i]);
        if (own == SIZE_MAX)
            continue;
        const char *unit = i < dims ? theirs->parameters[i].unit : theirs->output_units[i - dims];
        const char *own_unit =
            own < own_dims ? config->parameters[own].unit : config->output_units[own - own_dims];
        if (unit && own_unit && !lh_units_equal(unit, own_unit))
            return lh_fail(fault,
                           "%s has '%s' in '%s', but this campaign has it in '%s': export it, convert the "
                           "column, and import that",
                           path, theirs->names[i], unit, own_unit);
    }
    return true;
}

/* A state folder is read as its export would be. */
static lh_table *table_of_folder(const lh_config *config, const char *path, lh_fault *fault) {
    lh_store *store = lh_store_view(path, (lh_now){0, lh_wall_clock()}, fault);
    if (!store)
        return NULL;
    const lh_ledger *ledger = lh_campaign_ledger(lh_store_campaign(store));
    json_auto_t *experiments = json_array();
    for (size_t i = 0; i < ledger->count; i++)
        json_array_append_new(experiments, lh_view_experiment(ledger->config, &ledger->experiments[i]));
    lh_text csv = {0};
    lh_table *table = NULL;
    char *name = lh_format("the export of %s", path);
    if (check_definitions(config, ledger, path, fault) &&
        lh_sheet_write(ledger->config, experiments, NULL, NULL, &csv, fault))
        table = lh_table_parse(name, csv.bytes, csv.size, config->names,
                               config->spec->parameter_count + config->spec->output_count, fault);
    free(name);
    free(csv.bytes);
    lh_store_close(store);
    return table;
}

static bool read_task(const lh_config *config, const char *name, const char *word, double *value,
                      lh_fault *fault) {
    int j = lh_config_parameter(config, name);
    if (j < 0)
        return lh_fail(
            fault,
            "the campaign has no parameter '%.80s': add %.80s: {choices: [%.80s, new], fixed: new, "
            "default: new} to its parameters, then reload or restart it",
            name, name, word);
    const lh_parameter_text *text = &config->parameters[j];
    if (!text->has_fixed)
        return lh_fail(
            fault,
            "'%s' is not fixed, so its values are no tasks: add fixed: with this campaign's own value "
            "to it, then reload or restart",
            name);
    if (!text->labels)
        return (lh_number_parse(word, value) && fabs(*value) <= 1e100) ||
               lh_fail(fault, "'%.80s' is not a number", word);
    *value = lh_name_index(text->labels, word);
    return *value >= 0 ||
           lh_fail(fault,
                   "'%.80s' is not one of the choices of '%s' (the nearest is '%.80s'): add it to "
                   "them in the campaign file, then reload or restart",
                   word, name, lh_nearest_among(word, text->labels, SIZE_MAX));
}

/* Reconciles --as with the table's own column for that parameter. Its rows are renamed to the given task only
 * if they all have one value, which is not another of this campaign's tasks. */
static bool reconcile(lh_config *view, size_t j, const lh_table *table, size_t column, const char *path,
                      lh_fault *fault) {
    lh_parameter_text *text = &view->parameters[j];
    const char *first = "";
    bool several = false, among = false, other = false;
    for (size_t row = 0; row < lh_table_rows(table); row++) {
        const char *cell = lh_table_text(table, row, column);
        double value = NAN;
        if (!*cell)
            continue;
        bool known = lh_cell_setting(view, j, table, row, column, &value, fault);
        first = *first ? first : cell;
        several |= strcmp(cell, first) != 0;
        among |= known && value == text->earlier;
        other |= known && value != text->fixed;
    }
    if (among && several)
        lh_log("%s has several values of '%s', and each row keeps its own", path, view->names[j]);
    if (among || !*first)
        return true;
    if (several || other || !text->labels)
        return lh_fail(
            fault,
            "%s has its own column for '%s', with '%.80s'%s: give that value, or delete the column "
            "from an export",
            path, view->names[j], first, several ? " and others" : "");
    json_decref(text->spellings);
    text->spellings = json_pack("{ss}", first, text->labels[(size_t)text->earlier]);
    lh_log("%s: its %s '%.80s' is taken as '%s'", path, view->names[j], first,
           text->labels[(size_t)text->earlier]);
    return true;
}

/* Makes the task the value of rows that give none. */
static bool assume_task(lh_config *view, const char *given, const lh_table *table, const char *path,
                        lh_fault *fault) {
    char *name = lh_strdup(given);
    const char *word = lh_word_split(name, fault);
    double value = NAN;
    size_t columns[LH_MAX_PARAMETERS];
    bool good = word && read_task(view, name, word, &value, fault) &&
                lh_table_match(table, view->names, view->spec->parameter_count, columns, fault);
    if (good) {
        size_t j = (size_t)lh_config_parameter(view, name);
        view->parameters[j].has_earlier = true;
        view->parameters[j].earlier = value;
        good = reconcile(view, j, table, columns[j], path, fault);
    }
    free(name);
    return good || lh_fail(fault, "--as: %s", fault->message);
}

/* This campaign's default for a task is about its own old rows, and says nothing of another's. */
static void forget_assumed_tasks(lh_config *view) {
    for (size_t j = 0; j < view->spec->parameter_count; j++) {
        lh_parameter_text *text = &view->parameters[j];
        json_incref(text->spellings);
        if (text->has_fixed && text->labels && !text->when &&
            !lh_field_in(view->amendments, view->names[j], "fixed"))
            text->has_default = text->has_earlier = false;
    }
}

static bool check_repeats(char *const *task, lh_fault *fault) {
    for (size_t i = 0; task[i]; i++)
        for (size_t before = 0; before < i; before++)
            if (strncmp(task[i], task[before], strcspn(task[i], "=") + 1) == 0)
                return lh_fail(fault, "--as: both %s and %s are given for one source", task[before], task[i]);
    return true;
}

/* Takes over `rows`. What the other campaign still awaits will never be reported here. */
static json_t *ended_rows(const lh_config *config, json_t *rows, const char *path) {
    json_t *ended = json_array(), *row;
    size_t i, excluded = 0;
    json_array_foreach(rows, i, row) {
        json_object_del(row, "experiment");
        json_object_del(row, "edits");
        if (lh_field_is(row, "state", "failed") ||
            (lh_outputs_measured(config, json_object_get(row, "values")) &&
             !lh_field_is(row, "state", "running"))) {
            json_array_append(ended, row);
            excluded += lh_field_flag(row, "excluded");
        }
    }
    if (excluded || json_array_size(ended) < json_array_size(rows))
        lh_log("%s: %zu excluded and %zu unfinished runs stay out", path, excluded,
               json_array_size(rows) - json_array_size(ended));
    json_decref(rows);
    return ended;
}

json_t *lh_source_rows(const lh_config *config, const lh_import_source *source, const char *worksheet,
                       size_t *bad, lh_fault *fault) {
    const char *path = source->path;
    size_t dims = config->spec->parameter_count;
    if (!lh_source_is_foreign(source))
        return lh_sheet_load(config, path, worksheet, bad, fault);
    lh_table *table = is_folder(path) ? table_of_folder(config, path, fault)
                                      : lh_table_load_sheet(path, worksheet, config->names,
                                                            dims + config->spec->output_count, fault);
    lh_config view = *config; /* it owns only its references to spellings */
    forget_assumed_tasks(&view);
    bool good = table && check_repeats(source->task, fault);
    for (size_t i = 0; good && source->task[i]; i++)
        good = assume_task(&view, source->task[i], table, path, fault);
    json_t *rows = good ? lh_sheet_read(&view, path, table, bad, NULL, fault) : NULL;
    /* Another task's runs neither moved this rig nor used this budget. */
    for (size_t i = 0; source->task[0] && i < json_array_size(rows); i++) {
        json_object_del(json_array_get(rows, i), "origin");
        json_object_del(json_array_get(rows, i), "charged");
    }
    for (size_t j = 0; j < dims; j++)
        json_decref(view.parameters[j].spellings);
    lh_table_free(table);
    return rows ? ended_rows(config, rows, path) : NULL;
}
