/* labhelm-sim: a rig that exists only in software, with the faults of a real one on request. */
#include "adapters/sim/problems.h"
#include "adapters/sim/replay.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_OUTPUTS = 64 };

typedef struct {
    lh_sim_problem *problem;
    const char *file;
    lh_replay *replay;
    const json_t *outputs; /* the campaign's */
    double noise, noise_sd, delay, drop, fail, wild;
    uint64_t seed;
} simulator;

static bool prepare(void *context, const json_t *campaign, lh_fault *fault) {
    simulator *s = context;
    s->outputs = json_object_get(campaign, "outputs");
    if (s->file) {
        s->replay = lh_replay_open(s->file, campaign, fault);
        return s->replay != NULL;
    }
    for (size_t j = 0; j < s->problem->inputs; j++) {
        lh_sim_name name = lh_sim_input_name(s->problem, j);
        if (!lh_field_in(campaign, "parameters", name.text))
            return lh_fail(fault, "%s needs the parameter '%s', which the campaign does not have",
                           s->problem->name, name.text);
    }
    for (size_t o = 0; o < s->problem->outputs; o++)
        if (json_object_get(s->outputs, lh_sim_output_name(s->problem, o).text))
            return true;
    return lh_fail(fault, "the campaign has none of the outputs of %s, such as '%s'", s->problem->name,
                   lh_sim_output_name(s->problem, 0).text);
}

static void measure(const simulator *s, lh_run *run, gsl_rng *random, const char *name, lh_result_cell cell) {
    if (!json_object_get(s->outputs, name))
        return;
    double value = cell.value + gsl_ran_gaussian(random, 1) * hypot(s->noise * cell.value, s->noise_sd);
    if (gsl_rng_uniform(random) < s->wild)
        value *= 10;
    if (gsl_rng_uniform(random) < s->drop || isnan(value))
        lh_run_value(run, name, NAN, NAN);
    else if (cell.kind == LH_CELL_BELOW)
        lh_run_below(run, name, cell.value);
    else if (cell.kind == LH_CELL_ABOVE)
        lh_run_above(run, name, cell.value);
    else if (lh_field_flag(json_object_get(s->outputs, name), "binary"))
        lh_run_passed(run, name, cell.value > 0);
    else
        lh_run_value(run, name, value, NAN);
}

static bool evaluate(const simulator *s, lh_run *run, gsl_rng *random) {
    const lh_sim_problem *problem = s->problem;
    double x[LH_SIM_MAX_INPUTS], y[MAX_OUTPUTS];
    for (size_t j = 0; j < problem->inputs; j++) {
        lh_sim_name name = lh_sim_input_name(problem, j);
        const char *label = problem->labels ? lh_run_label(run, name.text) : NULL;
        x[j] = label ? lh_name_index(problem->labels, label) : lh_run_number(run, name.text);
        bool is_choice = problem->labels && j + 1 == problem->inputs;
        if (isnan(x[j]) || (is_choice && (!label || x[j] < 0)))
            return false;
    }
    if (!problem->evaluate(problem, x, y))
        return false;
    for (size_t o = 0; o < problem->outputs; o++)
        measure(s, run, random, lh_sim_output_name(problem, o).text,
                (lh_result_cell){LH_CELL_NUMBER, y[o], NAN});
    return true;
}

static bool look_up(const simulator *s, lh_run *run, gsl_rng *random) {
    lh_result_cell cells[MAX_OUTPUTS];
    if (!lh_replay_answer(s->replay, run, gsl_rng_uniform(random), cells))
        return false;
    for (size_t o = 0; o < lh_replay_outputs(s->replay); o++)
        measure(s, run, random, lh_replay_output_name(s->replay, o), cells[o]);
    return true;
}

static void simulate(void *context, lh_run *run) {
    const simulator *s = context;
    uint64_t id = lh_run_id(run);
    /* By experiment, so that which slot or adapter runs it makes no difference. */
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    gsl_rng_set(random, lh_hash(lh_hash(LH_HASH_START, &s->seed, sizeof s->seed), &id, sizeof id) >> 32);
    if (!lh_run_sleep(run, s->delay))
        lh_run_abandon(run);
    else if (gsl_rng_uniform(random) < s->fail)
        lh_run_fail(run, "equipment", "a simulated fault");
    else if (s->replay && !look_up(s, run, random))
        lh_run_fail(run, "settings", "the table has no such row");
    else if (!s->replay && !evaluate(s, run, random))
        lh_run_fail(run, "settings", "these settings do not work");
    gsl_rng_free(random);
}

