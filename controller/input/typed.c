#include "controller/input/typed.h"

#include "controller/input/cells.h"

#include <math.h>
#include <stdlib.h>

static bool read_setting(const lh_config *config, size_t j, const char *text, json_t *settings,
                         lh_fault *fault) {
    const lh_parameter_text *p = &config->parameters[j];
    const char *name = config->names[j];
    if (p->labels) {
        const char *merged = lh_field_text(p->spellings, text);
        int label = lh_label_index(p->labels, merged ? merged : text);
        json_object_set_new(settings, name, json_string(label < 0 ? text : p->labels[label]));
        return true;
    }
    lh_result_cell cell;
    if (!lh_result_cell_parse(name, text, p->unit, &cell, fault))
        return false;
    if (cell.kind != LH_CELL_NUMBER || !isnan(cell.sd))
        return lh_fail(fault, "%s is '%.80s', but a setting must be a plain number", name, text);
    json_object_set_new(settings, name, json_real(cell.value));
    return true;
}

static bool read_result(const lh_config *config, size_t o, lh_result_texts texts, lh_typed *typed,
                        lh_fault *fault) {
    lh_quantity quantity = lh_config_quantity(config, o);
    const char *name = quantity.name;
    lh_result result;
    if (config->formulas[o])
        return lh_fail(fault, "'%s' is computed by its formula: give what that uses", name);
    if (!lh_result_in_text(&quantity, texts, &result, fault))
        return false;
    if (result.kind == LH_RESULT_PENDING)
        return true;
    /* A file can only be warned about, but whoever types is there to be asked. */
    if (result.kind == LH_RESULT_UNDETECTED)
        return lh_fail(fault,
                       "%s is '%.80s', but has no detection_limit: give the limit, as in <0.05, or n/a if it "
                       "was not measured",
                       name, texts.value);
    json_array_extend(lh_member(typed->values, name, json_array), result.readings);
    json_decref(result.readings);
    if (result.kind == LH_RESULT_FAILED)
        typed->failed |= (uint64_t)1 << o;
    return true;
}

static bool read_cell(const lh_config *config, const char *name, const json_t *cell, lh_typed *typed,
                      lh_fault *fault) {
    int o = lh_config_output(config, name), j = lh_config_parameter(config, name);
    if (o < 0 && j < 0)
        return lh_fail(fault, "the campaign has no output or parameter '%.80s'; the nearest is '%s'", name,
                       lh_nearest_among(name, config->names, SIZE_MAX));
    const char *given =
        json_is_object(cell) && o >= 0 ? lh_field_text(cell, "text") : json_string_value(cell);
    if (!given)
        return lh_fail(fault, "the cell of '%s' must be text", name);
    if (json_object_get(typed->settings, name))
        return lh_fail(fault, "'%s' is given twice", name);
    char *copy = lh_strdup(given);
    const char *text = lh_text_trim(copy);
    lh_result_texts texts = {text, lh_field_text(cell, "sd"), lh_field_text(cell, "readings")};
    bool good = !*text || (o >= 0 ? read_result(config, (size_t)o, texts, typed, fault)
                                  : read_setting(config, (size_t)j, text, typed->settings, fault));
    free(copy);
    return good;
}

bool lh_typed_read(const lh_config *config, const json_t *cells, lh_typed *typed, lh_fault *fault) {
    *typed = (lh_typed){json_object(), json_object(), 0};
    if (!json_is_object(cells))
        return lh_fail(fault, "cells must be a map from names to text");
    const char *name;
    json_t *cell;
    json_object_foreach((json_t *)cells, name, cell) {
        if (!json_is_array(cell) && !read_cell(config, name, cell, typed, fault))
            return false;
        for (size_t i = 0; i < json_array_size(cell); i++)
            if (!read_cell(config, name, json_array_get(cell, i), typed, fault))
                return false;
    }
    return true;
}

void lh_typed_clear(lh_typed *typed) {
    json_decref(typed->settings);
    json_decref(typed->values);
}
