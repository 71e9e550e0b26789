/* The durable state of a campaign: what its journal records add up to, and nothing else. Live events and
 * start-up both change it only through lh_ledger_apply. One thread at a time. docs/journal.md lists the
 * records. */
#ifndef LH_LEDGER_H
#define LH_LEDGER_H

#include "common/base/date.h"
#include "controller/input/config.h"

typedef enum { LH_QUEUED, LH_RUNNING, LH_DONE, LH_FAILED, LH_LOST, LH_CANCELLED, LH_STATES } lh_state;
typedef enum { LH_NO_CAUSE, LH_SETTINGS, LH_EQUIPMENT, LH_UNKNOWN, LH_LEASE, LH_TIMEOUT } lh_cause;
typedef enum { LH_PLANNED, LH_ENQUEUED, LH_RETRY, LH_TOLD, LH_IMPORTED } lh_origin;

/* In the order of each enum, then NULL. */
extern const char *const lh_state_names[], *const lh_cause_names[], *const lh_origin_names[],
                                                                        *const lh_reason_names[];

typedef enum { LH_NO_BOUND, LH_IS_BELOW, LH_IS_ABOVE } lh_bound;
extern const char *const lh_bound_names[];

typedef struct {
    size_t output;
    double value, sd;    /* sd is NaN if it was not given */
    lh_bound bound;      /* the quantity is only known to lie on this side of `value` */
    const char *adapter; /* who reported it, or NULL; the ledger owns the name */
} lh_value;

typedef struct {
    size_t id;
    lh_state state;
    lh_cause cause;
    lh_origin origin;
    bool approved, late, excluded;
    bool handed_out;
    bool by_hand;                 /* it was handed to a person, so no lease or timeout applies */
    int reason;                   /* the lh_reason for which it was planned, or -1 */
    int reason_output;            /* the output that this is about, or -1 */
    size_t repeats;               /* the id of the experiment whose retry it is, or 0 */
    bool withdrawn;               /* the controller took it off the queue, so its setting is still untried */
    double cost;                  /* fixed when it is handed out */
    size_t turn;                  /* its place in the order of running, from 1; 0 if it was never started */
    size_t revision;              /* the ledger's revision when it last changed */
    size_t attempt;               /* 0, or which retry it is */
    size_t retry;                 /* the id of its own retry, or 0 */
    const double *point, *actual; /* actual is NULL until one is reported */
    const lh_value *values;
    size_t value_count;
    uint64_t valued, missing; /* a bit for each output that has a reading; that was reported without one */
    const char *adapter;      /* NULL until it is handed out; the ledger owns this and the next */
    const char *planned_for;  /* the adapter whose context or last setting it assumes, or NULL */
    const char *message, *note;
    /* NULL, or what each correction, note and exclusion replaced, oldest first: maps with its `kind`, `time`,
     * `by` and `source`, and the old `values`, `actual`, `parameters`, `state`, `note`, `date` or `excluded`.
     */
    json_t *history;
    /* The sheet that it came from, named by the id of that sheet's first experiment; or 0. */
    size_t sheet;
    const char *source;              /* that sheet's file name at the time, or NULL; the ledger owns it */
    double created, started, closed; /* wall clock; NaN until then */
    lh_date date; /* when it was run: a person's word if `dated`, else when it was handed out or told */
    bool dated;
    /* If it was imported from a campaign's export, its origin there; otherwise `origin`. */
    lh_origin first_origin;
    bool exported;
    double charged; /* what the export says that it took of that campaign's cost budget, or NaN */
} lh_experiment;

static inline bool lh_has_bit(uint64_t outputs, size_t output) {
    return outputs >> output & 1;
}

/* Whether this campaign has handed it out, and awaits its result. */
static inline bool lh_experiment_out(const lh_experiment *experiment) {
    return experiment->state == LH_RUNNING && experiment->handed_out;
}

/* Whether an adapter has it, under a lease. */
static inline bool lh_experiment_leased(const lh_experiment *experiment) {
    return lh_experiment_out(experiment) && !experiment->by_hand;
}

/* Whether it counts against the budget, and what it takes of the cost budget. */
bool lh_experiment_spends_budget(const lh_experiment *experiment);
double lh_experiment_charge(const lh_experiment *experiment);

bool lh_experiment_planned_for(const lh_experiment *experiment, const char *adapter);

/* Whether it came from the file of that name, which may be NULL. */
bool lh_experiment_from(const lh_experiment *experiment, const char *source);

/* Whether some entry of its history has `text` as that field. */
bool lh_history_has(const lh_experiment *experiment, const char *field, const char *text);

/* A new reference to a date as records and replies hold it, or NULL if it is unknown. */
json_t *lh_date_json(lh_date date);

enum { LH_STREAK_LIMIT = 5 };

/* What a record did that bears on plans and assessments made before it. */
typedef struct {
    bool changed_data;  /* the planner would see other data, newly planned experiments aside */
    bool freed_setting; /* some setting can be planned again */
    bool corrected, gave_verdict;
} lh_record_effects;

