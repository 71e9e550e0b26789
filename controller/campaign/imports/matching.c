/* Rows are matched on the best evidence first: the id, the content, a run that awaits the row, and last a
 * typo that was mended since an earlier version of the sheet. */
#include "controller/campaign/imports/matching.h"

#include "controller/campaign/state/dating.h"
#include "controller/input/cells.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Of an earlier sheet's experiments: how many this sheet still has, has with a typo mended, and lacks. */
typedef struct {
    size_t held, replaced, gone;
} tally;

typedef struct {
    const lh_ledger *ledger;
    const lh_config *config;
    const char *source;
    bool foreign;
    lh_import_row *rows, *end;
    bool *claimed;  /* by id */
    tally *tallies; /* by sheet */
} matcher;

static double value_at(const json_t *readings, size_t index) {
    return lh_field_number(json_array_get(readings, index), "value", NAN);
}

bool lh_readings_agree(const json_t *given, const json_t *stored) {
    size_t count = json_array_size(given), same = 0;
    double mean = 0;
    for (size_t i = 0; i < json_array_size(stored); i++) {
        mean += (value_at(stored, i) - mean) / (double)(i + 1);
        if (i < count && lh_numbers_agree(value_at(given, i), value_at(stored, i)) &&
            lh_reading_bound(json_array_get(given, i)) == lh_reading_bound(json_array_get(stored, i)))
            same++;
    }
    /* It may have been given a replicate since, or the sheet may have kept only the mean. */
    return same == count ||
           (count == 1 && json_array_size(stored) > 1 && lh_numbers_agree(value_at(given, 0), mean));
}

bool lh_readings_were(const lh_experiment *e, const char *output, const json_t *given) {
    for (size_t i = 0; i < json_array_size(e->history); i++) {
        const json_t *old = json_object_get(json_object_get(json_array_get(e->history, i), "values"), output);
        if (old && lh_readings_agree(given, old))
            return true;
    }
    return false;
}

static bool old_settings(const lh_config *config, const lh_experiment *e, size_t index, const char *field,
                         double *point) {
    const json_t *old = json_object_get(json_array_get(e->history, index), field);
    lh_fault ignored;
    return old && lh_config_point(config, old, /*partial=*/false, point, &ignored);
}

bool lh_settings_were(const lh_config *config, const lh_experiment *e, const char *field,
                      const double *given) {
    double point[LH_MAX_PARAMETERS];
    for (size_t i = 0; i < json_array_size(e->history); i++)
        if (old_settings(config, e, i, field, point) && lh_points_agree(config, given, point))
            return true;
    return false;
}

/* Counts of the row's outputs whose readings are the experiment's, were before a correction, and differ. */
typedef struct {
    size_t same, former, other;
} overlap;

/* A quick test, since each row meets every replicate of its settings. */
static bool plainly_differs(const lh_config *config, const lh_experiment *e, size_t output, double first) {
    if (e->history || !lh_has_bit(e->valued, output))
        return false;
    for (size_t i = 0; i < e->value_count; i++)
        if (e->values[i].output == output && lh_numbers_agree(first, e->values[i].value))
            return false;
    return !lh_numbers_agree(first, lh_experiment_mean(config, e, output).value);
}

static overlap overlap_of(const lh_config *config, const lh_import_row *r, const lh_experiment *e) {
    overlap found = {0};
    for (size_t o = 0; o < config->spec->output_count; o++) {
        if (isnan(r->firsts[o]))
            continue;
        if (plainly_differs(config, e, o, r->firsts[o])) {
            found.other++;
            continue;
        }
        const char *name = config->spec->outputs[o].name;
        const json_t *given = json_object_get(r->values, name);
        json_auto_t *stored = lh_experiment_readings(e, o);
        if (lh_readings_agree(given, stored))
            found.same++;
        else if (lh_readings_were(e, name, given))
            found.former++;
        else if (json_array_size(stored))
            found.other++;
    }
    return found;
}

static bool same_results(const lh_config *config, const lh_import_row *r, const lh_experiment *e) {
    overlap found = overlap_of(config, r, e);
    return found.same && !found.former && !found.other;
}

