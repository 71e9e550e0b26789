/* The model's predictions for plots: slices and a map through the best setting, and how well it predicts. */
#include "controller/campaign/views/views.h"

#include <math.h>
#include <string.h>

enum { TICKS = 33, GRID_POINTS = 2500, FEWEST_GRID_TICKS = 4 };

/* How many ticks a parameter has on a plot. `most` limits only a range. */
static size_t ticks_within(const lh_parameter *p, size_t most) {
    if (p->kind != LH_RANGE)
        return p->count > TICKS ? TICKS : p->count;
    double steps = p->step > 0 ? floor((p->high - p->low) / p->step + 1e-9) : INFINITY;
    return (size_t)fmin(fmax(steps + 1, 2), (double)most);
}

static double tick_among(const lh_parameter *p, size_t i, size_t count) {
    if (p->kind != LH_RANGE) {
        size_t index = p->count > TICKS ? i * (p->count - 1) / (TICKS - 1) : i;
        return p->kind == LH_CHOICES ? (double)index : p->values[index];
    }
    double share = (double)i / (double)(count - 1), span = p->high - p->low;
    bool every_step = p->step > 0 && count == ticks_within(p, count + 1);
    double at = p->log_scale && !every_step ? p->low * pow(p->high / p->low, share) : p->low + share * span;
    if (p->step > 0) {
        double steps = every_step ? (double)i : round((at - p->low) / p->step);
        at = p->low + p->step * fmin(steps, floor(span / p->step + 1e-9));
    }
    return fmin(at, p->high);
}

static size_t tick_count(const lh_parameter *p) {
    return ticks_within(p, TICKS);
}

static double tick(const lh_parameter *p, size_t i) {
    return tick_among(p, i, tick_count(p));
}

/* Writes the grid's ticks of parameter j, with the centre in its place among them. Returns how many. */
static size_t grid_ticks(const lh_config *config, const lh_survey_job *job, size_t j,
                         double ticks[TICKS + 1]) {
    const lh_parameter *p = &config->spec->parameters[j];
    size_t count = lh_parameter_held(&config->parameters[j]) ? 0 : ticks_within(p, job->grid_ticks),
           place = 0;
    bool listed = false;
    for (size_t i = 0; i < count; i++) {
        ticks[i] = tick_among(p, i, count);
        listed |= ticks[i] == job->points[j];
        if (ticks[i] < job->points[j])
            place++;
    }
    if (listed)
        return count;
    memmove(ticks + place + 1, ticks + place, (count - place) * sizeof *ticks);
    ticks[place] = job->points[j];
    return count + 1;
}

/* Gives the job the finest grid that fits, and returns its size. There is none for a mixture, since hardly
 * any of its points would add up. */
static size_t fit_grid(lh_survey_job *job, const lh_config *config) {
    const lh_problem_spec *spec = config->spec;
    for (size_t r = 0; r < spec->rule_count; r++)
        if (spec->rules[r].relation == LH_EQUAL)
            return 0;
    for (job->grid_ticks = TICKS; job->grid_ticks >= FEWEST_GRID_TICKS; job->grid_ticks--) {
        double size = 1, ticks[TICKS + 1];
        for (size_t j = 0; j < spec->parameter_count; j++)
            size *= (double)grid_ticks(config, job, j, ticks);
        if (size <= GRID_POINTS)
            return (size_t)size;
    }
    return 0;
}

/* The first parameter changes fastest. */
static void add_grid(lh_survey_job *job, const lh_config *config) {
    size_t dims = config->spec->parameter_count;
    job->grid_size = fit_grid(job, config);
    for (size_t i = 0; i < job->grid_size; i++) {
        double *point = job->points + (job->point_count + i) * dims, ticks[TICKS + 1];
        for (size_t j = 0, rest = i; j < dims; j++) {
            size_t count = grid_ticks(config, job, j, ticks);
            point[j] = ticks[rest % count];
            rest /= count;
        }
        lh_problem_apply_defaults(config->problem, point);
    }
    job->point_count += job->grid_size;
}

/* Its place among the map's default axes: numbers, then labels, then the context. -1 if it is held. */
static int rank_of(const lh_parameter_text *text) {
    if (lh_parameter_held(text))
        return -1;
    if (text->context)
        return 2;
    return text->labels ? 1 : 0;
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
                parts += rule->coefficients[j] != 0 ? 1 : 0;
            }
        for (size_t j = 0; parts > 0 && j < spec->parameter_count; j++)
            if (!held[j] && rule->coefficients[j] != 0)
                point[j] = rest != 0 ? point[j] * left / rest : left / parts / rule->coefficients[j];
    }
}

