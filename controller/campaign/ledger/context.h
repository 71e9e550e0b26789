/* Context: the parameters that are observed and never chosen. A context is a point that is NaN wherever
 * nothing is given. */
#ifndef LH_CONTEXT_H
#define LH_CONTEXT_H

#include "controller/campaign/ledger/tasks.h"

/* Reads a request's `context`, which it may lack. */
bool lh_context_read(const lh_config *config, const json_t *request, double *context, lh_fault *fault);

/* Checks that `context`, and that the rules allow some setting in it, which may take a search. */
bool lh_context_check(const lh_ledger *ledger, const json_t *request, lh_fault *fault);

bool lh_context_given(const lh_config *config, const double *context);
/* For contexts too, since NaN equals NaN here. */
bool lh_points_equal(const lh_config *config, const double *a, const double *b);

/* A new reference to a parameter's value as messages carry it: a label or a number. */
json_t *lh_setting_json(const lh_config *config, size_t parameter, double value);

/* A value that the parameter can take, near the middle of them. */
double lh_parameter_middle(const lh_config *config, size_t parameter);

/* The value of a context parameter: as in `context`, which may be NULL, else the newest row's, else the
 * middle. */
double lh_context_value(const lh_ledger *ledger, const double *context, size_t parameter);
void lh_context_apply(const lh_ledger *ledger, const double *context, lh_data *data);

/* An experiment's settings, if a take in `context`, which may be NULL, had it. Only a queued retry or
 * enqueued run takes on that context. */
void lh_point_in_context(const lh_config *config, const lh_experiment *experiment, const double *context,
                         double *point);

/* Reads a request's `parameters`, and gives inactive ones their defaults. It may leave out fixed ones, and
 * those in its `context`. For a future run it may also leave out other context, which is then the newest
 * row's, and the fidelity, which is then the target. */
typedef enum { LH_FUTURE_RUN, LH_PAST_RUN } lh_run_time;
bool lh_request_point(const lh_ledger *ledger, const json_t *request, lh_run_time time, double *point,
                      lh_fault *fault);

#endif
