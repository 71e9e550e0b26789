#include "adapters/folder/roster.h"

#include "adapters/folder/tally.h"

#include <stdlib.h>

/* Seconds, and experiments to a request. */
enum { SHORT_TIMEOUT = 2, LONG_TIMEOUT = 60, PAGE = 200 };

struct lh_roster {
    lh_client *client;
    const char *uid;
    size_t absent_from; /* no experiment has this id or a higher one */
    bool silent;
};

lh_roster *lh_roster_new(const lh_client_options *remote, const char *uid, lh_fault *fault) {
    lh_client *client = lh_client_new(remote, fault);
    if (!client)
        return NULL;
    lh_roster *roster = lh_alloc(1, sizeof *roster);
    *roster = (lh_roster){.client = client, .uid = uid, .absent_from = SIZE_MAX};
    return roster;
}

void lh_roster_free(lh_roster *roster) {
    if (roster)
        lh_client_free(roster->client);
    free(roster);
}

void lh_roster_refresh(lh_roster *roster) {
    roster->absent_from = SIZE_MAX;
    roster->silent = false;
}

/* A new reference to the list, or NULL. */
static json_t *fetch(lh_roster *roster, size_t after, int limit, double patience, lh_fault *fault) {
    json_auto_t *request = json_pack("{ss ss sI si}", "op", "experiments", "uid", roster->uid, "after",
                                     (json_int_t)after, "limit", limit);
    json_auto_t *reply = lh_client_call(roster->client, request, patience, fault);
    return json_incref(json_object_get(reply, "experiments"));
}

lh_standing lh_roster_find(lh_roster *roster, const json_t *notes, size_t id) {
    if (lh_notes_progress(notes, lh_number_key(id).text) != LH_UNASKED)
        return LH_HANDED_OUT;
    if (id >= roster->absent_from)
        return LH_NOT_OUT;
    lh_fault ignored;
    json_auto_t *list = roster->silent ? NULL : fetch(roster, id - 1, 1, SHORT_TIMEOUT, &ignored);
    const json_t *experiment = json_array_get(list, 0);
    roster->silent = !list;
    if (!list)
        return LH_NO_ANSWER;
    if (!experiment)
        roster->absent_from = id;
    return experiment && !lh_field_is(experiment, "state", "queued") ? LH_HANDED_OUT : LH_NOT_OUT;
}

bool lh_roster_inherit(lh_roster *roster, json_t *notes, lh_fault *fault) {
    for (size_t id = 0, count = 1; count;) {
        json_t *list = fetch(roster, id, PAGE, LONG_TIMEOUT, fault), *experiment;
        if (!list)
            return false;
        json_array_foreach(list, count, experiment) {
            id = (size_t)lh_field_number(experiment, "id", 0);
            if (lh_notes_progress(notes, lh_number_key(id).text) == LH_ANSWERED)
                lh_tally_inherit(notes, lh_number_key(id).text, json_object_get(experiment, "values"));
        }
        json_decref(list);
    }
    return true;
}
