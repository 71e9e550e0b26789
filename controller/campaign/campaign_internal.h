/* The inside of an lh_campaign: its ledger, and what a restart may forget. The files below are listed from
 * the lowest up, and each calls only those before it. */
#ifndef LH_CAMPAIGN_INTERNAL_H
#define LH_CAMPAIGN_INTERNAL_H

#include "controller/campaign/campaign.h"
#include "controller/campaign/lineup.h"
#include "controller/campaign/operations.h"

typedef struct {
    char *name;
    double heard;
    bool takes, told_finished;
    /* Its last take ended while a plan was being made: the next may still have that plan. */
    double reserved_until;
    size_t reserved_data_version;
    json_t *step, *readings; /* from its last heartbeat, or NULL */
    double shown;            /* when that came */
    bool unsafe;
} lh_peer;

static inline void lh_live_clear(lh_peer *peer) {
    json_decref(peer->step);
    json_decref(peer->readings);
}

typedef enum { LH_WAIT_TAKE, LH_WAIT_RECOMMEND, LH_WAIT_PREDICT, LH_WAIT_SLICES } lh_wait_kind;

/* A request whose reply has to wait. */
typedef struct {
    lh_wait_kind kind;
    lh_ticket ticket;
    json_t *request;
    double arrived, deadline;
    size_t data_version; /* its answer must rest on at least this */
    bool barred;         /* of a take: it has had to wait for something other than a plan */
    size_t count;        /* of a take: how many it asks for */
    size_t unplanned;    /* of a take: how many of those a plan must supply now */
    bool rested;  /* of a take: a plan has found nothing in its repertoire, so others are planned for first */
    size_t stuck; /* of a take: the ledger's `freed` when a plan found nothing for it, or 0 */
} lh_waiter;

struct lh_campaign {
    lh_ledger ledger;
    lh_now now;
    lh_outbox outbox;
    double *handed_at;                  /* steady time, by id - 1 */
    size_t *abandoned, abandoned_count; /* ids that their adapters should stop working on */
    lh_peer *peers;
    size_t peer_count;
    lh_waiter *waiters;
    size_t waiter_count;
    double quiet_until; /* after a storage failure, nothing is recorded unasked */

    lh_job *planned; /* the last plan; its points from `plan_used` on are unassigned */
    size_t plan_used;
    size_t unmet;       /* what a take that could not wait needed, to be planned for its next try */
    json_t *unmet_take; /* its request */
    json_t *held;       /* the ids of queued experiments, and the adapters, that an alert says must wait */
    json_t *idle;       /* adapter -> why its last plan was empty, and what that rested on */
    bool busy[LH_LANES];
    bool fell_back;
    bool storage_failing;

    lh_job *assessed;
    double assess_began, refresh_at;
    size_t verdict_version; /* the data version whose assessment a take has waited for, or 0 */
    bool blocked, trending;
    json_t *suspects; /* "id output" -> the alert that has named that reading */
    json_t *observed; /* as of `observed_version` */
    size_t observed_version;
    json_t *importance; /* as of `importance_version` */
    size_t importance_version;

    json_int_t seq;
    bool changed; /* since the status was published */
    double published;
    json_t *alerts;       /* the latest */
    uint64_t *alert_keys; /* of the latest that adapters raised */
    size_t alert_key_count;
    size_t *touched, touched_count; /* ids whose notices are due */

    /* Rows of an import too large for one frame, until its last part comes. */
    json_t *staged;
    char *staged_name;
};

struct lh_call {
    lh_campaign *campaign;
    lh_ticket ticket;
    json_t *request;
    const char *adapter;             /* "" if it gave none */
    const lh_experiment *experiment; /* with LH_FIELD_EXPERIMENT; valid until an experiment is added */
    lh_fault fault;
    bool deferred;
    bool run_failed; /* its cells say so */
};

/* records.c */

/* Applies a record of this kind and queues it for the journal. Takes the reference to `fields`. */
void lh_record(lh_campaign *campaign, const char *kind, json_t *fields);

/* Records a new experiment with any more `fields`, and returns its id. */
size_t lh_record_add(lh_campaign *campaign, const double *point, lh_origin origin, json_t *fields);
void lh_record_close(lh_campaign *campaign, size_t id, lh_state state, lh_cause cause, json_t *fields);

