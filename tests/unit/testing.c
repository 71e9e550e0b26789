#include "tests/unit/testing.h"

void check_near(double value, double expected, double tolerance, const char *file, int line) {
    if (!(fabs(value - expected) <= tolerance * fmax(1, fabs(expected)))) {
        print_error("%.15g is not within %g of %.15g\n", value, tolerance, expected);
        _fail(file, line);
    }
}

void assert_gradient(lh_function *function, void *context, const double *x, size_t dims,
                     const size_t *labels) {
    const double step = 1e-5;
    double gradient[LH_MAX_PARAMETERS], ignored[LH_MAX_PARAMETERS], moved[LH_MAX_PARAMETERS], size = 0;
    function(context, x, gradient, NULL, NULL);
    for (size_t j = 0; j < dims; j++) {
        if (labels && labels[j])
            continue;
        memcpy(moved, x, dims * sizeof *x);
        moved[j] = x[j] + step;
        double above = function(context, moved, ignored, NULL, NULL);
        moved[j] = x[j] - step;
        assert_near(gradient[j], (above - function(context, moved, ignored, NULL, NULL)) / (2 * step), 2e-4);
        size += fabs(gradient[j]);
    }
    assert_true(size > 0);
}

lab lab_open(const char *yaml, uint64_t seed) {
    lh_fault fault;
    char *file = lh_format("name: test\n%s", yaml);
    lab l = {.config = lh_config_parse("test.yaml", file, strlen(file), &fault)};
    free(file);
    if (!l.config) {
        print_error("%s\n", fault.message);
        abort();
    }
    l.data = lh_data_new(l.config->problem);
    l.planner = lh_planner_new(l.config->problem, &l.config->method, seed);
    l.random = lh_random_new(&l.arena, seed);
    l.dims = l.config->spec->parameter_count;
    return l;
}

void lab_close(lab *l) {
    lh_planner_free(l->planner);
    lh_data_free(l->data);
    lh_config_free(l->config);
    lh_arena_clear(&l->arena);
}

const double *lab_ask(lab *l, size_t count) {
    double *points = LH_TAKE(&l->arena, double, count * l->dims);
    assert_int_equal(lh_planner_suggest(l->planner, l->data, count, points, &l->batch), LH_OK);
    for (size_t i = 0; i < l->batch.count; i++) {
        lh_error error;
        if (!lh_problem_admits(l->config->problem, points + i * l->dims, &error))
            fail_msg("%s", error.message);
    }
    return points;
}

size_t lab_tell(lab *l, const double *point, const double *values) {
    size_t row = lh_data_add(l->data, point, LH_RAN, false);
    for (size_t o = 0; o < l->config->spec->output_count; o++)
        if (!l->config->spec->outputs[o].formula)
            lh_data_read(l->data, row, o, values[o], NAN);
    return row;
}

lh_assessment lab_assess(lab *l) {
    lh_assessment assessment;
    assert_int_equal(lh_planner_assess(l->planner, l->data, &assessment), LH_OK);
    return assessment;
}

lh_prediction lab_predict(lab *l, const double *point) {
    lh_prediction prediction;
    assert_int_equal(lh_planner_predict(l->planner, l->data, point, &prediction), LH_OK);
    return prediction;
}
