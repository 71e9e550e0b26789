/* A recipe as an adapter, and when its safe sequence runs. */
#include "adapters/device/rig.h"
#include "common/base/thread.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    lh_recipe recipe;
    pthread_mutex_t lock; /* of all below */
    lh_rig rig;
    bool touched; /* since the safe sequence last succeeded */
    bool owed;    /* the safe sequence failed, and is tried until it succeeds */
} device;

/* With the lock held. */
static void make_safe(device *d) {
    lh_fault fault;
    bool safe = lh_sequence_make_safe(&d->rig, &fault);
    if (!safe && !d->owed)
        lh_log("THE RIG MAY NOT BE SAFE: %s; still trying", fault.message);
    else if (safe && d->owed)
        lh_log("the safe sequence has now been sent");
    d->touched = d->owed = !safe;
}

static void stand_down(void *context) {
    device *d = context;
    pthread_mutex_lock(&d->lock);
    if (d->touched)
        make_safe(d);
    pthread_mutex_unlock(&d->lock);
}

/* Nothing tells how the last process left the rig. */
static void begin(void *context) {
    ((device *)context)->touched = true;
    stand_down(context);
}

static void retry_safe(void *context, lh_spool *spool) {
    (void)spool;
    device *d = context;
    if (pthread_mutex_trylock(&d->lock) != 0)
        return;
    if (d->owed)
        make_safe(d);
    pthread_mutex_unlock(&d->lock);
}

static bool check_name(const lh_step *step, const json_t *campaign, const char *section, const char *name,
                       lh_fault *fault) {
    return !name || json_object_get(json_object_get(campaign, section), name) ||
           lh_yaml_fail(step->node, fault, "'%s' is not among the campaign's %s", name, section);
}

static bool prepare(void *context, const json_t *campaign, lh_fault *fault) {
    const lh_sequence *sequence = &((device *)context)->recipe.run;
    for (const lh_step *step = sequence->steps; step != sequence->steps + sequence->count; step++) {
        const char *parameter = lh_step_needs_parameter(step) ? step->operand->text : NULL;
        if (!check_name(step, campaign, "parameters", parameter, fault) ||
            !check_name(step, campaign, "parameters", step->actual, fault) ||
            !check_name(step, campaign, "outputs", step->output, fault))
            return false;
    }
    return true;
}

/* An experiment begins only from the safe state, or from the end of one that went well. */
static bool recover(device *d, lh_run *run, lh_fault *fault) {
    double deadline = lh_monotonic() + d->recipe.reconnect;
    while (d->owed && !lh_sequence_make_safe(&d->rig, fault))
        if (lh_monotonic() >= deadline || !lh_run_sleep(run, 0.5))
            return false;
    d->owed = false;
    return true;
}

static void perform(void *context, lh_run *run) {
    device *d = context;
    const json_t *settings = json_object_get(lh_run_order(run), "parameters");
    lh_fault fault;
    pthread_mutex_lock(&d->lock);
    bool allowed = lh_sequence_check(&d->recipe.run, settings, &fault),
         done = allowed && recover(d, run, &fault);
    if (done) {
        d->rig.run = run;
        d->touched = true;
        done = lh_sequence_run(&d->rig, settings, &fault);
        d->rig.run = NULL;
    }
    if (!done && lh_run_stop(run))
        lh_run_abandon(run);
    else if (!done)
        lh_run_fail(run, allowed ? "equipment" : "settings", "%s", fault.message);
    if (d->touched && (!done || lh_run_stop(run)))
        make_safe(d);
    pthread_mutex_unlock(&d->lock);
}

/* Parameters that are not given get the middle of their value's limits, or its first label. */
static json_t *rehearsal_settings(const lh_sequence *sequence, char **words) {
    json_t *settings = json_object();
    for (const lh_step *step = sequence->steps + sequence->count; step != sequence->steps;) {
        if (!lh_step_needs_parameter(--step))
            continue;
        const lh_quantity *q = step->kind == LH_SET ? step->quantity : NULL;
        if (q || !json_object_get(settings, step->operand->text))
            json_object_set_new(settings, step->operand->text,
                                q && q->labels ? json_string(q->labels->count ? q->labels->items[0].key : "")
                                               : json_real(q ? (q->low + q->high) / 2 : 1));
    }
    for (; *words; words++) {
        char *equals = strchr(*words, '=');
        double number;
        if (equals)
            *equals = '\0';
        if (!equals || !json_object_get(settings, *words)) {
            json_decref(settings);
            lh_log("'%s' is not NAME=VALUE for a parameter that the recipe uses", *words);
            return NULL;
        }
        json_object_set_new(settings, *words,
                            lh_number_parse(equals + 1, &number) ? json_real(number)
                                                                 : json_string(equals + 1));
    }
    return settings;
}

static int rehearse(device *d, char **words) {
    json_t *settings = rehearsal_settings(&d->recipe.run, words);
    if (!settings)
        return LH_EXIT_USAGE;
    char *text = lh_json_text(settings);
    lh_fault fault;
    bool good = lh_sequence_check(&d->recipe.run, settings, &fault) &&
                printf("An experiment at %s:\n", text) > 0 && lh_sequence_run(&d->rig, settings, &fault) &&
                printf("\nThe safe sequence:\n") > 0 && lh_sequence_make_safe(&d->rig, &fault);
    if (!good)
        lh_log("%s", fault.message);
    json_decref(settings);
    free(text);
    return good ? 0 : LH_EXIT_USAGE;
}

static int serve(device *d, lh_adapter *adapter) {
    /* Named for its device, so that a second adapter for the same one is refused. */
    const lh_connection *c = &d->recipe.connection;
    char *name = c->port ? lh_format("%.150s", c->port) : lh_format("%.150s:%s", c->host, c->service);
    adapter->default_name = name;
    adapter->patience = d->recipe.patience;
    int status = lh_adapter_main(adapter);
    stand_down(d);
    lh_rig_close(&d->rig);
    free(name);
    return d->owed && status == 0 ? LH_EXIT_FAILED : status;
}

int lh_device_main(const lh_driver *driver, char **words) {
    device d = {.lock = PTHREAD_MUTEX_INITIALIZER, .rig = {driver, &d.recipe, .descriptor = -1}};
    lh_adapter adapter = {.context = &d,
                          .run = perform,
                          .begin = begin,
                          .prepare = prepare,
                          .poll = retry_safe,
                          .poll_period = 1,
                          .unreachable = stand_down};
    const lh_option options[] = {
        {"dry-run", NULL, "print what would be sent, with no device or controller", .flag = &d.rig.dry}, {0}};
    size_t count = lh_options_parse(words, &driver->help, lh_adapter_options(&adapter, options));
    lh_fault fault;
    int status = LH_EXIT_USAGE;
    if (!lh_recipe_load(&d.recipe, words[0], driver, &fault))
        lh_log("%s", fault.message);
    else if (count > 1 && !d.rig.dry)
        lh_log("settings such as '%s' go only with --dry-run", words[1]);
    else
        status = d.rig.dry ? rehearse(&d, words + 1) : serve(&d, &adapter);
    lh_recipe_clear(&d.recipe);
    return status;
}
