#include "controller/embed/embed.h"

#include "controller/input/sections.h"
#include "controller/input/sheet_order.h"
#include "controller/input/sheet_reader.h"
#include "controller/store/store.h"

#include <cblas.h>
#include <fenv.h>
#include <locale.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The steady clock does not follow real time, so that no lease in a state folder runs out. Every request
 * waits this many seconds, and the clock is advanced only to end such a wait. */
#define WAIT 1e-6
enum { IDLE_ROUNDS = 5 };
#define TABLE_NAME "the DataFrame"

struct lh_embed {
    lh_store *store;       /* NULL without a state folder */
    lh_campaign *campaign; /* the store's, or our own */
    lh_config *config;     /* the store's, or our own */
    char *folder;
    uint64_t seed;
    double steady;
    lh_ticket ticket;
    json_t *reply, *changed; /* of the call in hand */
    char *answer;
    pid_t process;                  /* the process in which the planners' threads run */
    pthread_mutex_t lock;           /* guards `planners` and `interrupted` */
    lh_planner *planners[LH_LANES]; /* made when first needed */
    bool interrupted;
};

/* The linker redirects lh_log here, since the host's stderr is not ours. lh_log takes no context, so the
 * lines go to a thread-local list. */
static _Thread_local json_t *log_lines; /* NOLINT(cppcoreguidelines-avoid-non-const-global-variables) */

LH_PRINTF(1) void lh_embedded_log(const char *format, ...) __asm__("__wrap_lh_log");

void lh_embedded_log(const char *format, ...) {
    char line[2048];
    LH_FORMAT_ARGUMENTS(line, format);
    json_array_append_new(log_lines, json_string(line));
}

static lh_now now(const lh_embed *e) {
    return (lh_now){e->steady, lh_wall_clock()};
}

static void deliver(void *context, const lh_outgoing *outgoing) {
    lh_embed *e = context;
    if (!outgoing->topic && outgoing->ticket == e->ticket && !e->reply)
        e->reply = json_incref(outgoing->body);
    else if (outgoing->topic && strcmp(outgoing->topic, "experiment") == 0)
        json_array_append(e->changed, outgoing->body);
    else if (outgoing->topic && strcmp(outgoing->topic, "alert") == 0)
        lh_log("%s: %s", lh_field_text(outgoing->body, "level"), lh_field_text(outgoing->body, "message"));
}

/* After a fork the planners' threads are gone, and freeing a planner would wait for them for ever. So a child
 * only forgets its planners. */
static void drop_planners(lh_embed *e) {
    pthread_mutex_lock(&e->lock);
    for (size_t lane = 0; lane < LH_LANES; lane++) {
        if (e->process == getpid())
            lh_planner_free(e->planners[lane]);
        e->planners[lane] = NULL;
    }
    e->process = getpid();
    pthread_mutex_unlock(&e->lock);
}

static void close_campaign(lh_embed *e) {
    drop_planners(e);
    if (e->store) {
        lh_store_close(e->store);
    } else {
        lh_campaign_free(e->campaign);
        lh_config_free(e->config);
    }
    e->store = NULL;
    e->campaign = NULL;
    e->config = NULL;
}

/* Does what is due, stores it and delivers it. False if the journal is lost, which closes the campaign. */
static bool settle(lh_embed *e, lh_fault *fault) {
    lh_campaign_advance(e->campaign, now(e));
    if (!e->store) {
        lh_outbox outbox = lh_campaign_collect(e->campaign);
        for (size_t i = 0; i < outbox.message_count; i++)
            deliver(e, &outbox.messages[i]);
        lh_outbox_clear(&outbox);
        return true;
    }
    /* After a failed commit the campaign pauses for a second of a clock that never advances here, so the
     * flush is dated earlier. */
    if (lh_store_flush(e->store, (lh_now){e->steady - 2, lh_wall_clock()}, fault))
        return true;
    close_campaign(e);
    return lh_fail_as(fault, "storage", "%s", fault->message);
}

static lh_planner *planner_of(lh_embed *e, lh_lane lane) {
    if (e->process != getpid())
        drop_planners(e);
    pthread_mutex_lock(&e->lock);
    if (!e->planners[lane]) {
        lh_method method = e->config->method;
        method.threads = lh_config_threads(e->config);
        e->planners[lane] =
            lh_planner_new(e->config->problem, &method, lh_campaign_ledger(e->campaign)->seed);
    }
    lh_planner_interrupt(e->planners[lane], e->interrupted);
    pthread_mutex_unlock(&e->lock);
    return e->planners[lane];
}