static void claim(matcher *m, lh_import_row *r, const lh_experiment *e, lh_evidence evidence) {
    r->existing = e->id;
    r->evidence = evidence;
    m->claimed[e->id] = true;
}

static const lh_experiment *named_by(const matcher *m, const lh_import_row *r) {
    return m->foreign ? NULL : lh_ledger_find(m->ledger, lh_field_number(r->given, "experiment", 0));
}

static bool has_outcome(const lh_import_row *r) {
    return r->state != LH_RUNNING || json_object_size(r->values);
}

/* A row that once completed a run with rounded settings is known by those. */
static bool has_settings(const matcher *m, const lh_import_row *r, const lh_experiment *e) {
    return lh_points_agree(m->config, r->point, e->point) ||
           lh_settings_were(m->config, e, "parameters", r->point) ||
           (e->actual && has_outcome(r) && lh_points_agree(m->config, r->point, e->actual));
}

static bool rounds_settings(const matcher *m, const lh_import_row *r, const lh_experiment *e) {
    return lh_settings_confirm(m->config, r->point, e) &&
           (e->state <= LH_RUNNING || same_results(m->config, r, e));
}

/* Settings that were rounded on their way to the bench are what was run, unless that is known already. */
static void take_rounding_as_run(const matcher *m, lh_import_row *r, const lh_experiment *e) {
    size_t size = m->config->spec->parameter_count * sizeof *r->point;
    if (e->state > LH_RUNNING || lh_experiment_external(e) ||
        lh_points_agree(m->config, r->point, e->point) || !lh_settings_confirm(m->config, r->point, e))
        return;
    if (has_outcome(r) && !r->actual && !e->actual)
        r->actual = memcpy(lh_alloc(size, 1), r->point, size);
    memcpy(r->point, e->point, size);
}

/* Whether the ids are ours, and not the sheet's own numbering. Most must name a run with the row's settings;
 * and an imported design that comes again with every result different is a second series. */
static bool ids_are_ours(const matcher *m) {
    size_t agreeing = 0, differing = 0, repeated = 0;
    for (const lh_import_row *r = m->rows; r < m->end; r++) {
        const lh_experiment *e = named_by(m, r);
        if (!e)
            continue;
        if (!has_settings(m, r, e) && !rounds_settings(m, r, e)) {
            differing++;
            continue;
        }
        agreeing++;
        if (!lh_row_exported(r) && e->origin == LH_IMPORTED && !lh_experiment_from(e, m->source) &&
            overlap_of(m->config, r, e).other)
            repeated++;
    }
    bool most = agreeing > differing || (agreeing && agreeing == differing && lh_row_exported(m->rows));
    return most && !(repeated > 1 && 2 * repeated > agreeing);
}

static void match_ids(matcher *m, bool ours) {
    /* A row that was copied for a replicate keeps the id, so the one with the known results goes first. */
    enum { SAME_RESULTS, ANY_RESULTS };
    for (int pass = SAME_RESULTS; pass <= ANY_RESULTS; pass++)
        for (lh_import_row *r = m->rows; r < m->end; r++) {
            const lh_experiment *e = named_by(m, r);
            if (!e || r->existing || m->claimed[e->id])
                continue;
            if (!has_settings(m, r, e) && !(ours && rounds_settings(m, r, e)))
                continue;
            bool trusted = ours || (e->state <= LH_RUNNING && !e->valued);
            if (trusted && (pass == ANY_RESULTS || same_results(m->config, r, e)))
                claim(m, r, e, LH_BY_ID);
        }
}

/* An index maps a key to a list of ids, the lowest last. These take over the key. */
static void index_add(json_t *index, char *key, size_t id) {
    if (!json_object_get(index, key))
        json_object_set_new(index, key, json_array());
    json_array_append_new(json_object_get(index, key), json_integer((json_int_t)id));
    free(key);
}