bool lh_slices_move(const lh_config *config, const json_t *request, double *point, lh_fault *fault) {
    const json_t *name = json_object_get(request, "moved");
    if (!name)
        return true;
    int j = lh_config_parameter(config, json_string_value(name));
    if (j < 0)
        return lh_fail(fault, "moved must be a parameter's name");
    rebalance(config, point, (size_t)j, (size_t)j);
    return true;
}

json_t *lh_slices_moved(const lh_config *config, const double *point) {
    lh_error error;
    bool allowed = lh_problem_contains(config->problem, point, &error);
    return json_pack("{so ss?}", "parameters", lh_config_settings(config, point), "forbidden",
                     allowed ? NULL : error.message);
}

/* Appends a row of the job's points: the centre, with parameter a at each tick and b at `other`. */
static void add_row(lh_survey_job *job, const lh_config *config, size_t a, size_t b, double other) {
    const lh_problem_spec *spec = config->spec;
    size_t dims = spec->parameter_count;
    for (size_t i = 0; i < tick_count(&spec->parameters[a]); i++) {
        double *point = memcpy(job->points + job->point_count * dims, job->points, dims * sizeof *point);
        job->point_count++;
        /* A parameter that is inactive at the centre needs a value wherever the slice activates it. */
        for (size_t j = 0; j < dims; j++)
            if (!lh_parameter_active(config, job->points, j))
                point[j] = lh_parameter_middle(config, j);
        point[b] = other;
        point[a] = tick(&spec->parameters[a], i);
        lh_problem_apply_defaults(config->problem, point);
        rebalance(config, point, a, b);
    }
}

/* The points are the centre, a row for the slice of each parameter that is not held, the rows of the map,
 * then the grid. */
lh_survey_job *lh_slices_job(const lh_ledger *ledger, const json_t *findings, const size_t axes[2],
                             bool grid) {
    const lh_config *config = ledger->config;
    const lh_problem_spec *spec = config->spec;
    size_t most = 1 + TICKS * (spec->parameter_count + TICKS) + (grid ? GRID_POINTS : 0);
    lh_survey_job *job = lh_survey_job_new(ledger, most);
    const json_t *recommendation = json_object_get(findings, "recommendation");
    const json_t *centre = json_object_get(
        json_is_object(recommendation) ? recommendation : json_object_get(findings, "best_observed"),
        "parameters");
    lh_fault ignored;
    if (!lh_config_point(ledger->config, centre, /*partial=*/false, job->points, &ignored) && ledger->count)
        memcpy(job->points, ledger->experiments[ledger->count - 1].point,
               spec->parameter_count * sizeof(double));
    for (size_t j = 0; j < spec->parameter_count; j++)
        if (lh_parameter_held(&config->parameters[j]))
            job->points[j] = lh_parameter_held_at(&config->parameters[j]);
        else if (config->parameters[j].context)
            job->points[j] = lh_context_value(ledger, NULL, j);
    lh_problem_apply_defaults(config->problem, job->points);
    job->point_count = 1;
    job->axes[0] = axes[0];
    job->axes[1] = axes[1];
    for (size_t j = 0; j < spec->parameter_count; j++)
        if (!lh_parameter_held(&config->parameters[j]))
            add_row(job, config, j, j, 0);
    for (size_t i = 0; axes[0] != axes[1] && i < tick_count(&spec->parameters[axes[1]]); i++)
        add_row(job, config, axes[0], axes[1], tick(&spec->parameters[axes[1]], i));
    if (grid)
        add_grid(job, config);
    return job;
}

static json_t *ticks_of(const lh_config *config, size_t j) {
    json_t *ticks = json_array();
    for (size_t i = 0; i < tick_count(&config->spec->parameters[j]); i++)
        json_array_append_new(ticks, lh_setting_json(config, j, tick(&config->spec->parameters[j], i)));
    return ticks;
}

/* Where some points really are: a list for each parameter that leaves the centre in any of them. */
static json_t *settings_of(const lh_config *config, const lh_survey_job *job, size_t first, size_t count) {
    size_t dims = config->spec->parameter_count;
    json_t *settings = json_object();
    for (size_t j = 0; j < dims; j++) {
        json_auto_t *list = json_array();
        bool leaves = false;
        for (size_t i = first; i < first + count; i++) {
            leaves |= job->points[i * dims + j] != job->points[j];
            json_array_append_new(list, lh_setting_json(config, j, job->points[i * dims + j]));
        }
        if (leaves)
            json_object_set(settings, config->names[j], list);
    }
    return settings;
}

static void append(json_t *lists, const char *name, json_t *item) {
    if (!json_object_get(lists, name))
        json_object_set_new(lists, name, json_array());
    json_array_append_new(json_object_get(lists, name), item);
}

typedef enum { ALL_OUTPUTS, GOALS_ONLY } output_filter;

