/* The adapter's threads: the first sends heartbeats, one waits for signals, one takes experiments, and each
 * run has its own. */
#include "adapters/sdk/display.h"
#include "adapters/sdk/run.h"
#include "common/base/file.h"
#include "common/base/service.h"
#include "common/base/spawn.h"
#include "common/base/thread.h"

#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* Seconds. The heartbeat also brings word of a cancellation, so it is quick whatever the lease. */
#define BEAT 0.5
#define FINAL_DRAIN 3.0
enum { MAX_TAKE = 384 };

typedef struct session session;

typedef struct {
    session *session;
    lh_run *run;
    pthread_t thread;
    bool over;
} slot;

struct session {
    lh_adapter *adapter;
    lh_home home;
    lh_client_options remote;
    lh_client *beat_client, *take_client;
    lh_spool *spool;
    json_t *campaign;
    json_t *runs; /* NULL if it runs everything */
    pid_t parent; /* the controller, if it started us */
    sigset_t signals;
    int ending;           /* readable once nothing more is to be taken */
    pthread_mutex_t lock; /* of all below */
    pthread_cond_t changed;
    slot **slots;
    size_t slot_count, busy;
    bool ended, signalled, retired, cut_off;
    bool working; /* between the callbacks `begin` and `end` */
    int status;
};

const lh_option *lh_adapter_options(lh_adapter *a, const lh_option *more) {
    lh_option *o = lh_client_option_list(&a->remote, a->options);
    *o++ = (lh_option){"name", "NAME", "how the controller knows this adapter", .text = &a->remote.adapter};
    *o++ = (lh_option){"spool", "DIR", "where unacknowledged results are kept", .text = &a->spool};
    *o++ = (lh_option){"leave-open", NULL, "another adapter reports the remaining outputs",
                       .flag = &a->leave_open};
    *o++ = (lh_option){"runs", "NAME=VALUE,...", "take only experiments with these values; may be repeated",
                       .texts = a->runs, .high = LH_MAX_RUNS};
    *o = (lh_option){.more = more};
    return a->options;
}

/* Cuts `text` up. False if a value is empty, or is not UTF-8. */
static bool add_values(json_t *list, char *text) {
    for (char *from = text, *to = text;; from++) {
        if (*from && *from != ',') {
            from += from[0] == '\\' && from[1] == ',';
            *to++ = *from;
            continue;
        }
        if (to == text || json_array_append_new(list, json_stringn(text, (size_t)(to - text))) != 0)
            return false;
        if (!*from)
            return true;
        to = text;
    }
}

static bool add_word(json_t *runs, const char *word) {
    char *name = lh_strdup(word), *values = lh_assignment_split(name);
    bool good = values && *name && add_values(lh_member(runs, name, json_array), values);
    free(name);
    return good;
}

/* A new reference to --runs as the protocol has it, {parameter: [value]}; or NULL with a fault. */
static json_t *capabilities_of(const lh_adapter *adapter, lh_fault *fault) {
    json_t *runs = json_object();
    for (const char *const *word = adapter->runs; *word; word++)
        if (!add_word(runs, *word)) {
            lh_fail(fault, "--runs needs NAME=VALUE[,VALUE...], not '%.200s'", *word);
            json_decref(runs);
            return NULL;
        }
    return runs;
}

static void end(session *c, int status) {
    pthread_mutex_lock(&c->lock);
    c->status = c->ended ? c->status : status;
    c->ended = true;
    pthread_cond_broadcast(&c->changed);
    pthread_mutex_unlock(&c->lock);
    eventfd_write(c->ending, 1);
}

static bool flag_of(session *c, const bool *flag) {
    pthread_mutex_lock(&c->lock);
    bool value = *flag;
    pthread_mutex_unlock(&c->lock);
    return value;
}

/* With the lock held. */
static void interrupt_all(session *c, lh_stop reason) {
    for (size_t i = 0; i < c->slot_count; i++)
        lh_run_interrupt(c->slots[i]->run, reason);
}

