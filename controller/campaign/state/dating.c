#include "controller/campaign/state/dating.h"

#include "controller/campaign/state/state.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    size_t id;
    double order; /* among the rows of its sheet, or NaN */
    size_t index; /* of the row, which breaks ties */
    lh_date date;
    bool moves; /* otherwise it only shows where its neighbours belong */
} placing;

struct lh_dating {
    lh_campaign *campaign;
    size_t experiments, turns; /* how many the ledger had before */
    json_t *new_ids;           /* an export's id, as text -> the experiment that its row became */
    placing *rows;
    size_t count;
};

lh_date lh_row_date(const json_t *row) {
    const json_t *date = json_object_get(row, "date");
    return json_is_number(date) ? lh_date_at(json_number_value(date))
                                : lh_date_parse(json_string_value(date), LH_PLAIN_DATES_ONLY);
}

static bool is_given(const json_t *row, const char *field) {
    return json_object_get(row, field) && !json_is_null(json_object_get(row, field));
}

const char *lh_dating_complaint(const json_t *row) {
    if (!is_given(row, "date") || lh_date_known(lh_row_date(row)))
        return NULL;
    return "its date is passed over: write it as in 2026-03-01 or 2026-03-01T14:30:00Z, or as seconds since "
           "1970";
}

lh_dating *lh_dating_begin(lh_campaign *c) {
    lh_dating *d = lh_alloc(1, sizeof *d);
    *d = (lh_dating){c, c->ledger->count, c->ledger->order_count, .new_ids = json_object()};
    return d;
}

static json_t *flag_of(const json_t *row, const char *field) {
    return lh_field_flag(row, field) ? json_true() : NULL;
}

json_t *lh_dating_fields(const lh_dating *d, const json_t *row) {
    const char *origin = lh_field_text(row, "origin");
    double charged = lh_field_number(row, "charged", NAN);
    json_t *retries = json_object_get(d->new_ids, lh_number_text(lh_field_number(row, "repeats", -1)).text);
    return json_pack("{so* ss* so* sO* so* so*}", "date", lh_date_json(lh_row_date(row)), "first_origin",
                     lh_name_index(lh_origin_names, origin) < 0 ? NULL : origin, "charged",
                     charged >= 0 ? json_real(charged) : NULL, "retries", retries, "withdrawn",
                     flag_of(row, "withdrawn"), "unstarted", flag_of(row, "unstarted"));
}

/* An adapter's run keeps the time at which it was handed out. A date that a person gave is changed only by
 * the same file, or by a row with the experiment's id. */
static bool may_redate(const lh_experiment *e, const lh_dated_row *row) {
    bool same_file = lh_experiment_from(e, row->source);
    return (!e->handed_out || e->by_hand) && !row->outdated && (row->by_id || !e->dated || same_file);
}

bool lh_dating_disagrees(const lh_dating *d, const lh_dated_row *row) {
    const lh_experiment *e = lh_ledger_find(d->campaign->ledger, (double)row->id);
    lh_date date = lh_row_date(row->given);
    /* The same date may have been read in another time zone. */
    const double same_day = 20 * 3600;
    return e->dated && !row->by_id && !may_redate(e, row) && lh_date_known(date) &&
           !lh_dates_overlap(date, e->date) && fabs(date.start - e->date.start) > same_day;
}

bool lh_dating_note(lh_dating *d, const lh_dated_row *row) {
    const lh_experiment *e = lh_ledger_find(d->campaign->ledger, (double)row->id);
    lh_date date = lh_row_date(row->given);
    if (is_given(row->given, "experiment"))
        json_object_set_new(d->new_ids, lh_number_text(lh_field_number(row->given, "experiment", 0)).text,
                            json_integer((json_int_t)e->id));
    if (!e->turn)
        return false;
    /* A date is news if it differs, or is far more precise: a sheet of days may have gained times. */
    bool news = !lh_dates_overlap(date, e->date) || date.span < e->date.span / 60;
    bool redated = e->id <= d->experiments && lh_date_known(date) && news && may_redate(e, row);
    if (redated)
        lh_record(d->campaign, "date",
                  json_pack("{sI so ss ss*}", "id", (json_int_t)e->id, "date", lh_date_json(date), "by",
                            row->by, "source", row->source));
    bool moves = redated || e->turn > d->turns;
    placing p = {e->id, lh_field_number(row->given, "order", NAN), d->count, date, moves};
    if (moves || lh_dates_overlap(date, e->date))
        *LH_PUSH(d->rows, d->count) = p;
    return redated;
}

static int earlier_first(const void *a, const void *b) {
    const placing *first = a, *second = b;
    if (first->order != second->order)
        return first->order < second->order ? -1 : 1;
    return (first->index > second->index) - (first->index < second->index);
}

/* Where among the first `limit` of `order` a run of that date goes: before those that are certainly later. So
 * it follows the other runs of its own day, and runs without a date stay behind their predecessors. */
static size_t slot_of(const lh_ledger *ledger, const size_t *order, size_t limit, lh_date date) {
    size_t slot = limit;
    for (size_t i = limit; lh_date_known(date) && i-- > 0;) {
        lh_date other = ledger->experiments[order[i] - 1].date;
        if (lh_date_after(other, date))
            slot = i;
        else if (lh_date_known(other))
            break;
    }
    return slot;
}

