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
/* The share of a cost budget at which it ends early: the same, where runs are few. */
#define LH_DESIGN_COST_SHARE 0.4
/* Results before the model may choose. Fewer use the data sooner, when they say less than an even spread. */
#define LH_MODEL_LEAST_RESULTS 2
/* The largest Latin hypercube: evenness of a huge design against memory. */
#define LH_HYPERCUBE_LIMIT 20000
/* Hypercubes drawn, for designs of up to so many points: spacing against quadratic time. */
#define LH_HYPERCUBE_DRAWS 16
#define LH_HYPERCUBE_DRAWS_UP_TO 200
/* Points tried for the largest gap. More fill it better, but the farthest of very many is in a corner. */
#define LH_GAP_TRIALS 24
/* The newest rows that gaps are measured from: evenness against time. */
#define LH_GAP_ROWS 2000

/* ---- Priors of the hyperparameters ---- */

/* Each has a centre, and rates at which its log density falls below and above that. Higher rates steady a
 * fit to few readings, and take more readings to overrule. First the kernel's variance: a lower rate above
 * lets a smooth function reach far beyond its readings. */
#define LH_SIGNAL_BELOW 1.0
#define LH_SIGNAL_ABOVE 0.6
#define LH_SIGNAL_MOST 1e4
/* The variances of the trends. More finds a slope or a bowl sooner, and extrapolates a false one. */
#define LH_LINEAR_CENTRE 0.03
#define LH_LINEAR_BELOW 0.25
#define LH_LINEAR_ABOVE 0.3
#define LH_QUADRATIC_CENTRE 0.003
#define LH_QUADRATIC_BELOW 0.12
#define LH_QUADRATIC_ABOVE 3.0
#define LH_TREND_MOST 1e2
/* The variance of the constant term: more follows the readings, and less keeps to the prior mean. */
#define LH_BIAS_VARIANCE 0.25
/* Learned noise variance. More takes fine structure for noise; less chases noise as if it were structure. */
#define LH_NOISE_CENTRE 1e-2
#define LH_NOISE_BELOW 0.6
#define LH_NOISE_ABOVE 0.5
#define LH_NOISE_MOST 2.0
/* The same for an output declared exact: interpolating its readings against surviving a step in them. */
#define LH_EXACT_NOISE_ABOVE 1.0
#define LH_EXACT_NOISE_MOST 0.1
/* The warp: fitting a skewed output against bending to chance. The first rate is towards the side that
 * flattens the good end of an objective. */
#define LH_BEND_FLATTENING_RATE 1.6
#define LH_BEND_RATE 3.4
#define LH_BEND_MOST 8.0
/* Length scales centre on PER_DIM * min(dims, sqrt(KNEE * dims)), or for labels on LABEL_LENGTH. Longer
 * ones generalise from fewer runs, and miss narrow peaks. */
#define LH_LENGTH_PER_DIM 0.113
#define LH_NOISY_LENGTH_PER_DIM 0.085
#define LH_LENGTH_KNEE 10.0
#define LH_LABEL_LENGTH 3.4
#define LH_NOISY_LABEL_LENGTH 1.8
#define LH_LENGTH_BELOW 4.0
#define LH_LENGTH_ABOVE 1.6
#define LH_LENGTH_LEAST 0.01
#define LH_LENGTH_MOST 1e3
/* Until so many values of a shared number have been run, its length scale is at most so many times that
 * centre: a peak between two plates allowed for against what the plates say of each other. */
#define LH_SHARED_TRUSTED_VALUES 5
#define LH_SHARED_LENGTH_FACTOR 2.0
/* With noise, the rate above falls in proportion past so many parameters: idle ones dropped against weak
 * ones. */
#define LH_ACTIVE_PARAMETERS 4.0
/* How heavy the tails are: freedom for an unusual function against steadiness. */
#define LH_PRIOR_TAIL 0.5
#define LH_NOISE_PRIOR_TAIL 0.01
/* How much worse than its readings' mean the goal is expected to be. More stays near good results; less
 * explores. */
#define LH_PRIOR_PESSIMISM 0.85
#define LH_NOISY_PRIOR_PESSIMISM 0.4
/* The log odds of the RBF kernel over Matern: fast convergence on smooth functions against overconfidence. */
#define LH_RBF_LOG_ODDS 1.5
/* With noise the odds are the other way: RBF takes the noise of a rough function for certainty. */
#define LH_NOISY_MATERN_LOG_ODDS 4.0
/* The prior precision of the coupling's root, and its bound: chance correlations against real ones missed. */
#define LH_COUPLING_SHRINKAGE 4.0
#define LH_COUPLING_MOST 5.0

