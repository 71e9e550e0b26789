#include "adapters/folder/tally.h"

#include "common/table/results.h"

#include <stdlib.h>
#include <string.h>

static json_t *part_for(json_t *notes, const char *part, const char *id) {
    return lh_member(lh_member(notes, part, json_object), id, json_object);
}

/* A new reference to the readings of `all` that are left when each of `some` has cancelled one equal to it.
 * Failed measurements are left out. */
static json_t *without(const json_t *all, const json_t *some) {
    json_t *counts = json_object(), *left = json_array(), *reading;
    size_t i;
    json_array_foreach(some, i, reading) {
        json_array_append(lh_member(counts, lh_number_key(lh_json_digest(reading)).text, json_array),
                          reading);
    }
    json_array_foreach(all, i, reading) {
        json_t *equal = json_object_get(counts, lh_number_key(lh_json_digest(reading)).text);
        if (json_array_remove(equal, 0) != 0 && !json_is_null(reading))
            json_array_append(left, reading);
    }
    json_decref(counts);
    return left;
}

static bool within(const json_t *some, const json_t *all) {
    json_auto_t *left = without(some, all);
    return !json_array_size(left);
}

static bool same(const json_t *a, const json_t *b) {
    return within(a, b) && within(b, a);
}

bool lh_tally_release(json_t *notes, const char *id, const char *file, const json_t *fields, bool mistaken) {
    bool released = false;
    const char *field;
    json_t *results, *result;
    size_t i;
    json_object_foreach(part_for(notes, "results", id), field, results) {
        json_array_foreach(json_object_get(fields, field) ? NULL : results, i, result) {
            if (json_object_del(json_object_get(result, "files"), file) != 0)
                continue;
            released = true;
            if (mistaken)
                json_object_set_new(result, "readings", json_array());
        }
    }
    return released;
}

static bool is_orphan(const json_t *result, const json_t *present) {
    const char *file;
    json_t *held;
    json_object_foreach(json_object_get(result, "files"), file, held) {
        if (json_object_get(present, file))
            return false;
    }
    return true;
}

/* A copy that was made before a correction still holds the old readings. */
static bool has_held(const json_t *result, const json_t *readings) {
    const char *file;
    json_t *held;
    json_object_foreach(json_object_get(result, "files"), file, held) {
        if (same(held, readings))
            return true;
    }
    return same(json_object_get(result, "readings"), readings);
}

/* Files that are gone are forgotten here, so that another file under such a name starts afresh. */
static void join(json_t *result, const char *file, json_t *readings, const json_t *present) {
    json_t *files = json_object_get(result, "files"), *held;
    const char *name;
    void *next;
    if (is_orphan(result, present))
        json_object_set(result, "readings", readings);
    json_object_foreach_safe(files, next, name, held) {
        if (!json_object_get(present, name))
            json_object_del(files, name);
    }
    json_object_set(files, file, readings);
}

/* True if the readings stand beside different ones from another file. */
static bool take_field(json_t *results, const char *file, json_t *readings, const json_t *present) {
    json_t *result;
    size_t i;
    json_array_foreach(results, i, result) {
        json_t *files = json_object_get(result, "files"), *held = json_object_get(files, file);
        if (!held)
            continue;
        if (!same(held, readings))
            json_object_set(result, "readings", readings);
        json_object_set(files, file, readings);
        return false;
    }
    /* A renamed file finds its own result before that of an equal replicate. */
    for (int orphans = 1; orphans >= 0; orphans--)
        json_array_foreach(results, i, result) {
            if (is_orphan(result, present) == orphans && has_held(result, readings)) {
                join(result, file, readings, present);
                return false;
            }
        }
    for (i = json_array_size(results); i-- > 0;)
        if (is_orphan(json_array_get(results, i), present))
            json_array_remove(results, i);
    json_array_append_new(results, json_pack("{sO s{sO}}", "readings", readings, "files", file, readings));
    return json_array_size(results) > 1;
}

static const char *after(const char *field, const char *kind) {
    return strncmp(field, kind, strlen(kind)) == 0 ? field + strlen(kind) : NULL;
}

void lh_tally_take(json_t *notes, const char *id, lh_rows *file, json_t *fields, const json_t *present) {
    const char *field;
    json_t *readings;
    json_object_foreach(fields, field, readings) {
        json_t *results = lh_member(part_for(notes, "results", id), field, json_array);
        if (take_field(results, file->file, readings, present) && after(field, LH_OUTPUT_FIELD))
            lh_rows_remark(file, 0,
                           "another file gives experiment %s a different '%s', and both count as replicates; "
                           "if one is wrong, change it in its file",
                           id, after(field, LH_OUTPUT_FIELD));
    }
}

void lh_tally_inherit(json_t *notes, const char *id, json_t *values) {
    const char *name;
    json_t *readings, *reading;
    size_t i;
    json_object_foreach(values, name, readings) {
        char *field = lh_format(LH_OUTPUT_FIELD "%s", name);
        json_t *sent = lh_member(part_for(notes, "sent", id), field, json_array);
        json_array_foreach(readings, i, reading) {
            bool bare = !json_is_number(json_object_get(reading, "sd"));
            json_array_append(sent, bare ? json_object_get(reading, "value") : reading);
        }
        json_object_set_new(part_for(notes, "inherited", id), field, json_true());
        free(field);
    }
}

