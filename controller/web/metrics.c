#include "controller/web/web.h"

typedef struct {
    lh_text *out;
    const char *campaign, *name;
} family;

static void put_label(lh_text *out, const char *name, const char *value) {
    lh_text_printf(out, "%s=\"", name);
    for (; *value; value++)
        if (*value == '\n')
            lh_text_put(out, "\\n");
        else
            lh_text_printf(out, *value == '"' || *value == '\\' ? "\\%c" : "%c", *value);
    lh_text_put(out, "\"");
}

static void begin(family *f, const char *name, const char *help) {
    f->name = name;
    lh_text_printf(f->out, "# HELP labhelm_%s %s\n# TYPE labhelm_%s gauge\n", name, help, name);
}

/* A value that is neither a number nor a flag is left out. `label` may be NULL. */
static void sample(const family *f, const char *label, const char *text, const json_t *value) {
    if (!json_is_number(value) && !json_is_boolean(value))
        return;
    lh_text_printf(f->out, "labhelm_%s{", f->name);
    put_label(f->out, "campaign", f->campaign);
    if (label) {
        lh_text_put(f->out, ",");
        put_label(f->out, label, text);
    }
    lh_text_printf(f->out, "} %s\n", lh_number_text(json_is_true(value) ? 1 : json_number_value(value)).text);
}

static void each_entry(const family *f, const char *label, json_t *map, const char *field) {
    const char *name;
    json_t *value;
    json_object_foreach(map, name, value) {
        sample(f, label, name, field ? json_object_get(value, field) : value);
    }
}

static void write_fronts(family *f, const json_t *status) {
    static const char *const fronts[][2] = {{"predicted", "front"}, {"observed", "observed_front"}};
    begin(f, "front_points", "Trade-offs between the goals on each front.");
    for (size_t i = 0; i < LH_COUNT(fronts); i++) {
        json_auto_t *count = json_integer((json_int_t)json_array_size(json_object_get(status, fronts[i][1])));
        sample(f, "front", fronts[i][0], count);
    }
}

void lh_metrics_write(const json_t *status, lh_text *out) {
    static const char *const scalars[][3] = {
        {"budget", "budget", "Experiments that the campaign may use."},
        {"imported", "imported", "Results from spreadsheets, which cost no budget."},
        {"budget_spent", "spent", "Experiments counted against the budget."},
        {"cost_budget", "cost_budget", "What the campaign's experiments may cost in all."},
        {"cost_spent", "cost_spent", "What those handed out have cost."},
        {"any_feasible_probability", "p_any_feasible",
         "The model's chance that some setting meets every limit."},
        {"storage_failing", "storage_failing", "1 while the journal cannot be written."}};
    static const char *const adapters[][3] = {
        {"adapter_alive", "alive", "1 if it was heard within its lease."},
        {"adapter_running", "running", "Experiments that it holds."},
        {"adapter_suspended", "suspended", "1 if equipment failures have suspended it."}};
    const json_t *list = json_object_get(status, "adapters"),
                 *recommendation = json_object_get(status, "recommendation");
    family f = {out, lh_field_text(status, "campaign"), NULL};
    begin(&f, "state", "1 for the state that the campaign is in.");
    static const char *const states[] = {"running", "paused", "finished"};
    for (size_t i = 0; i < LH_COUNT(states); i++)
        sample(&f, "state", states[i], json_boolean(lh_field_is(status, "state", states[i])));
    begin(&f, "experiments", "Experiments in each state.");
    each_entry(&f, "state", json_object_get(status, "counts"), NULL);
    for (size_t m = 0; m < LH_COUNT(scalars); m++) {
        begin(&f, scalars[m][0], scalars[m][2]);
        sample(&f, NULL, NULL, json_object_get(status, scalars[m][1]));
    }
    for (size_t m = 0; m < LH_COUNT(adapters); m++) {
        begin(&f, adapters[m][0], adapters[m][2]);
        for (size_t i = 0; i < json_array_size(list); i++)
            sample(&f, "adapter", lh_field_text(json_array_get(list, i), "name"),
                   json_object_get(json_array_get(list, i), adapters[m][1]));
    }
    bool several = json_is_array(json_object_get(status, "observed_front"));
    if (several)
        write_fronts(&f, status);
    begin(&f, "best_observed",
          several ? "Each output of the compromise among the runs that met every limit, in its own unit."
                  : "Each output of the best run that met every limit, in its own unit.");
    each_entry(&f, "output", lh_field_in(status, "best_observed", "values"), NULL);
    begin(&f, "recommended_mean", "Each output as predicted at the recommended settings, in its own unit.");
    each_entry(&f, "output", json_object_get(recommendation, "outputs"), "mean");
    begin(&f, "recommended_sd", "The standard deviation of that prediction.");
    each_entry(&f, "output", json_object_get(recommendation, "outputs"), "sd");
}
