#include "controller/cli/link.h"

#include "controller/cli/commands.h"
#include "controller/input/sheet.h"

#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Seconds to wait for a first reply, and for later ones: a controller that has answered once is there, and
 * may be busy. */
#define FIRST_TIMEOUT 2.5
#define REPLY_TIMEOUT 60.0
enum { PAGE = 1000, IDLE_ROUNDS = 5 };

const lh_option *lh_link_options(lh_link *link, lh_folder_use use, const lh_option *more) {
    lh_option *o = lh_client_option_list(&link->remote, link->options);
    link->use = use;
    if (use == LH_CHANGES_FOLDER) {
        *o++ = (lh_option){"state", "DIR", "change this state folder, while no controller runs on it",
                           .text = &link->state};
        *o++ = (lh_option){"config", "FILE",
                           "with no controller: begin the campaign from this file, or apply its edits",
                           .text = &link->file};
    } else if (use == LH_READS_FOLDER) {
        *o++ = (lh_option){"state", "DIR", "read this state folder, with or without a controller",
                           .text = &link->state};
        *o++ = (lh_option){"config", "FILE",
                           "read the state folder under this file, and store none of its edits",
                           .text = &link->file};
    }
    *o = (lh_option){.more = more};
    return link->options;
}

static lh_now now(void) {
    return (lh_now){0, lh_wall_clock()};
}

bool lh_link_refuse(lh_link *link) {
    link->status = LH_EXIT_USAGE;
    return false;
}

bool lh_link_fail(lh_link *link, const char *format, ...) {
    LH_FORMAT_ARGUMENTS(link->fault.message, format);
    link->fault.code = NULL;
    return lh_link_refuse(link);
}

bool lh_link_open_config(lh_link *link, lh_config *config, const uint64_t *seed) {
    link->config = config;
    if (!config)
        return lh_link_refuse(link);
    if (link->file)
        return lh_link_fail(link, "--config is for a state folder, so it cannot go with --data");
    /* A random seed could not be stored, so the campaign's name gives one, and each call continues the same
     * initial design. */
    uint64_t own =
        config->has_seed ? config->seed : lh_hash(LH_HASH_START, config->name, strlen(config->name));
    lh_ledger ledger;
    lh_ledger_init(&ledger, config);
    link->campaign = lh_campaign_new(&ledger, seed ? seed : &own, 0, now());
    return true;
}

static json_t *exchange(lh_link *link, const json_t *request, double timeout) {
    json_t *reply = lh_client_call(link->client, request, timeout, &link->fault);
    if (!reply)
        link->status =
            link->fault.code && strcmp(link->fault.code, "storage") != 0 ? LH_EXIT_USAGE : LH_EXIT_FAILED;
    return reply;
}

/* Locks the state folder against controllers until the command ends. It never starts a campaign in an empty
 * folder. */
static bool claim_folder(lh_link *link) {
    lh_journal *stored = lh_journal_open(link->state, false, &link->fault);
    lh_journal_close(stored);
    if (!stored && strstr(link->fault.message, "no campaign"))
        lh_fail(&link->fault, "%s. To begin one there, add --config FILE", link->fault.message);
    link->journal = stored ? lh_journal_open(link->state, true, &link->fault) : NULL;
    if (stored && !link->journal && strstr(link->fault.message, "in use"))
        lh_fail(&link->fault, "a controller is running on %s: give its endpoint with --control instead",
                link->state);
    return link->journal && lh_journal_replay(link->journal, NULL, NULL, &link->fault);
}

static bool open_folder(lh_link *link) {
    if (link->use == LH_CHANGES_FOLDER && !claim_folder(link))
        return lh_link_refuse(link);
    link->store = lh_store_view(link->state, now(), &link->fault);
    link->campaign = link->store ? lh_store_campaign(link->store) : NULL;
    return link->store || lh_link_refuse(link);
}

static json_t *recall_descriptors(const void *context, const char *name) {
    const lh_link *link = context;
    return lh_store_descriptors(link->state, name);
}

static void log_alert(void *context, const lh_outgoing *outgoing) {
    (void)context;
    if (outgoing->topic && strcmp(outgoing->topic, "alert") == 0)
        lh_log("%s: %s", lh_field_text(outgoing->body, "level"), lh_field_text(outgoing->body, "message"));
}

/* Begins or resumes the campaign as a controller would, though only in memory for a command that reads. */
static bool open_folder_under_file(lh_link *link) {
    if (link->remote.endpoint)
        return lh_link_fail(link, "--config is for when no controller runs, so it cannot go with --control");
    lh_config *config = lh_config_resume(link->file, recall_descriptors, link, &link->fault);
    if (!config)
        return lh_link_refuse(link);
    if (!link->state) {
        link->usual_state = lh_store_folder(NULL, config->name);
        link->state = link->usual_state;
    }
    lh_store_options options = {link->state, NULL, lh_entropy(), log_alert, NULL};
    link->store = link->use == LH_READS_FOLDER ? lh_store_preview(config, link->state, now(), &link->fault)
                                               : lh_store_open(config, &options, now(), &link->fault);
    link->campaign = link->store ? lh_store_campaign(link->store) : NULL;
    return link->store || lh_link_refuse(link);
}

