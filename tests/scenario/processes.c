#include "tests/scenario/processes.h"

#include "adapters/device/clock.h"
#include "adapters/device/device.h"
#include "adapters/device/line.h"
#include "adapters/sdk/adapter.h"

#include <dirent.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Seconds: far longer than any campaign here, and than any mishap that ends. */
#define FOR_EVER 20000.0
#define LONG_IDLE 60.0

enum { RUN_ALARM = 1000 }; /* stands for a descriptor */

struct lh_line {
    device_id device;
    unsigned connection, tickets;
    double last_byte;
};

struct lh_run {
    size_t index;
    json_t *order;
    const char *cause;
};

/* A killed process is left to unwind, so that it frees its memory. It does so on a clock of its own, with no
 * way to the devices, the controller or its spool. */
typedef struct {
    bench *bench;
    judge *judge;
    char *spool, *heir; /* this process's folder, and the next one's */
    size_t next_order;
    double afterlife, cut_off_at, needed_until;
} process;

/* The calls that are replaced here carry no context. */
static process *self;

static bool dead(void) {
    return self->bench->killed != NULL;
}

static double now(void) {
    return self->bench->now + self->afterlife;
}

static void wait_until(double time) {
    if (time > FOR_EVER) {
        (void)fprintf(stderr, "the adapter never ends\n");
        abort();
    }
    if (dead())
        self->afterlife += fmax(0, time - now());
    else
        bench_advance(self->bench, time);
}

double lh_clock_now(void) {
    wait_until(now() + 1e-6);
    return now();
}

bool lh_clock_sleep(double seconds, int alarm) {
    double stop = alarm != RUN_ALARM ? INFINITY : dead() ? 0 : self->cut_off_at;
    wait_until(fmin(now() + seconds, stop));
    return now() < stop;
}

lh_line *lh_line_open(const lh_connection *connection, bool *taken, lh_fault *fault) {
    device_id id = !connection->port ? PUMP : strstr(connection->port, "heater") ? HEATER : CELL;
    *taken = false;
    wait_until(now() + 0.002);
    if (dead() || !bench_connect(self->bench, id)) {
        wait_until(now() + (id == PUMP ? connection->timeout : 0));
        lh_fail(fault, "the %s is not there", device_names[id]);
        return NULL;
    }
    lh_line *line = lh_alloc(1, sizeof *line);
    *line = (lh_line){id, self->bench->devices[id].connection, 0, now()};
    bench_trace(self->bench, "      %s is opened", device_names[id]);
    return line;
}

void lh_line_close(lh_line *line) {
    free(line);
}

unsigned lh_line_ticket(lh_line *line) {
    return ++line->tickets;
}

static bool broken(const lh_line *line) {
    return dead() || line->connection != self->bench->devices[line->device].connection;
}

bool lh_line_write(lh_line *line, const void *bytes, size_t size, double silence, double deadline) {
    (void)deadline;
    bench *b = self->bench;
    if (broken(line))
        return false;
    unsigned char dropped[64];
    while (silence > 0 && lh_line_read(line, dropped, sizeof dropped, line->last_byte + silence) > 0)
        continue;
    bench_send(b, line->device, bytes, size);
    line->last_byte = now();
    if (b->cut_off)
        self->cut_off_at = fmin(self->cut_off_at, now() + b->cut_off->size);
    if (dead() && rename(self->spool, self->heir) != 0)
        abort();
    return true;
}

long lh_line_read(lh_line *line, void *bytes, size_t room, double deadline) {
    if (broken(line))
        return LH_LINE_GONE;
    size_t count = bench_receive(self->bench, line->device, bytes, room, deadline);
    line->last_byte = count ? now() : line->last_byte;
    return (long)count;
}

static void trace(const char *what, const char *format, va_list arguments) {
    char text[768];
    if (dead() || !self->bench->traced)
        return;
    lh_format_printable(text, sizeof text, format, arguments);
    bench_trace(self->bench, "%s: %s", what, text);
}

/* The linker sends lh_log here. */
void simulated_log(const char *format, ...) __asm__("__wrap_lh_log") LH_PRINTF(1);
void simulated_log(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    trace("log", format, arguments);
    va_end(arguments);
}

/* And the survey of what the rig cannot reach, which touches no device and takes longer than all the rest. */
char *no_survey(void) __asm__("__wrap_lh_plan_unreachable");
char *no_survey(void) {
    return NULL;
}

/* And the calls of a `run` step here, since rig.yaml has none. */
void no_programs(void);
void no_programs(void) {
    abort();
}

void lh_adapter_alert(lh_adapter *adapter, const char *level, const char *code, const char *format, ...) {
    (void)adapter;
    (void)level;
    va_list arguments;
    va_start(arguments, format);
    trace(code, format, arguments);
    va_end(arguments);
    if (!dead())
        judge_alert(self->judge, code);
}

void lh_adapter_need_time(lh_adapter *adapter, double seconds) {
    (void)adapter;
    self->needed_until = fmax(self->needed_until, now() + seconds);
}

void lh_adapter_show_step(lh_adapter *adapter, const char *step) {
    (void)adapter;
    (void)step;
}

void lh_adapter_show_reading(lh_adapter *adapter, const char *name, double value, const char *unit) {
    (void)adapter;
    (void)name;
    (void)value;
    (void)unit;
}

const lh_option *lh_adapter_options(lh_adapter *adapter, const lh_option *more) {
    (void)adapter;
    return more;
}

size_t lh_run_id(const lh_run *run) {
    return run->index + 1;
}

const json_t *lh_run_order(const lh_run *run) {
    return run->order;
}