static void *await_signal(void *argument) {
    session *c = argument;
    int number;
    sigwait(&c->signals, &number);
    double first = lh_monotonic();
    lh_display_repeat_request(c->adapter);
    pthread_mutex_lock(&c->lock);
    c->signalled = true;
    interrupt_all(c, LH_STOP_SIGNAL);
    pthread_mutex_unlock(&c->lock);
    end(c, 0);
    /* A terminal and a controller both pass on one Ctrl-C, so two at once count as one. */
    while (!flag_of(c, &c->retired) && sigwait(&c->signals, &number) == 0)
        if (!flag_of(c, &c->retired) && lh_monotonic() > first + 0.5)
            lh_log("already stopping, which is not cut short; kill -KILL %d would leave the rig as it is",
                   getpid());
    return NULL;
}

static void *perform(void *argument) {
    slot *p = argument;
    lh_run_perform(p->run);
    pthread_mutex_lock(&p->session->lock);
    p->over = true;
    p->session->busy--;
    pthread_cond_broadcast(&p->session->changed);
    pthread_mutex_unlock(&p->session->lock);
    return NULL;
}

/* With the lock held. */
static void reap(session *c) {
    for (size_t i = c->slot_count; i-- > 0;) {
        slot *p = c->slots[i];
        if (!p->over)
            continue;
        pthread_join(p->thread, NULL);
        lh_run_free(p->run);
        free(p);
        lh_remove(c->slots, &c->slot_count, i, sizeof(slot *));
    }
}

/* Starts a thread for each order. After a signal the rest get no mark, so the next process starts them. */
static void launch(session *c, const char *uid, const json_t *orders) {
    for (size_t i = 0; c->adapter->expect && i < json_array_size(orders); i++)
        c->adapter->expect(c->adapter->context, (size_t)lh_field_number(json_array_get(orders, i), "id", 0),
                           lh_field_flag(json_array_get(orders, i), "resumed"));
    pthread_mutex_lock(&c->lock);
    for (size_t i = 0; i < json_array_size(orders); i++) {
        const json_t *order = json_array_get(orders, i);
        bool resumed = lh_field_flag(order, "resumed");
        while (!c->signalled && (c->cut_off || (!resumed && c->busy >= c->adapter->slots)))
            pthread_cond_wait(&c->changed, &c->lock);
        if (c->signalled)
            break;
        slot *p = lh_alloc(1, sizeof *p);
        p->session = c;
        p->run = lh_run_new(c->adapter, c->spool, c->home.folder, uid, order, resumed);
        c->slots = lh_grow(c->slots, c->slot_count, sizeof(slot *));
        c->slots[c->slot_count++] = p;
        c->busy++;
        p->thread = lh_thread_start(perform, p);
    }
    pthread_mutex_unlock(&c->lock);
}

/* Takes over the request, and asks until it is answered. NULL once the adapter is ending. A context that is
 * refused may soon be another, so that refusal is returned as a reply. */
static json_t *call_until_answered(session *c, json_t *request) {
    json_t *reply = NULL;
    lh_fault fault;
    while (!flag_of(c, &c->ended) && !(reply = lh_client_call(c->take_client, request, 10, &fault))) {
        if (fault.code && strcmp(fault.code, "bad_request") == 0 && json_object_get(request, "context")) {
            reply = lh_refusal(&fault);
            break;
        }
        if (fault.code && strcmp(fault.code, "storage") != 0) {
            lh_log("the controller refuses this adapter: %s", fault.message);
            end(c, LH_EXIT_USAGE);
        }
        lh_readable(c->ending, 0.2);
    }
    json_decref(request);
    return reply;
}

static bool drain(session *c) {
    while (!lh_spool_drain(c->spool, 0.2))
        if (flag_of(c, &c->ended))
            return false;
    return true;
}

/* The uid names a folder, so it is not taken on trust. */
static const char *uid_of(const json_t *reply) {
    const char *uid = lh_field_text(reply, "uid");
    return uid && strlen(uid) == 16 && strspn(uid, "0123456789abcdef") == 16 ? uid : "0000000000000000";
}

