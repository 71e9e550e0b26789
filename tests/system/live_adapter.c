/* An adapter for test_live.py. Its end lasts until a file appears, if it is given one, and may fail. */
#include "adapters/sdk/adapter.h"

#include <math.h>
#include <poll.h>
#include <unistd.h>

/* Seconds that it asks for as a run starts, and as it ends. Both are far longer than a test. */
#define FIRST_REQUEST 600.0
#define SECOND_REQUEST 7000.0

typedef struct {
    lh_adapter adapter;
    const char *gate;
    bool asks, fails, late, polled;
} oven;

static void perform(void *context, lh_run *run) {
    oven *o = context;
    if (o->asks)
        lh_adapter_need_time(&o->adapter, FIRST_REQUEST);
    lh_adapter_show_step(&o->adapter, "heat <b>\033");
    lh_adapter_show_reading(&o->adapter, "oven.actual", 20, "°C");
    lh_adapter_show_reading(&o->adapter, "oven.actual", 81.5, "°C");
    lh_adapter_show_reading(&o->adapter, "pressure", NAN, NULL);
    lh_run_sleep(run, 600);
    lh_run_abandon(run);
}

static void look(void *context, lh_spool *spool) {
    (void)spool;
    oven *o = context;
    if (!o->polled)
        lh_adapter_alert(&o->adapter, "warning", "door", "the door is %s", "open");
    o->polled = true;
}

static bool cool(void *context) {
    oven *o = context;
    if (o->asks)
        lh_adapter_need_time(&o->adapter, SECOND_REQUEST);
    lh_log("cooling");
    double deadline = lh_monotonic() + FIRST_REQUEST;
    while (o->gate && access(o->gate, F_OK) != 0 && lh_monotonic() < deadline)
        poll(NULL, 0, 10);
    lh_log("cooled");
    if (o->fails)
        lh_adapter_alert(&o->adapter, "error", "unsafe", "the pump does not answer");
    return !o->fails;
}

int main(int argc, char **argv) {
    oven o = {.adapter = {.context = &o, .run = perform, .poll = look, .poll_period = 1, .end = cool}};
    const lh_option options[] = {{"cools-until", "FILE", "", .text = &o.gate},
                                 {"asks", NULL, "", .flag = &o.asks},
                                 {"fails", NULL, "", .flag = &o.fails},
                                 {"late", NULL, "", .flag = &o.late},
                                 {0}};
    lh_options_parse(argv + (argc > 0), &(lh_command_help){.usage = "oven", .about = ""},
                     lh_adapter_options(&o.adapter, options));
    int status = lh_adapter_main(&o.adapter);
    if (o.late)
        lh_adapter_alert(&o.adapter, "error", "late", "said after the end");
    return status;
}
