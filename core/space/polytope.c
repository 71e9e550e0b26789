#include "core/space/polytope.h"

#include "core/numeric/optimise.h"

#include <math.h>

enum {
    PROJECTION_SWEEPS = 30,      /* passes that project on each broken rule in turn */
    PROJECTION_EVALUATIONS = 12, /* evaluations by SLSQP, where those passes fail */
    CENTRE_POINTS_BASE = 16,     /* random points are projected so often, and averaged for the centre */
    CENTRE_POINTS_PER_DIM = 2,   /* further points in that average for each parameter */
    EMPTY_ATTEMPTS = 4,          /* projections that fail before the space counts as empty */
    HIT_AND_RUN_EXTRA_STEPS = 4, /* steps of hit-and-run, beyond one for each parameter */
    NARROWING_SWEEPS = 3,        /* passes in which each rule narrows the box */
};
#define HIT_AND_RUN_ESCAPE 0.8 /* the share of the way to a projected point that a stuck walk moves */

/* Lengths are measured in widths of the box, so that no parameter's unit matters. */
static void free_widths(const lh_space *space, const bool *held, double *width) {
    for (size_t j = 0; j < space->dims; j++)
        width[j] = (held && held[j]) || space->labels[j] ? 0 : space->axes[j].high - space->axes[j].low;
}

void lh_polytope_box(const lh_space *space, const bool *held, const double *point, lh_expr_interval *box) {
    for (size_t j = 0; j < space->dims; j++)
        box[j] = held && held[j] ? (lh_expr_interval){point[j], point[j]}
                                 : (lh_expr_interval){space->axes[j].low, space->axes[j].high};
}

/* Narrows the box by sign * left side <= sign * bound, counting `moves`. False if nothing is left. */
static bool narrow_by(const lh_linear *rule, double sign, size_t dims, lh_expr_interval *box, size_t *moves) {
    double least = 0;
    for (size_t j = 0; j < dims; j++) {
        double c = sign * rule->coefficients[j];
        least += c * (c > 0 ? box[j].low : box[j].high);
    }
    /* Ends that have moved carry the rounding error of other rules. */
    if (least > sign * rule->bound + 2 * rule->tolerance + (*moves ? 1e-12 * rule->reach : 0))
        return false;
    for (size_t j = 0; j < dims; j++) {
        double c = sign * rule->coefficients[j];
        if (c == 0 || box[j].low == box[j].high)
            continue;
        double others = least - c * (c > 0 ? box[j].low : box[j].high);
        double end = lh_clamp((sign * rule->bound - others) / c + 0.0, box[j].low, box[j].high);
        double *own = c > 0 ? &box[j].high : &box[j].low;
        *moves += *own != end;
        *own = end;
    }
    return true;
}

bool lh_polytope_narrow(const lh_space *space, lh_expr_interval *box) {
    size_t moves = 0, before = 1;
    for (int sweep = 0; sweep < NARROWING_SWEEPS && moves != before; sweep++) {
        before = moves;
        for (const lh_linear *rule = space->rules; rule < space->rules + space->rule_count; rule++)
            if (!narrow_by(rule, 1, space->dims, box, &moves) ||
                (rule->equality && !narrow_by(rule, -1, space->dims, box, &moves)))
                return false;
    }
    return true;
}

bool lh_polytope_pin(const lh_space *space, bool *held, double *point) {
    lh_expr_interval box[LH_MAX_PARAMETERS];
    lh_polytope_box(space, held, point, box);
    if (!lh_polytope_narrow(space, box))
        return false;
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        double size = axis->log_scale ? box[j].high : axis->high - axis->low;
        if (held[j] || box[j].high - box[j].low > 1e-14 * size)
            continue;
        double tidy = lh_axis_tidy(axis, box[j].low);
        point[j] = lh_axis_setting(axis, fabs(tidy - box[j].low) <= 2e-15 * size ? tidy : box[j].low);
        held[j] = true;
    }
    return true;
}

/* The shortest move that changes the rule's left side by `change`, among coordinates with room for it.
 * False if none has. */
