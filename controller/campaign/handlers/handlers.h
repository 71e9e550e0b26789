/* The handlers of the operations, and what they share. */
#ifndef LH_HANDLERS_H
#define LH_HANDLERS_H

#include "controller/campaign/takes/takes.h"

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

/* Its fields are borrowed, and have been checked. One that is NULL or 0 changes nothing. */
typedef struct {
    json_t *values;
    const double *actual, *point;
    lh_state state; /* done or failed; otherwise it follows from the values */
    lh_cause cause;
    const char *by, *adapter, *source;
} lh_correction;

/* Records whatever in it differs from an experiment that is not queued. False if nothing does. */
bool lh_correct(lh_campaign *campaign, const lh_experiment *experiment, const lh_correction *correction);

/* doubts.c */
lh_handler lh_op_check;

/* Raises an alert for each of `values`, and each setting that the request names, that cannot be right. They
 * have been recorded for the experiment `id`. */
void lh_call_raise_doubts(lh_call *call, size_t id, const json_t *values);

/* A new reference to {output: verdict} on checked `values`, by a forecast at their setting. `judged` is their
 * experiment, or NULL. */
json_t *lh_doubts_view(const lh_ledger *ledger, const lh_experiment *judged, const json_t *values,
                       const lh_forecast *forecast);

/* model_queries.c */
lh_handler lh_op_recommend, lh_op_predict, lh_op_survey;
double lh_queries_advance(lh_campaign *campaign);
lh_job *lh_queries_job(lh_campaign *campaign);
void lh_queries_done(lh_campaign *campaign, lh_job *job);
json_t *lh_queries_findings(lh_campaign *campaign, const lh_assess_job *assessed);

/* sessions.c */
lh_handler lh_op_hello, lh_op_beat, lh_op_alert;

/* A new reference to its live fields of the status, with at most `*room` readings, which it counts down. */
json_t *lh_live_view(const lh_campaign *campaign, const lh_peer *peer, size_t *room);

/* status.c */
lh_handler lh_op_status, lh_op_experiments, lh_op_definition;

/* steering.c */
lh_handler lh_op_pause, lh_op_resume, lh_op_stop, lh_op_reload, lh_op_approve, lh_op_cancel, lh_op_exclude,
    lh_op_enqueue;

/* imports/import.c */
lh_handler lh_op_import;

/* imports/previews.c */
lh_handler lh_op_match;

#endif
