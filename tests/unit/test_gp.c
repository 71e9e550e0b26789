/* The GP against itself by another route. test_maths.py compares it with scikit-learn. */
#include "core/model/coupled.h"
#include "core/model/fit.h"
#include "core/model/paths.h"
#include "core/numeric/cholesky.h"
#include "tests/unit/testing.h"

enum { DIMS = 3, ROWS = 13 };
static const size_t labels[DIMS] = {0, 0, 3};
static const double spots[][DIMS] = {{0.31, 0.62, 1}, {0.38, 0.55, 1}, {0.9, 0.1, 2}};

static lh_kernel kernel_of(lh_shape shape) {
    return (lh_kernel){DIMS, labels, shape, 1.3, 0.4, 0.2, 0.1, {9, 4, 0.7}, .set_count = 0};
}

static lh_observations observe(lh_arena *arena, size_t rows) {
    gsl_rng *random = lh_random_new(arena, 1);
    size_t stride = lh_padded(ROWS + 2);
    double *columns = LH_TAKE(arena, double, (DIMS + 2) * stride), *value = columns + DIMS * stride;
    for (size_t i = 0; i < ROWS + 2; i++) {
        columns[i] = gsl_rng_uniform(random);
        columns[stride + i] = gsl_rng_uniform(random);
        columns[2 * stride + i] = (double)(i % 3);
        value[i] = sin(5 * columns[i]) + columns[stride + i];
        value[stride + i] = 0.01 + 0.002 * (double)i;
    }
    return (lh_observations){.points = {columns, stride, rows}, .value = value, .noise = value + stride};
}

static lh_gp *gp_of(lh_arena *arena, lh_shape shape, size_t rows, lh_gp_capacity room) {
    lh_kernel kernel = kernel_of(shape);
    lh_observations seen = observe(arena, rows);
    return lh_gp_new(arena, &kernel, &seen, 0, room);
}

static double mean_and_variance(void *context, const double *x, double *gradient, double *slack,
                                double *jacobian) {
    (void)slack;
    (void)jacobian;
    lh_predictor *predictor = context;
    lh_predictor_at(predictor, x);
    memset(gradient, 0, DIMS * sizeof *gradient);
    lh_predictor_gradient(predictor, x, (double[]){0.7}, -1.9, gradient);
    return 0.7 * predictor->mean[0] - 1.9 * predictor->variance;
}

typedef struct {
    lh_paths *paths;
    double *scratch;
} path;

static double path_at(void *context, const double *x, double *gradient, double *slack, double *jacobian) {
    (void)slack;
    (void)jacobian;
    const path *p = context;
    return lh_paths_at(p->paths, 1, x, gradient, p->scratch);
}

TEST(posterior_and_path_gradients_match_differences) {
    for (lh_shape shape = LH_MATERN; shape <= LH_RBF; shape++) {
        lh_arena arena = {0};
        lh_gp *gp = gp_of(&arena, shape, ROWS, (lh_gp_capacity){0, 1});
        lh_predictor predictor = lh_predictor_new(&arena, gp);
        path p = {.paths = lh_paths_new(&arena, gp, 2, 64, 5)};
        p.scratch = lh_paths_scratch(&arena, p.paths);
        for (size_t i = 0; i < LH_COUNT(spots); i++) {
            double predicted[2];
            assert_gradient(mean_and_variance, &predictor, spots[i], DIMS, labels);
            assert_gradient(path_at, &p, spots[i], DIMS, labels);
            lh_paths_at_many(p.paths, spots[i], 1, predicted);
            assert_near(predicted[1], path_at(&p, spots[i], NULL, NULL, NULL), 1e-10);
        }
        lh_arena_clear(&arena);
    }
}

typedef struct {
    lh_fit *fit;
    lh_shape shape;
} fitting;

static double posterior_at(void *context, const double *theta, double *gradient, double *slack,
                           double *jacobian) {
    (void)slack;
    (void)jacobian;
    const fitting *f = context;
    lh_hyper hyper = {.shape = f->shape};
    memcpy(hyper.theta, theta, (LH_LENGTHS + DIMS) * sizeof *theta);
    return lh_fit_at(f->fit, &hyper, gradient);
}