/* Lends the list, after dropping the claimed ids at its end. */
static json_t *index_find(const matcher *m, json_t *index, char *key) {
    json_t *ids = json_object_get(index, key);
    for (size_t n = json_array_size(ids); n && m->claimed[json_integer_value(json_array_get(ids, n - 1))];
         n--)
        json_array_remove(ids, n - 1);
    free(key);
    return ids;
}

static const lh_experiment *unclaimed_at(const matcher *m, const json_t *ids, size_t place) {
    size_t id = (size_t)json_integer_value(json_array_get(ids, place));
    return m->claimed[id] ? NULL : lh_ledger_find(m->ledger, (double)id);
}

/* Coarse, so that a rounded setting mostly finds its list too. */
static char *settings_key(const lh_config *config, const double *point) {
    double room[LH_MAX_PARAMETERS];
    point = lh_point_in_effect(config, point, room);
    lh_text text = {0};
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        lh_text_printf(&text, "%.6g,", point[j] + 0.0);
    return text.bytes;
}

static json_t *settings_index(const matcher *m) {
    json_t *index = json_object();
    double point[LH_MAX_PARAMETERS];
    for (size_t id = m->ledger->count; id > 0; id--) {
        const lh_experiment *e = &m->ledger->experiments[id - 1];
        index_add(index, settings_key(m->config, e->point), id);
        if (e->actual)
            index_add(index, settings_key(m->config, e->actual), id);
        for (size_t i = 0; i < json_array_size(e->history); i++)
            if (old_settings(m->config, e, i, "parameters", point))
                index_add(index, settings_key(m->config, point), id);
    }
    return index;
}

typedef enum { UNRELATED, COMPATIBLE, FORMER, SAME } likeness;

/* How a row compares with a run. It may show the run as it is, as it was before an edit, or with no result
 * yet. */
static likeness likeness_of(const matcher *m, const lh_import_row *r, const lh_experiment *e) {
    overlap found = overlap_of(m->config, r, e);
    if (found.other || !has_settings(m, r, e))
        return UNRELATED;
    bool blank = !lh_outputs_measured(m->config, r->values);
    bool moved = !lh_points_agree(m->config, r->point, e->point);
    if (found.same || found.former || (blank && !e->valued && r->state == e->state))
        return found.former || moved ? FORMER : SAME;
    if (blank && lh_history_has(e, "state", lh_state_names[r->state]))
        return FORMER;
    return has_outcome(r) ? UNRELATED : COMPATIBLE;
}

static void match_contents(matcher *m, json_t *by_settings, likeness wanted, bool same_date) {
    for (lh_import_row *r = m->rows; r < m->end; r++) {
        lh_date date = same_date ? lh_row_date(r->given) : (lh_date){0};
        if (r->existing || (same_date && !lh_date_known(date)))
            continue;
        json_t *ids = index_find(m, by_settings, settings_key(m->config, r->point));
        for (size_t i = json_array_size(ids); !r->existing && i-- > 0;) {
            const lh_experiment *e = unclaimed_at(m, ids, i);
            bool eligible = e && (!same_date || (e->dated && lh_dates_overlap(date, e->date)));
            if (eligible && likeness_of(m, r, e) == wanted)
                claim(m, r, e, LH_BY_CONTENT);
        }
    }
}

/* Only an unmatched row with an outcome looks for a run. An adapter's runs are left for it to report. */
static lh_lookup lookup_of(const lh_config *config, const lh_import_row *r, unsigned among) {
    if (r->existing || !has_outcome(r))
        return (lh_lookup){0};
    bool was_run = lh_outputs_measured(config, r->values) || r->state == LH_FAILED;
    bool final = r->state > LH_DONE || lh_field_flag(r->given, "final");
    return (lh_lookup){r->point, r->values, final, .among = was_run ? among | LH_AMONG_QUEUED : among};
}

/* Gives rows to the open runs that await them. Rounded settings, and runs done by hand, are tried only once
 * `typos_known`, so that a mended typo is not taken for a new result. */
