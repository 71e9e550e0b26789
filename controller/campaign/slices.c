#include "controller/campaign/slices.h"

#include "controller/campaign/views.h"

#include <math.h>
#include <string.h>

enum { TICKS = 33, MAX_CHECKS = 200 };

static size_t tick_count(const lh_parameter *p) {
    return p->kind == LH_RANGE || p->count > TICKS ? TICKS : p->count;
}

static double tick(const lh_parameter *p, size_t i) {
    if (p->kind != LH_RANGE) {
        size_t index = p->count > TICKS ? i * (p->count - 1) / (TICKS - 1) : i;
        return p->kind == LH_CHOICES ? (double)index : p->values[index];
    }
    double share = (double)i / (TICKS - 1);
    return fmin(p->log_scale ? p->low * pow(p->high / p->low, share) : p->low + share * (p->high - p->low),
                p->high);
}

/* As an axis of the map: numbers come before labels, and those before the context. A held one is none. */
static int rank_of(const lh_parameter_text *text) {
    if (lh_parameter_held(text))
        return -1;
    return text->context ? 2 : text->labels != NULL;
}

bool lh_slices_axes(const lh_config *config, const json_t *request, size_t axes[2], lh_fault *fault) {
    const json_t *names = json_object_get(request, "map");
    size_t found = 0;
    axes[0] = axes[1] = 0;
    for (int rank = 0; rank < 3; rank++)
        for (size_t j = 0; found < 2 && j < config->spec->parameter_count; j++)
            if (rank_of(&config->parameters[j]) == rank)
                axes[found++] = j;
    if (found < 2)
        axes[1] = axes[0];
    for (size_t i = 0; names && !json_is_null(names) && i < 2; i++) {
        int j = lh_config_parameter(config, json_string_value(json_array_get(names, i)));
        if (j < 0)
            return lh_fail(fault, "map must be a list of two parameters' names");
        axes[i] = (size_t)j;
    }
    return true;
}

/* In a mixture, the other parts give way in proportion, so that a slice stays within the rule. */
static void rebalance(const lh_config *config, double *point, size_t a, size_t b) {
    const lh_problem_spec *spec = config->spec;
    bool held[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < spec->parameter_count; j++)
        held[j] = j == a || j == b || lh_parameter_held(&config->parameters[j]) ||
                  config->parameters[j].context || !lh_parameter_active(config, point, j);
    for (const lh_rule *rule = spec->rules; rule != spec->rules + spec->rule_count; rule++) {
        double left = rule->bound, rest = 0, parts = 0;
        for (size_t j = 0; rule->relation == LH_EQUAL && j < spec->parameter_count; j++)
            if (held[j]) {
                left -= rule->coefficients[j] * point[j];
            } else {
                rest += rule->coefficients[j] * point[j];
                parts += rule->coefficients[j] != 0;
            }
        for (size_t j = 0; parts > 0 && j < spec->parameter_count; j++)
            if (!held[j] && rule->coefficients[j] != 0)
                point[j] = rest != 0 ? point[j] * left / rest : left / parts / rule->coefficients[j];
    }
}

/* Appends a row of the job's points: the centre, with parameter a at each tick and b at `other`. */
static void add_row(lh_job *job, const lh_config *config, size_t a, size_t b, double other) {
    const lh_problem_spec *spec = config->spec;
    size_t dims = spec->parameter_count;
    for (size_t i = 0; i < tick_count(&spec->parameters[a]); i++) {
        double *point = memcpy(job->points + job->wanted++ * dims, job->points, dims * sizeof *point);
        /* One that is switched off at the centre needs a value wherever the slice switches it on. */
        for (size_t j = 0; j < dims; j++)
            if (!lh_parameter_active(config, job->points, j))
                point[j] = lh_parameter_middle(config, j);
        point[b] = other;
        point[a] = tick(&spec->parameters[a], i);
        lh_problem_apply_defaults(config->problem, point);
        rebalance(config, point, a, b);
    }
}

/* The points are the centre, a row for the slice of each parameter that is not held, then the rows of the
 * map. */
