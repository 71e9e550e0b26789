/* Between a surrogate's latent and its output's own units. */
#include "core/model/surrogate.h"

#include "core/data/tasks.h"
#include "core/numeric/normal.h"

#include <math.h>

double lh_surrogate_value(const lh_surrogate *surrogate, double latent) {
    if (surrogate->binary)
        return lh_normal_cdf(latent / sqrt(surrogate->noise));
    return lh_clamp(lh_warp_invert(&surrogate->warp, latent), surrogate->least, surrogate->most);
}

double lh_surrogate_value_slope(const lh_surrogate *surrogate, double latent, double value) {
    if (surrogate->binary)
        return exp(lh_normal_log_pdf(latent / sqrt(surrogate->noise))) / sqrt(surrogate->noise);
    return value > surrogate->least && value < surrogate->most ? 1 / lh_warp_slope(&surrogate->warp, value)
                                                               : 0;
}

bool lh_surrogate_unseen(const lh_surrogate *surrogate, double value, double *from, double *to) {
    bool below = value < surrogate->unseen_below;
    *from = below ? surrogate->least : surrogate->unseen_above;
    *to = below ? surrogate->unseen_below : surrogate->most;
    return (below || value > surrogate->unseen_above) && isfinite(*to - *from);
}

void lh_surrogate_possible_latents(const lh_surrogate *surrogate, double *low, double *high) {
    bool bounded_below = !surrogate->binary && isfinite(surrogate->least) && !surrogate->reaches_least;
    bool bounded_above = !surrogate->binary && isfinite(surrogate->most) && !surrogate->reaches_most;
    *low = bounded_below ? lh_warp_apply(&surrogate->warp, surrogate->least) : -INFINITY;
    *high = bounded_above ? lh_warp_apply(&surrogate->warp, surrogate->most) : INFINITY;
}

lh_surrogate lh_surrogate_in_task(const lh_surrogate *surrogate, const lh_data *data, const double *unit) {
    lh_surrogate copy = *surrogate;
    lh_rescaling rescaling = lh_tasks_rescaling(data, surrogate->output, unit);
    if (surrogate->binary || (rescaling.shift == 0 && rescaling.factor == 1))
        return copy;
    copy.warp.low = lh_rescaling_undo(rescaling, surrogate->warp.low);
    copy.warp.range /= rescaling.factor;
    if (isfinite(copy.low))
        copy.low = lh_warp_apply(&copy.warp, lh_warp_invert(&surrogate->warp, surrogate->low));
    if (isfinite(copy.high))
        copy.high = lh_warp_apply(&copy.warp, lh_warp_invert(&surrogate->warp, surrogate->high));
    /* What is possible is stated for the campaign's own scale. */
    copy.least = -INFINITY;
    copy.most = INFINITY;
    return copy;
}
