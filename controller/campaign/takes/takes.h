/* Handing experiments out to adapters and people. */
#ifndef LH_TAKES_H
#define LH_TAKES_H

#include "controller/campaign/state/state.h"

/* by_hand.c */

/* The adapter's name in a request that comes by hand and gives none. It is no adapter of the status. */
#define LH_HAND "by hand"

static inline bool lh_by_hand(const json_t *request) {
    return lh_field_flag(request, "by_hand");
}

/* Turns `cells` into the other fields of the call's request, which must be a copy. */
bool lh_call_read_cells(lh_call *call);

/* Whether the whole selection may still be run if each of its settings is rounded. */
bool lh_hand_can_round(const lh_selection *ready);
void lh_hand_round(const lh_config *config, const lh_experiment *experiment, double *point);

/* A new reference to a sentence on why a take got `given` of the `asked`, or NULL if it got all. */
json_t *lh_hand_explain(const lh_ledger *ledger, const char *reason, size_t given, size_t asked);

/* rigs.c */

/* Records the checked `runs` of a hello or a take, if it is news. */
void lh_rigs_note(lh_call *call, bool takes);

/* Notes that a plan on those data has nothing for this take, though the campaign goes on. */
void lh_rigs_set_idle(lh_campaign *campaign, const json_t *take, size_t data_version, const char *reason);

/* That reason, for as long as another plan would find no more; else NULL. */
const char *lh_rigs_idle(const lh_campaign *campaign, const json_t *take);

/* A new reference to an adapter's `runs` and `idle` in the status. */
json_t *lh_rigs_view(const lh_campaign *campaign, const char *adapter);

/* queue.c */

/* Lines up at most `most` queued experiments: enqueued ones and retries first. */
void lh_queue_select(const lh_campaign *campaign, lh_selection *selection, size_t most, bool approved_only);

/* The same, approved or not, for a take that is being served. What was planned for it and no longer suits is
 * withdrawn, and what must wait is named in an alert. */
void lh_queue_review(lh_campaign *campaign, lh_selection *selection, size_t most);

/* plans.c */

/* Queues up to `*count` points of the last plan behind the selection, and sets how many. False if it cannot
 * serve `w`. */
bool lh_plans_draw(lh_campaign *campaign, lh_waiter *w, lh_selection *selection, size_t *count);

/* NULL while the last plan is kept for another adapter. */
lh_job *lh_plans_job(lh_campaign *campaign, const lh_selection *selection, size_t wanted);
void lh_plans_accept(lh_campaign *campaign, lh_plan_job *job);

/* Seconds for which a plan that a take could not wait for is kept for that adapter's next take. Without this,
 * short waits under a steady stream of results would never be served. */
#define LH_RESERVATION 10.0

/* takes.c */
lh_handler lh_op_take;
double lh_takes_advance(lh_campaign *campaign);
lh_job *lh_takes_job(lh_campaign *campaign);
void lh_takes_withdraw(lh_campaign *campaign, const char *adapter);

/* Why no experiment would be handed out now, or NULL. */
const char *lh_takes_obstacle(const lh_campaign *campaign);

#endif
