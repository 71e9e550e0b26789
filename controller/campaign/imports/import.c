/* A sheet's rows at once: all or nothing, each only once, and with an account of what they changed. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/campaign/imports/matching.h"
#include "controller/campaign/state/dating.h"
#include "controller/input/cells.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The most changes, and the most warnings, that one reply lists. */
enum { MAX_REMARKS = 100 };

typedef struct {
    lh_campaign *campaign;
    const lh_config *config;
    const char *by, *source;
    bool foreign; /* the rows are another campaign's */
    size_t sheet;
    json_t *reply;
    lh_dating *dating;
    /* The row in hand. */
    const lh_import_row *row;
    size_t number;
    const lh_experiment *e;
    bool current; /* it was exported after the experiment's last edit */
    bool changed;
} importer;

static bool read_row(const lh_ledger *ledger, const json_t *given, lh_import_row *r, lh_fault *fault) {
    const lh_config *config = ledger->config;
    size_t size = config->spec->parameter_count * sizeof *r->point;
    const json_t *actual = json_object_get(given, "actual");
    int state = lh_name_index(lh_state_names, lh_field_text(given, "state"));
    int cause = lh_name_index(lh_cause_names, lh_field_text(given, "cause"));
    r->given = json_is_object(given) ? json_copy((json_t *)given) : NULL;
    r->point = lh_alloc(size, 1);
    if (!lh_request_point(ledger, given, LH_PAST_RUN, r->point, fault))
        return false;
    r->actual = actual ? memcpy(lh_alloc(size, 1), r->point, size) : NULL;
    if (actual && !lh_config_point(config, actual, /*partial=*/true, r->actual, fault))
        return false;
    r->values = lh_values_read(config, json_object_get(given, "values"), fault);
    if (!r->values)
        return false;
    r->firsts = lh_alloc(config->spec->output_count, sizeof *r->firsts);
    for (size_t o = 0; o < config->spec->output_count; o++) {
        const json_t *readings = json_object_get(r->values, config->spec->outputs[o].name);
        r->firsts[o] = lh_field_number(json_array_get(readings, 0), "value", NAN);
    }
    r->cause = cause < 0 ? LH_NO_CAUSE : (lh_cause)cause;
    bool valued = lh_outputs_measured(config, r->values);
    if (state == LH_FAILED && !r->cause)
        r->cause = LH_SETTINGS;
    if (state == LH_DONE && !valued) {
        state = LH_FAILED;
        r->cause = LH_UNKNOWN;
    }
    if (valued)
        r->state = state == LH_RUNNING || state == LH_FAILED ? (lh_state)state : LH_DONE;
    else
        r->state = state <= LH_RUNNING ? LH_RUNNING : (lh_state)state;
    return true;
}

static void count_as(importer *m, const char *outcome) {
    json_t *count = json_object_get(m->reply, outcome);
    json_integer_set(count, json_integer_value(count) + 1);
    m->changed = true;
}

/* Adds to the reply's `list` of changes or warnings, after the place of the row in hand. */
static LH_PRINTF(3) void remark(importer *m, const char *list, const char *format, ...) {
    json_t *remarks = json_object_get(m->reply, list);
    if (json_array_size(remarks) >= MAX_REMARKS) {
        if (json_array_size(remarks) == MAX_REMARKS)
            json_array_append_new(remarks, json_sprintf("more %s are not listed", list));
        return;
    }
    char text[512];
    LH_FORMAT_ARGUMENTS(text, format);
    double line = m->row ? lh_field_number(m->row->given, "line", 0) : 0;
    if (line > 0)
        json_array_append_new(remarks, json_sprintf("line %.0f: %s", line, text));
    else if (m->row)
        json_array_append_new(remarks, json_sprintf("row %zu: %s", m->number, text));
    else
        json_array_append_new(remarks, json_string(text));
}

typedef struct {
    char text[100];
} phrase;

static phrase phrase_of(lh_text text) {
    phrase p;
    (void)snprintf(p.text, sizeof p.text, "%s", text.size ? text.bytes : "blank");
    free(text.bytes);
    return p;
}

static phrase readings_phrase(const json_t *readings) {
    static const char *const marks[] = {"", "<", ">"};
    lh_text text = {0};
    for (size_t i = 0; i < json_array_size(readings); i++) {
        const json_t *reading = json_array_get(readings, i);
        lh_text_printf(&text, "%s%s%s", i ? "|" : "", marks[lh_reading_bound(reading)],
                       lh_number_text(lh_field_number(reading, "value", 0)).text);
        if (json_is_number(json_object_get(reading, "sd")))
            lh_text_printf(&text, " (sd %g)", lh_field_number(reading, "sd", 0));
    }
    return phrase_of(text);
}