/* Returns the runs that earlier processes left, or NULL if the adapter is ending. Earlier results go first,
 * so that what is still held is really unfinished. */
static json_t *join(session *c) {
    lh_adapter *a = c->adapter;
    lh_fault fault;
    if (drain(c))
        c->campaign =
            call_until_answered(c, json_pack("{ss sb sO*}", "op", "hello", "fresh", true, "runs", c->runs));
    if (!c->campaign)
        return NULL;
    if (c->runs && !json_object_get(c->campaign, "runs")) {
        lh_log("this controller is too old for --runs, and would hand out any experiment");
        end(c, LH_EXIT_USAGE);
        return NULL;
    }
    while (a->ready && !a->ready(a->context, c->campaign))
        if (lh_readable(c->ending, a->poll_period))
            return NULL;
    if (!a->prepare || a->prepare(a->context, c->campaign, &fault))
        return lh_runs_left(c->home.folder, uid_of(c->campaign), json_object_get(c->campaign, "held"));
    lh_log("%s", fault.message);
    end(c, LH_EXIT_USAGE);
    return NULL;
}

static void resume(session *c, const json_t *left) {
    lh_fault ignored;
    launch(c, uid_of(c->campaign), left);
    /* Once the folder exists, a held run without a mark is taken as never started. So it must not exist
     * before their marks do. */
    char *folder = lh_format("%s/%s", c->home.folder, uid_of(c->campaign));
    if (!json_array_size(left))
        lh_folder_make(folder, &ignored);
    free(folder);
}

/* 0 once the adapter is ending. */
static size_t await_room(session *c) {
    size_t slots = c->adapter->slots, most_busy = lh_field_flag(c->campaign, "together") ? 0 : slots - 1;
    pthread_mutex_lock(&c->lock);
    while (!c->ended && (c->busy > most_busy || c->cut_off))
        pthread_cond_wait(&c->changed, &c->lock);
    pthread_mutex_unlock(&c->lock);
    /* The next plan should know what has just been measured. */
    if (!drain(c))
        return 0;
    pthread_mutex_lock(&c->lock);
    reap(c);
    size_t room = c->ended ? 0 : slots - c->busy;
    pthread_mutex_unlock(&c->lock);
    return room < MAX_TAKE ? room : MAX_TAKE;
}

/* NULL if the adapter observes nothing. */
static json_t *observe(const lh_adapter *adapter) {
    json_t *observed = adapter->observe ? json_object() : NULL;
    if (observed)
        adapter->observe(adapter->context, observed);
    return observed;
}

static void take_all(session *c) {
    json_t *observed = NULL;
    bool planning = false, refused = false;
    for (size_t room; (room = await_room(c));) {
        /* A slow plan would never catch up with a context that keeps moving. */
        if (!planning) {
            json_decref(observed);
            observed = observe(c->adapter);
        }
        json_t *request = json_pack("{ss sI si sO* sO*}", "op", "take", "count", (json_int_t)room, "wait", 10,
                                    "context", observed, "runs", c->runs);
        lh_request_add_key(request);
        json_auto_t *reply = call_until_answered(c, request);
        const char *refusal = lh_field_text(json_object_get(reply, "error"), "message");
        if (refusal && !refused)
            lh_adapter_alert(c->adapter, "warning", "context", "waiting for another context: %s", refusal);
        if (refusal)
            lh_readable(c->ending, 1);
        refused = refusal != NULL;
        planning = lh_field_is(reply, "reason", "planning");
        launch(c, uid_of(reply), json_object_get(reply, "experiments"));
        if (lh_field_is(reply, "reason", "finished"))
            end(c, 0);
    }
    json_decref(observed);
}

/* Calls `poll` for as long as any run lasts, since a run may be waiting for what it finds. */
static void *poll_all(void *argument) {
    session *c = argument;
    for (bool needed = true; needed;) {
        c->adapter->poll(c->adapter->context, c->spool);
        double due = lh_monotonic() + c->adapter->poll_period;
        pthread_mutex_lock(&c->lock);
        while ((needed = !c->ended || c->busy) && lh_condition_wait(&c->changed, &c->lock, due))
            continue;
        pthread_mutex_unlock(&c->lock);
    }
    return NULL;
}

