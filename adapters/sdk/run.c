#include "adapters/sdk/run.h"

#include "common/base/file.h"
#include "common/base/thread.h"

#include <dirent.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct lh_run {
    const lh_adapter *adapter;
    lh_spool *spool;
    char *uid, *folder;
    json_t *order, *values, *actual, *failure;
    size_t reports;
    bool resumed, detached;
    int alarm;
    _Atomic lh_stop stop;
};

lh_run *lh_run_new(const lh_adapter *adapter, lh_spool *spool, const char *home, const char *uid,
                   const json_t *order, bool resumed) {
    lh_run *run = lh_alloc(1, sizeof *run);
    run->adapter = adapter;
    run->spool = spool;
    run->resumed = resumed;
    run->uid = lh_strdup(uid);
    run->folder = lh_format("%s/%s", home, uid);
    run->order = json_deep_copy(order);
    run->values = json_object();
    run->actual = json_object();
    json_object_del(run->order, "resumed");
    run->alarm = eventfd(0, EFD_CLOEXEC);
    return run;
}

void lh_run_free(lh_run *run) {
    json_t *trees[] = {run->order, run->values, run->actual, run->failure};
    for (size_t i = 0; i < LH_COUNT(trees); i++)
        json_decref(trees[i]);
    close(run->alarm);
    free(run->uid);
    free(run->folder);
    free(run);
}

size_t lh_run_id(const lh_run *run) {
    return (size_t)lh_field_number(run->order, "id", 0);
}

const char *lh_run_campaign(const lh_run *run) {
    return run->uid;
}

const json_t *lh_run_order(const lh_run *run) {
    return run->order;
}

double lh_run_number(const lh_run *run, const char *parameter) {
    return lh_field_number(json_object_get(run->order, "parameters"), parameter, NAN);
}

const char *lh_run_label(const lh_run *run, const char *parameter) {
    return lh_field_text(json_object_get(run->order, "parameters"), parameter);
}

bool lh_run_resumed(const lh_run *run) {
    return run->resumed;
}

void lh_run_put(lh_run *run, const char *output, json_t *value) {
    json_t *readings = lh_member(run->values, output, json_array);
    if (json_is_array(value))
        json_array_extend(readings, value);
    else
        json_array_append(readings, value);
    json_decref(value);
}

void lh_run_value(lh_run *run, const char *output, double value, double sd) {
    bool spread = isfinite(value) && isfinite(sd) && sd >= 0;
    lh_run_put(run, output, spread ? json_pack("{sf sf}", "value", value, "sd", sd) : lh_json_number(value));
}

void lh_run_below(lh_run *run, const char *output, double bound) {
    lh_run_put(run, output, isfinite(bound) ? json_pack("{sf}", "below", bound) : json_null());
}

void lh_run_above(lh_run *run, const char *output, double bound) {
    lh_run_put(run, output, isfinite(bound) ? json_pack("{sf}", "above", bound) : json_null());
}

void lh_run_passed(lh_run *run, const char *output, bool passed) {
    lh_run_put(run, output, json_boolean(passed));
}

void lh_run_actual(lh_run *run, const char *parameter, double setting) {
    if (isfinite(setting))
        json_object_set_new(run->actual, parameter, json_real(setting));
}

void lh_run_actual_label(lh_run *run, const char *parameter, const char *label) {
    json_object_set_new(run->actual, parameter, json_string(label));
}

static void queue(lh_run *run, const char *op, json_t *key, json_t *fields) {
    json_t *request = json_pack("{ss sI ss so}", "op", op, "experiment", (json_int_t)lh_run_id(run), "uid",
                                run->uid, "key", key);
    json_object_update_new(request, fields);
    lh_spool_send(run->spool, request);
}

/* A report's key is its place in the run, so the controller drops what a resumed run reports again. */
static void report(lh_run *run, bool final) {
    if (!final && !json_object_size(run->values) && !json_object_size(run->actual))
        return;
    json_t *fields = json_pack("{so sO* sb}", "values", run->values, "actual",
                               json_object_size(run->actual) ? run->actual : NULL, "final", final);
    json_decref(run->actual);
    run->values = json_object();
    run->actual = json_object();
    queue(run, "report", json_sprintf("%zu.%zu", lh_run_id(run), ++run->reports), fields);
}

void lh_run_send(lh_run *run) {
    report(run, false);
}

