#include "adapters/folder/watch.h"

#include "adapters/folder/exports.h"
#include "adapters/folder/history.h"
#include "adapters/folder/intake.h"
#include "adapters/folder/listing.h"
#include "adapters/folder/names.h"
#include "adapters/folder/roster.h"
#include "adapters/folder/sheet.h"
#include "adapters/folder/tally.h"
#include "common/base/file.h"
#include "common/table/table.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A file that looks unfinished gets SLOW_WRITER settling times before it counts as broken. */
enum { SLOW_WRITER = 20, MAX_MIB = 256, MAX_REMARKS = 20 };
/* Versions of the notes' format. */
enum { PLAIN_COLUMNS_FORMAT = 2, FORMAT = 3 };

struct lh_watch {
    const lh_watch_options *options;
    const json_t *campaign;
    const char *uid;
    lh_adapter *adapter;
    char *path;            /* of the notes */
    char *requests_within; /* the requests' folder as a prefix of paths, if it lies among the results */
    /* The poller's alone. */
    lh_roster *roster;
    json_t *present;      /* the last listing */
    json_t *sightings;    /* path -> {stamp, since, turns, done, damage} */
    bool unlisted;        /* the folder could not be read last time */
    pthread_mutex_t lock; /* of the notes */
    json_t *notes;
};

static bool is_readable_kind(const lh_watch *w, const char *file) {
    return w->options->rules ? lh_extract_matches(w->options->rules, file) : lh_is_sheet_name(file);
}

static bool is_marker(const lh_watch *w, const char *file) {
    size_t length = strlen(file), suffix = w->options->marker ? strlen(w->options->marker) : 0;
    return suffix && length > suffix && strcmp(file + length - suffix, w->options->marker) == 0;
}

static bool list(lh_watch *w) {
    json_t *stamps = lh_listing(w->options->folder), *stamp;
    const char *file;
    void *next;
    if (!stamps)
        return false;
    json_object_foreach_safe(stamps, next, file, stamp) {
        bool legible = lh_utf8_prefix(file, strlen(file)) == strlen(file);
        if (!legible && !json_object_get(w->sightings, file)) {
            json_object_set_new_nocheck(w->sightings, file, json_object());
            lh_log("%s: passed over, since its name is not UTF-8; rename it", file);
        }
        if (!legible || is_marker(w, file) ||
            (w->requests_within && strncmp(file, w->requests_within, strlen(w->requests_within)) == 0))
            json_object_del(stamps, file);
    }
    json_decref(w->present);
    w->present = stamps;
    return true;
}

/* Logs what has not been said of this file before. What may hold up an experiment is an alert. */
static void say(lh_watch *w, const lh_rows *rows) {
    size_t id = lh_path_mention(rows->file, w->uid).id, count = 0;
    bool urgent = id && !json_array_size(json_object_get(lh_notes_file(w->notes, rows->file), "held")) &&
                  lh_notes_progress(w->notes, lh_number_key(id).text) != LH_ANSWERED;
    const char *key;
    json_t *message;
    json_object_foreach(rows->remarks, key, message) {
        json_t *said = lh_member(lh_notes_file(w->notes, rows->file), "said", json_object);
        if (json_object_get(said, key))
            continue;
        json_object_set_new(said, key, json_integer(1));
        if (++count == 1 && urgent)
            lh_adapter_alert(w->adapter, "warning", "unread", "%s", json_string_value(message));
        else if (count <= MAX_REMARKS)
            lh_log("%s", json_string_value(message));
    }
    if (count > MAX_REMARKS)
        lh_log("%s: and %zu more such remarks", rows->file, count - MAX_REMARKS);
}

/* A fault that comes back after it was mended is news again. */
static void forget_mended(lh_watch *w, const lh_rows *rows) {
    json_t *said = json_object_get(lh_notes_file(w->notes, rows->file), "said"), *entry;
    const char *key;
    void *next;
    json_object_foreach_safe(said, next, key, entry) {
        if (!json_object_get(rows->remarks, key))
            json_object_del(said, key);
    }
}

/* A number cut short is still a number, so only the line end shows that it is whole. */
static bool ends_whole(const lh_watch *w, const char *file, const lh_text *content) {
    if (w->options->unterminated || w->options->marker || lh_is_workbook(content->bytes, content->size))
        return true;
    lh_text text = {0};
    lh_fault ignored;
    lh_text_add(&text, content->bytes, content->size);
    bool whole = !lh_text_decode_partly(&text, file, &(bool){false}, &ignored);
    const char *last = whole || !text.size ? NULL : strrchr(text.bytes, '\n');
    /* A report may close with a line of words, which holds no number to cut. */
    whole |= last && (w->options->rules ? !strpbrk(last, "0123456789") : !last[1]);
    free(text.bytes);
    return whole;
}

