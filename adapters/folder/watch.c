#include "adapters/folder/watch.h"

#include "adapters/folder/results.h"
#include "common/base/file.h"
#include "common/base/thread.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

/* A file that looks unfinished gets this many settling times before it counts as broken. */
enum { SLOW_WRITER = 20, MAX_MIB = 256 };

struct lh_watch {
    const lh_watch_options *options;
    const json_t *campaign;
    char *path;           /* of the notes */
    json_t *sightings;    /* name -> {stamp, since}; the poller's alone */
    bool unlisted;        /* the folder could not be read last time */
    pthread_mutex_t lock; /* of the notes */
    json_t *notes;        /* {files: {name: {stamp, rows}}, experiments: {id: progress}} */
};

static int is_result(const struct dirent *entry) {
    const char *name = entry->d_name, *suffix = strrchr(name, '.');
    return suffix && !strchr(".~", name[0]) && lh_utf8_prefix(name, strlen(name)) == strlen(name) &&
           (strcasecmp(suffix, ".csv") == 0 || strcasecmp(suffix, ".tsv") == 0 ||
            strcasecmp(suffix, ".txt") == 0);
}

/* A new reference to {name: a stamp that changes with the file}, or NULL. */
static json_t *list(const char *folder) {
    struct dirent **entries;
    int count = scandir(folder, &entries, is_result, versionsort);
    if (count < 0)
        return NULL;
    json_t *stamps = json_object();
    for (int i = 0; i < count; i++) {
        char *path = lh_format("%s/%s", folder, entries[i]->d_name);
        struct stat s;
        if (stat(path, &s) == 0 && S_ISREG(s.st_mode))
            json_object_set_new(stamps, entries[i]->d_name,
                                json_sprintf("%lld %lld.%ld", (long long)s.st_size,
                                             (long long)s.st_mtim.tv_sec, s.st_mtim.tv_nsec));
        free(path);
        free(entries[i]);
    }
    free(entries);
    return stamps;
}

/* With the lock held. */
static void save(const lh_watch *w) {
    lh_fault fault;
    char *text = lh_json_text(w->notes);
    if (!lh_file_write(w->path, text, strlen(text), 0666, &fault))
        lh_log("%s", fault.message);
    free(text);
}

static void note_file(lh_watch *w, const char *name, json_t *stamp, size_t rows) {
    json_object_set_new(json_object_get(w->notes, "files"), name,
                        json_pack("{sO sI}", "stamp", stamp, "rows", (json_int_t)rows));
}

static void note_progress(lh_watch *w, size_t id, lh_progress progress) {
    json_t *all = json_object_get(w->notes, "experiments");
    lh_digits key = lh_number_text((double)id);
    if (lh_field_number(all, key.text, LH_UNASKED) < progress)
        json_object_set_new(all, key.text, json_integer(progress));
}

lh_watch *lh_watch_open(const lh_watch_options *options, const json_t *campaign, const char *home,
                        lh_fault *fault) {
    json_t *stamps = list(options->folder), *stamp;
    if (!stamps) {
        lh_fail(fault, "cannot read the folder %s: %m", options->folder);
        return NULL;
    }
    const char *uid = lh_field_text(campaign, "uid"), *name;
    lh_watch *w = lh_alloc(1, sizeof *w);
    *w = (lh_watch){options, campaign, lh_format("%s/folder-%016llx.json", home, strtoull(uid, NULL, 16)),
                    json_object(), .lock = PTHREAD_MUTEX_INITIALIZER};
    w->notes = json_load_file(w->path, 0, NULL);
    if (!w->notes) {
        w->notes = json_pack("{s{} s{}}", "files", "experiments");
        /* Last month's 7.csv is not this campaign's experiment 7. */
        json_object_foreach(options->existing ? NULL : stamps, name, stamp) {
            bool marked = false;
            lh_sample_id(name, uid, &marked);
            if (!marked)
                note_file(w, name, stamp, 0);
        }
        size_t earlier = json_object_size(json_object_get(w->notes, "files"));
        if (earlier)
            lh_log("%zu files already in %s are left unread unless they change", earlier, options->folder);
        save(w);
    }
    json_decref(stamps);
    return w;
}

void lh_watch_close(lh_watch *w) {
    if (!w)
        return;
    json_decref(w->notes);
    json_decref(w->sightings);
    free(w->path);
    free(w);
}

