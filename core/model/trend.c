/* Runs in a stretch that share a setting, as the wells of a plate do, also share whatever the model has wrong
 * about that setting. So a trend must show within such stretches, or else across enough of them. */
#include "core/model/trend.h"

#include "core/numeric/cholesky.h"
#include "core/tuning.h"

#include <cblas.h>
#include <gsl/gsl_cdf.h>
#include <string.h>

enum { MOST_STRETCHES = 200 };

/* The least scatter that noisy readings are taken to have, as a share of the variance that the GP expects. */
#define LEAST_LEFT 0.25

/* Orthonormal columns, in the space where the GP's covariance is white. */
typedef struct {
    const lh_gp *gp;
    size_t rows, count;
    double *columns; /* with room for the next */
} basis;

/* Whitens the next column, takes the earlier ones out of it, and adds what is left. Returns the length of
 * that, or 0 if it is nothing. */
static double extend(basis *b, const double *values) {
    int n = (int)b->rows;
    double *column = memcpy(b->columns + b->count * b->gp->stride, values, b->rows * sizeof *values);
    lh_solve_lower(b->gp->factor, b->gp->stride, b->rows, column);
    double whole = cblas_dnrm2(n, column, 1);
    for (const double *earlier = b->columns; earlier < column; earlier += b->gp->stride)
        cblas_daxpy(n, -cblas_ddot(n, earlier, 1, column, 1), earlier, 1, column, 1);
    double length = cblas_dnrm2(n, column, 1);
    if (!(length > 1e-7 * whole))
        return 0;
    cblas_dscal(n, 1 / length, column, 1);
    b->count++;
    return length;
}

/* How far the readings lie along a column, in sd. */
static double along(const basis *b, size_t column) {
    return cblas_ddot((int)b->rows, b->columns + column * b->gp->stride, 1, b->gp->whitened, 1);
}

/* The examples of the rig's own runs, in their order. Those of other rigs have no time, and no stretch. */
typedef struct {
    double *time;
    size_t *stretch; /* from 1 */
    size_t runs, stretches;
} timeline;

static bool is_on_rig(const lh_data *data, size_t row) {
    return data->rows[row].measured && lh_data_on_rig(data, row);
}

/* Marks the axes whose value stays the same over long stretches, or that a batch is told to share. */
static void find_held_axes(const lh_data *data, bool *held) {
    const lh_space *space = &data->problem->space;
    size_t changes[LH_MAX_PARAMETERS] = {0}, runs = 0;
    const double *last = NULL;
    for (size_t row = 0; row < data->count; row++) {
        if (!is_on_rig(data, row))
            continue;
        const double *point = data->asked + row * space->dims;
        for (size_t j = 0; last && j < space->dims; j++)
            changes[j] += point[j] != last[j];
        last = point;
        runs++;
    }
    for (size_t j = 0; j < space->dims; j++) {
        size_t length = data->problem->spec.parameters[j].shared ? 2 : LH_HELD_STRETCH;
        held[j] = (changes[j] + 1) * length <= runs;
    }
}

static timeline timeline_of(const lh_training *training, const lh_data *data, lh_arena *arena) {
    size_t dims = data->problem->space.dims, *stretch_of = LH_TAKE(arena, size_t, data->count);
    double *time_of = LH_TAKE(arena, double, data->count);
    timeline t = {LH_TAKE(arena, double, training->count), LH_TAKE(arena, size_t, training->count), 0, 0};
    bool held[LH_MAX_PARAMETERS];
    find_held_axes(data, held);
    const double *last = NULL;
    for (size_t row = 0; row < data->count; row++) {
        if (!is_on_rig(data, row))
            continue;
        const double *point = data->asked + row * dims;
        bool changed = !last;
        for (size_t j = 0; last && j < dims; j++)
            changed |= held[j] && point[j] != last[j];
        last = point;
        t.stretches += changed;
        stretch_of[row] = t.stretches;
        time_of[row] = (double)t.runs++;
    }
    /* Neighbouring stretches are joined where there are too many. */
    size_t joined = (t.stretches + MOST_STRETCHES - 1) / MOST_STRETCHES;
    for (size_t i = 0; joined && i < training->count; i++) {
        size_t row = data->readings[training->examples[i].source].row;
        t.time[i] = time_of[row];
        t.stretch[i] = (stretch_of[row] + joined - 1) / joined;
    }
    t.stretches = joined ? (t.stretches + joined - 1) / joined : 0;
    return t;
}