/* A prediction whose numbers are lists, with nil where a rule forbids the point. */
static json_t *lists_of(const lh_config *config, const lh_survey_job *job, size_t first, size_t count,
                        output_filter filter) {
    const lh_problem_spec *spec = config->spec;
    json_t *outputs = json_object(), *lists = json_pack("{so}", "outputs", outputs);
    for (size_t o = 0; o < spec->output_count; o++)
        if (filter == ALL_OUTPUTS || spec->outputs[o].goal != LH_NO_GOAL)
            json_object_set_new(outputs, spec->outputs[o].name, json_object());
    for (size_t i = first; i < first + count; i++) {
        double mask =
            lh_problem_contains(config->problem, job->points + i * spec->parameter_count, NULL) ? 1 : NAN;
        for (lh_event event = 0; lh_event_names[event]; event++)
            append(lists, lh_event_names[event],
                   lh_json_number(mask * lh_forecast_probability(job->forecast, i, event)));
        for (size_t o = 0; o < spec->output_count; o++) {
            json_t *own = json_object_get(outputs, spec->outputs[o].name);
            for (lh_statistic s = 0; own && lh_statistic_names[s]; s++)
                append(own, lh_statistic_names[s],
                       lh_json_number(mask * lh_forecast_output(job->forecast, i, o, s)));
        }
    }
    return lists;
}

static json_t *grid_of(const lh_config *config, const lh_survey_job *job) {
    size_t first = job->point_count - job->grid_size;
    json_t *grid = lists_of(config, job, first, job->grid_size, ALL_OUTPUTS), *axes = json_array();
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        double ticks[TICKS + 1];
        json_t *at = json_array();
        for (size_t i = 0, count = grid_ticks(config, job, j, ticks); i < count; i++)
            json_array_append_new(at, lh_setting_json(config, j, ticks[i]));
        json_array_append_new(axes, json_pack("{ss so}", "name", config->names[j], "at", at));
    }
    json_object_set_new(grid, "axes", axes);
    json_object_set_new(grid, "settings", settings_of(config, job, first, job->grid_size));
    return grid;
}

static json_t *share_of(const lh_importance *importance, size_t output, size_t j, lh_effect effect) {
    json_t *share = json_object();
    for (lh_statistic s = 0; lh_statistic_names[s]; s++)
        json_object_set_new(share, lh_statistic_names[s],
                            lh_json_number(lh_importance_share(importance, output, j, effect, s)));
    return share;
}

json_t *lh_slices_importance(const lh_config *config, const lh_importance *importance) {
    json_t *outputs = json_object();
    for (size_t o = 0; o < config->spec->output_count; o++) {
        json_t *shares = json_object();
        for (size_t j = 0; j < config->spec->parameter_count; j++)
            if (!isnan(lh_importance_share(importance, o, j, LH_IN_ALL, LH_MEAN)))
                json_object_set_new(shares, config->names[j],
                                    json_pack("{so so}", "in_all", share_of(importance, o, j, LH_IN_ALL),
                                              "alone", share_of(importance, o, j, LH_ALONE)));
        json_object_set_new(outputs, config->spec->outputs[o].name, shares);
    }
    return outputs;
}

static json_t *checks_of(const lh_config *config, const lh_survey_job *job) {
    json_t *checks = json_object();
    for (const lh_check *c = job->checks; c < job->checks + job->check_count; c++)
        append(checks, config->spec->outputs[c->output].name,
               json_pack("{so so so}", "measured", lh_json_number(c->measured), "mean",
                         lh_json_number(c->mean), "sd", lh_json_number(c->sd)));
    return checks;
}

json_t *lh_slices_view(const lh_config *config, const lh_survey_job *job) {
    if (job->base.status != LH_OK)
        return json_object();
    json_t *slices = json_object(), *map = NULL;
    size_t first = 1;
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        if (lh_parameter_held(&config->parameters[j]))
            continue;
        size_t count = tick_count(&config->spec->parameters[j]);
        json_t *slice = lists_of(config, job, first, count, ALL_OUTPUTS);
        json_object_set_new(slice, "at", ticks_of(config, j));
        json_object_set_new(slice, "settings", settings_of(config, job, first, count));
        json_object_set_new(slices, config->names[j], slice);
        first += count;
    }
    if (first < job->point_count - job->grid_size) {
        map = lists_of(config, job, first, job->point_count - job->grid_size - first, GOALS_ONLY);
        json_object_update_new(
            map, json_pack("{s[ss] s[oo]}", "axes", config->names[job->axes[0]], config->names[job->axes[1]],
                           "at", ticks_of(config, job->axes[0]), ticks_of(config, job->axes[1])));
    }
    return json_pack("{so so so? so so so*}", "centre", lh_config_settings(config, job->points), "slices",
                     slices, "map", map, "checks", checks_of(config, job), "at_centre",
                     lists_of(config, job, 0, 1, ALL_OUTPUTS), "grid",
                     job->grid_size ? grid_of(config, job) : NULL);
}
