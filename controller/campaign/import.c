/* Many earlier results at once: all or nothing, and each only once. */
#include "controller/campaign/campaign_internal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const json_t *given;
    double *point;
    char *settings_key; /* the same for the same settings */
    json_t *values;
    lh_state state;
    lh_cause cause;
    size_t existing; /* the id of the experiment that it already is, or 0 */
} row;

static char *settings_key_of(const lh_config *config, const double *point) {
    lh_text text = {0};
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        lh_text_printf(&text, "%.12g,", point[j] + 0.0); /* spreadsheets drop the last digits */
    return text.bytes;
}

static bool read_row(const lh_config *config, const json_t *given, row *r, lh_fault *fault) {
    double ignored[LH_MAX_PARAMETERS];
    const json_t *actual = json_object_get(given, "actual");
    int state = lh_name_index(lh_state_names, lh_field_text(given, "state"));
    int cause = lh_name_index(lh_cause_names, lh_field_text(given, "cause"));
    r->given = given;
    r->point = lh_alloc(config->spec->parameter_count, sizeof *r->point);
    if (!lh_config_point(config, json_object_get(given, "parameters"), false, r->point, fault) ||
        (actual && !lh_config_point(config, actual, true, ignored, fault)) ||
        !(r->values = lh_values_read(config, json_object_get(given, "values"), fault)))
        return false;
    r->settings_key = settings_key_of(config, r->point);
    r->cause = cause < 0 ? LH_NO_CAUSE : (lh_cause)cause;
    bool valued = lh_values_any(r->values);
    if (state == LH_FAILED && !r->cause)
        r->cause = LH_SETTINGS;
    if (state == LH_DONE && !valued) {
        state = LH_FAILED;
        r->cause = LH_UNKNOWN;
    }
    if (valued)
        r->state = state == LH_RUNNING ? LH_RUNNING : LH_DONE;
    else
        r->state = state <= LH_RUNNING ? LH_RUNNING : (lh_state)state;
    return true;
}

static bool same_readings(const lh_experiment *e, size_t output, const json_t *readings) {
    size_t seen = 0;
    for (size_t i = 0; i < e->value_count; i++)
        if (e->values[i].output == output) {
            double value = lh_field_number(json_array_get(readings, seen++), "value", NAN);
            if (!(fabs(value - e->values[i].value) <= 1e-12 * fabs(value)))
                return seen > json_array_size(readings); /* it has been given a replicate since */
        }
    return seen == json_array_size(readings);
}

typedef enum { UNRELATED, COMPATIBLE, SAME } match;

/* For a row and an experiment with the same settings. A row may be an earlier or a later view of a run. */
static match match_of(const lh_config *config, const row *r, const lh_experiment *e) {
    bool shared = false;
    for (size_t o = 0; o < config->spec->output_count; o++) {
        const json_t *readings = json_object_get(r->values, config->spec->outputs[o].name);
        if (!json_array_size(readings) || !(e->valued >> o & 1))
            continue;
        if (!same_readings(e, o, readings))
            return UNRELATED;
        shared = true;
    }
    bool blank = !lh_values_any(r->values);
    if (shared || (blank && !e->valued && r->state == e->state))
        return SAME;
    return (blank && r->state == LH_RUNNING) || (e->state == LH_RUNNING && !e->handed_out) ? COMPATIBLE
                                                                                           : UNRELATED;
}

static void find_existing(const lh_ledger *ledger, row *rows, size_t count) {
    json_t *unclaimed = json_object();
    for (size_t i = ledger->count; i-- > 0;) {
        char *settings_key = settings_key_of(ledger->config, ledger->experiments[i].point);
        if (!json_object_get(unclaimed, settings_key))
            json_object_set_new(unclaimed, settings_key, json_array());
        json_array_append_new(json_object_get(unclaimed, settings_key), json_integer((json_int_t)i + 1));
        free(settings_key);
    }
    for (int wanted = SAME; wanted > UNRELATED; wanted--)
        for (row *r = rows; r < rows + count; r++) {
            json_t *ids = json_object_get(unclaimed, r->settings_key);
            for (size_t i = json_array_size(ids); !r->existing && i-- > 0;) {
                const lh_experiment *e = lh_ledger_find(ledger, json_number_value(json_array_get(ids, i)));
                if ((int)match_of(ledger->config, r, e) == wanted) {
                    r->existing = e->id;
                    json_array_remove(ids, i);
                }
            }
        }
    json_decref(unclaimed);
}

