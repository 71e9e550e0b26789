#include "controller/store/store.h"

#include <stdlib.h>

struct lh_store {
    lh_store_options options;
    lh_config *config;
    lh_journal *journal;
    lh_campaign *campaign;
};

static bool apply(void *ledger, json_t *record, lh_fault *fault) {
    return lh_ledger_apply(ledger, record, fault);
}

static bool replay(lh_store *store, const lh_config *config, lh_ledger *ledger, lh_fault *fault) {
    lh_ledger_init(ledger, config);
    if (lh_journal_replay(store->journal, apply, ledger, fault))
        return true;
    lh_ledger_clear(ledger);
    return false;
}

/* Replays under a config that may have been edited. With no experiments, any edit is harmless. */
static bool replay_edited(lh_store *store, lh_config *config, lh_ledger *ledger, lh_fault *fault) {
    if (!lh_inherit(config, store->journal, fault))
        return false;
    bool fits = replay(store, config, ledger, fault);
    if (!fits && fault->code)
        return false;
    json_t *before = fits ? json_incref(ledger->definition) : lh_journal_definition(store->journal);
    /* Where the replay failed, the definitions usually tell better why. */
    bool continues = (fits && ledger->count == 0) || !before || lh_config_continues(config, before, fault);
    continues = continues && (!fits || lh_ledger_check_binary(ledger, fault));
    json_decref(before);
    if (fits && !continues)
        lh_ledger_clear(ledger);
    return (fits && continues) ||
           lh_fail(
               fault,
               "%s cannot continue the campaign stored in %s: %s. Undo the change, or start a new campaign "
               "in another state folder",
               config->file, store->options.folder, fault->message);
}

static const uint64_t *seed_for(const lh_store *store, const lh_config *config) {
    if (store->options.seed)
        return store->options.seed;
    return config->has_seed ? &config->seed : NULL;
}

/* Stores the records and delivers the messages. False if they were not stored: the caller must then rebuild
 * the campaign from the journal. */
static bool commit(lh_store *store, lh_fault *fault) {
    lh_outbox outbox = lh_campaign_collect(store->campaign);
    bool writes = json_array_size(outbox.records) > 0;
    bool stored = !writes || lh_journal_append(store->journal, outbox.records, fault);
    json_t *refusal = stored ? NULL : lh_refusal(fault);
    for (size_t i = 0; i < outbox.message_count; i++) {
        lh_outgoing outgoing = outbox.messages[i];
        if (!stored && outgoing.tentative)
            outgoing.body = outgoing.topic ? NULL : refusal;
        if (outgoing.body)
            store->options.deliver(store->options.context, &outgoing);
    }
    json_decref(refusal);
    lh_outbox_clear(&outbox);
    if (writes)
        lh_campaign_note_storage(store->campaign, stored ? NULL : fault);
    return stored;
}

static lh_store *resume(lh_config *config, const lh_store_options *options, bool writing, lh_now now,
                        lh_fault *fault) {
    lh_store *store = lh_alloc(1, sizeof *store);
    store->config = config;
    store->options = *options;
    store->journal = lh_journal_open(options->folder, writing, fault);
    lh_ledger ledger;
    if (store->journal && replay_edited(store, config, &ledger, fault)) {
        store->campaign = lh_campaign_new(&ledger, seed_for(store, config), options->entropy, now);
        if (!writing || (lh_journal_keep_pool(store->journal, &config->pool, fault) && commit(store, fault)))
            return store;
    }
    lh_store_close(store);
    return NULL;
}

lh_store *lh_store_open(lh_config *config, const lh_store_options *options, lh_now now, lh_fault *fault) {
    return resume(config, options, /*writing=*/true, now, fault);
}

lh_store *lh_store_preview(lh_config *config, const char *folder, lh_now now, lh_fault *fault) {
    return resume(config, &(lh_store_options){.folder = folder}, /*writing=*/false, now, fault);
}

