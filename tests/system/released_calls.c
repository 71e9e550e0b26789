/* Calls every function of release 0.1, as a program of that time would. Whatever it hands to the library has
 * guard bytes before it and an inaccessible page after it, so a struct that has grown is caught even if the
 * library only reads past its end. */
#include "tests/system/require.h"

#include <labhelm.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { GUARD = 0xA5, LEAST_GUARD = 64, MOST_BLOCKS = 64 };
enum { HEAT, TIME, LOAD, SOLVENT, PARAMETERS };
enum { YIELD, IMPURITY, COST, OUTPUTS };
enum { INITIAL = 8, BATCH = 3, CHECKED = 4 };

typedef struct {
    const unsigned char *start[MOST_BLOCKS], *end[MOST_BLOCKS];
    size_t count;
} guards;

/* A copy of `content`, or zeros if that is NULL. */
static void *guarded(guards *g, const void *content, size_t size) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t usable = (size + LEAST_GUARD + page - 1) / page * page;
    unsigned char *start = mmap(NULL, usable + page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(start != MAP_FAILED && g->count < MOST_BLOCKS);
    REQUIRE(mprotect(start, usable, PROT_READ | PROT_WRITE) == 0);
    unsigned char *block = start + usable - size;
    memset(start, GUARD, usable - size);
    if (content)
        memcpy(block, content, size);
    g->start[g->count] = start;
    g->end[g->count++] = block;
    return block;
}

#define BLANK(g, type, count) ((type *)guarded(g, NULL, (count) * sizeof(type)))
#define FILLED(g, type, ...) ((type *)guarded(g, (type[]){__VA_ARGS__}, sizeof((type[]){__VA_ARGS__})))

static void check_guards(const guards *g) {
    for (size_t i = 0; i < g->count; i++)
        for (const unsigned char *byte = g->start[i]; byte < g->end[i]; byte++)
            REQUIRE(*byte == GUARD);
}

static double yield_at(const double *point) {
    return 80 - pow((point[HEAT] - 70) / 10, 2) + point[TIME] + point[SOLVENT];
}

static double cost_at(const double *point) {
    return 1 + 2 * point[TIME] + 10 * point[LOAD];
}

static lh_problem *new_reaction(guards *g) {
    const lh_parameter *parameters =
        FILLED(g, lh_parameter, {.name = "heat", .kind = LH_RANGE, .low = 20, .high = 100, .shared = true},
               {.name = "time", .low = 1, .high = 10, .step = 0.5},
               {.name = "load",
                .kind = LH_VALUES,
                .log_scale = true,
                .count = 3,
                .values = FILLED(g, double, 1, 0.01, 0.1)},
               {.name = "solvent", .kind = LH_CHOICES, .count = 2});
    const lh_output *outputs = FILLED(
        g, lh_output, {.name = "yield", .goal = LH_MAXIMIZE, .has_noise = true, .noise = 0.1},
        {.name = "impurity", .goal = LH_NO_GOAL, .has_min = true, .min = -5, .has_max = true, .max = 5},
        {.name = "cost",
         .has_max = true,
         .max = 40,
         .formula = FILLED(g, double, 0, 2, 10, 0),
         .formula_constant = 1});
    const lh_rule *rules =
        FILLED(g, lh_rule, {"not hot for long", FILLED(g, double, 1, 8, 0, 0), LH_AT_MOST, 150},
               {"long enough", FILLED(g, double, 0, 1, 0, 0), LH_AT_LEAST, 2});
    lh_problem *problem = lh_problem_new(
        FILLED(g, lh_problem_spec, {parameters, PARAMETERS, outputs, OUTPUTS, rules, 2, NULL, 0}),
        BLANK(g, lh_error, 1));
    REQUIRE(problem != NULL);
    return problem;
}

