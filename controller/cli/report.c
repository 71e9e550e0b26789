/* report: the dashboard as one file. */
#include "controller/cli/commands.h"
#include "controller/cli/link.h"
#include "controller/input/sheet.h"
#include "controller/web/page.h"

#include <stdlib.h>

int lh_command_report(const lh_command *command, char **words) {
    lh_link link = {0};
    lh_text out = {0}, csv = {0};
    const char *path = NULL;
    lh_options_parse(
        words, &command->help,
        lh_link_options(&link, LH_READS_FOLDER,
                        (lh_option[]){{"output", "FILE", "the same as FILE", .text = &path}, {0}}));
    json_decref(lh_link_call(&link, json_pack("{ss si}", "op", "recommend", "wait", 600)));
    json_t *stored = json_pack("{so}", "experiments", lh_link_experiments(&link));
    for (const char *const *op = (const char *const[]){"status", "definition", "survey", NULL}; *op; op++)
        json_object_set_new(stored, *op, lh_link_call(&link, json_pack("{ss}", "op", *op)));
    const lh_config *config = lh_link_config(&link);
    if (config) {
        lh_sheet_write(config, json_object_get(stored, "experiments"),
                       json_object_get(json_object_get(stored, "status"), "observed_front"), NULL, &csv,
                       &link.fault);
        json_object_set_new(stored, "csv", json_string(csv.bytes));
        json_object_del(json_object_get(stored, "definition"), "status");
        link.status = lh_page_write(stored, &out, &link.fault) ? 0 : LH_EXIT_FAILED;
    }
    json_decref(stored);
    free(csv.bytes);
    return lh_link_finish(&link, &out, words[0] ? words[0] : path);
}
