/* The numbers that were chosen by experiment or judgement, each with what it trades off.
 *
 * tests/bench/tune.py rewrites a copy of this file, so each is a plain `#define LH_NAME number`, with a
 * decimal point or an exponent unless it is a count. Lengths are in the unit cube, and values in sd of the
 * readings. */
#ifndef LH_TUNING_H
#define LH_TUNING_H

/* ---- The initial design ---- */

/* Its default size: the lesser of PER_DIM * dims and dims + EXTRA, and at least LEAST. More runs give a surer
 * first model, but are chosen blind. */
#define LH_INITIAL_LEAST 5
#define LH_INITIAL_PER_DIM 2
#define LH_INITIAL_EXTRA 10
/* Results before the model may choose. Fewer use the data sooner, when they say less than an even spread. */
#define LH_MODEL_LEAST_RESULTS 2
/* The largest Latin hypercube: evenness of a huge design against memory. */
#define LH_HYPERCUBE_LIMIT 20000

/* ---- The assessment ---- */

/* Posterior samples that estimate p_any_feasible: resolution against time. */
#define LH_ASSESS_SAMPLES 40
/* The p_any_feasible below which limits are called impossible: an early warning against a false one. */
#define LH_BLOCKED_BELOW 0.05
/* Local searches for the recommendation, and the evaluations of each: its quality against time. */
#define LH_RECOMMEND_STARTS 3
#define LH_RECOMMEND_EVALUATIONS 80
/* The sd that it keeps from where runs fail: safety against an optimum at that edge. */
#define LH_RECOMMEND_SUCCESS_SDS 1.0

/* ---- Local search ---- */

/* The least squared distance between starts: other basins against the best candidates. */
#define LH_START_SEPARATION 0.01

/* ---- Outliers ---- */

/* How far an exact reading's rerun moves, in replicate radii: new information against a fair check. */
#define LH_RERUN_STEP 0.25

#endif
