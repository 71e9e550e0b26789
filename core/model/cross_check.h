/* Each reading beside what all the others predict for it. Thread-safe. */
#ifndef LH_CROSS_CHECK_H
#define LH_CROSS_CHECK_H

#include "core/model/model.h"

/* Leaves out each of the surrogate's last `most` measured values in turn, and returns how many. */
size_t lh_surrogate_cross_check(const lh_surrogate *surrogate, const lh_data *data, size_t most,
                                lh_check *checks);

#endif
