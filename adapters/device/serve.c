/* A rig as an adapter, and when its safe sequence runs. */
#include "adapters/device/clock.h"
#include "adapters/device/rig.h"
#include "common/base/file.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

/* If the last process did not end cleanly, this many late replies are assumed to be on their way. */
enum { ASSUMED_LATE_REPLIES = 2 };

typedef struct {
    pthread_mutex_t lock; /* of all below */
    lh_rig *rig;
    lh_binding *binding;
    char *mark;    /* a file that is there while late replies may come */
    bool touched;  /* an experiment may have changed the rig since the safe sequence last began */
    bool unsafe;   /* the safe sequence was not confirmed, and is tried until it is */
    lh_fault risk; /* why it was not confirmed */
} server;

/* With the lock held. */
static void make_safe(server *s) {
    if (s->touched || s->unsafe)
        s->unsafe = !lh_rig_make_safe(s->rig, !s->touched, &s->risk);
    s->touched = false;
}

static void stand_down(void *context) {
    server *s = context;
    pthread_mutex_lock(&s->lock);
    make_safe(s);
    pthread_mutex_unlock(&s->lock);
}

/* Nothing tells how the last process left the rig. */
static void begin(void *context) {
    server *s = context;
    const lh_recipe *r = s->rig->recipe;
    const char *spool = s->rig->adapter->spool;
    s->mark = spool ? lh_format("%s/lines-in-use", spool) : NULL;
    bool clean = s->mark && access(s->mark, F_OK) != 0 && lh_file_write(s->mark, "", 0, 0666, &s->risk);
    for (lh_device *d = r->devices; !clean && d != r->devices + r->device_count; d++)
        d->late_replies = d->bus && !d->link.named_replies ? ASSUMED_LATE_REPLIES : 0;
    s->touched = true;
    stand_down(s);
}

static void retry_safe(void *context, lh_spool *spool) {
    (void)spool;
    server *s = context;
    if (pthread_mutex_trylock(&s->lock) != 0)
        return;
    if (s->unsafe)
        make_safe(s);
    pthread_mutex_unlock(&s->lock);
}

/* Retries the safe sequence until the wait for a lost device ends, or the run is stopped. */
static bool recover(server *s, lh_run *run) {
    const lh_recipe *r = s->rig->recipe;
    double patience = 0;
    for (const lh_device *d = r->devices; d != r->devices + r->device_count; d++)
        patience = d->failed || d->unsettled ? fmax(patience, d->reconnect) : patience;
    double deadline = lh_clock_now() + patience;
    while (s->unsafe) {
        make_safe(s);
        if (!s->unsafe || lh_clock_now() >= deadline || !lh_clock_sleep(0.5, run ? lh_run_alarm(run) : -1))
            break;
    }
    return !s->unsafe;
}

static bool end(void *context) {
    server *s = context;
    const lh_recipe *r = s->rig->recipe;
    pthread_mutex_lock(&s->lock);
    if (s->touched)
        make_safe(s);
    bool safe = recover(s, NULL), late_replies = false;
    if (!safe)
        lh_adapter_alert(s->rig->adapter, "error", "unsafe",
                         "THE RIG MAY NOT BE SAFE, and the adapter is ending: %s", s->risk.message);
    for (const lh_device *d = r->devices; d != r->devices + r->device_count; d++)
        late_replies |= d->late_replies || d->doubts;
    if (s->mark && !late_replies)
        unlink(s->mark);
    pthread_mutex_unlock(&s->lock);
    return safe;
}

static bool check_name(const lh_step *step, const json_t *campaign, const char *section, const char *name,
                       lh_fault *fault) {
    return !name || lh_field_in(campaign, section, name) ||
           lh_yaml_fail(step->node, fault, "'%s' is not among the campaign's %s", name, section);
}

/* A parameter of which the adapter runs one value needs no step. */
static bool is_left_out(const lh_rig *rig, const lh_binding *binding, const char *parameter) {
    const json_t *values = lh_field_in(rig->campaign, "runs", parameter);
    return json_array_size(values) != 1 && !lh_binding_uses(binding, parameter) &&
           !lh_recipe_ignores(rig->recipe, parameter);
}

bool lh_rig_check_parameters(lh_rig *rig, const lh_binding *binding, json_t *parameters, lh_fault *fault) {
    for (void *i = json_object_iter(parameters); i; i = json_object_iter_next(parameters, i)) {
        const char *name = json_object_iter_key(i);
        if (!is_left_out(rig, binding, name))
            continue;
        lh_yaml_fail(
            lh_yaml_get(rig->recipe->source, "steps"), fault,
            "no step uses the parameter '%s', so results would be stored at a setting that was never "
            "made: use it, or list it under ignore",
            name);
        if (!rig->recipe->one_device)
            return false;
        lh_adapter_alert(rig->adapter, "warning", "unused", "%s", fault->message);
    }
    return true;
}

