#include "adapters/folder/exports.h"

#include "adapters/folder/names.h"
#include "common/base/file.h"
#include "common/table/table.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const lh_export_context *context;
    const char *uid;
    lh_export *export;
    lh_rows *out;
} reader;

bool lh_export_check(const lh_extract *rules, const json_t *campaign, lh_fault *fault) {
    bool any = false;
    for (size_t i = 0; i < lh_extract_output_count(rules); i++) {
        const char *name = lh_extract_output_name(rules, i);
        if (lh_field_in(campaign, "outputs", name))
            any = true;
        else
            lh_log("the campaign has no output '%s', so what --extract finds for it is left out", name);
    }
    return any || lh_fail(fault, "--extract gives none of the campaign's outputs: name them under `outputs`");
}

static json_t *json_of_reading(lh_readout reading) {
    if (reading.kind == LH_READOUT_BELOW || reading.kind == LH_READOUT_ABOVE)
        return json_pack("{sf}", reading.kind == LH_READOUT_BELOW ? "below" : "above", reading.number);
    return reading.kind == LH_READOUT_NONE ? json_null() : lh_json_number(reading.number);
}

/* A new reference to the fields, or NULL with the reason. */
static json_t *extract(const reader *r, lh_extract_own own, lh_fault *reason) {
    lh_extraction found;
    lh_extract_run(r->context->rules, r->export, own, &found);
    json_t *fields = found.status <= LH_EXTRACT_FAILED ? json_object() : NULL;
    for (size_t i = 0; fields && i < lh_extract_output_count(r->context->rules); i++) {
        const char *name = lh_extract_output_name(r->context->rules, i);
        char *field = lh_format(LH_OUTPUT_FIELD "%s", name);
        if (lh_field_in(r->context->campaign, "outputs", name))
            json_object_set_new(fields, field, json_of_reading(found.readings[i]));
        free(field);
    }
    *reason = found.status == LH_EXTRACT_DONE ? (lh_fault){0} : found.reason;
    lh_extraction_clear(&found);
    return fields;
}

static void add_row(const reader *r, size_t id, bool named, const char *well) {
    char *name = lh_sample_name(r->uid, id);
    lh_fault reason;
    json_t *fields = extract(r, (lh_extract_own){.well = well, .name = name}, &reason);
    if (*reason.message)
        lh_rows_remark(r->out, 0, "%s; %s experiment %zu", reason.message,
                       fields ? "that is a failed measurement for"
                              : "until the file or the rules are mended (see --try), it gives nothing to",
                       id);
    if (fields)
        *LH_PUSH(r->out->rows, r->out->count) = (lh_result_row){.id = id, .named = named, .fields = fields};
    free(name);
}

/* The file as text, in which to look for sample names. The caller frees it. */
static char *text_of(const char *file, const lh_text *content) {
    lh_text text = {0};
    lh_fault ignored;
    if (lh_is_workbook(content->bytes, content->size)) {
        lh_workbook_text(file, NULL, content->bytes, content->size, &text, NULL, &ignored);
    } else {
        lh_text_add(&text, content->bytes, content->size);
        lh_text_decode_partly(&text, file, &(bool){false}, &ignored);
    }
    return text.bytes ? text.bytes : lh_strdup("");
}

static void read_each_named(const reader *r, const lh_text *content) {
    char *text = text_of(r->out->file, content), *place = NULL;
    json_auto_t *seen = json_object();
    for (char *word = strtok_r(text, " \t\n,;|", &place); word; word = strtok_r(NULL, " \t\n,;|", &place)) {
        lh_mention mention = {0};
        lh_mention_add(&mention, word, r->uid);
        if (!mention.id || json_object_get(seen, lh_number_key(mention.id).text))
            continue;
        json_object_set_new(seen, lh_number_key(mention.id).text, json_true());
        add_row(r, mention.id, true, NULL);
    }
    if (!json_object_size(seen))
        lh_rows_remark(r->out, 0, "passed over: it holds none of this campaign's sample names");
    free(text);
}

