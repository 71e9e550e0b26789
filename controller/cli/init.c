/* init: a campaign file to start from. */
#include "controller/cli/init.h"
#include "controller/cli/commands.h"
#include "controller/input/sheet.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char example[] =
    "# What the planner may choose.\n"
    "parameters:\n"
    "  temperature: {range: [30, 120], unit: °C}\n"
    "  time: {range: [0.5, 10], step: 0.1, unit: min}  # the step is the rig's resolution\n"
    "  # loading: {range: [0.001, 1], scale: log}\n"
    "  # molarity: {values: [0.05, 0.1, 0.2]}\n"
    "  # solvent: {choices: [water, ethanol]}\n\n"
    "# What is measured. One to four outputs have a goal; any may have a min or a max.\n"
    "outputs:\n"
    "  yield: {goal: maximize, unit: \"%\"}  # or minimize, or {target: 520}\n"
    "  impurity: {max: 0.5, unit: \"%\"}  # add noise: 0.02 if you know its sd, or noise: 0 if it is "
    "exact\n\n"
    "# Rules that no experiment may break.\n"
    "# rules:\n"
    "#   - a + 8 * b <= 150\n";

static const char ending[] = "\n# Without a budget, the campaign runs until it is stopped.\n"
                             "budget: 40\n\n"
                             "# Programs that the controller starts, to run the experiments.\n"
                             "# adapters:\n"
                             "#   - run: [./my-adapter]\n";

typedef struct {
    const char *file, *data, *worksheet; /* each may be NULL */
} request;

/* The sheet's path as seen from the campaign file's folder. The caller frees it. */
static char *path_from_file(const request *r) {
    const char *slash = r->file ? strrchr(r->file, '/') : NULL;
    size_t folder = slash ? (size_t)(slash + 1 - r->file) : 0;
    if (!slash || strncmp(r->file, r->data, folder) == 0)
        return lh_strdup(r->data + folder);
    char *absolute = realpath(r->data, NULL);
    return absolute ? absolute : lh_strdup(r->data);
}

/* Reads the sheet with the new file, as `suggest` will, so that what needs mending is said now. */
static bool try_out(const request *r, const lh_text *text, lh_fault *fault) {
    size_t bad = 0;
    lh_config *config = lh_config_parse(r->file ? r->file : "campaign.yaml", text->bytes, text->size, fault);
    json_auto_t *rows = config ? lh_sheet_load(config, r->data, r->worksheet, &bad, fault) : NULL;
    if (rows && bad)
        lh_log("warning: %zu %s of %s must be mended, or passed over with --skip-bad-rows", bad,
               bad == 1 ? "row" : "rows", r->data);
    lh_config_free(config);
    return rows ||
           lh_fail(fault, "no file is written, since it would not read its sheet: %s", fault->message);
}

static bool put_draft(const request *r, lh_text *out, lh_fault *fault) {
    lh_table *table = lh_table_load_sheet(r->data, r->worksheet, NULL, 0, fault);
    if (!table)
        return false;
    lh_draft draft = lh_draft_of(table);
    bool guessed = lh_draft_assign_roles(&draft);
    if (guessed) {
        char *pool = path_from_file(r);
        lh_draft_shape_parameters(&draft);
        lh_draft_write(&draft, pool, r->worksheet, out);
        free(pool);
    }
    for (const lh_column *c = draft.columns; !guessed && c < draft.columns + draft.count; c++)
        if (c->use == LH_LEFT_OUT)
            lh_log("the column '%s' is left out: %s", c->heading, c->remark);
    lh_draft_clear(&draft);
    lh_table_free(table);
    return guessed ? try_out(r, out, fault)
                   : lh_fail(fault, "%s needs a column of settings that vary, and one of results", r->data);
}

static bool names_a_sheet(const char *path) {
    static const char *const suffixes[] = {".csv", ".tsv", NULL};
    return lh_is_workbook_name(path) || lh_word_index(suffixes, strrchr(path, '.')) >= 0;
}

int lh_command_init(const lh_command *command, char **words) {
    request r = {0};
    lh_options_parse(
        words, &command->help,
        (lh_option[]){{"data", "SHEET", "guess the campaign from this CSV or .xlsx", .text = &r.data},
                      {"sheet", "NAME", "the worksheet to read", .text = &r.worksheet},
                      {0}});
    for (; *words; words++)
        if (!r.data && names_a_sheet(*words))
            r.data = *words;
        else
            r.file = *words;
    lh_text out = {0};
    lh_fault fault;
    lh_text_put(&out, "# Try it with: labhelm check FILE\nname: my-campaign\n\n");
    lh_text_put(&out, r.data ? "" : example);
    bool exists = r.file && access(r.file, F_OK) == 0;
    if (exists)
        lh_fail(&fault, "%s already exists, and is left as it is", r.file);
    if (exists || (r.data && !put_draft(&r, &out, &fault))) {
        free(out.bytes);
        return lh_complain(&fault, LH_EXIT_USAGE);
    }
    lh_text_put(&out, ending);
    return lh_emit(&out, r.file);
}
