/* suggest and recommend. */
#include "controller/campaign/ledger/tasks.h"
#include "controller/cli/commands.h"
#include "controller/cli/link.h"
#include "controller/cli/print.h"
#include "controller/input/sheet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define FIX_OPTION(variable)                                                                                 \
    {                                                                                                        \
        "fix", "NAME=VALUE", "hold a parameter, or give a context, for this call; repeatable",               \
            .text = &(variable)                                                                              \
    }

/* What --fix says. */
typedef struct {
    char **words;
    size_t count;
    const char *last; /* the option parser keeps only this one */
    json_t *context;  /* {context parameter: value}, or NULL */
} fixes;

static void clear_fixes(fixes *f) {
    free((void *)f->words);
    json_decref(f->context);
}

/* Sorts the words into the context, and amendments for the config. */
static bool read_fixes(fixes *f, const lh_config *config, json_t *amendments, lh_fault *fault) {
    for (size_t i = 0; i < f->count; i++) {
        const char *name = f->words[i], *text = lh_word_split(f->words[i], fault);
        if (!text)
            return false;
        int j = lh_config_parameter(config, name);
        if (j < 0)
            return lh_fail(fault, "the campaign has no parameter '%.80s'; the nearest is '%s'", name,
                           lh_nearest_among(name, config->names, config->spec->parameter_count));
        if (json_object_get(f->context, name) || json_object_get(amendments, name))
            return lh_fail(fault, "'%s' is given twice", name);
        if (config->parameters[j].context) {
            f->context = f->context ? f->context : json_object();
            json_object_set_new(f->context, name, lh_word_setting(config, name, text));
        } else {
            json_object_set_new(amendments, name, json_pack("{ss}", "fixed", text));
        }
    }
    double point[LH_MAX_PARAMETERS];
    return lh_config_context(config, f->context, point, fault);
}

static bool open_file(lh_link *link, const char *file, const uint64_t *seed, fixes *f) {
    lh_config *config = lh_config_load(file, &link->fault);
    json_auto_t *amendments = json_object();
    if (config && !(read_fixes(f, config, amendments, &link->fault) &&
                    (!json_object_size(amendments) ||
                     lh_config_amend(config, json_incref(amendments), &link->fault)))) {
        lh_fail(&link->fault, "--fix: %s", link->fault.message);
        lh_config_free(config);
        config = NULL;
    }
    return lh_link_open_config(link, config, seed);
}

/* A stored campaign takes a context, but its problem is as its file says. */
static void read_context(lh_link *link, fixes *f) {
    const lh_config *config = lh_link_config(link);
    json_auto_t *amendments = json_object();
    if (config && !read_fixes(f, config, amendments, &link->fault))
        lh_link_fail(link, "--fix: %s", link->fault.message);
    else if (json_object_size(amendments))
        lh_link_fail(link,
                     "--fix: '%s' is no context: give it fixed in the campaign file and reload, or "
                     "export the campaign and use recommend CONFIG --data SHEET",
                     json_object_iter_key(json_object_iter(amendments)));
}

static json_t *recommend_request(const fixes *f) {
    return json_pack("{ss si sO*}", "op", "recommend", "wait", 600, "context", f->context);
}

int lh_command_recommend(const lh_command *command, char **words) {
    lh_link link = {0};
    const char *data = NULL, *last_task = NULL;
    size_t source_count;
    lh_import_source *sources = lh_sources_gather(words, &source_count);
    bool json = false, skip = false;
    fixes f = {0};
    f.words = lh_option_values(words, "--fix", &f.count);
    const lh_option options[] = {FIX_OPTION(f.last),
                                 LH_DATA_OPTION(data),
                                 LH_AS_OPTION(last_task),
                                 LH_SHEET_OPTION(link),
                                 LH_SKIP_OPTION(skip),
                                 LH_JSON_OPTION(json),
                                 {0}};
    lh_options_parse(words, &command->help, lh_link_options(&link, LH_READS_FOLDER, options));
    if ((words[0] && !data) || (data && !words[0])) {
        lh_link_fail(&link, "give both a campaign file and --data SHEET, or neither to ask a controller");
    } else if ((!data || open_file(&link, words[0], NULL, &f)) &&
               lh_link_import_all(&link, sources, source_count, skip) && !data && f.count) {
        read_context(&link, &f);
    }
    free(sources);
    json_t *request = recommend_request(&f);
    clear_fixes(&f);
    return lh_link_show(&link, request, json, lh_print_findings);
}

