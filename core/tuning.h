/* The statistical choices: numbers that were set by experiment or judgement, and that change what is believed
 * or preferred. A limit on time or memory stands beside the code that it bounds.
 *
 * tests/bench/tune.py rewrites a copy of this file, so each is a plain `#define LH_NAME number`, with a
 * decimal point or an exponent unless it is a count. Lengths are in the unit cube, and values in sd of the
 * readings. */
#ifndef LH_TUNING_H
#define LH_TUNING_H

/* ---- The first design. A larger one gives a surer first model, but its runs are chosen blind. ---- */

#define LH_INITIAL_LEAST 5               /* the design's fewest runs */
#define LH_INITIAL_PER_DIM 2             /* the design's runs for each parameter */
#define LH_INITIAL_EXTRA 10              /* the most by which the design's runs outnumber the parameters */
#define LH_DESCRIBED_INITIAL_LEAST 4     /* the design's fewest runs where labels have descriptors */
#define LH_DESCRIBED_INITIAL_PER_DIM 0.7 /* a design's runs for each parameter, with descriptors */
#define LH_DESIGN_COST_SHARE 0.4         /* the share of a cost budget at which the design ends early */
#define LH_MODEL_LEAST_RESULTS 2         /* results before a model may take over from the design */
#define LH_DESCRIPTOR_SPREAD 0.5 /* the share of descriptors in the distance by which a design is spread */
#define LH_RAMP_NEARNESS 0.05    /* under a ramp rule, added to each gap's squared distance from the rig */

/* ---- Priors of the hyperparameters ----
 * A prior has a centre, and a rate at which its log density falls on each side. A higher rate steadies a fit
 * to few readings, and takes more readings to overrule. */

#define LH_PRIOR_TAIL 0.5        /* how heavy the priors' tails are; more allows an unusual function */
#define LH_NOISE_PRIOR_TAIL 0.01 /* how heavy the tails of the noise's prior are */

#define LH_SIGNAL_BELOW 1.0   /* the rate for a kernel variance under 1 */
#define LH_SIGNAL_ABOVE 0.6   /* the rate for a kernel variance over 1; less extrapolates farther */
#define LH_SIGNAL_MOST 1e4    /* the largest kernel variance */
#define LH_BIAS_VARIANCE 0.25 /* the variance of the constant term; less keeps to the prior mean */

#define LH_LINEAR_CENTRE 0.03 /* the linear trend's variance; more finds a slope sooner, even a false one */
#define LH_LINEAR_BELOW 0.25  /* the rate for a smaller linear trend */
#define LH_LINEAR_ABOVE 0.3   /* the rate for a larger linear trend */
#define LH_QUADRATIC_CENTRE 0.003 /* the quadratic trend's variance; more finds a bowl sooner */
#define LH_QUADRATIC_BELOW 0.12   /* the rate for a smaller quadratic trend */
#define LH_QUADRATIC_ABOVE 3.0    /* the rate for a larger quadratic trend */
#define LH_TREND_MOST 1e2         /* the largest variance of a linear or quadratic trend */

#define LH_NOISE_CENTRE 1e-2     /* the learned noise variance; more takes fine structure for noise */
#define LH_NOISE_BELOW 0.6       /* the rate for less noise */
#define LH_NOISE_ABOVE 0.5       /* the rate for more noise */
#define LH_NOISE_MOST 2.0        /* the largest noise variance */
#define LH_EXACT_NOISE_ABOVE 1.0 /* the rate for any noise in an output declared exact */
#define LH_EXACT_NOISE_MOST 0.1  /* the largest noise variance of an output declared exact */
#define LH_EXACT_BELOW 1e-6      /* a learned noise variance under this counts as none */

#define LH_BEND_RATE 3.4            /* the rate for warping an output; less fits a skew sooner */
#define LH_BEND_FLATTENING_RATE 1.6 /* the rate for a warp that flattens the good end of a goal */
#define LH_BEND_MOST 8.0            /* the strongest warp */

