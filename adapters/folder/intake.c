#include "adapters/folder/intake.h"

#include "adapters/folder/tally.h"

#include <string.h>

/* A new reference to [[id, a digest of its fields]], in the file's order. */
static json_t *held_by(json_t *found) {
    json_t *held = json_array(), *fields;
    const char *id;
    json_object_foreach(found, id, fields) {
        json_array_append_new(held, json_pack("[ss]", id, lh_number_key(lh_json_digest(fields)).text));
    }
    return held;
}

static const char *id_at(const json_t *held, size_t index) {
    return json_string_value(json_array_get(json_array_get(held, index), 0));
}

static bool same_result_at(const json_t *a, const json_t *b, size_t index) {
    return json_equal(json_array_get(json_array_get(a, index), 1),
                      json_array_get(json_array_get(b, index), 1));
}

static bool shares_a_row(const json_t *a, const json_t *b) {
    for (size_t i = 0; i < json_array_size(a); i++)
        if (json_equal(json_array_get(a, i), json_array_get(b, i)))
            return true;
    return false;
}

static void take_back(json_t *notes, lh_intake_file *file, const char *from, const char *id,
                      json_t *touched) {
    if (!lh_tally_release(notes, id, from, NULL, true))
        return;
    json_object_set_new(touched, id, json_true());
    lh_rows_remark(&file->rows, 0, "a result is now named as another experiment's, and is taken back from %s",
                   id);
}

/* A file with the very stamp of one that is gone has been renamed. */
static void follow_rename(json_t *notes, lh_intake_file *file, const json_t *held, const json_t *present,
                          json_t *touched) {
    const char *name;
    json_t *note;
    json_object_foreach(json_array_size(held) == 1 ? json_object_get(notes, "files") : NULL, name, note) {
        const json_t *before = json_object_get(note, "held");
        if (json_equal(json_object_get(note, "last"), file->stamp) && !json_object_get(present, name) &&
            json_array_size(before) == 1 && strcmp(id_at(before, 0), id_at(held, 0)) != 0)
            take_back(notes, file, name, id_at(before, 0), touched);
    }
}

/* Handles the results that a file no longer holds. They are kept, since a log may roll over or a file be used
 * again. But one that is in the same place, among the same rows, under another experiment's name is taken
 * back. */
static void release(json_t *notes, lh_intake_file *file, const json_t *present, json_t *touched) {
    json_t *note = lh_notes_file(notes, file->rows.file), *held = held_by(file->found);
    const json_t *before = json_object_get(note, "held");
    bool edited = shares_a_row(before, held);
    follow_rename(notes, file, held, present, touched);
    for (size_t i = 0; i < json_array_size(before); i++) {
        const char *id = id_at(before, i);
        const json_t *fields = json_object_get(file->found, id);
        if (!fields && edited && same_result_at(before, held, i))
            take_back(notes, file, file->rows.file, id, touched);
        else if (lh_tally_release(notes, id, file->rows.file, fields, false) && (fields || edited))
            lh_rows_remark(&file->rows, 0,
                           "a result of experiment %s is no longer here, and is kept; if it was wrong, use "
                           "`labhelm correct` or `labhelm exclude`",
                           id);
    }
    json_object_set_new(note, "held", held);
    json_object_set(note, "last", file->stamp);
}

void lh_intake(json_t *notes, lh_intake_file *files, size_t count, const json_t *present, json_t *requests) {
    json_t *touched = json_object(), *fields;
    const char *id;
    for (size_t i = 0; i < count; i++) {
        files[i].found = lh_rows_gather(&files[i].rows);
        release(notes, &files[i], present, touched);
    }
    for (size_t i = 0; i < count; i++) {
        json_object_foreach(files[i].found, id, fields) {
            lh_tally_take(notes, id, &files[i].rows, fields, present);
            json_object_set_new(touched, id, json_true());
        }
        json_decref(files[i].found);
        files[i].found = NULL;
    }
    json_object_foreach(touched, id, fields) {
        lh_tally_settle(notes, id, requests);
    }
    json_decref(touched);
}