/* ---- Fitting ---- */

/* Rows of one GP, matrix elements of all GPs, and rows for hyperparameters, the classifier and a coupled
 * GP: accuracy against cubic time and quadratic memory. */
#define LH_GP_ROWS 1024
#define LH_GP_ELEMENTS 12000000
#define LH_FIT_ROWS 200
#define LH_CLASSIFIER_ROWS 256
#define LH_COUPLED_ROWS 1000
/* Past those limits, the share kept for the newest rows, and for them and those nearest the best together.
 * The rest is random: detail where it matters against the broad picture. */
#define LH_THIN_NEWEST_SHARE 0.25
#define LH_THIN_CHOSEN_SHARE 0.625
/* Readings before hyperparameters are fitted: adapting early against fitting chance. */
#define LH_FIT_LEAST_READINGS 3
/* A refit is due when one reading in REFIT_ONE_IN is new, and a fresh start at one in RESTART_ONE_IN, or
 * from SETTLED_FROM readings at one in SETTLED_RESTART_ONE_IN. Higher numbers fit more often, and cost
 * time. */
#define LH_REFIT_ONE_IN 32
#define LH_RESTART_ONE_IN 10
#define LH_SETTLED_RESTART_ONE_IN 5
#define LH_SETTLED_FROM 60
/* Evaluations from scratch, with the other kernel, and from the last fit with few and with many rows:
 * nearness to the mode against time. */
#define LH_COLD_EVALUATIONS 40
#define LH_THOROUGH_EVALUATIONS 80
#define LH_OTHER_KERNEL_EVALUATIONS 20
#define LH_WARM_EVALUATIONS 20
#define LH_LARGE_WARM_EVALUATIONS 12
#define LH_LARGE_FIT_FROM 50
#define LH_COUPLED_COLD_EVALUATIONS 40
#define LH_COUPLED_WARM_EVALUATIONS 10
/* The first step in log hyperparameters, and the gain at which a fit stops: speed against precision. */
#define LH_FIT_STEP 0.5
#define LH_COUPLED_STEP 0.3
#define LH_FIT_TOLERANCE 0.01
/* Variables above which L-BFGS replaces SLSQP, whose steps are better but take cubic time. */
#define LH_FIT_LBFGS_ABOVE 32
#define LH_COUPLED_LBFGS_ABOVE 64
/* The noise variance below which an output counts as exact: the cheaper acquisition against replicates. */
#define LH_EXACT_BELOW 1e-6
/* A formula's unit in the model, in mean deviations over so many points, and its variance: a smooth
 * acquisition against blurring what is known. */
#define LH_FORMULA_SPREADS 1.5
#define LH_FORMULA_POINTS 48
#define LH_FORMULA_VARIANCE 1e-7
/* A formula of outputs is cut off this many times its own size beyond its results and limits: a mean that
 * survives a pole against a true value that far out. */
#define LH_COMPOSITE_REACH 10.0
/* Its least variance: a slope for the search where it is flat against blurring what is known. */
#define LH_COMPOSITE_LEAST_VARIANCE 1e-10

/* A second fresh start has this noise variance, and this bend if the readings' mean lies so far from the
 * middle of their range: other modes found against starts that lead nowhere. */
#define LH_HIGH_NOISE_START 0.1
#define LH_BEND_START 3.0
#define LH_SKEWED_FROM 0.2
/* Runs with several readings before their usual spread is trusted for the others. */
#define LH_USUAL_SPREAD_FROM 3

/* ---- The ensemble ---- */

/* GPs for each noisy output, in a plan and in an answer, up to so many rows, past which the mode alone will
 * do: honest doubt against time. */
#define LH_MEMBERS 4
#define LH_THOROUGH_MEMBERS 12
#define LH_ENSEMBLE_ROWS 160
/* What the sd of an answer is multiplied by. No kernel is right, and the recommendation lies where the model
 * errs in its favour: intervals that hold against narrow ones. */
#define LH_ANSWER_WIDENING 1.15
/* The same for a goal, by which the recommendation is chosen; and for one without noise, whose doubt is all
 * the kernel's. */
