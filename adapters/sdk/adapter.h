/* The adapter SDK: an adapter is one callback that performs a run. Heartbeats, retries, request keys and a
 * spool on disk are handled here, so a result outlives both the adapter and the controller. */
#ifndef LH_ADAPTER_H
#define LH_ADAPTER_H

#include "common/base/options.h"
#include "common/wire/client.h"

#include <limits.h>
#include <pthread.h>

/* One experiment. It belongs to the thread that runs the callback, until that returns. */
typedef struct lh_run lh_run;

/* The way to the controller for results that belong to no run. Thread-safe. */
typedef struct lh_spool lh_spool;

typedef struct {
    char name[LH_READING_NAME_SIZE], unit[LH_UNIT_SIZE];
    double value, time;
} lh_shown_reading;

/* The SDK's own. It holds no memory, so that it can be used before and after lh_adapter_main. */
typedef struct {
    pthread_mutex_t lock; /* of all below */
    char step[LH_STEP_SIZE];
    lh_shown_reading readings[LH_MAX_READINGS];
    size_t reading_count;
    double needed_until;
    bool unsafe;
    lh_spool *spool;
    char name[512], folder[PATH_MAX];
} lh_display;

enum { LH_MAX_RUNS = 64 };

/* Zero-initialise, then set `run` or `poll`. Every callback gets `context` first. */
typedef struct {
    void *context;

    /* Performs an experiment on a thread of its own, up to `slots` at once. Values that it has not sent are
     * sent when it returns, which closes the experiment. */
    void (*run)(void *context, lh_run *run);

    /* Optional. Called first, once no other process can be this adapter, with or without a controller. */
    void (*begin)(void *context);

    /* Optional. Gets the reply to `hello`, before `prepare`. While it is false, nothing is taken, and it is
     * asked again every `poll_period` seconds. */
    bool (*ready)(void *context, const json_t *campaign);

    /* Optional. Called before each take, to put the campaign's context into the empty map `observed`, as
     * {parameter: number or label}. While the controller refuses it, it is asked again every second. */
    void (*observe)(void *context, json_t *observed);

    /* Optional. Called for each experiment before its `run`, on one thread and in the order of the take. */
    void (*expect)(void *context, size_t id, bool resumed);

    /* Optional. Gets the reply to `hello`, borrowed for the adapter's life, before any run.
     * False ends the adapter with status 2. */
    bool (*prepare)(void *context, const json_t *campaign, lh_fault *fault);

    /* Optional. Called on a thread of its own every `poll_period` seconds, with or without a controller:
     * from the end of `begin`, so also before and during `prepare`, unless `poll_after_prepare`. */
    void (*poll)(void *context, lh_spool *spool);
    double poll_period;
    bool poll_after_prepare;

    /* Optional. Called last if `begin` was, after every other callback has returned. Heartbeats go on, and no
     * other process can be this adapter yet. False, for a rig that may not be safe, gives status 1. */
    bool (*end)(void *context);

    /* Optional. Called once for each outage that lasts `patience` seconds, after every run has been stopped
     * and has returned. With a patience of 0, runs go on through any outage. */
    void (*unreachable)(void *context);
    double patience;

    uint64_t slots; /* 0 means 1 */
    /* Runs outlive this process. `run` is called again for those that an earlier process left, and must find
     * them, not start them. Otherwise such runs are failed as interrupted. */
    bool resumes;
    bool leave_open; /* another adapter supplies the remaining outputs, so do not close the experiment */

    /* It takes only experiments with these values. Each is "NAME=VALUE[,VALUE...]", where `\,` is a comma
     * within a label. The list ends with NULL, and --runs adds to it. */
    const char *runs[LH_MAX_RUNS + 1];

    const char *default_name; /* NULL: the program's and the host's, numbered if that is taken */

    lh_client_options remote; /* its `adapter` is the name */
    const char *spool;        /* its folder, which the callbacks may also keep files in */
    lh_option options[8];
    lh_display display;
} lh_adapter;

/* The options that every adapter takes, followed by `more`. */
const lh_option *lh_adapter_options(lh_adapter *adapter, const lh_option *more);

/* Works until the campaign is finished or a signal comes, and returns the exit status. It blocks the signals
 * that end a program and ignores SIGPIPE, so call it before starting threads, and reset signals in child
 * processes. A second signal is logged, and cuts nothing short. */