/* Cancels a queued experiment, and leaves its setting free to be planned again. */
void lh_record_withdrawal(lh_campaign *campaign, size_t id, const char *why);

/* Takes the reference to `values`. `adapter` and `actual` may be NULL. */
void lh_record_values(lh_campaign *campaign, size_t id, const char *adapter, json_t *values,
                      const json_t *actual, bool late);

/* replies.c */

/* Sends `fields`, whose reference it takes, as a success. With `keyed`, a repeat of that request gets the
 * same. */
void lh_reply(lh_campaign *campaign, lh_ticket ticket, json_t *fields, const json_t *keyed);

/* "digest reply" if the request's key has been used, else NULL. */
const char *lh_stored_reply(const lh_campaign *campaign, const json_t *request);

/* If the request's key has been used, answers it and returns true. */
bool lh_reply_if_repeated(lh_campaign *campaign, lh_ticket ticket, const json_t *request);

/* Publishes a notice. Takes the reference to `body`. */
void lh_notify(lh_campaign *campaign, const char *topic, json_t *body);

static inline json_t *lh_experiment_state(const lh_experiment *experiment) {
    return json_pack("{ss}", "state", lh_state_names[experiment->state]);
}

/* call.c */

/* NULL if it is absent or nil. */
const json_t *lh_call_field(const lh_call *call, const char *name);

/* Who asks, for the record. */
const char *lh_call_author(const lh_call *call);

/* A field that must be a number in [low, high], and whole if `whole`. Absent or nil leaves `*number` alone.
 */
bool lh_call_number(lh_call *call, const char *name, double low, double high, bool whole, double *number);

/* False, with a fault, if the campaign cannot hold that many more experiments. */
bool lh_call_has_room(lh_call *call, size_t more);

/* Puts the call among the waiters for its `wait`, or for `seconds`. NULL, with a fault, if it cannot wait. */
lh_waiter *lh_call_defer(lh_call *call, lh_wait_kind kind, double seconds);
void lh_waiter_remove(lh_campaign *campaign, size_t index);

/* by_hand.c */

/* The adapter's name in a request that comes by hand and gives none. It is no adapter of the status. */
#define LH_HAND "by hand"

static inline bool lh_by_hand(const json_t *request) {
    return lh_field_flag(request, "by_hand");
}

/* Turns `cells` into the other fields of the call's request, which must be a copy. */
bool lh_call_read_cells(lh_call *call);

/* Whether the whole lineup may still be run if each of its settings is rounded. */
bool lh_hand_may_round(const lh_lineup *ready);
void lh_hand_round(const lh_config *config, const lh_experiment *experiment, double *point);

/* A new reference to a sentence on why a take got `given` of the `asked`, or NULL if it got all. */
json_t *lh_hand_explain(const lh_ledger *ledger, const char *reason, size_t given, size_t asked);

/* leases.c */
lh_peer *lh_peer_find(const lh_campaign *campaign, const char *name);
lh_peer *lh_peer_register(lh_campaign *campaign, const char *name);
bool lh_peer_alive(const lh_campaign *campaign, const lh_peer *peer);
void lh_abandon(lh_campaign *campaign, size_t id);
void lh_abandon_done(lh_campaign *campaign, size_t id);
double lh_leases_advance(lh_campaign *campaign);

/* stopping.c */

/* Whether the last assessment meets stop_when, so that nothing more is planned. */
bool lh_stopping_met(const lh_campaign *campaign);

/* Whether stop_when has yet to be judged on the data of that version. If so, that is set going. */
bool lh_stopping_awaits(lh_campaign *campaign, size_t data_version);

/* Whether an assessment is due at once. */
bool lh_stopping_needs_verdict(const lh_campaign *campaign);

/* Records convergence, or its end, as the last assessment says. */
void lh_stopping_advance(lh_campaign *campaign);

/* rigs.c */

/* Records the checked `runs` of a hello or a take, if it is news. */
void lh_rigs_note(lh_call *call, bool takes);

/* Notes that a plan on those data has nothing for this take, though the campaign goes on. */
void lh_rigs_rest(lh_campaign *campaign, const json_t *take, size_t data_version, const char *reason);

/* That reason, for as long as another plan would find no more; else NULL. */
const char *lh_rigs_idle(const lh_campaign *campaign, const json_t *take);

