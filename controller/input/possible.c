#include "controller/input/possible.h"

#include "common/table/headings.h"
#include "common/table/results.h"

#include <math.h>
#include <string.h>

/* Yields of 105% are common enough. */
#define HIGHEST_LIKELY_PERCENTAGE 120.0

static LH_PRINTF(2) void say(lh_doubt *doubt, const char *format, ...) {
    LH_FORMAT_ARGUMENTS(doubt->words, format);
}

static lh_plausibility verdict_on(const lh_config *config, size_t output, lh_result_cell reading,
                                  double largest) {
    /* A bound is doubted only if all that it allows is. */
    double least = reading.kind == LH_CELL_BELOW ? -INFINITY : reading.value;
    double most = reading.kind == LH_CELL_ABOVE ? INFINITY : reading.value;
    const char *unit = config->output_units[output];
    if (!lh_config_has_possible(config, output)) {
        bool high = least > HIGHEST_LIKELY_PERCENTAGE && unit && lh_units_equal(unit, "%");
        return high ? LH_HIGH_PERCENTAGE : LH_PLAUSIBLE;
    }
    double low = config->possible[output][0], high = config->possible[output][1];
    double scale = isfinite(high - low) ? high - low : largest;
    double margin = fmax(0.1 * scale, 3 * config->spec->outputs[output].noise);
    if (most < low - margin || least > high + margin)
        return LH_FAR_OUTSIDE;
    return most < low || least > high ? LH_JUST_OUTSIDE : LH_PLAUSIBLE;
}

lh_doubt lh_doubt_readings(const lh_config *config, size_t output, const json_t *readings, double largest) {
    lh_doubt doubt = {LH_PLAUSIBLE, NAN, ""};
    for (size_t i = 0; i < json_array_size(readings); i++)
        largest = fmax(largest, fabs(lh_reading_cell(json_array_get(readings, i)).value));
    for (size_t i = 0; i < json_array_size(readings); i++) {
        lh_result_cell reading = lh_reading_cell(json_array_get(readings, i));
        lh_plausibility verdict = verdict_on(config, output, reading, largest);
        if (verdict > doubt.verdict) {
            doubt.verdict = verdict;
            doubt.value = reading.value;
        }
    }
    const char *name = config->spec->outputs[output].name;
    if (doubt.verdict == LH_FAR_OUTSIDE)
        say(&doubt, "%s is %.10g, far outside what is possible (%g to %g)", name, doubt.value,
            config->possible[output][0], config->possible[output][1]);
    else if (doubt.verdict == LH_HIGH_PERCENTAGE)
        say(&doubt, "%s is %.10g %%, far over 100", name, doubt.value);
    return doubt;
}

static bool is_switched_off(const lh_config *config, size_t j, const double *point) {
    double applied[LH_MAX_PARAMETERS];
    memcpy(applied, point, config->spec->parameter_count * sizeof *point);
    lh_problem_apply_defaults(config->problem, applied);
    return applied[j] != point[j];
}

lh_doubt lh_doubt_setting(const lh_config *config, size_t j, const double *point) {
    const lh_parameter *p = &config->spec->parameters[j];
    const lh_parameter_text *text = &config->parameters[j];
    double value = point[j], low, high;
    lh_doubt doubt = {LH_PLAUSIBLE, value, ""};
    if (p->kind == LH_CHOICES || (text->has_default && value == text->default_value) ||
        (text->has_earlier && value == text->earlier))
        return doubt;
    /* Old rows may lie outside today's bounds, but hardly by as much as half the range again. */
    lh_parameter_span(p, &low, &high);
    double reach = p->log_scale ? sqrt(high / low) : (high - low) / 2;
    bool far = p->log_scale ? value < low / reach || value > high * reach
                            : value < low - reach || value > high + reach;
    /* A parameter that is switched off is often written as 0. */
    if (!far || !(low < high) || is_switched_off(config, j, point))
        return doubt;
    doubt.verdict = LH_FAR_OUTSIDE;
    say(&doubt, "%s is %.10g, far outside its range of %s to %s", p->name, value, lh_number_text(low).text,
        lh_number_text(high).text);
    return doubt;
}
