/* The inside of an lh_campaign: its ledger, and what a restart may forget. */
#ifndef LH_STATE_H
#define LH_STATE_H

#include "controller/campaign/campaign.h"
#include "controller/campaign/jobs/selection.h"
#include "controller/campaign/operations.h"

/* An adapter that has been heard from. Times are steady. */
typedef struct {
    char *name;
    double heard;
    bool takes, told_finished;
    /* If its last take ended while a plan was being made, that plan is kept for its next take until then. */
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

typedef enum { LH_WAIT_TAKE, LH_WAIT_RECOMMEND, LH_WAIT_PREDICT, LH_WAIT_SURVEY } lh_wait_kind;

/* A request whose reply has to wait. */
typedef struct {
    lh_wait_kind kind;
    lh_ticket ticket;
    json_t *request;
    double arrived, deadline;
    size_t data_version; /* its answer must rest on at least this */
    bool was_blocked;    /* of a take: it has had to wait for something other than a plan */
    size_t count;        /* of a take: how many it asks for */
    size_t unplanned;    /* of a take: how many of those a plan must supply now */
    bool found_nothing;  /* of a take: its last plan was empty, so others are planned for first */
    size_t stuck;        /* of a take: `versions.freed` when a plan found it stuck, or 0 */
} lh_waiter;

/* Counters by which jobs and waiting requests tell that they are out of date. They start at 1 and never fall,
 * even when the ledger is rebuilt. */
typedef struct {
    size_t data;      /* rises whenever the planner would see other data, newly planned experiments aside */
    size_t corrected; /* `data` after the last correction, or 0 */
    size_t converged; /* the last verdict on stop_when covers `data` up to this, which may be 0 */
    size_t freed;     /* rises whenever some setting can be planned again */
} lh_versions;

struct lh_campaign {
    const lh_ledger *ledger; /* only records.c can change it */
    lh_versions versions;
    lh_now now;
    lh_outbox outbox;
    double *handed_at;                  /* steady time, by id - 1 */
    size_t *abandoned, abandoned_count; /* ids that their adapters should stop working on */
    lh_peer *peers;
    size_t peer_count;
    lh_waiter *waiters;
    size_t waiter_count;
    double quiet_until; /* after a storage failure, nothing is recorded unasked */

    lh_plan_job *planned; /* the last plan; its points from `plan_used` on are unassigned */
    size_t plan_used;
    size_t unmet;       /* points that a timed-out take needed, to be planned for its next try */
    json_t *unmet_take; /* its request */
    json_t *alerted;    /* the queued experiments and adapters of which an alert has said that they wait */
    json_t *idle;       /* adapter -> why its last plan was empty, and what that rested on */
    bool busy[LH_LANES];
    bool fell_back;
    bool storage_failing;

    lh_ticket query_ticket; /* whom the job in the query lane is for, unless it is a plain assessment */
    lh_assess_job *assessed;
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
    uint64_t *alert_keys; /* hashes of the keys of adapters' latest alerts */
    size_t alert_key_count;
    size_t *touched, touched_count; /* ids whose notices are due */

    /* Rows of an import too large for one frame, until its last part comes. */
    json_t *staged;
    char *staged_name;
};

static inline void lh_forget_plan(lh_campaign *campaign) {
    lh_job_free((lh_job *)campaign->planned);
    campaign->planned = NULL;
}

static inline void lh_forget_assessment(lh_campaign *campaign) {
    lh_job_free((lh_job *)campaign->assessed);
    campaign->assessed = NULL;
}

struct lh_call {
    lh_campaign *campaign;
    lh_ticket ticket;
    json_t *request;
    const char *adapter;             /* "" if it gave none */
    const lh_experiment *experiment; /* with LH_FIELD_EXPERIMENT; valid until an experiment is added */
    lh_fault fault;
    bool deferred;
    bool run_failed; /* its typed cells say that the run failed */
};

/* records.c */

/* Moves a replayed ledger into the campaign in place of any that it had, leaving the caller's empty. */
void lh_adopt_ledger(lh_campaign *campaign, lh_ledger *ledger);
void lh_free_ledger(lh_campaign *campaign);

/* Applies a record of this kind and queues it for the journal. Takes the reference to `fields`. */
void lh_record(lh_campaign *campaign, const char *kind, json_t *fields);

/* Records a new experiment with any more `fields`, and returns its id. */
size_t lh_record_add(lh_campaign *campaign, const double *point, lh_origin origin, json_t *fields);
void lh_record_close(lh_campaign *campaign, size_t id, lh_state state, lh_cause cause, json_t *fields);

/* Cancels a queued experiment, and leaves its setting free to be planned again. */
void lh_record_withdrawal(lh_campaign *campaign, size_t id, const lh_fault *why);

/* replies.c */

/* Sends `fields`, whose reference it takes, as a success. If the request `keyed`, which may be NULL, has a
 * key, the reply is recorded for a repeat of it. */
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

/* The adapter's name in a request that comes by hand and gives none. The status does not list it. */
#define LH_HAND "by hand"

static inline bool lh_by_hand(const json_t *request) {
    return lh_field_flag(request, "by_hand");
}

/* NULL if it is absent or nil. */
const json_t *lh_call_field(const lh_call *call, const char *name);

/* Sets the fault and returns NULL, for the handler to return. */
json_t *lh_call_refuse(lh_call *call, const char *message);

/* False, with a fault, if the call's experiment is still queued. */
bool lh_call_started(lh_call *call);

/* Who asks, for the record. */
const char *lh_call_author(const lh_call *call);

/* A field that must be a number in [low, high]. Absent or nil leaves `*number` alone. */
typedef enum { LH_ANY_NUMBER, LH_WHOLE_NUMBER } lh_number_kind;
bool lh_call_number(lh_call *call, const char *name, double low, double high, lh_number_kind kind,
                    double *number);

/* False, with a fault, if the campaign cannot hold that many more experiments. */
bool lh_call_has_room(lh_call *call, size_t more);

/* Puts the call among the waiters for its `wait`, or for `seconds`. NULL, with a fault, if it cannot wait. */
lh_waiter *lh_call_defer(lh_call *call, lh_wait_kind kind, double seconds);
void lh_waiter_remove(lh_campaign *campaign, size_t index);

/* leases.c */
lh_peer *lh_peer_find(const lh_campaign *campaign, const char *name);
lh_peer *lh_peer_register(lh_campaign *campaign, const char *name);
bool lh_peer_alive(const lh_campaign *campaign, const lh_peer *peer);
/* Adds to, and removes from, the ids that heartbeats tell adapters to stop working on. */
void lh_abandon(lh_campaign *campaign, size_t id);
void lh_abandon_done(lh_campaign *campaign, size_t id);
/* Gives up overdue runs, and returns the steady time at which the next will be. */
double lh_leases_advance(lh_campaign *campaign);

/* stopping.c */

/* Whether the last assessment rests on that version of the data, or a later one. */
bool lh_assessed_since(const lh_campaign *campaign, size_t data_version);

/* Whether the last assessment meets stop_when, so that nothing more is planned. */
bool lh_stopping_met(const lh_campaign *campaign);

/* Whether stop_when has yet to be judged on that version of the data. If so, an assessment is asked for. */
bool lh_stopping_awaits(lh_campaign *campaign, size_t data_version);

/* Whether an assessment is due at once. */
bool lh_stopping_needs_verdict(const lh_campaign *campaign);

/* Records convergence, or its end, as the last assessment says. */
void lh_stopping_advance(lh_campaign *campaign);

#endif
