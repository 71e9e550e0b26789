#include "common/table/headings.h"
