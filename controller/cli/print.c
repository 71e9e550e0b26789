#include "controller/cli/print.h"

#include <math.h>
#include <stdlib.h>

void lh_print_after(lh_text *out, const char *ours, const char *users) {
    lh_text_put(out, ours);
    lh_text_put_printable(out, users);
}

void lh_print_add_cell(json_t *row, lh_text *cell) {
    json_array_append_new(row, json_string_nocheck(cell->bytes ? cell->bytes : ""));
    free(cell->bytes);
}

static const char *cell_at(const json_t *rows, size_t row, size_t column) {
    return json_string_value(json_array_get(json_array_get(rows, row), column));
}

static int characters(const char *text) {
    int count = 0;
    for (; *text; text++)
        count += (*text & 0xC0) != 0x80;
    return count;
}

void lh_print_table(const json_t *rows, lh_text *out) {
    size_t count = json_array_size(rows), columns = json_array_size(json_array_get(rows, 0));
    for (size_t row = 0; row < count; row++) {
        for (size_t column = 0; column < columns; column++) {
            const char *cell = cell_at(rows, row, column);
            int width = characters(cell);
            for (size_t other = 0; column + 1 < columns && other < count; other++)
                width = (int)fmax(width, characters(cell_at(rows, other, column)));
            lh_text_printf(out, "  %s%*s", cell, width - characters(cell), "");
        }
        lh_text_put(out, "\n");
    }
}

static void put_value(lh_text *out, const json_t *value) {
    if (json_is_string(value))
        lh_text_put_printable(out, json_string_value(value));
    else
        lh_text_printf(out, "%.6g", json_number_value(value));
}

static void put_bound(lh_text *out, bool below, bool above) {
    lh_text_put(out, below ? "<" : "");
    lh_text_put(out, above ? ">" : "");
}

/* `bounds`, which may be NULL, marks the numbers that are only bounds. */
static void put_pairs(lh_text *out, json_t *map, const json_t *bounds) {
    const char *name, *gap = "";
    json_t *value;
    json_object_foreach(map, name, value) {
        lh_print_after(out, gap, name);
        lh_text_put(out, " = ");
        for (size_t i = 0; i == 0 || i < json_array_size(value); i++) {
            const json_t *reading = json_array_get(value, i);
            lh_text_put(out, i ? " and " : "");
            put_bound(out, json_object_get(reading, "below") || lh_field_is(bounds, name, "below"),
                      json_object_get(reading, "above") || lh_field_is(bounds, name, "above"));
            put_value(out, reading ? json_object_get(reading, "value") : value);
        }
        gap = ", ";
    }
}

/* Adds the cost, unless it only repeats the count of runs and has no budget. */
static void put_cost(lh_text *out, const json_t *status) {
    double runs = lh_field_number(status, "spent", 0), cost = lh_field_number(status, "cost_spent", runs);
    double budget = lh_field_number(status, "cost_budget", 0);
    if (budget > 0 || cost != runs)
        lh_text_printf(out, ", cost %.6g", cost);
    if (budget > 0)
        lh_text_printf(out, " of %.6g", budget);
}

void lh_print_progress(const json_t *status, lh_text *out) {
    const json_t *counts = json_object_get(status, "counts"),
                 *best = json_object_get(status, "best_observed");
    double imported = lh_field_number(status, "imported", 0);
    lh_text_printf(out, "%.0f done", lh_field_number(counts, "done", 0) - imported);
    if (lh_field_number(status, "budget", 0) > 0)
        lh_text_printf(out, " of %.0f", lh_field_number(status, "budget", 0));
    put_cost(out, status);
    if (imported > 0)
        lh_text_printf(out, ", %.0f imported", imported);
    static const char *const states[] = {"running", "queued", "failed", "lost"};
    for (size_t i = 0; i < LH_COUNT(states); i++)
        if (lh_field_number(counts, states[i], 0) > 0)
            lh_text_printf(out, ", %.0f %s", lh_field_number(counts, states[i], 0), states[i]);
    if (!lh_field_is(status, "state", "running"))
        lh_text_printf(out, ", %s", lh_field_text(status, "state"));
    size_t unbeaten = json_array_size(json_object_get(status, "observed_front"));
    if (unbeaten > 1)
        lh_text_printf(out, "; %zu on the front; compromise: ", unbeaten);
    else
        lh_text_put(out, json_is_object(best) ? "; best: " : "; no best run yet");
    put_pairs(out, json_object_get(best, "values"), json_object_get(best, "bounds"));
}

