/* The problems of Takeno et al. (2022) as their code defines them, and more from the constrained-optimisation
 * literature. All are written so that g >= limit is feasible, SnAr aside. */
#include "adapters/sim/problems.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define PROBLEM(name)                                                                                        \
    static bool name(const lh_sim_problem *p __attribute__((unused)), const double *x, double *y)

static double sq(double value) {
    return value * value;
}

PROBLEM(gardner1) {
    y[0] = -cos(2 * x[0]) * cos(x[1]) - sin(x[0]);
    y[1] = -cos(x[0] + x[1]) - 0.5;
    return true;
}

PROBLEM(gardner1_printed) {
    gardner1(p, x, y);
    y[1] += 1;
    return true;
}

PROBLEM(gardner2) {
    y[0] = -sin(x[0]) - x[1];
    y[1] = -sin(x[0]) * sin(x[1]) - 0.95;
    return true;
}

PROBLEM(gramacy) {
    y[0] = -x[0] - x[1];
    y[1] = 0.5 * sin(2 * M_PI * (sq(x[0]) - 2 * x[1])) + x[0] + 2 * x[1] - 1.5;
    y[2] = 1.5 - sq(x[0]) - sq(x[1]);
    return true;
}

PROBLEM(hartmann6) {
    static const double height[4] = {1, 1.2, 3, 3.2};
    static const double rate[4][6] = {{10, 3, 17, 3.5, 1.7, 8},
                                      {0.05, 10, 17, 0.1, 8, 14},
                                      {3, 3.5, 1.7, 10, 17, 8},
                                      {17, 8, 0.05, 10, 0.1, 14}};
    static const double centre[4][6] = {{1312, 1696, 5569, 124, 8283, 5886},
                                        {2329, 4135, 8307, 3736, 1004, 9991},
                                        {2348, 1451, 3522, 2883, 3047, 6650},
                                        {4047, 8828, 8732, 5743, 1091, 381}};
    y[0] = y[1] = 0;
    for (int i = 0; i < 4; i++) {
        double distance = 0;
        for (int j = 0; j < 6; j++)
            distance += rate[i][j] * sq(x[j] - centre[i][j] / 1e4);
        y[0] += height[i] * exp(-distance);
    }
    for (int j = 0; j < 6; j++)
        y[1] += sq(x[j]);
    y[1] = 1 - sqrt(y[1]);
    return true;
}

PROBLEM(g1) {
    y[0] = 0;
    for (int j = 0; j < 13; j++)
        y[0] += j < 4 ? 5 * (sq(x[j]) - x[j]) : x[j];
    y[1] = 10 - 2 * x[0] - 2 * x[1] - x[9] - x[10];
    y[2] = 10 - 2 * x[0] - 2 * x[2] - x[9] - x[11];
    y[3] = 10 - 2 * x[1] - 2 * x[2] - x[10] - x[11];
    for (size_t j = 0; j < 3; j++) {
        y[4 + j] = 8 * x[j] - x[9 + j];
        y[7 + j] = 2 * x[3 + 2 * j] + x[4 + 2 * j] - x[9 + j];
    }
    return true;
}

PROBLEM(g7) {
    y[0] = -(sq(x[0]) + sq(x[1]) + x[0] * x[1] - 14 * x[0] - 16 * x[1] + sq(x[2] - 10) + 4 * sq(x[3] - 5) +
             sq(x[4] - 3) + 2 * sq(x[5] - 1) + 5 * sq(x[6]) + 7 * sq(x[7] - 11) + 2 * sq(x[8] - 10) +
             sq(x[9] - 7) + 45);
    y[1] = 105 - 4 * x[0] - 5 * x[1] + 3 * x[6] - 9 * x[7];
    y[2] = -10 * x[0] + 8 * x[1] + 17 * x[6] - 2 * x[7];
    y[3] = 12 + 8 * x[0] - 2 * x[1] - 5 * x[8] + 2 * x[9];
    y[4] = 120 - 3 * sq(x[0] - 2) - 4 * sq(x[1] - 3) - 2 * sq(x[2]) + 7 * x[3];
    y[5] = 40 - 5 * sq(x[0]) - 8 * x[1] - sq(x[2] - 6) + 2 * x[3];
    y[6] = -sq(x[0]) - 2 * sq(x[1] - 2) + 2 * x[0] * x[1] - 14 * x[4] + 6 * x[5];
    y[7] = 30 - 0.5 * sq(x[0] - 8) - 2 * sq(x[1] - 4) - 3 * sq(x[4]) + x[5];
    y[8] = 3 * x[0] - 6 * x[1] - 12 * sq(x[8] - 8) + 7 * x[9];
    return true;
}