/* The settings of `point` that are not as in `other`. */
static phrase settings_phrase(const lh_config *config, const double *point, const double *other) {
    lh_text text = {0};
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (point[j] != other[j])
            lh_text_printf(&text, "%s%s = %s", text.size ? ", " : "", config->names[j],
                           config->parameters[j].labels ? config->parameters[j].labels[(size_t)point[j]]
                                                        : lh_number_text(point[j]).text);
    return phrase_of(text);
}

/* Whether the last edit of the experiment's `field`, or of that `output` in it, was this file's. */
static bool own_edit(const importer *m, const char *field, const char *output) {
    for (size_t i = json_array_size(m->e->history); m->source && i-- > 0;) {
        const json_t *entry = json_array_get(m->e->history, i), *old = json_object_get(entry, field);
        if (old && (!output || json_object_get(old, output)))
            return lh_field_is(entry, "source", m->source);
    }
    return false;
}

/* A row may undo an edit only if it knows of that edit. Otherwise the row is just old. */
static bool may_revert(const importer *m, const char *field, const char *output) {
    return m->current || own_edit(m, field, output);
}

static void warn_of_age(importer *m, const char *kept) {
    remark(m, "warnings", "experiment %zu was changed after this row was written, and stays %s", m->e->id,
           kept);
}

static bool sd_edited(const json_t *given, const json_t *stored) {
    double sd = lh_field_number(json_array_get(given, 0), "sd", NAN);
    double before = lh_field_number(json_array_get(stored, 0), "sd", -1);
    return json_array_size(given) == 1 && json_array_size(stored) == 1 && fabs(sd - before) > 1e-5 * sd;
}

/* Whether the experiment has been started, and has had no word yet on this output. */
static bool still_awaits(const importer *m, size_t output) {
    const lh_experiment *e = m->e;
    bool started = e->state == LH_RUNNING || (e->state == LH_QUEUED && m->row->state != LH_RUNNING);
    return started && !lh_has_bit(e->valued | e->missing, output);
}

/* Sorts an output's readings into those that the experiment lacks, and those that replace its own. */
static void sort_output(importer *m, size_t o, json_t *additions, json_t *replacements) {
    const char *name = m->config->spec->outputs[o].name;
    json_t *given = json_object_get(m->row->values, name), *stored = lh_experiment_readings(m->e, o);
    bool by_id = m->row->evidence == LH_BY_ID, former = lh_readings_were(m->e, name, given);
    bool differs = !lh_readings_agree(given, stored) || (by_id && sd_edited(given, stored));
    if (json_array_size(given) && differs) {
        if (former && !may_revert(m, "values", name)) {
            remark(m, "warnings",
                   "%s of experiment %zu was corrected to %s, which stays: this row has the old %s", name,
                   m->e->id, readings_phrase(stored).text, readings_phrase(given).text);
        } else if (json_array_size(stored) || m->e->state > LH_DONE) {
            json_object_set(replacements, name, given);
            remark(m, "changes", "experiment %zu: %s corrected from %s to %s", m->e->id, name,
                   readings_phrase(stored).text, readings_phrase(given).text);
        } else {
            json_object_set(additions, name, given);
        }
    } else if (given && !json_array_size(given) && still_awaits(m, o)) {
        json_object_set(additions, name, given);
    } else if (!json_array_size(given) && json_array_size(stored) && by_id && lh_row_exported(m->row) &&
               lh_field_is(m->row->given, "state", "done")) {
        remark(m, "warnings", "a blank cell erases nothing, so %s of experiment %zu stays %s", name, m->e->id,
               readings_phrase(stored).text);
    }
    json_decref(stored);
}

/* `given` if it should replace `stored` as the experiment's `field`, else NULL. */
static const double *edited_settings(importer *m, const char *field, const double *given,
                                     const double *stored) {
    if (!given || lh_points_agree(m->config, given, stored))
        return NULL;
    phrase now = settings_phrase(m->config, stored, given);
    if (lh_settings_were(m->config, m->e, field, given) && !may_revert(m, field, NULL)) {
        remark(m, "warnings", "experiment %zu was corrected to %s, which stays: this row is older", m->e->id,
               now.text);
        return NULL;
    }
    remark(m, "changes", "experiment %zu: corrected from %s to %s", m->e->id, now.text,
           settings_phrase(m->config, given, stored).text);
    return given;
}