#define LH_LENGTH_PER_DIM 0.113       /* the length scale for each parameter; more misses narrow peaks */
#define LH_NOISY_LENGTH_PER_DIM 0.085 /* the length scale for each parameter, with noisy readings */
#define LH_LENGTH_KNEE 10.0           /* past so many parameters, length scales grow only as their root */
#define LH_LABEL_LENGTH 3.4           /* the length scale between labels; more takes them to be alike */
#define LH_NOISY_LABEL_LENGTH 1.8     /* the length scale between labels, with noisy readings */
#define LH_LENGTH_BELOW 4.0           /* the rate for a shorter length scale */
#define LH_LENGTH_ABOVE 1.6           /* the rate for a longer length scale */
#define LH_LENGTH_LEAST 0.01          /* the shortest length scale */
#define LH_LENGTH_MOST 1e3            /* the longest length scale */
#define LH_ACTIVE_PARAMETERS 4.0      /* with noise, about so many parameters are expected to matter */
#define LH_SHARED_TRUSTED_VALUES 5    /* values of a shared parameter to run before it may count as smooth */
#define LH_SHARED_LENGTH_FACTOR 2.0   /* the cap on a barely tried shared length scale, over its prior's */

#define LH_PRIOR_PESSIMISM 0.85 /* how much worse than its mean a goal is expected to be; less explores */
#define LH_NOISY_PRIOR_PESSIMISM 0.4 /* how much worse than its mean a noisy goal is expected to be */
#define LH_RBF_LOG_ODDS 1.5 /* for RBF over Matern without noise: fast on smooth functions, but sure */
#define LH_NOISY_MATERN_LOG_ODDS 4.0 /* for Matern over RBF with noise, where RBF is overconfident */
#define LH_COUPLING_SHRINKAGE 4.0    /* the precision that holds the correlations between outputs to 0 */
#define LH_COUPLING_MOST 5.0         /* the largest element of the root of the outputs' coupling */

/* ---- What a model may claim ---- */

#define LH_FIT_LEAST_READINGS 3 /* readings before hyperparameters are fitted; fewer fit chance */
#define LH_USUAL_SPREAD_FROM 3  /* runs with replicates before their spread is assumed of other runs */
#define LH_COMPOSITE_REACH 10.0 /* a formula of outputs is clamped so many times its span or size away */
#define LH_UNSEEN_ONE_IN 4      /* one draw in so many beyond a detection limit is spread evenly there */
/* Answers are widened: no kernel is right, and the best setting is where the model errs in its favour. */
#define LH_ANSWER_WIDENING 1.15    /* multiplies the sd of an output that is no goal */
#define LH_GOAL_WIDENING 1.25      /* multiplies the sd of a noisy goal */
#define LH_EXACT_GOAL_WIDENING 1.6 /* multiplies the sd of a goal that has no noise */

/* ---- Outliers. A stricter test believes more faults, and a looser one sets real surprises aside. ---- */