#define LH_GOAL_WIDENING 1.25
#define LH_EXACT_GOAL_WIDENING 1.6
/* Trajectories between draws, and leaps in each: independent draws against time. */
#define LH_HMC_SPACING 2
#define LH_THOROUGH_HMC_SPACING 3
#define LH_HMC_LEAPS 5
/* The longest leap, in sd, and what a refusal multiplies it by: distance against acceptance. */
#define LH_HMC_STEP 0.5
#define LH_HMC_SHRINK 0.7
/* The difference over which each curvature is taken, and its least: the same, along flat directions. */
#define LH_HMC_PROBE 0.3
#define LH_HMC_LEAST_CURVATURE 0.5
/* How much longer Matern's length scales are than RBF's for the same data: a good guess lets the chain swap.
 */
#define LH_MATERN_LENGTH_RATIO 1.35

/* ---- Outliers ---- */

/* In this group, each number trades faults that are believed against real surprises that are set aside.
 * Readings before any is judged; and at most one, plus one in so many, is set aside. */
#define LH_OUTLIERS_FROM 8
#define LH_OUTLIERS_ONE_IN 7
/* The prior chance that a reading is a fault. */
#define LH_OUTLIER_CHANCE 1e-3
/* The share of faults that are a decimal point one place out, in either one direction. */
#define LH_SLIPPED_POINT_SHARE 0.25
/* The leave-one-out error, in its own sd, that makes a reading suspect before a refit, and after one. */
#define LH_SUSPECT_SDS 4.0
#define LH_SUSPECT_REFITTED_SDS 3.0
/* The same under length scales that are so many times the usual ones. */
#define LH_SUSPECT_SMOOTH_SDS 2.5
#define LH_SMOOTH_LENGTH_FACTOR 3.0
/* How far an outlier is from what the others predict, in sd and as a share of their range; and the sd
 * within which it is taken back. */
#define LH_OUTLIER_SDS 4.0
#define LH_OUTLIER_RANGE_SHARE 0.16
#define LH_OUTLIER_RELEASE_SDS 3.0
/* The bulk leaves out one reading in so many at each end. Up to MAX_EXTREMES readings that lie FENCE times
 * its width beyond it are tested together. */
#define LH_BULK_TRIM_ONE_IN 5
#define LH_EXTREME_FENCE 1.7
#define LH_MAX_EXTREMES 4
/* A reading so many ranges of the others from their middle is suspect wherever it lies, unless their median
 * is within this share of the far end. */
#define LH_WILD_RANGES 15.0
#define LH_LONG_TAIL_MEDIAN 0.1
/* Bad news that is believed counts as at most this many spans beyond the other readings and the limits: a
 * cliff followed against a model that one typing error bends. */
#define LH_BELIEVED_REACH 1.5
/* A run's readings are suspect if they spread so many times as widely as a run's usually do. */
#define LH_ODD_REPLICATE_SPREADS 5.0
/* One of them is set aside if it is so many ranges of the other runs from the rest, however few those are. */
#define LH_GROSS_REPLICATE_RANGES 3.0
/* The rest must be at most this share as far from the prediction as it is. */
#define LH_SIBLING_NEARNESS 0.5
/* Readings this near check each other. A wider radius finds more of them, which say less. */
#define LH_REPLICATE_RADIUS 0.02
/* How far an exact reading's rerun moves, in replicate radii: new information against a fair check. */
#define LH_RERUN_STEP 0.25

/* ---- Failures, and binary and censored readings ---- */

/* Readings of only 0 and 1 before an output counts as binary: a step smoothed against a count mistaken for
 * one. */
#define LH_BINARY_FROM 4
/* The noise variance on the latent of a goal that is a chance: a gentle slope against a sharp edge. */
#define LH_CHANCE_NOISE 0.5
/* A classifier's length scales, over a regression's: an edge found from few runs against islands missed. */
#define LH_LATENT_LENGTH_FACTOR 2.5
/* The most doubt about a latent's size that is discounted, and the least share of its variance that this
 * leaves: sureness well inside an edge against the approximation's error. */
#define LH_SCALE_DOUBT_MOST 0.3
#define LH_SCALE_DOUBT_LEAVES 0.25
/* Beyond a detection limit, the model's course is wrong one time in so many: a formula that no reading can
 * vouch for against one that is never sure. */
#define LH_UNSEEN_ONE_IN 4
/* How far from its bound a censored reading's site starts: only the sweeps needed depend on it. */
#define LH_SITE_START_OFFSET 0.3
/* Turns that sites and hyperparameters take in a fresh fit: convergence against time. */
#define LH_CLASSIFIER_COLD_ROUNDS 4

/* A run works if latent + N(0, this) > 0: a sharp edge against a stable fit. */
#define LH_SUCCESS_NOISE 0.03
/* The chance of failing where runs work: its first value, its prior as failures in so many runs, and its
 * least for a failure of unknown cause. More forgives scattered failures, and learns real ones slower. */
