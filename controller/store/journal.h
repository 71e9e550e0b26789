/* A campaign's records, in order, in one SQLite file (see docs/journal.md). One thread at a time. */
#ifndef LH_JOURNAL_H
#define LH_JOURNAL_H

#include "common/wire/message.h"
#include "controller/input/pool.h"

#define LH_JOURNAL_VERSION 4

typedef struct lh_journal lh_journal;

/* To write, it makes the folder and the journal if need be, and locks out other writers. A journal that is
 * damaged, or newer than this program, is refused and left as it is. */
lh_journal *lh_journal_open(const char *folder, bool writing, lh_fault *fault);
void lh_journal_close(lh_journal *journal);

/* Returns false, with the fault set, to end the replay. */
typedef bool lh_record_visitor(void *context, json_t *record, lh_fault *fault);

/* Checks every record, and visits it unless `visit` is NULL. */
bool lh_journal_replay(lh_journal *journal, lh_record_visitor *visit, void *context, lh_fault *fault);

/* A new reference to the latest definition, or descriptors; NULL if there is none or it cannot be read. */
json_t *lh_journal_definition(lh_journal *journal);
json_t *lh_journal_descriptors(lh_journal *journal);

/* The latest definition, and its pool, whose points the caller frees. Those are NULL if it has no pool, or
 * was stored before journals held pools. False if the pool is damaged. */
bool lh_journal_definition_with_pool(lh_journal *journal, json_t **definition, lh_pool *pool,
                                     lh_fault *fault);

/* Stores a pool, synced to the disk, unless it is there already or has no points. This comes before the
 * record that names it. */
bool lh_journal_keep_pool(lh_journal *journal, const lh_pool *pool, lh_fault *fault);

/* Appends all of an array of records, synced to the disk, or none. Only after a replay. */
bool lh_journal_append(lh_journal *journal, const json_t *records, lh_fault *fault);

/* Writes a consistent copy into `folder`, which must hold no campaign. A controller may be running. */
bool lh_journal_backup(lh_journal *journal, const char *folder, lh_fault *fault);

#endif