static bool open_link(lh_link *link) {
    if (link->status || link->client || link->campaign)
        return !link->status;
    if (link->file)
        return open_folder_under_file(link);
    if (link->state && !link->remote.endpoint)
        return open_folder(link);
    link->client = lh_client_new(&link->remote, &link->fault);
    if (!link->client)
        return lh_link_refuse(link);
    json_t *probe = json_pack("{ss si}", "op", "experiments", "limit", 0);
    json_decref(exchange(link, probe, FIRST_TIMEOUT));
    json_decref(probe);
    if (link->status != LH_EXIT_FAILED)
        return !link->status;
    if (!link->state && strstr(link->fault.message, "handshake"))
        return false;
    if (!link->state)
        return lh_fail(&link->fault, "%s: is it running? Give its endpoint with --control",
                       link->fault.message);
    lh_client_free(link->client);
    link->client = NULL;
    link->status = 0;
    return open_folder(link);
}

static void run_job(lh_campaign *campaign, lh_job *job) {
    lh_job_run_alone(job, lh_campaign_ledger(campaign));
    lh_campaign_job_done(campaign, job, now());
}

/* For a campaign that was stored without its candidates: refuses the operations that would choose outside
 * them. */
static bool check_pool(lh_link *link, const char *op) {
    static const char *const need_pool[] = {"take", "recommend", "survey", NULL};
    lh_fail(&link->fault,
            "%s was stored without the candidates among which it chooses, so nothing can be planned or "
            "recommended: add --config FILE. Its next start stores them",
            link->state);
    if (strcmp(op, "status") == 0)
        lh_log("warning: %s", link->fault.message);
    return lh_name_index(need_pool, op) < 0 || lh_link_refuse(link);
}

static json_t *call_locally(lh_link *link, json_t *request) {
    json_t *reply = NULL;
    bool whole = !lh_config_lacks_pool(lh_campaign_ledger(link->campaign)->config);
    if (!whole && !check_pool(link, lh_field_text(request, "op")))
        return NULL;
    lh_job *job = whole && lh_field_is(request, "op", "status")
                      ? lh_campaign_next_job(link->campaign, LH_QUERY_LANE, now())
                      : NULL;
    if (job) {
        run_job(link->campaign, job);
        lh_campaign_advance(link->campaign, now());
    }
    json_object_set_new(request, "v", json_integer(LH_PROTOCOL_VERSION));
    lh_campaign_request(link->campaign, 1, request, now());
    if (lh_field_is(request, "op", "take"))
        lh_campaign_advance(link->campaign, now());
    lh_journal *journal =
        link->file && link->use == LH_CHANGES_FOLDER ? lh_store_journal(link->store) : link->journal;
    /* The steady clock never advances here, so no adapter's lease runs out. Nor does a request's wait, so
     * give up after a few rounds with no job. */
    for (int idle = 0; idle < IDLE_ROUNDS; idle = job ? 0 : idle + 1) {
        lh_outbox outbox = lh_campaign_collect(link->campaign);
        for (size_t i = 0; i < outbox.message_count; i++) {
            const lh_outgoing *outgoing = &outbox.messages[i];
            if (!outgoing->topic)
                reply = json_incref(outgoing->body);
            log_alert(NULL, outgoing);
        }
        bool stored = !journal || !json_array_size(outbox.records) ||
                      lh_journal_append(journal, outbox.records, &link->fault);
        lh_outbox_clear(&outbox);
        if (!stored) {
            json_decref(reply);
            link->status = LH_EXIT_FAILED;
            return NULL;
        }
        if (reply)
            break;
        job = lh_campaign_next_job(link->campaign, LH_PLAN_LANE, now());
        job = job ? job : lh_campaign_next_job(link->campaign, LH_QUERY_LANE, now());
        if (job)
            run_job(link->campaign, job);
        lh_campaign_advance(link->campaign, now());
    }
    if (reply)
        reply = lh_reply_unless_refused(reply, &link->fault);
    else
        lh_fail(&link->fault, "the stored campaign has no answer to this: start its controller");
    if (!reply)
        lh_link_refuse(link);
    return reply;
}

json_t *lh_link_call(lh_link *link, json_t *request) {
    json_t *reply = NULL;
    double planning = lh_field_is(request, "op", "take") ? lh_field_number(request, "wait", 0) : 0;
    if (open_link(link))
        reply =
            link->client ? exchange(link, request, REPLY_TIMEOUT + planning) : call_locally(link, request);
    json_decref(request);
    json_object_del(reply, "id");
    json_object_del(reply, "ok");
    return reply;
}

const lh_config *lh_link_config(lh_link *link) {
    json_auto_t *reply = link->config ? NULL : lh_link_call(link, json_pack("{ss}", "op", "definition"));
    if (reply)
        link->config = lh_config_of_reply(reply, &link->fault);
    if (reply && !link->config)
        lh_link_refuse(link);
    return link->status ? NULL : link->config;
}

