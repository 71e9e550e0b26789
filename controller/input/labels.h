/* The labels of a choice, as a table spells them. */
#ifndef LH_LABELS_H
#define LH_LABELS_H

#include "common/table/table.h"

#include <jansson.h>

/* Whether a pool would take these two for one label. */
bool lh_labels_merge(const char *a, const char *b);

/* From a map whose keys are a column's cells, a new reference to {cell: its label}. Cells that differ only in
 * case or Unicode form have the first as their label, unless they are formulas, as Co and CO are. */
json_t *lh_labels_of(const json_t *cells);

#endif
