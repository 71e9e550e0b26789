/* A campaign bound to its journal, so that no reply is sent before its records are on the disk. One thread at
 * a time. */
#ifndef LH_STORE_H
#define LH_STORE_H

#include "controller/campaign/campaign.h"
#include "controller/store/journal.h"

typedef struct lh_store lh_store;

/* The outgoing is borrowed. */
typedef void lh_deliver_fn(void *context, const lh_outgoing *outgoing);

typedef struct {
    const char *folder;
    const uint64_t *seed; /* overrides the config's; may be NULL */
    uint64_t entropy;
    lh_deliver_fn *deliver;
    void *context;
} lh_store_options;

/* Takes over `config`, even on failure. Starts the campaign in the folder, or resumes it. */
lh_store *lh_store_open(lh_config *config, const lh_store_options *options, lh_now now, lh_fault *fault);

/* A view of a stored campaign under its own last definition, whether or not a controller is running. Nothing
 * is written, and it must not be flushed. An old journal's view may lack its pool: see lh_config_lacks_pool.
 */
lh_store *lh_store_view(const char *folder, lh_now now, lh_fault *fault);

/* As lh_store_view, but under `config`, which it takes over even on failure: the campaign as it would be
 * resumed. */
lh_store *lh_store_preview(lh_config *config, const char *folder, lh_now now, lh_fault *fault);

/* The last stored config, for lh_store_open when there is no campaign file. The caller frees it. */
lh_config *lh_store_last_config(const char *folder, lh_fault *fault);

/* The state folder of the campaign `name`: the one that is `given`, or for NULL the default. The caller frees
 * it. */
char *lh_store_folder(const char *given, const char *name);

/* A new reference to the descriptors that are stored in lh_store_folder(given, name), or NULL. */
json_t *lh_store_descriptors(const char *given, const char *name);

void lh_store_close(lh_store *store);

/* For a caller that collects and stores the records itself, and never flushes. */
lh_journal *lh_store_journal(const lh_store *store);

lh_campaign *lh_store_campaign(const lh_store *store);

/* Stores the campaign's records in one commit, then delivers its messages. If the commit fails, the campaign
 * goes back to what is stored and the requests that it touched are refused. False only if even that fails;
 * the store must then be closed. */
bool lh_store_flush(lh_store *store, lh_now now, lh_fault *fault);

/* Goes on under another config, which it takes over, or refuses and changes nothing. The store has just been
 * flushed, and no job is out. */
bool lh_store_redefine(lh_store *store, lh_config *config, lh_now now, lh_fault *fault);

/* inherit.c and pool_search.c, for store.c alone */

/* Amends the config: a label that rows use and the file lacks is retired, and a parameter that rows lack
 * keeps the value that they got when it was added. After a failure, only free the config. */
bool lh_inherit(lh_config *config, lh_journal *journal, lh_fault *fault);

/* The config of `definition` with its pool, if a campaign file beside the state `folder`, or in the working
 * folder, has that very pool. Otherwise NULL. The caller frees it. */
lh_config *lh_pool_search(const char *folder, const json_t *definition, json_t *descriptors);

#endif
