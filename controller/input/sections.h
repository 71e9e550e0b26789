/* What the readers of a campaign file's sections share. */
#ifndef LH_SECTIONS_H
#define LH_SECTIONS_H

#include "controller/input/config.h"

/* The names of the acquisitions, in the order of lh_acquisition, then NULL. */
extern const char *const lh_acquisition_names[];

/* Zeroed memory that is freed with the config. */
void *lh_config_take(lh_config *config, size_t count, size_t size);

const char *lh_config_keep(lh_config *config, const char *text);

/* Logs what in a valid file is unlikely to be meant. */
void lh_config_warn(const lh_config *config);

/* Reads parameters, outputs, rules and candidates, and makes the problem. */
bool lh_config_read_problem(lh_config *config, lh_fault *fault);

bool lh_config_read_keys(lh_config *config, lh_fault *fault);

/* From the file that `node` names. */
bool lh_config_read_public_key(const lh_config *config, const lh_yaml *node, lh_key *key, lh_fault *fault);

/* Reads a pool of candidates, row after row, and gives each parameter written as {} its kind. The caller
 * frees spec->candidates, even on failure. */
bool lh_config_read_candidates(lh_config *config, const char *path, const char *worksheet,
                               lh_parameter *parameters, lh_problem_spec *spec, lh_fault *fault);

/* Reads a linear formula in the parameters of `spec`, as a coefficient for each and a constant. With
 * `relation` it reads a rule, and the result is the left side less the right. */
bool lh_config_read_linear(const lh_config *config, const lh_problem_spec *spec, const char *text,
                           double *coefficients, double *constant, lh_relation *relation, lh_fault *fault);

#endif
