#include "controller/server/server.h"

#include "common/base/service.h"
#include "controller/server/children.h"
#include "controller/server/transport.h"
#include "controller/server/worker.h"
#include "controller/store/store.h"
#include "controller/web/web.h"

#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

/* Requests that share one commit, at most. */
enum { REQUESTS_A_TURN = 512 };
/* Seconds for which a finished `run` stays, so that its adapters hear of the end. */
#define EXIT_GRACE 2.0
/* Seconds into a stop at which the log says what it is waiting for. */
#define SLOW_STOP 3.0

struct lh_server {
    const lh_server_options *options;
    char *state, *status;
    int signals, wakeup_fd;
    lh_transport *transport;
    lh_store *store;
    lh_campaign *campaign; /* the store's */
    lh_worker *workers[LH_LANES];
    lh_children *children;
    lh_web *web;
    lh_now now;
    double finished_at, watchdog_due;
    double explain_at; /* when to say what a stop is waiting for */
    bool stopping, broken;
    lh_fault fault; /* once broken */
};

static lh_now now(void) {
    return (lh_now){lh_monotonic(), lh_wall_clock()};
}

static void deliver(void *context, const lh_outgoing *outgoing) {
    lh_server *s = context;
    if (outgoing->topic && strcmp(outgoing->topic, "alert") == 0)
        lh_log("%s: %s", lh_field_text(outgoing->body, "level"), lh_field_text(outgoing->body, "message"));
    if (outgoing->topic && strcmp(outgoing->topic, "status") == 0 && s->options->on_status)
        s->options->on_status(s->options->context, outgoing->body);
    /* Only the server knows where it listens, and `watch` has to be told. */
    if (json_object_get(outgoing->body, "definition"))
        json_object_set_new(outgoing->body, "status", json_string(s->status));
    lh_transport_deliver(s->transport, s->campaign, outgoing);
}

static void break_down(lh_server *s, const char *why) {
    lh_fail(&s->fault, "%s", why);
    s->broken = true;
}

static void flush(lh_server *s) {
    s->broken = s->broken || !lh_store_flush(s->store, s->now, &s->fault);
}

static void start_workers(lh_server *s) {
    const lh_config *config = lh_campaign_ledger(s->campaign)->config;
    for (int lane = 0; lane < LH_LANES; lane++) {
        size_t threads = lane == LH_PLAN_LANE ? lh_config_threads(config) : 1;
        s->workers[lane] =
            lh_worker_new(config, lh_campaign_ledger(s->campaign)->seed, threads, s->wakeup_fd);
        if (!s->workers[lane])
            break_down(s, "cannot start a planning thread");
    }
}

static void stop_workers(lh_server *s) {
    for (int lane = 0; lane < LH_LANES; lane++) {
        lh_job *job = lh_worker_free(s->workers[lane]);
        s->workers[lane] = NULL;
        if (job) {
            job->status = LH_INTERRUPTED;
            lh_campaign_job_done(s->campaign, job, s->now);
        }
    }
}

static void configure_transport(lh_server *s) {
    size_t count;
    const lh_key_holder *children = lh_children_keys(s->children, &count);
    lh_transport_configure(s->transport, lh_campaign_ledger(s->campaign)->config, children, count);
}

static json_t *recall_descriptors(const void *context, const char *name) {
    const lh_server *s = context;
    if (s->campaign)
        return json_incref(lh_campaign_ledger(s->campaign)->descriptors);
    return lh_store_descriptors(s->options->state, name);
}

/* Sockets keep the key that they were bound with, and a file that seemed to change it would mislead. */
static lh_config *load_edited(const lh_server *s, lh_fault *fault) {
    const lh_config *old = lh_campaign_ledger(s->campaign)->config;
    lh_config *config = lh_config_resume(s->options->file, recall_descriptors, s, fault);
    if (!config ||
        (strcmp(config->keys.secret.text, old->keys.secret.text) == 0 && config->insecure == old->insecure))
        return config;
    lh_config_free(config);
    lh_fail(fault, "a change of the controller's own key, or of insecure, needs a restart");
    return NULL;
}