PROBLEM(g10) {
    y[0] = -(x[0] + x[1] + x[2]);
    y[1] = 1 - (x[3] + x[5]) / 400;
    y[2] = 1 - (x[4] + x[6] - x[3]) / 400;
    y[3] = 1 - (x[7] - x[4]) / 100;
    y[4] = x[0] * x[5] - 833.33252 * x[3] - 100 * x[0] + 83333.333;
    y[5] = x[1] * (x[6] - x[3]) - 1250 * (x[4] - x[3]);
    y[6] = x[2] * (x[7] - x[4]) + 2500 * x[4] - 1250000;
    return true;
}

PROBLEM(reactor_network) {
    const double k1 = 0.09755988, k3 = 0.0391908;
    double balance[4] = {x[0] + k1 * x[1] * x[4] - 1, x[0] + x[2] + k3 * x[2] * x[4] - 1,
                         x[1] - x[0] + 0.99 * k1 * x[1] * x[5],
                         x[1] - x[0] + x[3] - x[2] + 0.9 * k3 * x[3] * x[5]};
    y[0] = x[3];
    for (size_t i = 0; i < 4; i++) {
        y[1 + 2 * i] = -balance[i];
        y[2 + 2 * i] = balance[i];
    }
    y[9] = 4 - sqrt(fmax(x[4], 0)) - sqrt(fmax(x[5], 0));
    return true;
}

PROBLEM(branin_disk) {
    y[0] = sq(x[1] - 5.1 * sq(x[0] / (2 * M_PI)) + 5 * x[0] / M_PI - 6) +
           10 * (1 - 1 / (8 * M_PI)) * cos(x[0]) + 10;
    return sq(x[0] - 2.5) + sq(x[1] - 7.5) <= 50;
}

PROBLEM(g9) {
    y[0] = sq(x[0] - 10) + 5 * sq(x[1] - 12) + sq(sq(x[2])) + 3 * sq(x[3] - 11) + 10 * pow(x[4], 6) +
           7 * sq(x[5]) + sq(sq(x[6])) - 4 * x[5] * x[6] - 10 * x[5] - 8 * x[6];
    y[1] = 127 - 2 * sq(x[0]) - 3 * sq(sq(x[1])) - x[2] - 4 * sq(x[3]) - 5 * x[4];
    y[2] = 282 - 7 * x[0] - 3 * x[1] - 10 * sq(x[2]) - x[3] + x[4];
    y[3] = 196 - 23 * x[0] - sq(x[1]) - 6 * sq(x[5]) + 8 * x[6];
    y[4] = -4 * sq(x[0]) - sq(x[1]) + 3 * x[0] * x[1] - 2 * sq(x[2]) - 5 * x[5] + 11 * x[6];
    return true;
}

PROBLEM(g24) {
    y[0] = x[0] + x[1];
    y[1] = 2 * sq(x[0] * (x[0] - 2)) + 2 - x[1];
    y[2] = 4 * sq((x[0] - 1) * (x[0] - 3)) - x[1];
    return true;
}

PROBLEM(spring) {
    double wire = x[0], coil = x[1], turns = x[2];
    y[0] = (turns + 2) * coil * sq(wire);
    y[1] = pow(coil, 3) * turns / (71785 * pow(wire, 4)) - 1;
    y[2] = 1 - (4 * sq(coil) - wire * coil) / (12566 * (coil * pow(wire, 3) - pow(wire, 4))) -
           1 / (5108 * sq(wire));
    y[3] = 140.45 * wire / (sq(coil) * turns) - 1;
    y[4] = 1 - (wire + coil) / 1.5;
    return true;
}

