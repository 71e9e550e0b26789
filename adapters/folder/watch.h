/* Watches a folder of results by polling, which works on network shares. It never moves or changes a file
 * there, and keeps its own notes of what it has read. Thread-safe. */
#ifndef LH_FOLDER_WATCH_H
#define LH_FOLDER_WATCH_H

#include "adapters/sdk/adapter.h"

typedef struct {
    const char *folder;
    const char *marker; /* if set, a file is complete once one of its name plus this exists */
    double settle;      /* seconds for which a file must not change */
    bool unterminated;  /* a last line without its line end is whole */
    bool existing;      /* read files that were there before this campaign was first seen */
} lh_watch_options;

typedef struct lh_watch lh_watch;

/* Borrows the options and the campaign. `home` is where the notes are kept. */
lh_watch *lh_watch_open(const lh_watch_options *options, const json_t *campaign, const char *home,
                        lh_fault *fault);
void lh_watch_close(lh_watch *watch);

void lh_watch_poll(lh_watch *watch, lh_spool *spool);

typedef enum { LH_UNASKED, LH_ASKED, LH_ANSWERED } lh_progress;

lh_progress lh_watch_progress(lh_watch *watch, size_t id);
void lh_watch_note_asked(lh_watch *watch, size_t id);

#endif