static void match_awaiting(matcher *m, bool typos_known) {
    size_t count = (size_t)(m->end - m->rows), seeking = 0, fitting = 0;
    lh_lookup *lookups = lh_alloc(count, sizeof *lookups);
    for (size_t i = 0; i < count; i++)
        lookups[i] = lookup_of(m->config, &m->rows[i], typos_known ? LH_AMONG_BY_HAND : 0);
    lh_find_awaiting(m->ledger, lookups, count, m->claimed);
    for (size_t i = 0; i < count; i++) {
        seeking += lookups[i].point ? 1 : 0;
        fitting += lookups[i].run || lookups[i].rivals[0] ? 1 : 0;
    }
    /* Among many rows of other work, a few will pass for a rounding by chance. */
    bool believes_rounding = typos_known && 2 * fitting >= seeking;
    for (size_t i = 0; i < count; i++) {
        const lh_experiment *e = lh_ledger_find(m->ledger, (double)lookups[i].run);
        if (e && (!lookups[i].rounded || believes_rounding))
            claim(m, &m->rows[i], e, LH_BY_CONTENT);
        else if (e)
            m->claimed[e->id] = false;
        else if (believes_rounding)
            memcpy(m->rows[i].rivals, lookups[i].rivals, sizeof lookups[i].rivals);
    }
    free(lookups);
}

/* An export's row whose settings were edited is still that run if its results say so. */
static void match_edited_settings(matcher *m) {
    for (lh_import_row *r = m->rows; r < m->end; r++) {
        const lh_experiment *e = r->existing || !lh_row_exported(r) ? NULL : named_by(m, r);
        if (e && !m->claimed[e->id] && same_results(m->config, r, e))
            claim(m, r, e, LH_BY_ID);
        else if (e && !m->claimed[e->id])
            r->resembles = e->id;
    }
}

/* Whether it came from a sheet, and this one has no row for it. */
static bool is_left_over(const matcher *m, const lh_experiment *e) {
    return e && e->sheet && !m->claimed[e->id] && !e->excluded && e->state > LH_RUNNING &&
           (!m->foreign || lh_experiment_from(e, m->source));
}

static bool is_related(const matcher *m, const lh_experiment *e) {
    return m->tallies[e->sheet].held || lh_experiment_from(e, m->source);
}

static char *results_key(const lh_config *config, const lh_import_row *r, const lh_experiment *e) {
    lh_text text = {0};
    for (size_t o = 0; o < config->spec->output_count; o++) {
        json_auto_t *readings = r ? json_incref(json_object_get(r->values, config->spec->outputs[o].name))
                                  : lh_experiment_readings(e, o);
        lh_text_printf(&text, "%.6g,", value_at(readings, 0));
    }
    return text.bytes;
}

static bool one_setting_apart(const lh_config *config, const double *a, const double *b) {
    size_t apart = 0;
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (!lh_numbers_agree(a[j], b[j]))
            apart++;
    return apart == 1;
}

/* The left-over experiment that the row would be, but for a typo in a result or in one setting. */
static const lh_experiment *mistyped(const matcher *m, const lh_import_row *r, json_t *by_settings,
                                     json_t *by_results) {
    const lh_experiment *from_other_sheet = NULL;
    const json_t *ids = index_find(m, by_settings, settings_key(m->config, r->point));
    for (size_t i = json_array_size(ids); i-- > 0;) {
        const lh_experiment *e = unclaimed_at(m, ids, i);
        if (!is_left_over(m, e) || !lh_points_agree(m->config, r->point, e->point))
            continue;
        if (is_related(m, e))
            return e;
        /* A true replicate rarely repeats a reading to the digit. */
        if (!from_other_sheet && overlap_of(m->config, r, e).same)
            from_other_sheet = e;
    }
    ids = index_find(m, by_results, results_key(m->config, r, NULL));
    for (size_t i = json_array_size(ids); i-- > 0;) {
        const lh_experiment *e = unclaimed_at(m, ids, i);
        if (e && one_setting_apart(m->config, r->point, e->point) && same_results(m->config, r, e))
            return e;
    }
    return from_other_sheet;
}