/* A number cut short is still a number, so only the line end shows that it is whole. */
static bool ends_whole(const lh_watch *w, const char *name, const lh_text *content, lh_fault *fault) {
    lh_text text = {0};
    lh_text_add(&text, content->bytes, content->size);
    bool whole =
        lh_text_decode(&text, name, fault) &&
        (w->options->unterminated || w->options->marker || (text.size && text.bytes[text.size - 1] == '\n') ||
         lh_fail(fault, "%s stops within a line, and may be cut short; give --unterminated if it is whole",
                 name));
    free(text.bytes);
    return whole;
}

static json_t *failure_for(const lh_watch *w, const char *name, const lh_fault *fault) {
    size_t id = lh_sample_id(name, lh_field_text(w->campaign, "uid"), NULL);
    lh_log("%s", fault->message);
    return id ? json_pack("[{ss sI sO ss ss}]", "op", "fail", "experiment", (json_int_t)id, "uid",
                          json_object_get(w->campaign, "uid"), "cause", "unknown", "message", fault->message)
              : json_array();
}

/* NULL while it is worth waiting for the file to change. */
static json_t *requests_from(const lh_watch *w, const char *name, double quiet, size_t *rows) {
    char *path = lh_format("%s/%s", w->options->folder, name);
    char *marker = w->options->marker ? lh_format("%s%s", path, w->options->marker) : NULL;
    lh_text content = {0};
    lh_fault fault;
    json_t *requests = NULL;
    bool due = marker ? access(marker, F_OK) == 0 : quiet >= w->options->settle;
    /* A file that cannot be opened may be locked by its writer, and is tried again. */
    if (due && lh_file_read(path, MAX_MIB, &content, &fault)) {
        if (ends_whole(w, name, &content, &fault))
            requests = lh_results_read(name, &content, w->campaign, rows, &fault);
        if (!requests && quiet >= SLOW_WRITER * w->options->settle)
            requests = failure_for(w, name, &fault);
    }
    free(content.bytes);
    free(marker);
    free(path);
    return requests;
}

static void consider(lh_watch *w, lh_spool *spool, const char *name, json_t *stamp) {
    pthread_mutex_lock(&w->lock);
    const json_t *note = json_object_get(json_object_get(w->notes, "files"), name);
    bool known = json_equal(json_object_get(note, "stamp"), stamp);
    size_t before = (size_t)lh_field_number(note, "rows", 0), rows = before;
    pthread_mutex_unlock(&w->lock);
    if (known)
        return;
    /* By our own clock, since a share's may differ. */
    if (!json_equal(json_object_get(json_object_get(w->sightings, name), "stamp"), stamp))
        json_object_set_new(w->sightings, name,
                            json_pack("{sO sf}", "stamp", stamp, "since", lh_monotonic()));
    double quiet = lh_monotonic() - lh_field_number(json_object_get(w->sightings, name), "since", 0);
    json_t *requests = requests_from(w, name, quiet, &rows);
    if (!requests)
        return;
    if (before && rows == before)
        lh_log("%s has changed, but rows that were read are not read again: give a new result a new name",
               name);
    pthread_mutex_lock(&w->lock);
    for (size_t i = 0; i < json_array_size(requests); i++) {
        note_progress(w, (size_t)lh_field_number(json_array_get(requests, i), "experiment", 0), LH_ANSWERED);
        lh_spool_send(spool, json_incref(json_array_get(requests, i)));
    }
    note_file(w, name, stamp, rows);
    save(w);
    pthread_mutex_unlock(&w->lock);
    json_object_del(w->sightings, name);
    json_decref(requests);
}

void lh_watch_poll(lh_watch *w, lh_spool *spool) {
    json_t *stamps = list(w->options->folder), *stamp;
    const char *name;
    if (!stamps && !w->unlisted)
        lh_log("cannot read the folder %s: %m; still trying", w->options->folder);
    w->unlisted = !stamps;
    json_object_foreach(stamps, name, stamp) {
        consider(w, spool, name, stamp);
    }
    json_decref(stamps);
}

lh_progress lh_watch_progress(lh_watch *w, size_t id) {
    pthread_mutex_lock(&w->lock);
    double progress = lh_field_number(json_object_get(w->notes, "experiments"),
                                      lh_number_text((double)id).text, LH_UNASKED);
    pthread_mutex_unlock(&w->lock);
    return (lh_progress)progress;
}

void lh_watch_note_asked(lh_watch *w, size_t id) {
    pthread_mutex_lock(&w->lock);
    note_progress(w, id, LH_ASKED);
    save(w);
    pthread_mutex_unlock(&w->lock);
}
