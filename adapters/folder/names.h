/* What a file's name or a cell says about the experiment that it belongs to. Thread-safe. */
#ifndef LH_FOLDER_NAMES_H
#define LH_FOLDER_NAMES_H

#include "common/base/text.h"

/* How requests and results name an experiment: lh, six digits of the campaign's uid, a hyphen and the id. The
 * caller frees it. */
char *lh_sample_name(const char *uid, size_t id);

typedef struct {
    size_t id;    /* of the first of this campaign's sample names, or 0 */
    bool several; /* another of its experiments is named too */
    bool foreign; /* another campaign's sample is named */
} lh_mention;

/* Adds the sample names in `text` to a mention, which starts zeroed. */
void lh_mention_add(lh_mention *mention, const char *text, const char *uid);

/* The sample names in the last part of a path that has any. */
lh_mention lh_path_mention(const char *path, const char *uid);

/* The id in "7", "007" or "sample-7", and 0 for anything else, such as "Sequence7". */
size_t lh_plain_id(const char *text);

/* lh_plain_id of a file's name without its suffix. 0 in a subfolder, which may be an archive. */
size_t lh_path_plain_id(const char *path);

/* Whether a label marks a blank, a standard or a statistic. With `leading`, its first word is enough. */
bool lh_label_is_no_sample(const char *label, bool leading);
bool lh_path_is_no_sample(const char *path);

/* Whether a heading, but for its case, unit and punctuation, is in a list that ends with NULL. */
bool lh_heading_among(const char *heading, const char *const *words);

#endif
