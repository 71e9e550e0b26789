/* A command's way to a campaign: a running controller, a state folder, or a campaign that lives only in
 * memory. All answer the same requests. */
#ifndef LH_LINK_H
#define LH_LINK_H

#include "common/base/options.h"
#include "common/wire/client.h"
#include "controller/cli/sources.h"
#include "controller/store/store.h"

/* What a command may do with a state folder in place of a controller. */
typedef enum { LH_NO_FOLDER, LH_READS_FOLDER, LH_CHANGES_FOLDER } lh_folder_use;

/* Zero-initialise. */
typedef struct {
    lh_client_options remote;
    const char *state;
    const char *file;  /* the campaign file under which the folder is begun, changed or read, or NULL */
    char *usual_state; /* what `state` is when only that file is given */
    lh_folder_use use;
    const char *worksheet; /* of a workbook to import, or NULL */
    lh_option options[6];
    lh_client *client;
    lh_store *store;
    lh_journal *journal;   /* the folder's, locked, if it is to be changed */
    lh_campaign *campaign; /* the store's, or its own */
    lh_config *config;     /* once asked for */
    lh_fault fault;
    int status; /* the exit status so far */
} lh_link;

#define LH_JSON_OPTION(variable)                                                                             \
    { "json", NULL, "print JSON, as the protocol gives it", .flag = &(variable) }
#define LH_SKIP_OPTION(variable)                                                                             \
    { "skip-bad-rows", NULL, "use the rows that can be read", .flag = &(variable) }

#define LH_SHEET_OPTION(link)                                                                                \
    { "sheet", "NAME", "the worksheet to read, in a workbook", .text = &(link).worksheet }

/* The options that say where the campaign is, followed by `more`. */
const lh_option *lh_link_options(lh_link *link, lh_folder_use use, const lh_option *more);

/* Points the link at an empty campaign in memory. It takes over `config`, and fails if that is NULL. `seed`
 * may be NULL. */
bool lh_link_open_config(lh_link *link, lh_config *config, const uint64_t *seed);

/* Takes over `request`. A new reference to the reply, or NULL once the link has failed. */
json_t *lh_link_call(lh_link *link, json_t *request);

/* NULL once the link has failed. */
const lh_config *lh_link_config(lh_link *link);

/* A new reference to all the experiments. */
json_t *lh_link_experiments(lh_link *link);

/* Names the user in a request, for the record. */
void lh_request_add_user(json_t *request);

/* Imports a source, and logs what it changed. */
bool lh_link_import(lh_link *link, const lh_import_source *source, bool skip_bad);

/* Calls lh_link_import for each source that has a path. */
bool lh_link_import_all(lh_link *link, const lh_import_source *sources, size_t count, bool skip_bad);

/* Fails the link for a cause that is in its fault. Returns false. */
bool lh_link_refuse(lh_link *link);
/* Fails the link as lh_link_refuse does, with this message. */
bool lh_link_fail(lh_link *link, const char *format, ...) LH_PRINTF(2);

/* Releases the link, emits `result` as lh_emit does, and logs any failure. Returns the exit status. */
int lh_link_finish(lh_link *link, lh_text *result, const char *path);

typedef void lh_printer(const json_t *reply, const json_t *definition, lh_text *out);

/* Takes over `request`, and finishes the link with the reply, as JSON or in words. */
int lh_link_show(lh_link *link, json_t *request, bool json, lh_printer *print);

#endif
