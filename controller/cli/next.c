/* next: runs for a person to do. */
#include "controller/cli/commands.h"
#include "controller/cli/link.h"
#include "controller/input/sheet.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Seconds for a plan. */
enum { WAIT = 3600 };

/* A new reference to the list of runs that are out to be done by hand. */

static json_t *open_runs(lh_link *link) {
    json_t *all = lh_link_experiments(link), *open = json_array(), *experiment;
    size_t i;
    json_array_foreach(all, i, experiment) {
        if (lh_field_flag(experiment, "by_hand") && lh_field_is(experiment, "state", "running"))
            json_array_append(open, experiment);
    }
    json_decref(all);
    return open;
}

static json_t *context_of(lh_link *link, char **words, size_t count) {
    json_t *context = count ? json_object() : NULL;
    for (size_t i = 0; !link->status && i < count; i++) {
        const char *text = lh_word_split(words[i], &link->fault);
        if (text)
            json_object_set_new(context, words[i], lh_word_setting(link->config, words[i], text));
        else
            lh_link_refuse(link);
    }
    return context;
}

static json_t *new_runs(lh_link *link, size_t count, char **context, size_t context_count) {
    if (!lh_link_config(link))
        return NULL;
    json_t *request =
        json_pack("{ss sb sI si so*}", "op", "take", "by_hand", true, "count", (json_int_t)count, "wait",
                  WAIT, "context", context_of(link, context, context_count));
    lh_request_add_key(request);
    json_t *reply = lh_link_call(link, request), *runs = json_incref(json_object_get(reply, "experiments"));
    const char *message = lh_field_text(reply, "message");
    if (reply && !json_array_size(runs)) {
        lh_fail(&link->fault, "%s", message ? message : "no run can be handed out now");
        link->status = LH_EXIT_FAILED;
    } else if (message) {
        lh_log("%s", message);
    }
    if (json_array_size(runs) > 1 && lh_problem_uses_previous(link->config->problem))
        lh_log("run these in this order");
    json_decref(reply);
    return runs;
}

int lh_command_next(const lh_command *command, char **words) {
    lh_link link = {0};
    uint64_t count = 1;
    bool again = false, counted = false;
    const char *path = NULL, *last_context = NULL;
    size_t context_count;
    char **context = lh_option_values(words, "--context", &context_count);
    const lh_option options[] = {
        {"count", "Q", "how many; default 1", .whole = &count, .low = 1, .high = LH_MAX_BATCH,
         .given = &counted},
        {"open", NULL, "list the runs that are out already, and hand out none", .flag = &again},
        {"context", "NAME=VALUE", "today's value of a context parameter; repeatable", .text = &last_context},
        {"output", "FILE", "the same as FILE", .text = &path},
        {0}};
    lh_options_parse(words, &command->help, lh_link_options(&link, LH_CHANGES_FOLDER, options));
    path = words[0] ? words[0] : path;
    if (again && (counted || context_count)) {
        lh_link_fail(&link, "--open hands out nothing, so it takes no --count or --context");
    } else if (path && strcmp(path, "-") != 0 && access(path, F_OK) == 0) {
        lh_link_fail(&link,
                     "%s exists, and may hold results: name a new file. A campaign file goes after --config",
                     path);
    }
    json_auto_t *runs = again ? open_runs(&link) : new_runs(&link, count, context, context_count);
    const lh_config *config = lh_link_config(&link);
    lh_text out = {0};
    if (config && !lh_sheet_write_runs(config, runs, path, &out, &link.fault))
        link.status = LH_EXIT_FAILED;
    int status = lh_link_finish(&link, &out, path);
    if (status && json_array_size(runs))
        lh_log("the runs are handed out all the same: labhelm next --open lists them");
    free((void *)context);
    return status;
}
