/* Commands that read or steer a campaign. */
#include "controller/cli/commands.h"
#include "controller/cli/link.h"
#include "controller/cli/print.h"
#include "controller/input/sheet.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define JSON_OPTION(variable)                                                                                \
    { "json", NULL, "print JSON, as the protocol gives it", .flag = &(variable) }
#define SKIP_OPTION(variable)                                                                                \
    { "skip-bad-rows", NULL, "use the rows that can be read", .flag = &(variable) }

#define SHEET_OPTION(link)                                                                                   \
    { "sheet", "NAME", "the worksheet to read, in a workbook", .text = &(link).worksheet }

typedef void printer(const json_t *reply, const json_t *definition, lh_text *out);

static int show(lh_link *link, json_t *request, bool json, printer *print) {
    lh_text out = {0};
    json_t *reply = lh_link_call(link, request),
           *defined = lh_link_call(link, json_pack("{ss}", "op", "definition"));
    if (defined && json) {
        lh_json_write(reply, &out);
        lh_text_put(&out, "\n");
    } else if (defined) {
        print(reply, json_object_get(defined, "definition"), &out);
    }
    json_decref(reply);
    json_decref(defined);
    return lh_link_finish(link, &out, NULL);
}

int lh_command_status(const lh_command *command, char **words) {
    lh_link link = {0};
    bool json = false;
    lh_options_parse(words, &command->help,
                     lh_link_options(&link, LH_READS_FOLDER, (lh_option[]){JSON_OPTION(json), {0}}));
    return show(&link, json_pack("{ss}", "op", "status"), json, lh_print_status);
}

int lh_command_recommend(const lh_command *command, char **words) {
    lh_link link = {0};
    const char *data = NULL;
    bool json = false, skip = false;
    const lh_option options[] = {{"data", "SHEET", "the results so far, as CSV or .xlsx", .text = &data},
                                 SHEET_OPTION(link),
                                 SKIP_OPTION(skip),
                                 JSON_OPTION(json),
                                 {0}};
    lh_options_parse(words, &command->help, lh_link_options(&link, LH_READS_FOLDER, options));
    if (!words[0] != !data) {
        lh_fail(&link.fault, "give both a campaign file and --data SHEET, or neither to ask a controller");
        lh_link_refuse(&link);
    } else if (data && lh_link_open_file(&link, words[0], NULL)) {
        lh_link_import(&link, data, skip);
    }
    return show(&link, json_pack("{ss si}", "op", "recommend", "wait", 600), json, lh_print_findings);
}