lh_job *lh_slices_job(const lh_ledger *ledger, const json_t *findings, const size_t axes[2]) {
    const lh_config *config = ledger->config;
    const lh_problem_spec *spec = config->spec;
    size_t most = 1 + TICKS * (spec->parameter_count + TICKS);
    lh_job *job = lh_job_new(ledger, LH_SLICES, most);
    const json_t *recommendation = json_object_get(findings, "recommendation");
    const json_t *centre = json_object_get(
        json_is_object(recommendation) ? recommendation : json_object_get(findings, "best_observed"),
        "parameters");
    lh_fault ignored;
    if (!lh_config_point(ledger->config, centre, false, job->points, &ignored) && ledger->count)
        memcpy(job->points, ledger->experiments[ledger->count - 1].point,
               spec->parameter_count * sizeof(double));
    for (size_t j = 0; j < spec->parameter_count; j++)
        if (lh_parameter_held(&config->parameters[j]))
            job->points[j] = lh_parameter_held_at(&config->parameters[j]);
        else if (config->parameters[j].context)
            job->points[j] = lh_context_value(ledger, NULL, j);
    lh_problem_apply_defaults(config->problem, job->points);
    job->wanted = 1;
    job->axes[0] = axes[0];
    job->axes[1] = axes[1];
    for (size_t j = 0; j < spec->parameter_count; j++)
        if (!lh_parameter_held(&config->parameters[j]))
            add_row(job, config, j, j, 0);
    for (size_t i = 0; axes[0] != axes[1] && i < tick_count(&spec->parameters[axes[1]]); i++)
        add_row(job, config, axes[0], axes[1], tick(&spec->parameters[axes[1]], i));
    job->check_room = MAX_CHECKS;
    job->checks = lh_alloc(MAX_CHECKS * spec->output_count, sizeof *job->checks);
    return job;
}

static json_t *ticks_of(const lh_config *config, size_t j) {
    json_t *ticks = json_array();
    for (size_t i = 0; i < tick_count(&config->spec->parameters[j]); i++) {
        double value = tick(&config->spec->parameters[j], i);
        json_array_append_new(ticks, config->parameters[j].labels
                                         ? json_string(config->parameters[j].labels[(size_t)value])
                                         : json_real(value));
    }
    return ticks;
}

static void append(json_t *lists, const char *name, double value) {
    if (!json_object_get(lists, name))
        json_object_set_new(lists, name, json_array());
    json_array_append_new(json_object_get(lists, name), lh_json_number(value));
}

/* A prediction whose numbers are lists, with nil where a rule forbids the point. */
static json_t *lists_of(const lh_config *config, const lh_job *job, size_t first, size_t count,
                        bool goals_only) {
    const lh_problem_spec *spec = config->spec;
    json_t *outputs = json_object(), *lists = json_pack("{so}", "outputs", outputs);
    for (size_t o = 0; o < spec->output_count; o++)
        if (!goals_only || spec->outputs[o].goal != LH_NO_GOAL)
            json_object_set_new(outputs, spec->outputs[o].name, json_object());
    for (size_t i = first; i < first + count; i++) {
        double mask =
            lh_problem_contains(config->problem, job->points + i * spec->parameter_count, NULL) ? 1 : NAN;
        for (lh_event event = 0; lh_event_names[event]; event++)
            append(lists, lh_event_names[event], mask * lh_forecast_probability(job->forecast, i, event));
        for (size_t o = 0; o < spec->output_count; o++) {
            json_t *own = json_object_get(outputs, spec->outputs[o].name);
            for (lh_statistic s = 0; own && lh_statistic_names[s]; s++)
                append(own, lh_statistic_names[s], mask * lh_forecast_output(job->forecast, i, o, s));
        }
    }
    return lists;
}

static json_t *checks_of(const lh_config *config, const lh_job *job) {
    json_t *checks = json_object();
    for (const lh_check *c = job->checks; c < job->checks + job->check_count; c++) {
        const char *name = config->spec->outputs[c->output].name;
        if (!json_object_get(checks, name))
            json_object_set_new(checks, name, json_array());
        json_array_append_new(json_object_get(checks, name),
                              json_pack("{so so so}", "measured", lh_json_number(c->measured), "mean",
                                        lh_json_number(c->mean), "sd", lh_json_number(c->sd)));
    }
    return checks;
}

json_t *lh_slices_view(const lh_config *config, const lh_job *job) {
    if (job->status != LH_OK)
        return json_object();
    json_t *slices = json_object(), *map = NULL;
    size_t first = 1;
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        if (lh_parameter_held(&config->parameters[j]))
            continue;
        size_t count = tick_count(&config->spec->parameters[j]);
        json_t *slice = lists_of(config, job, first, count, false);
        json_object_set_new(slice, "at", ticks_of(config, j));
        json_object_set_new(slices, config->names[j], slice);
        first += count;
    }
    if (first < job->wanted) {
        map = lists_of(config, job, first, job->wanted - first, true);
        json_object_update_new(
            map, json_pack("{s[ss] s[oo]}", "axes", config->names[job->axes[0]], config->names[job->axes[1]],
                           "at", ticks_of(config, job->axes[0]), ticks_of(config, job->axes[1])));
    }
    return json_pack("{so so so? so}", "centre", lh_config_settings(config, job->points), "slices", slices,
                     "map", map, "checks", checks_of(config, job));
}
