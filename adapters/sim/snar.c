/* 2,4-Difluoronitrobenzene and pyrrolidine in ethanol, in isothermal plug flow. The kinetics are from Hone et
 * al., doi:10.1039/C6RE00109B, with the constants of the Summit benchmark. */
#include "adapters/sim/problems.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <math.h>

enum { ARENE, AMINE, PRODUCT, ISOMER, ADDUCT, SPECIES };
enum { REACTIONS = 4 };

/* Each takes one amine. */
static const struct {
    int from, to;
} reactions[REACTIONS] = {{ARENE, PRODUCT}, {ARENE, ISOMER}, {PRODUCT, ADDUCT}, {ISOMER, ADDUCT}};

/* Rate constants are in L/mol/min at 90 C, and energies in J/mol. */
typedef struct {
    double rate[REACTIONS], energy[REACTIONS];
} kinetics;

static const kinetics measured = {{34.74, 1.62, 0.519, 0.978}, {33.3e3, 35.3e3, 38.9e3, 44.8e3}};

/* Invented: a guess that makes the main reaction too slow, and the others too fast. */
static const kinetics guessed = {{20, 3, 0.7, 1.2}, {36e3, 33e3, 36e3, 42e3}};

static const double molar_mass[SPECIES] = {159.09, 71.12, 210.21, 210.21, 261.33};

static int change(double time, const double *molarity, double *rates, void *constants) {
    (void)time;
    for (int s = 0; s < SPECIES; s++)
        rates[s] = 0;
    for (int r = 0; r < REACTIONS; r++) {
        double rate = ((const double *)constants)[r] * molarity[reactions[r].from] * molarity[AMINE];
        rates[reactions[r].from] -= rate;
        rates[AMINE] -= rate;
        rates[reactions[r].to] += rate;
    }
    return GSL_SUCCESS;
}

static bool react(const kinetics *k, const double *x, double *y) {
    double minutes = x[0], kelvin = x[3] + 273.15, constants[REACTIONS], time = 0;
    double molarity[SPECIES] = {[ARENE] = x[2], [AMINE] = x[1] * x[2]};
    if (!(minutes > 0 && x[1] > 0 && x[2] > 0 && kelvin > 0))
        return false;
    for (int r = 0; r < REACTIONS; r++)
        constants[r] = k->rate[r] * exp(-k->energy[r] / 8.314 * (1 / kelvin - 1 / 363.15));
    gsl_odeiv2_system system = {change, NULL, SPECIES, constants};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, 1e-4, 1e-13, 1e-10);
    gsl_odeiv2_driver_set_nmax(driver, 1000000);
    int status = gsl_odeiv2_driver_apply(driver, &time, minutes, molarity);
    gsl_odeiv2_driver_free(driver);

    double product = molar_mass[PRODUCT] * molarity[PRODUCT], waste = 789; /* g/L; that is the ethanol */
    for (int s = 0; s < SPECIES; s++)
        waste += s == PRODUCT ? 0 : molar_mass[s] * molarity[s];
    y[0] = 60 * product / minutes;
    y[1] = product > 0 ? fmin(waste / product, 1000) : 1000;
    return status == GSL_SUCCESS;
}

bool lh_sim_snar(const lh_sim_problem *problem, const double *x, double *y) {
    (void)problem;
    return react(&measured, x, y);
}

bool lh_sim_snar_rough(const lh_sim_problem *problem, const double *x, double *y) {
    (void)problem;
    return react(&guessed, x, y);
}
