/* The adapter's threads: the first sends heartbeats, one waits for signals, one takes experiments, and each
 * run has its own. */
#include "adapters/sdk/home.h"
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
#define LAST_WORDS 3.0
enum { MAX_TAKE = 384 };

typedef struct crew crew;

typedef struct {
    crew *crew;
    lh_run *run;
    pthread_t thread;
    bool over;
} post;

struct crew {
    lh_adapter *adapter;
    lh_home home;
    lh_client_options remote;
    lh_client *beater, *taker;
    lh_spool *spool;
    json_t *campaign;
    pid_t parent; /* the controller, if it started us */
    sigset_t signals;
    int ending;           /* readable once nothing more is to be taken */
    pthread_mutex_t lock; /* of all below */
    pthread_cond_t changed;
    post **posts;
    size_t post_count, busy;
    bool ended, signalled, retired, cut_off;
    int status;
};

const lh_option *lh_adapter_options(lh_adapter *a, const lh_option *more) {
    lh_option *o = lh_client_option_list(&a->remote, a->options);
    *o++ = (lh_option){"name", "NAME", "how the controller knows this adapter", .text = &a->remote.adapter};
    *o++ = (lh_option){"spool", "DIR", "where unacknowledged results are kept", .text = &a->spool};
    *o++ = (lh_option){"leave-open", NULL, "another adapter reports the remaining outputs",
                       .flag = &a->leave_open};
    *o = (lh_option){.more = more};
    return a->options;
}

static void end(crew *c, int status) {
    pthread_mutex_lock(&c->lock);
    c->status = c->ended ? c->status : status;
    c->ended = true;
    pthread_cond_broadcast(&c->changed);
    pthread_mutex_unlock(&c->lock);
    eventfd_write(c->ending, 1);
}

static bool flag_of(crew *c, const bool *flag) {
    pthread_mutex_lock(&c->lock);
    bool value = *flag;
    pthread_mutex_unlock(&c->lock);
    return value;
}

/* With the lock held. */
static void interrupt_all(crew *c, lh_stop reason) {
    for (size_t i = 0; i < c->post_count; i++)
        lh_run_interrupt(c->posts[i]->run, reason);
}

static void *await_signal(void *argument) {
    crew *c = argument;
    int number;
    sigwait(&c->signals, &number);
    pthread_mutex_lock(&c->lock);
    c->signalled = true;
    interrupt_all(c, LH_STOP_SIGNAL);
    pthread_mutex_unlock(&c->lock);
    end(c, 0);
    return NULL;
}

static void *perform(void *argument) {
    post *p = argument;
    lh_run_perform(p->run);
    pthread_mutex_lock(&p->crew->lock);
    p->over = true;
    p->crew->busy--;
    pthread_cond_broadcast(&p->crew->changed);
    pthread_mutex_unlock(&p->crew->lock);
    return NULL;
}

/* With the lock held. */
static void reap(crew *c) {
    for (size_t i = c->post_count; i-- > 0;) {
        post *p = c->posts[i];
        if (!p->over)
            continue;
        pthread_join(p->thread, NULL);
        lh_run_free(p->run);
        free(p);
        lh_remove(c->posts, &c->post_count, i, sizeof(post *));
    }
}

/* After a signal the orders stay unmarked, and the next process starts them. */
static void launch(crew *c, const char *uid, const json_t *orders) {
    pthread_mutex_lock(&c->lock);
    for (size_t i = 0; i < json_array_size(orders); i++) {
        const json_t *order = json_array_get(orders, i);
        bool resumed = lh_field_flag(order, "resumed");
        while (!c->signalled && (c->cut_off || (!resumed && c->busy >= c->adapter->slots)))
            pthread_cond_wait(&c->changed, &c->lock);
        if (c->signalled)
            break;
        post *p = lh_alloc(1, sizeof *p);
        p->crew = c;
        p->run = lh_run_new(c->adapter, c->spool, c->home.folder, uid, order, resumed);
        c->posts = lh_grow(c->posts, c->post_count, sizeof(post *));
        c->posts[c->post_count++] = p;
        c->busy++;
        p->thread = lh_thread_start(perform, p);
    }
    pthread_mutex_unlock(&c->lock);
}

