#include "adapters/folder/history.h"

static void remember(json_t *memory, const lh_result_row *row) {
    json_array_append_new(lh_member(memory, lh_number_key(lh_row_digest(row)).text, json_array),
                          json_integer((json_int_t)row->id));
}

size_t lh_history_begin(json_t *notes, const lh_rows *rows) {
    size_t count = 0;
    for (size_t i = 0; i < rows->count; i++)
        if (!rows->rows[i].named) {
            remember(lh_member(lh_notes_file(notes, rows->file), "earlier", json_object), &rows->rows[i]);
            count++;
        }
    return count;
}

void lh_history_too_early(json_t *notes, lh_rows *rows, lh_result_row *row) {
    remember(lh_member(lh_notes_file(notes, rows->file), "early", json_object), row);
    row->dropped = true;
    lh_rows_remark(rows, row->line,
                   "passed over: experiment %zu has not been handed out, so this cannot be its result; check "
                   "the number",
                   row->id);
}

/* Whether the rows are those of `memory` under another file name. If that file is gone, half of them must
 * match. Otherwise all must, and more than one, since one number can recur by chance. */
static bool continues(const json_t *digests, json_t *memory, bool gone) {
    size_t found = 0, all = json_object_size(memory);
    const char *digest;
    json_t *ids;
    json_object_foreach(memory, digest, ids) {
        found += json_object_get(digests, digest) != NULL;
    }
    return gone ? found && 2 * found >= all : found == all && all > 1;
}

static void inherit(json_t *notes, const lh_rows *rows, const json_t *present, const char *kind) {
    json_t *digests = json_object(), *own = lh_notes_file(notes, rows->file), *note;
    for (size_t i = 0; i < rows->count; i++)
        remember(digests, &rows->rows[i]);
    const char *file;
    json_object_foreach(json_object_get(notes, "files"), file, note) {
        json_t *memory = json_object_get(note, kind);
        if (note != own && continues(digests, memory, !json_object_get(present, file)))
            json_object_update_new(lh_member(own, kind, json_object), json_deep_copy(memory));
    }
    json_decref(digests);
}

/* Returns a new reference to what was remembered and not found, and sets `any` if something was found. */
static json_t *drop_remembered(json_t *notes, lh_rows *rows, const json_t *present, const char *kind,
                               bool *any) {
    inherit(notes, rows, present, kind);
    json_t *left = json_deep_copy(json_object_get(lh_notes_file(notes, rows->file), kind));
    for (size_t i = 0; left && i < rows->count; i++) {
        lh_result_row *row = &rows->rows[i];
        if (!row->dropped &&
            json_array_remove(json_object_get(left, lh_number_key(lh_row_digest(row)).text), 0) == 0) {
            row->dropped = true;
            *any = true;
        }
    }
    return left;
}

void lh_history_drop(json_t *notes, lh_rows *rows, const json_t *present) {
    bool any = false, ignored = false;
    json_decref(drop_remembered(notes, rows, present, "early", &ignored));
    json_auto_t *left = drop_remembered(notes, rows, present, "earlier", &any), *edited = json_object();
    json_t *ids;
    const char *digest;
    /* Among the other old rows, one that has changed is still old. */
    json_object_foreach(any ? left : NULL, digest, ids) {
        if (json_array_size(ids))
            json_object_set(edited, lh_number_key((uint64_t)json_integer_value(json_array_get(ids, 0))).text,
                            ids);
    }
    for (size_t i = 0; i < rows->count; i++) {
        lh_result_row *row = &rows->rows[i];
        if (row->dropped || row->named ||
            json_array_remove(json_object_get(edited, lh_number_key(row->id).text), 0) != 0)
            continue;
        row->dropped = true;
        lh_rows_remark(
            rows, row->line,
            "passed over: the row for %zu replaces one from before this campaign; if it is a result, "
            "give it the request's sample name",
            row->id);
    }
}
