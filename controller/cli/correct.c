/* enter, correct and note: one experiment, by hand. */
#include "controller/cli/commands.h"
#include "controller/cli/link.h"
#include "controller/cli/print.h"
#include "controller/input/typed.h"

#include <math.h>
#include <stdlib.h>

/* A new reference to the experiment, or NULL once the link has failed. */
static json_t *fetch(lh_link *link, const char *word) {
    double id;
    if (!lh_number_parse(word, &id) || id < 1 || id != floor(id)) {
        lh_link_fail(link, "'%s' is not the id of an experiment", word);
        return NULL;
    }
    json_auto_t *reply =
        lh_link_call(link, json_pack("{ss sf si}", "op", "experiments", "after", id - 1, "limit", 1));
    json_t *experiment = json_incref(json_array_get(json_object_get(reply, "experiments"), 0));
    if (reply && !experiment)
        lh_link_fail(link, "there is no experiment %.0f", id);
    return experiment;
}

/* Sends a request that changes an experiment, and returns a line on that experiment as it then is. Takes over
 * `request`. */
static lh_text amended(lh_link *link, const char *id, json_t *request) {
    lh_text out = {0};
    lh_request_add_user(request);
    lh_request_add_key(request);
    json_decref(lh_link_call(link, request));
    json_auto_t *experiment = link->status ? NULL : fetch(link, id);
    if (experiment) {
        lh_print_experiment(experiment, &out);
        lh_text_put(&out, "\n");
    }
    return out;
}

/* A new reference to NAME=VALUE words as a request's `cells`. A name that comes again gets a replicate. */
static json_t *cells_of(lh_link *link, char **words) {
    json_t *cells = json_object();
    for (; !link->status && *words; words++) {
        const char *text = lh_word_split(*words, &link->fault);
        if (!text)
            lh_link_refuse(link);
        else if (!*text)
            lh_link_fail(link, "'%s' must be a number, a bound such as '<0.05', or n/a", *words);
        if (link->status)
            break;
        json_array_append_new(lh_member(cells, *words, json_array), json_string(text));
    }
    return cells;
}

/* Puts the typed cells into a `correct` request, with any settings under the field `settings`. A cell that
 * says "failed" only takes its reading back, since --failed marks the run. */
static void add_corrections(lh_link *link, const json_t *cells, const char *settings, json_t *request) {
    const lh_config *config = lh_link_config(link);
    lh_typed typed = {0};
    if (!link->status && !lh_typed_read(config, cells, &typed, &link->fault))
        lh_link_refuse(link);
    if (json_object_size(typed.values))
        json_object_set(request, "values", typed.values);
    if (json_object_size(typed.settings))
        json_object_set(request, settings, typed.settings);
    lh_typed_clear(&typed);
}

static bool is_listed(const json_t *sentences, const json_t *sentence) {
    for (size_t i = 0; i < json_array_size(sentences); i++)
        if (json_equal(json_array_get(sentences, i), sentence))
            return true;
    return false;
}

static void warn_of(const json_t *doubt, const json_t *id) {
    lh_log("warning: %s It is saved: if it is mistyped, use labhelm correct %.0f", json_string_value(doubt),
           json_number_value(id));
}

/* Asks `op` about cells that are already saved, so an error here must not fail the command. */
static json_t *ask_about(lh_link *link, const char *op, json_t *id, json_t *cells) {
    json_t *reply = lh_link_call(link, json_pack("{ss sO sO}", "op", op, "experiment", id, "cells", cells));
    link->status = 0;
    return reply;
}

static void warn_of_doubts(lh_link *link, json_t *id, json_t *cells, bool asks_model) {
    json_t *checked = ask_about(link, "check", id, cells), *plain = json_object_get(checked, "doubts");
    /* Without a controller, these doubts have already been logged as alerts. */
    for (size_t i = 0; link->client && i < json_array_size(plain); i++)
        warn_of(json_array_get(plain, i), id);
    json_t *predicted = asks_model ? ask_about(link, "predict", id, cells) : NULL, *reading;
    const char *name;
    json_object_foreach(json_object_get(predicted, "readings"), name, reading) {
        const json_t *doubt = json_object_get(reading, "doubt");
        if (json_is_string(doubt) && !is_listed(plain, doubt))
            warn_of(doubt, id);
    }
    json_decref(predicted);
    json_decref(checked);
}

