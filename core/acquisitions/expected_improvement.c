/* The expected gain of the goal, or with several goals of hypervolume, times the chance of meeting the
 * limits. */
#include "core/search/batch.h"

static lh_term product(double log_z, double extra) {
    (void)extra;
    return (lh_term){log_z, 1, 0};
}

const lh_acquisition_kind lh_expected_improvement = {
    .pick = lh_batch_maximise, .term = product, .beats_runs = true, .expects_gain = true};