static bool same_file(const char *a, const char *b) {
    struct stat first, second;
    return a && b && stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static void suggest(lh_link *link, size_t count, const char *path, lh_text *out) {
    const lh_ledger *ledger = lh_campaign_ledger(link->campaign);
    /* The assessment's own alert says whether more runs are needed. */
    if (ledger->config->stop_within > 0)
        json_decref(lh_link_call(link, json_pack("{ss si}", "op", "recommend", "wait", 600)));
    lh_job *job = lh_job_new(ledger, LH_SUGGEST, count);
    lh_job_run_alone(job, ledger);
    if (lh_plan_source(job->plan) == LH_FROM_FALLBACK)
        lh_log("warning: the model cannot be fitted, so these only fill the space: look for an absurd value");
    if (lh_plan_count(job->plan) < count)
        lh_log("only %zu of the %zu are left: the space is exhausted", lh_plan_count(job->plan), count);
    if (!lh_sheet_write_plan(ledger->config, job->plan, path, out, &link->fault))
        link->status = LH_EXIT_FAILED;
    lh_job_free(job);
}

int lh_command_suggest(const lh_command *command, char **words) {
    lh_link link = {0};
    const char *data = NULL, *output = NULL;
    uint64_t count = 1, seed;
    bool seeded = false, skip = false;
    const lh_option options[] = {
        {"data", "SHEET", "the results so far, as CSV or .xlsx", .text = &data},
        SHEET_OPTION(link),
        {"output", "FILE", "write them to this CSV or .xlsx file", .text = &output},
        {"count", "Q", "how many; default 1", .whole = &count, .low = 1, .high = LH_MAX_BATCH},
        {"seed", "N", "in place of the file's", .whole = &seed, .given = &seeded},
        SKIP_OPTION(skip),
        {0}};
    lh_options_parse(words, &command->help, options);
    lh_text out = {0};
    if (same_file(data, output)) {
        lh_fail(&link.fault, "--output would overwrite the results in %s: name another file", data);
        lh_link_refuse(&link);
    } else if (lh_link_open_file(&link, words[0], seeded ? &seed : NULL) &&
               (!data || lh_link_import(&link, data, skip))) {
        suggest(&link, count, output, &out);
    }
    return lh_link_finish(&link, &out, output);
}

/* Takes over the request, and prints one field of its reply. */
static void change(lh_link *link, json_t *request, const char *field, lh_text *out) {
    lh_request_add_key(request);
    json_t *reply = lh_link_call(link, request);
    if (lh_field_text(reply, field))
        lh_text_printf(out, "%s\n", lh_field_text(reply, field));
    else if (reply)
        lh_text_printf(out, "%.0f\n", lh_field_number(reply, field, 0));
    json_decref(reply);
}

int lh_command_steer(const lh_command *command, char **words) {
    lh_link link = {0};
    lh_text out = {0};
    lh_options_parse(words, &command->help, lh_link_options(&link, LH_NO_FOLDER, NULL));
    change(&link, json_pack("{ss}", "op", command->name), "state", &out);
    return lh_link_finish(&link, &out, NULL);
}

int lh_command_judge(const lh_command *command, char **words) {
    lh_link link = {0};
    lh_text out = {0};
    bool undo = false;
    const lh_option options[] = {{"undo", NULL, "take them back into the model", .flag = &undo}, {0}};
    size_t count = lh_options_parse(
        words, &command->help,
        lh_link_options(&link, LH_NO_FOLDER, strcmp(command->name, "exclude") == 0 ? options : NULL));
    double *ids = lh_alloc(count, sizeof *ids);
    for (size_t i = 0; i < count; i++)
        if (!lh_number_parse(words[i], &ids[i]) &&
            !lh_fail(&link.fault, "'%s' is not the id of an experiment", words[i]))
            lh_link_refuse(&link);
    for (size_t i = 0; i < count; i++)
        change(&link, json_pack("{ss sf sb}", "op", command->name, "experiment", ids[i], "undo", undo),
               "state", &out);
    free(ids);
    return lh_link_finish(&link, &out, NULL);
}

const char *lh_word_split(char *word, lh_fault *fault) {
    char *equals = strchr(word, '=');
    if (!equals || lh_utf8_prefix(word, strlen(word)) != strlen(word)) {
        lh_fail(fault, "'%s' is not NAME=VALUE", word);
        return NULL;
    }
    *equals = '\0';
    return equals + 1;
}

json_t *lh_word_setting(const lh_config *config, const char *name, const char *text) {
    int j = lh_config_parameter(config, name);
    double number;
    bool numeric = j >= 0 && !config->parameters[j].labels && lh_number_parse(text, &number);
    return numeric ? json_real(number) : json_string(text);
}

int lh_command_enqueue(const lh_command *command, char **words) {
    lh_link link = {0};
    lh_text out = {0};
    lh_options_parse(words, &command->help, lh_link_options(&link, LH_NO_FOLDER, NULL));
    json_t *settings = json_object();
    for (const lh_config *config = lh_link_config(&link); config && *words; words++) {
        const char *text = lh_word_split(*words, &link.fault);
        if (text)
            json_object_set_new(settings, *words, lh_word_setting(config, *words, text));
        else
            lh_link_refuse(&link);
    }
    change(&link, json_pack("{ss so}", "op", "enqueue", "parameters", settings), "experiment", &out);
    return lh_link_finish(&link, &out, NULL);
}

int lh_command_import(const lh_command *command, char **words) {
    lh_link link = {0};
    bool skip = false;
    lh_options_parse(
        words, &command->help,
        lh_link_options(&link, LH_CHANGES_FOLDER, (lh_option[]){SHEET_OPTION(link), SKIP_OPTION(skip), {0}}));
    lh_link_import(&link, words[0], skip);
    return lh_link_finish(&link, &(lh_text){0}, NULL);
}

int lh_command_export(const lh_command *command, char **words) {
    lh_link link = {0};
    lh_text out = {0};
    lh_options_parse(words, &command->help, lh_link_options(&link, LH_READS_FOLDER, NULL));
    json_t *experiments = lh_link_experiments(&link);
    const lh_config *config = lh_link_config(&link);
    if (config && !lh_sheet_write(config, experiments, words[0], &out, &link.fault))
        link.status = LH_EXIT_FAILED;
    json_decref(experiments);
    return lh_link_finish(&link, &out, words[0]);
}

int lh_command_backup(const lh_command *command, char **words) {
    const char *state = NULL;
    size_t count = lh_options_parse(
        words, &command->help, (lh_option[]){{"state", "DIR", "the campaign to copy", .text = &state}, {0}});
    lh_fault fault;
    lh_fail(&fault, "name the state folder and the copy: %s", command->help.usage);
    lh_journal *journal =
        count == (state ? 1 : 2) ? lh_journal_open(state ? state : words[0], false, &fault) : NULL;
    if (!journal)
        return lh_complain(&fault, LH_EXIT_USAGE);
    bool copied = lh_journal_backup(journal, words[count - 1], &fault);
    lh_journal_close(journal);
    return copied ? 0 : lh_complain(&fault, LH_EXIT_FAILED);
}
