/* What a person needs that an adapter does not: typed cells, short numbers, and answers in words. */
#include "controller/campaign/takes/takes.h"
#include "controller/input/cells.h"
#include "controller/input/typed.h"

#include <stdlib.h>
#include <string.h>

/* Lays `more` over the request's map of that name. */
static bool merge(lh_call *call, const char *name, json_t *more) {
    const json_t *given = lh_call_field(call, name);
    if (!json_object_size(more))
        return true;
    if (given && !json_is_object(given))
        return lh_fail(&call->fault, "%s must be a map", name);
    json_t *all = given ? json_copy((json_t *)given) : json_object();
    json_object_update(all, more);
    json_object_set_new(call->request, name, all);
    return true;
}

/* The run's other readings count too, whether they are in the request or came before it. */
static bool fails_run(const lh_call *call, uint64_t failed, bool corrects) {
    const lh_config *config = call->campaign->ledger->config;
    lh_fault ignored;
    json_t *values = lh_values_read(config, lh_call_field(call, "values"), &ignored);
    uint64_t measured = lh_outputs_measured(config, values);
    for (size_t o = 0; call->experiment && o < config->spec->output_count; o++)
        if (!(corrects && json_object_get(values, config->spec->outputs[o].name)))
            measured |= call->experiment->valued & (uint64_t)1 << o;
    json_decref(values);
    return lh_cells_fail_run(config, measured, failed);
}

bool lh_call_read_cells(lh_call *call) {
    const lh_experiment *e = call->experiment;
    bool corrects = lh_field_is(call->request, "op", "correct");
    /* What was asked for is a fact, so other settings are what was really run. */
    const char *settings = e && !(corrects && lh_experiment_external(e)) ? "actual" : "parameters";
    lh_typed typed;
    bool good =
        lh_typed_read(call->campaign->ledger->config, lh_call_field(call, "cells"), &typed, &call->fault) &&
        merge(call, "values", typed.values) && merge(call, settings, typed.settings);
    call->run_failed = good && typed.failed && fails_run(call, typed.failed, corrects);
    if (call->run_failed && corrects && !lh_call_field(call, "state"))
        json_object_set_new(call->request, "state", json_string("failed"));
    lh_typed_clear(&typed);
    return good;
}

void lh_hand_round(const lh_config *config, const lh_experiment *e, double *point) {
    double rounded[LH_MAX_PARAMETERS];
    if (e->origin != LH_PLANNED || !lh_problem_round(config->problem, point, rounded))
        return;
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (!config->parameters[j].context)
            point[j] = rounded[j];
}

bool lh_hand_can_round(const lh_selection *ready) {
    const lh_config *config = ready->ledger->config;
    lh_selection trial;
    lh_selection_begin(&trial, ready->ledger, ready->adapter, ready->context, ready->runs);
    for (size_t i = 0; i < ready->count; i++) {
        const lh_experiment *e = lh_ledger_find(ready->ledger, (double)ready->ids[i]);
        double point[LH_MAX_PARAMETERS];
        lh_fault ignored;
        lh_selection_point(&trial, e, point);
        lh_hand_round(config, e, point);
        for (size_t j = 0; i && j < config->spec->parameter_count; j++)
            if (config->spec->parameters[j].shared && point[j] != trial.previous[j])
                return false;
        if (!lh_selection_follow(&trial, point, &ignored))
            return false;
    }
    return true;
}

static json_t *approval_sentence(const lh_ledger *ledger) {
    enum { LISTED = 24 };
    lh_text ids = {0};
    size_t count = 0;
    for (size_t i = 0; i < ledger->open_count; i++) {
        const lh_experiment *e = lh_ledger_find(ledger, (double)ledger->open[i]);
        if (e->state == LH_QUEUED && !e->approved && count++ < LISTED)
            lh_text_printf(&ids, " %zu", e->id);
    }
    json_t *sentence = json_sprintf("Runs wait for approval:%s%s. Approve them, then ask again.",
                                    count ? ids.bytes : " the next ones", count > LISTED ? " and more" : "");
    free(ids.bytes);
    return sentence;
}

json_t *lh_hand_explain(const lh_ledger *ledger, const char *reason, size_t given, size_t asked) {
    static const char *const sentences[][2] = {
        {"paused", "The campaign is paused: resume it, then ask again."},
        {"budget", "The budget allows no more runs: enter the open ones' results, or raise it."},
        {"batch_full", "The batch is full: enter the open runs' results, or cancel them, then ask again."},
        {"exhausted", "No setting is left to try."},
        {"finishing", "The recommendation is as sure as stop_when asks, so no more runs are planned."},
        {"finished", "The campaign is finished."},
        {"planning", "The next runs are still being planned: ask again in a moment."}};
    if (given >= asked)
        return NULL;
    if (!reason)
        return json_sprintf("Only %zu of the %zu can be handed out now.", given, asked);
    if (strcmp(reason, "approval") == 0)
        return approval_sentence(ledger);
    for (size_t i = 0; i < LH_COUNT(sentences); i++)
        if (strcmp(reason, sentences[i][0]) == 0)
            return json_string(sentences[i][1]);
    return json_sprintf("No run can be handed out now (%s).", reason);
}