TEST(the_fit_gradient_matches_differences) {
    lab l = lab_open("parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}, c: {choices: [p, q, r]}}\n"
                     "outputs: {y: {goal: maximize}}",
                     1);
    for (size_t i = 0; i < 20; i++) {
        double x[] = {gsl_rng_uniform(l.random), gsl_rng_uniform(l.random), (double)(i % 3)};
        lh_data_read(l.data, lh_data_add(l.data, x, LH_RAN, false), 0, exp(2 * x[0]) + x[1] * x[2],
                     i % 4 ? NAN : 0.1);
    }
    lh_training training = lh_training_gather(&l.arena, l.data, 0, NULL, NULL);
    for (lh_shape shape = LH_MATERN; shape <= LH_RBF; shape++)
        assert_gradient(posterior_at, &(fitting){lh_fit_new(&l.arena, &training), shape},
                        (double[]){0.2, -1, -2, -3, 0.8, -0.9, -0.4, 0.3}, LH_LENGTHS + DIMS, NULL);
    lh_observations stacked = observe(&l.arena, ROWS);
    stacked.tasks = 2;
    stacked.task = (const size_t[ROWS]){0, 1, 1, 0, 1, 0, 0, 1};
    assert_gradient(
        lh_coupled_at, lh_coupled_new(&l.arena, &(lh_training){.space = training.space}, LH_RBF, &stacked),
        (double[]){0.2, -1, -2, -3, 0, -0.9, -0.4, 0.3, 0.1, 0, 0.6, -0.2}, LH_LENGTHS + DIMS + 4, NULL);
    lab_close(&l);
}

/* `values` holds `draws` for each of the spots. */
static void assert_moments(const lh_gp *gp, const double *values, size_t draws) {
    lh_arena arena = {0};
    lh_predictor predictors[LH_COUNT(spots)];
    for (size_t a = 0; a < LH_COUNT(spots); a++) {
        predictors[a] = lh_predictor_new(&arena, gp);
        lh_predictor_at(&predictors[a], spots[a]);
        for (size_t b = 0; b <= a; b++) {
            double prior[LH_PAD], slope[LH_PAD], columns[DIMS * LH_PAD] = {0}, mean = 0, product = 0;
            for (size_t j = 0; j < DIMS; j++)
                columns[j * LH_PAD] = spots[b][j];
            lh_simd_best()->kernel_row(&gp->kernel, (lh_points){columns, LH_PAD, 1}, spots[a], prior, slope);
            for (size_t i = 0; i < gp->count; i++)
                prior[0] -= predictors[a].solved[i] * predictors[b].solved[i];
            for (size_t k = 0; k < draws; k++) {
                double gap = values[a * draws + k] - predictors[a].mean[0];
                mean += gap / (double)draws;
                product += gap * (values[b * draws + k] - predictors[b].mean[0]) / (double)draws;
            }
            double scale = sqrt(predictors[a].variance * predictors[b].variance);
            assert_near(mean / sqrt(predictors[a].variance), 0, 0.05);
            assert_near(product / scale, prior[0] / scale, 0.07);
        }
    }
    lh_arena_clear(&arena);
}

TEST(paths_and_joint_draws_have_the_posterior_moments) {
    enum { SETS = 800, PATHS = 10, DRAWS = SETS * PATHS };
    for (lh_shape shape = LH_MATERN; shape <= LH_RBF; shape++) {
        lh_arena arena = {0};
        lh_gp *gp = gp_of(&arena, shape, ROWS, (lh_gp_capacity){0, 1});
        double *values = LH_TAKE(&arena, double, LH_COUNT(spots) * DRAWS);
        for (size_t set = 0; set < SETS; set++) {
            lh_arena own = {0};
            lh_paths *paths = lh_paths_new(&own, gp, PATHS, 96, set);
            for (size_t a = 0; a < LH_COUNT(spots); a++)
                lh_paths_at_many(paths, spots[a], 1, values + a * DRAWS + set * PATHS);
            lh_arena_clear(&own);
        }
        assert_moments(gp, values, DRAWS);
        assert_true(lh_gp_draw(gp, (const double *)spots, LH_COUNT(spots), DRAWS, 3, values));
        assert_moments(gp, values, DRAWS);
        lh_arena_clear(&arena);
    }
}

TEST(conditioning_on_open_points_equals_refitting) {
    lh_arena arena = {0};
    lh_gp *extended = gp_of(&arena, LH_MATERN, ROWS, (lh_gp_capacity){2, 2});
    lh_observations all = observe(&arena, ROWS + 2);
    double means[2], variance;
    lh_gp_predict(extended, spots[0], 1, means, &variance);
    for (size_t i = ROWS; i < ROWS + 2; i++) {
        double unit[DIMS];
        lh_points_get(all.points, DIMS, i, unit);
        lh_gp_condition(extended, unit, 0, all.noise[i], (double[]){-5, all.value[i]});
        lh_gp_update_predictions(extended, spots[0], 1, means, &variance);
    }
    lh_predictor a = lh_predictor_new(&arena, extended),
                 b = lh_predictor_new(&arena, gp_of(&arena, LH_MATERN, ROWS + 2, (lh_gp_capacity){0, 1}));
    for (size_t i = LH_COUNT(spots); i-- > 0;) {
        lh_predictor_at(&a, spots[i]);
        lh_predictor_at(&b, spots[i]);
        assert_near(a.mean[1], b.mean[0], 1e-9);
        assert_near(a.variance, b.variance, 1e-9);
        assert_true(fabs(a.mean[0] - b.mean[0]) > 1e-3);
    }
    assert_near(means[1], b.mean[0], 1e-9);
    assert_near(variance, b.variance, 1e-9);
    lh_arena_clear(&arena);
}