static bool load(const lh_watch *w, const char *file, lh_text *content, lh_fault *fault) {
    char *path = lh_format("%s/%s", w->options->folder, file);
    bool loaded = lh_file_read(path, MAX_MIB, content, fault);
    free(path);
    return loaded;
}

static void parse(lh_watch *w, const lh_text *content, size_t turns, lh_rows *rows) {
    lh_export_context context = {w->options->rules, &w->options->wells, w->campaign,
                                 w->notes,          w->present,         turns};
    bool plain = lh_field_number(w->notes, "format", 0) <= PLAIN_COLUMNS_FORMAT;
    if (w->options->rules)
        lh_export_rows(content, &context, rows);
    else
        lh_sheet_rows(content, w->campaign, plain ? LH_PLAIN_COLUMNS : LH_ALL_COLUMNS, rows);
}

/* Last month's 7.csv is not this campaign's experiment 7. True if some of the file is left unread. */
static bool note_as_earlier(lh_watch *w, const char *file, json_t *stamp) {
    if (!is_readable_kind(w, file) || lh_path_mention(file, w->uid).id)
        return false;
    lh_rows rows = {.file = file};
    lh_text content = {0};
    lh_fault ignored;
    if (load(w, file, &content, &ignored))
        parse(w, &content, 0, &rows);
    size_t earlier = lh_history_begin(w->notes, &rows);
    bool all = earlier == rows.count;
    if (all)
        json_object_set(lh_notes_file(w->notes, file), "earlier_stamp", stamp);
    lh_rows_clear(&rows);
    free(content.bytes);
    return all || earlier;
}

static bool begin_notes(lh_watch *w, lh_fault *fault) {
    json_t *old = w->notes ? json_incref(json_object_get(w->notes, "files")) : NULL, *stamp;
    if (!w->notes)
        w->notes = json_pack("{s{}}", "experiments");
    json_object_update_new(w->notes, json_pack("{s{} si}", "files", "format", FORMAT));
    size_t earlier = 0;
    const char *file;
    json_object_foreach(w->present, file, stamp) {
        /* Only tables of text were looked at, and no subfolders. */
        bool unseen = w->options->rules || strchr(file, '/') || lh_is_workbook_name(file);
        const json_t *note = json_object_get(old, file);
        if (old && note ? lh_notes_left_unread(note, stamp) : !w->options->existing && (!old || unseen))
            earlier += note_as_earlier(w, file, stamp);
    }
    if (earlier)
        lh_log(
            "what %zu files already in %s hold is left unread, unless it bears this campaign's sample names",
            earlier, w->options->folder);
    bool good = !old || lh_roster_inherit(w->roster, w->notes, fault);
    if (good)
        lh_notes_save(w->notes, w->path);
    json_decref(old);
    return good;
}

static bool load_notes(lh_watch *w, lh_fault *fault) {
    json_error_t error;
    w->notes = json_load_file(w->path, 0, &error);
    if (!w->notes && access(w->path, F_OK) == 0)
        return lh_fail(fault, "cannot read %s (%s), without which results would be reported twice", w->path,
                       error.text);
    return json_object_get(w->notes, "format") || begin_notes(w, fault);
}

/* Files are read again when there is another way to read them. */
static void note_reader(lh_watch *w) {
    json_t *reader = json_pack("[s b O]", lh_number_key(w->options->rules_digest).text,
                               w->options->unterminated, json_object_get(w->campaign, "outputs")),
           *note;
    lh_digits digest = lh_number_key(lh_json_digest(reader));
    const char *file;
    json_object_foreach(lh_field_is(w->notes, "reader", digest.text) ? NULL
                                                                     : json_object_get(w->notes, "files"),
                        file, note) {
        json_object_del(note, "stamp");
    }
    json_object_set_new(w->notes, "reader", json_string(digest.text));
    json_decref(reader);
}

