/* What the adapter remembers of one campaign, as one JSON file:
 *
 *   experiments: {id: its lh_progress}
 *   places:      {id: {plate, well, turn, over}}, where `turn` counts the places given out before it
 *   deferred:    {id: true} for those whose request is held back
 *   next:        {plate, index}, the place to give out next
 *   files:       {path: {stamp, last, held, said, earlier_stamp, earlier, early, wells, serves}}
 *   outgoing:    keyed requests that may not have reached the spool
 *
 * and what tally.h describes. The caller provides any locking. */
#ifndef LH_FOLDER_NOTES_H
#define LH_FOLDER_NOTES_H

#include "adapters/folder/rows.h"
#include "adapters/folder/wells.h"

typedef enum { LH_UNASKED, LH_ASKED, LH_ANSWERED } lh_progress;

/* The caller frees it. */
char *lh_notes_path(const char *home, const char *uid);

/* Logs a failure. */
void lh_notes_save(const json_t *notes, const char *path);

/* A file's entry, which is made if need be. Borrowed. */
json_t *lh_notes_file(json_t *notes, const char *file);

lh_progress lh_notes_progress(const json_t *notes, const char *id);

/* Progress never goes back. */
void lh_notes_advance(json_t *notes, const char *id, lh_progress progress);

/* Gives an experiment the next place, unless it has one. */
void lh_notes_give_place(json_t *notes, const char *id, const lh_wells *wells);

/* The first plate on which a result is awaited, counted from 1; 0 if there is none. */
size_t lh_notes_current_plate(const json_t *notes);

/* How many places have been given out on that plate and those before it. */
size_t lh_notes_turns(const json_t *notes);

/* Whether the first release had this entry for a file that it left unread, and that is still as it was. */
bool lh_notes_left_unread(const json_t *note, const json_t *stamp);

#endif
