/* An adapter's name and its folder, which only one process may use at a time. */
#ifndef LH_HOME_H
#define LH_HOME_H

#include "adapters/sdk/adapter.h"

typedef struct {
    char *name, *folder;
    int lock;
} lh_home;

/* Release it even on failure. */
bool lh_home_claim(lh_home *home, const lh_adapter *adapter, lh_fault *fault);
void lh_home_release(lh_home *home);

#endif