lh_watch *lh_watch_open(const lh_watch_options *options, const json_t *campaign, lh_adapter *adapter,
                        lh_fault *fault) {
    lh_watch *w = lh_alloc(1, sizeof *w);
    const char *uid = lh_field_text(campaign, "uid");
    *w = (lh_watch){.options = options,
                    .campaign = campaign,
                    .uid = uid,
                    .adapter = adapter,
                    .path = lh_notes_path(adapter->spool, uid),
                    .requests_within = lh_prefix_within(options->requests, options->folder),
                    .sightings = json_object(),
                    .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!options->rules || lh_export_check(options->rules, campaign, fault))
        w->roster = lh_roster_new(&adapter->remote, uid, fault);
    if (!w->roster || !(list(w) || lh_fail(fault, "cannot read the folder %s: %m", options->folder)) ||
        !load_notes(w, fault)) {
        lh_watch_close(w);
        return NULL;
    }
    note_reader(w);
    return w;
}

void lh_watch_close(lh_watch *w) {
    if (!w)
        return;
    lh_roster_free(w->roster);
    json_decref(w->notes);
    json_decref(w->present);
    json_decref(w->sightings);
    free(w->requests_within);
    free(w->path);
    free(w);
}

/* One look at the folder. */
typedef struct {
    lh_intake_file *files;
    size_t count;
    json_t *requests;
    bool noted; /* the notes have changed */
} look;

/* The record of when a file was first seen with this stamp. It goes by our own clock, since a share's may
 * differ. */
static json_t *sight(lh_watch *w, const char *file, json_t *stamp) {
    if (!json_equal(lh_field_in(w->sightings, file, "stamp"), stamp))
        json_object_set_new(w->sightings, file,
                            json_pack("{sO sf sI}", "stamp", stamp, "since", lh_monotonic(), "turns",
                                      (json_int_t)lh_notes_turns(w->notes)));
    return json_object_get(w->sightings, file);
}

static bool has_marker(const lh_watch *w, const char *file) {
    char *path = lh_format("%s/%s%s", w->options->folder, file, w->options->marker);
    bool found = access(path, F_OK) == 0;
    free(path);
    return found;
}

static void finish(lh_watch *w, look *l, const char *file, json_t *stamp) {
    json_object_set(lh_notes_file(w->notes, file), "stamp", stamp);
    json_object_del(w->sightings, file);
    l->noted = true;
}

static void remark_once(lh_watch *w, look *l, const char *file, const char *message) {
    lh_rows rows = {.file = file};
    lh_rows_remark(&rows, 0, "%s", message);
    size_t before = json_object_size(json_object_get(lh_notes_file(w->notes, file), "said"));
    say(w, &rows);
    l->noted |= before != json_object_size(json_object_get(lh_notes_file(w->notes, file), "said"));
    lh_rows_clear(&rows);
}

static bool holds_readable(const lh_watch *w, const char *folder, size_t length) {
    const char *file;
    json_t *stamp;
    json_object_foreach(w->present, file, stamp) {
        if (strncmp(file, folder, length) == 0 && is_readable_kind(w, file))
            return true;
    }
    return false;
}

/* An instrument's folder holds many files, and gets one line for them all, unless one of them is read. */
static void pass_over(lh_watch *w, look *l, const char *file, json_t *sighting) {
    size_t length = strcspn(file, "/");
    char *top = lh_format("%.*s", (int)length + 1, file);
    if (!file[length] || !(lh_field_in(w->notes, "files", top) || holds_readable(w, file, length + 1)))
        remark_once(w, l, top,
                    w->options->rules
                        ? "passed over: it does not fit `files` in the rules of --extract"
                        : "passed over: only .csv, .tsv, .txt and .xlsx files are read as tables; "
                          "an instrument's own format needs --extract");
    json_object_set_new(sighting, "done", json_true());
    free(top);
}

/* A damaged file that nobody mends fails the experiment that it is named for. */
static void give_up(lh_watch *w, look *l, const char *file, const char *damage) {
    lh_mention mention = lh_path_mention(file, w->uid);
    size_t id = mention.id ? mention.id : lh_path_plain_id(file);
    if (!id || w->options->rules || mention.several || strchr(file, '/') || lh_path_is_no_sample(file) ||
        lh_notes_progress(w->notes, lh_number_key(id).text) == LH_ANSWERED ||
        lh_roster_find(w->roster, w->notes, id) == LH_NOT_OUT)
        return;
    json_array_append_new(l->requests, json_pack("{ss sI ss ss}", "op", "fail", "experiment", (json_int_t)id,
                                                 "cause", "unknown", "message", damage));
}