PROBLEM(townsend) {
    double t = atan2(x[0], x[1]);
    y[0] = sq(cos((x[0] - 0.1) * x[1])) + x[0] * sin(3 * x[0] + x[1]);
    y[1] = sq(2 * cos(t) - 0.5 * cos(2 * t) - 0.25 * cos(3 * t) - 0.125 * cos(4 * t)) + sq(2 * sin(t)) -
           sq(x[0]) - sq(x[1]);
    return true;
}

PROBLEM(ackley10) {
    double squares = 0, waves = 0, sum = 0;
    for (int j = 0; j < 10; j++) {
        squares += sq(x[j]);
        waves += cos(2 * M_PI * x[j]);
        sum += x[j];
    }
    y[0] = 20 + M_E - 20 * exp(-0.2 * sqrt(squares / 10)) - exp(waves / 10);
    y[1] = -sum;
    y[2] = 5 - sqrt(squares);
    return true;
}

/* Invented, not measured. Solvents: ethylene, dimethyl and ethyl methyl carbonate. Salt: mol/L. */
PROBLEM(electrolyte) {
    static const double mobility[] = {1, 1.12, 0.9}, protection[] = {0, -6, 9};
    double ec = x[0], dmc = x[1], emc = x[2], salt = x[3];
    size_t kind = (size_t)x[4];
    double viscosity = exp(1.1 * ec - 0.55 * dmc - 0.4 * emc + 0.95 * salt);
    y[0] = 36 * mobility[kind] * salt * (1 - exp(-4 * ec - 0.35)) / viscosity;
    y[1] = viscosity;
    y[2] = 78 + protection[kind] + 30 * ec + 9 * emc - 14 * sq(salt - 1.2) - 40 * sq(ec - 0.35);
    return true;
}

static const char *const electrolyte_inputs[] = {"ec", "dmc", "emc", "molarity", "salt"};
static const char *const electrolyte_outputs[] = {"conductivity", "viscosity", "retention"};
static const char *const salts[] = {"LiPF6", "LiFSI", "LiDFOB", NULL};
static const char *const snar_inputs[] = {"residence_time", "equivalents", "concentration", "temperature"};
static const char *const snar_outputs[] = {"sty", "e_factor"};

#define TEN(v) v, v, v, v, v, v, v, v, v, v