typedef struct {
    const lh_config *config; /* borrowed */
    json_t *definition;      /* the last one recorded, or NULL */
    json_t *descriptors;     /* the last ones recorded, or NULL */
    lh_digits pool;          /* the name of the pool that was last recorded, or "" */
    char uid[17];            /* tells this campaign from any other of its name */
    uint64_t seed;
    const lh_experiment *experiments; /* id - 1 */
    size_t count, counts[LH_STATES];
    const size_t *open;  /* ids of the queued and running, rising */
    const size_t *order; /* ids in the order of running, joined when handed out, told or imported */
    size_t open_count, order_count;
    size_t out;   /* running, and handed out by us: an imported run may be going on elsewhere */
    size_t spent; /* runs that count against the budget */
    long double cost_spent;
    bool paused, stopped, exhausted;
    bool unaffordable;         /* it is exhausted only for want of cost budget */
    bool converged;            /* stop_when has ended it */
    bool overruled;            /* it was resumed after converging, and no run has ended since */
    bool verdict_current;      /* the last verdict on stop_when was given on the data as they are now */
    size_t revision;           /* records so far */
    lh_record_effects effects; /* of the last record */
    json_t *names;             /* adapter -> its name, which outlives any record */
    json_t *lasts;             /* adapter -> the id of its last setting */
    json_t *capabilities;      /* adapter -> its `runs`; empty, or else it lists every adapter that takes */
    json_t *streaks;           /* adapter -> equipment failures in a row */
    json_t *keys;              /* adapter -> key -> "digest reply" */
} lh_ledger;

void lh_ledger_init(lh_ledger *ledger, const lh_config *config);
void lh_ledger_clear(lh_ledger *ledger);

/* False if the record does not fit the ledger or its config. The ledger must then be cleared. */
bool lh_ledger_apply(lh_ledger *ledger, const json_t *record, lh_fault *fault);

/* NULL if there is none. Valid until the next record. */
const lh_experiment *lh_ledger_find(const lh_ledger *ledger, double id);

/* All the experiments: in the order of running, then those that were never started, with the open ones last.
 * The caller frees the array. */
const lh_experiment **lh_order_all(const lh_ledger *ledger);

/* One of the `open_count` experiments that are queued or running, oldest first. */
static inline const lh_experiment *lh_ledger_nth_open(const lh_ledger *ledger, size_t index) {
    return &ledger->experiments[ledger->open[index] - 1];
}

/* Whether any queued experiment is approved, or needs no approval. */
bool lh_ledger_any_approved(const lh_ledger *ledger);
bool lh_ledger_suspends(const lh_ledger *ledger, const char *adapter);

/* How many more experiments may be handed out, ever. */
size_t lh_ledger_runs_left(const lh_ledger *ledger);
bool lh_ledger_finished(const lh_ledger *ledger);

/* What is left of the cost budget, plus a rounding margin so that three runs at 0.1 fit into 0.3. */
double lh_cost_left(const lh_config *config, long double spent);

/* A sum of costs without its rounding errors. */
double lh_cost_shown(const lh_config *config, double cost);

/* Whether a plan depends on who asks for it: on the context, or on that adapter's last setting. */
bool lh_plans_are_per_adapter(const lh_ledger *ledger);

/* The experiment that previous() means for this adapter, or NULL. */
const lh_experiment *lh_ledger_last(const lh_ledger *ledger, const char *adapter);

/* The `value` is the mean of an output's readings, or its formula; NaN if it has neither. It has a `bound` if
 * a reading behind it does. No other field is set. */
lh_value lh_experiment_mean(const lh_config *config, const lh_experiment *experiment, size_t output);

/* New references to a reading as messages carry it, {value, sd} with `below` or `above`, and to a list. */
json_t *lh_reading_json(lh_value reading);
json_t *lh_experiment_readings(const lh_experiment *experiment, size_t output);
lh_bound lh_reading_bound(const json_t *reading);

/* False, naming it, if a binary output has a stored reading that is neither 1 nor 0. */
bool lh_ledger_check_binary(const lh_ledger *ledger, lh_fault *fault);

/* Checks reported values, and returns them as the journal has them: {output: [{value, sd}]}, with an empty
 * list for a failed measurement. */
json_t *lh_values_read(const lh_config *config, const json_t *values, lh_fault *fault);

/* The settings that were reached, as far as is known. */
static inline const double *lh_experiment_reached(const lh_experiment *experiment) {
    return experiment->actual ? experiment->actual : experiment->point;
}

/* Whether it was told or imported. Its `parameters` were then never asked for, and may be corrected. */
static inline bool lh_experiment_external(const lh_experiment *experiment) {
    return experiment->origin == LH_TOLD || experiment->origin == LH_IMPORTED;
}

/* Each may be left zero. */
typedef struct {
    const double *context; /* of the take that a plan is for, with NaN where it gives none */
    size_t hidden;         /* the id of an experiment to treat as excluded */
    size_t *ids;           /* receives the id of each row; it needs room for all the experiments */
} lh_data_options;

/* New data for the planner, in the order of running. */
lh_data *lh_ledger_data(const lh_ledger *ledger, lh_data_options options);

#endif
