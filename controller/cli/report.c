/* report: the dashboard as one file. */
#include "controller/cli/commands.h"
#include "controller/cli/link.h"
#include "controller/input/sheet.h"
#include "controller/web/web.h"

#include <stdlib.h>

/* A survey of a large model is slow, and by then the controller is known to be there. */
enum { SURVEY_SECONDS = 600 };

static void open_sheets(lh_link *link, const char *file, const lh_import_source *sources, size_t count,
                        const char *output) {
    bool overwrites = lh_same_file(file, output);
    for (size_t i = 0; i < count; i++)
        overwrites |= lh_same_file(sources[i].path, output);
    if (overwrites)
        lh_fail(&link->fault, "the report would overwrite %s: name another file", output);
    lh_link_open_config(link, overwrites ? NULL : lh_config_load(file, &link->fault), NULL);
}

int lh_command_report(const lh_command *command, char **words) {
    lh_link link = {0};
    lh_text out = {0}, csv = {0};
    const char *path = NULL;
    const char *data = NULL, *last_task = NULL;
    bool skip = false;
    size_t source_count;
    lh_import_source *sources = lh_sources_gather(words, &source_count);
    const lh_option options[] = {{"output", "FILE", "the same as FILE", .text = &path},
                                 LH_DATA_OPTION(data),
                                 LH_AS_OPTION(last_task),
                                 LH_SHEET_OPTION(link),
                                 LH_SKIP_OPTION(skip),
                                 {0}};
    size_t count = lh_options_parse(words, &command->help, lh_link_options(&link, LH_READS_FOLDER, options));
    if (count > (data ? 1 : 0))
        path = words[count - 1];
    bool mismatched = data ? count == 0 || link.state : count == 2;
    if (mismatched) {
        lh_link_fail(&link, "give both a campaign file and --data SHEET, or neither for a stored campaign");
    } else if (data) {
        open_sheets(&link, words[0], sources, source_count, path);
    }
    if (!link.status)
        lh_link_import_all(&link, sources, source_count, skip);
    free(sources);
    json_decref(lh_link_call(&link, json_pack("{ss si}", "op", "recommend", "wait", 600)));
    json_auto_t *stored = json_pack("{so}", "experiments", lh_link_experiments(&link));
    json_object_set_new(stored, "status", lh_link_call(&link, json_pack("{ss}", "op", "status")));
    json_object_set_new(stored, "definition", lh_link_call(&link, json_pack("{ss}", "op", "definition")));
    json_object_set_new(stored, "survey",
                        lh_link_call(&link, json_pack("{ss sb sb si}", "op", "survey", "importance", true,
                                                      "grid", true, "wait", SURVEY_SECONDS)));
    const lh_config *config = lh_link_config(&link);
    if (config) {
        lh_sheet_write(config, json_object_get(stored, "experiments"),
                       lh_field_in(stored, "status", "observed_front"), NULL, &csv, &link.fault);
        json_object_set_new(stored, "csv", json_string(csv.bytes));
        json_object_del(json_object_get(stored, "definition"), "status");
        link.status = lh_page_write(stored, &out, &link.fault) ? 0 : LH_EXIT_FAILED;
    }
    free(csv.bytes);
    return lh_link_finish(&link, &out, path);
}
