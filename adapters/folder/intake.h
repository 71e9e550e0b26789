/* From the rows of files that have changed to requests for the controller. The caller locks the notes. */
#ifndef LH_FOLDER_INTAKE_H
#define LH_FOLDER_INTAKE_H

#include "adapters/folder/notes.h"

/* A file that has been read, and whose rows are all for experiments that have been handed out. */
typedef struct {
    lh_rows rows;
    json_t *stamp; /* borrowed */
    json_t *found; /* lh_intake's own */
} lh_intake_file;

/* Takes files in together, so that a row that has moved from one to another is known again. Appends to
 * `requests`. `present` has a member for each file that exists. */
void lh_intake(json_t *notes, lh_intake_file *files, size_t count, const json_t *present, json_t *requests);

#endif
