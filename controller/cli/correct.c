/* correct and note: one experiment, by hand. */
#include "common/table/table.h"
#include "controller/cli/commands.h"
#include "controller/cli/link.h"
#include "controller/cli/print.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A new reference to the experiment, or NULL once the link has failed. */
static json_t *fetch(lh_link *link, const char *word) {
    double id;
    if (!lh_number_parse(word, &id) || id < 1 || id != floor(id)) {
        lh_fail(&link->fault, "'%s' is not the id of an experiment", word);
        lh_link_refuse(link);
        return NULL;
    }
    json_t *reply =
        lh_link_call(link, json_pack("{ss sf si}", "op", "experiments", "after", id - 1, "limit", 1));
    json_t *experiment = json_incref(json_array_get(json_object_get(reply, "experiments"), 0));
    if (reply && !experiment) {
        lh_fail(&link->fault, "there is no experiment %.0f", id);
        lh_link_refuse(link);
    }
    json_decref(reply);
    return experiment;
}

/* Takes over the request, and prints the experiment as it is afterwards. */
static int amend(lh_link *link, const char *id, json_t *request) {
    lh_text out = {0};
    lh_link_sign(request);
    lh_request_add_key(request);
    json_decref(lh_link_call(link, request));
    json_t *experiment = link->status ? NULL : fetch(link, id);
    if (experiment) {
        lh_print_experiment(experiment, &out);
        lh_text_put(&out, "\n");
    }
    json_decref(experiment);
    return lh_link_finish(link, &out, NULL);
}

static bool add_reading(const lh_config *config, size_t output, const char *text, json_t *readings,
                        lh_fault *fault) {
    const char *name = config->spec->outputs[output].name;
    lh_result_cell cell;
    if (!lh_result_cell_parse(name, text, config->output_units[output], &cell, fault) ||
        (config->binary[output] && !lh_result_cell_to_binary(name, &cell, fault)))
        return false;
    if (cell.kind == LH_CELL_NOT_DETECTED && !isnan(config->detection_limits[output]))
        cell = (lh_result_cell){LH_CELL_BELOW, config->detection_limits[output], NAN};
    if (cell.kind == LH_CELL_NUMBER)
        json_array_append_new(readings,
                              json_pack("{sf so}", "value", cell.value, "sd", lh_json_number(cell.sd)));
    else if (cell.kind == LH_CELL_BELOW || cell.kind == LH_CELL_ABOVE)
        json_array_append_new(readings,
                              json_pack("{sf}", cell.kind == LH_CELL_BELOW ? "below" : "above", cell.value));
    else if (cell.kind != LH_CELL_MISSING && cell.kind != LH_CELL_FAILED)
        return lh_fail(fault, "'%s' must be a number, a bound such as '<0.05', or n/a to take it back", name);
    return true;
}

static json_t *section_of(json_t *request, const char *name) {
    if (!json_object_get(request, name))
        json_object_set_new(request, name, json_object());
    return json_object_get(request, name);
}

/* A setting goes under `settings`. An output that is named again gets a replicate. */
static bool add_word(const lh_config *config, char *word, const char *settings, json_t *request,
                     lh_fault *fault) {
    const char *text = lh_word_split(word, fault);
    if (!text)
        return false;
    int output = lh_config_output(config, word);
    if (output >= 0) {
        json_t *values = section_of(request, "values");
        if (!json_object_get(values, word))
            json_object_set_new(values, word, json_array());
        return add_reading(config, (size_t)output, text, json_object_get(values, word), fault);
    }
    if (lh_config_parameter(config, word) >= 0)
        return json_object_set_new(section_of(request, settings), word,
                                   lh_word_setting(config, word, text)) == 0;
    lh_nearest nearest = {0};
    for (const char *const *name = config->names; *name; name++)
        lh_nearest_offer(&nearest, word, *name);
    return lh_fail(fault, "the campaign has no output or parameter '%s'; the nearest is '%s'", word,
                   nearest.name);
}

int lh_command_correct(const lh_command *command, char **words) {
    lh_link link = {0};
    bool failed = false, done = false;
    const lh_option options[] = {
        {"failed", NULL, "mark the run as failed; its numbers stay on record", .flag = &failed},
        {"done", NULL, "take that mark away", .flag = &done},
        {0}};
    size_t count =
        lh_options_parse(words, &command->help, lh_link_options(&link, LH_CHANGES_FOLDER, options));
    if ((failed && done) || (count == 1 && !failed && !done)) {
        lh_fail(&link.fault, "give NAME=VALUE, or one of --failed and --done: %s", command->help.usage);
        lh_link_refuse(&link);
    }
    json_t *experiment = link.status ? NULL : fetch(&link, words[0]);
    json_t *request =
        json_pack("{ss sO* ss*}", "op", "correct", "experiment", json_object_get(experiment, "id"), "state",
                  failed ? "failed" : (done ? "done" : NULL));
    bool unasked = lh_field_is(experiment, "origin", "imported") || lh_field_is(experiment, "origin", "told");
    const lh_config *config = lh_link_config(&link);
    for (size_t i = 1; !link.status && i < count; i++)
        if (!add_word(config, words[i], unasked ? "parameters" : "actual", request, &link.fault))
            lh_link_refuse(&link);
    json_decref(experiment);
    return amend(&link, words[0], request);
}

int lh_command_note(const lh_command *command, char **words) {
    lh_link link = {0};
    lh_text text = {0};
    size_t count = lh_options_parse(words, &command->help, lh_link_options(&link, LH_CHANGES_FOLDER, NULL));
    for (size_t i = 1; i < count; i++)
        lh_text_printf(&text, "%s%s", i > 1 ? " " : "", words[i]);
    if (lh_utf8_prefix(text.bytes, text.size) != text.size) {
        lh_fail(&link.fault, "the note is not UTF-8 text");
        lh_link_refuse(&link);
    }
    json_t *experiment = link.status ? NULL : fetch(&link, words[0]);
    json_t *request = json_pack("{ss sO* ss}", "op", "note", "experiment", json_object_get(experiment, "id"),
                                "text", experiment && text.bytes ? text.bytes : "");
    json_decref(experiment);
    free(text.bytes);
    return amend(&link, words[0], request);
}
