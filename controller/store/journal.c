#include "controller/store/journal.h"

#include "common/base/file.h"

#include <errno.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* "LHLM", which marks the file as ours. */
#define APPLICATION_ID 0x4c484c4d

struct lh_journal {
    char *path;
    int lock;
    sqlite3 *database;
    sqlite3_stmt *insert;
    bool had_log, sound, stamped;
    sqlite3_int64 last;
    uint64_t chain; /* a hash of every record so far: SQLite does not notice a changed byte */
};

static char *path_in(const char *folder) {
    return lh_format("%s/journal.db", folder);
}

static bool run(sqlite3 *database, const char *sql) {
    return sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK;
}

static bool damaged(const char *path, const char *how, lh_fault *fault) {
    return lh_fail_as(fault, "storage",
                      "the journal %s is damaged (%s), and is left as it is: restore a backup", path, how);
}

static bool failed(sqlite3 *database, const char *path, lh_fault *fault) {
    int code = sqlite3_errcode(database), cause = sqlite3_system_errno(database);
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR)
        return damaged(path, sqlite3_errmsg(database), fault);
    errno = cause;
    return lh_fail_as(fault, "storage", cause ? "the journal %s: %s (%m)" : "the journal %s: %s", path,
                      sqlite3_errmsg(database));
}

/* Fills a new database beside `path`, from `source` or else with the schema, and only then gives it that
 * name. So a journal is never half made, and an empty one is known to be damaged. */
static bool create(const char *path, sqlite3 *source, lh_fault *fault) {
    char *draft = lh_format("%s.part", path);
    char *schema = lh_format("PRAGMA application_id = %d; PRAGMA user_version = %d; CREATE TABLE records "
                             "(seq INTEGER PRIMARY KEY, body TEXT NOT NULL, chain INTEGER NOT NULL) STRICT",
                             APPLICATION_ID, LH_JOURNAL_VERSION);
    sqlite3 *database;
    unlink(draft);
    bool made = sqlite3_open(draft, &database) == SQLITE_OK && run(database, "PRAGMA journal_mode = MEMORY");
    if (made && source) {
        sqlite3_backup *backup = sqlite3_backup_init(database, "main", source, "main");
        made = backup && sqlite3_backup_step(backup, -1) == SQLITE_DONE;
        made = sqlite3_backup_finish(backup) == SQLITE_OK && made;
        /* The copy inherits WAL mode, in which even a reader must make files beside it. */
        made = made && run(database, "PRAGMA user_version; PRAGMA journal_mode = DELETE");
    } else {
        made = made && run(database, schema);
    }
    made = made || failed(database, path, fault);
    sqlite3_close(database);
    made = made && lh_file_publish(draft, path, fault);
    unlink(draft);
    free(schema);
    free(draft);
    return made;
}

/* The first column of the first row, as text that the caller frees; NULL if there is none. */
static char *query_text(sqlite3 *database, const char *sql) {
    sqlite3_stmt *statement;
    bool found = sqlite3_prepare_v2(database, sql, -1, &statement, NULL) == SQLITE_OK &&
                 sqlite3_step(statement) == SQLITE_ROW;
    char *answer = found ? lh_strdup((const char *)sqlite3_column_text(statement, 0)) : NULL;
    sqlite3_finalize(statement);
    return answer;
}

static bool verify(lh_journal *journal, lh_fault *fault) {
    char *id = query_text(journal->database, "PRAGMA application_id");
    char *version = id ? query_text(journal->database, "PRAGMA user_version") : NULL;
    char *check = version ? query_text(journal->database, "PRAGMA quick_check(1)") : NULL;
    bool sound = false;
    if (version && strtol(version, NULL, 10) > LH_JOURNAL_VERSION)
        lh_fail(fault,
                "the journal %s is of version %s, newer than the version %d that this labhelm reads: upgrade "
                "labhelm",
                journal->path, version, LH_JOURNAL_VERSION);
    else if (!check)
        failed(journal->database, journal->path, fault);
    else if (strtol(id, NULL, 10) != APPLICATION_ID)
        damaged(journal->path, "it is empty, or not labhelm's", fault);
    else
        sound = strcmp(check, "ok") == 0 || damaged(journal->path, check, fault);
    free(id);
    free(version);
    free(check);
    return sound;
}

