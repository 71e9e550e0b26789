/* Which part of a campaign's space the rig cannot reach, found by trying settings on paper. */
#include "adapters/device/binding.h"

#include <math.h>
#include <stdlib.h>

/* The corners come first, since limits are broken there first; only the others count towards a share. */
enum { CORNERS = 128, INNER = 1000 };

typedef struct {
    json_t *seen; /* for each parameter: [least, most], or the set of labels */
    lh_fault example;
} region;

json_t *lh_setting_at(const json_t *definition, double place) {
    const json_t *range = json_object_get(definition, "range");
    const json_t *list =
        json_object_get(definition, json_object_get(definition, "choices") ? "choices" : "values");
    if (json_array_size(list)) {
        double count = (double)json_array_size(list);
        return json_deep_copy(json_array_get(list, (size_t)fmin(place * count, count - 1)));
    }
    if (!range)
        return json_real(1);
    double low = json_number_value(json_array_get(range, 0));
    double high = json_number_value(json_array_get(range, 1));
    double step = lh_field_number(definition, "step", 0);
    double x = lh_field_is(definition, "scale", "log") && low > 0 ? low * pow(high / low, place)
                                                                  : low + place * (high - low);
    if (step > 0)
        x = low + step * fmin(round((x - low) / step), floor((high - low) / step + 1e-9));
    return json_real(fmin(x, high));
}

static json_t *trial(json_t *parameters, size_t number, uint64_t *state) {
    json_t *settings = json_object(), *definition;
    const char *name;
    json_object_foreach(parameters, name, definition) {
        *state = *state * 6364136223846793005U + 1442695040888963407U;
        double place = ldexp((double)(*state >> 11), -53);
        json_object_set_new(settings, name,
                            lh_setting_at(definition, number < CORNERS ? round(place) : place));
    }
    return settings;
}

static void widen(region *r, const char *name, const json_t *setting) {
    json_t *seen = json_object_get(r->seen, name);
    double x = json_number_value(setting);
    if (json_is_string(setting))
        json_object_set_new(lh_member(r->seen, name, json_object), json_string_value(setting), json_null());
    else
        json_object_set_new(r->seen, name,
                            json_pack("[ff]", seen ? fmin(x, json_number_value(json_array_get(seen, 0))) : x,
                                      seen ? fmax(x, json_number_value(json_array_get(seen, 1))) : x));
}

static void record(region *r, const lh_binding *binding, size_t operand, json_t *settings,
                   const lh_fault *fault) {
    const char *name;
    json_t *setting;
    if (!r->seen) {
        r->seen = json_object();
        r->example = *fault;
    }
    json_object_foreach(settings, name, setting) {
        if (lh_binding_depends(binding, operand, name))
            widen(r, name, setting);
    }
}

static void describe(lh_text *out, const region *r) {
    const char *name, *joint = " With";
    json_t *seen;
    json_object_foreach(r->seen, name, seen) {
        lh_text_printf(out, "%s %s", joint, name);
        joint = " and";
        if (json_is_array(seen))
            lh_text_printf(out, " within about %.4g to %.4g", json_number_value(json_array_get(seen, 0)),
                           json_number_value(json_array_get(seen, 1)));
        for (void *i = json_object_iter(seen); i; i = json_object_iter_next(seen, i))
            lh_text_printf(out, "%s%s", i == json_object_iter(seen) ? " " : " or ", json_object_iter_key(i));
    }
    lh_text_printf(out, ", as in %s.", r->example.message);
}

char *lh_binding_unreachable(const lh_binding *binding, const lh_recipe *recipe) {
    region *regions = lh_alloc(recipe->operand_count + 1, sizeof *regions);
    uint64_t state = 1;
    size_t misses = 0;
    for (size_t n = 0; n < CORNERS + INNER; n++) {
        json_auto_t *settings = trial(lh_binding_parameters(binding), n, &state);
        size_t wrong = 0;
        lh_fault fault;
        lh_amount *amounts = lh_binding_amounts(binding, settings, &wrong, &fault);
        if (!amounts)
            record(&regions[wrong], binding, wrong, settings, &fault);
        misses += !amounts && n >= CORNERS;
        lh_amounts_free(recipe, amounts);
    }
    lh_text out = {0};
    double percent = 100.0 * (double)misses / INNER;
    for (size_t i = 0; i < recipe->operand_count; i++) {
        if (regions[i].seen && !out.size)
            lh_text_printf(
                &out,
                "the rig cannot reach %s %.0f%% of the campaign's ranges, and experiments there fail "
                "unless a rule keeps them out.",
                percent < 1 ? "under" : "about", fmax(percent, 1));
        if (regions[i].seen)
            describe(&out, &regions[i]);
        json_decref(regions[i].seen);
    }
    free(regions);
    return out.bytes;
}
