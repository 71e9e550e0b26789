/* An adapter's capabilities: the values of parameters that it can run. They are the protocol's `runs`, a map
 * from parameters to lists of values. NULL, like an empty map, allows everything. */
#ifndef LH_CAPABILITIES_H
#define LH_CAPABILITIES_H

#include "controller/campaign/ledger/context.h"

/* False, naming the cause, unless every name and value is one of the campaign's. */
bool lh_capabilities_check(const lh_config *config, const json_t *runs, lh_fault *fault);

/* Borrowed: the request's own, else the last that its adapter gave. NULL if that runs everything. */
const json_t *lh_capabilities_of(const lh_ledger *ledger, const json_t *request);

bool lh_capabilities_equal(const json_t *a, const json_t *b);
bool lh_capabilities_cover(const lh_config *config, const json_t *runs, const double *point, lh_fault *fault);

/* Whether any experiment so far has a setting that they cover, and that is allowed today. */
bool lh_capabilities_used(const lh_ledger *ledger, const json_t *runs);

/* Sets the fault for capabilities that hold no allowed setting, and returns false. */
bool lh_capabilities_refuse(const json_t *runs, const char *adapter, lh_fault *fault);

/* Keeps the next plan within capabilities that have been checked. */
void lh_capabilities_restrict(const lh_config *config, const json_t *runs, lh_data *data);

/* A new reference to {adapter: capabilities} for the adapters that must run out of work before the campaign
 * ends. If none runs the target fidelity, one that does is assumed, with the name "". */
json_t *lh_capabilities_awaited(const lh_ledger *ledger);

typedef struct {
    size_t runs;
    double cost;
} lh_quota;

/* What may still be planned for an adapter. If it cannot run the target fidelity, it gets nothing more once
 * runs at other fidelities have used half of either budget. Otherwise there is no quota. */
lh_quota lh_capabilities_quota(const lh_ledger *ledger, const json_t *runs);

#endif