// clang-format off
static const lh_sim_problem catalogue[] = {
    {"snar", "nucleophilic aromatic substitution in a flow reactor", 4, 2,
     {0.5, 1, 0.1, 30}, {2, 5, 0.5, 120}, 11487.88, 0, lh_sim_snar, .limit = 9, .limit_is_max = true,
     .input_names = snar_inputs, .output_names = snar_outputs},
    {"snar-rough", "the same with wrong rate constants, as a cheap and biased simulator", 4, 2,
     {0.5, 1, 0.1, 30}, {2, 5, 0.5, 120}, 9915.51, 0, lh_sim_snar_rough, .limit = 11, .limit_is_max = true,
     .input_names = snar_inputs, .output_names = snar_outputs},
    {"electrolyte", "a synthetic battery electrolyte: three solvents and a choice of salt", 5, 3,
     .evaluate = electrolyte, .input_names = electrolyte_inputs, .output_names = electrolyte_outputs,
     .labels = salts},
    {"gardner1", "optimum on the edge of a wavy limit", 2, 2,
     {0}, {6, 6}, 1.8887513614906686, -2, .evaluate = gardner1},
    {"gardner1-printed", "the same as the paper prints it, with a deceptive second optimum", 2, 2,
     {0}, {6, 6}, 2, -2, .evaluate = gardner1_printed},
    {"gardner2", "two small feasible islands", 2, 2,
     {0}, {6, 6}, -0.2532358975009539, -7, .evaluate = gardner2},
    {"gramacy", "linear objective, four local optima", 2, 3,
     {0}, {1, 1}, -0.5997880520093705, -2, .evaluate = gramacy},
    {"hartmann6", "four peaks, within the unit ball", 6, 2,
     {0}, {1, 1, 1, 1, 1, 1}, 3.322368011415267, 0, .evaluate = hartmann6},
    {"g1", "quadratic objective, linear limits", 13, 10,
     {0}, {1, 1, 1, 1, 1, 1, 1, 1, 1, 100, 100, 100, 1}, 15, -5, .evaluate = g1},
    {"g7", "convex, with one feasible point in a million", 10, 9,
     {TEN(-10)}, {TEN(10)}, -24.306209068179676, -7032, .evaluate = g7},
    {"g10", "heat exchanger design", 8, 7,
     {100, 1e3, 1e3, 10, 10, 10, 10, 10}, {1e4, 1e4, 1e4, 1e3, 1e3, 1e3, 1e3, 1e3},
     -7049.248020528817, -30000, .evaluate = g10},
    {"reactor-network", "two stirred tanks, with four balances held to 0.001", 6, 10,
     {0, 0, 0, 0, 1e-5, 1e-5}, {1, 1, 1, 1, 16, 16}, 0.3898703631283752, 0, reactor_network, .limit = -1e-3},
    {"branin-disk", "runs fail outside a disk", 2, 1,
     {-5, 0}, {10, 15}, 0.397887357729738, 308.13, branin_disk, .minimise = true},
    {"gp", "eleven independent functions drawn from a GP", 2, 11,
     {0}, {1, 1}, 0, 0, lh_sim_drawn_at, .limit = -0.75},
    {"gp-correlated", "four correlated functions drawn from a GP", 3, 4,
     {0}, {1, 1, 1}, 0, 0, .evaluate = lh_sim_drawn_at},
    {"g9", "steep polynomials", 7, 5,
     {TEN(-10)}, {TEN(10)}, 680.630057374402, 10025263, g9, .minimise = true},
    {"g24", "two feasible regions that touch", 2, 3,
     {0}, {3, 4}, 5.50801327159536, 0, .evaluate = g24},
    {"spring", "weight of a tension spring", 3, 5,
     {0.05, 0.25, 2}, {0.2, 1.3, 15}, 0.012665232788, 0.884, spring, .minimise = true},
    {"townsend", "many peaks within a heart-shaped limit", 2, 2,
     {-2.25, -2.5}, {2.25, 1.75}, 2.0239883, -2.25, .evaluate = townsend},
    {"ackley10", "a rippled funnel", 10, 3,
     {TEN(-5)}, {TEN(10)}, 0, 19.6, ackley10, .minimise = true},
};
// clang-format on

const lh_sim_problem *lh_sim_listed(size_t index) {
    return index < sizeof catalogue / sizeof *catalogue ? &catalogue[index] : NULL;
}

lh_sim_problem *lh_sim_open(const char *name, unsigned long seed) {
    const lh_sim_problem *listed;
    for (size_t i = 0; (listed = lh_sim_listed(i)); i++) {
        if (strcasecmp(listed->name, name) != 0)
            continue;
        lh_sim_problem *problem = malloc(sizeof *problem);
        if (!problem)
            abort();
        *problem = *listed;
        bool correlated = strcmp(listed->name, "gp-correlated") == 0;
        if (problem->evaluate == lh_sim_drawn_at)
            lh_sim_draw(problem, correlated ? 0.1 : 0.2, correlated ? 0.5 : 0, seed);
        return problem;
    }
    return NULL;
}

void lh_sim_close(lh_sim_problem *problem) {
    if (problem)
        free(problem->drawn);
    free(problem);
}

static lh_sim_name name_of(const char *const *names, size_t index, char letter, size_t number) {
    lh_sim_name name;
    if (names || number == 0)
        (void)snprintf(name.text, sizeof name.text, "%s", names ? names[index] : "f");
    else
        (void)snprintf(name.text, sizeof name.text, "%c%zu", letter, number);
    return name;
}

lh_sim_name lh_sim_input_name(const lh_sim_problem *problem, size_t index) {
    return name_of(problem->input_names, index, 'x', index + 1);
}

lh_sim_name lh_sim_output_name(const lh_sim_problem *problem, size_t index) {
    return name_of(problem->output_names, index, 'g', index);
}