void lh_print_live(const json_t *adapter, lh_text *out) {
    const char *step = lh_field_text(adapter, "step"), *gap = step ? "; " : "";
    size_t i;
    json_t *reading;
    lh_text_put_printable(out, step);
    lh_text_put(out, step && lh_field_flag(adapter, "stale") ? " (stale)" : "");
    json_array_foreach(json_object_get(adapter, "readings"), i, reading) {
        double value = lh_field_number(reading, "value", NAN);
        lh_print_after(out, i ? ", " : gap, lh_field_text(reading, "name"));
        if (isnan(value)) {
            lh_text_put(out, " unreadable");
        } else {
            lh_text_printf(out, " = %.6g%s", value, lh_field_text(reading, "unit") ? " " : "");
            lh_text_put_printable(out, lh_field_text(reading, "unit"));
        }
        if (lh_field_flag(reading, "stale"))
            lh_text_printf(out, " (%.0f s ago)", lh_field_number(reading, "age", 0));
    }
}

void lh_print_experiment(const json_t *experiment, lh_text *out) {
    lh_text_printf(out, "experiment %.0f %s", lh_field_number(experiment, "id", 0),
                   lh_field_text(experiment, "state"));
    if (lh_field_text(experiment, "cause"))
        lh_text_printf(out, " (%s)", lh_field_text(experiment, "cause"));
    lh_text_put(out, ": ");
    const json_t *actual = json_object_get(experiment, "actual");
    put_pairs(out, json_object_get(experiment, "parameters"), NULL);
    if (json_is_object(actual) && !json_equal(actual, json_object_get(experiment, "parameters"))) {
        lh_text_put(out, " (really ");
        put_pairs(out, json_object_get(experiment, "actual"), NULL);
        lh_text_put(out, ")");
    }
    lh_text_put(out, json_object_size(json_object_get(experiment, "values")) ? " -> " : "");
    put_pairs(out, json_object_get(experiment, "values"), NULL);
    lh_text_put(out, json_array_size(json_object_get(experiment, "corrections")) ? " (corrected)" : "");
    lh_print_after(out, lh_field_text(experiment, "note") ? "; note: " : "",
                   lh_field_text(experiment, "note"));
}

/* Which values an adapter runs, and why it has nothing to do. */
static void put_capabilities(lh_text *out, const json_t *adapter) {
    const char *name;
    json_t *values;
    json_object_foreach(json_object_get(adapter, "runs"), name, values) {
        char *list = lh_json_text(values);
        lh_print_after(out, "  runs only ", name);
        lh_print_after(out, " in ", list);
        lh_text_put(out, "\n");
        free(list);
    }
    if (lh_field_text(adapter, "idle")) {
        lh_print_after(out, "  is idle: ", lh_field_text(adapter, "idle"));
        lh_text_put(out, "\n");
    }
}

void lh_print_status(const json_t *status, const json_t *definition, lh_text *out) {
    size_t i;
    json_t *item;
    lh_print_after(out, "Campaign ", lh_field_text(status, "campaign"));
    lh_text_printf(out, " is %s", lh_field_text(status, "state"));
    if (lh_field_text(status, "reason") && !lh_field_is(status, "reason", "paused"))
        lh_text_printf(out, " (%s)", lh_field_text(status, "reason"));
    lh_text_put(out, ".\n");
    lh_print_progress(status, out);
    lh_text_put(out, "\n");
    json_array_foreach(json_object_get(status, "adapters"), i, item) {
        lh_print_after(out, "Adapter ", lh_field_text(item, "name"));
        lh_text_printf(out, ": %s%s, %.0f running\n", lh_field_flag(item, "alive") ? "alive" : "silent",
                       lh_field_flag(item, "suspended") ? ", suspended" : "",
                       lh_field_number(item, "running", 0));
        put_capabilities(out, item);
        lh_text_put(out, lh_field_flag(item, "unsafe") ? "  ITS RIG MAY NOT BE SAFE\n" : "");
        if (lh_field_text(item, "step") || json_array_size(json_object_get(item, "readings"))) {
            lh_text_put(out, "  ");
            lh_print_live(item, out);
            lh_text_put(out, "\n");
        }
    }
    json_array_foreach(json_object_get(status, "alerts"), i, item) {
        lh_text_printf(out, "Alert, %s: %s\n", lh_field_text(item, "level"), lh_field_text(item, "message"));
    }
    lh_print_findings(status, definition, out);
}