/* False if it was interrupted. */
static bool run_job(lh_embed *e, lh_job *job) {
    lh_job_run(job, planner_of(e, job->kind == LH_PLAN_JOB ? LH_PLAN_LANE : LH_QUERY_LANE));
    bool whole = job->status != LH_INTERRUPTED;
    lh_campaign_job_done(e->campaign, job, now(e));
    return whole;
}

/* A new reference to the reply, or NULL. */
static json_t *perform(lh_embed *e, json_t *request, lh_fault *fault) {
    bool plans = lh_field_is(request, "op", "take");
    json_object_update_new(request, json_pack("{si sf}", "v", LH_PROTOCOL_VERSION, "wait", WAIT));
    lh_campaign_request(e->campaign, ++e->ticket, request, now(e));
    bool sound = settle(e, fault);
    for (int idle = 0; sound && !e->reply && idle < IDLE_ROUNDS;) {
        lh_job *job = plans ? lh_campaign_next_job(e->campaign, LH_PLAN_LANE, now(e)) : NULL;
        job = job ? job : lh_campaign_next_job(e->campaign, LH_QUERY_LANE, now(e));
        idle = job ? 0 : idle + 1;
        if (job && !run_job(e, job))
            break;
        sound = settle(e, fault);
    }
    if (sound && !e->reply) {
        e->steady += 2 * WAIT;
        if (settle(e, fault) && !e->reply)
            lh_fail(fault, "only a controller can answer this");
    }
    json_t *reply = e->reply;
    e->reply = NULL;
    return reply;
}

static lh_campaign *empty_campaign(const lh_embed *e, const uint64_t *seed) {
    lh_ledger ledger;
    lh_ledger_init(&ledger, e->config);
    return lh_campaign_new(&ledger, seed, lh_entropy(), now(e));
}

static json_t *recall_descriptors(const void *folder, const char *name) {
    return folder ? lh_store_descriptors(folder, name) : NULL;
}

static json_t *quoted_labels(const lh_config *config) {
    static const char *const keys[] = {"choices", "retired"};
    const lh_yaml *parameters = lh_yaml_get(config->source, "parameters");
    json_t *all = json_object();
    for (size_t j = 0; !config->stored && j < parameters->count; j++) {
        json_t *labels = json_object();
        for (size_t k = 0; k < LH_COUNT(keys); k++) {
            const lh_yaml *list = lh_yaml_get(&parameters->items[j], keys[k]);
            for (size_t i = 0; list && i < list->count; i++)
                json_object_set_new(labels, list->items[i].text, json_boolean(list->items[i].quoted));
        }
        json_object_set_new(all, config->names[j], labels);
    }
    return all;
}

static void add_ids(json_t *ids, const char *reply_text) {
    json_auto_t *reply = json_loads(reply_text, 0, NULL);
    const json_t *runs = json_object_get(reply, "experiments");
    for (size_t i = 0; i < json_array_size(runs); i++)
        json_array_append(ids, json_object_get(json_array_get(runs, i), "id"));
}

/* The journal keeps the reply to each request that has a key, and so which runs a take was given. */
static json_t *taken_ids(const lh_ledger *ledger, const char *key_prefix) {
    json_t *ids = json_array(), *keys, *stored;
    const char *adapter, *key;
    json_object_foreach(ledger->keys, adapter, keys) {
        json_object_foreach(keys, key, stored) {
            if (key_prefix && strncmp(key, key_prefix, strlen(key_prefix)) == 0)
                add_ids(ids, strchr(json_string_value(stored), ' '));
        }
    }
    return ids;
}