#define LH_FAILURE_RATE_START 0.05
#define LH_FAILURE_PRIOR_COUNT 0.1
#define LH_FAILURE_PRIOR_RUNS 10.0
#define LH_UNKNOWN_FAILURE_RATE 0.25
/* The damping of expectation propagation, and the bounds on the precision of a site: stability against
 * speed and sharpness. */
#define LH_EP_DAMPING 0.4
#define LH_EP_LEAST_PRECISION 1e-2
#define LH_EP_MOST_PRECISION 1e3
/* Its sweeps before and after the hyperparameters move, and their evaluations: convergence against time. */
#define LH_EP_SWEEPS_BEFORE 5
#define LH_EP_SWEEPS_AFTER 3
#define LH_CLASSIFIER_EVALUATIONS 8
/* The power of the chance of success in the acquisition: failed runs against an optimum beside them. */
#define LH_SUCCESS_POWER 0.4
#define LH_NOISY_SUCCESS_POWER 3.5

/* ---- Candidates ---- */

/* Global ones number BASE + PER_DIM * dims, up to MOST, with one local one for every GLOBAL_PER_LOCAL:
 * basins found against time. */
#define LH_CANDIDATES_BASE 96
#define LH_CANDIDATES_PER_DIM 24
#define LH_CANDIDATES_MOST 512
#define LH_LOCAL_PER_GLOBAL 0.5
/* A larger pool is sampled: a missed row against time. */
#define LH_WHOLE_POOL 6144
/* The best rows that are kept as candidates, and those of them that get local ones: breadth against depth. */
#define LH_BEST_ROWS 32
#define LH_LOCAL_CENTRES 4
/* In ranking those rows, the cost of a missing objective, of a missing limited output, and of each sd
 * beyond a limit: safe rows against promising ones. */
#define LH_MISSING_OBJECTIVE_COST 3.0
#define LH_MISSING_LIMIT_COST 0.1
#define LH_VIOLATION_COST 10.0
/* Local steps are log-uniform from STEP down to STEP * STEP_RATIO, along about so many continuous and
 * discrete axes: leaving a basin against refining it. */
#define LH_LOCAL_STEP 0.3
#define LH_LOCAL_STEP_RATIO 0.02
#define LH_LOCAL_CONTINUOUS_AXES 5.0
#define LH_LOCAL_DISCRETE_AXES 1.0

/* ---- Posterior samples ---- */

/* K where the method gives none, as labhelm.h states it: the acquisition's variance against time. */
#define LH_DEFAULT_SAMPLES 10
/* Random Fourier frequencies, a multiple of 8: faithful paths against time. */
#define LH_FREQUENCIES 96
/* Half of them are drawn 1 + this / sqrt(dims) times too fast: fine detail against even weights. */
#define LH_FREQUENCY_STRETCH 1.5
/* A pool up to this size is sampled jointly: exactness against cubic time. */
#define LH_JOINT_POOL 300
/* The search for a sample's optimum, and for a feasible point of it: the precision of f* against time. */
#define LH_OPTIMUM_EVALUATIONS 20
#define LH_OPTIMUM_STEP 0.2
#define LH_OPTIMUM_TOLERANCE 1e-5
#define LH_FEASIBLE_EVALUATIONS 30
#define LH_FEASIBLE_STEP 0.1
/* How far inside the limits the second aims: arriving against missing a thin feasible set. */
#define LH_FEASIBLE_MARGIN 1e-4

/* ---- Max-values ---- */

/* The floor under f* is the most of: so many posterior sd of the incumbent, which with noise is large and
 * shrinks slowly; a least gain; and a share of the samples' mean gain. Higher explores; lower polishes. */
#define LH_EXACT_FLOOR_SDS 11.0
#define LH_NOISY_FLOOR_SDS 2.0
#define LH_FLOOR_GAIN 5e-4
#define LH_FLOOR_GAIN_SHARE 0.17
/* The share of a sample's gain that is asked for: a run on a limit against one safely inside it. */
#define LH_ASKED_GAIN_SHARE 0.95
/* Where the score has a ceiling, f* stays below it by this share of the way there, within these bounds: a
 * max-value that can be beaten against one that asks for little. */
#define LH_CEILING_SHARE 0.25
#define LH_CEILING_LEAST_GAP 1e-5
#define LH_CEILING_MOST_GAP 0.25

/* ---- The acquisition ---- */

