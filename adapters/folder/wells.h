/* Wells for experiments. Each experiment draws the next place in an endless series of plates. Thread-safe. */
#ifndef LH_FOLDER_WELLS_H
#define LH_FOLDER_WELLS_H

#include "common/base/text.h"

/* A rectangle of wells, counted from 0. Zeroed, it has none. */
typedef struct {
    size_t row, column, rows, columns;
} lh_wells;

/* From a plate's size, such as "96", or two corners, such as "B2:G11". */
bool lh_wells_parse(const char *text, lh_wells *wells, lh_fault *fault);

size_t lh_wells_count(const lh_wells *wells);

/* Along the rows, from 0: A1, A2 and so on. */
lh_digits lh_well_name(const lh_wells *wells, size_t index);

#endif
