#include "core/space/lattice.h"

#include <glpk.h>
#include <math.h>
#include <setjmp.h>

enum {
    SIMPLEX_ITERATIONS = 20000, /* the most iterations for one linear relaxation */
    INTEGER_LEVELS = 1000000,   /* an axis with more steps is treated as continuous */
    INTEGER_VALUES = 256,       /* an axis with more listed values is treated as continuous */
};

/* An axis is origin + scale * its column, which counts steps or is a share of the range. */
typedef struct {
    int column;
    double origin, scale;
    bool whole;
} variable;

typedef struct {
    const lh_space *space;
    const bool *held;
    double *point;
    size_t effort;
    variable variables[LH_MAX_PARAMETERS];
    /* The row that is being built; GLPK counts from 1. */
    int columns[LH_MAX_PARAMETERS + INTEGER_VALUES + 2];
    double weights[LH_MAX_PARAMETERS + INTEGER_VALUES + 2];
    int length;
    jmp_buf escape;
} programme;

static void add_term(programme *p, int column, double weight) {
    p->columns[++p->length] = column;
    p->weights[p->length] = weight;
}

static void end_row(programme *p, glp_prob *lp, int type, double bound) {
    int row = glp_add_rows(lp, 1);
    glp_set_mat_row(lp, row, p->length, p->columns, p->weights);
    glp_set_row_bnds(lp, row, type, bound, bound);
    p->length = 0;
}

static int add_column(glp_prob *lp, int kind, double most, double cost) {
    int column = glp_add_cols(lp, 1);
    glp_set_col_kind(lp, column, kind);
    glp_set_col_bnds(lp, column, GLP_DB, 0, most);
    glp_set_obj_coef(lp, column, cost);
    return column;
}

/* Listed values are chosen by one binary each. */
static void add_values(programme *p, glp_prob *lp, const lh_axis *axis, const variable *v) {
    for (size_t level = 0; level < axis->levels; level++)
        add_term(p, add_column(lp, GLP_IV, 1, 0), 1);
    int first = p->columns[1];
    end_row(p, lp, GLP_FX, 1);
    add_term(p, v->column, -1);
    for (size_t level = 1; level < axis->levels; level++)
        add_term(p, first + (int)level, (axis->values[level] - v->origin) / v->scale);
    end_row(p, lp, GLP_FX, 0);
}

static void add_axis(programme *p, glp_prob *lp, size_t j) {
    const lh_axis *axis = &p->space->axes[j];
    variable *v = &p->variables[j];
    *v = (variable){0, p->point[j], 0, true};
    if (!lh_space_in_rule(p->space, j) || p->held[j] || !(axis->low < axis->high))
        return;
    bool stepped = axis->levels && !axis->values && axis->levels <= INTEGER_LEVELS;
    double most = stepped ? (double)(axis->levels - 1) : 1;
    *v = (variable){add_column(lp, stepped ? GLP_IV : GLP_CV, most, 0), axis->low,
                    (axis->high - axis->low) / most, stepped};
    if (axis->values && axis->levels <= INTEGER_VALUES)
        add_values(p, lp, axis, v);
    /* The objective is the distance from the point, up and down each axis. */
    add_term(p, v->column, 1);
    add_term(p, add_column(lp, GLP_CV, most, 1 / most), 1);
    add_term(p, add_column(lp, GLP_CV, most, 1 / most), -1);
    end_row(p, lp, GLP_FX, lh_clamp((p->point[j] - v->origin) / v->scale, 0, most));
}

/* Steps of 5 never sum to 101, which branch and bound would take for ever to see. */
static bool steps_miss(const programme *p, const lh_linear *rule, double sum, double largest) {
    double divisor = largest;
    for (size_t j = 0; j < p->space->dims; j++) {
        double rest = fabs(rule->coefficients[j] * p->variables[j].scale);
        if (rest > 0 && (!p->variables[j].whole || rest < 1e-4 * largest))
            return false;
        while (rest > 1e-11 * largest) {
            double next = fabs(remainder(divisor, rest));
            divisor = rest;
            rest = next;
        }
    }
    return divisor > 1e-4 * largest && rule->reach < 1e7 * divisor &&
           fabs(remainder(sum, divisor)) > 1e-3 * divisor + rule->tolerance;
}