/* The boundary penalty is WEIGHT * dims^-DIMS_POWER, and halves at FADE_ROWS rows a dimension. From
 * OPENING picks after the design, every other pick is free of it. More saves runs when the optimum is
 * inside, and costs them when it is on a face. */
#define LH_BOUNDARY_WEIGHT 2.5
#define LH_BOUNDARY_DIMS_POWER 0.4
#define LH_BOUNDARY_FADE_ROWS 16.0
#define LH_BOUNDARY_OPENING 12
/* Candidates that starts are chosen from, and that a coupled model scores in full: choice against time. */
#define LH_SHORTLIST 32
/* Starts for each of the first CAREFUL_PICKS of a batch, and for later ones: a better pick against time. */
#define LH_CAREFUL_PICKS 8
#define LH_CAREFUL_STARTS 3
#define LH_LATER_STARTS 1
/* The search from each start: precision against time. L-BFGS takes over above so many parameters. */
#define LH_ACQUISITION_EVALUATIONS 30
#define LH_ACQUISITION_STEP 0.03
#define LH_ACQUISITION_TOLERANCE 1e-3
#define LH_ACQUISITION_LBFGS_ABOVE 24
/* One more start first follows a confidence bound, with so many sd added to the objective and kept from
 * each limit: boldness against feasibility. */
#define LH_BOUND_START_OBJECTIVE_SDS 1.0
#define LH_BOUND_START_LIMIT_SDS 1.0
#define LH_BOUND_START_EVALUATIONS 20
/* Genz points for each sample of a coupled model, and for a prediction: accuracy against time. The error
 * is the same at nearby points, so a search needs few. */
#define LH_ACQUISITION_GENZ_POINTS 24
#define LH_PREDICTION_GENZ_POINTS 2048

/* ---- Several goals ---- */

/* The compromise's worst distance is smoothed over this share of a span, and mixed with so much of the mean
 * distance: a steady search, and no gain left unused, against the exact point. */
#define LH_SCALARISER_SOFTNESS 0.01
#define LH_SCALARISER_MEAN_SHARE 0.02
/* The least span of a front in a goal, in sd: goals that agree left alone against a real trade-off missed. */
#define LH_LEAST_SPAN 0.1
/* The reference lies this share of a span beyond the worst end of the sampled fronts, which first moves so
 * much of the way to that of the tried points: the ends of the front against its middle. */
#define LH_REFERENCE_MARGIN 0.12
#define LH_TRIED_NADIR_SHARE 0.1
/* In sd: how low it is where no sample has a front, and how far beyond a goal's own limit. */
#define LH_BLIND_REFERENCE 2.0
#define LH_LIMIT_REFERENCE 0.1
/* The sd over which the warp's slope is taken beyond the best point of a front. */
#define LH_LAST_STRETCH 0.3
/* For the bound: the points of a sampled front, the share of its widest gap that is asked for, and the floor
 * above tried points, as a share of that gap and in sd. Higher explores; lower polishes. */
#define LH_SAMPLED_FRONT 32
#define LH_FRONT_ASKED_SHARE 0.95
#define LH_FRONT_FLOOR_SHARE 0.8
#define LH_FRONT_FLOOR_SDS 2.0
/* That floor for expected improvement, in sd. */
#define LH_EXPECTED_FLOOR_SDS 0.7
/* The most points of a front, by its goals: near-repeats in a long campaign against the number of boxes. */
#define LH_FRONT_OF_TWO 384
#define LH_FRONT_OF_THREE 128
#define LH_FRONT_OF_FOUR 48
/* Local candidates for each global one, and the boundary penalty: a front is long, and often lies on a face.
 */
#define LH_FRONT_LOCAL_PER_GLOBAL 0.7
#define LH_FRONT_BOUNDARY_WEIGHT 1.3
/* For each predicted trade-off: the evaluations of its search, and the share of a span that rounding may
 * cost. */
#define LH_FRONT_EVALUATIONS 25
#define LH_FRONT_ROUNDING_LOSS 0.002
/* The points of a front whose hypervolume is reported, and the square of its size past which some steps of
 * its progress are left out: exactness against time. */
#define LH_HYPERVOLUME_POINTS 400
#define LH_HYPERVOLUME_WORK 20000

/* ---- Descriptors, tasks and fidelity ---- */

/* The sd past which a descriptor grows as its logarithm: real differences kept against one odd label hiding
 * the rest. */
#define LH_DESCRIPTOR_REIN 1.5
/* The odds of descriptors against labels that simply differ, and the rate of that prior: quick use against a
 * wrong table. */
