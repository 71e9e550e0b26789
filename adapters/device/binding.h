/* A recipe's expressions, bound to parameters, and what they come to at one experiment's settings.
 * `parameters` has the form that `hello` gives it. A binding is immutable, and its recipe must outlive it. */
#ifndef LH_BINDING_H
#define LH_BINDING_H

#include "adapters/device/recipe.h"
#include "common/wire/message.h"

typedef struct lh_binding lh_binding;

/* What one operand comes to. */
typedef struct {
    double number;         /* in seconds for a time; after rounding for a set-point, and NaN for a label */
    char *raw;             /* of a set-point: what is written */
    const char *label;     /* of a set-point with labels */
    const char *parameter; /* if the operand is just this parameter's name */
    double asked;          /* before rounding */
} lh_amount;

/* NULL if an expression is wrong; `wrong` may then get its operand. */
lh_binding *lh_binding_new(const lh_recipe *recipe, json_t *parameters, const lh_operand **wrong,
                           lh_fault *fault);
void lh_binding_free(lh_binding *binding);
json_t *lh_binding_parameters(const lh_binding *binding);

/* Whether an operand depends on a parameter, itself or through a `let`; and whether a step does. */
bool lh_binding_depends(const lh_binding *binding, size_t operand, const char *parameter);
bool lh_binding_uses(const lh_binding *binding, const char *parameter);

/* Logs each time that is computed from a parameter in minutes or the like, since it counts as seconds. */
void lh_binding_note_units(const lh_binding *binding);

/* An amount for each operand, checked against every limit; or NULL, and then `wrong` may get the operand at
 * fault. With null `settings`, only those that depend on no parameter. */
lh_amount *lh_binding_amounts(const lh_binding *binding, const json_t *settings, size_t *wrong,
                              lh_fault *fault);
void lh_amounts_free(const lh_recipe *recipe, lh_amount *amounts);

/* The seconds in a unit of time, or NaN. */
double lh_seconds_in(const char *unit);

/* setpoint.c. Rounds `amount->asked` for the device, within its hard limits. `definition` is that of the
 * parameter which it is, or NULL. */
bool lh_set_point_round(const lh_value *value, const json_t *definition, lh_amount *amount, lh_fault *fault);

/* Whether a reading shows the device to hold a set-point. */
bool lh_set_point_held(const lh_value *value, const lh_amount *amount, const lh_raw *reading);

/* guess.c. Without a campaign: a binding for whatever parameters the recipe seems to name. `given` may hold
 * settings, whose names and labels are then known. */
lh_binding *lh_binding_guess(const lh_recipe *recipe, json_t *given, lh_fault *fault);

/* reach.c. Says which part of the parameters' space cannot be run; NULL if none is found. The caller frees
 * it. */
char *lh_binding_unreachable(const lh_binding *binding, const lh_recipe *recipe);

/* A parameter's setting at `place`, from 0 to 1, of its range or list. */
json_t *lh_setting_at(const json_t *definition, double place);

#endif