static void mark_stretch(const timeline *t, size_t count, size_t stretch, double *values) {
    for (size_t i = 0; i < count; i++)
        values[i] = t->stretch[i] == stretch;
}

/* For each example, the mean time of its stretch. */
static void time_stretches(const timeline *t, size_t count, double *values) {
    double sums[MOST_STRETCHES + 1] = {0}, sizes[MOST_STRETCHES + 1] = {0};
    for (size_t i = 0; i < count; i++) {
        sums[t->stretch[i]] += t->time[i];
        sizes[t->stretch[i]]++;
    }
    for (size_t i = 0; i < count; i++)
        values[i] = sums[t->stretch[i]] / sizes[t->stretch[i]];
}

/* A slope per run, in the model's units, and its significance in normal sd. */
typedef struct {
    double slope, sds;
} estimate;

/* The normal score with the same tail as Student's t of `size`, against a sum of `freedom` squares. */
static double in_normal_sds(double size, double squares, double freedom) {
    double tail = gsl_cdf_tdist_Q(fabs(size) / sqrt(squares / freedom), freedom);
    return gsl_cdf_ugaussian_Qinv(fmax(tail, 1e-300));
}

/* The scatter between the stretches is the error, so few of them prove nothing. */
static estimate across_stretches(basis *b, const timeline *t, double *values) {
    time_stretches(t, b->rows, values);
    double length = extend(b, values), scatter = 0;
    size_t first = b->count;
    for (size_t stretch = 1; stretch <= t->stretches; stretch++) {
        mark_stretch(t, b->rows, stretch, values);
        if (extend(b, values) > 0)
            scatter += pow(along(b, b->count - 1), 2);
    }
    double freedom = (double)(b->count - first);
    if (length == 0 || freedom == 0)
        return (estimate){0, 0};
    double size = along(b, first - 1);
    return (estimate){size / length, in_normal_sds(size, fmax(scatter, freedom), freedom)};
}

/* The basis spans the stretches. The error is what is left over, since the GP's own noise may be stated
 * too small, or have taken in the trend. */
static estimate within_stretches(basis *b, const timeline *t, bool exact) {
    double length = extend(b, t->time),
           rest = cblas_ddot((int)b->rows, b->gp->whitened, 1, b->gp->whitened, 1);
    if (length == 0 || b->count == b->rows)
        return (estimate){0, 0};
    for (size_t column = 0; column < b->count; column++)
        rest -= pow(along(b, column), 2);
    double size = along(b, b->count - 1), freedom = (double)(b->rows - b->count);
    /* Exact readings leave next to nothing, beside which anything would be a trend. */
    double least = exact ? freedom : LEAST_LEFT * freedom;
    return (estimate){size / length, in_normal_sds(size, fmax(rest, least), freedom)};
}

lh_trend lh_trend_of(const lh_gp *gp, const lh_warp *warp, const lh_training *training, const lh_data *data,
                     bool exact) {
    lh_scratch arena = {0};
    size_t n = training->count, own = 0, newest = 0;
    timeline t = timeline_of(training, data, &arena);
    double *values = LH_TAKE(&arena, double, n);
    for (size_t i = 0; i < n; i++) {
        values[i] = t.stretch[i] > 0;
        own += t.stretch[i] > 0;
        if (t.time[i] >= t.time[newest])
            newest = i;
    }
    estimate clearest = {0, 0};
    if (own >= LH_TREND_FROM) {
        basis b = {gp, n, 0, LH_TAKE(&arena, double, (t.stretches + 4) * gp->stride)};
        extend(&b, values);
        mark_stretch(&t, n, 0, values);
        extend(&b, values);
        estimate across = across_stretches(&b, &t, values), within = within_stretches(&b, &t, exact);
        clearest = across.sds > within.sds ? across : within;
    }
    double recent = gp->seen.value[newest], span = t.time[newest];
    double change = lh_warp_invert(warp, recent) - lh_warp_invert(warp, recent - clearest.slope * span);
    return (lh_trend){change, fabs(change) > LH_TREND_RANGE_SHARE * training->range ? clearest.sds : 0};
}