#define LH_BLEND_ODDS 2.0
#define LH_BLEND_RATE 1.0
/* The length scale between such labels: learning from alike ones against trying each. */
#define LH_DESCRIBED_LENGTH 2.2
/* Their share in the distance by which a design is spread, and that design's size. */
#define LH_DESCRIPTOR_SPREAD 0.5
#define LH_DESCRIBED_INITIAL_LEAST 4
#define LH_DESCRIBED_INITIAL_PER_DIM 0.7
/* In this group each number trades trust in other tasks against the cost of one that misleads. The length
 * scale between tasks, and between fidelities, and the prior's rate below it. */
#define LH_TASK_LENGTH 1.8
#define LH_FIDELITY_LENGTH 8.0
#define LH_TASK_LENGTH_BELOW 2.0
/* The variance of a task's offset, and the rates for its own distance, its gain and its scatter. */
#define LH_OFFSET_CENTRE 0.2
#define LH_OFFSET_RATE 1.0
#define LH_TASK_DISTANCE_RATE 1.5
#define LH_TASK_GAIN_RATE 4.0
#define LH_SCATTER_CENTRE 0.015
#define LH_SCATTER_RATE 0.4
/* Settings nearer than this count as one, as evidence of what the campaign's own task is like. */
#define LH_DISTINCT_RADIUS 0.05
/* The own settings before its scale, its likeness to other tasks and its headroom are judged. */
#define LH_TASK_TESTED_FROM 3
/* The own settings, in default first designs, before another task may be taken for the very same. */
#define LH_TASK_TRUSTED_DESIGNS 3
/* Before any, the most that the length scale between tasks is above its centre, and the least variance of the
 * part of the kernel that has that length scale. */
#define LH_UNTRUSTED_LENGTH_FACTOR 2.0
#define LH_UNTRUSTED_SIGNAL 0.5
/* How many times wider, narrower or farther off a task's readings must be to count as on another scale. */
#define LH_OTHER_SCALE 4.0
/* From so many own settings, other tasks are left out if the log odds for a GP for each side, against one for
 * all, are over these. The test takes at most so many readings of each side: its power against time. */
#define LH_VETTED_FROM 5
#define LH_VETTED_LOG_ODDS 0.5
#define LH_VETTED_READINGS 40
/* The least noise variance of another task's rows, where the campaign's own are noisy. */
#define LH_FOREIGN_NOISE_LEAST 3e-3
/* The chance that other tasks say nothing of a limit that the campaign's own has yet to measure. */
#define LH_BORROWED_DOUBT 0.2
/* Rows over which the likeness of tasks is measured: resolution against time. */
#define LH_LIKENESS_ROWS 16
/* The power of a cheap reading's relevance, and what it loses, in logarithms, for each full run's cost that
 * has gone on cheap ones since the last: cost saved against cost wasted on a simulator that is wrong. */
#define LH_RELEVANCE_POWER 1.8
#define LH_FIDELITY_IMPATIENCE 2.0
/* The power of what it saves, since acquisitions differ by far more than the information does: the same
 * trade. */
#define LH_SAVING_POWER 1.3
/* The least that one is taken to cost, as a share of a full run, and the fidelities tried in a range. */
#define LH_LEAST_FIDELITY_COST 0.01
#define LH_RANGE_FIDELITIES 5

/* ---- Cost and drift ---- */

/* The power of the factor by which moving the rig raises a run's cost: travel saved against runs spent. */
#define LH_TRAVEL_POWER 4.5
/* The least that a run is taken to cost, as a share of the mean: free runs used against never leaving them.
 */
#define LH_LEAST_COST_SHARE 0.05
/* Sweeps that untangle the order of a batch: its cost against time. */
#define LH_ROUTE_SWEEPS 4
/* How much of the time axis the runs so far take up, once there are so many: fast drift followed against a
 * steady rig's old results forgotten. */
#define LH_DRIFT_SPAN 0.3
#define LH_DRIFT_RUNS 30
/* A trend with time is reported from so many readings, standard errors, and this share of their range: a
 * drift missed against a false alarm. */
#define LH_TREND_FROM 12
#define LH_TREND_SDS 3.0
#define LH_TREND_RANGE_SHARE 0.05
/* A parameter counts as shared if it stays the same for so many runs on average: the same trade. */
#define LH_HELD_STRETCH 6

/* ---- Scouting ---- */

/* When the samples expect to gain less than this share of the readings' range, so many of the runs scout: a
 * second peak found against the first one known less well. */
