/* Watches a folder of results by polling, which works on network shares. It never moves or changes a file
 * there, and keeps its own notes of what it has read. Thread-safe, but only one thread may poll. */
#ifndef LH_FOLDER_WATCH_H
#define LH_FOLDER_WATCH_H

#include "adapters/folder/extract/extract.h"
#include "adapters/folder/notes.h"
#include "adapters/sdk/adapter.h"

typedef struct {
    const char *folder;
    const char *requests; /* their folder, or NULL */
    const char *marker;   /* if set, a file is complete once one of its name plus this exists */
    double settle;        /* seconds for which a file must not change */
    bool unterminated;    /* a last line without its line end is whole */
    bool existing;        /* read files that were there before this campaign was first seen */
    lh_extract *rules;    /* NULL: the files are tables */
    uint64_t rules_digest;
    lh_wells wells;
} lh_watch_options;

typedef struct lh_watch lh_watch;

/* Borrows all three. The notes are kept in the adapter's spool folder. */
lh_watch *lh_watch_open(const lh_watch_options *options, const json_t *campaign, lh_adapter *adapter,
                        lh_fault *fault);
void lh_watch_close(lh_watch *watch);

void lh_watch_poll(lh_watch *watch, lh_spool *spool);

lh_progress lh_watch_progress(lh_watch *watch, size_t id);
void lh_watch_note_asked(lh_watch *watch, size_t id);

/* Whether an experiment's request is held back, so that it has certainly not been run. */
void lh_watch_defer(lh_watch *watch, size_t id, bool deferred);
bool lh_watch_is_deferred(lh_watch *watch, size_t id);

typedef struct {
    size_t plate; /* from 1; 0 if the experiment has no place */
    char well[8];
    bool free; /* no result is awaited from an earlier plate, so the well cannot be mistaken for its */
} lh_place;

/* Gives an experiment a place, if there are wells and it has none. */
void lh_watch_give_place(lh_watch *watch, size_t id);
lh_place lh_watch_place(lh_watch *watch, size_t id);

/* Says that its result is no longer awaited. */
void lh_watch_leave_place(lh_watch *watch, size_t id);

#endif