/* A new reference to all the readings, with those that several files share counted once. */
static json_t *merged(const json_t *results) {
    json_t *all = json_array(), *result;
    size_t i;
    json_array_foreach(results, i, result) {
        json_auto_t *more = without(json_object_get(result, "readings"), all);
        json_array_extend(all, more);
    }
    return all;
}

static json_t *request_part(json_t *requests, const char *op, const char *part) {
    return lh_member(lh_member(requests, op, json_object), part, json_object);
}

static const char *cause_in(const json_t *failure) {
    return json_is_string(failure) ? json_string_value(failure) : "settings";
}

/* A new reference to an output's readings, less the cells that say "failed". NULL for NULL. */
static json_t *numbers_of(const json_t *readings) {
    json_t *numbers = readings ? json_array() : NULL, *reading;
    size_t i;
    json_array_foreach(readings, i, reading) {
        if (!json_is_string(reading))
            json_array_append(numbers, reading);
    }
    return numbers;
}

/* Whether an output has such a cell, and no reading. */
static bool only_failed(const json_t *readings) {
    json_auto_t *numbers = numbers_of(readings);
    return json_array_size(readings) && !json_array_size(numbers);
}

static void settle_output(const char *output, const json_t *now, const json_t *sent, json_t *by_op) {
    json_auto_t *numbers = numbers_of(now), *before = numbers_of(sent);
    if (within(before, numbers))
        json_object_set_new(request_part(by_op, "report", "values"), output, without(numbers, before));
    else
        json_object_set_new(request_part(by_op, "correct", "values"), output,
                            json_array_size(numbers) ? json_deep_copy(numbers) : json_null());
}

/* `by_op` is {op: request}. False if the controller needs to hear nothing. */
static bool settle_field(const char *field, json_t *now, const json_t *sent, bool inherited, json_t *by_op) {
    const char *output = after(field, LH_OUTPUT_FIELD), *parameter = after(field, LH_ACTUAL_FIELD);
    json_t *last = json_array_get(now, json_array_size(now) - 1);
    /* Inherited readings may have come from files that we have never seen. */
    if (sent && within(now, sent) && (inherited || within(sent, now)))
        return false;
    if (output)
        settle_output(output, now, sent, by_op);
    else if (parameter && last)
        json_object_set(request_part(by_op, sent ? "correct" : "report", "actual"), parameter, last);
    else if (last && !json_array_size(sent))
        json_object_set_new(by_op, "fail", json_pack("{ss}", "cause", cause_in(last)));
    return true;
}

/* A report repeats the failed cells, since a late reading would otherwise make a failed run done. Those that
 * a correction brings are left to it. */
static void add_failed_cells(json_t *sent, json_t *by_op) {
    const char *field;
    json_t *readings;
    json_object_foreach(sent, field, readings) {
        const char *output = after(field, LH_OUTPUT_FIELD);
        if (!output || !only_failed(readings))
            continue;
        bool corrected = lh_field_in(json_object_get(by_op, "correct"), "values", output);
        const char *op = corrected ? "correct" : "report";
        if (lh_field_in(by_op, op, "values"))
            json_object_set_new(request_part(by_op, op, "cells"), output, json_string(LH_FAILED_CELL));
    }
}

void lh_tally_spell_readings(json_t *request, const json_t *outputs) {
    json_t *cells = json_object_get(request, "cells"), *readings;
    const char *name;
    json_object_foreach(cells ? json_object_get(request, "values") : NULL, name, readings) {
        if (lh_field_in(outputs, name, "formula"))
            continue;
        for (size_t i = 0; i < json_array_size(readings); i++)
            json_array_append_new(lh_member(cells, name, json_array),
                                  lh_reading_text(json_array_get(readings, i)));
    }
}

static bool has_outputs(json_t *fields) {
    const char *field;
    json_t *readings;
    json_object_foreach(fields, field, readings) {
        if (after(field, LH_OUTPUT_FIELD))
            return true;
    }
    return false;
}

void lh_tally_settle(json_t *notes, const char *id, json_t *requests) {
    json_t *by_op = json_object(), *sent = part_for(notes, "sent", id), *results;
    json_t *inherited = lh_field_in(notes, "inherited", id);
    const char *field;
    json_object_foreach(part_for(notes, "results", id), field, results) {
        json_auto_t *now = merged(results);
        if (settle_field(field, now, json_object_get(sent, field), json_object_get(inherited, field), by_op))
            json_object_set(sent, field, now);
    }
    add_failed_cells(sent, by_op);
    /* A run with readings closes as done, and only a correction can make it a failure. */
    const json_t *failure = json_object_get(by_op, "fail");
    if (failure && has_outputs(sent))
        json_object_update_new(
            lh_member(by_op, "correct", json_object),
            json_pack("{ss ss}", "state", "failed", "cause", lh_field_text(failure, "cause")));
    static const char *const ops[] = {"report", "fail", "correct"};
    for (size_t i = 0; i < LH_COUNT(ops); i++) {
        json_t *request = json_object_get(by_op, ops[i]);
        if (!request)
            continue;
        json_object_set_new(request, "op", json_string(ops[i]));
        json_object_set_new(request, "experiment", json_integer(strtoll(id, NULL, 10)));
        json_array_append(requests, request);
    }
    json_decref(by_op);
}