static bool claim(lh_journal *journal, const char *folder, lh_fault *fault) {
    if (!lh_folder_make(folder, fault))
        return false;
    char *path = lh_format("%s/lock", folder);
    journal->lock = lh_file_lock(path);
    if (journal->lock < 0 && errno == EWOULDBLOCK)
        lh_fail(fault, "the state folder %s is in use: another controller is already running on it", folder);
    else if (journal->lock < 0)
        lh_fail(fault, "cannot lock %s: %m", path);
    free(path);
    if (journal->lock < 0 || access(journal->path, F_OK) == 0)
        return journal->lock >= 0;
    return journal->had_log ? damaged(journal->path, "only its write-ahead log is there", fault)
                            : create(journal->path, NULL, fault);
}

static bool has_companion(const lh_journal *journal, const char *suffix) {
    char *path = lh_format("%s%s", journal->path, suffix);
    bool present = access(path, F_OK) == 0;
    free(path);
    return present;
}

static bool check_exists(const lh_journal *journal, const char *folder, lh_fault *fault) {
    return access(journal->path, R_OK) == 0 || lh_fail(fault, "there is no campaign in %s: %m", folder);
}

static bool open_to_write(lh_journal *journal) {
    return sqlite3_open_v2(journal->path, &journal->database, SQLITE_OPEN_READWRITE, NULL) == SQLITE_OK;
}

/* A reader in WAL mode needs the log and its index, and cannot make them in a read-only folder. If either is
 * missing there, no controller is writing, so it can do without them and without locks. */
static bool open_to_read(lh_journal *journal, const char *folder) {
    /* Only a connection that could write removes the log and its index when it closes. */
    if (access(folder, W_OK) == 0 && !journal->had_log)
        return open_to_write(journal) && run(journal->database, "PRAGMA query_only = ON");
    if (access(folder, W_OK) == 0 || (journal->had_log && has_companion(journal, "-shm")))
        return sqlite3_open_v2(journal->path, &journal->database, SQLITE_OPEN_READONLY, NULL) == SQLITE_OK;
    lh_text uri = {0};
    lh_text_put(&uri, "file:");
    for (const char *c = journal->path; *c; c++)
        lh_text_printf(&uri, "%%%02x", (unsigned char)*c);
    lh_text_put(&uri, journal->had_log ? "?vfs=unix-none" : "?immutable=1");
    int code = sqlite3_open_v2(uri.bytes, &journal->database, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, NULL);
    free(uri.bytes);
    /* This mode keeps the log's index in memory. */
    return code == SQLITE_OK && run(journal->database, "PRAGMA locking_mode = EXCLUSIVE");
}

lh_journal *lh_journal_open(const char *folder, bool writing, lh_fault *fault) {
    lh_journal *journal = lh_alloc(1, sizeof *journal);
    journal->path = path_in(folder);
    journal->lock = -1;
    journal->had_log = has_companion(journal, "-wal");
    bool open = writing ? claim(journal, folder, fault) : check_exists(journal, folder, fault);
    if (open && !(writing ? open_to_write(journal) : open_to_read(journal, folder)))
        open = failed(journal->database, journal->path, fault);
    if (open) {
        sqlite3_busy_timeout(journal->database, 2000);
        open = verify(journal, fault);
    }
    if (open)
        return journal;
    lh_journal_close(journal);
    return NULL;
}

