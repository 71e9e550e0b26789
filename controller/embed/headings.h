/* The headings of a table that is held by the host, read as a sheet's are. */
#ifndef LH_EMBED_HEADINGS_H
#define LH_EMBED_HEADINGS_H

#include "controller/input/config.h"

/* A new reference to a list with an entry for each of `headings`: null for a column that a sheet ignores, or
 * {holds, name}. It `holds` a value, an actual, an sd or the readings of the parameter or output `name`; or,
 * with no name, the run's experiment, state, cause, excluded or note. NULL where a sheet would be refused,
 * except that no column is required. */
json_t *lh_heading_roles(const lh_config *config, const json_t *headings, lh_fault *fault);

#endif