/* For a file that holds one result. Its experiment is named by the rules' `sample`, else by its path, else by
 * the only sample name within it. */
static void read_one(const reader *r, const lh_text *content) {
    const char *file = r->out->file;
    lh_extraction found;
    lh_extract_run(r->context->rules, r->export, (lh_extract_own){0}, &found);
    const char *sample = found.sample ? found.sample : "";
    lh_mention mention = {0};
    lh_mention_add(&mention, sample, r->uid);
    if (!mention.id && !mention.foreign)
        mention = lh_path_mention(file, r->uid);
    if (!mention.id && !mention.foreign && !*sample) {
        char *text = text_of(file, content);
        lh_mention_add(&mention, text, r->uid);
        free(text);
    }
    size_t plain = *sample ? lh_plain_id(sample) : lh_path_plain_id(file);
    if (lh_path_is_no_sample(file) || lh_label_is_no_sample(sample, true))
        lh_rows_remark(r->out, 0, "passed over: it is named as a blank or a standard");
    else if (mention.several)
        lh_rows_remark(r->out, 0,
                       "passed over: it names several experiments; say which with `sample` in the rules");
    else if (mention.id || (plain && !mention.foreign))
        add_row(r, mention.id ? mention.id : plain, mention.id, NULL);
    else if (mention.foreign)
        lh_rows_remark(r->out, 0, "passed over: it is another campaign's");
    else
        lh_rows_remark(r->out, 0,
                       "passed over: nothing says which experiment it belongs to; if it is a result, put the "
                       "request's sample name in its name");
    lh_extraction_clear(&found);
}

/* A new reference to {well: a digest of its result}. */
static json_t *read_wells(const reader *r) {
    json_t *wells = json_object();
    for (size_t i = 0; i < lh_wells_count(r->context->wells); i++) {
        lh_digits well = lh_well_name(r->context->wells, i);
        lh_fault ignored;
        json_auto_t *fields = extract(r, (lh_extract_own){.well = well.text}, &ignored);
        if (fields)
            json_object_set_new(wells, well.text, json_string(lh_number_key(lh_json_digest(fields)).text));
    }
    return wells;
}

static bool well_differs(const json_t *note, const json_t *wells, const char *well) {
    return !json_equal(lh_field_in(note, "wells", well), json_object_get(wells, well));
}

/* Whether half or more of the results that a file gave are still there. */
static bool is_edit_of(const json_t *note, const json_t *wells) {
    size_t given = 0, kept = 0;
    const char *id;
    json_t *well;
    json_object_foreach(json_object_get(note, "serves"), id, well) {
        given += lh_field_in(note, "wells", json_string_value(well)) != NULL;
        kept += !well_differs(note, wells, json_string_value(well));
    }
    return kept && 2 * kept >= given;
}

/* The note of the same reading of a plate, under this name or another, or NULL. */
static const json_t *earlier_version(const reader *r, const json_t *wells, bool pinned) {
    json_t *files = json_object_get(r->context->notes, "files"), *note = json_object_get(files, r->out->file);
    if (json_object_size(json_object_get(note, "wells")) &&
        (pinned || is_edit_of(note, wells) || json_equal(json_object_get(note, "wells"), wells)))
        return note;
    const char *file;
    json_object_foreach(files, file, note) {
        /* A file that served nobody is renamed to say whose it is. */
        if (lh_path_mention(r->out->file, r->uid).id && !json_object_size(json_object_get(note, "serves")))
            continue;
        if (json_equal(json_object_get(note, "wells"), wells) ||
            (!json_object_get(r->context->present, file) && is_edit_of(note, wells) &&
             !lh_path_mention(r->out->file, r->uid).id))
            return note;
    }
    return NULL;
}

