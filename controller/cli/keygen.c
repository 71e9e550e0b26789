#include "common/wire/keys.h"
#include "controller/cli/commands.h"

#include <string.h>

int lh_command_keygen(const lh_command *command, char **words) {
    lh_options_parse(words, &command->help, NULL);
    lh_text out = {0};
    lh_fault fault;
    int status = 0;
    for (; *words && !status; words++) {
        char *suffix = strrchr(*words, '.');
        if (suffix && strcmp(suffix, ".key") == 0)
            *suffix = '\0';
        lh_key_pair pair = lh_key_pair_new();
        if (lh_key_pair_write(&pair, *words, &fault))
            lh_text_printf(&out, "%s.key is secret; %s.pub may be shared\n", *words, *words);
        else
            status = lh_complain(&fault, LH_EXIT_USAGE);
    }
    int written = lh_emit(&out, NULL);
    return status ? status : written;
}
