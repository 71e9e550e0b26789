#include "adapters/folder/notes.h"

#include "common/base/file.h"

#include <stdlib.h>
#include <string.h>

char *lh_notes_path(const char *home, const char *uid) {
    return lh_format("%s/folder-%016llx.json", home, strtoull(uid, NULL, 16));
}

void lh_notes_save(const json_t *notes, const char *path) {
    lh_fault fault;
    char *text = lh_json_text(notes);
    if (!lh_file_write(path, text, strlen(text), 0666, &fault))
        lh_log("%s", fault.message);
    free(text);
}

json_t *lh_notes_file(json_t *notes, const char *file) {
    return lh_member(lh_member(notes, "files", json_object), file, json_object);
}

lh_progress lh_notes_progress(const json_t *notes, const char *id) {
    return (lh_progress)lh_field_number(json_object_get(notes, "experiments"), id, LH_UNASKED);
}

void lh_notes_advance(json_t *notes, const char *id, lh_progress progress) {
    if (lh_notes_progress(notes, id) < progress)
        json_object_set_new(lh_member(notes, "experiments", json_object), id, json_integer(progress));
}

void lh_notes_give_place(json_t *notes, const char *id, const lh_wells *wells) {
    json_t *places = lh_member(notes, "places", json_object), *next = json_object_get(notes, "next");
    if (json_object_get(places, id))
        return;
    json_int_t plate = (json_int_t)lh_field_number(next, "plate", 1);
    size_t index = (size_t)lh_field_number(next, "index", 0), count = lh_wells_count(wells);
    json_t *layout = json_sprintf("%s:%s", lh_well_name(wells, 0).text, lh_well_name(wells, count - 1).text);
    /* Under another layout the same index is another well, which may be taken. */
    if (index >= count || (next && !json_equal(layout, json_object_get(next, "layout")))) {
        plate++;
        index = 0;
    }
    json_object_set_new(places, id,
                        json_pack("{sI ss sI}", "plate", plate, "well", lh_well_name(wells, index).text,
                                  "turn", (json_int_t)json_object_size(places)));
    json_object_set_new(
        notes, "next",
        json_pack("{sI sI so}", "plate", plate, "index", (json_int_t)index + 1, "layout", layout));
}

size_t lh_notes_current_plate(const json_t *notes) {
    const char *id;
    json_t *place;
    json_object_foreach(json_object_get(notes, "places"), id, place) {
        if (!lh_field_flag(place, "over") && lh_notes_progress(notes, id) != LH_ANSWERED)
            return (size_t)lh_field_number(place, "plate", 0);
    }
    return 0;
}

size_t lh_notes_turns(const json_t *notes) {
    size_t turns = 0, current = lh_notes_current_plate(notes);
    const char *id;
    json_t *place;
    json_object_foreach(json_object_get(notes, "places"), id, place) {
        turns += lh_field_number(place, "plate", 0) <= (double)current;
    }
    return turns;
}

/* The first release's notes hold {stamp, rows} for each file, and its stamp is a prefix of today's. */
bool lh_notes_left_unread(const json_t *note, const json_t *stamp) {
    const char *old = lh_field_text(note, "stamp"), *now = json_string_value(stamp);
    return old && lh_field_number(note, "rows", 0) == 0 && strncmp(now, old, strlen(old)) == 0 &&
           now[strlen(old)] == ' ';
}
