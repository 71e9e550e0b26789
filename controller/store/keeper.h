/* A campaign bound to its journal, so that nothing is said that is not on the disk. One thread at a time. */
#ifndef LH_KEEPER_H
#define LH_KEEPER_H

#include "controller/campaign/campaign.h"
#include "controller/store/journal.h"

typedef struct lh_keeper lh_keeper;

/* The letter is borrowed. */
typedef void lh_courier(void *context, const lh_letter *letter);

typedef struct {
    const char *folder;
    const uint64_t *seed; /* overrides the config's; may be NULL */
    uint64_t entropy;
    lh_courier *deliver;
    void *context;
} lh_keeper_options;

/* Takes over `config`, even on failure. Starts the campaign in the folder, or resumes it. */
lh_keeper *lh_keeper_open(lh_config *config, const lh_keeper_options *options, lh_now now, lh_fault *fault);

/* A view of a stored campaign under its own last definition, whether or not a controller is running. Nothing
 * is written, and it must not be flushed. */
lh_keeper *lh_keeper_view(const char *folder, lh_now now, lh_fault *fault);

void lh_keeper_close(lh_keeper *keeper);

lh_campaign *lh_keeper_campaign(const lh_keeper *keeper);
const lh_config *lh_keeper_config(const lh_keeper *keeper);

/* Stores the campaign's records in one commit, then delivers its letters. If the commit fails, the campaign
 * goes back to what is stored and the requests that it touched are refused. False only if even that fails;
 * the keeper must then be closed. */
bool lh_keeper_flush(lh_keeper *keeper, lh_now now, lh_fault *fault);

/* Goes on under another config, which it takes over, or refuses and changes nothing. The keeper has just been
 * flushed, and no job is out. */
bool lh_keeper_redefine(lh_keeper *keeper, lh_config *config, lh_now now, lh_fault *fault);

#endif
