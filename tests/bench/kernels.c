/* Times the inner loops of each vector width beside this machine's matrix product. */
#include "core/numeric/arena.h"
#include "core/numeric/cholesky.h"

#include <stdio.h>
#include <time.h>

enum { ROWS = 256, DIMS = 10, SQUARE = 512 };

typedef struct {
    const lh_simd *simd;
    lh_kernel kernel;
    double *numbers, *out;
} bench;

static void kernel_rows(const bench *b) {
    b->simd->kernel_row(&b->kernel, (lh_points){b->numbers, ROWS, ROWS}, b->numbers + 3, b->out,
                        b->out + ROWS);
}

static void waves(const bench *b) {
    b->simd->cos_sin(b->numbers, ROWS, b->out, b->out + ROWS);
}

static void projections(const bench *b) {
    b->simd->project(b->numbers, ROWS, 12, ROWS, b->numbers + 8, b->out);
}

static void product(const bench *b) {
    lh_multiply_rows(b->numbers, SQUARE, SQUARE, b->numbers, SQUARE, SQUARE, SQUARE, b->out, SQUARE);
}

/* Nanoseconds a call, at best. */
static double timed(void (*call)(const bench *), const bench *b, int repeats) {
    double best = 1e300;
    for (int round = 0; round < 7; round++) {
        clock_t start = clock();
        for (int i = 0; i < repeats; i++)
            call(b);
        best = lh_clamp((double)(clock() - start) / CLOCKS_PER_SEC * 1e9 / repeats, 0, best);
    }
    return best;
}

void lh_bench_kernels(void) {
    lh_arena arena = {0};
    const size_t labels[DIMS] = {0}, cells = (size_t)SQUARE * SQUARE;
    bench b = {.kernel = {DIMS, labels, LH_MATERN, 1, 1, 0.1, 0.1, {1, 1, 1, 1, 1, 1, 1, 1, 1, 1}}};
    b.numbers = LH_TAKE(&arena, double, cells);
    b.out = LH_TAKE(&arena, double, cells);
    for (size_t i = 0; i < cells; i++)
        b.numbers[i] = (double)(i * 7919 % 1000) / 1000;
    lh_blas_prepare();
    double gemm = 2.0 * SQUARE * (double)cells / timed(product, &b, 2);
    /* Eight operations an axis, and about 40 for the root, the exponential and the polynomial. */
    const double kernel_flops = ROWS * (8.0 * DIMS + 40), projection_flops = 2.0 * 12 * ROWS;
    printf("GEMM: %.1f GFLOP/s\n\n| width | kernel, ns | share of GEMM rate | sin and cos, ns | dot "
           "products, share "
           "of GEMM rate |\n|---|---|---|---|---|\n",
           gemm);
    for (size_t version = 0; (b.simd = lh_simd_version(version)); version++) {
        double kernel = timed(kernel_rows, &b, 2000), projection = timed(projections, &b, 5000);
        printf("| %s | %.1f | %.0f%% | %.1f | %.0f%% |\n", b.simd->name, kernel / ROWS,
               100 * kernel_flops / kernel / gemm, timed(waves, &b, 2000) / ROWS,
               100 * projection_flops / projection / gemm);
    }
    (void)fflush(stdout);
    lh_arena_clear(&arena);
}
