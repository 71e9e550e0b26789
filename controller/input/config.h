/* A checked campaign file. Read it from any thread; change it only before it is shared. */
#ifndef LH_CONFIG_H
#define LH_CONFIG_H

#include "common/wire/keys.h"
#include "common/wire/message.h"
#include "common/yaml/yaml.h"
#include "controller/input/pool.h"
#include "expr/expr.h"

#include <labhelm.h>

enum { LH_MAX_EXPERIMENTS = 20000, LH_MAX_NAME = 200 };

typedef struct {
    const char *unit;    /* or NULL */
    const char **labels; /* of a choice; the list ends with NULL */
    json_t *spellings;   /* {a pool's other spelling of a label: the label}, or NULL */
    size_t offered;      /* how many labels may be chosen; those after them are retired */
    bool whole;          /* every setting is an integer */
    const char *when;    /* or NULL */
    bool beside_pool;    /* the pool has no column for it */
    bool context, has_default, has_fixed, has_earlier, has_fidelity;
    double default_value, fixed;
    double fidelity;                       /* the value that goals, limits and the recommendation are about */
    double earlier;                        /* its value in the rows that were stored before it was added */
    const lh_expr_descriptor *descriptors; /* the columns that are of use */
    size_t descriptor_count;
    json_t *table; /* `descriptors` as they are stored, or NULL */
} lh_parameter_text;

typedef struct {
    const char **words; /* ends with NULL */
} lh_adapter_command;

/* Each role may do all that those before it may. */
typedef enum { LH_MONITOR, LH_ADAPTER, LH_OPERATOR } lh_role;
extern const char *const lh_role_names[];

typedef struct {
    const char *name;
    lh_role role;
    lh_key key;
} lh_key_holder;

typedef struct {
    const char *endpoint;
    lh_key key; /* the instrument's public one, or empty */
} lh_feed;

typedef struct {
    char *file;
    lh_yaml *source; /* holds the strings */
    const char *name;
    lh_problem *problem;
    const lh_problem_spec *spec; /* the problem's own */
    /* The parameters' names, then the outputs', then NULL. */
    const char *names[LH_MAX_PARAMETERS + LH_MAX_OUTPUTS + 1];
    lh_parameter_text parameters[LH_MAX_PARAMETERS];
    const char *output_units[LH_MAX_OUTPUTS], *formulas[LH_MAX_OUTPUTS]; /* NULL if it is measured */
    const char *rules[LH_MAX_RULES];
    size_t rule_count;
    const char *cost;                        /* or NULL */
    double cost_budget;                      /* infinite if there is none */
    json_t *amendments;                      /* see lh_config_amend */
    json_t *recalled;                        /* the stored campaign's lh_config_descriptors, or NULL */
    bool stored;                             /* it was made from a definition */
    double detection_limits[LH_MAX_OUTPUTS]; /* NaN where there is none */
    bool binary[LH_MAX_OUTPUTS];
    /* The outputs that have a goal. Headroom and stop_when are in the unit of the first. */
    size_t goals[LH_MAX_GOALS], goal_count;
    double weights[LH_MAX_OUTPUTS];     /* 1 unless given */
    double possible[LH_MAX_OUTPUTS][2]; /* low and high; an open end is infinite */
    const char *pool_file;              /* NULL without candidates, and in the config of a definition */
    bool has_pool;
    uint64_t pool_hash; /* of the settings of the candidates that are not dropped, in order */
    lh_pool pool;       /* it has no points in the config of a definition alone */
    lh_method method;
    size_t budget, batch;                /* SIZE_MAX if there is no limit */
    double stop_within, stop_confidence; /* 0 without stop_when */
    bool synchronous, approval, drift;
    bool lax;              /* the problem lacks the rules that are not linear: see lh_config_of_stored */
    double lease, timeout; /* seconds; the timeout may be infinite */
    bool has_seed;
    uint64_t seed;
    const char *control, *status, *web;
    bool web_chosen; /* the file gives it */
    bool keyed, insecure;
    lh_key_pair keys;
    lh_key_holder *clients;
    size_t client_count;
    lh_feed *subscribe;
    size_t subscribe_count;
    lh_adapter_command *adapters;
    size_t adapter_count;
    void **owned;
    size_t owned_count;
} lh_config;

/* NULL with "file:line: cause" in the fault. Relative paths start from the folder of `file`. lh_config_load
 * also logs a warning for whatever is valid but unlikely to be meant. */
lh_config *lh_config_load(const char *file, lh_fault *fault);
lh_config *lh_config_parse(const char *file, const void *bytes, size_t size, lh_fault *fault);
void lh_config_free(lh_config *config);

/* Gives a new reference to the lh_config_descriptors that are stored with the campaign `name`, or NULL. */
typedef json_t *lh_recall_fn(const void *context, const char *name);