/* The state that the row gives a closed experiment, or 0 to leave that to its values. */
static lh_state edited_state(importer *m, bool new_values) {
    const lh_experiment *e = m->e;
    const lh_import_row *r = m->row;
    bool marked_failed = lh_field_is(r->given, "state", "failed");
    if (marked_failed && e->state == LH_FAILED) {
        if (new_values)
            remark(m, "warnings",
                   "experiment %zu stays failed, as its status says, so its numbers are not used", e->id);
        return LH_FAILED;
    }
    bool revived = r->state == LH_DONE && e->state == LH_FAILED && e->valued;
    if (!revived && !(marked_failed && e->state > LH_RUNNING))
        return 0;
    /* A row with no status revives a failed run only if it is an export's, or its file marked the failure. */
    if (revived && !lh_field_is(r->given, "state", "done") && !lh_row_exported(r) &&
        !own_edit(m, "state", NULL) && !lh_experiment_from(e, m->source))
        return 0;
    bool reverts = lh_history_has(e, "state", lh_state_names[r->state]) && !may_revert(m, "state", NULL);
    bool predates_result =
        e->late && !lh_outputs_measured(m->config, r->values) && !(m->current && e->history);
    if (reverts || predates_result) {
        warn_of_age(m, lh_state_names[e->state]);
        return 0;
    }
    remark(m, "changes", "experiment %zu: corrected from %s to %s", e->id, lh_state_names[e->state],
           lh_state_names[r->state]);
    return r->state;
}

/* Records what the experiment lacks, and closes it if the row does. False if there is neither. */
static bool complete(importer *m, json_t *additions, const double *actual) {
    const lh_experiment *e = m->e;
    const lh_import_row *r = m->row;
    bool grows = json_object_size(additions) > 0;
    if (grows || actual) {
        if (!m->sheet && !e->sheet)
            m->sheet = e->id;
        json_t *fields = json_pack("{sI sO so*}", "id", (json_int_t)e->id, "values", additions, "actual",
                                   actual ? lh_config_settings(m->config, actual) : NULL);
        if (!e->sheet)
            json_object_update_new(fields,
                                   json_pack("{sI ss*}", "sheet", (json_int_t)m->sheet, "source", m->source));
        lh_record(m->campaign, "values", fields);
    }
    /* Whoever types results into an export leaves its status at running. */
    bool filled = grows && r->existing && (e->state == LH_QUEUED || lh_experiment_complete(m->config, e));
    bool failed = lh_field_is(r->given, "state", "failed");
    bool ended = r->state != LH_RUNNING && (!e->handed_out || failed);
    /* No adapter will close a run that is done by hand, so its row may. */
    ended |= e->by_hand && r->state != LH_RUNNING &&
             (lh_field_text(r->given, "state") || lh_field_flag(r->given, "final"));
    bool closes = e->state <= LH_RUNNING && (filled || ended);
    if (closes && e->valued && !failed)
        lh_record_close(m->campaign, e->id, LH_DONE, r->cause, NULL);
    else if (closes && r->state == LH_RUNNING) /* none of its measurements gave a number */
        lh_record_close(m->campaign, e->id, LH_FAILED, LH_UNKNOWN, NULL);
    else if (closes)
        lh_record_close(m->campaign, e->id, r->state, r->cause, NULL);
    return grows || actual || closes;
}

static void apply_results(importer *m) {
    const lh_experiment *e = m->e;
    const lh_import_row *r = m->row;
    json_auto_t *additions = json_object();
    lh_correction fix = {.values = json_object(), .by = m->by, .source = m->source};
    for (size_t o = 0; o < m->config->spec->output_count; o++)
        sort_output(m, o, additions, fix.values);
    /* The settings that a rig was asked for never change, so other settings in its row are what was really
     * run. */
    const double *actual = r->actual;
    if (lh_experiment_external(e))
        fix.point = edited_settings(m, "parameters", r->point, e->point);
    else if (!actual && !lh_points_agree(m->config, r->point, e->point))
        fix.actual = edited_settings(m, "actual", r->point, lh_experiment_reached(e));
    if (actual && e->actual && r->evidence == LH_BY_ID)
        fix.actual = edited_settings(m, "actual", actual, e->actual);
    fix.state = edited_state(m, json_object_size(fix.values));
    fix.cause = fix.state == LH_FAILED && e->state != LH_FAILED ? r->cause : LH_NO_CAUSE;
    if (e->state != LH_QUEUED && lh_correct(m->campaign, e, &fix))
        count_as(m, "corrected");
    if (complete(m, additions, e->actual ? NULL : actual) && r->existing) {
        count_as(m, "updated");
        remark(m, "changes", "experiment %zu: completed, and is %s", e->id, lh_state_names[e->state]);
    }
    json_decref(fix.values);
}

