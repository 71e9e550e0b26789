/* A campaign inside another program, such as Python: the protocol's requests and replies, as JSON text, with
 * no socket. It installs no signal handler, and leaves the locale as it was. One thread at a time for each
 * handle, lh_embed_interrupt aside. Only the Python package of the same version may rely on this.
 *
 * Beside the protocol's operations there are four:
 * - `open` comes first, and once. It has a `file`, which is read unless its `text` is given; a `state`
 *   folder, whose own campaign is opened if there is no file; and a `seed`, as digits. It replies as
 *   `definition` does. The reply also has `quoted`, {parameter: {label: whether the file has it in quotes}},
 *   and `taken`, the ids of the runs that were taken with a key that starts with `key_prefix`.
 * - `rehearse` puts `requests` to an empty copy of the campaign, up to the first that is refused.
 * - `headings` gives the `roles` of `headings`, read as a sheet's are, except that no column is required. A
 *   role is null for a column that a sheet ignores, or {holds, name}. It `holds` a value, an actual, an sd or
 *   the readings of the parameter or output `name`; or, with no name, the run's experiment, state, cause,
 *   excluded or note.
 * - `dates` gives the `rows` that lh_sheet_order_alone makes of the text `csv`, which starts with
 *   `labhelm_row`.
 *
 * The answer is {reply, changed: [experiment], log: [line]}. */
#ifndef LH_EMBED_H
#define LH_EMBED_H

#include <stdbool.h>

typedef struct lh_embed lh_embed;

lh_embed *lh_embed_new(void);
void lh_embed_free(lh_embed *embed);

/* The answer lasts until the next call. With a state folder, a change is on the disk by then. */
const char *lh_embed_call(lh_embed *embed, const char *request);

/* While set, a request that waits for the model ends soon, as if its wait had run out. From any thread. */
void lh_embed_interrupt(lh_embed *embed, bool interrupted);

#endif
