/* The operation match: which run each result would go to, with nothing recorded. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/campaign/imports/awaiting.h"

#include <stdlib.h>

typedef struct {
    double *point;
    json_t *values; /* NULL if the row has no result */
    size_t named;   /* the run that its id gives it, or 0 */
} match_row;

static bool read_row(const lh_ledger *ledger, const json_t *given, match_row *row, bool *taken,
                     lh_fault *fault) {
    const lh_config *config = ledger->config;
    const json_t *values = json_object_get(given, "values");
    row->point = lh_alloc(config->spec->parameter_count, sizeof *row->point);
    if (!lh_request_point(ledger, given, LH_PAST_RUN, row->point, fault))
        return false;
    bool has_values = values && !json_is_null(values);
    row->values = has_values ? lh_values_read(config, values, fault) : NULL;
    if (has_values && !row->values)
        return false;
    /* The table may be another campaign's, so an id alone proves nothing. */
    const lh_experiment *e = lh_ledger_find(ledger, lh_field_number(given, "experiment", 0));
    if (e && !taken[e->id] &&
        (lh_field_flag(given, "certain") || lh_settings_confirm(config, row->point, e))) {
        row->named = e->id;
        taken[e->id] = true;
    }
    return true;
}

static json_t *match_of(const lh_ledger *ledger, const match_row *row, const lh_lookup *lookup) {
    const lh_experiment *e = lh_ledger_find(ledger, (double)(row->named ? row->named : lookup->run));
    if (e) {
        double room[LH_MAX_PARAMETERS];
        const double *asked = lh_point_in_effect(ledger->config, e->point, room);
        return json_pack("{sI sb}", "experiment", (json_int_t)e->id, "differs",
                         lh_rounding_chance(ledger->config, row->point, asked) > 0);
    }
    if (lookup->rivals[0])
        return json_pack("{sn s[II]}", "experiment", "rivals", (json_int_t)lookup->rivals[0],
                         (json_int_t)lookup->rivals[1]);
    return json_pack("{sn}", "experiment");
}

static json_t *matches_of(const lh_ledger *ledger, const json_t *given, const match_row *rows, bool *taken) {
    size_t count = json_array_size(given);
    lh_lookup *lookups = lh_alloc(count, sizeof *lookups);
    for (size_t i = 0; i < count; i++)
        if (!rows[i].named && rows[i].values)
            lookups[i] =
                (lh_lookup){rows[i].point, rows[i].values, lh_field_flag(json_array_get(given, i), "final"),
                            .among = LH_AMONG_BY_HAND | LH_AMONG_LEASED | LH_AMONG_DONE};
    lh_find_awaiting(ledger, lookups, count, taken);
    json_t *matches = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(matches, match_of(ledger, &rows[i], &lookups[i]));
    free(lookups);
    return json_pack("{so}", "rows", matches);
}

json_t *lh_op_match(lh_call *call) {
    const lh_ledger *ledger = call->campaign->ledger;
    const json_t *given = lh_call_field(call, "rows");
    if (!json_is_array(given))
        return lh_call_refuse(call, "rows must be a list");
    size_t count = json_array_size(given), read = 0;
    match_row *rows = lh_alloc(count, sizeof *rows);
    bool *taken = lh_alloc(ledger->count + 1, sizeof *taken);
    while (read < count && read_row(ledger, json_array_get(given, read), &rows[read], taken, &call->fault))
        read++;
    if (read < count)
        lh_fail_as(&call->fault, call->fault.code, "row %zu: %s", read + 1, call->fault.message);
    json_t *reply = read == count ? matches_of(ledger, given, rows, taken) : NULL;
    for (size_t i = 0; i < count; i++) {
        free(rows[i].point);
        json_decref(rows[i].values);
    }
    free(rows);
    free(taken);
    return reply;
}
