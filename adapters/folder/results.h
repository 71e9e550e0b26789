/* An instrument's CSV as requests to the controller. Thread-safe. */
#ifndef LH_FOLDER_RESULTS_H
#define LH_FOLDER_RESULTS_H

#include "common/wire/message.h"

/* How requests and results name an experiment: lh, six digits of the campaign's uid, a hyphen and the id. */
char *lh_sample_name(const char *uid, size_t id);

/* The experiment that a sample or file name stands for: as above, or else its only whole number. 0 if it has
 * none, or is another campaign's. `marked`, unless NULL, is set if it names a campaign. */
size_t lh_sample_id(const char *text, const char *uid, bool *marked);

/* A new reference to keyed `report` and `fail` requests for the rows from `*rows` on, which it advances.
 * NULL if any of them cannot be read. `campaign` is the reply to `hello`. */
json_t *lh_results_read(const char *name, const lh_text *content, const json_t *campaign, size_t *rows,
                        lh_fault *fault);

#endif