static json_t *open_campaign(lh_embed *e, json_t *request, lh_fault *fault) {
    const char *file = lh_field_text(request, "file"), *text = lh_field_text(request, "text"),
               *state = lh_field_text(request, "state"), *digits = lh_field_text(request, "seed");
    if (!(file || state) || e->ticket) {
        lh_fail(fault, "open comes first and once, and needs a file or a state folder");
        return NULL;
    }
    free(e->folder);
    e->folder = lh_strdup(state);
    lh_config *config;
    if (!file)
        config = lh_store_last_config(e->folder, fault);
    else if (text)
        config = lh_config_parse(file, text, strlen(text), fault);
    else
        config = lh_config_resume(file, recall_descriptors, e->folder, fault);
    if (!config)
        return NULL;
    if (text)
        lh_config_warn(config);
    e->seed = digits ? strtoull(digits, NULL, 10) : config->seed;
    const uint64_t *seed = digits || config->has_seed ? &e->seed : NULL;
    if (e->folder) {
        lh_store_options options = {e->folder, seed, lh_entropy(), deliver, e};
        e->store = lh_store_open(config, &options, now(e), fault);
        if (!e->store)
            return NULL;
    }
    e->config = config;
    e->campaign = e->store ? lh_store_campaign(e->store) : empty_campaign(e, seed);
    json_object_set_new(request, "op", json_string("definition"));
    json_t *reply = perform(e, request, fault);
    if (reply && e->campaign) {
        const lh_ledger *ledger = lh_campaign_ledger(e->campaign);
        json_object_set_new(reply, "quoted", quoted_labels(config));
        json_object_set_new(reply, "taken", taken_ids(ledger, lh_field_text(request, "key_prefix")));
    }
    return reply;
}

static void mark(json_t *roles, size_t column, const char *holds, const char *name) {
    if (column != LH_NO_COLUMN)
        json_array_set_new(roles, column, json_pack("{ss ss*}", "holds", holds, "name", name));
}

static json_t *roles_of(const lh_sheet_reader *s, size_t count) {
    const lh_problem_spec *spec = s->config->spec;
    json_t *roles = json_array();
    for (size_t column = 0; column < count; column++)
        json_array_append_new(roles, json_null());
    for (size_t j = 0; j < spec->parameter_count; j++) {
        mark(roles, s->columns[j], "value", spec->parameters[j].name);
        mark(roles, s->actual[j], "actual", spec->parameters[j].name);
    }
    for (size_t o = 0; o < spec->output_count; o++) {
        mark(roles, s->values[o], "value", spec->outputs[o].name);
        mark(roles, s->sd[o], "sd", spec->outputs[o].name);
        mark(roles, s->readings[o], "readings", spec->outputs[o].name);
    }
    mark(roles, s->own[LH_COLUMN_ID], "experiment", NULL);
    mark(roles, s->own[LH_COLUMN_STATUS], "state", NULL);
    mark(roles, s->own[LH_COLUMN_CAUSE], "cause", NULL);
    mark(roles, s->own[LH_COLUMN_EXCLUDED], "excluded", NULL);
    mark(roles, s->own[LH_COLUMN_NOTE], "note", NULL);
    return roles;
}

static json_t *read_headings(const lh_config *config, const json_t *headings, lh_fault *fault) {
    size_t dims = config->spec->parameter_count, count = json_array_size(headings);
    lh_text line = {0};
    for (size_t column = 0; column < count; column++) {
        const char *heading = json_string_value(json_array_get(headings, column));
        lh_csv_text(&line, column, heading ? heading : "");
    }
    lh_text_put(&line, "\n");
    lh_table *table = lh_table_parse(TABLE_NAME, line.bytes, line.size, config->names,
                                     dims + config->spec->output_count, fault);
    free(line.bytes);
    /* No column is required here: a missing parameter is reported later, for the row. `view` is a shallow
     * copy. */
    lh_config view = *config;
    for (size_t j = 0; j < dims; j++)
        view.parameters[j].has_default = true;
    lh_sheet_reader reader = {.config = &view, .path = TABLE_NAME, .table = table, .remarks = json_array()};
    json_t *roles = table && lh_sheet_find_columns(&reader, fault) ? roles_of(&reader, count) : NULL;
    json_decref(reader.remarks);
    lh_table_free(table);
    return roles ? json_pack("{sb so}", "ok", true, "roles", roles) : NULL;
}

static json_t *read_dates(const lh_embed *e, const char *csv, lh_fault *fault) {
    lh_table *table =
        lh_table_parse(TABLE_NAME, csv, strlen(csv), (const char *const[]){"labhelm_row"}, 1, fault);
    json_t *reply =
        table ? json_pack("{sb so}", "ok", true, "rows", lh_sheet_order_alone(e->config, TABLE_NAME, table))
              : NULL;
    lh_table_free(table);
    return reply;
}