static bool reload(lh_server *s, lh_fault *fault) {
    lh_service_notify("RELOADING=1");
    lh_config *config = load_edited(s, fault);
    bool adopted = config != NULL;
    if (config) {
        lh_campaign_advance(s->campaign, s->now);
        flush(s);
        stop_workers(s);
        adopted = lh_store_redefine(s->store, config, s->now, fault);
        start_workers(s);
    }
    if (adopted) {
        configure_transport(s);
        lh_campaign_alert(s->campaign, "info", "reloaded",
                          "%s is reloaded; its endpoints and adapters apply from the next start",
                          s->options->file);
    } else {
        lh_campaign_alert(s->campaign, "warning", "reload_refused", "the campaign goes on as it was: %s",
                          fault->message);
    }
    lh_service_notify("READY=1");
    return adopted;
}

static void handle(lh_server *s, lh_ticket ticket, json_t *request) {
    lh_fault fault;
    if (lh_field_is(request, "op", "reload") && lh_campaign_would_run(s->campaign, request) &&
        !reload(s, &fault))
        lh_campaign_refuse(s->campaign, ticket, &fault);
    else
        lh_campaign_request(s->campaign, ticket, request, s->now);
}

static void begin_stopping(lh_server *s) {
    s->stopping = true;
    s->explain_at = s->now.steady + SLOW_STOP;
    lh_service_notify("STOPPING=1");
    lh_children_stop(s->children, s->now.steady);
}

/* A second signal does not hasten a stop. It only logs what the stop is waiting for. */
static void read_signals(lh_server *s) {
    struct signalfd_siginfo signal;
    lh_fault ignored;
    while (read(s->signals, &signal, sizeof signal) == sizeof signal)
        if (signal.ssi_signo == SIGHUP && !s->stopping)
            reload(s, &ignored);
        else if (signal.ssi_signo != SIGCHLD && s->stopping)
            s->explain_at = s->now.steady;
        else if (signal.ssi_signo != SIGCHLD)
            begin_stopping(s);
}

static int catch_signals(void) {
    sigset_t caught;
    sigemptyset(&caught);
    static const int numbers[] = {SIGTERM, SIGINT, SIGHUP, SIGCHLD};
    for (size_t i = 0; i < LH_COUNT(numbers); i++)
        sigaddset(&caught, numbers[i]);
    sigprocmask(SIG_BLOCK, &caught, NULL);
    /* A closed log or a file size limit must be an error, not an end. */
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
    return signalfd(-1, &caught, SFD_NONBLOCK | SFD_CLOEXEC);
}

/* A second campaign on one machine should not fail over a port that nobody asked for. */
static bool open_web(lh_server *s, const lh_config *config, lh_fault *fault) {
    const char *address = s->options->web ? s->options->web : config->web;
    if (strcmp(address, "off") == 0)
        return true;
    s->web = lh_web_open(address, s->state, lh_transport_context(s->transport), config->keyed, fault);
    if (s->web)
        return true;
    if (s->options->web || config->web_chosen)
        return false;
    lh_log("warning: %s", fault->message);
    return true;
}

/* Takes over the config. Whatever can be refused cheaply comes before the state folder is made. */
static bool open_parts(lh_server *s, lh_config *config, lh_fault *fault) {
    const lh_server_options *o = s->options;
    const char *control = o->control ? o->control : config->control,
               *status = o->status ? o->status : config->status;
    s->state = lh_store_folder(s->options->state, config->name);
    s->status = lh_endpoint_absolute(status);
    bool ready = lh_config_check_endpoint(config, control, fault) &&
                 lh_config_check_endpoint(config, status, fault) &&
                 lh_config_check_web(config, o->web ? o->web : config->web, fault);
    if (ready && !o->no_adapters) {
        s->children = lh_children_new(config, s->state, control, o->grace, fault);
        ready = s->children != NULL;
    }
    if (!ready) {
        lh_config_free(config);
        return false;
    }
    lh_store_options store_options = {s->state, o->seed, lh_entropy(), deliver, s};
    s->store = lh_store_open(config, &store_options, s->now, fault);
    s->transport = s->store ? lh_transport_open(config, control, status, fault) : NULL;
    if (!s->transport ||
        (config->keyed && s->children && !lh_children_give_keys(s->children, &config->keys.public, fault)) ||
        !open_web(s, config, fault))
        return false;
    s->campaign = lh_store_campaign(s->store);
    configure_transport(s);
    start_workers(s);
    const lh_ledger *ledger = lh_campaign_ledger(s->campaign);
    lh_log("campaign '%s' %s in %s; control %s, status %s", config->name,
           ledger->count ? "resumes" : "starts", s->state, control, status);
    return true;
}