/* Puts the rows that move, in their own order, into `order`, which has room. Returns its new length. */
static size_t merge(const lh_ledger *ledger, size_t *order, size_t length, placing *rows, size_t count) {
    size_t *places = lh_alloc(ledger->count + 1, sizeof *places), waiting = 0;
    for (size_t i = 0; i < length; i++)
        places[order[i]] = i;
    for (size_t i = 0; i < count; i++)
        waiting += rows[i].moves ? 1 : 0;
    qsort(rows, count, sizeof *rows, earlier_first);
    /* Working from the back: the first `left` ids have yet to move up, by one place for each row still
     * `waiting`. */
    size_t total = length + waiting, left = length, limit = length;
    for (size_t i = count; i-- > 0;) {
        if (!rows[i].moves) {
            limit = places[rows[i].id] < limit ? places[rows[i].id] : limit;
            continue;
        }
        limit = slot_of(ledger, order, limit, rows[i].date);
        memmove(order + limit + waiting, order + limit, (left - limit) * sizeof *order);
        left = limit;
        waiting--;
        order[limit + waiting] = rows[i].id;
    }
    free(places);
    return total;
}

/* Sets the rows' `order` by their dates. Returns how many results lack a date, if others have one. */
static size_t order_by_date(const lh_ledger *ledger, placing *rows, size_t count) {
    double *times = lh_alloc(count, sizeof *times);
    size_t *ranks = lh_alloc(count, sizeof *ranks), dated = 0, guessed = 0;
    for (size_t i = 0; i < count; i++) {
        bool ended = ledger->experiments[rows[i].id - 1].state > LH_RUNNING;
        times[i] = ended ? NAN : INFINITY;
        if (lh_date_known(rows[i].date))
            times[i] = rows[i].date.start;
        if (isfinite(times[i]))
            dated++;
        else if (isnan(times[i]))
            guessed++;
    }
    lh_times_rank(times, count, ranks);
    for (size_t i = 0; i < count; i++)
        rows[i].order = (double)(dated ? ranks[i] : i);
    free(times);
    free(ranks);
    return dated ? guessed : 0;
}

static void record_order(lh_campaign *c, const size_t *order, const bool *moves) {
    const lh_ledger *ledger = c->ledger;
    if (memcmp(order, ledger->order, ledger->order_count * sizeof *order) == 0)
        return;
    json_t *ids = json_array(), *turns = json_array();
    for (size_t i = 0; i < ledger->order_count; i++)
        if (moves[order[i]]) {
            json_array_append_new(ids, json_integer((json_int_t)order[i]));
            json_array_append_new(turns, json_integer((json_int_t)i + 1));
        }
    lh_record(c, "order", json_pack("{so so}", "ids", ids, "turns", turns));
}

static size_t place_rows(const lh_dating *d) {
    const lh_ledger *ledger = d->campaign->ledger;
    placing *numbered = lh_alloc(d->count, sizeof *numbered), *others = lh_alloc(d->count, sizeof *others);
    size_t *order = lh_alloc(ledger->order_count, sizeof *order), length = 0, numbered_count = 0,
           other_count = 0;
    bool *moves = lh_alloc(ledger->count + 1, sizeof *moves);
    for (const placing *p = d->rows; p != d->rows + d->count; p++) {
        if (moves[p->id])
            continue;
        moves[p->id] = p->moves;
        if (isnan(p->order))
            others[other_count++] = *p;
        else
            numbered[numbered_count++] = *p;
    }
    for (size_t i = 0; i < ledger->order_count; i++)
        if (!moves[ledger->order[i]])
            order[length++] = ledger->order[i];
    size_t guessed = order_by_date(ledger, others, other_count);
    length = merge(ledger, order, length, numbered, numbered_count);
    merge(ledger, order, length, others, other_count);
    record_order(d->campaign, order, moves);
    free(numbered);
    free(others);
    free(order);
    free(moves);
    return guessed;
}

size_t lh_dating_end(lh_dating *d) {
    size_t guessed = d->count ? place_rows(d) : 0;
    json_decref(d->new_ids);
    free(d->rows);
    free(d);
    return guessed;
}

size_t lh_record_told(lh_campaign *c, const double *point, const char *adapter, const json_t *request) {
    const lh_ledger *ledger = c->ledger;
    lh_date date = lh_row_date(request);
    size_t slot = slot_of(ledger, ledger->order, ledger->order_count, date);
    size_t id = lh_record_add(c, point, LH_TOLD,
                              json_pack("{ss so*}", "adapter", adapter, "date", lh_date_json(date)));
    if (slot + 1 < ledger->order_count)
        lh_record(c, "order", json_pack("{s[I] s[I]}", "ids", (json_int_t)id, "turns", (json_int_t)slot + 1));
    if (lh_dating_complaint(request) && lh_config_minds_order(ledger->config))
        lh_campaign_alert(c, "warning", "date", "experiment %zu is kept as the newest, and %s", id,
                          lh_dating_complaint(request));
    return id;
}