static void work(session *c) {
    bool polls = c->adapter->poll && !c->adapter->poll_after_prepare;
    pthread_t poller = polls ? lh_thread_start(poll_all, c) : pthread_self();
    json_t *left = join(c);
    if (left && c->adapter->poll && !polls) {
        polls = true;
        poller = lh_thread_start(poll_all, c);
    }
    if (left && c->adapter->run) {
        resume(c, left);
        take_all(c);
    }
    json_decref(left);
    if (polls)
        pthread_join(poller, NULL);
    pthread_mutex_lock(&c->lock);
    while (c->busy || c->cut_off)
        pthread_cond_wait(&c->changed, &c->lock);
    reap(c);
    c->working = false;
    pthread_mutex_unlock(&c->lock);
}

static void *lead(void *argument) {
    session *c = argument;
    lh_adapter *a = c->adapter;
    if (a->begin)
        a->begin(a->context);
    lh_service_notify("READY=1");
    pthread_mutex_lock(&c->lock);
    c->working = true;
    pthread_mutex_unlock(&c->lock);
    work(c);
    bool safe = !a->end || a->end(a->context);
    lh_spool_drain(c->spool, FINAL_DRAIN);
    pthread_mutex_lock(&c->lock);
    c->status = safe || c->status ? c->status : LH_EXIT_FAILED;
    c->retired = true;
    pthread_cond_broadcast(&c->changed);
    pthread_mutex_unlock(&c->lock);
    return NULL;
}

static void apply_beat_reply(session *c, const json_t *reply) {
    const json_t *cancel = json_object_get(reply, "cancel");
    pthread_mutex_lock(&c->lock);
    for (size_t i = 0; i < json_array_size(cancel); i++)
        for (size_t p = 0; p < c->slot_count; p++)
            if ((double)lh_run_id(c->slots[p]->run) == json_number_value(json_array_get(cancel, i)))
                lh_run_interrupt(c->slots[p]->run, LH_STOP_CANCELLED);
    pthread_mutex_unlock(&c->lock);
    if (!c->adapter->run && lh_field_is(reply, "state", "finished"))
        end(c, 0);
}

/* Stops every run, because the controller is out of reach. False before the callback `begin` has returned,
 * and after the work has ended. */
static bool stand_down(session *c) {
    pthread_mutex_lock(&c->lock);
    if (!c->working) {
        pthread_mutex_unlock(&c->lock);
        return false;
    }
    lh_log("the controller has been out of reach for %g s: standing down", c->adapter->patience);
    c->cut_off = true;
    interrupt_all(c, LH_STOP_UNREACHABLE);
    while (c->busy)
        pthread_cond_wait(&c->changed, &c->lock);
    pthread_mutex_unlock(&c->lock);
    if (c->adapter->unreachable)
        c->adapter->unreachable(c->adapter->context);
    pthread_mutex_lock(&c->lock);
    c->cut_off = false;
    pthread_cond_broadcast(&c->changed);
    pthread_mutex_unlock(&c->lock);
    return true;
}

/* Nobody would ever end an adapter whose controller was killed. The next controller starts another, which
 * sends what is in the spool. */
static void leave_if_orphaned(session *c) {
    pthread_mutex_lock(&c->lock);
    bool idle = !c->busy;
    pthread_mutex_unlock(&c->lock);
    if (c->parent && getppid() != c->parent && idle)
        end(c, 0);
}