static void question_problem(guards *g, const lh_problem *problem) {
    /* These arrays are the library's, and are indexed here with the released sizes. */
    const lh_problem_spec *spec = lh_problem_describe(problem);
    REQUIRE(spec->parameter_count == PARAMETERS && spec->output_count == OUTPUTS && spec->rule_count == 2);
    REQUIRE(spec->parameters[HEAT].shared && spec->parameters[TIME].step == 0.5);
    REQUIRE(spec->parameters[LOAD].log_scale && spec->parameters[LOAD].values[0] == 0.01);
    REQUIRE(strcmp(spec->parameters[SOLVENT].name, "solvent") == 0 && spec->parameters[SOLVENT].count == 2);
    REQUIRE(spec->outputs[YIELD].noise == 0.1 && spec->outputs[IMPURITY].min == -5);
    REQUIRE(spec->outputs[COST].formula[LOAD] == 10 && spec->outputs[COST].formula_constant == 1);
    REQUIRE(spec->rules[0].coefficients[TIME] == 8 && spec->rules[0].bound == 150);
    REQUIRE(spec->rules[1].relation == LH_AT_LEAST && strcmp(spec->rules[1].text, "long enough") == 0);

    lh_error *error = BLANK(g, lh_error, 1);
    const double *between_steps = FILLED(g, double, 50, 3.2, 0.1, 1);
    REQUIRE(lh_problem_contains(problem, between_steps, NULL));
    REQUIRE(!lh_problem_admits(problem, between_steps, error) && strstr(error->message, "time"));
    REQUIRE(!lh_problem_contains(problem, FILLED(g, double, 100, 10, 1, 0), error));
    REQUIRE(strstr(error->message, "not hot for long") != NULL);
    REQUIRE(fabs(lh_problem_formula(problem, COST, between_steps) - cost_at(between_steps)) < 1e-12);
    REQUIRE(lh_problem_default_initial(problem) > 1);
}

static void run_batch(guards *g, const lh_problem *problem, lh_planner *planner, lh_data *data, size_t count,
                      lh_source source) {
    double *points = BLANK(g, double, count *PARAMETERS);
    lh_batch *batch = BLANK(g, lh_batch, 1);
    REQUIRE(lh_planner_suggest(planner, data, count, points, batch) == LH_OK);
    REQUIRE(batch->count == count && batch->source == source && !batch->exhausted);
    for (const double *point = points; point < points + count * PARAMETERS; point += PARAMETERS) {
        REQUIRE(lh_problem_admits(problem, point, NULL) && point[HEAT] == points[HEAT]);
        size_t row = lh_data_add(data, point, LH_RAN, true);
        REQUIRE(row + 1 == lh_data_count(data));
        lh_data_set_actual(data, row, point);
        lh_data_read(data, row, YIELD, yield_at(point), NAN);
        lh_data_read(data, row, IMPURITY, point[HEAT] / 100, 0.01);
        lh_data_close(data, row, LH_RAN);
    }
}

static void question_model(guards *g, const lh_problem *problem, lh_planner *planner, lh_data *data) {
    const double *points = FILLED(g, double, 70, 10, 0.1, 1, 30, 2, 1, 0);
    size_t row = lh_data_add(data, points, LH_RAN, false);
    lh_data_read(data, row, YIELD, yield_at(points), NAN);
    lh_data_read(data, row, IMPURITY, 0.7, NAN);
    size_t *best = BLANK(g, size_t, 1);
    REQUIRE(lh_data_best(data, best) && *best <= row);

    lh_prediction *one = BLANK(g, lh_prediction, 1);
    lh_prediction *two = BLANK(g, lh_prediction, 2);
    REQUIRE(lh_planner_predict(planner, data, points, one) == LH_OK);
    REQUIRE(fabs(one->mean[YIELD] - yield_at(points)) < 1 && one->sd[YIELD] > 0 && one->sd[YIELD] < 1);
    REQUIRE(one->p_feasible > 0.9 && one->p_feasible <= 1 && one->p_success > 0.5 && one->p_success <= 1);
    REQUIRE(lh_planner_predict_many(planner, data, points, 2, two) == LH_OK);
    REQUIRE(fabs(two[0].mean[YIELD] - one->mean[YIELD]) < 0.5 && two[1].mean[YIELD] < two[0].mean[YIELD]);
    REQUIRE(fabs(two[1].mean[COST] - cost_at(points + PARAMETERS)) < 1e-9);

    lh_check *checks = BLANK(g, lh_check, (size_t)CHECKED * OUTPUTS);
    size_t *count = BLANK(g, size_t, 1);
    REQUIRE(lh_planner_cross_check(planner, data, CHECKED, checks, count) == LH_OK);
    REQUIRE(*count == (size_t)2 * CHECKED);
    for (const lh_check *check = checks; check < checks + *count; check++)
        REQUIRE(check->output < COST && (check->measured > 1) == (check->output == YIELD) && check->sd > 0);

    lh_assessment *found = BLANK(g, lh_assessment, 1);
    REQUIRE(lh_planner_assess(planner, data, found) == LH_OK && found->recommended && !found->blocked);
    REQUIRE(lh_problem_admits(problem, found->point, NULL) && found->prediction.mean[YIELD] > 85);
    REQUIRE(found->p_any_feasible > 0.9 && found->suspect_count <= LH_MAX_SUSPECTS);
}

