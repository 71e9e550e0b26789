#include "core/numeric/optimise.h"

#include "core/numeric/arena.h"
#include "core/numeric/fatal.h"

#include <math.h>
#include <nlopt.h>
#include <string.h>

enum { LBFGS_MEMORY = 16 }; /* gradients that L-BFGS remembers */

/* NLopt sees only the free variables, and asks for the objective and the constraints separately. */
typedef struct {
    const lh_program *program;
    nlopt_opt nlopt;
    size_t *free, free_count;
    size_t *equality, equality_count; /* an independent subset: SLSQP fails on redundant ones */
    double *x, *gradient, *slack, *jacobian, value;
    double *best_x;
    lh_merit best;
    double scale, start_value;
    size_t evaluations;
} run;

bool lh_merit_beats(lh_merit a, lh_merit b) {
    return a.violation != b.violation ? a.violation < b.violation : a.value > b.value;
}

lh_merit lh_merit_of(double value, const double *slack, size_t inequalities, size_t equalities) {
    lh_merit merit = {value, 0};
    for (size_t c = 0; c < inequalities + equalities; c++) {
        double shortfall = c < inequalities ? -slack[c] : fabs(slack[c]);
        if (!(shortfall <= LH_SLACK))
            merit.violation += shortfall;
    }
    return isfinite(merit.value + merit.violation) ? merit : (lh_merit){-INFINITY, INFINITY};
}

bool lh_orthonormalise(const double *basis, size_t count, size_t dims, double *row) {
    double before = 0, after = 0;
    for (size_t j = 0; j < dims; j++)
        before += row[j] * row[j];
    for (const double *axis = basis; axis < basis + count * dims; axis += dims) {
        double along = 0;
        for (size_t j = 0; j < dims; j++)
            along += axis[j] * row[j];
        for (size_t j = 0; j < dims; j++)
            row[j] -= along * axis[j];
    }
    for (size_t j = 0; j < dims; j++)
        after += row[j] * row[j];
    if (!(after > 1e-18 * before))
        return false;
    for (size_t j = 0; j < dims; j++)
        row[j] /= sqrt(after);
    return true;
}

static void evaluate(run *r) {
    const lh_program *p = r->program;
    r->value = p->function(p->context, r->x, r->gradient, r->slack, r->jacobian);
    for (size_t i = 0; i < r->free_count; i++)
        if (!isfinite(r->gradient[r->free[i]]))
            r->value = NAN;
    lh_merit merit = lh_merit_of(r->value, r->slack, p->inequalities, p->equalities);
    if (r->evaluations++ == 0 || lh_merit_beats(merit, r->best)) {
        r->best = merit;
        memcpy(r->best_x, r->x, p->dims * sizeof *r->x);
    }
    if (r->nlopt && r->evaluations >= p->evaluations)
        nlopt_force_stop(r->nlopt);
}

static void move_to(run *r, const double *free_x) {
    bool moved = false;
    for (size_t i = 0; i < r->free_count; i++) {
        size_t j = r->free[i];
        if (isnan(free_x[i]))
            nlopt_force_stop(r->nlopt);
        double value = lh_clamp(free_x[i], r->program->low[j], r->program->high[j]);
        moved |= value != r->x[j];
        r->x[j] = value;
    }
    if (moved)
        evaluate(r);
}

static double objective(unsigned n, const double *x, double *gradient, void *context) {
    run *r = context;
    move_to(r, x);
    bool usable = isfinite(r->value);
    for (size_t i = 0; gradient && i < n; i++)
        gradient[i] = usable ? -r->scale * r->gradient[r->free[i]] : 0;
    return usable ? -r->scale * (r->value - r->start_value) : 1e10;
}

static void hand_over(const run *r, size_t constraint, size_t slot, double *result, double *jacobian) {
    result[slot] = -r->slack[constraint];
    for (size_t i = 0; jacobian && i < r->free_count; i++)
        jacobian[slot * r->free_count + i] = -r->jacobian[constraint * r->program->dims + r->free[i]];
}

static void inequalities(unsigned m, double *result, unsigned n, const double *x, double *jacobian,
                         void *context) {
    (void)n;
    move_to(context, x);
    for (size_t c = 0; c < m; c++)
        hand_over(context, c, c, result, jacobian);
}

