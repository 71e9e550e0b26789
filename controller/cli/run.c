/* run, serve and check. */
#include "controller/cli/commands.h"
#include "controller/cli/print.h"
#include "controller/server/server.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

typedef struct {
    bool terminal;
    uint64_t shown; /* a digest of the last line */
} progress;

/* A terminal gets one line that is rewritten; a log gets a line for each change. */
static void show_progress(void *context, const json_t *status) {
    progress *p = context;
    lh_text line = {0};
    struct winsize window;
    lh_print_progress(status, &line);
    uint64_t digest = lh_hash(LH_HASH_START, line.bytes, line.size);
    if (p->terminal) {
        size_t width =
            ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 1 ? window.ws_col - 1U : 79;
        (void)fprintf(stderr, "\r\033[K%.*s",
                      (int)lh_utf8_prefix(line.bytes, line.size < width ? line.size : width), line.bytes);
    } else if (digest != p->shown) {
        lh_log("%s", line.bytes);
    }
    p->shown = digest;
    free(line.bytes);
}

int lh_command_run(const lh_command *command, char **words) {
    progress shown = {.terminal = isatty(STDERR_FILENO)};
    lh_server_options o = {.stays = strcmp(command->name, "serve") == 0,
                           .grace = 30,
                           .on_status = show_progress,
                           .context = &shown};
    uint64_t seed;
    bool seeded = false;
    const lh_option options[] = {
        {"state", "DIR", "where the campaign is kept; default ./NAME.labhelm", .text = &o.state},
        {"control", "ENDPOINT", "where adapters and commands connect", .text = &o.control},
        {"status", "ENDPOINT", "where the status is published", .text = &o.status},
        {"web", "HOST:PORT|off", "where the dashboard is served", .text = &o.web},
        {"seed", "N", "in place of the file's", .whole = &seed, .given = &seeded},
        {"grace", "S", "seconds for an adapter to stop, unless it asks for more; default 30",
         .number = &o.grace, .high = 1e6},
        {"no-adapters", NULL, "do not start the adapters that the file lists", .flag = &o.no_adapters},
        {0}};
    lh_options_parse(words, &command->help, options);
    o.file = words[0];
    o.seed = seeded ? &seed : NULL;
    lh_fault fault;
    lh_server *server = lh_server_open(&o, &fault);
    if (!server)
        return lh_complain(&fault, LH_EXIT_USAGE);
    bool ran = lh_server_run(server, &fault);
    bool safe = ran && lh_server_left_safe(server, &fault);
    json_t *status = lh_campaign_status(lh_server_campaign(server));
    json_t *definition = json_incref(lh_campaign_ledger(lh_server_campaign(server))->definition);
    lh_server_close(server);
    (void)fputs(shown.terminal ? "\n" : "", stderr);
    lh_text result = {0};
    if (ran && !o.stays && lh_field_is(status, "state", "finished"))
        lh_print_findings(status, definition, &result);
    else if (ran)
        lh_log("stopped; the same command resumes the campaign");
    json_decref(status);
    json_decref(definition);
    int written = lh_emit(&result, NULL);
    return safe ? written : lh_complain(&fault, LH_EXIT_FAILED);
}

int lh_command_check(const lh_command *command, char **words) {
    lh_options_parse(words, &command->help, NULL);
    lh_fault fault;
    lh_config *config = lh_config_load(words[0], &fault);
    if (!config)
        return lh_complain(&fault, LH_EXIT_USAGE);
    lh_text description = {0};
    lh_config_describe(config, &description);
    lh_config_free(config);
    return lh_emit(&description, NULL);
}