static void explain_shortfall(const lh_config *config, size_t found, size_t count, double spent) {
    if (isfinite(config->cost_budget))
        lh_log(
            "only %zu of the %zu fit the space and the cost_budget of %g, of which the sheet's rows cost %g",
            found, count, config->cost_budget, spent);
    else
        lh_log("only %zu of the %zu are left: the space is exhausted", found, count);
}

static void suggest(lh_link *link, size_t count, const fixes *f, const char *path, const char *sheet,
                    lh_text *out) {
    const lh_ledger *ledger = lh_campaign_ledger(link->campaign);
    const lh_config *config = ledger->config;
    /* The assessment's own alert says whether more runs are needed. */
    if (config->stop_within > 0)
        json_decref(lh_link_call(link, recommend_request(f)));
    lh_plan_job *job = lh_plan_job_new(ledger, count, NULL);
    double context[LH_MAX_PARAMETERS], spent = lh_sheets_cost(ledger);
    lh_config_context(config, f->context, context, &link->fault);
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (!isnan(context[j]))
            lh_data_set_context(job->base.data, j, context[j]);
    const double *previous = lh_sheets_previous(ledger);
    double allowance = lh_cost_left(config, spent);
    if (previous)
        lh_data_set_previous(job->base.data, previous);
    if (isfinite(allowance))
        lh_data_set_allowance(job->base.data, allowance);
    lh_job_run_alone(&job->base, ledger);
    if (lh_plan_source(job->plan) == LH_FROM_FALLBACK)
        lh_log("warning: the model cannot be fitted, so these only fill the space: look for an absurd value");
    if (lh_plan_count(job->plan) < count)
        explain_shortfall(config, lh_plan_count(job->plan), count, spent);
    if (lh_plan_count(job->plan) > 1 && lh_problem_uses_previous(config->problem))
        lh_log("run these in this order%s", previous ? ", after the sheet's last row" : "");
    json_auto_t *rows = lh_sheet_plan_rows(config, job->plan, previous, allowance);
    if (sheet && !lh_sheet_append(config, sheet, rows, &link->fault))
        lh_link_refuse(link);
    else if (!lh_sheet_write_plan(config, rows, path, out, &link->fault))
        link->status = LH_EXIT_FAILED;
    else if (sheet)
        lh_log("%s: %zu rows appended", sheet, json_array_size(rows));
    lh_job_free(&job->base);
}

/* NULL unless there is exactly one. */
static const char *own_sheet(const lh_import_source *sources, size_t count) {
    const char *sheet = NULL;
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        if (sources[i].path && !lh_source_is_foreign(&sources[i])) {
            sheet = sources[i].path;
            found++;
        }
    return found == 1 ? sheet : NULL;
}

int lh_command_suggest(const lh_command *command, char **words) {
    lh_link link = {0};
    const char *data = NULL, *output = NULL, *last_task = NULL;
    size_t source_count;
    lh_import_source *sources = lh_sources_gather(words, &source_count);
    uint64_t count = 1, seed;
    bool seeded = false, skip = false, append = false;
    fixes f = {0};
    f.words = lh_option_values(words, "--fix", &f.count);
    const lh_option options[] = {
        LH_DATA_OPTION(data),
        LH_AS_OPTION(last_task),
        LH_SHEET_OPTION(link),
        {"output", "FILE", "write them to this CSV or .xlsx file", .text = &output},
        {"append", NULL, "also add them to the CSV of --data, with empty outputs", .flag = &append},
        {"count", "Q", "how many; default 1", .whole = &count, .low = 1, .high = LH_MAX_BATCH},
        FIX_OPTION(f.last),
        {"seed", "N", "in place of the file's", .whole = &seed, .given = &seeded},
        LH_SKIP_OPTION(skip),
        {0}};
    lh_options_parse(words, &command->help, options);
    lh_text out = {0};
    for (size_t i = 0; i < source_count; i++)
        if (lh_same_file(sources[i].path, output))
            data = sources[i].path;
    const char *sheet = append ? own_sheet(sources, source_count) : NULL;
    if (append && !sheet) {
        lh_link_fail(&link, "--append needs exactly one --data SHEET of this campaign's own");
    } else if (lh_same_file(data, output)) {
        lh_link_fail(&link, "--output would overwrite the results in %s: name another file", data);
    } else if (open_file(&link, words[0], seeded ? &seed : NULL, &f) &&
               lh_link_import_all(&link, sources, source_count, skip)) {
        suggest(&link, count, &f, output, sheet, &out);
    }
    free(sources);
    clear_fixes(&f);
    return lh_link_finish(&link, &out, output);
}
