/* The campaign's state machine: requests, finished jobs and the passing of time go in; journal records,
 * replies, notices and new jobs come out. It does no I/O and reads no clock. One thread at a time. */
#ifndef LH_CAMPAIGN_H
#define LH_CAMPAIGN_H

#include "controller/campaign/jobs/job.h"

/* Seconds. Only `steady` decides anything, so a jump of the wall clock expires nothing. */
typedef struct {
    double steady, wall;
} lh_now;

/* The caller's name for whoever awaits a reply. */
typedef uint64_t lh_ticket;

typedef struct {
    lh_ticket ticket;  /* of a reply */
    const char *topic; /* of a notice, else NULL */
    json_t *body;
    bool tentative; /* it may rest on the records, so it must not go out unless they are stored */
} lh_outgoing;

/* Store the records before sending the messages. */
typedef struct {
    json_t *records; /* an array */
    lh_outgoing *messages;
    size_t message_count;
} lh_outbox;

void lh_outbox_clear(lh_outbox *outbox);

typedef struct lh_campaign lh_campaign;

/* Each of these moves a replayed ledger into the campaign, leaving the caller's empty. */

/* Leases and timeouts start afresh. If the ledger is new, or its config or the `seed` (which may be NULL)
 * differs from what it last recorded, that is recorded; `entropy` supplies what is drawn once. */
lh_campaign *lh_campaign_new(lh_ledger *ledger, const uint64_t *seed, uint64_t entropy, lh_now now);

/* A campaign that is only to be read: nothing is recorded. */
lh_campaign *lh_campaign_of(lh_ledger *ledger, lh_now now);

/* Goes back to what is stored, after records could not be. Waiting requests go on waiting. */
void lh_campaign_rebase(lh_campaign *campaign, lh_ledger *ledger, lh_now now);

/* Goes on from a ledger that was replayed under a new config, and records that. No job may be out. */
void lh_campaign_redefine(lh_campaign *campaign, lh_ledger *ledger, const uint64_t *seed, lh_now now);

void lh_campaign_free(lh_campaign *campaign);

const lh_ledger *lh_campaign_ledger(const lh_campaign *campaign);

/* Each request gets exactly one reply, at once or later. */
void lh_campaign_request(lh_campaign *campaign, lh_ticket ticket, json_t *request, lh_now now);

/* Answers a request with a refusal that the caller has decided on. */
void lh_campaign_refuse(lh_campaign *campaign, lh_ticket ticket, const lh_fault *fault);

/* Whether a request is well formed, and not a repeat of one that has been answered. */
bool lh_campaign_would_run(const lh_campaign *campaign, const json_t *request);

/* Does what is due, and returns the steady time at which more will be. Call it after any other call. */
double lh_campaign_advance(lh_campaign *campaign, lh_now now);

/* There are two lanes, each with its own planner and at most one job out. */
typedef enum { LH_PLAN_LANE, LH_QUERY_LANE, LH_LANES } lh_lane;

/* NULL if the lane is busy or has nothing to do. Call this only when every record is stored. */
lh_job *lh_campaign_next_job(lh_campaign *campaign, lh_lane lane, lh_now now);
void lh_campaign_job_done(lh_campaign *campaign, lh_job *job, lh_now now);

/* Moves out what has gathered since the last call. */
lh_outbox lh_campaign_collect(lh_campaign *campaign);

/* After each commit: NULL if it succeeded. */
void lh_campaign_note_storage(lh_campaign *campaign, const lh_fault *failure);

/* Publishes the status at the next advance, for a new subscriber. */
void lh_campaign_announce(lh_campaign *campaign);

/* `level` is "info", "warning" or "error". */
void lh_campaign_alert(lh_campaign *campaign, const char *level, const char *code, const char *format, ...)
    LH_PRINTF(4);

/* A new reference to the status snapshot. */
json_t *lh_campaign_status(lh_campaign *campaign);

/* Whether the snapshot's findings rest on all the data. */
bool lh_campaign_assessed(const lh_campaign *campaign);

/* Whether each adapter that was lately asking for work has been told that the campaign is finished. */
bool lh_campaign_finish_announced(const lh_campaign *campaign);

#endif