/* The start of a campaign file for the problem. */
static int print_campaign(const lh_sim_problem *p) {
    printf("name: %s\nparameters:\n", p->name);
    for (size_t j = 0; j < p->inputs; j++)
        printf("  %s: {range: [%s, %s]}\n", lh_sim_input_name(p, j).text, lh_number_text(p->low[j]).text,
               lh_number_text(p->high[j]).text);
    printf("outputs:\n  %s: {goal: %s, noise: 0}\n", lh_sim_output_name(p, 0).text,
           p->minimise ? "minimize" : "maximize");
    for (size_t o = 1; o < p->outputs; o++)
        printf("  %s: {%s: %s, noise: 0}\n", lh_sim_output_name(p, o).text, p->limit_is_max ? "max" : "min",
               lh_number_text(p->limit).text);
    return printf("budget: 100\nadapters:\n  - run: [labhelm-sim, %s]\n", p->name) < 0;
}

static char *about(void) {
    lh_text text = {0};
    lh_text_put(
        &text,
        "Runs a campaign's experiments on a simulated rig.\n\n"
        "  labhelm-sim snar --noise 0.01 --delay 2\n  labhelm-sim table measurements.csv\n\nProblems:\n");
    for (size_t i = 0; lh_sim_listed(i); i++)
        lh_text_printf(&text, "  %-17s %s\n", lh_sim_listed(i)->name, lh_sim_listed(i)->summary);
    lh_text_printf(&text, "  %-17s %s", "table FILE", "the nearest row of a CSV of measurements");
    return text.bytes;
}

static bool choose(simulator *s, char **words, lh_fault *fault) {
    if (strcmp(words[0], "table") == 0) {
        s->file = words[1];
        return s->file || lh_fail(fault, "table needs a CSV file");
    }
    if (words[1])
        return lh_fail(fault, "unexpected argument '%s'", words[1]);
    lh_nearest nearest = {0};
    for (size_t i = 0; lh_sim_listed(i); i++)
        lh_nearest_offer(&nearest, words[0], lh_sim_listed(i)->name);
    s->problem = lh_sim_open(words[0], s->seed);
    return s->problem ||
           lh_fail(fault, "there is no problem '%s'; the nearest is '%s'", words[0], nearest.name);
}

int main(int argc, char **argv) {
    simulator s = {0};
    lh_adapter adapter = {.context = &s, .run = simulate, .prepare = prepare};
    bool describe = false;
    const lh_option options[] = {
        {"noise", "SHARE", "noise, as a share of each value", .number = &s.noise, .high = 10},
        {"noise-sd", "SD", "noise, in each output's unit", .number = &s.noise_sd, .high = 1e100},
        {"delay", "S", "seconds that an experiment takes", .number = &s.delay, .high = 1e6},
        {"slots", "N", "experiments at once", .whole = &adapter.slots, .low = 1, .high = 384},
        {"drop", "P", "chance that a measurement fails", .number = &s.drop, .high = 1},
        {"fail", "P", "chance of an equipment failure", .number = &s.fail, .high = 1},
        {"wild", "P", "chance that a reading is ten times too large", .number = &s.wild, .high = 1},
        {"seed", "N", "of the noise, the faults and the drawn functions", .whole = &s.seed},
        {"campaign", NULL, "print a campaign file for the problem, and exit", .flag = &describe},
        {0}};
    char *text = about();
    const lh_command_help help = {"labhelm-sim PROBLEM [OPTION...]", text, 1, 2};
    lh_options_parse(argv + (argc > 0), &help, lh_adapter_options(&adapter, options));
    free(text);
    gsl_set_error_handler_off();
    lh_fault fault;
    int status = LH_EXIT_USAGE;
    if (!choose(&s, argv + 1, &fault))
        lh_log("%s", fault.message);
    else if (describe && (s.file || s.problem->labels))
        lh_log("for a table, use labhelm init --data; for the electrolyte, see electrolyte.yaml");
    else
        status = describe ? print_campaign(s.problem) : lh_adapter_main(&adapter);
    lh_replay_close(s.replay);
    lh_sim_close(s.problem);
    return status;
}