static void note_phase(void *context, lh_phase phase) {
    *(unsigned *)context |= 1U << phase;
}

static void run_campaign(guards *g) {
    lh_problem *problem = new_reaction(g);
    question_problem(g, problem);
    lh_data *data = lh_data_new(problem);
    lh_planner *planner = lh_planner_new(
        problem,
        FILLED(g, lh_method, {.acquisition = LH_CMES_IBO, .samples = 4, .initial = INITIAL, .threads = 2}),
        1);
    for (size_t told = 0; told < INITIAL; told += 2)
        run_batch(g, problem, planner, data, 2, LH_FROM_DESIGN);

    unsigned phases = 0;
    lh_planner_trace(planner, note_phase, &phases);
    run_batch(g, problem, planner, data, BATCH, LH_FROM_MODEL);
    lh_planner_trace(planner, NULL, NULL);
    REQUIRE(phases == (1U << LH_FITTING | 1U << LH_SAMPLING | 1U << LH_CHOOSING | 1U << LH_DONE_PLANNING));

    lh_planner_interrupt(planner, true);
    REQUIRE(lh_planner_suggest(planner, data, 1, BLANK(g, double, PARAMETERS), BLANK(g, lh_batch, 1)) ==
            LH_INTERRUPTED);
    lh_planner_interrupt(planner, false);
    question_model(g, problem, planner, data);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
}

/* Of four candidates, one is a repeat and one has been tried. */
static void exhaust_candidates(guards *g) {
    lh_problem_spec *spec = FILLED(
        g, lh_problem_spec,
        {.parameters = FILLED(g, lh_parameter, {.name = "x"}),
         .parameter_count = 1,
         .outputs = FILLED(g, lh_output, {.name = "y", .goal = LH_TARGET, .target = 2, .has_noise = true}),
         .candidates = FILLED(g, double, 1, 2, 2, 4),
         .candidate_count = 4});
    lh_error *error = BLANK(g, lh_error, 1);
    REQUIRE(!lh_problem_new(spec, error) && *error->message);
    spec->output_count = 1;
    lh_problem *problem = lh_problem_new(spec, error);
    REQUIRE(problem != NULL);
    REQUIRE(lh_problem_describe(problem)->candidate_count == 3);
    REQUIRE(lh_problem_describe(problem)->parameters[0].high == 4);

    lh_data *data = lh_data_new(problem);
    lh_planner *planner = lh_planner_new(problem, BLANK(g, lh_method, 1), 1);
    double *points = BLANK(g, double, BATCH);
    lh_batch *batch = BLANK(g, lh_batch, 1);
    REQUIRE(lh_planner_predict(planner, data, spec->candidates, BLANK(g, lh_prediction, 1)) == LH_NO_MODEL);
    lh_data_add(data, spec->candidates, LH_FAILED_SETTINGS, false);
    REQUIRE(lh_planner_suggest(planner, data, BATCH, points, batch) == LH_OK);
    REQUIRE(batch->count == 2 && batch->exhausted && points[0] + points[1] == 6);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
}

int main(void) {
    guards g = {0};
    run_campaign(&g);
    exhaust_candidates(&g);
    lh_planner_free(NULL);
    lh_data_free(NULL);
    lh_problem_free(NULL);
    check_guards(&g);
    puts("every call kept its meaning");
}
