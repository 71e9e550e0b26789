/* Settings and results as a person types them, read as a sheet's cells are. */
#ifndef LH_TYPED_H
#define LH_TYPED_H

#include "controller/input/config.h"

/* The maps are as requests carry them. */
typedef struct {
    json_t *settings, *values;
    uint64_t failed; /* a bit for each output that has a cell which says so */
} lh_typed;

/* Reads {parameter or output: text}, where an output may have a list of replicates, or
 * {text, sd, readings}. Blank text says nothing. Clear `typed` even after a failure. */
bool lh_typed_read(const lh_config *config, const json_t *cells, lh_typed *typed, lh_fault *fault);
void lh_typed_clear(lh_typed *typed);

#endif
