/* The commands of the labhelm program. Each gets the words after its name, and returns the exit status. */
#ifndef LH_COMMANDS_H
#define LH_COMMANDS_H

#include "common/base/options.h"
#include "controller/input/config.h"

typedef struct lh_command lh_command;
typedef int lh_command_main(const lh_command *command, char **words);

struct lh_command {
    const char *name, *summary;
    lh_command_main *run;
    lh_command_help help;
};

lh_command_main lh_command_run, lh_command_check, lh_command_init, lh_command_suggest, lh_command_recommend,
    lh_command_status, lh_command_watch, lh_command_control, lh_command_mark, lh_command_enqueue,
    lh_command_import, lh_command_export, lh_command_backup, lh_command_report, lh_command_keygen,
    lh_command_correct, lh_command_note, lh_command_next, lh_command_enter;

/* Cuts NAME=VALUE after the name, and returns the value; or NULL with a fault. A name has = as \=. */
const char *lh_word_split(char *word, lh_fault *fault);

/* A new reference to a typed setting, as a number if its parameter takes numbers. */
json_t *lh_word_setting(const lh_config *config, const char *name, const char *text);

/* Writes and frees a command's result: to stdout, or to the file `path` unless that is NULL. */
int lh_emit(lh_text *result, const char *path);

#endif