/* Takes over the request, and asks until it is answered. NULL once the adapter is ending. */
static json_t *insist(crew *c, json_t *request) {
    json_t *reply = NULL;
    lh_fault fault;
    while (!flag_of(c, &c->ended) && !(reply = lh_client_call(c->taker, request, 10, &fault))) {
        if (fault.code && strcmp(fault.code, "storage") != 0) {
            lh_log("the controller refuses this adapter: %s", fault.message);
            end(c, LH_EXIT_USAGE);
        }
        lh_readable(c->ending, 0.2);
    }
    json_decref(request);
    return reply;
}

static bool drain(crew *c) {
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
static json_t *join(crew *c) {
    lh_adapter *a = c->adapter;
    lh_fault fault;
    if (!drain(c) || !(c->campaign = insist(c, json_pack("{ss sb}", "op", "hello", "fresh", true))))
        return NULL;
    if (!a->prepare || a->prepare(a->context, c->campaign, &fault))
        return lh_runs_left(c->home.folder, uid_of(c->campaign), json_object_get(c->campaign, "held"));
    lh_log("%s", fault.message);
    end(c, LH_EXIT_USAGE);
    return NULL;
}

static void resume(crew *c, const json_t *left) {
    lh_fault ignored;
    launch(c, uid_of(c->campaign), left);
    /* The folder vouches for every held run, so it must not exist before their marks do. */
    char *folder = lh_format("%s/%s", c->home.folder, uid_of(c->campaign));
    if (!json_array_size(left))
        lh_folder_make(folder, &ignored);
    free(folder);
}

/* 0 once the adapter is ending. */
static size_t await_room(crew *c) {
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

static void take_all(crew *c) {
    for (size_t room; (room = await_room(c));) {
        json_t *request = json_pack("{ss sI si}", "op", "take", "count", (json_int_t)room, "wait", 10);
        lh_request_add_key(request);
        json_t *reply = insist(c, request);
        launch(c, uid_of(reply), json_object_get(reply, "experiments"));
        if (lh_field_is(reply, "reason", "finished"))
            end(c, 0);
        json_decref(reply);
    }
}

/* It goes on while runs do, since they may be waiting for what it finds. */
static void *poll_all(void *argument) {
    crew *c = argument;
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

static void *lead(void *argument) {
    crew *c = argument;
    json_t *left = join(c);
    bool polls = left && c->adapter->poll;
    pthread_t poller = polls ? lh_thread_start(poll_all, c) : pthread_self();
    if (left && c->adapter->run) {
        resume(c, left);
        take_all(c);
    }
    json_decref(left);
    if (polls)
        pthread_join(poller, NULL);
    pthread_mutex_lock(&c->lock);
    while (c->busy)
        pthread_cond_wait(&c->changed, &c->lock);
    reap(c);
    pthread_mutex_unlock(&c->lock);
    lh_spool_drain(c->spool, LAST_WORDS);
    pthread_mutex_lock(&c->lock);
    c->retired = true;
    pthread_cond_broadcast(&c->changed);
    pthread_mutex_unlock(&c->lock);
    return NULL;
}

static void heed(crew *c, const json_t *reply) {
    const json_t *cancel = json_object_get(reply, "cancel");
    pthread_mutex_lock(&c->lock);
    for (size_t i = 0; i < json_array_size(cancel); i++)
        for (size_t p = 0; p < c->post_count; p++)
            if ((double)lh_run_id(c->posts[p]->run) == json_number_value(json_array_get(cancel, i)))
                lh_run_interrupt(c->posts[p]->run, LH_STOP_CANCELLED);
    pthread_mutex_unlock(&c->lock);
    if (!c->adapter->run && lh_field_is(reply, "state", "finished"))
        end(c, 0);
}

static void stand_down(crew *c) {
    lh_log("the controller has been out of reach for %g s: standing down", c->adapter->patience);
    pthread_mutex_lock(&c->lock);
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
}

/* Nobody would ever end an adapter whose controller was killed. The next controller starts another, which
 * sends what is in the spool. */
static void leave_if_orphaned(crew *c) {
    pthread_mutex_lock(&c->lock);
    bool idle = !c->busy;
    pthread_mutex_unlock(&c->lock);
    if (c->parent && getppid() != c->parent && idle)
        end(c, 0);
}

static void beat_all(crew *c) {
    json_t *request = json_pack("{ss}", "op", "beat");
    double heard = lh_monotonic(), period = BEAT, patience = c->adapter->patience, watchdog_due = 0;
    bool missed = false, stood_down = false;
    for (bool retired = false; !retired;) {
        lh_fault fault;
        double began = lh_monotonic();
        lh_service_feed(&watchdog_due);
        json_t *reply = lh_client_call(c->beater, request, patience > 0 ? fmin(1, patience) : 1, &fault);
        if (reply && missed)
            lh_log("the controller answers");
        if (reply) {
            heard = lh_monotonic();
            missed = stood_down = false;
            period = fmin(BEAT, lh_field_number(reply, "lease", INFINITY) / 4);
            heed(c, reply);
        } else if (!missed && !flag_of(c, &c->ended)) {
            lh_log("%s; still trying", fault.message);
            missed = true;
        }
        if (!reply && patience > 0 && !stood_down && lh_monotonic() >= heard + patience) {
            stand_down(c);
            stood_down = true;
        }
        if (!reply && (patience <= 0 || stood_down))
            leave_if_orphaned(c);
        json_decref(reply);
        pthread_mutex_lock(&c->lock);
        while (!c->retired && lh_condition_wait(&c->changed, &c->lock, began + period))
            continue;
        retired = c->retired;
        pthread_mutex_unlock(&c->lock);
    }
    json_decref(request);
}

static bool equip(crew *c, lh_fault *fault) {
    if (!lh_home_claim(&c->home, c->adapter, fault))
        return false;
    c->remote = c->adapter->remote;
    c->remote.adapter = c->home.name;
    char *outbox = lh_format("%s/outbox", c->home.folder);
    bool ready = (c->beater = lh_client_new(&c->remote, fault)) &&
                 (c->taker = lh_client_new(&c->remote, fault)) &&
                 (c->spool = lh_spool_open(outbox, &c->remote, fault));
    free(outbox);
    return ready;
}

int lh_adapter_main(lh_adapter *adapter) {
    crew c = {.adapter = adapter, .ending = eventfd(0, EFD_CLOEXEC), .lock = PTHREAD_MUTEX_INITIALIZER};
    const char *parent = getenv("LABHELM_PARENT");
    adapter->slots += !adapter->slots;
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
    if (equip(&c, &fault)) {
        lh_client_set_alarm(c.taker, c.ending);
        adapter->spool = c.home.folder;
        if (adapter->begin)
            adapter->begin(adapter->context);
        pthread_t listener = lh_thread_start(await_signal, &c), leader = lh_thread_start(lead, &c);
        lh_service_say("READY=1");
        beat_all(&c);
        pthread_join(leader, NULL);
        pthread_kill(listener, SIGINT);
        pthread_join(listener, NULL);
    } else {
        lh_log("%s", fault.message);
        c.status = LH_EXIT_USAGE;
    }
    lh_spool_close(c.spool);
    lh_client_free(c.beater);
    lh_client_free(c.taker);
    adapter->spool = NULL;
    lh_home_release(&c.home);
    json_decref(c.campaign);
    close(c.ending);
    free(c.posts);
    return c.status;
}