static void equalities(unsigned m, double *result, unsigned n, const double *x, double *jacobian,
                       void *context) {
    (void)n;
    run *r = context;
    move_to(r, x);
    for (size_t c = 0; c < m; c++)
        hand_over(r, r->equality[c], c, result, jacobian);
}

static void choose_equalities(run *r, lh_arena *arena) {
    const lh_program *p = r->program;
    r->equality = LH_TAKE(arena, size_t, p->equalities);
    double *basis = LH_TAKE(arena, double, p->equalities * r->free_count);
    for (size_t c = p->inequalities; c < p->inequalities + p->equalities; c++) {
        double *row = basis + r->equality_count * r->free_count;
        for (size_t i = 0; i < r->free_count; i++)
            row[i] = r->jacobian[c * p->dims + r->free[i]];
        if (lh_orthonormalise(basis, r->equality_count, r->free_count, row))
            r->equality[r->equality_count++] = c;
    }
}

static nlopt_algorithm algorithm(const run *r) {
    const lh_program *p = r->program;
    if (p->solver == LH_MMA && !r->equality_count)
        return NLOPT_LD_MMA;
    return p->solver == LH_LBFGS && !p->inequalities && !r->equality_count ? NLOPT_LD_LBFGS : NLOPT_LD_SLSQP;
}

static void solve(run *r, lh_arena *arena) {
    const lh_program *p = r->program;
    size_t n = r->free_count;
    double *x = LH_TAKE(arena, double, 3 * n + p->inequalities + p->equalities);
    double *low = x + n, *high = low + n, *tolerance = high + n, norm = 0;
    for (size_t i = 0; i < n; i++) {
        size_t j = r->free[i];
        x[i] = r->x[j];
        low[i] = p->low[j];
        high[i] = p->high[j];
        bool pinned = r->gradient[j] > 0 ? x[i] >= high[i] : x[i] <= low[i];
        norm += pinned ? 0 : r->gradient[j] * r->gradient[j];
    }
    for (size_t c = 0; c < p->inequalities + p->equalities; c++)
        tolerance[c] = LH_SLACK;
    /* Quasi-Newton methods start with a unit Hessian, so the scale sets the first step. */
    r->scale = norm > 1e-200 ? p->first_step / sqrt(norm) : 1;
    r->start_value = r->value;
    choose_equalities(r, arena);

    r->nlopt = nlopt_create(algorithm(r), (unsigned)n);
    if (!r->nlopt)
        lh_fatal("out of memory in NLopt");
    nlopt_set_lower_bounds(r->nlopt, low);
    nlopt_set_upper_bounds(r->nlopt, high);
    nlopt_set_min_objective(r->nlopt, objective, r);
    if (p->inequalities)
        nlopt_add_inequality_mconstraint(r->nlopt, (unsigned)p->inequalities, inequalities, r, tolerance);
    if (r->equality_count)
        nlopt_add_equality_mconstraint(r->nlopt, (unsigned)r->equality_count, equalities, r, tolerance);
    nlopt_set_vector_storage(r->nlopt, LBFGS_MEMORY);
    nlopt_set_maxeval(r->nlopt, (int)(3 * p->evaluations));
    nlopt_set_ftol_abs(r->nlopt, p->tolerance * r->scale);
    nlopt_set_xtol_abs1(r->nlopt, 1e-9);
    /* The result code says nothing of feasibility, so the best point seen is what counts. */
    double ignored;
    (void)nlopt_optimize(r->nlopt, x, &ignored);
    nlopt_destroy(r->nlopt);
}

lh_merit lh_maximise(const lh_program *program, double *x) {
    lh_scratch arena = {0};
    size_t dims = program->dims, constraints = program->inequalities + program->equalities;
    run r = {.program = program, .best_x = x, .free = LH_TAKE(&arena, size_t, dims)};
    r.x = LH_TAKE(&arena, double, 2 * dims + constraints * (dims + 1));
    r.gradient = r.x + dims;
    r.slack = r.gradient + dims;
    r.jacobian = r.slack + constraints;
    for (size_t j = 0; j < dims; j++) {
        r.x[j] = lh_clamp(x[j], program->low[j], program->high[j]);
        if (program->low[j] < program->high[j])
            r.free[r.free_count++] = j;
    }
    evaluate(&r);
    if (r.free_count && isfinite(r.best.value) && program->evaluations > 1)
        solve(&r, &arena);
    return r.best;
}
