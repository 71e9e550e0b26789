#include "controller/server/children.h"

#include "common/base/file.h"
#include "common/base/service.h"
#include "common/base/spawn.h"
#include "common/wire/socket.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* In seconds: how long an adapter must live to count as healthy; the longest pause before a restart; and the
 * time that the controller needs to end after its adapters. */
#define HEALTHY 10.0
#define LONGEST_PAUSE 30.0
#define OWN_EXIT_TIME 30.0
enum { MAX_USAGE_ERRORS = 3 };

typedef struct {
    char *name, *program, *spool;
    char **words, **environment;
    pid_t pid; /* 0 while it is not running */
    double started, due, pause;
    int usage_errors;
    int listener;        /* its NOTIFY_SOCKET, or -1 */
    double needed_until; /* as this process has asked; 0 if it never has */
    bool killed;
    bool unsafe; /* its last process may have left the rig unsafe */
} child;

struct lh_children {
    char *folder; /* of the campaign file, where they run */
    child *all;
    size_t count;
    lh_key_holder *holders;
    int listeners; /* an epoll over every child's `listener` */
    double grace;
    double stop_time; /* when they were asked to stop, or 0 */
};

static char **copy_strings(const char *const *strings) {
    size_t count = 0;
    while (strings[count])
        count++;
    char **copy = lh_alloc(count + 1, sizeof *copy);
    for (size_t i = 0; i < count; i++)
        copy[i] = lh_strdup(strings[i]);
    return copy;
}

static void free_strings(char **strings) {
    for (size_t i = 0; strings && strings[i]; i++)
        free(strings[i]);
    free(strings);
}

/* Takes over `path`. */
static char *if_runnable(char *path) {
    struct stat status;
    char *full = access(path, X_OK) == 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode)
                     ? lh_path_absolute(path)
                     : NULL;
    free(path);
    return full;
}

static char *find_program(const char *config_file, const char *word) {
    if (strchr(word, '/'))
        return if_runnable(lh_path_beside(config_file, word));
    char *self = lh_path_of_program(), *found = if_runnable(lh_path_beside(self, word));
    free(self);
    for (const char *path = getenv("PATH"); !found && path && *path; path += strspn(path, ":")) {
        int length = (int)strcspn(path, ":");
        found = length ? if_runnable(lh_format("%.*s/%s", length, path, word)) : NULL;
        path += length;
    }
    return found;
}

static char **environment_for(child *c, const char *control, bool keyed) {
    char **variables = NULL;
    size_t count = 0;
    char *endpoint = lh_endpoint_absolute(control);
    if (strstr(control, "//*:") || strstr(control, "//0.0.0.0:") || strstr(control, "//lo:"))
        *LH_PUSH(variables, count) = lh_format("LABHELM_CONTROL=tcp://127.0.0.1%s", strrchr(control, ':'));
    else
        *LH_PUSH(variables, count) = lh_format("LABHELM_CONTROL=%s", endpoint);
    free(endpoint);
    *LH_PUSH(variables, count) = lh_format("LABHELM_NAME=%s", c->name);
    *LH_PUSH(variables, count) = lh_format("LABHELM_SPOOL=%s", c->spool);
    *LH_PUSH(variables, count) = lh_format("LABHELM_PARENT=%d", getpid());
    *LH_PUSH(variables, count) =
        lh_format("LABHELM_KEY=%s%s", keyed ? c->spool : "", keyed ? "/adapter.key" : "");
    *LH_PUSH(variables, count) =
        lh_format("LABHELM_SERVER_KEY=%s%s", keyed ? c->spool : "", keyed ? "/controller.pub" : "");
    char *address = NULL;
    c->listener = lh_notify_open(&address);
    if (address)
        *LH_PUSH(variables, count) = lh_format("NOTIFY_SOCKET=%s", address);
    free(address);
    size_t own = count;
    for (char **inherited = environ; *inherited; inherited++) {
        /* systemd's socket and watchdog are for us alone. A child notifies us instead. */
        bool replaced =
            strncmp(*inherited, "NOTIFY_SOCKET=", 14) == 0 || strncmp(*inherited, "WATCHDOG_", 9) == 0;
        for (size_t i = 0; i < own; i++)
            replaced |= strncmp(*inherited, variables[i], strcspn(variables[i], "=") + 1) == 0;
        if (!replaced)
            *LH_PUSH(variables, count) = lh_strdup(*inherited);
    }
    *LH_PUSH(variables, count) = NULL;
    return variables;
}

