/* The pieces of each acquisition, as functions of normal marginals. Pure, and in log space.
 *
 * Z is the chance that every output lies in its interval: the product of one factor an output. A term is a
 * function of log Z and of the sum of the factors' `extra`. */
#ifndef LH_TERMS_H
#define LH_TERMS_H

#include <stdbool.h>

typedef enum {
    LH_TERM_BOUND, /* -log(1 - Z): CMES-IBO */
    LH_TERM_NOISY, /* log(1 + Var[Z after a noisy reading] / (1 - Z)^2): the same where readings are exact */
    LH_TERM_CMES,  /* Z R / (2 (1 - Z)) - log(1 - Z), which can be negative */
    LH_TERM_PLAIN, /* Z */
} lh_term_kind;

enum { LH_NODES = 8 };

/* The sd of an output's marginal at one point, with the quadrature that all its intervals share. */
typedef struct {
    lh_term_kind kind;
    bool slopes; /* derivatives are wanted */
    bool exact;
    double sd;
    double angle, angle_by_sd; /* asin(sd^2 / (sd^2 + noise)) */
    double decay[LH_NODES], decay_by_angle[LH_NODES];
} lh_marginal;

/* `noise` is the variance of a reading. */
void lh_marginal_set(lh_marginal *marginal, lh_term_kind kind, double sd, double noise, bool slopes);

typedef struct {
    double value, by_mean, by_sd;
} lh_partials;

typedef struct {
    lh_partials log_p, extra;
} lh_factor;

lh_factor lh_factor_within(const lh_marginal *marginal, double mean, double low, double high);

/* Has the log of the expected excess of sign * output over `best` in place of log_p. */
lh_factor lh_factor_excess(double mean, double sd, double sign, double best);

typedef struct {
    double value; /* the log of the term; for LH_TERM_CMES, the term */
    double by_log_z, by_extra;
} lh_term;

lh_term lh_term_of(lh_term_kind kind, double log_z, double extra);

#endif