#define LH_OUTLIERS_FROM 8          /* readings before any is judged */
#define LH_OUTLIERS_ONE_IN 7        /* at most one reading, plus one in so many, is set aside */
#define LH_OUTLIER_CHANCE 1e-3      /* the prior chance that a reading is a fault */
#define LH_SLIPPED_POINT_SHARE 0.25 /* the share of faults that are ten times too large, or too small */
#define LH_SUSPECT_SDS 4.0          /* the leave-one-out error that makes a reading suspect before a refit */
#define LH_SUSPECT_REFITTED_SDS 3.0 /* the leave-one-out error that makes a reading suspect after a refit */
#define LH_SUSPECT_SMOOTH_SDS 2.5   /* the leave-one-out error that is suspect under a stiff model */
#define LH_SMOOTH_LENGTH_FACTOR 3.0 /* a stiff model's length scales, over the usual ones */
#define LH_OUTLIER_SDS 4.0          /* an outlier is at least this far from what the others predict */
#define LH_OUTLIER_RANGE_SHARE 0.16 /* an outlier's least miss, as a share of the other readings' range */
#define LH_OUTLIER_RELEASE_SDS 3.0  /* an outlier is taken back once the model comes this near to it */
#define LH_BULK_TRIM_ONE_IN 5       /* the bulk of the readings leaves out one in so many at each end */
#define LH_EXTREME_FENCE 1.7        /* an extreme reading lies so many widths beyond the bulk */
#define LH_MAX_EXTREMES 4           /* more extreme readings than this are a skewed output, not faults */
#define LH_WILD_RANGES 15.0         /* a reading so many ranges from the others is suspect wherever it lies */
#define LH_LONG_TAIL_MEDIAN 0.1     /* readings have a long tail if their median is this near to one end */
#define LH_BELIEVED_REACH 1.5       /* believed bad news counts as at most so many spans beyond the rest */
#define LH_ODD_REPLICATE_SPREADS 5.0  /* a run is suspect if its replicates spread so many times the usual */
#define LH_GROSS_REPLICATE_RANGES 3.0 /* a replicate so many ranges from its run's others is set aside */
#define LH_SIBLING_NEARNESS 0.5  /* an odd replicate is a fault if the others miss by this share or less */
#define LH_REPLICATE_RADIUS 0.02 /* runs this near check each other; farther ones say less */
#define LH_RERUN_STEP 0.25       /* how far the rerun of an exact reading moves, in replicate radii */

/* ---- Failures, and outputs that pass or fail ---- */

#define LH_BINARY_FROM 4      /* readings of only 0 and 1 before an output counts as binary */
#define LH_SUCCESS_NOISE 0.03 /* the variance that blurs a pass-fail edge; less is sharp but unstable */
#define LH_CHANCE_NOISE 0.5   /* the variance that blurs the latent of a goal that is a chance */
/* A classifier's length scales over a regression's; more misses islands. */
#define LH_LATENT_LENGTH_FACTOR 2.5
#define LH_SCALE_DOUBT_MOST 0.3      /* the largest relative variance of a classifier's scale */
#define LH_SCALE_DOUBT_LEAVES 0.25   /* the least share of a classifier's variance that a forecast keeps */
#define LH_FAILURE_RATE_START 0.05   /* the first guess at the chance that a run fails at a good setting */
#define LH_FAILURE_PRIOR_COUNT 0.1   /* chance failures that the prior has seen; more forgives failures */
#define LH_FAILURE_PRIOR_RUNS 10.0   /* runs that the prior of chance failures has seen */
#define LH_UNKNOWN_FAILURE_RATE 0.25 /* the least chance that a failure of unknown cause was bad luck */
#define LH_SUCCESS_POWER 0.4       /* the power of the chance of success in the acquisition; more is timid */
#define LH_NOISY_SUCCESS_POWER 3.5 /* the power of the chance of success where readings are noisy */

/* ---- Max-values. A higher floor under f* explores, and a lower one polishes. ---- */

#define LH_EXACT_FLOOR_SDS 11.0   /* the floor above the best exact run, in its posterior sd */
#define LH_NOISY_FLOOR_SDS 2.0    /* the floor above the best noisy run, in its posterior sd */
#define LH_FLOOR_GAIN 5e-4        /* the lowest floor above the best run */
#define LH_FLOOR_GAIN_SHARE 0.17  /* the floor above the best run, as a share of the samples' mean gain */
#define LH_ASKED_GAIN_SHARE 0.95  /* the share of a sample's gain to ask for; all of it lies on a limit */
#define LH_CEILING_SHARE 0.25     /* f* stays under a goal's ceiling by this share of the way there */
#define LH_CEILING_LEAST_GAP 1e-5 /* the least that f* stays under a ceiling */
#define LH_CEILING_MOST_GAP 0.25  /* the most that f* stays under a ceiling */

/* ---- Where runs go ---- */

