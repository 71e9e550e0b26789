/* Commands that read or steer a campaign. */
#include "common/base/file.h"
#include "controller/cli/commands.h"
#include "controller/cli/link.h"
#include "controller/cli/print.h"
#include "controller/input/sheet.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int lh_command_status(const lh_command *command, char **words) {
    lh_link link = {0};
    bool json = false;
    lh_options_parse(words, &command->help,
                     lh_link_options(&link, LH_READS_FOLDER, (lh_option[]){LH_JSON_OPTION(json), {0}}));
    return lh_link_show(&link, json_pack("{ss}", "op", "status"), json, lh_print_status);
}

/* Takes over the request, and prints one field of its reply. */
static void change(lh_link *link, json_t *request, const char *field, lh_text *out) {
    lh_request_add_key(request);
    json_auto_t *reply = lh_link_call(link, request);
    if (lh_field_text(reply, field))
        lh_text_printf(out, "%s\n", lh_field_text(reply, field));
    else if (reply)
        lh_text_printf(out, "%.0f\n", lh_field_number(reply, field, 0));
}

int lh_command_control(const lh_command *command, char **words) {
    bool reloads = strcmp(command->name, "reload") == 0;
    lh_link link = {0};
    lh_text out = {0};
    lh_options_parse(words, &command->help,
                     lh_link_options(&link, reloads ? LH_NO_FOLDER : LH_CHANGES_FOLDER, NULL));
    change(&link, json_pack("{ss}", "op", command->name), "state", &out);
    return lh_link_finish(&link, &out, NULL);
}

int lh_command_mark(const lh_command *command, char **words) {
    lh_link link = {0};
    lh_text out = {0};
    bool undo = false;
    const lh_option options[] = {{"undo", NULL, "take them back into the model", .flag = &undo}, {0}};
    size_t count = lh_options_parse(
        words, &command->help,
        lh_link_options(&link, LH_CHANGES_FOLDER, strcmp(command->name, "exclude") == 0 ? options : NULL));
    double *ids = lh_alloc(count, sizeof *ids);
    for (size_t i = 0; i < count; i++)
        if (!lh_number_parse(words[i], &ids[i]))
            lh_link_fail(&link, "'%s' is not the id of an experiment", words[i]);
    for (size_t i = 0; i < count; i++)
        change(&link, json_pack("{ss sf sb}", "op", command->name, "experiment", ids[i], "undo", undo),
               "state", &out);
    free(ids);
    return lh_link_finish(&link, &out, NULL);
}

const char *lh_word_split(char *word, lh_fault *fault) {
    const char *value = lh_utf8_prefix(word, strlen(word)) == strlen(word) ? lh_assignment_split(word) : NULL;
    if (!value)
        lh_fail(fault, "'%s' is not NAME=VALUE", word);
    return value;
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
    lh_options_parse(words, &command->help, lh_link_options(&link, LH_CHANGES_FOLDER, NULL));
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
    const char *last_task = NULL;
    size_t count;
    lh_import_source *source = lh_sources_gather(words, &count);
    lh_options_parse(
        words, &command->help,
        lh_link_options(
            &link, LH_CHANGES_FOLDER,
            (lh_option[]){LH_AS_OPTION(last_task), LH_SHEET_OPTION(link), LH_SKIP_OPTION(skip), {0}}));
    source->path = words[0];
    lh_link_import(&link, source, skip);
    free(source);
    return lh_link_finish(&link, &(lh_text){0}, NULL);
}

int lh_command_export(const lh_command *command, char **words) {
    lh_link link = {0};
    lh_text out = {0};
    lh_options_parse(words, &command->help, lh_link_options(&link, LH_READS_FOLDER, NULL));
    json_auto_t *experiments = lh_link_experiments(&link);
    const lh_config *config = lh_link_config(&link);
    json_auto_t *status =
        config && lh_config_has_front(config) ? lh_link_call(&link, json_pack("{ss}", "op", "status")) : NULL;
    if (config && !link.status &&
        !lh_sheet_write(config, experiments, json_object_get(status, "observed_front"), words[0], &out,
                        &link.fault))
        link.status = LH_EXIT_FAILED;
    return lh_link_finish(&link, &out, words[0]);
}

/* A file that labhelm.Planner keeps beside the journal, if it is there. */
static bool copy_python_file(const char *name, const char *state, const char *folder, lh_fault *fault) {
    enum { LIMIT_MIB = 256 };
    char *from = lh_format("%s/%s", state, name), *to = lh_format("%s/%s", folder, name);
    lh_text content = {0};
    bool copied = access(from, F_OK) != 0 || (lh_file_read(from, LIMIT_MIB, &content, fault) &&
                                              lh_file_write(to, content.bytes, content.size, 0644, fault));
    free(content.bytes);
    free(from);
    free(to);
    return copied;
}

int lh_command_backup(const lh_command *command, char **words) {
    const char *state = NULL;
    size_t count = lh_options_parse(
        words, &command->help, (lh_option[]){{"state", "DIR", "the campaign to copy", .text = &state}, {0}});
    lh_fault fault;
    lh_fail(&fault, "name the state folder and the copy: %s", command->help.usage);
    bool names_both = count == (state ? 1 : 2);
    const char *source = state ? state : words[0];
    lh_journal *journal = names_both ? lh_journal_open(source, false, &fault) : NULL;
    if (!journal)
        return lh_complain(&fault, LH_EXIT_USAGE);
    bool copied = lh_journal_backup(journal, words[count - 1], &fault) &&
                  copy_python_file("python-types.json", source, words[count - 1], &fault) &&
                  copy_python_file("python-open.json", source, words[count - 1], &fault);
    lh_journal_close(journal);
    return copied ? 0 : lh_complain(&fault, LH_EXIT_FAILED);
}