void lh_run_value(lh_run *run, const char *output, double value, double sd) {
    (void)sd;
    if (dead())
        return;
    bench_trace(self->bench, "stored: %s = %.4f", output, value);
    judge_value(self->judge, run->index, output, value);
}

void lh_run_actual(lh_run *run, const char *parameter, double setting) {
    double asked = json_number_value(json_object_get(json_object_get(run->order, "parameters"), parameter));
    judge_require(self->judge, dead() || fabs(setting - asked) < 1e-6, "wrong value: %s is reported as %g",
                  parameter, setting);
}

void lh_run_send(lh_run *run) {
    (void)run;
}

void lh_run_fail(lh_run *run, const char *cause, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    trace(cause, format, arguments);
    va_end(arguments);
    if (!run->cause)
        run->cause = strcmp(cause, "settings") == 0 ? "settings" : "equipment";
}

void lh_run_abandon(lh_run *run) {
    lh_run_fail(run, "equipment", "abandoned");
}

lh_stop lh_run_stop(const lh_run *run) {
    (void)run;
    return dead() ? LH_STOP_SIGNAL : now() >= self->cut_off_at ? LH_STOP_UNREACHABLE : LH_GOING;
}

int lh_run_alarm(const lh_run *run) {
    (void)run;
    return RUN_ALARM;
}

static void rest(const char *when) {
    if (!dead())
        judge_rest(self->judge, when);
}

/* One poll; and while an alert stands, polls for long enough that a device which returns must be safe. */
static void idle(lh_adapter *a) {
    double until = now() + LONG_IDLE;
    do {
        a->poll(a->context, NULL);
        wait_until(now() + (self->judge->alerted ? a->poll_period : 0.01));
    } while (!dead() && self->judge->alerted && now() < until);
    if (now() >= until)
        rest("after a long wait");
}

static void lose_controller(lh_adapter *a) {
    if (dead() || !self->bench->cut_off)
        return;
    bench_trace(self->bench, "== the controller is out of reach");
    self->bench->cut_off = NULL;
    self->cut_off_at = INFINITY;
    a->unreachable(a->context);
    rest("without a controller");
    idle(a);
}

static void perform(lh_adapter *a, size_t index) {
    const order *o = &orders[index];
    lh_run run = {index,
                  json_pack("{sI s{sf sf sf}}", "id", (json_int_t)index + 1, "parameters", "target",
                            o->target, "residence_time", o->residence_time, "amount", o->amount),
                  NULL};
    bench_trace(self->bench, "== experiment %zu", index + 1);
    a->run(a->context, &run);
    if (!dead())
        judge_experiment(self->judge, index, run.cause);
    if (run.cause && o->allowed)
        rest("after a failure");
    json_decref(run.order);
}

static json_t *campaign(void) {
    json_t *outputs = json_object();
    for (size_t i = 0; i < QUANTITIES; i++)
        json_object_set_new(outputs, quantity_names[i], json_object());
    return json_pack("{so s{s{s[ff]} s{s[ff]} s{s[ff]}}}", "outputs", outputs, "parameters", "target",
                     "range", 30., 120., "residence_time", "range", 0.5, 5., "amount", "range", 0.5, 4.);
}

/* The callbacks in the SDK's order. Like the SDK, it never starts an experiment that an earlier process
 * began; test_rig_kills.py holds the real one to that. */
int lh_adapter_main(lh_adapter *a) {
    lh_fault fault;
    json_t *hello = campaign();
    a->spool = self->spool;
    a->begin(a->context);
    rest("after the start");
    bool prepared = a->prepare(a->context, hello, &fault);
    judge_require(self->judge, prepared, "the campaign is refused: %s", prepared ? "" : fault.message);
    while (prepared && !dead()) {
        idle(a);
        lose_controller(a);
        if (dead() || self->next_order == ORDERS)
            break;
        perform(a, self->next_order++);
    }
    bench_trace(self->bench, dead() ? "== the adapter is dead" : "== the campaign ends");
    double grace = now() + 3;
    bool safe = a->end(a->context);
    judge_require(self->judge, dead() || now() <= fmax(grace, self->needed_until),
                  "unsafe: the last safe sequence takes more time than it asked for");
    a->spool = NULL;
    json_decref(hello);
    return safe ? 0 : LH_EXIT_FAILED;
}

static void remove_folder(const char *path) {
    DIR *folder = opendir(path);
    if (!folder)
        return;
    for (struct dirent *entry; (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
    rmdir(path);
}

void play_campaign(bench *b, judge *j, const char *folder) {
    process p = {.bench = b, .judge = j, .heir = lh_format("%s/0", folder)};
    self = &p;
    mkdir(p.heir, 0700);
    for (size_t life = 1;; life++) {
        char recipe[] = LH_SOURCE_DIR "/tests/scenario/rig.yaml", *words[] = {recipe, NULL};
        free(p.spool);
        p.spool = p.heir;
        p.heir = lh_format("%s/%zu", folder, life);
        p.afterlife = p.needed_until = 0;
        p.cut_off_at = INFINITY;
        j->alerted = false;
        int status = lh_device_main(NULL, words);
        remove_folder(p.spool);
        if (!b->killed) {
            judge_exit(j, status);
            break;
        }
        /* Often so soon that the reply to its last command is still on the way. */
        bench_advance(b, b->now + 0.002 * pow(1000, b->killed->size));
        b->killed = b->cut_off = NULL;
        bench_trace(b, "== the adapter starts again");
    }
    free(p.spool);
    free(p.heir);
    self = NULL;
}