int lh_command_enter(const lh_command *command, char **words) {
    lh_link link = {0};
    bool final = false, replicate = false;
    const char *cause = NULL;
    const lh_option options[] = {
        {"final", NULL, "nothing more will be measured, so close the run", .flag = &final},
        {"replicate", NULL, "add to the readings that the run has", .flag = &replicate},
        {"failed", "CAUSE", "the run gave no result, for its settings, the equipment or an unknown cause",
         .text = &cause},
        {0}};
    size_t count =
        lh_options_parse(words, &command->help, lh_link_options(&link, LH_CHANGES_FOLDER, options));
    bool gives_results = count > 1 || final;
    if (cause ? gives_results || replicate : !gives_results)
        lh_link_fail(&link, "give NAME=VALUE, --final, or --failed CAUSE alone: %s", command->help.usage);
    json_auto_t *cells = cells_of(&link, words + 1),
                *experiment = link.status ? NULL : fetch(&link, words[0]);
    json_t *id = json_object_get(experiment, "id");
    if (cause && experiment &&
        (lh_field_is(experiment, "state", "done") || lh_field_is(experiment, "state", "cancelled")))
        lh_link_fail(&link, "experiment %s is %s already: use labhelm correct %s --failed", words[0],
                     lh_field_text(experiment, "state"), words[0]);
    json_t *request = cause ? json_pack("{ss so*}", "op", "fail", "cause", json_string(cause))
                            : json_pack("{ss sO sb sb}", "op", "report", "cells", cells, "final", final,
                                        "replicate", replicate);
    json_object_update_new(request, json_pack("{sO* sb}", "experiment", id, "by_hand", true));
    lh_text out = amended(&link, words[0], request);
    if (!link.status && count > 1)
        warn_of_doubts(&link, id, cells, true);
    return lh_link_finish(&link, &out, NULL);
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
    if ((failed && done) || (count == 1 && !failed && !done))
        lh_link_fail(&link, "give NAME=VALUE, or one of --failed and --done: %s", command->help.usage);
    json_auto_t *experiment = link.status ? NULL : fetch(&link, words[0]);
    json_t *request = json_pack("{ss sO*}", "op", "correct", "experiment", json_object_get(experiment, "id"));
    if (failed || done)
        json_object_set_new(request, "state", json_string(failed ? "failed" : "done"));
    bool unasked = lh_field_is(experiment, "origin", "imported") || lh_field_is(experiment, "origin", "told");
    json_auto_t *cells = cells_of(&link, words + 1);
    add_corrections(&link, cells, unasked ? "parameters" : "actual", request);
    lh_text out = amended(&link, words[0], request);
    if (!link.status && count > 1)
        warn_of_doubts(&link, json_object_get(experiment, "id"), cells, false);
    return lh_link_finish(&link, &out, NULL);
}

int lh_command_note(const lh_command *command, char **words) {
    lh_link link = {0};
    lh_text text = {0};
    size_t count = lh_options_parse(words, &command->help, lh_link_options(&link, LH_CHANGES_FOLDER, NULL));
    for (size_t i = 1; i < count; i++)
        lh_text_printf(&text, "%s%s", i > 1 ? " " : "", words[i]);
    if (lh_utf8_prefix(text.bytes, text.size) != text.size)
        lh_link_fail(&link, "the note is not UTF-8 text");
    json_auto_t *experiment = link.status ? NULL : fetch(&link, words[0]);
    json_t *request = json_pack("{ss sO* ss}", "op", "note", "experiment", json_object_get(experiment, "id"),
                                "text", experiment && text.bytes ? text.bytes : "");
    free(text.bytes);
    lh_text out = amended(&link, words[0], request);
    return lh_link_finish(&link, &out, NULL);
}
