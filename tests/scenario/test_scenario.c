/* The real state machine and journal on a simulated clock, behind a network that drops, repeats, delays and
 * reorders, with crashes on both sides. LH_SEEDS sets how many scenarios run. */
#include "controller/campaign/state/state.h"
#include "controller/campaign/views/views.h"
#include "controller/store/store.h"
#include "tests/unit/testing.h"

#include <stdio.h>
#include <unistd.h>

enum { ADAPTERS = 3, STEPS = 260, MAX_IDS = 1024, MAX_VALUES = 2048 };

#define RAMP 0.3
#define COST_BUDGET 12.0

typedef struct {
    double arrival;
    size_t adapter;
    json_t *request, *reply; /* without a reply it is on its way to the controller */
} packet;

typedef struct {
    json_t *request; /* unanswered, and sent again until it is */
    size_t *held, held_count;
    double sent, asleep_until;
} adapter;

typedef struct {
    lh_arena arena;
    gsl_rng *random;
    uint64_t seed, checked;
    char *yaml, *folder;
    lh_now now;
    lh_store *store;
    lh_journal *reader;
    lh_job *jobs[LH_LANES];
    bool may_plan; /* this controller's last assessment did not meet stop_when */
    bool converged;
    size_t convergences;
    bool ramped; /* x moves by at most RAMP, which costs, and takes carry a context */
    adapter adapters[ADAPTERS];
    packet *packets, *asked; /* the second by ticket - 1 */
    size_t packet_count, asked_count, values;
    json_int_t keys;
    json_int_t taken_with[MAX_IDS];  /* the key of the take that was given each id */
    size_t acknowledged[MAX_VALUES]; /* the experiment of each value; every value sent is a new integer */
    size_t tally[5];                 /* acknowledgements, crashes, late and lost experiments, edits */
} world;

