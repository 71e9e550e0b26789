/* Where a parameter's descriptors come from: a user's file, or a table that a campaign has stored. */
#ifndef LH_DESCRIPTOR_SOURCE_H
#define LH_DESCRIPTOR_SOURCE_H

#include "common/table/table.h"
#include "controller/input/config.h"

/* Zero-initialise. */
typedef struct {
    char *name;       /* for messages */
    lh_table *file;   /* one of these two */
    json_t *stored;   /* {labels, offered, columns: {name: [number or null for each label]}} */
    size_t labels;    /* the file's column of labels */
    size_t first;     /* and the first of its columns that is read */
    json_t *rows;     /* {label: row}, in order */
    size_t offered;   /* how many of the labels are not retired */
    json_t *headings; /* of the columns beside the labels */
} lh_descriptor_source;

/* Opens what `node`, the `descriptors` of parameter j, names. Close the source even after a failure. */
bool lh_descriptor_source_open(lh_descriptor_source *source, const lh_config *config, size_t j,
                               const lh_yaml *node, lh_fault *fault);
void lh_descriptor_source_close(lh_descriptor_source *source);

/* NaN for a blank. False if the cell is not a number. */
bool lh_descriptor_source_cell(const lh_descriptor_source *source, size_t row, size_t column,
                               const char *unit, double *value, lh_fault *fault);

#endif