json_t *lh_link_experiments(lh_link *link) {
    json_t *all = json_array();
    for (size_t before = SIZE_MAX; json_array_size(all) != before;) {
        before = json_array_size(all);
        json_auto_t *page = lh_link_call(
            link, json_pack("{ss sI si}", "op", "experiments", "after", (json_int_t)before, "limit", PAGE));
        json_array_extend(all, json_object_get(page, "experiments"));
    }
    return all;
}

void lh_request_add_user(json_t *request) {
    const struct passwd *user = getpwuid(getuid());
    json_object_update_new(request, json_pack("{so*}", "by", user ? json_string(user->pw_name) : NULL));
}

/* Sends the rows in parts that each fit a frame, and returns the last reply. */
static json_t *upload(lh_link *link, const json_t *rows, const lh_import_source *source) {
    char *file = lh_source_name(source);
    json_t *name = json_sprintf("%016llx", (unsigned long long)lh_entropy()), *reply = NULL;
    size_t next = 0, count = json_array_size(rows);
    do {
        json_t *request = json_pack("{ss sO sI}", "op", "import", "upload", name, "offset", (json_int_t)next);
        json_object_set_new(request, "rows", lh_sheet_next_part(rows, &next));
        lh_request_add_user(request);
        json_object_set_new(request, "source", json_string(file));
        if (lh_source_is_foreign(source))
            json_object_set(request, "foreign", json_true());
        json_object_set(request, "more", json_boolean(next < count));
        /* The client resends a request whose reply is slow. With a key, the repeat gets the first reply,
         * which says what changed. */
        if (link->client && next == count)
            lh_request_add_key(request);
        json_decref(reply);
        reply = lh_link_call(link, request);
    } while (reply && next < count);
    json_decref(name);
    free(file);
    return reply;
}

static void log_import(const char *path, const json_t *reply, size_t skipped) {
    size_t i;
    json_t *remark;
    lh_text edits = {0};
    json_array_foreach(json_object_get(reply, "changes"), i, remark) {
        lh_log("%s: %s", path, json_string_value(remark));
    }
    json_array_foreach(json_object_get(reply, "warnings"), i, remark) {
        lh_log("warning: %s: %s", path, json_string_value(remark));
    }
    static const char *const kinds[] = {"corrected", "excluded", "restored", "noted"};
    for (size_t k = 0; k < LH_COUNT(kinds); k++)
        if (lh_field_number(reply, kinds[k], 0) > 0)
            lh_text_printf(&edits, ", %.0f %s", lh_field_number(reply, kinds[k], 0), kinds[k]);
    lh_log("%s: %.0f rows added, %.0f completed, %.0f already known, %zu skipped%s", path,
           lh_field_number(reply, "added", 0), lh_field_number(reply, "updated", 0),
           lh_field_number(reply, "known", 0), skipped, edits.size ? edits.bytes : "");
    free(edits.bytes);
}

bool lh_link_import(lh_link *link, const lh_import_source *source, bool skip_bad) {
    const char *path = source->path;
    if (lh_same_file(path, link->state))
        return lh_link_fail(link, "%s is this campaign's own state folder: name the earlier campaign's first",
                            path);
    const lh_config *config = lh_link_config(link);
    size_t bad = 0;
    json_auto_t *rows = config ? lh_source_rows(config, source, link->worksheet, &bad, &link->fault) : NULL,
                *reply = NULL;
    if (rows && bad && !skip_bad)
        lh_fail(&link->fault,
                "%s: %zu %s cannot be read, so none is used: mend the file, or give --skip-bad-rows", path,
                bad, bad == 1 ? "row" : "rows");
    else if (rows)
        reply = upload(link, rows, source);
    if (reply)
        log_import(path, reply, bad);
    else if (!link->status)
        lh_link_refuse(link);
    return !link->status;
}

bool lh_link_import_all(lh_link *link, const lh_import_source *sources, size_t count, bool skip_bad) {
    if (!sources->path && sources->task[0])
        return lh_link_fail(link, "--as is about a source of results: give --data SHEET before it");
    for (size_t i = 0; i < count; i++)
        if (sources[i].path && !lh_link_import(link, &sources[i], skip_bad))
            return false;
    return true;
}

int lh_link_finish(lh_link *link, lh_text *result, const char *path) {
    lh_client_free(link->client);
    if (link->store)
        lh_store_close(link->store);
    else
        lh_campaign_free(link->campaign);
    lh_journal_close(link->journal);
    lh_config_free(link->config);
    free(link->usual_state);
    /* What was done before a failure is still shown, but never in place of a file. */
    int written = lh_emit(result, link->status ? NULL : path);
    return link->status ? lh_complain(&link->fault, link->status) : written;
}

int lh_link_show(lh_link *link, json_t *request, bool json, lh_printer *print) {
    lh_text out = {0};
    json_auto_t *reply = lh_link_call(link, request),
                *defined = lh_link_call(link, json_pack("{ss}", "op", "definition"));
    if (defined && json) {
        lh_json_write(reply, &out);
        lh_text_put(&out, "\n");
    } else if (defined) {
        print(reply, json_object_get(defined, "definition"), &out);
    }
    return lh_link_finish(link, &out, NULL);
}
