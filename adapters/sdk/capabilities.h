/* What an adapter runs, from its command line to the protocol's `runs`. */
#ifndef LH_SDK_CAPABILITIES_H
#define LH_SDK_CAPABILITIES_H

#include "adapters/sdk/adapter.h"

/* A new reference to {parameter: [value]}, or NULL with a fault. */
json_t *lh_adapter_capabilities(const lh_adapter *adapter, lh_fault *fault);

#endif
