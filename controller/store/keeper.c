#include "controller/store/keeper.h"

#include <stdlib.h>

struct lh_keeper {
    lh_keeper_options options;
    lh_config *config;
    lh_journal *journal;
    lh_campaign *campaign;
};

static bool apply(void *ledger, json_t *record, lh_fault *fault) {
    return lh_ledger_apply(ledger, record, fault);
}

static bool replay(lh_keeper *keeper, const lh_config *config, lh_ledger *ledger, lh_fault *fault) {
    lh_ledger_init(ledger, config);
    if (lh_journal_replay(keeper->journal, apply, ledger, fault))
        return true;
    lh_ledger_clear(ledger);
    return false;
}

/* Replays under a config that may have been edited. With no experiments, any edit is harmless. */
static bool replay_edited(lh_keeper *keeper, const lh_config *config, lh_ledger *ledger, lh_fault *fault) {
    bool fits = replay(keeper, config, ledger, fault);
    if (!fits && fault->code)
        return false;
    json_t *before = fits ? json_incref(ledger->definition) : lh_journal_definition(keeper->journal);
    /* Where the replay failed, the definitions usually tell better why. */
    bool continues = (fits && ledger->count == 0) || !before || lh_config_continues(config, before, fault);
    json_decref(before);
    if (fits && !continues)
        lh_ledger_clear(ledger);
    return (fits && continues) ||
           lh_fail(
               fault,
               "%s cannot continue the campaign stored in %s: %s. Undo the change, or start a new campaign "
               "in another state folder",
               config->file, keeper->options.folder, fault->message);
}

static const uint64_t *seed_for(const lh_keeper *keeper, const lh_config *config) {
    if (keeper->options.seed)
        return keeper->options.seed;
    return config->has_seed ? &config->seed : NULL;
}

/* Delivers the letters, and returns whether the records were stored. If not, the caller rebases. */
static bool commit(lh_keeper *keeper, lh_fault *fault) {
    lh_outbox outbox = lh_campaign_collect(keeper->campaign);
    bool writes = json_array_size(outbox.records) > 0;
    bool stored = !writes || lh_journal_append(keeper->journal, outbox.records, fault);
    json_t *refusal = stored ? NULL : lh_refusal(fault);
    for (size_t i = 0; i < outbox.letter_count; i++) {
        lh_letter letter = outbox.letters[i];
        if (!stored && letter.tentative)
            letter.body = letter.topic ? NULL : refusal;
        if (letter.body)
            keeper->options.deliver(keeper->options.context, &letter);
    }
    json_decref(refusal);
    lh_outbox_clear(&outbox);
    if (writes)
        lh_campaign_note_storage(keeper->campaign, stored ? NULL : fault);
    return stored;
}

lh_keeper *lh_keeper_open(lh_config *config, const lh_keeper_options *options, lh_now now, lh_fault *fault) {
    lh_keeper *keeper = lh_alloc(1, sizeof *keeper);
    keeper->config = config, keeper->options = *options;
    keeper->journal = lh_journal_open(options->folder, true, fault);
    lh_ledger ledger;
    if (keeper->journal && replay_edited(keeper, config, &ledger, fault)) {
        keeper->campaign = lh_campaign_new(&ledger, seed_for(keeper, config), options->entropy, now);
        if (commit(keeper, fault))
            return keeper;
    }
    lh_keeper_close(keeper);
    return NULL;
}

lh_keeper *lh_keeper_view(const char *folder, lh_now now, lh_fault *fault) {
    lh_keeper *keeper = lh_alloc(1, sizeof *keeper);
    keeper->journal = lh_journal_open(folder, false, fault);
    json_t *definition = keeper->journal ? lh_journal_definition(keeper->journal) : NULL;
    if (keeper->journal && !definition)
        lh_fail(fault, "the journal in %s holds no campaign", folder);
    keeper->config = definition ? lh_config_of_definition(definition, fault) : NULL;
    json_decref(definition);
    lh_ledger ledger;
    if (!keeper->config || !replay(keeper, keeper->config, &ledger, fault)) {
        lh_keeper_close(keeper);
        return NULL;
    }
    keeper->campaign = lh_campaign_of(&ledger, now);
    return keeper;
}

void lh_keeper_close(lh_keeper *keeper) {
    if (!keeper)
        return;
    lh_campaign_free(keeper->campaign);
    lh_journal_close(keeper->journal);
    lh_config_free(keeper->config);
    free(keeper);
}

lh_campaign *lh_keeper_campaign(const lh_keeper *keeper) {
    return keeper->campaign;
}

const lh_config *lh_keeper_config(const lh_keeper *keeper) {
    return keeper->config;
}

bool lh_keeper_flush(lh_keeper *keeper, lh_now now, lh_fault *fault) {
    lh_ledger ledger;
    if (commit(keeper, fault))
        return true;
    if (!replay(keeper, keeper->config, &ledger, fault))
        return false;
    lh_campaign_rebase(keeper->campaign, &ledger, now);
    return true;
}

bool lh_keeper_redefine(lh_keeper *keeper, lh_config *config, lh_now now, lh_fault *fault) {
    lh_ledger edited, unedited;
    /* The way back is made ready first, since a failing disk may not allow it later. */
    if (!replay(keeper, keeper->config, &unedited, fault)) {
        lh_config_free(config);
        return false;
    }
    bool adopted = replay_edited(keeper, config, &edited, fault);
    if (adopted) {
        lh_campaign_redefine(keeper->campaign, &edited, seed_for(keeper, config), now);
        adopted = commit(keeper, fault);
        if (!adopted)
            lh_campaign_rebase(keeper->campaign, &unedited, now);
    }
    lh_ledger_clear(&unedited);
    lh_config_free(adopted ? keeper->config : config);
    keeper->config = adopted ? config : keeper->config;
    return adopted;
}