/* False if the rule plainly cannot hold. */
static bool add_rule(programme *p, glp_prob *lp, const lh_linear *rule) {
    double bound = rule->bound, largest = 0;
    for (size_t j = 0; j < p->space->dims; j++) {
        bound -= rule->coefficients[j] * p->variables[j].origin;
        largest = fmax(largest, fabs(rule->coefficients[j] * p->variables[j].scale));
    }
    if (largest == 0)
        return lh_linear_holds(rule, p->space->dims, p->point);
    if (rule->equality && steps_miss(p, rule, bound, largest))
        return false;
    for (size_t j = 0; j < p->space->dims; j++)
        if (rule->coefficients[j] * p->variables[j].scale != 0)
            add_term(p, p->variables[j].column, rule->coefficients[j] * p->variables[j].scale / largest);
    end_row(p, lp, rule->equality ? GLP_FX : GLP_UP, bound / largest);
    return true;
}

/* The first solution is near enough, since the search starts from the nearest point of the relaxation. */
static void stop_early(glp_tree *tree, void *context) {
    programme *p = context;
    if (glp_ios_reason(tree) == GLP_IBINGO || p->effort == 0)
        glp_ios_terminate(tree);
    else
        p->effort--;
}

static lh_verdict solve(programme *p, glp_prob *lp) {
    const lh_space *space = p->space;
    for (size_t j = 0; j < space->dims; j++)
        add_axis(p, lp, j);
    for (size_t r = 0; r < space->rule_count; r++)
        if (!add_rule(p, lp, &space->rules[r]))
            return LH_NONE_EXISTS;
    if (!glp_get_num_cols(lp))
        return LH_SOLVED;
    glp_smcp simplex;
    glp_init_smcp(&simplex);
    simplex.msg_lev = GLP_MSG_OFF;
    simplex.it_lim = SIMPLEX_ITERATIONS;
    if (glp_simplex(lp, &simplex) || glp_get_status(lp) != GLP_OPT)
        return glp_get_status(lp) == GLP_NOFEAS ? LH_NONE_EXISTS : LH_UNDECIDED;
    glp_iocp search;
    glp_init_iocp(&search);
    search.msg_lev = GLP_MSG_OFF;
    search.gmi_cuts = GLP_ON;
    search.cb_func = stop_early;
    search.cb_info = p;
    int stopped = glp_intopt(lp, &search), status = glp_mip_status(lp);
    if (status != GLP_OPT && status != GLP_FEAS)
        return !stopped && status == GLP_NOFEAS ? LH_NONE_EXISTS : LH_UNDECIDED;
    for (size_t j = 0; j < space->dims; j++) {
        const variable *v = &p->variables[j];
        if (v->column)
            p->point[j] = lh_clamp(v->origin + v->scale * glp_mip_col_val(lp, v->column), space->axes[j].low,
                                   space->axes[j].high);
    }
    return LH_SOLVED;
}

static void escape(void *context) {
    longjmp(((programme *)context)->escape, 1);
}

static int discard_output(void *context, const char *text) {
    (void)context;
    (void)text;
    return 1;
}

static lh_verdict solve_once(programme *p) {
    glp_prob *lp = glp_create_prob();
    lh_verdict verdict = solve(p, lp);
    glp_delete_prob(lp);
    return verdict;
}

/* GLPK prints and aborts on an internal error, unless its hook jumps out. */
static lh_verdict solve_guarded(programme *p) {
    if (setjmp(p->escape))
        return LH_UNDECIDED;
    glp_term_hook(discard_output, NULL);
    glp_error_hook(escape, p);
    return solve_once(p);
}

lh_verdict lh_integer_solve(const lh_space *space, const bool *held, size_t effort, double *point) {
    programme p = {.space = space, .held = held, .effort = effort};
    p.point = point;
    /* Each thread has its own environment. One that the calling program made keeps its hooks and memory. */
    int state = glp_init_env();
    if (state > 1)
        return LH_UNDECIDED;
    int was_printing = glp_term_out(GLP_OFF);
    lh_verdict verdict = state == 0 ? solve_guarded(&p) : solve_once(&p);
    if (state == 0)
        glp_free_env();
    else
        glp_term_out(was_printing);
    return verdict;
}
