/* Rows that cannot be results of this campaign, whatever number they bear: those that were there before it,
 * and those that came before their experiment. They are remembered by what they hold, in their file's entry
 * of the notes, as {digest: [id, once for each such row]}. The caller locks the notes. */
#ifndef LH_FOLDER_HISTORY_H
#define LH_FOLDER_HISTORY_H

#include "adapters/folder/notes.h"

/* Remembers the rows that have no sample name as being from before the campaign. Returns how many. */
size_t lh_history_begin(json_t *notes, const lh_rows *rows);

/* Remembers and drops a row whose experiment has not been handed out. */
void lh_history_too_early(json_t *notes, lh_rows *rows, lh_result_row *row);

/* Drops the rows that are remembered, from this file or from one that it is a copy of. `present` has a member
 * for each file that exists. */
void lh_history_drop(json_t *notes, lh_rows *rows, const json_t *present);

#endif