#define REQUIRE(w, condition)                                                                                \
    do {                                                                                                     \
        if (!(condition))                                                                                    \
            fail_msg("seed %llu: %s", (unsigned long long)(w)->seed, #condition);                            \
    } while (0)

static bool chance(world *w, double p) {
    return gsl_rng_uniform(w->random) < p;
}

static void transmit(world *w, packet p) {
    for (int copies = chance(w, 0.12) ? 0 : 1 + chance(w, 0.15); copies > 0; copies--) {
        p.arrival = w->now.steady + (chance(w, 0.15) ? 15 : 0.5) * gsl_rng_uniform(w->random);
        json_incref(p.request);
        json_incref(p.reply);
        *LH_PUSH(w->packets, w->packet_count) = p;
    }
}

static const lh_ledger *ledger_of(const world *w) {
    return lh_campaign_ledger(lh_store_campaign(w->store));
}

/* A promise is made when the reply leaves, whether or not it arrives. */
static void deliver(void *context, const lh_outgoing *outgoing) {
    world *w = context;
    if (outgoing->topic)
        return;
    packet p = w->asked[outgoing->ticket - 1];
    const json_t *assignments = json_object_get(outgoing->body, "experiments");
    json_int_t key = json_integer_value(json_object_get(p.request, "serial"));
    bool steers = lh_field_is(p.request, "op", "approve") || lh_field_is(p.request, "op", "cancel");
    REQUIRE(w, lh_field_flag(outgoing->body, "ok") || steers);
    for (size_t i = 0; i < json_array_size(assignments); i++) {
        size_t id = (size_t)lh_field_number(json_array_get(assignments, i), "id", 0);
        REQUIRE(w, id < MAX_IDS && (!w->taken_with[id] || w->taken_with[id] == key));
        w->taken_with[id] = key;
        const json_t *settings = json_object_get(json_array_get(assignments, i), "parameters");
        REQUIRE(w, lh_field_number(settings, "room", 0) ==
                       lh_field_number(json_object_get(p.request, "context"), "room", 0));
    }
    const json_t *values = json_object_get(p.request, "values");
    for (const char *const *name = (const char *const[]){"y", "g", NULL}; *name; name++)
        if (lh_field_number(values, *name, 0) > 0) {
            w->acknowledged[(size_t)lh_field_number(values, *name, 0)] = (size_t)lh_field_number(
                p.request, "experiment", lh_field_number(outgoing->body, "experiment", 0));
            w->tally[0]++;
        }
    p.reply = outgoing->body;
    transmit(w, p);
}

static void drop_jobs(world *w) {
    for (size_t lane = 0; lane < LH_LANES; lane++) {
        lh_job_free(w->jobs[lane]);
        w->jobs[lane] = NULL;
    }
}

static void start_controller(world *w) {
    lh_fault fault;
    drop_jobs(w);
    w->may_plan = false;
    lh_store_close(w->store);
    lh_store_options options = {w->folder, NULL, w->seed, deliver, w};
    w->store = lh_store_open(lh_config_parse("scenario", w->yaml, strlen(w->yaml), &fault), &options, w->now,
                             &fault);
    REQUIRE(w, w->store);
}

static json_t *report_of(world *w, adapter *a) {
    size_t index = lh_random_index(w->random, a->held_count);
    json_int_t id = (json_int_t)a->held[index];
    bool half = chance(w, 0.3);
    if (!half)
        lh_remove(a->held, &a->held_count, index, sizeof *a->held);
    if (!half && chance(w, 0.2))
        return json_pack("{ss sI ss}", "op", "fail", "experiment", id, "cause",
                         lh_cause_names[1 + lh_random_index(w->random, 3)]);
    w->values += 2;
    return json_pack("{ss sI s{sI so*}}", "op", "report", "experiment", id, "values", "y",
                     (json_int_t)w->values - 1, "g", half ? NULL : json_integer((json_int_t)w->values));
}

/* A correction, a note or an edited export's row, for a closed run; NULL if the one drawn is open. */
static json_t *edit_of(world *w) {
    const lh_ledger *ledger = ledger_of(w);
    const lh_experiment *e = &ledger->experiments[lh_random_index(w->random, ledger->count)];
    if (e->state <= LH_RUNNING)
        return NULL;
    if (chance(w, 0.2))
        return json_pack("{ss sI so}", "op", "note", "experiment", (json_int_t)e->id, "text",
                         json_sprintf("note %d", (int)w->keys));
    json_t *edit =
        json_pack("{sI s{sI}}", "experiment", (json_int_t)e->id, "values", "y", (json_int_t)++w->values);
    if (chance(w, 0.5))
        json_object_update_new(edit, json_pack("{ss}", "op", "correct"));
    else
        json_object_update_new(edit, json_pack("{ss s[{sI so sO}]}", "op", "import", "rows", "experiment",
                                               (json_int_t)e->id, "parameters",
                                               lh_config_settings(ledger->config, e->point), "values",
                                               json_object_get(edit, "values")));
    return edit;
}

static json_t *next_request(world *w, adapter *a) {
    static const char *const steering[] = {"beat",    "resume",  "resume",  "pause",
                                           "approve", "approve", "approve", "cancel"};
    const lh_ledger *ledger = ledger_of(w);
    if (chance(w, ledger->config->approval ? 0.45 : 0.15))
        return json_pack(
            "{ss sI}", "op", steering[lh_random_index(w->random, LH_COUNT(steering))], "experiment",
            (json_int_t)(ledger->open_count ? ledger->open[lh_random_index(w->random, ledger->open_count)]
                                            : 1));
    json_t *edit = ledger->count && chance(w, 0.08) ? edit_of(w) : NULL;
    if (edit)
        return edit;
    if (!w->ramped && chance(w, 0.06))
        return json_pack("{ss s{sf} s{sI}}", "op", "tell", "parameters", "x", gsl_rng_uniform(w->random),
                         "values", "y", (json_int_t)++w->values);
    if (chance(w, 0.03))
        return json_pack("{ss s{sf}}", "op", "enqueue", "parameters", "x", gsl_rng_uniform(w->random));
    if (a->held_count && chance(w, 0.8))
        return report_of(w, a);
    return json_pack("{ss si si}", "op", "take", "count", 1 + (int)lh_random_index(w->random, 3), "wait",
                     chance(w, 0.2) ? 0 : 3);
}

static void act(world *w, size_t index) {
    adapter *a = &w->adapters[index];
    if (chance(w, 0.01)) {
        /* It stalls, or crashes and forgets its runs. An unanswered request is in its spool either way. */
        a->asleep_until = w->now.steady + 20 * gsl_rng_uniform(w->random);
        a->held_count = chance(w, 0.5) ? 0 : a->held_count;
    }
    if (w->now.steady < a->asleep_until || (a->request && w->now.steady < a->sent + 2))
        return;
    if (!a->request) {
        a->request = next_request(w, a);
        if (w->ramped && !lh_field_is(a->request, "op", "import"))
            json_object_set_new(a->request, "context", json_pack("{si}", "room", 1 + chance(w, 0.3)));
        w->keys++;
        json_object_update_new(a->request,
                               json_pack("{si so so sI}", "v", 1, "adapter", json_sprintf("a%zu", index),
                                         "key", json_sprintf("k%d", (int)w->keys), "serial", w->keys));
    }
    a->sent = w->now.steady;
    transmit(w, (packet){.adapter = index, .request = a->request});
}

static void arrive(world *w, packet p) {
    adapter *a = &w->adapters[p.adapter];
    if (!p.reply) {
        *LH_PUSH(w->asked, w->asked_count) = p;
        lh_campaign_request(lh_store_campaign(w->store), w->asked_count, p.request, w->now);
        return;
    }
    const json_t *assignments = json_object_get(p.reply, "experiments");
    if (p.request == a->request) {
        for (size_t i = 0; i < json_array_size(assignments); i++)
            *LH_PUSH(a->held, a->held_count) =
                (size_t)lh_field_number(json_array_get(assignments, i), "id", 0);
        json_decref(a->request);
        a->request = NULL;
    }
    json_decref(p.request);
    json_decref(p.reply);
}

static uint64_t digest_of(const lh_ledger *l) {
    json_t *all =
        json_pack("[O O I I b b b b b o]", l->keys, l->streaks, (json_int_t)l->spent, (json_int_t)l->out,
                  l->paused, l->stopped, l->exhausted, l->converged, l->overruled, lh_view_counts(l));
    for (size_t i = 0; i < l->count; i++)
        json_array_append_new(all, lh_view_experiment(l->config, &l->experiments[i]));
    uint64_t digest = lh_json_digest(all);
    json_decref(all);
    return digest;
}

static bool apply(void *ledger, json_t *record, lh_fault *fault) {
    return lh_ledger_apply(ledger, record, fault);
}

/* Every value is in its experiment exactly once: as a reading, or as what a correction replaced. */
static void note_found(world *w, size_t *found, double value, size_t id) {
    REQUIRE(w, !found[(size_t)value]);
    found[(size_t)value] = id;
}

/* Follows each adapter through the journal, without the ledger's help. */
typedef struct {
    world *w;
    double x[MAX_IDS], last[ADAPTERS];
} route;

static bool follow_route(void *context, json_t *record, lh_fault *fault) {
    route *r = context;
    (void)fault;
    size_t id = (size_t)lh_field_number(record, "id", 0);
    if (lh_field_is(record, "kind", "add"))
        r->x[id] = lh_field_number(json_object_get(record, "parameters"), "x", NAN);
    if (!lh_field_is(record, "kind", "start"))
        return true;
    double *last = &r->last[lh_field_text(record, "adapter")[1] - '0'];
    double travel = isnan(*last) ? 0 : fabs(r->x[id] - *last);
    REQUIRE(r->w, travel <= RAMP + 1e-9 && fabs(lh_field_number(record, "cost", 0) - 1 - travel) < 1e-9);
    *last = r->x[id];
    return true;
}

static void check(world *w) {
    const lh_ledger *live = ledger_of(w);
    size_t found[MAX_VALUES] = {0}, out = 0, spent = 0, late = 0;
    for (const lh_experiment *e = live->experiments; e != live->experiments + live->count; e++) {
        for (size_t i = 0; i < e->value_count; i++)
            note_found(w, found, e->values[i].value, e->id);
        for (size_t i = 0; i < json_array_size(e->history); i++) {
            const json_t *old =
                json_object_get(json_object_get(json_array_get(e->history, i), "values"), "y");
            for (size_t k = 0; k < json_array_size(old); k++)
                note_found(w, found, lh_field_number(json_array_get(old, k), "value", 0), e->id);
        }
        out += e->state == LH_RUNNING;
        spent += e->handed_out && (e->state == LH_RUNNING || e->state == LH_DONE ||
                                   (e->state == LH_FAILED && e->cause != LH_EQUIPMENT));
        /* Only a word that comes after its run was written off can take a campaign past its budget. */
        late += e->late || e->state == LH_FAILED;
    }
    for (size_t value = 0; value <= w->values; value++)
        REQUIRE(w, !w->acknowledged[value] || found[value] == w->acknowledged[value]);
    REQUIRE(w, out <= live->config->batch && spent == live->spent && spent <= live->config->budget + late);
    REQUIRE(w, !live->converged || (out == 0 && lh_ledger_finished(live)));
    w->convergences += live->converged && !w->converged;
    w->converged = live->converged;
    uint64_t digest = digest_of(live);
    if (digest == w->checked)
        return;
    lh_ledger replayed;
    lh_fault fault;
    lh_ledger_init(&replayed, live->config);
    REQUIRE(w, lh_journal_replay(w->reader, apply, &replayed, &fault) && digest_of(&replayed) == digest);
    lh_ledger_clear(&replayed);
    w->checked = digest;
}

static void finish_job(world *w, size_t lane) {
    lh_job *job = w->jobs[lane];
    lh_job_run_alone(job, ledger_of(w));
    if (job->kind == LH_ASSESS_JOB && job->data_version >= lh_store_campaign(w->store)->versions.corrected) {
        const lh_advice *advice = ((const lh_assess_job *)job)->advice;
        w->may_plan = !advice || !lh_advice_converged(advice);
    }
    lh_campaign_job_done(lh_store_campaign(w->store), job, w->now);
    w->jobs[lane] = NULL;
}

static void step(world *w) {
    lh_campaign *campaign = lh_store_campaign(w->store);
    lh_fault fault;
    w->now.steady += 0.8 * gsl_rng_uniform(w->random);
    w->now.wall += chance(w, 0.02) ? 1e5 * round(lh_random_normal(w->random)) : 1;
    for (size_t i = 0; i < ADAPTERS; i++)
        act(w, i);
    for (size_t lane = 0; lane < LH_LANES; lane++)
        if (w->jobs[lane] && chance(w, 0.6))
            finish_job(w, lane);
    for (size_t i = w->packet_count; i-- > 0;) {
        packet p = w->packets[i];
        if (p.arrival <= w->now.steady) {
            lh_remove(w->packets, &w->packet_count, i, sizeof p);
            arrive(w, p);
        }
    }
    size_t spent = ledger_of(w)->spent, count = ledger_of(w)->count;
    bool stops = ledger_of(w)->config->stop_within > 0, overruled = ledger_of(w)->overruled;
    long double cost = ledger_of(w)->cost_spent;
    lh_campaign_advance(campaign, w->now);
    REQUIRE(w, !w->ramped || ledger_of(w)->cost_spent <= fmax((double)cost, COST_BUDGET) + 1e-9);
    REQUIRE(w, ledger_of(w)->count == count || !stops || overruled || w->may_plan);
    REQUIRE(w, ledger_of(w)->spent <= spent || ledger_of(w)->spent <= ledger_of(w)->config->budget);
    bool crashes = chance(w, 0.02);
    if (!crashes || chance(w, 0.5))
        REQUIRE(w, lh_store_flush(w->store, w->now, &fault));
    if (crashes) {
        start_controller(w);
        w->tally[1]++;
    }
    for (size_t lane = 0; !crashes && lane < (stops ? LH_LANES : 1); lane++)
        if (!w->jobs[lane])
            w->jobs[lane] = lh_campaign_next_job(campaign, (lh_lane)lane, w->now);
    check(w);
}

static void clear(world *w) {
    for (size_t i = 0; i < w->packet_count; i++) {
        json_decref(w->packets[i].request);
        json_decref(w->packets[i].reply);
    }
    for (size_t i = 0; i < w->asked_count; i++)
        json_decref(w->asked[i].request);
    for (size_t i = 0; i < ADAPTERS; i++) {
        json_decref(w->adapters[i].request);
        free(w->adapters[i].held);
    }
    drop_jobs(w);
    lh_journal_close(w->reader);
    lh_store_close(w->store);
    for (const char *const *name =
             (const char *const[]){"journal.db", "journal.db-wal", "journal.db-shm", "lock", NULL};
         *name; name++) {
        char *path = lh_format("%s/%s", w->folder, *name);
        unlink(path);
        free(path);
    }
    free(w->packets);
    free(w->asked);
    free(w->yaml);
    lh_arena_clear(&w->arena);
}

/* Returns how often the campaign converged. */
static size_t play(uint64_t seed, char *folder, size_t *tally) {
    world *w = lh_alloc(1, sizeof *w);
    lh_fault fault;
    w->seed = seed;
    w->folder = folder;
    w->now.wall = 1.7e9;
    w->random = lh_random_new(&w->arena, seed);
    bool stops = seed % 31 == 4;
    w->ramped = seed % 9 == 5 && seed % 7 != 3;
    char *ramp =
        lh_format(", rules: ['abs(x - previous(x)) <= %g'], cost: 1 + abs(x - previous(x)), cost_budget: %g",
                  RAMP, COST_BUDGET);
    w->yaml = lh_format(
        "{name: s, parameters: {x: {range: [0, 1]%s}%s}, outputs: {y: {goal: maximize, noise: 0}, g: {min: "
        "0, "
        "noise: 0}}, budget: %d, batch: %d, synchronous: %s, approval: %s, lease: 8, timeout: %d, "
        "method: {acquisition: %s}%s%s}",
        seed % 7 == 3 ? ", shared: true" : "", w->ramped ? ", room: {range: [1, 2], context: true}" : "",
        stops ? 60 : 5 + (int)(seed % 23), 1 + (int)(seed % 6), seed % 5 == 1 ? "true" : "false",
        seed % 5 == 2 ? "true" : "false", seed % 2 ? 12 : 1000, seed % 16 ? "random" : "cmes-ibo",
        stops ? ", stop_when: {within: 1e6}" : "", w->ramped ? ramp : "");
    free(ramp);
    start_controller(w);
    w->reader = lh_journal_open(folder, false, &fault);
    for (int i = 0; i < STEPS; i++)
        step(w);
    route r = {w, .last = {NAN, NAN, NAN}};
    REQUIRE(w, !w->ramped || lh_journal_replay(w->reader, follow_route, &r, &fault));
    for (size_t i = 0; i < ledger_of(w)->count; i++) {
        w->tally[2] += ledger_of(w)->experiments[i].late;
        w->tally[4] += json_array_size(ledger_of(w)->experiments[i].history);
    }
    w->tally[3] = ledger_of(w)->counts[LH_LOST];
    for (size_t i = 0; i < LH_COUNT(w->tally); i++)
        tally[i] += w->tally[i];
    size_t convergences = w->convergences;
    clear(w);
    free(w);
    return convergences;
}

TEST(nothing_is_lost_or_doubled) {
    /* Syncs cost nothing in memory. test_durability.py has the real disk. */
    char *folder = lh_format("%s/labhelm-XXXXXX", access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
    const char *wanted = getenv("LH_SEEDS");
    size_t seeds = wanted ? strtoul(wanted, NULL, 10) : 200, tally[5] = {0}, convergences = 0;
    assert_non_null(mkdtemp(folder));
    for (uint64_t seed = 0; seed < seeds; seed++)
        convergences += play(seed, folder, tally);
    print_message(
        "%zu scenarios: %zu acknowledgements, %zu crashes, %zu late, %zu lost, %zu edits, %zu convergences\n",
        seeds, tally[0], tally[1], tally[2], tally[3], tally[4], convergences);
    assert_true(convergences >= seeds / 100);
    for (size_t i = 0; i < LH_COUNT(tally); i++)
        assert_true(tally[i] >= seeds);
    rmdir(folder);
    free(folder);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(nothing_is_lost_or_doubled)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
