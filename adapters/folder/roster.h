/* Asks the controller about its experiments. It belongs to one thread, which locks the notes. */
#ifndef LH_FOLDER_ROSTER_H
#define LH_FOLDER_ROSTER_H

#include "adapters/folder/notes.h"
#include "common/wire/client.h"

typedef struct lh_roster lh_roster;

/* Borrows `uid`. */
lh_roster *lh_roster_new(const lh_client_options *remote, const char *uid, lh_fault *fault);
void lh_roster_free(lh_roster *roster);

typedef enum { LH_HANDED_OUT, LH_NOT_OUT, LH_NO_ANSWER } lh_standing;

/* Whether an experiment has ever been handed out. That it has not, or that the controller is silent, is
 * believed until the next refresh. */
lh_standing lh_roster_find(lh_roster *roster, const json_t *notes, size_t id);
void lh_roster_refresh(lh_roster *roster);

/* Counts as sent what the controller holds for the experiments that the notes call answered. */
bool lh_roster_inherit(lh_roster *roster, json_t *notes, lh_fault *fault);

#endif
