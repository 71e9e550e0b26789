/* Handing experiments out to adapters and people. */
#ifndef LH_TAKES_H
#define LH_TAKES_H

#include "controller/campaign/state/state.h"

/* Why a take gets nothing for now. */
typedef enum {
    LH_NO_OBSTACLE,
    LH_TAKE_FINISHED,
    LH_TAKE_PAUSED,
    LH_TAKE_BUDGET,
    LH_TAKE_BATCH_FULL,
    LH_TAKE_SUSPENDED,
    LH_TAKE_APPROVAL,
    LH_TAKE_PLANNING,
    LH_TAKE_EXHAUSTED,
    LH_TAKE_FINISHING, /* stop_when is met, and the last runs are still out */
    LH_TAKE_WAITING,   /* nothing that this adapter runs is worth running yet */
    LH_TAKE_FORBIDDEN  /* it runs no allowed setting, and no other adapter has work: the take is refused */
} lh_obstacle;

/* reasons.c */

/* The protocol's `reason`; NULL for no obstacle. */
const char *lh_obstacle_name(lh_obstacle obstacle);

/* A new reference to a sentence on why a person got `given` of the `asked` runs, or NULL if they got all. */
json_t *lh_obstacle_explain(const lh_ledger *ledger, lh_obstacle obstacle, size_t given, size_t asked);

/* rigs.c */

/* Records the checked `runs` of a hello or a take, if it is news. */
void lh_rigs_note(lh_call *call);

/* Notes that a plan on that version of the data has nothing for this take, though the campaign goes on. */
void lh_rigs_set_idle(lh_campaign *campaign, const json_t *take, size_t data_version, lh_obstacle reason);

/* The reason that was noted, for as long as nothing has changed that could give the take work. */
lh_obstacle lh_rigs_idle(const lh_campaign *campaign, const json_t *take);

/* A new reference to an adapter's `runs` and `idle` in the status. */
json_t *lh_rigs_view(const lh_campaign *campaign, const char *adapter);

/* queue.c */

/* Lets an alert about `name` be raised once for each `state`: true unless the last call for that name had the
 * same one. Takes over both. */
bool lh_queue_alert_due(lh_campaign *campaign, char *name, json_t *state);

/* Selects at most `most` queued experiments: enqueued ones and retries first. */
typedef enum { LH_APPROVED_OR_NOT, LH_APPROVED_ONLY } lh_queue_filter;
void lh_queue_select(const lh_campaign *campaign, lh_selection *selection, size_t most,
                     lh_queue_filter filter);

/* Selects, approved or not, for a take that is being served. What was planned for it and no longer suits is
 * withdrawn, and what must wait is named in an alert. */
void lh_queue_review(lh_campaign *campaign, lh_selection *selection, size_t most);

/* plans.c */

/* Queues up to `*count` points of the last plan after the selection, and sets how many. False if `w` needs a
 * new plan. */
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

/* Why no adapter would be handed an experiment now. */
lh_obstacle lh_takes_obstacle(const lh_campaign *campaign);

#endif