#define LH_SCOUT_BELOW_GAIN 0.015
#define LH_SCOUT_SHARE 0.3
/* Beside the log of the squared distance to the nearest run, the weights of the predicted goal, of the log
 * chance of feasibility, and of the faces: trust in the model against what it cannot foresee. */
#define LH_SCOUT_MEAN_WEIGHT 1.0
#define LH_SCOUT_FEASIBLE_WEIGHT 1.0
#define LH_SCOUT_BOUNDARY_WEIGHT 1.0

/* ---- Local search ---- */

/* The least squared distance between starts: other basins against the best candidates. */
#define LH_START_SEPARATION 0.01
/* Sweeps over the discrete axes, and labels tried on one: a better point against time. */
#define LH_DISCRETE_SWEEPS 3
#define LH_LABEL_TRIALS 24
/* The first step and the tolerance on a confidence bound: speed against precision. */
#define LH_BOUND_STEP 0.1
#define LH_BOUND_TOLERANCE 1e-7
/* Gradients that L-BFGS remembers: better steps against their cost. */
#define LH_LBFGS_MEMORY 16

/* ---- Points within the rules ---- */

/* How near a pick may come to an open experiment: a wasted twin against a fine step. */
#define LH_NEAR_POINT 1e-3
/* The same where a model chooses, with noise and without: a batch that is one experiment against fine steps
 * along a limit. */
#define LH_NOISY_SPACING 0.02
#define LH_EXACT_SPACING 0.006
/* A space of up to so many points is listed, and scored point by point: exactness against time. */
#define LH_LISTED_POINTS 2048
/* Trial levels for snapping a point, for checking a new space, and before a region counts as used up: a
 * missed point against time. A projection of the continuous axes counts as PROJECTION_COST of them. */
#define LH_SNAP_BUDGET 400
#define LH_FEASIBILITY_BUDGET 200000
#define LH_EXHAUSTION_BUDGET 2000000
#define LH_PROJECTION_COST 16
/* Random draws before hit-and-run, and before the long walk: an even spread against time. */
#define LH_REJECTION_ATTEMPTS 4
#define LH_FIND_ATTEMPTS 16
/* Sweeps of projections on single rules, then evaluations of the solver: a missed point against time. */
#define LH_PROJECTION_SWEEPS 30
#define LH_PROJECTION_EVALUATIONS 12
/* The centre is the mean of BASE + PER_DIM * dims projected points, and the space counts as empty after
 * EMPTY_ATTEMPTS failures: sureness against time. */
#define LH_CENTRE_POINTS_BASE 16
#define LH_CENTRE_POINTS_PER_DIM 2
#define LH_EMPTY_ATTEMPTS 4
/* Hit-and-run takes dims and so many more steps, and if stuck moves this share of the way to a projected
 * point: mixing against time, and against a bias to the faces. */
#define LH_HIT_AND_RUN_EXTRA_STEPS 4
#define LH_HIT_AND_RUN_ESCAPE 0.8
/* Sweeps in which each rule narrows the box: values pinned through a chain of rules against time. */
#define LH_NARROWING_SWEEPS 3
/* Steps of branch and bound for snapping a point and for a proof, and of the simplex method: an answer
 * against time. An axis with more levels or values than these is relaxed: exactness against the solver's. */
#define LH_SNAP_EFFORT 400
#define LH_PROOF_EFFORT 20000
#define LH_SIMPLEX_ITERATIONS 20000
#define LH_INTEGER_LEVELS 1000000
#define LH_INTEGER_VALUES 256
/* Boxes that interval bounds may try, their depth and their least width: a proof against time. */
#define LH_PROOF_BOXES 20000
#define LH_PROOF_DEPTH 256
#define LH_PROOF_RESOLUTION 1e-9

/* ---- Tests, conditions and branches ---- */

/* The relative gap within which computed sides are equal, and the gap in the unit cube within which settings
 * are: 3 * 0.1 taken for 0.3 against a real difference missed. */
#define LH_TEST_ROUNDING 1e-12
#define LH_SAME_SETTING 1e-9
/* How far a row may lie from a fixed value, in the unit cube: a typed value against another experiment. */
#define LH_FIXED_ROUNDING 1e-4
/* How far outside the unit cube a default lies at most: "off" told from "little" against a wild trend. */
#define LH_DEFAULT_REACH 0.5
/* Nested forms that are read twice, as `if` is: branches that are known against memory. */
#define LH_CLAUSE_DOUBLINGS 4
/* Random draws before a branch is entered, branches tried for one point, tests that take a random branch
 * together, and draws before a region seems barren: an even spread against time. */