lh_children *lh_children_new(const lh_config *config, const char *state, const char *control, double grace,
                             lh_fault *fault) {
    lh_children *children = lh_alloc(1, sizeof *children);
    children->grace = grace;
    children->listeners = epoll_create1(EPOLL_CLOEXEC);
    children->folder = lh_path_beside(config->file, ".");
    for (size_t i = 0; i < config->adapter_count; i++) {
        const char *const *words = config->adapters[i].words, *slash = strrchr(words[0], '/');
        child *c = LH_PUSH(children->all, children->count);
        c->words = copy_strings(words);
        char *root = lh_path_absolute(state);
        c->name = lh_format("%.100s-%zu", slash ? slash + 1 : words[0], i + 1);
        c->spool = lh_format("%s/adapters/%s", root, c->name);
        free(root);
        c->environment = environment_for(c, control, config->keyed);
        epoll_ctl(children->listeners, EPOLL_CTL_ADD, c->listener, &(struct epoll_event){.events = EPOLLIN});
        c->program = find_program(config->file, words[0]);
        if (!c->program) {
            lh_fail(fault, "%s: the adapter program '%s' is neither beside labhelm nor on the PATH",
                    config->file, words[0]);
            lh_children_free(children);
            return NULL;
        }
    }
    return children;
}

/* The name that it will give: its own --name, or ours. */
static const char *announced_name(const child *c) {
    for (char **word = c->words + 1; *word && strcmp(*word, "--") != 0; word++) {
        if (strncmp(*word, "--name=", 7) == 0)
            return *word + 7;
        if (strcmp(*word, "--name") == 0 && word[1])
            return word[1];
    }
    return c->name;
}

bool lh_children_give_keys(lh_children *children, const lh_key *server, lh_fault *fault) {
    bool given = true;
    children->holders = lh_alloc(children->count, sizeof *children->holders);
    for (size_t i = 0; given && i < children->count; i++) {
        const child *c = &children->all[i];
        char *own = lh_format("%s/adapter.key", c->spool), *ours = lh_format("%s/controller.pub", c->spool);
        lh_key_pair pair = lh_key_pair_new();
        given = lh_folder_make(c->spool, fault) &&
                (access(own, F_OK) == 0 ? lh_key_pair_read(own, &pair, fault)
                                        : lh_file_write(own, pair.secret.text, LH_KEY_LENGTH, 0600, fault)) &&
                lh_file_write(ours, server->text, LH_KEY_LENGTH, 0644, fault);
        children->holders[i] = (lh_key_holder){announced_name(c), LH_ADAPTER, pair.public};
        free(own);
        free(ours);
    }
    return given;
}

const lh_key_holder *lh_children_keys(const lh_children *children, size_t *count) {
    *count = children && children->holders ? children->count : 0;
    return children ? children->holders : NULL;
}

static void schedule(child *c, double now) {
    c->pause = now - c->started > HEALTHY ? 0.1 : fmin(fmax(2 * c->pause, 0.1), LONGEST_PAUSE);
    c->due = now + c->pause;
    c->pid = 0;
}

static void start(const lh_children *children, child *c, lh_campaign *campaign, double now) {
    lh_fault fault;
    char *path = lh_format("%s/running", c->spool);
    int lock = lh_folder_make(c->spool, &fault) ? lh_file_lock(path) : -1;
    /* Its stdout joins stderr, since ours is for the result. It inherits the lock, and so holds it for as
     * long as it lives, even if that is longer than we do. */
    lh_launch launch = {c->words, children->folder, .output = STDERR_FILENO, .kept = lock};
    int error = lock < 0 ? errno : lh_spawn(c->program, &launch, c->environment, false, &c->pid);
    free(path);
    c->started = now;
    c->needed_until = 0;
    if (lock >= 0)
        close(lock);
    /* The lock is held by an adapter that an earlier controller started, and a second one would drive the
     * same rig. */
    if (error == EWOULDBLOCK && lock < 0) {
        c->due = now + 0.5;
    } else if (error) {
        errno = error;
        lh_campaign_alert(campaign, "error", "adapter_exit", "adapter %s cannot be started: %m", c->name);
        if (lock >= 0)
            c->usage_errors++;
        schedule(c, now);
    }
}

/* With no campaign to hear it, an alert is only logged. Takes over `message`. */
static void alert(lh_campaign *campaign, const char *level, const char *code, char *message) {
    if (campaign)
        lh_campaign_alert(campaign, level, code, "%s", message);
    else
        lh_log("%s: %s", level, message);
    free(message);
}

/* An adapter exits with status 1 if it could not make its rig safe. One that has asked for time has a safe
 * sequence to run, so death by a signal leaves its rig in doubt too. */
static bool ended_unsafe(const child *c, int code, bool wanted) {
    return c->killed || (!wanted && code == LH_EXIT_FAILED) ||
           (c->needed_until > 0 && (code < 0 || code == LH_EXIT_FAILED));
}

