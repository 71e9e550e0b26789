#include "core/acquisitions/acquisition.h"

const lh_acquisition_kind lh_random_search = {0};