/* lh_config_load for a campaign that may be stored. Its stored descriptors stand in for a file that is
 * missing, and for retired labels that have left theirs. */
lh_config *lh_config_resume(const char *file, lh_recall_fn *recall, const void *context, lh_fault *fault);

/* Reads the parameters again as if the file also had these keys. It takes over `amendments`:
 * {parameter: {fixed: text, earlier: text, retired: [label]}}. After a failure, only free the config. */
bool lh_config_amend(lh_config *config, json_t *amendments, lh_fault *fault);

/* Checks an endpoint that the controller will listen on. */
bool lh_config_check_endpoint(const lh_config *config, const char *endpoint, lh_fault *fault);
bool lh_config_check_web(const lh_config *config, const char *address, lh_fault *fault);

/* An index, or -1. */
int lh_config_parameter(const lh_config *config, const char *name);
int lh_config_output(const lh_config *config, const char *name);

/* The index of the parameter that has `fidelity`, or -1. */
int lh_config_fidelity(const lh_config *config);

/* The lowest and the highest setting; of a choice, the first and the last index. */
void lh_parameter_span(const lh_parameter *p, double *low, double *high);

/* For planning: as the file says, or as the machine allows. */
size_t lh_config_threads(const lh_config *config);

/* Whether an experiment waits for this output: it is measured, and has a goal or a limit, or a formula needs
 * it. */
bool lh_config_awaits(const lh_config *config, size_t output);

bool lh_config_has_possible(const lh_config *config, size_t output);

bool lh_config_has_shared(const lh_config *config);
bool lh_config_has_context(const lh_config *config);

/* Whether the answer is a front of trade-offs, with a compromise among them, and not one best setting. */
static inline bool lh_config_has_front(const lh_config *config) {
    return config->goal_count > 1;
}

/* The output in whose unit headroom and stop_when are given. */
static inline size_t lh_config_headroom_output(const lh_config *config) {
    return config->goals[0];
}

/* Whether the order of running changes an answer. */
static inline bool lh_config_minds_order(const lh_config *config) {
    return config->drift || lh_config_has_context(config) || lh_problem_uses_previous(config->problem);
}

/* Whether the file has a cost or a cost budget. */
bool lh_config_has_cost(const lh_config *config);

/* Whether the experiments of one take belong together, so that an adapter should ask for all at once. */
bool lh_config_takes_together(const lh_config *config);

/* A new reference to {name: number or label}. */
json_t *lh_config_settings(const lh_config *config, const double *point);

/* Reads {name: number or label}, with a coded fault. Unless `partial`, every parameter must be there, have a
 * default, or be switched off by its `when`. */
bool lh_config_point(const lh_config *config, const json_t *settings, bool partial, double *point,
                     lh_fault *fault);

/* Fills in each NaN of `point` whose parameter is switched off by its `when`. Returns the first parameter
 * that is still NaN, or -1. */
int lh_config_complete(const lh_config *config, double *point);

/* Like lh_config_point, for a journal's row, which lacks any parameter that was added later. */
bool lh_config_stored_point(const lh_config *config, const json_t *settings, double *point, lh_fault *fault);

/* Reads {context parameter: value}, which may be NULL. The rest of `point` is NaN. */
bool lh_config_context(const lh_config *config, const json_t *context, double *point, lh_fault *fault);

/* False if the point has a retired label. The problem refuses it too, in less plain words. */
bool lh_config_offers(const lh_config *config, const double *point, lh_fault *fault);

/* A new reference to the parts of the file that give stored data their meaning and steer the campaign. It is
 * itself a valid campaign file, and depends on no other. Of descriptors it has those that expressions name.
 */
json_t *lh_config_definition(const lh_config *config);

/* A new reference to all descriptors: {parameter: {labels, offered, columns: {name: [number or null]}}} */
json_t *lh_config_descriptors(const lh_config *config);

/* The config in a reply to the operation `definition`, which also identifies the pool's file. */
lh_config *lh_config_of_reply(const json_t *reply, lh_fault *fault);

/* The config that a definition describes, without endpoints and adapters, but with all its `descriptors` and
 * a copy of its `pool`. Either may be NULL. If only an absent pool could meet its rules, those that are not
 * linear are not enforced. */
lh_config *lh_config_of_stored(const json_t *definition, json_t *descriptors, const lh_pool *pool,
                               lh_fault *fault);

/* Whether it chooses among candidates that it does not have. It must then neither plan nor recommend. */
static inline bool lh_config_lacks_pool(const lh_config *config) {
    return config->has_pool && !config->pool.points;
}

/* False, saying why, if data recorded under the definition `before` would mean something else now. */
bool lh_config_continues(const lh_config *config, const json_t *before, lh_fault *fault);

/* What would be optimised, in plain words. */
void lh_config_describe(const lh_config *config, lh_text *out);

#endif