/* False if it cannot be told yet whether a row's number is that of an experiment. */
static bool admit(lh_watch *w, lh_rows *rows) {
    lh_history_drop(w->notes, rows, w->present);
    for (size_t i = 0; i < rows->count; i++) {
        lh_result_row *row = &rows->rows[i];
        if (row->dropped)
            continue;
        if (!row->named && !w->options->rules && strchr(rows->file, '/')) {
            row->dropped = true;
            lh_rows_remark(rows, 0, "passed over: in a subfolder, a row needs the request's sample name");
            continue;
        }
        lh_standing standing = lh_roster_find(w->roster, w->notes, row->id);
        if (standing == LH_NOT_OUT)
            lh_history_too_early(w->notes, rows, row);
        else if (standing == LH_NO_ANSWER && !row->named && w->options->requests)
            return false;
    }
    return true;
}

static void read_file(lh_watch *w, look *l, const char *file, json_t *stamp, json_t *sighting, bool overdue) {
    lh_text content = {0};
    lh_fault fault;
    lh_rows rows = {.file = file};
    pthread_mutex_unlock(&w->lock);
    bool loaded = load(w, file, &content, &fault);
    pthread_mutex_lock(&w->lock);
    /* A file that cannot be opened may be locked by its writer, and is tried again. */
    if (!loaded && overdue) {
        char *message = lh_format("%s; still trying", fault.message);
        remark_once(w, l, file, message);
        free(message);
    } else if (loaded && !ends_whole(w, file, &content)) {
        json_object_set_new(
            sighting, "damage",
            json_sprintf("%s stops within a line, and may be cut short; give --unterminated if it is whole",
                         file));
    } else if (loaded) {
        parse(w, &content, (size_t)lh_field_number(sighting, "turns", 0), &rows);
        if (admit(w, &rows)) {
            *LH_PUSH(l->files, l->count) = (lh_intake_file){.rows = rows, .stamp = stamp};
            if (*rows.damage.message)
                json_object_update_new(sighting,
                                       json_pack("{ss sb}", "damage", rows.damage.message, "said", true));
            else
                finish(w, l, file, stamp);
            rows = (lh_rows){0};
        }
    }
    lh_rows_clear(&rows);
    free(content.bytes);
}

static void consider(lh_watch *w, look *l, const char *file, json_t *stamp) {
    const json_t *note = lh_field_in(w->notes, "files", file);
    if (json_equal(json_object_get(note, "stamp"), stamp) ||
        json_equal(json_object_get(note, "earlier_stamp"), stamp))
        return;
    json_t *sighting = sight(w, file, stamp);
    double quiet = lh_monotonic() - lh_field_number(sighting, "since", 0);
    bool overdue = quiet >= SLOW_WRITER * w->options->settle;
    const char *damage = lh_field_text(sighting, "damage");
    if (lh_field_flag(sighting, "done") || (damage && !overdue))
        return;
    if (damage) {
        if (!lh_field_flag(sighting, "said"))
            remark_once(w, l, file, damage);
        give_up(w, l, file, damage);
        finish(w, l, file, stamp);
    } else if (!is_readable_kind(w, file)) {
        if (quiet >= w->options->settle)
            pass_over(w, l, file, sighting);
    } else if (w->options->marker ? has_marker(w, file) : quiet >= w->options->settle) {
        read_file(w, l, file, stamp, sighting, overdue);
    } else if (overdue) {
        remark_once(w, l, file, "not read until its --marker file exists");
    }
}

/* A file that comes back is read again, since another may have taken its place meanwhile. */
static void forget_absent(lh_watch *w) {
    const char *file;
    json_t *entry;
    void *next;
    json_object_foreach(json_object_get(w->notes, "files"), file, entry) {
        if (!json_object_get(w->present, file))
            json_object_del(entry, "stamp");
    }
    json_object_foreach_safe(w->sightings, next, file, entry) {
        if (json_object_size(entry) && !json_object_get(w->present, file))
            json_object_del(w->sightings, file);
    }
}

/* The requests are in the notes, with their keys, before they are spooled: a crash in between repeats them,
 * and the controller drops the repeats. A run may close only once they are spooled. */
static void send_outgoing(lh_watch *w, lh_spool *spool) {
    json_t *request;
    size_t i;
    json_array_foreach(json_object_get(w->notes, "outgoing"), i, request) {
        size_t id = (size_t)lh_field_number(request, "experiment", 0);
        if (lh_field_is(request, "op", "correct"))
            lh_log("a file has changed, so experiment %zu is corrected", id);
        lh_spool_send(spool, json_incref(request));
        if (!lh_field_is(request, "op", "report") || json_object_get(request, "values"))
            lh_notes_advance(w->notes, lh_number_key(id).text, LH_ANSWERED);
    }
    if (json_object_del(w->notes, "outgoing") == 0)
        lh_notes_save(w->notes, w->path);
}