/* Takes over `fields`. */
static void record_edit(importer *m, const char *kind, json_t *fields, const char *outcome) {
    json_object_update_new(
        fields, json_pack("{sI ss ss*}", "id", (json_int_t)m->e->id, "by", m->by, "source", m->source));
    lh_record(m->campaign, kind, fields);
    if (m->row->existing) {
        count_as(m, outcome);
        remark(m, "changes", "experiment %zu: %s", m->e->id, outcome);
    }
}

static void apply_exclusion(importer *m) {
    const json_t *mark = json_object_get(m->row->given, "excluded");
    bool excluded = json_is_true(mark), by_id = m->row->evidence == LH_BY_ID;
    if (!mark || excluded == m->e->excluded)
        return;
    bool edited = lh_history_has(m->e, "kind", "exclude");
    /* An export leaves this cell blank for a run in use, so a `false` was typed by the user. */
    if (!edited || may_revert(m, "excluded", NULL) || (by_id && json_is_false(mark)))
        record_edit(m, "exclude", json_pack("{sb}", "undo", !excluded), excluded ? "excluded" : "restored");
    else if (by_id || excluded)
        warn_of_age(m, excluded ? "in the model" : "excluded");
}

static void apply_note(importer *m) {
    const char *given = lh_field_text(m->row->given, "note"), *note = m->e->note ? m->e->note : "";
    if (!given)
        return;
    char *text = lh_format("%.*s", (int)lh_utf8_prefix(given, strnlen(given, LH_MAX_NOTE)), given);
    if (strcmp(text, note) != 0) {
        if (!lh_history_has(m->e, "note", text) || may_revert(m, "note", NULL))
            record_edit(m, "note", json_pack("{ss}", "text", text), "noted");
        else if (*text)
            warn_of_age(m, "with its newer note");
    }
    free(text);
}

static void apply_date(importer *m) {
    const lh_import_row *r = m->row;
    lh_dated_row dated = {r->given,
                          m->e->id,
                          .by_id = r->evidence == LH_BY_ID,
                          .outdated = lh_row_exported(r) && !m->foreign && !m->current,
                          m->by,
                          m->source};
    if (lh_dating_complaint(r->given) && lh_config_minds_order(m->config))
        remark(m, "warnings", "%s", lh_dating_complaint(r->given));
    if (!m->changed && lh_dating_disagrees(m->dating, &dated))
        remark(
            m, "warnings",
            "taken for experiment %zu, which has the same settings and results, but is dated %s. If it is a "
            "second run, import a sheet that has both rows",
            m->e->id, lh_date_text(m->e->date, /*local=*/true).text);
    /* A run that has only now been given its results needs no word on its date. */
    if (lh_dating_note(m->dating, &dated) && !m->changed) {
        count_as(m, "corrected");
        remark(m, "changes", "experiment %zu: dated %s", m->e->id,
               lh_date_text(m->e->date, /*local=*/true).text);
    }
}

static size_t add_row(importer *m) {
    lh_campaign *c = m->campaign;
    m->sheet = m->sheet ? m->sheet : c->ledger->count + 1;
    json_t *fields =
        json_pack("{sb sI ss*}", "running", true, "sheet", (json_int_t)m->sheet, "source", m->source);
    json_object_update_new(fields, lh_dating_fields(m->dating, m->row->given));
    size_t id = lh_record_add(c, m->row->point, LH_IMPORTED, fields);
    count_as(m, "added");
    if (m->row->rivals[0])
        remark(
            m, "warnings",
            "added as experiment %zu, since its settings, rounded, could be experiment %zu or %zu. If it is "
            "one of those, enter it there and use labhelm exclude %zu",
            id, m->row->rivals[0], m->row->rivals[1], id);
    if (m->row->resembles)
        remark(m, "warnings",
               "added as experiment %zu, but it looks like a correction of experiment %zu. Both are kept: "
               "unless they are two runs, use labhelm exclude %zu",
               id, m->row->resembles, m->row->resembles);
    return id;
}

/* Another campaign's excluded runs stay out, and it has no say over runs that came from elsewhere. */
static bool is_passed_over(const importer *m, const lh_import_row *r) {
    const lh_experiment *e = lh_ledger_find(m->campaign->ledger, (double)r->existing);
    if (!m->foreign || !e)
        return m->foreign && lh_field_flag(r->given, "excluded");
    return e->origin != LH_IMPORTED || (m->source && !lh_experiment_from(e, m->source));
}