void lh_run_close(lh_run *run) {
    report(run, true);
}

void lh_run_fail(lh_run *run, const char *cause, const char *format, ...) {
    if (run->failure)
        return;
    char message[1024];
    LH_FORMAT_ARGUMENTS(message, format);
    lh_log("experiment %zu failed (%s): %s", lh_run_id(run), cause, message);
    run->failure = json_pack("{ss ss}", "cause", cause, "message", message);
}

static void fail_as_interrupted(lh_run *run, const char *why) {
    if (run->failure)
        return;
    lh_run_fail(run, "equipment", "%s", why);
    json_object_set_new(run->failure, "interrupted", json_true());
}

void lh_run_abandon(lh_run *run) {
    static const char *const reasons[] = {"it was not found again after a restart", "it was cancelled",
                                          "the adapter was stopped", "the controller stayed out of reach"};
    fail_as_interrupted(run, reasons[lh_run_stop(run)]);
}

void lh_run_detach(lh_run *run) {
    run->detached = run->adapter->resumes;
}

lh_stop lh_run_stop(const lh_run *run) {
    return atomic_load(&run->stop);
}

void lh_run_interrupt(lh_run *run, lh_stop reason) {
    lh_stop going = LH_GOING;
    atomic_compare_exchange_strong(&run->stop, &going, reason);
    eventfd_write(run->alarm, 1);
}

int lh_run_alarm(const lh_run *run) {
    return run->alarm;
}

bool lh_run_sleep(lh_run *run, double seconds) {
    return !lh_readable(run->alarm, seconds);
}

static void conclude(lh_run *run) {
    report(run, !run->failure && !run->adapter->leave_open);
    if (run->failure)
        queue(run, "fail", json_sprintf("%zu.%016llx", lh_run_id(run), (unsigned long long)lh_entropy()),
              json_incref(run->failure));
}

void lh_run_perform(lh_run *run) {
    char *mark = lh_format("%s/%zu.run", run->folder, lh_run_id(run));
    char *done = lh_format("%s/%zu.done", run->folder, lh_run_id(run)), *order = lh_json_text(run->order);
    lh_fault fault;
    bool marked =
        lh_folder_make(run->folder, &fault) && lh_file_write(mark, order, strlen(order), 0666, &fault);
    if (run->resumed && !run->adapter->resumes)
        fail_as_interrupted(run, "the adapter ended during this run");
    else if (!marked && !run->resumed)
        lh_run_fail(run, "equipment", "not started, since that could not be recorded: %s", fault.message);
    else
        run->adapter->run(run->adapter->context, run);
    if (!run->detached) {
        conclude(run);
        lh_file_publish(mark, done, &fault);
    }
    free(mark);
    free(done);
    free(order);
}

static bool holds(const json_t *orders, double id) {
    for (size_t i = 0; i < json_array_size(orders); i++)
        if (lh_field_number(json_array_get(orders, i), "id", 0) == id)
            return true;
    return false;
}

static void add_order(json_t *orders, json_t *order, bool resumed) {
    json_object_set_new(order, "resumed", json_boolean(resumed));
    json_array_append_new(orders, order);
}

json_t *lh_runs_left(const char *home, const char *uid, const json_t *held) {
    char *folder = lh_format("%s/%s", home, uid);
    json_t *left = json_array(), *marked = json_array();
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, NULL, versionsort);
    for (int i = 0; i < count; i++) {
        char *end, *path = lh_format("%s/%s", folder, entries[i]->d_name);
        double id = (double)strtoull(entries[i]->d_name, &end, 10);
        json_t *order = strcmp(end, ".run") == 0 ? json_load_file(path, 0, NULL) : NULL;
        if (order)
            add_order(left, order, true);
        if (strcmp(end, ".done") == 0 && !holds(held, id))
            unlink(path);
        else if (id > 0)
            json_array_append_new(marked, json_pack("{sf}", "id", id));
        free(path);
        free(entries[i]);
    }
    /* A held run without a mark never started. But with no folder, this spool has never seen the campaign,
     * and any run may have. */
    for (size_t i = 0; i < json_array_size(held); i++)
        if (!holds(marked, lh_field_number(json_array_get(held, i), "id", 0)))
            add_order(left, json_deep_copy(json_array_get(held, i)), count < 0);
    json_decref(marked);
    free(entries);
    free(folder);
    return left;
}