/* A new reference to an adapter's `runs` and `idle` in the status. */
json_t *lh_rigs_view(const lh_campaign *campaign, const char *adapter);

/* queue.c */

/* Lines up at most `most` queued experiments: enqueued ones and retries first. */
void lh_queue_line_up(const lh_campaign *campaign, lh_lineup *lineup, size_t most, bool approved_only);

/* The same, approved or not, for a take that is being served. What was planned for it and no longer suits is
 * withdrawn, and what must wait is named in an alert. */
void lh_queue_review(lh_campaign *campaign, lh_lineup *lineup, size_t most);

/* plans.c */

/* Queues up to `*count` points of the last plan behind the lineup, and sets how many. False if it cannot
 * serve `w`. */
bool lh_plans_draw(lh_campaign *campaign, lh_waiter *w, lh_lineup *lineup, size_t *count);

/* NULL while the last plan is kept for another adapter. */
lh_job *lh_plans_job(lh_campaign *campaign, const lh_lineup *lineup, size_t wanted);
void lh_plans_accept(lh_campaign *campaign, lh_job *job);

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

/* values.c */

/* Checks reported values, and returns them as the journal has them: {output: [{value, sd}]}, with an empty
 * list for a failed measurement. */
json_t *lh_values_read(const lh_config *config, const json_t *values, lh_fault *fault);

/* results.c */
lh_handler lh_op_report, lh_op_fail, lh_op_tell;

bool lh_call_cause(lh_call *call, lh_cause *cause);

/* Whether every output that it awaits is accounted for. */
bool lh_experiment_complete(const lh_config *config, const lh_experiment *experiment);

/* The run worked after all, so its retry would be a second run by accident. */
void lh_withdraw_retry(lh_campaign *campaign, const lh_experiment *experiment);

/* corrections.c */
lh_handler lh_op_correct, lh_op_note;

enum { LH_MAX_NOTE = 2000 }; /* bytes */

/* All is borrowed and checked. What is NULL or 0 stays as it is. */
typedef struct {
    json_t *values;
    const double *actual, *point;
    lh_state state; /* done or failed; otherwise it follows from the values */
    lh_cause cause;
    const char *by, *adapter, *source;
} lh_correction;

/* Records whatever in it differs from an experiment that is not queued. False if nothing does. */
bool lh_correct(lh_campaign *campaign, const lh_experiment *experiment, const lh_correction *correction);

/* import.c, which has matching.c find the experiments that its rows already are */
lh_handler lh_op_import;

/* previews.c */
lh_handler lh_op_check, lh_op_match;

/* doubts.c */

/* Raises an alert for each of `values`, and each setting that the request names, that cannot be right. They
 * have been recorded for the experiment `id`. */
void lh_call_raise_doubts(lh_call *call, size_t id, const json_t *values);

/* A new reference to a list with a sentence on each of the same, for the `settings` that `point` holds. */
json_t *lh_doubts_without_model(const lh_ledger *ledger, const json_t *values, const json_t *settings,
                                const double *point);

/* A new reference to what a forecast at one point makes of checked `values`, which are those of the
 * experiment `judged`, or NULL. */
json_t *lh_doubts_view(const lh_ledger *ledger, const lh_experiment *judged, const json_t *values,
                       const lh_forecast *forecast);

/* model_queries.c */
lh_handler lh_op_recommend, lh_op_predict, lh_op_survey;
double lh_queries_advance(lh_campaign *campaign);
lh_job *lh_queries_job(lh_campaign *campaign);
void lh_queries_done(lh_campaign *campaign, lh_job *job);
json_t *lh_queries_findings(lh_campaign *campaign);

/* live.c */
lh_handler lh_op_alert;
void lh_live_note(lh_campaign *campaign, lh_peer *peer, const json_t *beat);

/* A new reference to its live fields of the status, with at most `*room` readings, which it counts down. */
json_t *lh_live_view(const lh_campaign *campaign, const lh_peer *peer, size_t *room);

/* sessions.c */
lh_handler lh_op_hello, lh_op_beat;

/* status.c */
lh_handler lh_op_status, lh_op_experiments, lh_op_definition;

/* steering.c */
lh_handler lh_op_pause, lh_op_resume, lh_op_stop, lh_op_reload, lh_op_approve, lh_op_cancel, lh_op_exclude,
    lh_op_enqueue;

#endif