static bool push(const lh_space *space, const double *width, const double *coefficients, double change,
                 double *point) {
    double direction[LH_MAX_PARAMETERS], gain = 0;
    for (size_t j = 0; j < space->dims; j++) {
        bool rising = coefficients[j] * change > 0;
        bool room = rising ? point[j] < space->axes[j].high : point[j] > space->axes[j].low;
        direction[j] = room ? coefficients[j] * width[j] * width[j] : 0;
        gain += coefficients[j] * direction[j];
    }
    for (size_t j = 0; gain > 0 && j < space->dims; j++)
        point[j] = lh_clamp(point[j] + change / gain * direction[j], space->axes[j].low, space->axes[j].high);
    return gain > 0;
}

/* Projects on each broken rule in turn. Inequalities get a margin, so that they hold in any order of
 * summation. Quick for one rule, and for the last digits of several. */
static bool relax(const lh_space *space, const double *width, double *point) {
    for (int sweep = 0; sweep < PROJECTION_SWEEPS; sweep++) {
        bool moved = false;
        for (const lh_linear *rule = space->rules; rule < space->rules + space->rule_count; rule++) {
            double slack = lh_linear_slack(rule, space->dims, point);
            if (rule->equality ? fabs(slack) <= rule->tolerance / 8 : slack >= rule->tolerance / 8)
                continue;
            moved |= push(space, width, rule->coefficients,
                          slack - (rule->equality ? 0 : rule->tolerance / 2), point);
        }
        if (!moved)
            break;
    }
    return lh_space_obeys(space, point);
}

typedef struct {
    const lh_space *space;
    const double *width, *start;
} projection;

/* Slacks are magnified so that the solver's tolerance is near rounding error. */
static double minus_half_square(void *context, const double *shift, double *gradient, double *slack,
                                double *jacobian) {
    const projection *p = context;
    size_t dims = p->space->dims;
    double point[LH_MAX_PARAMETERS], value = 0;
    for (size_t j = 0; j < dims; j++) {
        point[j] = p->start[j] + shift[j] * p->width[j];
        value -= 0.5 * shift[j] * shift[j];
        gradient[j] = -shift[j];
    }
    for (size_t r = 0; r < p->space->rule_count; r++) {
        const lh_linear *rule = &p->space->rules[r];
        double scale = 1e5 / rule->reach;
        slack[r] = scale * lh_linear_slack(rule, dims, point);
        for (size_t j = 0; j < dims; j++)
            jacobian[r * dims + j] = -scale * rule->coefficients[j] * p->width[j];
    }
    return value;
}

bool lh_polytope_project(const lh_space *space, const bool *held, double *point) {
    double width[LH_MAX_PARAMETERS], low[LH_MAX_PARAMETERS], high[LH_MAX_PARAMETERS];
    double shift[LH_MAX_PARAMETERS] = {0};
    bool pinned[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < space->dims; j++)
        pinned[j] = held && held[j];
    if (!lh_polytope_pin(space, pinned, point))
        return false;
    free_widths(space, pinned, width);
    if (relax(space, width, point))
        return true;
    for (size_t j = 0; j < space->dims; j++) {
        low[j] = width[j] > 0 ? (space->axes[j].low - point[j]) / width[j] : 0;
        high[j] = width[j] > 0 ? (space->axes[j].high - point[j]) / width[j] : 0;
    }
    projection context = {space, width, point};
    lh_program program = {.function = minus_half_square,
                          .context = &context,
                          .dims = space->dims,
                          .inequalities = space->rule_count - space->equality_count,
                          .equalities = space->equality_count,
                          .low = low,
                          .high = high,
                          .evaluations = PROJECTION_EVALUATIONS,
                          .tolerance = 1e-14};
    lh_maximise(&program, shift);
    for (size_t j = 0; j < space->dims; j++)
        point[j] = lh_clamp(point[j] + shift[j] * width[j], space->axes[j].low, space->axes[j].high);
    return relax(space, width, point);
}