#define LH_BOUNDARY_WEIGHT 2.5     /* the penalty on a face; it saves runs unless the optimum is on one */
#define LH_BOUNDARY_DIMS_POWER 0.4 /* the penalty on a face falls with this power of the dimension */
#define LH_BOUNDARY_FADE_ROWS 16.0 /* rows for each parameter at which the penalty on a face is halved */
#define LH_BOUNDARY_OPENING 12     /* from so many picks after the design, every other ignores the faces */
#define LH_NOISY_SPACING 0.02      /* the least distance between open runs, with noise */
#define LH_EXACT_SPACING 0.006     /* the least distance between open runs, without noise */
#define LH_TRAVEL_POWER 4.5        /* the power of what moving the rig adds to a run's cost; more stays put */
#define LH_LEAST_COST_SHARE 0.05   /* a free run is taken to cost this share of the mean */
#define LH_SCOUT_BELOW_GAIN 0.015  /* runs scout once the expected gain is under this share of the range */
#define LH_SCOUT_SHARE 0.3         /* the share of the runs that may scout */
#define LH_SCOUT_MEAN_WEIGHT 1.0   /* a scout's regard for the predicted goal, beside the log of its gap */
#define LH_SCOUT_FEASIBLE_WEIGHT 1.0 /* a scout's regard for the log chance of meeting the limits */
#define LH_SCOUT_BOUNDARY_WEIGHT 1.0 /* a scout's penalty on a face */

/* ---- Several goals ---- */

#define LH_SCALARISER_SOFTNESS 0.01 /* the share of a span over which the worst distance is smoothed */
/* The mean distance's share in a compromise, so that no gain is unused. */
#define LH_SCALARISER_MEAN_SHARE 0.02
#define LH_LEAST_SPAN 0.1         /* a front's least span in a goal, so that goals which agree are let be */
#define LH_REFERENCE_MARGIN 0.12  /* the reference point lies this share of a span beyond the front */
#define LH_TRIED_NADIR_SHARE 0.1  /* how far a front's worst end is moved towards that of the tried runs */
#define LH_BLIND_REFERENCE 2.0    /* the most by which the reference point lies below a front, or below 0 */
#define LH_LIMIT_REFERENCE 0.1    /* how far the reference point may lie beyond a goal's own limit */
#define LH_FRONT_ASKED_SHARE 0.95 /* the share of a sampled front's widest gap that the bound asks for */
#define LH_FRONT_FLOOR_SHARE 0.8  /* the bound's floor above tried runs, as a share of the widest gap */
#define LH_FRONT_FLOOR_SDS 2.0    /* the bound's floor above tried runs, in their posterior sd */
#define LH_EXPECTED_FLOOR_SDS 0.7 /* expected improvement's floor above tried runs, in their posterior sd */
#define LH_FRONT_BOUNDARY_WEIGHT 1.3 /* the penalty on a face, where a front often lies */

/* ---- Descriptors ---- */

#define LH_DESCRIPTOR_KNEE 1.5  /* past so many sd a descriptor grows as its log, to tame one odd label */
#define LH_BLEND_ODDS 2.0       /* the prior odds that descriptors explain how labels differ */
#define LH_BLEND_RATE 1.0       /* the rate of the prior on how much descriptors explain */
#define LH_DESCRIBED_LENGTH 2.2 /* the length scale between labels that have descriptors */

/* ---- Tasks and fidelity. More trust in other tasks saves runs, unless one of them misleads. ---- */

