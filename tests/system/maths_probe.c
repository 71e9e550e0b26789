/* Answers one JSON question on stdin with the core's numbers, for test_maths.py to compare with others'. */
#include "common/wire/message.h"
#include "core/model/gp.h"
#include "core/numeric/normal.h"

#include <math.h>
#include <stdio.h>

static double *numbers(lh_arena *arena, const json_t *question, const char *name, size_t *count) {
    const json_t *list = json_object_get(question, name);
    double *values = LH_TAKE(arena, double, lh_padded(json_array_size(list)));
    for (size_t i = 0; i < json_array_size(list); i++)
        values[i] = json_number_value(json_array_get(list, i));
    if (count)
        *count = json_array_size(list);
    return values;
}

/* The log marginal likelihood, then a mean and a variance for each query. */
static void gp(lh_arena *arena, const json_t *q) {
    size_t labels[LH_MAX_PARAMETERS] = {0}, dims, rows, asked;
    const double *lengths = numbers(arena, q, "lengths", &dims), *x = numbers(arena, q, "x", NULL);
    const double *queries = numbers(arena, q, "queries", &asked);
    lh_kernel kernel = {dims,
                        labels,
                        lh_field_flag(q, "rbf") ? LH_RBF : LH_MATERN,
                        .signal = lh_field_number(q, "signal", 1),
                        .bias = lh_field_number(q, "bias", 0),
                        .linear = lh_field_number(q, "linear", 0)};
    lh_observations seen = {.value = numbers(arena, q, "y", &rows),
                            .noise = numbers(arena, q, "noise", NULL)};
    double *columns = LH_TAKE(arena, double, dims *lh_padded(rows));
    for (size_t j = 0; j < dims; j++) {
        kernel.rate[j] = 1 / (lengths[j] * lengths[j]);
        for (size_t i = 0; i < rows; i++)
            columns[j * lh_padded(rows) + i] = x[i * dims + j];
    }
    seen.points = (lh_points){columns, lh_padded(rows), rows};
    lh_likelihood likelihood;
    lh_likelihood_init(&likelihood, arena, &seen, dims);
    printf("%.17g\n", lh_likelihood_at(&likelihood, &kernel));
    lh_predictor predictor =
        lh_predictor_new(arena, lh_gp_new(arena, &kernel, &seen, 0, (lh_gp_capacity){0, 1}));
    for (size_t i = 0; i < asked; i += dims) {
        lh_predictor_at(&predictor, queries + i);
        printf("%.17g %.17g\n", predictor.mean[0], predictor.variance);
    }
}

int main(void) {
    lh_arena arena = {0};
    json_t *q = json_loadf(stdin, 0, NULL);
    size_t count;
    const double *low = numbers(&arena, q, "low", &count), *high = numbers(&arena, q, "high", NULL);
    if (lh_field_is(q, "ask", "gp"))
        gp(&arena, q);
    if (lh_field_is(q, "ask", "box"))
        printf("%.17g\n", exp(lh_normal_log_box(count, numbers(&arena, q, "covariance", NULL), low, high,
                                                (size_t)lh_field_number(q, "points", 0))));
    for (size_t i = 0; lh_field_is(q, "ask", "tails") && i < count; i++)
        printf("%.17g %.17g %.17g\n", lh_normal_log_cdf(low[i]), lh_normal_log_between(low[i], high[i]),
               lh_normal_log_excess(low[i]));
    json_decref(q);
    lh_arena_clear(&arena);
    return 0;
}