enum { WIDE = 16, RESULTS = 6 * WIDE + (DIMS + 3) * LH_PAD };

static void exercise(const lh_simd *simd, lh_shape shape, double *out) {
    lh_arena arena = {0};
    lh_kernel kernel = kernel_of(shape);
    lh_observations seen = observe(&arena, ROWS);
    double *k = out, *slope = out + WIDE, *sums = out + 6 * WIDE;
    simd->kernel_row(&kernel, seen.points, spots[0], k, slope);
    simd->kernel_gradient(&kernel, seen.points, spots[0], k, slope, out + 2 * WIDE);
    simd->kernel_hyper_gradient(&kernel, seen.points, spots[0], k, slope, sums);
    for (size_t i = 0; i < (DIMS + 3) * LH_PAD; i++) /* how the partial sums are split depends on the width */
        if (i % LH_PAD) {
            sums[i - i % LH_PAD] += sums[i];
            sums[i] = 0;
        }
    simd->cos_sin(seen.value, WIDE, out + 3 * WIDE, out + 4 * WIDE);
    assert_near(out[3 * WIDE + 2], cos(seen.value[2]), 1e-14);
    simd->project(seen.points.columns, WIDE, DIMS, WIDE, k, out + 2 * WIDE + DIMS);
    simd->combine(seen.points.columns, WIDE, DIMS, WIDE, k, out + 5 * WIDE);
    lh_arena_clear(&arena);
}

TEST(each_vector_width_agrees_with_the_scalar_loops) {
    size_t scalar = 0;
    while (lh_simd_version(scalar + 1))
        scalar++;
    for (size_t version = 0; version < scalar; version++)
        for (lh_shape shape = LH_MATERN; shape <= LH_RBF; shape++) {
            _Alignas(64) double wide[RESULTS] = {0}, plain[RESULTS] = {0};
            exercise(lh_simd_version(version), shape, wide);
            exercise(lh_simd_version(scalar), shape, plain);
            for (size_t i = 0; i < RESULTS; i++)
                assert_near(wide[i], plain[i], 1e-12);
        }
}

/* On both sides of each size at which the routines change, by multiplying back. */
TEST(factors_solves_and_inverses_multiply_back) {
    const size_t sizes[] = {1, 3, 15, 16, 17, 50, 256, 257};
    for (size_t s = 0; s < sizeof sizes / sizeof *sizes; s++) {
        lh_arena arena = {0};
        size_t n = sizes[s], stride = lh_matrix_stride(n);
        double *matrix = LH_TAKE(&arena, double, n *stride);
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < n; j++)
                matrix[i * stride + j] = exp(-fabs(sqrt((double)i) - sqrt((double)j)));
        double *factor = lh_arena_copy(&arena, matrix, n * stride, sizeof *matrix);
        double *solved = lh_arena_copy(&arena, matrix, n * stride, sizeof *matrix);
        assert_true(lh_cholesky(factor, stride, n));
        /* Since A = L L', L^-1 of its row i is row i of L. */
        lh_solve_lower_many(factor, stride, n, solved, stride, n);
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < n; j++)
                assert_near(solved[i * stride + j], j <= i ? factor[i * stride + j] : 0, 1e-11);
        lh_cholesky_invert(factor, stride, n);
        for (size_t i = 0; i < n; i++)
            for (size_t j = i % 7; j < n; j += 7) {
                double sum = 0;
                for (size_t k = 0; k < n; k++)
                    sum += factor[lh_most(i, k) * stride + lh_least(i, k)] * matrix[k * stride + j];
                assert_near(sum, i == j, 1e-9);
            }
        matrix[(n - 1) * (stride + 1)] = s % 2 ? NAN : -1;
        assert_false(lh_cholesky(matrix, stride, n));
        lh_arena_clear(&arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(factors_solves_and_inverses_multiply_back),
        cmocka_unit_test(posterior_and_path_gradients_match_differences),
        cmocka_unit_test(the_fit_gradient_matches_differences),
        cmocka_unit_test(paths_and_joint_draws_have_the_posterior_moments),
        cmocka_unit_test(conditioning_on_open_points_equals_refitting),
        cmocka_unit_test(each_vector_width_agrees_with_the_scalar_loops),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
