/* A formula of outputs, as a function of the surrogates of its inputs (after Astudillo and Frazier, 2019). It
 * has no readings of its own. A posterior sample of it is the formula of the inputs' samples, and where a
 * mean and a variance are needed they are those of a fixed set of draws. Immutable once made. */
#ifndef LH_COMPOSITE_H
#define LH_COMPOSITE_H

#include "core/model/paths.h"
#include "core/model/surrogate.h"

typedef struct lh_composite {
    const lh_problem *problem;
    const lh_surrogate *surrogates; /* the model's */
    const lh_surrogate *own;
    size_t inputs[LH_MAX_OUTPUTS], input_count; /* places among the surrogates */
    double floor, ceiling;             /* its value is clamped to these, so that a pole cannot swamp a mean */
    double undefined;                  /* the worse of floor and ceiling, used where it has no value */
    double defined_at[LH_MAX_OUTPUTS]; /* values of the inputs at which it has a value */
    const double *normals;             /* a row for each pair of opposite draws */
    size_t pair_count;
} lh_composite;

/* Gives the surrogate a GP that stands for its formula, with its warp, noise and what is possible. The
 * `count` surrogates include its inputs, fitted. It is left without a GP if one of those has none, or if its
 * values are too large to compute with. */
void lh_surrogate_compose(lh_surrogate *surrogate, const lh_surrogate *surrogates, size_t count,
                          const lh_fit_inputs *inputs);

/* The formula of `values`, which are the settings and then the outputs, and which it may change. The result
 * is clamped to the floor and the ceiling. */
double lh_composite_value(const lh_composite *composite, double *values);

/* The mean in each of `fantasies`, and the variance, from the moments of each input. An input has a mean for
 * each fantasy of its GP. */
void lh_composite_moments(const lh_composite *composite, const double *unit, const lh_moments *inputs,
                          size_t fantasies, double *means, double *variance);

/* As in gp.h. Such a predictor's members are those of the inputs. */
lh_predictor lh_composite_predictor_new(lh_arena *arena, const lh_gp *gp);
void lh_composite_predictor_at(lh_predictor *predictor, const double *unit);
void lh_composite_predictor_gradient(lh_predictor *predictor, const double *unit, const double *by_mean,
                                     double by_variance, double *gradient);

/* Writes `samples` sampled latents at a unit to `own`, from those of each input c at latents[c] + offset. */
void lh_composite_samples(const lh_composite *composite, const double *unit, double *const *latents,
                          size_t offset, size_t samples, double *own);

/* As lh_paths_at, from the paths and the scratch of each surrogate. */
double lh_composite_path_at(const lh_composite *composite, lh_paths *const *paths, size_t path,
                            const double *unit, double *gradient, double *const *scratch);

#endif