lh_server *lh_server_open(const lh_server_options *options, lh_fault *fault) {
    lh_server *s = lh_alloc(1, sizeof *s);
    s->options = options;
    s->now = now();
    s->finished_at = INFINITY;
    s->explain_at = INFINITY;
    s->signals = catch_signals();
    s->wakeup_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    lh_config *config = lh_config_resume(options->file, recall_descriptors, s, fault);
    if (config && open_parts(s, config, fault))
        return s;
    lh_server_close(s);
    return NULL;
}

void lh_server_close(lh_server *s) {
    if (!s)
        return;
    lh_web_close(s->web);
    lh_children_free(s->children);
    stop_workers(s);
    lh_transport_close(s->transport);
    lh_store_close(s->store);
    close(s->signals);
    close(s->wakeup_fd);
    free(s->state);
    free(s->status);
    free(s);
}

/* One turn: everything that has come in, one commit, then the replies. Returns when the next is due. */
static double turn(lh_server *s) {
    eventfd_t wakeups;
    eventfd_read(s->wakeup_fd, &wakeups);
    s->now = now();
    read_signals(s);
    for (int lane = 0; !s->broken && lane < LH_LANES; lane++) {
        lh_job *job = lh_worker_collect(s->workers[lane]);
        if (job)
            lh_campaign_job_done(s->campaign, job, s->now);
    }
    double due = lh_transport_service(s->transport, s->campaign);
    for (int i = 0; !s->broken && i < REQUESTS_A_TURN; i++) {
        lh_ticket ticket;
        json_t *request = lh_transport_receive(s->transport, s->campaign, &ticket);
        if (!request)
            break;
        handle(s, ticket, request);
        json_decref(request);
    }
    due = fmin(due, lh_children_supervise(s->children, s->campaign, s->now.steady));
    if (s->now.steady >= s->explain_at) {
        lh_children_log_waiting(s->children, s->now.steady);
        s->explain_at = INFINITY;
    }
    due = fmin(due, lh_campaign_advance(s->campaign, s->now));
    flush(s);
    for (int lane = 0; !s->broken && lane < LH_LANES; lane++) {
        lh_job *job = lh_campaign_next_job(s->campaign, (lh_lane)lane, s->now);
        if (job)
            lh_worker_give(s->workers[lane], job);
    }
    return fmin(due, lh_service_ping_watchdog(&s->watchdog_due));
}

static bool work_is_done(lh_server *s) {
    if (s->options->stays)
        return false;
    if (lh_children_all_failed(s->children))
        break_down(s, "none of the listed adapters can run: see their messages above");
    bool finished = lh_ledger_finished(lh_campaign_ledger(s->campaign));
    s->finished_at = finished ? fmin(s->finished_at, s->now.steady) : INFINITY;
    bool adapters_gone = lh_campaign_finish_announced(s->campaign) && !lh_children_running(s->children);
    return finished && lh_campaign_assessed(s->campaign) &&
           (adapters_gone || s->now.steady >= s->finished_at + EXIT_GRACE);
}

/* Stopping adapters are still served, so that their last results and alerts arrive. */
static bool over(lh_server *s) {
    if (!s->stopping && (work_is_done(s) || s->broken))
        begin_stopping(s);
    return s->broken || (s->stopping && !lh_children_running(s->children));
}

static void await_event(const lh_server *s, double due) {
    const int descriptors[] = {s->signals, s->wakeup_fd, lh_children_descriptor(s->children)};
    zmq_pollitem_t *items = NULL;
    size_t count = 0;
    for (size_t i = 0; i < LH_COUNT(descriptors); i++)
        *LH_PUSH(items, count) = (zmq_pollitem_t){NULL, descriptors[i], ZMQ_POLLIN, 0};
    lh_transport_poll_items(s->transport, &items, &count);
    zmq_poll(items, (int)count, lh_timeout_until(due));
    free(items);
}

bool lh_server_run(lh_server *s, lh_fault *fault) {
    lh_service_abort_on_watchdog();
    lh_service_notify("READY=1");
    double due = turn(s);
    while (!over(s)) {
        await_event(s, due);
        due = turn(s);
    }
    if (s->broken) {
        *fault = s->fault;
        return false;
    }
    /* Publish the final status, even within the least gap between two. */
    lh_campaign_announce(s->campaign);
    lh_campaign_advance(s->campaign, s->now);
    flush(s);
    return true;
}

bool lh_server_left_safe(const lh_server *s, lh_fault *fault) {
    const char *name = lh_children_unsafe(s->children);
    return !name || lh_fail(fault, "adapter %s did not end safely: check its rig", name);
}

lh_campaign *lh_server_campaign(const lh_server *s) {
    return s->campaign;
}