static void note_exit(child *c, int status, bool wanted, lh_campaign *campaign, double now) {
    int code = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    c->usage_errors = code == LH_EXIT_USAGE && now - c->started < HEALTHY ? c->usage_errors + 1 : 0;
    /* Only a clean end lifts the doubt that an earlier process left. */
    c->unsafe = ended_unsafe(c, code, wanted) || (c->unsafe && code != 0);
    schedule(c, now);
    bool doubt = c->unsafe && (!wanted || c->usage_errors >= MAX_USAGE_ERRORS);
    const char *consequence = "its command is wrong, so it stays down";
    if (doubt)
        consequence = "ITS RIG MAY NOT BE SAFE";
    else if (!wanted)
        consequence = "it is no longer needed";
    else if (c->usage_errors < MAX_USAGE_ERRORS)
        consequence = "it will be restarted";
    if (!c->killed && (wanted || doubt || code > 0))
        alert(campaign, doubt ? "error" : "warning", "adapter_exit",
              lh_format("adapter %s ended with %s %d; %s", c->name, code < 0 ? "signal" : "status",
                        code < 0 ? WTERMSIG(status) : code, consequence));
}

static double deadline_of(const lh_children *children, const child *c) {
    return fmax(children->stop_time + children->grace, c->needed_until);
}

/* Returns when to look again. */
static double enforce_deadline(const lh_children *children, child *c, lh_campaign *campaign, double now) {
    if (now < deadline_of(children, c))
        return deadline_of(children, c);
    kill(c->pid, SIGKILL);
    c->killed = true;
    alert(campaign, "error", "adapter_killed",
          lh_format(
              "adapter %s had not ended %.1f s after it was told to, and is killed; ITS RIG MAY NOT BE SAFE",
              c->name, now - children->stop_time));
    return INFINITY;
}

double lh_children_supervise(lh_children *children, lh_campaign *campaign, double now) {
    bool wanted = children && !children->stop_time && !lh_ledger_finished(lh_campaign_ledger(campaign));
    double due = INFINITY, latest = 0;
    for (size_t i = 0; children && i < children->count; i++) {
        child *c = &children->all[i];
        int status;
        bool ended = c->pid && waitpid(c->pid, &status, WNOHANG) == c->pid;
        double seconds = lh_notify_read(c->listener);
        if (seconds > 0)
            c->needed_until = fmax(c->needed_until, now + seconds);
        if (ended)
            note_exit(c, status, wanted, campaign, now);
        if (wanted && !c->pid && c->usage_errors < MAX_USAGE_ERRORS && now >= c->due)
            start(children, c, campaign, now);
        if (wanted && !c->pid && c->usage_errors < MAX_USAGE_ERRORS)
            due = fmin(due, c->due);
        if (children->stop_time && c->pid && !c->killed) {
            due = fmin(due, enforce_deadline(children, c, campaign, now));
            latest = fmax(latest, deadline_of(children, c));
        }
    }
    /* Our own unit must wait for as long as we do. */
    if (latest > now)
        lh_service_extend(latest - now + OWN_EXIT_TIME);
    return due;
}

int lh_children_descriptor(const lh_children *children) {
    return children ? children->listeners : -1;
}

void lh_children_log_waiting(const lh_children *children, double now) {
    for (size_t i = 0; children && i < children->count; i++) {
        const child *c = &children->all[i];
        if (c->pid && !c->killed)
            lh_log("waiting for adapter %s, process %d, to make its rig safe: up to %.0f s more, unless it "
                   "asks for longer",
                   c->name, c->pid, fmax(0, deadline_of(children, c) - now));
    }
}

const char *lh_children_unsafe(const lh_children *children) {
    for (size_t i = 0; children && i < children->count; i++)
        if (children->all[i].unsafe)
            return children->all[i].name;
    return NULL;
}

size_t lh_children_running(const lh_children *children) {
    size_t running = 0;
    for (size_t i = 0; children && i < children->count; i++)
        running += children->all[i].pid != 0;
    return running;
}

bool lh_children_all_failed(const lh_children *children) {
    size_t failed = 0;
    for (size_t i = 0; children && i < children->count; i++)
        failed += children->all[i].usage_errors >= MAX_USAGE_ERRORS;
    return failed && failed == children->count;
}

void lh_children_stop(lh_children *children, double now) {
    if (!children || children->stop_time)
        return;
    children->stop_time = now;
    for (size_t i = 0; i < children->count; i++)
        if (children->all[i].pid)
            kill(children->all[i].pid, SIGTERM);
}

void lh_children_free(lh_children *children) {
    if (!children)
        return;
    lh_children_stop(children, lh_monotonic());
    while (lh_children_running(children)) {
        poll(NULL, 0, 50);
        lh_children_supervise(children, NULL, lh_monotonic());
    }
    for (size_t i = 0; i < children->count; i++) {
        child *c = &children->all[i];
        if (c->listener >= 0)
            close(c->listener);
        free_strings(c->words);
        free_strings(c->environment);
        free(c->name);
        free(c->program);
        free(c->spool);
    }
    close(children->listeners);
    free(children->holders);
    free(children->all);
    free(children->folder);
    free(children);
}
