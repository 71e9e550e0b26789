/* What the readers of a campaign file's sections share. */
#ifndef LH_SECTIONS_H
#define LH_SECTIONS_H

#include "controller/input/config.h"

/* The names of the acquisitions, in the order of lh_acquisition, then NULL. */
extern const char *const lh_acquisition_names[];

/* Zeroed memory that is freed with the config. */
void *lh_config_alloc(lh_config *config, size_t count, size_t size);

const char *lh_config_strdup(lh_config *config, const char *text);

/* Logs what in a valid file is unlikely to be meant. */
void lh_config_warn(const lh_config *config);

/* Reads parameters, outputs, rules and candidates, and makes the problem. */
bool lh_config_read_problem(lh_config *config, lh_fault *fault);

/* Reads FILE, or {file, sheet}. What is not given is left alone. */
bool lh_config_read_table_name(const lh_yaml *node, const char **file, const char **worksheet,
                               lh_fault *fault);

bool lh_config_read_keys(lh_config *config, lh_fault *fault);

/* Reads the key file that `node` names. */
bool lh_config_read_public_key(const lh_config *config, const lh_yaml *node, lh_key *key, lh_fault *fault);

/* Reads the config's pool, lends it to `spec`, and gives each parameter written as {} its kind. */
bool lh_config_read_candidates(lh_config *config, const char *path, const char *worksheet,
                               lh_parameter *parameters, lh_problem_spec *spec, lh_fault *fault);

/* Lends `spec` the pool that came with a stored definition. */
bool lh_config_use_stored_pool(lh_config *config, lh_problem_spec *spec, lh_fault *fault);

/* parameters.c. A parameter is read in two steps, since the pool may give it its labels in between. */
bool lh_config_read_parameter(lh_config *config, size_t j, lh_parameter *p, lh_fault *fault);
bool lh_config_read_role(lh_config *config, size_t j, const lh_parameter *p, lh_fault *fault);

/* Appends the parameter's retired labels to those that it offers. */
bool lh_config_retire(lh_config *config, size_t j, lh_parameter *p, lh_fault *fault);

void lh_config_add_parameters(const lh_config *config, const lh_problem_spec *spec, lh_builder *builder);

/* descriptors.c. Reads those of each parameter that has none yet. One without labels gets its table's. */
bool lh_config_read_descriptors(lh_config *config, lh_parameter *parameters, lh_fault *fault);

/* A new reference to the parameter's `descriptors` in a definition, or NULL. */
json_t *lh_config_named_descriptors(const lh_config *config, size_t j);

/* expressions.c. `spec` needs only its parameters. */
typedef enum { LH_IN_RULE, LH_IN_WHEN, LH_IN_COST, LH_IN_FORMULA } lh_expression_use;

/* Its names are config->names. NULL with a fault that has no line. */
lh_expr *lh_config_expression(const lh_config *config, const lh_problem_spec *spec, const char *text,
                              lh_expression_use use, lh_fault *fault);

/* False if YAML has cut an expression in this list or map at a comma. */
bool lh_config_check_commas(const lh_yaml *node, lh_fault *fault);

/* Checks an output's formula. If the library would misread the text of a linear one, its coefficients are
 * written to `coefficients` and lent to `output`. `measured` is set if the formula needs readings. */
bool lh_config_read_formula(const lh_config *config, const lh_problem_spec *spec, const char *text,
                            lh_output *output, double *coefficients, bool *measured, lh_fault *fault);
bool lh_config_check_when(const lh_config *config, const lh_problem_spec *spec, size_t j, lh_fault *fault);
bool lh_config_read_rules(lh_config *config, const lh_problem_spec *spec, lh_builder *builder,
                          lh_fault *fault);
bool lh_config_read_cost(lh_config *config, const lh_problem_spec *spec, lh_builder *builder,
                         lh_fault *fault);

/* config.c. Reads a stored definition. */
lh_config *lh_config_parse_stored(const lh_text *text, json_t *descriptors, const lh_pool *pool, bool lax,
                                  lh_fault *fault);

#endif