/* It touches no device, so it need not wait for a safe sequence; and no run starts before it returns. */
static bool prepare(void *context, const json_t *campaign, lh_fault *fault) {
    server *s = context;
    lh_rig *rig = s->rig;
    const lh_sequence *sequence = &rig->recipe->run;
    json_t *parameters = json_object_get(campaign, "parameters");
    rig->campaign = campaign;
    lh_binding_free(s->binding);
    s->binding = lh_binding_new(rig->recipe, parameters, NULL, fault);
    if (!s->binding)
        return false;
    for (size_t i = 0; i < sequence->count; i++) {
        const lh_step *step = &sequence->steps[i];
        if (!check_name(step, campaign, "parameters", step->actual, fault) ||
            !check_name(step, campaign, "outputs", step->output, fault) ||
            (step->kind == LH_RUN && !lh_program_check(step, campaign, fault)))
            return false;
    }
    if (!lh_rig_check_parameters(rig, s->binding, parameters, fault))
        return false;
    lh_binding_note_units(s->binding);
    char *unreachable = lh_binding_unreachable(s->binding, rig->recipe);
    if (unreachable)
        lh_adapter_alert(rig->adapter, "warning", "unreachable", "%s", unreachable);
    free(unreachable);
    return true;
}

/* An experiment begins only from the safe state, or from the end of one that went well. */
static void attempt(server *s, lh_run *run, const lh_amount *amounts) {
    lh_rig *rig = s->rig;
    lh_fault fault;
    bool began = recover(s, run), done = false;
    if (began) {
        s->touched = true;
        done = lh_rig_perform(rig, run, amounts, &fault);
    } else {
        lh_fail(&fault, "not started, since the rig is not known to be safe: %s", s->risk.message);
    }
    if (!done && lh_run_stop(run))
        lh_run_abandon(run);
    else if (!done)
        lh_run_fail(run, began ? rig->cause : "equipment", "%s", fault.message);
    if (began && (!done || lh_run_stop(run)))
        make_safe(s);
    if (rig->program)
        lh_program_finish(rig->program);
    rig->program = NULL;
}

static void perform(void *context, lh_run *run) {
    server *s = context;
    json_t *settings = json_object_get(lh_run_order(run), "parameters");
    lh_fault fault;
    /* A reload may have added a parameter. */
    if (!s->rig->recipe->one_device && !lh_rig_check_parameters(s->rig, s->binding, settings, &fault)) {
        lh_run_fail(run, "equipment", "%s", fault.message);
        return;
    }
    lh_amount *amounts = lh_binding_amounts(s->binding, settings, NULL, &fault);
    if (!amounts) {
        lh_run_fail(run, "settings", "%s", fault.message);
        return;
    }
    pthread_mutex_lock(&s->lock);
    attempt(s, run, amounts);
    pthread_mutex_unlock(&s->lock);
    lh_amounts_free(s->rig->recipe, amounts);
}

/* Named for its first device, so that a second adapter for the same one is refused. */
static char *name_of(const lh_device *d) {
    const lh_connection *c = &d->link.connection;
    if (!d->bus)
        return lh_format("%.150s", d->link.address ? d->link.address : d->link.name);
    return c->port ? lh_format("%.150s", c->port) : lh_format("%.150s:%s", c->host, c->service);
}

int lh_rig_serve(lh_rig *rig) {
    const lh_recipe *r = rig->recipe;
    lh_fault fault;
    bool good = true;
    for (size_t i = 0; good && i < r->run.count; i++)
        good = r->run.steps[i].kind != LH_RUN || lh_program_check(&r->run.steps[i], NULL, &fault);
    if (!good || !lh_rig_claim(rig, &fault))
        return lh_complain(&fault, LH_EXIT_USAGE);
    server s = {.lock = PTHREAD_MUTEX_INITIALIZER, .rig = rig};
    char *name = name_of(r->devices);
    lh_adapter *adapter = rig->adapter;
    adapter->context = &s;
    adapter->begin = begin;
    adapter->prepare = prepare;
    adapter->run = perform;
    adapter->poll = retry_safe;
    adapter->poll_period = 1;
    adapter->unreachable = stand_down;
    adapter->patience = r->patience;
    adapter->end = end;
    adapter->default_name = name;
    int status = lh_adapter_main(adapter);
    adapter->context = NULL;
    lh_binding_free(s.binding);
    free(s.mark);
    free(name);
    return status;
}
