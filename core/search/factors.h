/* The pieces of an acquisition, as functions of normal marginals. Pure, and in log space.
 *
 * Z is the chance that every output lies in its interval: the product of one factor for each output. A term
 * is what one posterior sample adds to the acquisition, as a function of log Z and of the factors' summed
 * `extra`. */
#ifndef LH_FACTORS_H
#define LH_FACTORS_H

#include <stdbool.h>

typedef struct {
    double value, by_mean, by_sd;
} lh_partials;

typedef struct {
    lh_partials log_p, extra;
} lh_factor;

/* An interval, in sd from the mean. With slopes, also the density at each end over its chance. */
typedef struct {
    double from, to, at_from, at_to;
} lh_interval;

enum { LH_NODES = 8 };

/* One output at one point. */
typedef struct lh_marginal {
    double sd;
    bool slopes; /* derivatives are wanted */
    lh_partials (*extra)(const struct lh_marginal *marginal, lh_interval interval,
                         lh_partials log_p); /* or NULL */
    /* For `extra`: a quadrature over the noise of a reading, which all intervals share. */
    double angle, angle_by_sd;
    double decay[LH_NODES], decay_by_angle[LH_NODES];
} lh_marginal;

lh_factor lh_factor_within(const lh_marginal *marginal, double mean, double low, double high);

/* Has the log of the expected excess of sign * output over `best` in place of log_p. */
lh_factor lh_factor_excess(double mean, double sd, double sign, double best);

typedef struct {
    double value; /* the log of the term, unless its acquisition is linear */
    double by_log_z, by_extra;
} lh_term;

/* Z, kept just below 1, since a certain success would be worth infinitely much. */
typedef struct {
    double log_z, log_rest, odds; /* log Z, log(1 - Z), and Z / (1 - Z) */
    double slope;                 /* of this log Z by the true one: 1, or 0 where it is capped */
} lh_odds;

lh_odds lh_odds_of(double log_z);

#endif
