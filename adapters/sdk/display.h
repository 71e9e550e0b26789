/* The SDK's side of lh_adapter_show_step and its kin. Thread-safe. */
#ifndef LH_DISPLAY_H
#define LH_DISPLAY_H

#include "adapters/sdk/home.h"

/* From now on alerts go into `spool`; once that is NULL, into the outbox of `home`. Borrows the spool. */
void lh_display_attach(lh_adapter *adapter, const lh_home *home, lh_spool *spool);

/* A new reference to a `beat` that carries what is shown. */
json_t *lh_display_beat(lh_adapter *adapter);

/* Asks again for what is left of the time asked for, since systemd heeds that only while it is waiting. */
void lh_display_repeat_request(lh_adapter *adapter);

#endif
