/* An adapter whose room is at first too warm for the campaign, and always warms up during a run. */
#include "adapters/sdk/adapter.h"

static void observe(void *context, json_t *observed) {
    int *readings = context;
    json_object_set_new(observed, "room", json_integer(*readings ? 13 + *readings : 99));
    ++*readings;
}

static void perform(void *context, lh_run *run) {
    (void)context;
    lh_run_actual(run, "room", lh_run_number(run, "room") + 0.5);
    lh_run_value(run, "y", 1, 0);
}

int main(int argc, char **argv) {
    int readings = 0;
    lh_adapter adapter = {.context = &readings, .run = perform, .observe = observe};
    lh_options_parse(argv + (argc > 0), &(lh_command_help){.usage = "context_adapter", .about = ""},
                     lh_adapter_options(&adapter, NULL));
    return lh_adapter_main(&adapter);
}
