/* What an edited campaign file takes over from the journal, so that stored rows keep their meaning. */
#include "controller/input/cells.h"
#include "controller/store/store.h"

#include <string.h>

typedef struct {
    const lh_config *config;
    bool lacking[LH_MAX_PARAMETERS]; /* some row has no value for it */
    json_t *used[LH_MAX_PARAMETERS]; /* the rows' labels, as keys */
} history;

static bool knows(const lh_config *config, size_t j, const char *label) {
    const char *const *labels = config->parameters[j].labels;
    bool known = lh_name_index(labels, label) >= 0;
    for (size_t i = 0; !known && config->has_pool && labels[i]; i++)
        known = lh_labels_merge(labels[i], label);
    return known;
}

/* Whether the rows need be read at all. */
static bool may_inherit(const lh_config *config, const json_t *before) {
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        const json_t *old = json_object_get(before, config->names[j]),
                     *choices = json_object_get(old, "choices");
        const char *const *labels = config->parameters[j].labels;
        if (!old || json_object_get(old, "earlier") || json_object_get(old, "retired"))
            return true;
        for (size_t i = 0; labels && i < json_array_size(choices); i++) {
            const char *label = json_string_value(json_array_get(choices, i));
            if (!label || !labels[i] || strcmp(labels[i], label) != 0)
                return true;
        }
    }
    return false;
}

static void note_label(history *h, size_t j, const json_t *value) {
    if (h->config->parameters[j].labels && json_is_string(value))
        json_object_set(h->used[j], json_string_value(value), json_null());
}

static bool note_record(void *context, json_t *record, lh_fault *fault) {
    (void)fault;
    history *h = context;
    const json_t *settings = json_object_get(record, "parameters");
    for (size_t j = 0; j < h->config->spec->parameter_count; j++) {
        const char *name = h->config->names[j];
        h->lacking[j] |= json_object_get(record, "origin") && settings && !json_object_get(settings, name);
        note_label(h, j, json_object_get(settings, name));
        note_label(h, j, lh_field_in(record, "actual", name));
    }
    return true;
}

/* A new reference to the text of the value in rows that lack parameter j, or NULL if nothing gives one. */
static json_t *earlier_value(const lh_config *config, size_t j, const json_t *old) {
    const lh_parameter_text *text = &config->parameters[j];
    json_t *kept = json_object_get(old, "earlier");
    if (kept)
        return json_is_string(kept) ? json_incref(kept)
                                    : json_string(lh_number_text(json_number_value(kept)).text);
    if (!text->has_default && !text->when)
        return NULL;
    double value, highest;
    lh_parameter_span(&config->spec->parameters[j], &value, &highest);
    value = text->has_default ? text->default_value : value;
    json_t *word = json_string(text->labels ? text->labels[(size_t)value] : lh_number_text(value).text);
    lh_log("'%s' is new, and is taken as %s in the stored experiments", config->names[j],
           json_string_value(word));
    return word;
}

/* A new reference. */
static json_t *amendment_of(history *h, size_t j, const json_t *old) {
    const lh_config *config = h->config;
    json_t *earlier =
        h->lacking[j] && !config->parameters[j].has_earlier ? earlier_value(config, j, old) : NULL;
    json_t *retired = NULL, *unused;
    const char *label;
    note_label(h, j, earlier);
    json_object_foreach(h->used[j], label, unused) {
        if (knows(config, j, label))
            continue;
        retired = retired ? retired : json_array();
        json_array_append_new(retired, json_string(label));
        lh_log("'%.80s' is retired from '%s': its experiments stay, and still inform the model", label,
               config->names[j]);
    }
    return json_pack("{so* so*}", "earlier", earlier, "retired", retired);
}

bool lh_inherit(lh_config *config, lh_journal *journal, lh_fault *fault) {
    json_t *definition = lh_journal_definition(journal), *amendments = json_object();
    const json_t *before = json_object_get(definition, "parameters");
    size_t dims = before && may_inherit(config, before) ? config->spec->parameter_count : 0;
    history h = {.config = config};
    for (size_t j = 0; j < dims; j++)
        h.used[j] = json_object();
    bool read = !dims || lh_journal_replay(journal, note_record, &h, fault);
    for (size_t j = 0; j < dims; j++) {
        json_auto_t *amendment = amendment_of(&h, j, json_object_get(before, config->names[j]));
        if (json_object_size(amendment))
            json_object_set(amendments, config->names[j], amendment);
        json_decref(h.used[j]);
    }
    json_decref(definition);
    if (read && json_object_size(amendments))
        return lh_config_amend(config, amendments, fault);
    json_decref(amendments);
    return read;
}