static void beat_all(session *c) {
    double heard = lh_monotonic(), period = BEAT, patience = c->adapter->patience, watchdog_due = 0;
    bool missed = false, stood_down = false;
    for (bool retired = false; !retired;) {
        lh_fault fault;
        double began = lh_monotonic();
        lh_service_ping_watchdog(&watchdog_due);
        lh_display_repeat_request(c->adapter);
        json_t *request = lh_display_beat(c->adapter);
        json_t *reply = lh_client_call(c->beat_client, request, patience > 0 ? fmin(1, patience) : 1, &fault);
        json_decref(request);
        if (reply && missed)
            lh_log("the controller answers");
        if (reply) {
            heard = lh_monotonic();
            missed = false;
            stood_down = false;
            period = fmin(BEAT, lh_field_number(reply, "lease", INFINITY) / 4);
            apply_beat_reply(c, reply);
        } else if (!missed && !flag_of(c, &c->ended)) {
            lh_log("%s; still trying", fault.message);
            missed = true;
        }
        if (!reply && patience > 0 && !stood_down && lh_monotonic() >= heard + patience)
            stood_down = stand_down(c);
        if (!reply && (patience <= 0 || stood_down))
            leave_if_orphaned(c);
        json_decref(reply);
        pthread_mutex_lock(&c->lock);
        while (!c->retired && lh_condition_wait(&c->changed, &c->lock, began + period))
            continue;
        retired = c->retired;
        pthread_mutex_unlock(&c->lock);
    }
}

static bool open_session(session *c, lh_fault *fault) {
    if (c->adapter->runs[0] && !c->adapter->run)
        return lh_fail(fault, "--runs is for an adapter that takes experiments, and this one only reports");
    c->runs = c->adapter->runs[0] ? capabilities_of(c->adapter, fault) : NULL;
    if (c->adapter->runs[0] && !c->runs)
        return false;
    if (!lh_home_claim(&c->home, c->adapter, fault))
        return false;
    c->remote = c->adapter->remote;
    c->remote.adapter = c->home.name;
    char *outbox = lh_format("%s/outbox", c->home.folder);
    c->beat_client = lh_client_new(&c->remote, fault);
    c->take_client = c->beat_client ? lh_client_new(&c->remote, fault) : NULL;
    c->spool = c->take_client ? lh_spool_open(outbox, &c->remote, fault) : NULL;
    free(outbox);
    return c->spool != NULL;
}

int lh_adapter_main(lh_adapter *adapter) {
    session c = {.adapter = adapter, .ending = eventfd(0, EFD_CLOEXEC), .lock = PTHREAD_MUTEX_INITIALIZER};
    const char *parent = getenv("LABHELM_PARENT");
    if (!adapter->slots)
        adapter->slots = 1;
    lh_condition_init(&c.changed);
    sigemptyset(&c.signals);
    sigaddset(&c.signals, SIGTERM);
    sigaddset(&c.signals, SIGINT);
    sigaddset(&c.signals, SIGQUIT);
    if (signal(SIGHUP, SIG_IGN) != SIG_IGN) /* which nohup asks for */
        sigaddset(&c.signals, SIGHUP);
    sigprocmask(SIG_BLOCK, &c.signals, NULL);
    (void)signal(SIGPIPE, SIG_IGN);
    if (parent) {
        /* This lock tells a controller that we are running. Our own children must not keep it. */
        fcntl(LH_KEPT_DESCRIPTOR, F_SETFD, FD_CLOEXEC);
        c.parent = strtol(parent, NULL, 10) == getppid() ? getppid() : 0;
    }
    lh_fault fault;
    if (open_session(&c, &fault)) {
        lh_client_set_alarm(c.take_client, c.ending);
        adapter->spool = c.home.folder;
        lh_display_attach(adapter, &c.home, c.spool);
        pthread_t listener = lh_thread_start(await_signal, &c), leader = lh_thread_start(lead, &c);
        beat_all(&c);
        pthread_join(leader, NULL);
        pthread_kill(listener, SIGINT);
        pthread_join(listener, NULL);
        lh_display_attach(adapter, &c.home, NULL);
    } else {
        lh_log("%s", fault.message);
        c.status = LH_EXIT_USAGE;
    }
    lh_spool_close(c.spool);
    lh_client_free(c.beat_client);
    lh_client_free(c.take_client);
    adapter->spool = NULL;
    lh_home_release(&c.home);
    json_decref(c.campaign);
    json_decref(c.runs);
    close(c.ending);
    free(c.slots);
    return c.status;
}