#define LH_TASK_LENGTH 1.8        /* the length scale between tasks, and along any other fixed axis */
#define LH_FIDELITY_LENGTH 8.0    /* the length scale between fidelities */
#define LH_TASK_LENGTH_BELOW 2.0  /* the rate for a shorter length scale on a fixed axis or a fidelity */
#define LH_TASK_DISTANCE_RATE 1.5 /* the prior's rate for one task being nearer or farther than the rest */
#define LH_TASK_GAIN_RATE 4.0     /* the prior's rate for a task being on a larger or smaller scale */
#define LH_OFFSET_CENTRE 0.2      /* the variance of a task's offset */
#define LH_OFFSET_RATE 1.0        /* the prior's rate for a larger or smaller offset */
#define LH_SCATTER_CENTRE 0.015   /* the variance of what a task has that no smooth function explains */
#define LH_SCATTER_RATE 0.4       /* the prior's rate for more or less scatter */
/* Another task's least noise variance, if the campaign's own has noise. */
#define LH_FOREIGN_NOISE_LEAST 3e-3
#define LH_DISTINCT_RADIUS 0.05   /* settings nearer than this count as one, in earning trust */
#define LH_TASK_TESTED_FROM 3     /* own settings before scale, likeness and headroom are judged */
#define LH_TASK_TRUSTED_DESIGNS 3 /* first designs' worth of own settings before tasks are fully trusted */
#define LH_UNTRUSTED_LENGTH_FACTOR 2.0 /* the first cap on the task length scale, in prior centres */
#define LH_UNTRUSTED_SIGNAL 0.5        /* the first floor under the kernel variance, where there are tasks */
#define LH_OTHER_SCALE 4.0             /* a task so many times wider, narrower or farther off is rescaled */
#define LH_VETTED_FROM 5               /* own settings before other tasks may be left out */
#define LH_VETTED_LOG_ODDS 0.5         /* other tasks are left out at these log odds for two GPs over one */
#define LH_BORROWED_DOUBT 0.2  /* the chance that other tasks say nothing of a limit not yet measured */
#define LH_RELEVANCE_POWER 1.8 /* the power of a cheap reading's share of information, in its worth */
#define LH_SAVING_POWER 1.3    /* the power of full cost over a cheap reading's cost, in its worth */
/* Log worth that cheap runs lose for each full run's cost spent on them. */
#define LH_FIDELITY_DELAY_COST 2.0
#define LH_LEAST_FIDELITY_COST 0.01 /* a cheap run is taken to cost at least this share of a full one */

/* ---- Drift ---- */

#define LH_DRIFT_SPAN 0.3         /* the share of the time axis that the runs take up; more forgets sooner */
#define LH_DRIFT_RUNS 30          /* fewer runs than this take up less of the time axis, in proportion */
#define LH_TREND_FROM 12          /* readings before a trend with time is reported */
#define LH_TREND_SDS 3.0          /* the standard errors at which a trend is reported */
#define LH_TREND_RANGE_SHARE 0.05 /* the least trend that is reported, as a share of the readings' range */
#define LH_HELD_STRETCH 6         /* in the trend test, a value kept for so many runs counts as shared */

/* ---- Advice ---- */

#define LH_OVERSHOOT 0.05          /* the best run may have passed a bound by this share of the range */
#define LH_EQUALITY_ROUNDING 0.005 /* the best run may miss an equality by this share of its span */
#define LH_BLOCKED_BELOW 0.05      /* limits are called impossible under this chance of meeting them */
/* Sd taken off a noisy goal, so that known ground beats a lucky guess. */
#define LH_RECOMMEND_OBJECTIVE_SDS 0.5
#define LH_RECOMMEND_SUCCESS_SDS 1.645 /* the recommendation's margin from where runs fail */
/* The recommendation's margin from the edge of a test that must pass, in that edge's blur. */
#define LH_RECOMMEND_PASS_SDS 0.5
#define LH_ROUNDING_LOSS_SDS 0.1 /* what rounding the recommendation may cost, in sd of its goal */
/* What rounding a trade-off may cost, as a share of the front's span. */
#define LH_FRONT_ROUNDING_LOSS 0.002
#define LH_STOP_LIMITS_SHARE 0.5  /* the most of a stopping rule's doubt that goes to the limits */
#define LH_STOP_LEAST_DESIGNS 2.5 /* first designs' worth of results before a campaign may stop */
#define LH_LIMIT_IN_DOUBT 0.7     /* a run is said to test a limit that it meets with less chance than this */
#define LH_PROMISING_SDS 0.25     /* a run is called promising within so many sd of the best so far */

#endif