/* A new reference to {id: well} for the experiments that were out, on that plate, before the file came. */
static json_t *awaited(const reader *r, size_t plate) {
    json_t *serves = json_object(), *place;
    const char *id;
    json_object_foreach(json_object_get(r->context->notes, "places"), id, place) {
        if (lh_field_number(place, "plate", 0) == (double)plate && !lh_field_flag(place, "over") &&
            lh_field_number(place, "turn", 0) < (double)r->context->turns &&
            lh_notes_progress(r->context->notes, id) != LH_ANSWERED)
            json_object_set(serves, id, json_object_get(place, "well"));
    }
    return serves;
}

/* A new reference to the experiments that were read together with this one. */
static json_t *read_with(const reader *r, const char *id) {
    const char *file;
    json_t *note;
    json_object_foreach(json_object_get(r->context->notes, "files"), file, note) {
        if (lh_field_in(note, "serves", id))
            return json_deep_copy(json_object_get(note, "serves"));
    }
    return NULL;
}

/* A new reference to {id: well}. A well that is yet to be filled reads as a number too, so a version of an
 * earlier file gives a newer experiment its well only if that has changed. */
static json_t *choose_served(const reader *r, const json_t *wells, size_t named) {
    const json_t *place = lh_field_in(r->context->notes, "places", lh_number_key(named).text);
    size_t current = lh_notes_current_plate(r->context->notes);
    json_t *waiting = awaited(r, place ? (size_t)lh_field_number(place, "plate", 0) : current), *well;
    const json_t *earlier = earlier_version(r, wells, place || !json_object_size(waiting));
    json_t *serves = json_deep_copy(json_object_get(earlier, "serves"));
    if (!earlier && place)
        serves = read_with(r, lh_number_key(named).text);
    if (!serves) {
        if (place)
            json_object_set(waiting, lh_number_key(named).text, json_object_get(place, "well"));
        return waiting;
    }
    const char *id;
    const char *first_id = json_object_iter_key(json_object_iter(serves));
    const json_t *first = lh_field_in(r->context->notes, "places", first_id ? first_id : "");
    bool same_plate = place || !first || lh_field_number(first, "plate", 0) == (double)current;
    json_object_foreach(earlier && same_plate ? waiting : NULL, id, well) {
        if (well_differs(earlier, wells, json_string_value(well)))
            json_object_set(serves, id, well);
    }
    json_decref(waiting);
    return serves;
}

static void read_plate(const reader *r) {
    lh_mention mention = lh_path_mention(r->out->file, r->uid);
    if ((mention.foreign && !mention.id) || lh_path_is_no_sample(r->out->file)) {
        lh_rows_remark(r->out, 0, "passed over: it is named as a blank, a standard or another campaign's");
        return;
    }
    json_t *wells = read_wells(r), *well;
    if (!json_object_size(wells)) {
        lh_fault reason;
        json_decref(extract(r, (lh_extract_own){.well = lh_well_name(r->context->wells, 0).text}, &reason));
        lh_rows_remark(r->out, 0, "%s; it is passed over until it or the rules are mended (see --try)",
                       reason.message);
        json_decref(wells);
        return;
    }
    json_t *serves = choose_served(r, wells, mention.id);
    const char *id;
    json_object_foreach(serves, id, well) {
        add_row(r, strtoul(id, NULL, 10), true, json_string_value(well));
    }
    if (!json_object_size(serves))
        lh_rows_remark(r->out, 0,
                       "passed over: no experiment was waiting on a plate when it came; to use it, put the "
                       "sample name of one of its experiments in its name");
    json_object_update_new(lh_notes_file(r->context->notes, r->out->file),
                           json_pack("{so so}", "wells", wells, "serves", serves));
}

void lh_export_rows(const lh_text *content, const lh_export_context *context, lh_rows *rows) {
    reader r = {context, lh_field_text(context->campaign, "uid"),
                lh_export_parse(rows->file, content->bytes, content->size), rows};
    if (lh_extract_needs_well(context->rules))
        read_plate(&r);
    else if (lh_extract_needs_name(context->rules))
        read_each_named(&r, content);
    else
        read_one(&r, content);
    lh_export_free(r.export);
}
