/* What the unit tests share. */
#ifndef LH_TESTING_H
#define LH_TESTING_H

#include "controller/input/config.h"
#include "core/numeric/optimise.h"
#include "core/numeric/random.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

/* To within `tolerance`, absolutely for small values and relatively for large ones. */
#define assert_near(value, expected, tolerance) check_near(value, expected, tolerance, __FILE__, __LINE__)
void check_near(double value, double expected, double tolerance, const char *file, int line);

/* Compares a function's gradient with central differences, along each axis that has no `labels`. */
void assert_gradient(lh_function *function, void *context, const double *x, size_t dims,
                     const size_t *labels);

/* A campaign without a controller. */
typedef struct {
    lh_arena arena;
    lh_config *config;
    lh_data *data;
    lh_planner *planner;
    gsl_rng *random;
    size_t dims;
    lh_batch batch; /* the last */
} lab;

/* `yaml` is a campaign file without its name. */
lab lab_open(const char *yaml, uint64_t seed);
void lab_close(lab *l);

/* Up to `count` points, which live as long as the lab. Each must be one that may be run. */
const double *lab_ask(lab *l, size_t count);

/* A closed run with a value for each output; NaN is a missing one. */
size_t lab_tell(lab *l, const double *point, const double *values);
lh_assessment lab_assess(lab *l);
lh_prediction lab_predict(lab *l, const double *point);

#endif