static void find_typos(matcher *m, json_t *by_settings) {
    json_auto_t *by_results = json_object();
    for (const lh_import_row *r = m->rows; r < m->end; r++)
        if (r->existing)
            m->tallies[m->ledger->experiments[r->existing - 1].sheet].held++;
    for (size_t id = m->ledger->count; id > 0; id--) {
        const lh_experiment *e = &m->ledger->experiments[id - 1];
        if (is_left_over(m, e) && is_related(m, e))
            index_add(by_results, results_key(m->config, NULL, e), id);
    }
    for (lh_import_row *r = m->rows; r < m->end; r++) {
        bool new_result = !r->existing && !r->resembles && r->state != LH_RUNNING;
        const lh_experiment *e = new_result ? mistyped(m, r, by_settings, by_results) : NULL;
        if (e) {
            claim(m, r, e, LH_BY_SHEET);
            m->tallies[e->sheet].replaced++;
        }
    }
}

/* Keeps a match by typo only if the sheet is plainly the earlier one with a few cells changed. Otherwise the
 * row may be a repeat of that run, so both are kept. */
static void settle_typos(matcher *m) {
    for (lh_import_row *r = m->rows; r < m->end; r++) {
        if (!r->existing || r->evidence != LH_BY_SHEET)
            continue;
        const lh_experiment *e = &m->ledger->experiments[r->existing - 1];
        const tally *t = &m->tallies[e->sheet];
        size_t needed = lh_experiment_from(e, m->source) ? 1 : 2;
        if (t->replaced > 1)
            needed = 3 * t->replaced;
        bool renumbered =
            json_object_get(r->given, "experiment") && !lh_points_agree(m->config, r->point, e->point);
        if (t->gone || t->held < needed || renumbered) {
            r->resembles = r->existing;
            r->existing = 0;
        }
    }
}

static lh_sheet_match survey_sheets(matcher *m) {
    lh_sheet_match match = {0};
    const lh_experiment *all = m->ledger->experiments;
    for (size_t i = 0; i < m->ledger->count; i++)
        if (is_left_over(m, &all[i]))
            m->tallies[all[i].sheet].gone++;
    for (size_t i = 0; i < m->ledger->count; i++) {
        const tally *t = &m->tallies[all[i].sheet];
        if (!all[i].sheet || t->held <= t->gone)
            continue;
        if (!match.sheet || t->held > m->tallies[match.sheet].held)
            match.sheet = all[i].sheet;
        if (is_left_over(m, &all[i]) && lh_experiment_from(&all[i], m->source))
            *LH_PUSH(match.gone, match.gone_count) = all[i].id;
    }
    return match;
}

lh_sheet_match lh_match_rows(const lh_ledger *ledger, const char *source, bool foreign, lh_import_row *rows,
                             size_t count) {
    if (!count || !ledger->count)
        return (lh_sheet_match){0};
    matcher m = {ledger,
                 ledger->config,
                 source,
                 foreign,
                 rows,
                 rows + count,
                 .claimed = lh_alloc(ledger->count + 1, sizeof *m.claimed),
                 .tallies = lh_alloc(ledger->count + 1, sizeof *m.tallies)};
    json_auto_t *by_settings = settings_index(&m);
    bool ours = ids_are_ours(&m);
    match_ids(&m, ours);
    /* Rows with the same settings and results differ only by date, so dates that agree are matched first. */
    match_contents(&m, by_settings, SAME, /*same_date=*/true);
    match_contents(&m, by_settings, SAME, /*same_date=*/false);
    match_contents(&m, by_settings, FORMER, /*same_date=*/false);
    if (!foreign) {
        match_awaiting(&m, /*typos_known=*/false);
        match_contents(&m, by_settings, COMPATIBLE, /*same_date=*/false);
    }
    if (ours)
        match_edited_settings(&m);
    find_typos(&m, by_settings);
    lh_sheet_match match = survey_sheets(&m);
    settle_typos(&m);
    if (!foreign)
        match_awaiting(&m, /*typos_known=*/true);
    for (lh_import_row *r = rows; r < m.end; r++)
        if (r->existing)
            take_rounding_as_run(&m, r, &ledger->experiments[r->existing - 1]);
    free(m.claimed);
    free(m.tallies);
    return match;
}