/* A row's `failed` cells may have marked it failed. That is undone if the run's stored readings save it. */
static void reconsider_failure(const importer *m, lh_import_row *r) {
    const json_t *names = json_object_get(r->given, "failed");
    uint64_t failed = 0;
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        int output = name ? lh_config_output(m->config, name) : -1;
        if (output >= 0)
            failed |= (uint64_t)1 << output;
    }
    uint64_t measured = lh_outputs_measured(m->config, r->values) | (m->e->valued & ~failed);
    if (!failed || lh_cells_fail_run(m->config, measured, failed))
        return;
    json_object_del(r->given, "state");
    r->state = LH_RUNNING;
    r->cause = LH_NO_CAUSE;
}

static void apply_row(importer *m, lh_import_row *r) {
    m->number++;
    if (is_passed_over(m, r)) {
        if (r->existing)
            count_as(m, "known");
        return;
    }
    m->row = r;
    m->changed = false;
    size_t id = r->existing ? r->existing : add_row(m);
    m->e = lh_ledger_find(m->campaign->ledger, (double)id);
    m->current = r->evidence == LH_BY_ID &&
                 lh_field_number(r->given, "edits", 0) == (double)json_array_size(m->e->history);
    reconsider_failure(m, r);
    apply_results(m);
    apply_exclusion(m);
    apply_note(m);
    apply_date(m);
    if (!m->changed)
        count_as(m, "known");
    m->row = NULL;
}

static json_t *record_rows(lh_call *call, lh_import_row *rows, size_t count) {
    const char *source = lh_field_text(call->request, "source");
    importer m = {call->campaign, call->campaign->ledger->config, lh_call_author(call),
                  .source = source && strlen(source) <= NAME_MAX ? source : NULL,
                  .foreign = lh_field_flag(call->request, "foreign")};
    lh_sheet_match match = lh_match_rows(call->campaign->ledger, m.source, m.foreign, rows, count);
    size_t added = 0;
    for (size_t i = 0; i < count; i++)
        if (!rows[i].existing && !is_passed_over(&m, &rows[i]))
            added++;
    if (lh_call_has_room(call, added)) {
        m.sheet = match.sheet;
        m.reply = json_pack("{si si si si si si si s[] s[]}", "added", 0, "updated", 0, "corrected", 0,
                            "excluded", 0, "restored", 0, "noted", 0, "known", 0, "changes", "warnings");
        m.dating = lh_dating_begin(m.campaign);
        for (size_t i = 0; i < count; i++)
            apply_row(&m, &rows[i]);
        size_t guessed = lh_dating_end(m.dating);
        if (guessed && lh_config_minds_order(m.config))
            remark(&m, "warnings", "only some rows have a date, so it is a guess when %zu of them ran",
                   guessed);
        for (size_t i = 0; i < match.gone_count; i++)
            remark(&m, "warnings",
                   "experiment %zu came from this file, which has no such row now. It is kept: if it was a "
                   "mistake, use labhelm exclude %zu",
                   match.gone[i], match.gone[i]);
    }
    free(match.gone);
    return m.reply;
}

static json_t *import_rows(lh_call *call, const json_t *list) {
    size_t count = json_array_size(list), read = 0;
    lh_import_row *rows = lh_alloc(count, sizeof *rows);
    while (read < count &&
           read_row(call->campaign->ledger, json_array_get(list, read), &rows[read], &call->fault))
        read++;
    if (read < count)
        lh_fail_as(&call->fault, call->fault.code, "row %zu: %s", read + 1, call->fault.message);
    json_t *reply = read == count ? record_rows(call, rows, count) : NULL;
    for (size_t i = 0; i < count; i++) {
        free(rows[i].point);
        free(rows[i].actual);
        free(rows[i].firsts);
        json_decref(rows[i].values);
        json_decref(rows[i].given);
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
    if (!lh_call_number(call, "offset", 0, LH_MAX_EXPERIMENTS, LH_WHOLE_NUMBER, &offset))
        return NULL;
    if (!json_is_array(rows))
        return lh_call_refuse(call, "rows must be a list");
    if (!upload)
        return import_rows(call, rows);
    if (offset == 0) {
        json_decref(c->staged);
        free(c->staged_name);
        c->staged = json_array();
        c->staged_name = lh_strdup(upload);
    }
    if (!c->staged || strcmp(c->staged_name, upload) != 0 || (double)json_array_size(c->staged) < offset)
        return lh_call_refuse(
            call, "a restart or another import interrupted this one, and nothing was added: run it again");
    while ((double)json_array_size(c->staged) > offset)
        json_array_remove(c->staged, json_array_size(c->staged) - 1);
    json_array_extend(c->staged, rows);
    return lh_field_flag(call->request, "more") ? json_object() : import_rows(call, c->staged);
}