void lh_journal_close(lh_journal *journal) {
    if (!journal)
        return;
    /* Closing folds the log into the file, and a refused journal must stay as it was. */
    if (journal->database && journal->had_log && !journal->sound)
        sqlite3_db_config(journal->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    sqlite3_finalize(journal->insert);
    sqlite3_close(journal->database);
    if (journal->lock >= 0)
        close(journal->lock);
    free(journal->path);
    free(journal);
}

static bool visit_row(lh_journal *journal, sqlite3_stmt *row, lh_record_visitor *visit, void *context,
                      lh_fault *fault) {
    const char *body = (const char *)sqlite3_column_text(row, 1);
    size_t size = (size_t)sqlite3_column_bytes(row, 1);
    journal->chain = lh_hash(journal->chain, body, size);
    journal->last++;
    bool intact = sqlite3_column_int64(row, 0) == journal->last &&
                  (uint64_t)sqlite3_column_int64(row, 2) == journal->chain;
    json_auto_t *record = intact ? json_loadb(body, size, 0, NULL) : NULL;
    bool good = record && (!visit || visit(context, record, fault));
    if (!record || (!good && fault->code)) {
        char *how = lh_format("record %lld is missing or altered", (long long)journal->last);
        damaged(journal->path, how, fault);
        free(how);
    }
    return good;
}

bool lh_journal_replay(lh_journal *journal, lh_record_visitor *visit, void *context, lh_fault *fault) {
    sqlite3_stmt *rows;
    lh_journal before = *journal;
    journal->last = 0;
    journal->chain = LH_HASH_START;
    int step = sqlite3_prepare_v2(journal->database, "SELECT seq, body, chain FROM records ORDER BY seq", -1,
                                  &rows, NULL);
    bool good = step == SQLITE_OK;
    while (good && (step = sqlite3_step(rows)) == SQLITE_ROW)
        good = visit_row(journal, rows, visit, context, fault);
    if (step != SQLITE_ROW && step != SQLITE_DONE)
        good = failed(journal->database, journal->path, fault);
    sqlite3_finalize(rows);
    journal->sound = true;
    if (!good)
        *journal = before;
    return good;
}

static json_t *latest_record(lh_journal *journal, const char *kind) {
    char *query =
        lh_format("SELECT body FROM records WHERE body LIKE '{\"kind\":\"%s\"%%' ORDER BY seq DESC", kind);
    char *body = query_text(journal->database, query);
    json_t *record = body ? json_loads(body, 0, NULL) : NULL;
    free(body);
    free(query);
    return record;
}

static json_t *latest(lh_journal *journal, const char *kind, const char *field) {
    json_t *record = latest_record(journal, kind), *value = json_incref(json_object_get(record, field));
    json_decref(record);
    return value;
}

json_t *lh_journal_definition(lh_journal *journal) {
    return latest(journal, "define", "definition");
}

json_t *lh_journal_descriptors(lh_journal *journal) {
    return latest(journal, "describe", "descriptors");
}

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a pool is stored as it lies in memory");

/* False unless the pool `name` is stored and undamaged. `pool` may be NULL, to check only that. */
static bool read_pool(lh_journal *journal, const char *name, lh_pool *pool) {
    sqlite3_stmt *row;
    bool found =
        sqlite3_prepare_v2(journal->database, "SELECT width, file_hash, points FROM pools WHERE name = ?", -1,
                           &row, NULL) == SQLITE_OK &&
        sqlite3_bind_text(row, 1, name, -1, SQLITE_STATIC) == SQLITE_OK && sqlite3_step(row) == SQLITE_ROW &&
        sqlite3_column_int64(row, 0) > 0;
    lh_pool stored = {0};
    if (found) {
        stored.columns = (size_t)sqlite3_column_int64(row, 0);
        stored.file_hash = (uint64_t)sqlite3_column_int64(row, 1);
        stored.points = (double *)sqlite3_column_blob(row, 2);
        stored.rows = (size_t)sqlite3_column_bytes(row, 2) / sizeof(double) / stored.columns;
        lh_pool_set_name(&stored);
    }
    bool whole = found && strcmp(stored.name.text, name) == 0;
    if (whole && pool)
        *pool = lh_pool_copy(&stored);
    sqlite3_finalize(row);
    return whole;
}

bool lh_journal_definition_with_pool(lh_journal *journal, json_t **definition, lh_pool *pool,
                                     lh_fault *fault) {
    json_auto_t *record = latest_record(journal, "define");
    const char *name = lh_field_text(record, "candidates");
    *pool = (lh_pool){0};
    bool whole = !name || read_pool(journal, name, pool) ||
                 lh_fail_as(fault, "storage",
                            "the candidates in the journal %s are damaged: start the campaign from its file, "
                            "which stores them again",
                            journal->path);
    *definition = whole ? json_incref(json_object_get(record, "definition")) : NULL;
    return whole;
}

static bool prepare_to_write(lh_journal *journal) {
    return journal->insert ||
           (run(journal->database, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL") &&
            sqlite3_prepare_v2(journal->database, "INSERT INTO records VALUES (?, ?, ?)", -1,
                               &journal->insert, NULL) == SQLITE_OK);
}

static bool insert_pool(sqlite3 *database, const lh_pool *pool) {
    sqlite3_stmt *insert;
    if (sqlite3_prepare_v2(database, "INSERT OR REPLACE INTO pools VALUES (?, ?, ?, ?)", -1, &insert, NULL) !=
        SQLITE_OK)
        return false;
    sqlite3_bind_text(insert, 1, pool->name.text, -1, SQLITE_STATIC);
    sqlite3_bind_int64(insert, 2, (sqlite3_int64)pool->columns);
    sqlite3_bind_int64(insert, 3, (sqlite3_int64)pool->file_hash);
    bool stored =
        sqlite3_bind_blob64(insert, 4, pool->points, lh_pool_bytes(pool), SQLITE_STATIC) == SQLITE_OK &&
        sqlite3_step(insert) == SQLITE_DONE;
    sqlite3_finalize(insert);
    return stored;
}

bool lh_journal_keep_pool(lh_journal *journal, const lh_pool *pool, lh_fault *fault) {
    if (!pool->points || read_pool(journal, pool->name.text, NULL))
        return true;
    return (prepare_to_write(journal) &&
            run(journal->database,
                "CREATE TABLE IF NOT EXISTS pools (name TEXT PRIMARY KEY, width INTEGER NOT NULL, "
                "file_hash INTEGER NOT NULL, points BLOB NOT NULL) STRICT") &&
            insert_pool(journal->database, pool)) ||
           failed(journal->database, journal->path, fault);
}

bool lh_journal_append(lh_journal *journal, const json_t *records, lh_fault *fault) {
    sqlite3_int64 last = journal->last;
    uint64_t chain = journal->chain;
    lh_text body = {0};
    bool good = prepare_to_write(journal) && run(journal->database, "BEGIN IMMEDIATE");
    /* Every earlier record is valid as it stands, so the first write makes a journal one of this version. */
    if (good && !journal->stamped) {
        char *stamp = lh_format("PRAGMA user_version = %d", LH_JOURNAL_VERSION);
        good = run(journal->database, stamp);
        free(stamp);
    }
    for (size_t i = 0; good && i < json_array_size(records); i++) {
        body.size = 0;
        lh_json_write(json_array_get(records, i), &body);
        chain = lh_hash(chain, body.bytes, body.size);
        sqlite3_bind_int64(journal->insert, 1, ++last);
        sqlite3_bind_text(journal->insert, 2, body.bytes, (int)body.size, SQLITE_STATIC);
        sqlite3_bind_int64(journal->insert, 3, (sqlite3_int64)chain);
        good = sqlite3_step(journal->insert) == SQLITE_DONE;
        sqlite3_reset(journal->insert);
    }
    free(body.bytes);
    if (good && run(journal->database, "COMMIT")) {
        journal->stamped = true;
        journal->last = last;
        journal->chain = chain;
        return true;
    }
    failed(journal->database, journal->path, fault);
    run(journal->database, "ROLLBACK");
    return false;
}

bool lh_journal_backup(lh_journal *journal, const char *folder, lh_fault *fault) {
    char *path = path_in(folder);
    bool copied = (access(path, F_OK) != 0 ||
                   lh_fail(fault, "%s already holds a campaign: choose a new folder", folder)) &&
                  lh_folder_make(folder, fault) && create(path, journal->database, fault);
    free(path);
    return copied;
}
