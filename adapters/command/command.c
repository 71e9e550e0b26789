#include "adapters/command/command.h"

#include "common/base/file.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool check_word(const char *word, json_t *parameters, lh_fault *fault) {
    for (const char *open = strchr(word, '{'); open; open = strchr(open + 1, '{')) {
        size_t length = strcspn(open + 1, "{}");
        char *typed = lh_format("%.*s", (int)length, open + 1);
        lh_nearest nearest = {0};
        const char *name;
        json_t *unused;
        json_object_foreach(parameters, name, unused) {
            lh_nearest_offer(&nearest, typed, name);
        }
        /* Other braces belong to the command, as in awk '{print}'. */
        bool mistyped = open[1 + length] == '}' && length > 4 && nearest.name && nearest.distance <= 2 &&
                        !json_object_get(parameters, typed) && (open == word || open[-1] != '$');
        if (mistyped)
            lh_fail(fault, "the command has {%s}, but the parameter is called '%s'", typed, nearest.name);
        free(typed);
        if (mistyped)
            return false;
    }
    return true;
}

bool lh_task_command_prepare(lh_task_command *command, const json_t *campaign, lh_fault *fault) {
    command->campaign = campaign;
    for (char **word = command->words; *word; word++)
        if (!check_word(*word, json_object_get(campaign, "parameters"), fault))
            return false;
    /* A systemd unit can write only in its state directory. */
    const char *state = getenv("STATE_DIRECTORY");
    if (!command->work)
        command->work = state ? state : LH_DEFAULT_WORK;
    return lh_folder_make(command->work, fault);
}

char *lh_task_path(const lh_task *task, const char *name) {
    return lh_format("%s/%s", task->folder, name);
}

bool lh_task_open(lh_task *task, const lh_task_command *command, lh_run *run) {
    char *work = lh_path_absolute(command->work),
         *name = lh_format("%.40s", lh_field_text(command->campaign, "campaign"));
    for (char *c = name; *c; c++)
        *c = isalnum((unsigned char)*c) ? *c : '_';
    *task =
        (lh_task){command, run,
                  .folder = lh_format("%s/%s-%.8s/%zu", work, name, lh_run_campaign(run), lh_run_id(run))};
    char *path = lh_task_path(task, "experiment.json"), *order = lh_json_text(lh_run_order(run));
    char *line = lh_format("%s\n", order);
    lh_fault fault;
    bool ready = lh_folder_make(task->folder, &fault) &&
                 (lh_run_resumed(run) || lh_file_write(path, line, strlen(line), 0666, &fault));
    if (!ready)
        lh_run_fail(run, "equipment", "%s", fault.message);
    char *strings[] = {work, name, path, order, line};
    for (size_t i = 0; i < LH_COUNT(strings); i++)
        free(strings[i]);
    return ready;
}

void lh_task_close(lh_task *task) {
    free(task->folder);
    free(task->complaint);
}

/* One pass, so braces in a label stay as they are. */
static char *filled(const char *word, const lh_run *run, const json_t *more) {
    lh_text out = lh_text_new();
    while (*word) {
        size_t length = *word == '{' ? strcspn(word, "}") : 0;
        char *name = length && word[length] ? lh_format("%.*s", (int)length - 1, word + 1) : NULL;
        const json_t *value = name ? lh_field_in(lh_run_order(run), "parameters", name) : NULL;
        if (name && !value)
            value = json_object_get(more, name);
        if (name && !value && strcmp(name, "id") == 0)
            value = json_object_get(lh_run_order(run), "id");
        if (json_is_integer(value))
            lh_text_printf(&out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
        else if (value)
            lh_text_put(&out, json_is_string(value) ? json_string_value(value)
                                                    : lh_number_text(json_number_value(value)).text);
        else
            lh_text_add(&out, word, 1);
        word += value ? length + 1 : 1;
        free(name);
    }
    return out.bytes;
}

void lh_task_words(const lh_task *task, char ***words, size_t *count) {
    char **own = task->command->words;
    size_t script = 1;
    while (own[script] && own[script][0] == '-')
        script++;
    for (size_t i = 0; own[i]; i++) {
        /* The command runs in another folder, so its program and its script need their whole paths. */
        struct stat status;
        bool local = i == 0 ? strchr(own[0], '/') != NULL
                            : i == script && stat(own[i], &status) == 0 && S_ISREG(status.st_mode);
        char *word = filled(own[i], task->run, task->more);
        *LH_PUSH(*words, *count) = local ? lh_path_absolute(word) : lh_strdup(word);
        free(word);
    }
}