void lh_watch_poll(lh_watch *w, lh_spool *spool) {
    bool listed = list(w);
    if (!listed && !w->unlisted)
        lh_log("cannot read the folder %s: %m; still trying", w->options->folder);
    w->unlisted = !listed;
    look l = {.requests = json_array()};
    const char *file;
    json_t *entry;
    size_t i;
    pthread_mutex_lock(&w->lock);
    send_outgoing(w, spool);
    lh_roster_refresh(w->roster);
    forget_absent(w);
    json_object_foreach(listed ? w->present : NULL, file, entry) {
        consider(w, &l, file, entry);
    }
    lh_intake(w->notes, l.files, l.count, w->present, l.requests);
    for (i = 0; i < l.count; i++) {
        forget_mended(w, &l.files[i].rows);
        say(w, &l.files[i].rows);
        lh_rows_clear(&l.files[i].rows);
    }
    json_array_foreach(l.requests, i, entry) {
        lh_tally_spell_readings(entry, json_object_get(w->campaign, "outputs"));
        json_object_set_new(entry, "uid", json_string(w->uid));
        lh_request_add_key(entry);
        json_array_append(lh_member(w->notes, "outgoing", json_array), entry);
    }
    if (l.noted || l.count)
        lh_notes_save(w->notes, w->path);
    send_outgoing(w, spool);
    pthread_mutex_unlock(&w->lock);
    json_decref(l.requests);
    free(l.files);
}

lh_progress lh_watch_progress(lh_watch *w, size_t id) {
    pthread_mutex_lock(&w->lock);
    lh_progress progress = lh_notes_progress(w->notes, lh_number_key(id).text);
    pthread_mutex_unlock(&w->lock);
    return progress;
}

void lh_watch_note_asked(lh_watch *w, size_t id) {
    pthread_mutex_lock(&w->lock);
    lh_notes_advance(w->notes, lh_number_key(id).text, LH_ASKED);
    lh_notes_save(w->notes, w->path);
    pthread_mutex_unlock(&w->lock);
}

void lh_watch_defer(lh_watch *w, size_t id, bool deferred) {
    pthread_mutex_lock(&w->lock);
    json_t *all = lh_member(w->notes, "deferred", json_object);
    if ((deferred ? json_object_set_new(all, lh_number_key(id).text, json_true())
                  : json_object_del(all, lh_number_key(id).text)) == 0)
        lh_notes_save(w->notes, w->path);
    pthread_mutex_unlock(&w->lock);
}

bool lh_watch_is_deferred(lh_watch *w, size_t id) {
    pthread_mutex_lock(&w->lock);
    bool deferred = lh_field_flag(json_object_get(w->notes, "deferred"), lh_number_key(id).text);
    pthread_mutex_unlock(&w->lock);
    return deferred;
}

void lh_watch_give_place(lh_watch *w, size_t id) {
    if (!lh_wells_count(&w->options->wells))
        return;
    pthread_mutex_lock(&w->lock);
    lh_notes_give_place(w->notes, lh_number_key(id).text, &w->options->wells);
    lh_notes_save(w->notes, w->path);
    pthread_mutex_unlock(&w->lock);
}

lh_place lh_watch_place(lh_watch *w, size_t id) {
    pthread_mutex_lock(&w->lock);
    const json_t *entry = lh_field_in(w->notes, "places", lh_number_key(id).text);
    lh_place place = {.plate = (size_t)lh_field_number(entry, "plate", 0)};
    size_t current = lh_notes_current_plate(w->notes);
    place.free = !current || place.plate <= current;
    (void)snprintf(place.well, sizeof place.well, "%s", entry ? lh_field_text(entry, "well") : "");
    pthread_mutex_unlock(&w->lock);
    return place;
}

void lh_watch_leave_place(lh_watch *w, size_t id) {
    pthread_mutex_lock(&w->lock);
    json_t *entry = lh_field_in(w->notes, "places", lh_number_key(id).text);
    if (entry && lh_notes_progress(w->notes, lh_number_key(id).text) != LH_ANSWERED) {
        json_object_set_new(entry, "over", json_true());
        lh_notes_save(w->notes, w->path);
    }
    pthread_mutex_unlock(&w->lock);
}
