/* Why a take got nothing: a word for programs, and a sentence for people. */
#include "controller/campaign/takes/takes.h"

#include <stdlib.h>

static const struct {
    const char *name, *sentence;
} reasons[] = {
    [LH_TAKE_FINISHED] = {"finished", "The campaign is finished."},
    [LH_TAKE_PAUSED] = {"paused", "The campaign is paused: resume it, then ask again."},
    [LH_TAKE_BUDGET] = {"budget",
                        "The budget allows no more runs: enter the open ones' results, or raise it."},
    [LH_TAKE_BATCH_FULL] =
        {"batch_full", "The batch is full: enter the open runs' results, or cancel them, then ask again."},
    [LH_TAKE_SUSPENDED] = {"suspended", NULL},
    [LH_TAKE_APPROVAL] = {"approval", NULL},
    [LH_TAKE_PLANNING] = {"planning", "The next runs are still being planned: ask again in a moment."},
    [LH_TAKE_EXHAUSTED] = {"exhausted", "No setting is left to try."},
    [LH_TAKE_FINISHING] = {"finishing",
                           "The recommendation is as sure as stop_when asks, so no more runs are planned."},
    [LH_TAKE_WAITING] = {"waiting", NULL},
    [LH_TAKE_FORBIDDEN] = {"forbidden", NULL}};

const char *lh_obstacle_name(lh_obstacle obstacle) {
    return reasons[obstacle].name;
}

static json_t *approval_sentence(const lh_ledger *ledger) {
    enum { LISTED = 24 };
    lh_text ids = {0};
    size_t count = 0;
    for (size_t i = 0; i < ledger->open_count; i++) {
        const lh_experiment *e = lh_ledger_nth_open(ledger, i);
        if (e->state != LH_QUEUED || e->approved)
            continue;
        count++;
        if (count <= LISTED)
            lh_text_printf(&ids, " %zu", e->id);
    }
    json_t *sentence = json_sprintf("Runs wait for approval:%s%s. Approve them, then ask again.",
                                    count ? ids.bytes : " the next ones", count > LISTED ? " and more" : "");
    free(ids.bytes);
    return sentence;
}

json_t *lh_obstacle_explain(const lh_ledger *ledger, lh_obstacle obstacle, size_t given, size_t asked) {
    if (given >= asked)
        return NULL;
    if (!obstacle)
        return json_sprintf("Only %zu of the %zu can be handed out now.", given, asked);
    if (obstacle == LH_TAKE_APPROVAL)
        return approval_sentence(ledger);
    if (reasons[obstacle].sentence)
        return json_string(reasons[obstacle].sentence);
    return json_sprintf("No run can be handed out now (%s).", reasons[obstacle].name);
}