static lh_config *stored_config(lh_journal *journal, const char *folder, lh_fault *fault) {
    json_t *definition;
    lh_pool pool;
    if (!lh_journal_definition_with_pool(journal, &definition, &pool, fault))
        return NULL;
    if (!definition) {
        free(pool.points);
        lh_fail(fault, "the journal in %s holds no campaign", folder);
        return NULL;
    }
    json_auto_t *descriptors = lh_journal_descriptors(journal);
    lh_config *config = lh_config_of_stored(definition, descriptors, pool.points ? &pool : NULL, fault);
    lh_config *whole =
        config && lh_config_lacks_pool(config) ? lh_pool_search(folder, definition, descriptors) : NULL;
    if (whole) {
        lh_config_free(config);
        config = whole;
    }
    free(pool.points);
    json_decref(definition);
    return config;
}

lh_config *lh_store_last_config(const char *folder, lh_fault *fault) {
    lh_journal *journal = lh_journal_open(folder, false, fault);
    lh_config *config = journal ? stored_config(journal, folder, fault) : NULL;
    lh_journal_close(journal);
    if (!config || !lh_config_lacks_pool(config))
        return config;
    lh_config_free(config);
    lh_fail(fault, "%s was stored without its candidates: open it once with its campaign file", folder);
    return NULL;
}

lh_store *lh_store_view(const char *folder, lh_now now, lh_fault *fault) {
    lh_store *store = lh_alloc(1, sizeof *store);
    store->journal = lh_journal_open(folder, false, fault);
    store->config = store->journal ? stored_config(store->journal, folder, fault) : NULL;
    lh_ledger ledger;
    if (!store->config || !replay(store, store->config, &ledger, fault)) {
        lh_store_close(store);
        return NULL;
    }
    store->campaign = lh_campaign_of(&ledger, now);
    return store;
}

char *lh_store_folder(const char *given, const char *name) {
    return given ? lh_strdup(given) : lh_format("%s.labhelm", name);
}

json_t *lh_store_descriptors(const char *given, const char *name) {
    char *folder = lh_store_folder(given, name);
    lh_fault ignored; /* lh_store_open reports it */
    lh_journal *journal = lh_journal_open(folder, false, &ignored);
    json_t *descriptors = journal ? lh_journal_descriptors(journal) : NULL;
    lh_journal_close(journal);
    free(folder);
    return descriptors;
}

void lh_store_close(lh_store *store) {
    if (!store)
        return;
    lh_campaign_free(store->campaign);
    lh_journal_close(store->journal);
    lh_config_free(store->config);
    free(store);
}

lh_journal *lh_store_journal(const lh_store *store) {
    return store->journal;
}

lh_campaign *lh_store_campaign(const lh_store *store) {
    return store->campaign;
}

bool lh_store_flush(lh_store *store, lh_now now, lh_fault *fault) {
    lh_ledger ledger;
    if (commit(store, fault))
        return true;
    if (!replay(store, store->config, &ledger, fault))
        return false;
    lh_campaign_rebase(store->campaign, &ledger, now);
    return true;
}

bool lh_store_redefine(lh_store *store, lh_config *config, lh_now now, lh_fault *fault) {
    lh_ledger edited, unedited;
    /* Replay under the old config first, as the state to fall back on, since a failing disk may not allow
     * that later. */
    if (!replay(store, store->config, &unedited, fault)) {
        lh_config_free(config);
        return false;
    }
    bool adopted = replay_edited(store, config, &edited, fault);
    if (adopted && !lh_journal_keep_pool(store->journal, &config->pool, fault)) {
        lh_ledger_clear(&edited);
        adopted = false;
    }
    if (adopted) {
        lh_campaign_redefine(store->campaign, &edited, seed_for(store, config), now);
        adopted = commit(store, fault);
        if (!adopted)
            lh_campaign_rebase(store->campaign, &unedited, now);
    }
    lh_ledger_clear(&unedited);
    lh_config_free(adopted ? store->config : config);
    store->config = adopted ? config : store->config;
    return adopted;
}