int lh_adapter_main(lh_adapter *adapter);

/* The next four are thread-safe, and may be called from any callback, and before or after lh_adapter_main. */

/* What the adapter is doing now, for the status and the dashboard; NULL for nothing. Cheap: it goes with the
 * next heartbeat. Texts are copied, and cut to fit. */
void lh_adapter_show_step(lh_adapter *adapter, const char *step);

/* Shows a live reading as lh_adapter_show_step shows a step. It is never stored. NaN shows that it could not
 * be read. `unit` may be NULL. Names beyond LH_MAX_READINGS are left out. */
void lh_adapter_show_reading(lh_adapter *adapter, const char *name, double value, const char *unit);

/* Logs an alert, and spools it for the controller if lh_adapter_main has been called. `level` is "info",
 * "warning" or "error". `code` is a word for programs, such as "guard". From "unsafe" until "safe", the
 * status says that the rig may not be safe. */
void lh_adapter_alert(lh_adapter *adapter, const char *level, const char *code, const char *format, ...)
    LH_PRINTF(4);

/* Asks the controller that started us, or systemd, not to kill us within `seconds` from now, whether we are
 * starting, stopping, or told to stop later. Call it before each long step of a safe sequence. */
void lh_adapter_need_time(lh_adapter *adapter, double seconds);

size_t lh_run_id(const lh_run *run);

/* Sixteen hexadecimal digits that tell this campaign from any other. */
const char *lh_run_campaign(const lh_run *run);

/* {id, parameters}, borrowed. */
const json_t *lh_run_order(const lh_run *run);

/* NaN or NULL if there is no such parameter, or if it is of the other kind. */
double lh_run_number(const lh_run *run, const char *parameter);
const char *lh_run_label(const lh_run *run, const char *parameter);

/* Whether an earlier process may have started it. Reports that it sent must be sent again, the same and in
 * the same order; the controller drops the repeats. */
bool lh_run_resumed(const lh_run *run);

/* Adds a reading to the next report. A value that is not finite is a failed measurement; `sd` is the error of
 * this measurement alone, or NaN for none. */
void lh_run_value(lh_run *run, const char *output, double value, double sd);

/* Adds a reading that is known only to be below, or above, `bound`. */
void lh_run_below(lh_run *run, const char *output, double bound);
void lh_run_above(lh_run *run, const char *output, double bound);

/* Adds a reading of a binary output. */
void lh_run_passed(lh_run *run, const char *output, bool passed);

/* Adds an entry of `values` in any form that the protocol allows. Takes the reference. */
void lh_run_put(lh_run *run, const char *output, json_t *value);

/* The setting that was really reached, or the context as it really was during the run. */
void lh_run_actual(lh_run *run, const char *parameter, double setting);
void lh_run_actual_label(lh_run *run, const char *parameter, const char *label);

/* Sends what has been added, at once. It is on the disk when this returns. Outputs that the campaign does not
 * have are left out, with a line in the log. */
void lh_run_send(lh_run *run);

/* Sends as lh_run_send does, and closes the experiment whatever is missing. */
void lh_run_close(lh_run *run);

/* `cause` is "settings", "equipment" or "unknown". What has been added is still reported. The first call
 * counts. */
void lh_run_fail(lh_run *run, const char *cause, const char *format, ...) LH_PRINTF(3);

typedef enum { LH_GOING, LH_STOP_CANCELLED, LH_STOP_SIGNAL, LH_STOP_UNREACHABLE } lh_stop;

/* Why the run should end now. */
lh_stop lh_run_stop(const lh_run *run);

/* Says that the run ended early because it was told to, or was not found again, so it is reported as
 * interrupted. */
void lh_run_abandon(lh_run *run);

/* Leaves the run going for a later process to resume. Only where the adapter `resumes`. */
void lh_run_detach(lh_run *run);

/* A descriptor that is readable once the run should end. Poll it; do not read it. */
int lh_run_alarm(const lh_run *run);

/* False, at once, if the run should end. */
bool lh_run_sleep(lh_run *run, double seconds);

/* Queues a `report`, `tell` or `fail`, and takes its reference. It gets a key if it has none. False if it
 * could not be put on the disk; it is then still sent from memory. */
bool lh_spool_send(lh_spool *spool, json_t *request);

#endif
