/* From the number that is wanted to the one that a device can take, and back. */
#include "adapters/device/binding.h"

#include <math.h>
#include <string.h>

/* The share of a set-point by which another number differs materially. */
#define MATERIAL 0.05

/* Whether it is wrong for a parameter to be rounded to 0. Other rounding is harmless, since the setting is
 * stored as it was sent. It is wrong where 0 is outside the range, or the device's step is wider than the
 * range. */
static bool vanishes_wrongly(const lh_quantity *q, const json_t *definition) {
    const json_t *range = json_object_get(definition, "range");
    double low = json_number_value(json_array_get(range, 0));
    double high = json_number_value(json_array_get(range, 1));
    return low > 0 || high < 0 || high - low < fabs(q->scale) * pow(10, -q->decimals);
}

static bool rounds_well(const lh_value *value, const json_t *definition, const lh_amount *amount,
                        double epsilon) {
    double error = fabs(amount->number - amount->asked);
    if (error <= epsilon)
        return true;
    if (!isnan(value->tolerance))
        return error <= value->tolerance;
    if (definition) /* the set-point is a parameter of the campaign */
        return amount->number != 0 || !vanishes_wrongly(&value->quantity, definition);
    return error <= MATERIAL * fabs(amount->asked);
}

bool lh_set_point_round(const lh_value *value, const json_t *definition, lh_amount *amount, lh_fault *fault) {
    const lh_quantity *q = &value->quantity;
    double epsilon = 1e-12 * (q->high - q->low);
    double asked = amount->asked;
    /* Arithmetic that should land on a limit may miss it by a last bit. */
    double inside = fmin(fmax(asked, q->low), q->high);
    double raw = (inside - q->offset) / q->scale;
    lh_device *d = value->device;
    bool rounds = q->decimals >= 0 || d->driver->decimals;
    int decimals = d->driver->decimals ? d->driver->decimals(&d->link, q, raw) : q->decimals;
    double unit = pow(10, decimals);
    double rounded = rounds ? round(raw * unit) / unit : raw;
    /* Rounding must not carry a value over a limit. */
    double reached = rounded * q->scale + q->offset;
    if (rounds && (reached < q->low - epsilon || reached > q->high + epsilon))
        rounded += copysign(1 / unit, raw - rounded);
    reached = rounded * q->scale + q->offset;
    amount->number = reached;
    if (fabs(asked - inside) > 1e-15 * fabs(inside) || reached < q->low - epsilon ||
        reached > q->high + epsilon)
        return lh_fail(fault, "%.10g is outside the hard limits of '%s', %g to %g", asked, value->name,
                       q->low, q->high);
    if (rounded < q->raw_low || rounded > q->raw_high)
        return lh_fail(fault, "%.10g does not fit the device's type for '%s'", asked, value->name);
    if (!rounds_well(value, definition, amount, fmin(epsilon, 1e-12)))
        return lh_fail(fault, "%.10g would reach '%s' as %.10g: give it more decimals, or a tolerance", asked,
                       value->name, reached);
    amount->raw = rounds ? lh_format("%.*f", decimals > 0 ? decimals : 0, rounded + 0.0)
                         : lh_strdup(lh_number_text(rounded).text);
    return true;
}

/* Half of the last decimal place that a number shows, or of the first if it shows none. */
static double shown_to(double number) {
    double place = 0.1;
    for (int i = 0; i < 12 && fabs(remainder(number, place)) > 1e-6 * place; i++)
        place /= 10;
    return 0.500001 * place;
}

bool lh_set_point_held(const lh_value *value, const lh_amount *amount, const lh_raw *reading) {
    double sent;
    if (amount->label && strcmp(reading->text, amount->raw) == 0)
        return true;
    if (!lh_number_parse(amount->raw, &sent))
        return false;
    double error = fabs(reading->number - sent);
    if (amount->label)
        return error == 0;
    if (!isnan(value->tolerance))
        return error * fabs(value->quantity.scale) <= value->tolerance;
    /* A device may keep single precision, or show fewer decimals than it takes. */
    return error <= 1e-6 * fabs(sent) || error <= fmin(shown_to(reading->number), MATERIAL * fabs(sent));
}
