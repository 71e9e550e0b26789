/* The device library: a YAML file for each model. */
#ifndef LH_LIBRARY_H
#define LH_LIBRARY_H

#include "common/yaml/yaml.h"

/* The entry that `model` names, or NULL. Its nodes point to `*path`, which the caller frees either way. */
lh_yaml *lh_library_load(const lh_yaml *model, char **path, lh_fault *fault);

/* Prints every model. */
bool lh_library_list(lh_fault *fault);

#endif