/* Moves `point` by `share` of the way to the projection of a random one. */
static bool move_towards_random(const lh_space *space, const bool *held, gsl_rng *random, double share,
                                double *point) {
    double width[LH_MAX_PARAMETERS], other[LH_MAX_PARAMETERS];
    free_widths(space, held, width);
    for (size_t j = 0; j < space->dims; j++)
        other[j] = width[j] > 0 ? space->axes[j].low + width[j] * gsl_rng_uniform(random) : point[j];
    if (!lh_polytope_project(space, held, other))
        return false;
    for (size_t j = 0; j < space->dims; j++)
        point[j] += share * (other[j] - point[j]);
    return true;
}

bool lh_polytope_centre(const lh_space *space, double *centre) {
    lh_scratch arena = {0};
    gsl_rng *random = lh_random_new(&arena, 0);
    for (size_t j = 0; j < space->dims; j++)
        centre[j] = space->fixed[j] ? space->fixed_value[j] : space->axes[j].low;
    size_t found = 0, attempts = CENTRE_POINTS_BASE + CENTRE_POINTS_PER_DIM * space->dims;
    for (size_t attempt = 0; attempt < (found ? attempts : EMPTY_ATTEMPTS); attempt++)
        found += move_towards_random(space, space->fixed, random, 1 / (double)(found + 1), centre);
    return found > 0;
}

/* Narrows [*back, *ahead] to the t with rate * t <= room. */
static void clip_chord(double rate, double room, double *back, double *ahead) {
    if (rate > 0)
        *ahead = fmin(*ahead, fmax(room, 0) / rate);
    else if (rate < 0)
        *back = fmax(*back, fmax(room, 0) / rate);
}

/* One step to a uniform point of the chord along `direction`. Returns the chord's length. */
static double step_along_chord(const lh_space *space, const double *direction, gsl_rng *random,
                               double *point) {
    double back = -1e3, ahead = 1e3;
    for (size_t j = 0; j < space->dims; j++) {
        clip_chord(direction[j], space->axes[j].high - point[j], &back, &ahead);
        clip_chord(-direction[j], point[j] - space->axes[j].low, &back, &ahead);
    }
    for (size_t r = 0; r < space->rule_count - space->equality_count; r++) {
        const lh_linear *rule = &space->rules[r];
        clip_chord(rule->bound - lh_linear_slack(rule, space->dims, direction),
                   lh_linear_slack(rule, space->dims, point), &back, &ahead);
    }
    double t = back + (ahead - back) * gsl_rng_uniform(random);
    for (size_t j = 0; j < space->dims; j++)
        point[j] = lh_clamp(point[j] + t * direction[j], space->axes[j].low, space->axes[j].high);
    return ahead - back;
}

size_t lh_polytope_normals(const lh_space *space, const double *width, double *normals) {
    size_t dims = space->dims, rank = 0;
    for (size_t r = space->rule_count - space->equality_count; r < space->rule_count; r++) {
        for (size_t j = 0; j < dims; j++)
            normals[rank * dims + j] = space->rules[r].coefficients[j] * width[j];
        rank += lh_orthonormalise(normals, rank, dims, normals + rank * dims);
    }
    return rank;
}

void lh_polytope_hit_and_run(const lh_space *space, const bool *held, gsl_rng *random, double *point) {
    lh_scratch arena = {0};
    double width[LH_MAX_PARAMETERS], direction[LH_MAX_PARAMETERS], travelled = 0;
    double *normals = LH_TAKE(&arena, double, space->equality_count * space->dims);
    free_widths(space, held, width);
    size_t dims = space->dims, rank = lh_polytope_normals(space, width, normals);
    for (size_t step = 0; step < HIT_AND_RUN_EXTRA_STEPS + dims; step++) {
        for (size_t j = 0; j < dims; j++)
            direction[j] = width[j] > 0 ? lh_random_normal(random) : 0;
        if (!lh_orthonormalise(normals, rank, dims, direction))
            break;
        for (size_t j = 0; j < dims; j++)
            direction[j] *= width[j];
        travelled += step_along_chord(space, direction, random, point);
    }
    /* In a corner, or between two inequalities that amount to an equality, every chord is empty. */
    if (travelled < 1e-9)
        move_towards_random(space, held, random, HIT_AND_RUN_ESCAPE, point);
}
