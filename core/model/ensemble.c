/* A GP's operations over all members of its ensemble: the mixture is matched in mean and variance. Fantasies
 * share a variance, so the members' disagreement is averaged over them. A composite is handed on. */
#include "core/model/composite.h"

size_t lh_gp_members(const lh_gp *gp) {
    size_t count = 0;
    for (; gp; gp = gp->next)
        count++;
    return count;
}

void lh_gp_condition(lh_gp *gp, const double *unit, size_t task, double noise, const double *values) {
    for (; gp; gp = gp->next)
        lh_member_condition(gp, unit, task, noise, values);
}

/* Adds member number `seen`, counted from 0, to a mixture, by Welford's update. */
static void mix(double *mean, double *variance, size_t fantasies, size_t seen, const double *own_mean,
                double own_variance) {
    double weight = 1 / (double)(seen + 1), apart = 0;
    for (size_t b = 0; b < fantasies; b++) {
        double gap = seen ? own_mean[b] - mean[b] : 0;
        mean[b] = own_mean[b] - (1 - weight) * gap;
        apart += gap * gap / (double)fantasies;
    }
    *variance = weight * own_variance + (seen ? (1 - weight) * (*variance + weight * apart) : 0);
}

lh_predictor lh_predictor_new(lh_arena *arena, const lh_gp *gp) {
    if (gp->composite)
        return lh_composite_predictor_new(arena, gp);
    if (!gp->next)
        return lh_member_predictor_new(arena, gp);
    lh_predictor whole = {.gp = gp, .members = LH_TAKE(arena, lh_predictor, lh_gp_members(gp))};
    whole.mean = LH_TAKE(arena, double, 2 * gp->capacity.fantasies);
    whole.work = whole.mean + gp->capacity.fantasies;
    for (; gp; gp = gp->next)
        whole.members[whole.member_count++] = lh_member_predictor_new(arena, gp);
    return whole;
}

void lh_predictor_at(lh_predictor *predictor, const double *unit) {
    if (predictor->gp->composite) {
        lh_composite_predictor_at(predictor, unit);
        return;
    }
    if (!predictor->members)
        lh_member_predictor_at(predictor, unit);
    for (size_t m = 0; m < predictor->member_count; m++) {
        lh_predictor *own = &predictor->members[m];
        lh_member_predictor_at(own, unit);
        mix(predictor->mean, &predictor->variance, predictor->gp->fantasies, m, own->mean, own->variance);
    }
}

void lh_predictor_gradient(lh_predictor *predictor, const double *unit, const double *by_mean,
                           double by_variance, double *gradient) {
    if (predictor->gp->composite) {
        lh_composite_predictor_gradient(predictor, unit, by_mean, by_variance, gradient);
        return;
    }
    if (!predictor->members)
        lh_member_predictor_gradient(predictor, unit, by_mean, by_variance, gradient);
    size_t fantasies = predictor->gp->fantasies;
    for (size_t m = 0; m < predictor->member_count; m++) {
        lh_predictor *own = &predictor->members[m];
        double weight = 1 / (double)predictor->member_count;
        for (size_t b = 0; b < fantasies; b++)
            predictor->work[b] =
                weight *
                (by_mean[b] + 2 * by_variance * (own->mean[b] - predictor->mean[b]) / (double)fantasies);
        lh_member_predictor_gradient(own, unit, predictor->work, weight * by_variance, gradient);
    }
}

void lh_gp_predict(const lh_gp *gp, const double *units, size_t count, double *means, double *variances) {
    lh_member_predict(gp, units, count, means, variances);
    if (!gp->next)
        return;
    lh_scratch arena = {0};
    size_t width = gp->capacity.fantasies, seen = 1;
    double *own_means = LH_TAKE(&arena, double, width *count),
           *own_variances = LH_TAKE(&arena, double, count);
    for (const lh_gp *member = gp->next; member; member = member->next, seen++) {
        lh_member_predict(member, units, count, own_means, own_variances);
        for (size_t i = 0; i < count; i++)
            mix(means + i * width, variances + i, gp->fantasies, seen, own_means + i * width,
                own_variances[i]);
    }
}

void lh_gp_update_predictions(const lh_gp *gp, const double *units, size_t count, double *means,
                              double *variances) {
    if (gp->next) /* a mixture's moments do not give those of its members, so it starts again */
        lh_gp_predict(gp, units, count, means, variances);
    else
        lh_member_update_predictions(gp, units, count, means, variances);
}
