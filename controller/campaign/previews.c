/* What the campaign would make of a result, with nothing recorded and no model: check. */
#include "controller/campaign/campaign_internal.h"

json_t *lh_op_check(lh_call *call) {
    const lh_ledger *ledger = &call->campaign->ledger;
    const lh_config *config = ledger->config;
    const json_t *given = lh_call_field(call, "values"), *settings = lh_call_field(call, "parameters");
    json_t *values = given ? lh_values_read(config, given, &call->fault) : json_object();
    if (!values)
        return NULL;
    /* The run's other settings say whether a parameter is switched off. */
    const lh_experiment *e = lh_ledger_find(ledger, lh_field_number(call->request, "experiment", 0));
    double point[LH_MAX_PARAMETERS], highest;
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (e)
            point[j] = lh_experiment_reached(e)[j];
        else
            lh_parameter_span(&config->spec->parameters[j], &point[j], &highest);
    json_t *reply = NULL;
    if (!settings || lh_config_point(config, settings, true, point, &call->fault))
        reply = json_pack("{so}", "doubts", lh_doubts_without_model(ledger, values, settings, point));
    json_decref(values);
    return reply;
}
