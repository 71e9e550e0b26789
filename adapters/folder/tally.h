/* What the files say of each experiment, against what the controller has been told. It lives in the notes:
 *
 *   results: {id: {field: [{readings, files: {name: the readings that it last held}}]}}
 *   sent:    {id: {field: readings}}
 *
 * A result is known by its readings, so a copy of a file joins it, and a change in any of its files changes
 * it. One whose files have gone is kept, until another file takes its place. For one thread at a time. */
#ifndef LH_FOLDER_TALLY_H
#define LH_FOLDER_TALLY_H

#include "adapters/folder/rows.h"

/* Notes that a file gives only these `fields` of an experiment now; NULL for none. Their readings are kept,
 * or with `mistaken` taken back. True if it used to give more. */
bool lh_tally_release(json_t *notes, const char *id, const char *file, const json_t *fields, bool mistaken);

/* Takes in a file's {field: readings} for an experiment. `present` has a member for each file that exists. */
void lh_tally_take(json_t *notes, const char *id, lh_rows *file, json_t *fields, const json_t *present);

/* Counts an experiment's `values`, as the controller gives them, as already sent. It is for notes from an
 * adapter that kept no tally. */
void lh_tally_inherit(json_t *notes, const char *id, json_t *values);

/* Appends the requests that bring the controller up to date, without their `uid` and `key`, and counts them
 * as sent. */
void lh_tally_settle(json_t *notes, const char *id, json_t *requests);

/* If one of those requests has a failed cell, writes its readings as cells too: an older controller judges
 * the run by the cells alone. `outputs` is as in the reply to `hello`. */
void lh_tally_spell_readings(json_t *request, const json_t *outputs);

#endif