/* Gives experiment `id` whatever the row has and it lacks. False if that is nothing. */
static bool fill(lh_campaign *c, size_t id, const row *r) {
    const lh_config *config = c->ledger.config;
    const lh_experiment *e = lh_ledger_find(&c->ledger, (double)id);
    json_t *additions = json_object();
    for (size_t o = 0; o < config->spec->output_count; o++) {
        json_t *readings = json_object_get(r->values, config->spec->outputs[o].name);
        if (json_array_size(readings) && !(e->valued >> o & 1))
            json_object_set(additions, config->spec->outputs[o].name, readings);
    }
    const json_t *actual = e->actual ? NULL : json_object_get(r->given, "actual");
    bool grows = json_object_size(additions) || actual;
    bool closes = e->state == LH_RUNNING && !e->handed_out && r->state != LH_RUNNING;
    bool excludes = lh_field_flag(r->given, "excluded") && !r->existing;
    if (grows)
        lh_record_values(c, id, NULL, json_incref(additions), actual, false);
    if (closes)
        lh_record_close(c, id, e->valued ? LH_DONE : r->state, r->cause, NULL);
    if (excludes)
        lh_record(c, "exclude", json_pack("{sI}", "id", (json_int_t)id));
    json_decref(additions);
    return grows || closes;
}

static json_t *record_rows(lh_call *call, row *rows, size_t count) {
    lh_campaign *c = call->campaign;
    json_int_t added = 0, updated = 0;
    find_existing(&c->ledger, rows, count);
    for (size_t i = 0; i < count; i++)
        added += !rows[i].existing;
    if (!lh_call_has_room(call, (size_t)added))
        return NULL;
    for (const row *r = rows; r < rows + count; r++)
        if (r->existing)
            updated += fill(c, r->existing, r);
        else
            fill(c, lh_record_add(c, r->point, LH_IMPORTED, json_pack("{sb}", "running", true)), r);
    return json_pack("{sI sI sI}", "added", added, "updated", updated, "known",
                     (json_int_t)count - added - updated);
}

static json_t *import_rows(lh_call *call, const json_t *list) {
    size_t count = json_array_size(list), read = 0;
    row *rows = lh_alloc(count, sizeof *rows);
    while (read < count &&
           read_row(call->campaign->ledger.config, json_array_get(list, read), &rows[read], &call->fault))
        read++;
    if (read < count)
        lh_fail_as(&call->fault, call->fault.code, "row %zu: %s", read + 1, call->fault.message);
    json_t *reply = read == count ? record_rows(call, rows, count) : NULL;
    for (size_t i = 0; i < count; i++) {
        free(rows[i].point);
        free(rows[i].settings_key);
        json_decref(rows[i].values);
    }
    free(rows);
    return reply;
}

/* Rows that do not fit one frame come in parts, each with the upload's name and its offset, and all but the
 * last with `more`. The parts are kept until the next upload, so that the last can be sent again. */
json_t *lh_op_import(lh_call *call) {
    lh_campaign *c = call->campaign;
    json_t *rows = json_object_get(call->request, "rows");
    const char *upload = lh_field_text(call->request, "upload");
    double offset = 0;
    if (!lh_call_number(call, "offset", 0, LH_MAX_EXPERIMENTS, true, &offset) ||
        (!json_is_array(rows) && !lh_fail(&call->fault, "rows must be a list")))
        return NULL;
    if (!upload)
        return import_rows(call, rows);
    if (offset == 0) {
        json_decref(c->staged);
        free(c->staged_name);
        c->staged = json_array();
        c->staged_name = lh_strdup(upload);
    }
    if (!c->staged || strcmp(c->staged_name, upload) != 0 || (double)json_array_size(c->staged) < offset) {
        lh_fail(&call->fault,
                "a restart or another import interrupted this one, and nothing was added: run it again");
        return NULL;
    }
    while ((double)json_array_size(c->staged) > offset)
        json_array_remove(c->staged, json_array_size(c->staged) - 1);
    json_array_extend(c->staged, rows);
    return lh_field_flag(call->request, "more") ? json_object() : import_rows(call, c->staged);
}