#define LH_TEST_REJECTIONS 48
#define LH_SNAP_BRANCHES 3
#define LH_RANDOM_BRANCHES 3
#define LH_BARREN_DRAWS 32
/* A comparison that holds at under this share of so many random points makes a branch that must be sought:
 * a branch missed against time. */
#define LH_RARE_SHARE 0.25
#define LH_RARITY_POINTS 256
/* Newton steps into a branch, grid points tried in each, draws where there is no slope, and shortenings of a
 * move: a missed point against time. */
#define LH_NEWTON_STEPS 24
#define LH_BRANCH_VISITS 16
#define LH_REDRAWS 24
#define LH_SHRINK_STEPS 12
/* How far inside Newton's method aims, as a share of the gap, and of the box for a curved and for a strict
 * comparison; and the share that it keeps from the box's corner: arriving against the nearest point. */
#define LH_NEWTON_OVERSHOOT 0.02
#define LH_CURVED_INSET 1e-9
#define LH_STRICT_INSET 1e-4
#define LH_TANGENT_SHORTFALL 0.25
/* Allowed points that a space keeps, and attempts to find them, at first and before it is refused: a small
 * region found against the time to build. */
#define LH_LANDMARKS 8
#define LH_QUICK_ATTEMPTS 48
#define LH_LONG_ATTEMPTS 3000
/* Random points, and allowed ones, that measure the share that the rules leave: precision against time. */
#define LH_SHARE_POINTS 200000
#define LH_SHARE_HITS 4000
/* Under a ramp limit, the squared distance that any gap counts as away: crossing the space against filling
 * in what is near. */
#define LH_RAMP_NEARNESS 0.05
/* Exchanges of two settings, and random branches, that a local search tries: a better branch against time. */
#define LH_SWAP_TRIALS 12
#define LH_BRANCH_TRIALS 3

/* ---- Importance and reasons ---- */

/* Posterior samples, whose extremes are a 95% interval if they are 39; the points at which each is evaluated;
 * and the least pairs, however many parameters there are: accuracy against time. */
#define LH_IMPORTANCE_PATHS 39
#define LH_IMPORTANCE_POINTS 5120
#define LH_IMPORTANCE_LEAST_PAIRS 192
/* A pick is said to test a limit that it is less sure than this to meet, and to promise a gain if it is
 * within so many sd of beating the runs so far. Only the wording depends on them. */
#define LH_LIMIT_IN_DOUBT 0.7
#define LH_PROMISING_SDS 0.25

/* ---- The assessment ---- */

/* How far past its range a setting that was reached may lie, and how far a row may miss an equality, as
 * shares of their spans, and still be the best: honest rounding against a run that could not be repeated
 * today. */
#define LH_OVERSHOOT 0.05
#define LH_EQUALITY_ROUNDING 0.005
/* Posterior samples that estimate p_any_feasible: resolution against time. */
#define LH_ASSESS_SAMPLES 40
/* The p_any_feasible below which limits are called impossible: an early warning against a false one. */
#define LH_BLOCKED_BELOW 0.05
/* Local searches for the recommendation, and the evaluations of each: its quality against time. */
#define LH_RECOMMEND_STARTS 3
#define LH_RECOMMEND_EVALUATIONS 80
/* The sd that it keeps from where runs fail: safety against an optimum at that edge. */
#define LH_RECOMMEND_SUCCESS_SDS 1.645
/* What it keeps from the edge of a test that must pass, in sd of that edge's blur: the same trade. */
#define LH_RECOMMEND_PASS_SDS 0.5
/* With noise, the sd taken off its goal: ground that is known against a lucky extrapolation. */
#define LH_RECOMMEND_OBJECTIVE_SDS 0.5
/* The sd of the goal that rounding may cost, and the settings it may round the other way: short numbers
 * against the goal, and against time. */
#define LH_ROUNDING_LOSS_SDS 0.1
#define LH_ROUNDING_MOVES 8
/* Samples in a round of headrooms, the rounds always drawn, and those needed to stop: resolution against
 * time. */
#define LH_HEADROOM_SAMPLES 24
#define LH_HEADROOM_ROUNDS 2
#define LH_STOP_ROUNDS 8
/* The most of a stopping rule's doubt that goes to the limits: a cautious recommendation against never
 * stopping. */
#define LH_STOP_LIMITS_SHARE 0.5
/* Results before a campaign may stop, in default first designs: runs saved against stops that are wrong. */
#define LH_STOP_LEAST_DESIGNS 2.5

#endif