static json_t *rehearse(const lh_embed *e, const json_t *requests, lh_fault *fault) {
    lh_embed copy = {.config = e->config, .campaign = empty_campaign(e, NULL), .changed = e->changed};
    pthread_mutex_init(&copy.lock, NULL);
    json_t *reply = json_pack("{sb}", "ok", true);
    for (size_t i = 0; lh_field_flag(reply, "ok") && i < json_array_size(requests); i++) {
        json_decref(reply);
        reply = perform(&copy, json_array_get(requests, i), fault);
    }
    pthread_mutex_destroy(&copy.lock);
    lh_campaign_free(copy.campaign);
    /* The copy's alerts are dropped: the real requests will raise them again, with the right ids. */
    json_array_clear(log_lines);
    return reply;
}

static json_t *reply_to(lh_embed *e, const char *text, lh_fault *fault) {
    json_error_t error;
    json_t *request = json_loads(text, 0, &error), *reply = NULL;
    if (!json_is_object(request))
        lh_fail(fault, "the request cannot be read: %s", request ? "it is no map" : error.text);
    else if (lh_field_is(request, "op", "open"))
        reply = open_campaign(e, request, fault);
    else if (!e->campaign)
        lh_fail_as(fault, "storage", "the campaign is not open: open it again");
    else if (lh_field_is(request, "op", "rehearse"))
        reply = rehearse(e, json_object_get(request, "requests"), fault);
    else if (lh_field_is(request, "op", "dates") && lh_field_text(request, "csv"))
        reply = read_dates(e, lh_field_text(request, "csv"), fault);
    else if (lh_field_is(request, "op", "headings"))
        reply = read_headings(e->config, json_object_get(request, "headings"), fault);
    else
        reply = perform(e, request, fault);
    json_decref(request);
    return reply ? reply : lh_refusal(fault);
}

/* The host program's settings that differ from a controller's, kept during a call. Its NumPy may share our
 * OpenBLAS. */
typedef struct {
    locale_t locale, plain;
    fenv_t arithmetic;
    sigset_t blocked;
    int blas_threads;
} host_settings;

static host_settings leave_host(void) {
    host_settings host = {.plain = newlocale(LC_ALL_MASK, "C", NULL),
                          .blas_threads = openblas_get_num_threads()};
    host.locale = uselocale(host.plain);
    (void)fegetenv(&host.arithmetic);
    (void)fesetenv(FE_DFL_ENV);
    /* The planners' threads inherit this, and so never take a signal that is meant for the host. */
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &host.blocked);
    return host;
}

static void return_to_host(const host_settings *host) {
    if (host->blas_threads > openblas_get_num_threads())
        openblas_set_num_threads(host->blas_threads);
    pthread_sigmask(SIG_SETMASK, &host->blocked, NULL);
    (void)fesetenv(&host->arithmetic);
    uselocale(host->locale);
    if (host->plain)
        freelocale(host->plain);
}

const char *lh_embed_call(lh_embed *e, const char *request) {
    host_settings host = leave_host();
    lh_fault fault = {0};
    log_lines = json_array();
    e->changed = json_array();
    json_t *reply = reply_to(e, request, &fault);
    json_t *answer = json_pack("{so so so}", "reply", reply, "changed", e->changed, "log", log_lines);
    log_lines = NULL;
    e->changed = NULL;
    free(e->answer);
    e->answer = lh_json_text(answer);
    json_decref(answer);
    return_to_host(&host);
    return e->answer;
}

void lh_embed_interrupt(lh_embed *e, bool interrupted) {
    pthread_mutex_lock(&e->lock);
    e->interrupted = interrupted;
    for (size_t lane = 0; lane < LH_LANES; lane++)
        if (e->planners[lane])
            lh_planner_interrupt(e->planners[lane], interrupted);
    pthread_mutex_unlock(&e->lock);
}

lh_embed *lh_embed_new(void) {
    lh_embed *e = lh_alloc(1, sizeof *e);
    e->process = getpid();
    pthread_mutex_init(&e->lock, NULL);
    return e;
}

void lh_embed_free(lh_embed *e) {
    /* A forked child that closed the journal would tidy away what its parent still writes to. */
    if (!e || (e->store && e->process != getpid()))
        return;
    close_campaign(e);
    pthread_mutex_destroy(&e->lock);
    free(e->folder);
    free(e->answer);
    free(e);
}
