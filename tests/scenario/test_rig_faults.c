/* The real engine and drivers on the three-device rig of rig.yaml, with a schedule of mishaps for each seed.
 * Even seeds go through every mishap at every exchange in turn; odd seeds combine several.
 * LH_SEEDS sets how many schedules run. LH_SEED runs one, and prints all that happens. */
#include "tests/scenario/processes.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

/* Three kinds of mishap strike a device of their own choosing, and so count once for each. */
enum { MOST_MISHAPS = 6, VARIANTS = MISHAP_KINDS + 3 * (DEVICES - 1), MOST_SHOWN = 20 };

typedef struct {
    mishap mishaps[MOST_MISHAPS];
    size_t count;
} schedule;

typedef struct {
    size_t exchanges, struck, done, alerts;
    char verdict[256];
} outcome;

static outcome play(const schedule *s, bench b, const char *folder) {
    judge j = {.bench = &b};
    b.mishaps = s->mishaps;
    b.mishap_count = s->count;
    b.state =
        (rig_state){.flow = 1, .setpoint = 99, .heating = true, .valve_open = true}; /* as somebody left it */
    play_campaign(&b, &j, folder);
    outcome o = {b.exchanges, b.struck, j.done, j.alerts, ""};
    memcpy(o.verdict, j.verdict, sizeof o.verdict);
    bench_clear(&b);
    return o;
}

/* SplitMix64. */
static double uniform(uint64_t *random) {
    uint64_t z = *random += 0x9e3779b97f4a7c15U;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
    z = (z ^ z >> 27) * 0x94d049bb133111ebU;
    return (double)((z ^ z >> 31) >> 11) * 0x1p-53;
}

static size_t below(uint64_t *random, size_t count) {
    return (size_t)(uniform(random) * (double)count);
}

static mishap variant(size_t number, size_t exchange, uint64_t *random) {
    mishap m = {(mishap_kind)number, exchange, PUMP, uniform(random), 0};
    if (number >= MISHAP_KINDS) {
        m.kind = (mishap_kind)(UNPLUGGED + (number - MISHAP_KINDS) % 3);
        m.device = (device_id)(HEATER + (number - MISHAP_KINDS) / 3);
    }
    return m;
}

static schedule schedule_of(uint64_t seed, size_t exchanges) {
    uint64_t random = seed;
    schedule s = {.count = 1};
    if (seed % 2 == 0) {
        /* A prime stride reaches every pair in the end, and spreads the first few. */
        size_t pair = seed / 2 * 7919 % (exchanges * VARIANTS);
        s.mishaps[0] = variant(pair % VARIANTS, pair / VARIANTS, &random);
        return s;
    }
    /* Mostly close together, so that one strikes during the recovery from another. */
    s.count = 2 + below(&random, MOST_MISHAPS - 1);
    for (size_t i = 0, at = 0; i < s.count; i++) {
        at = i > 0 && uniform(&random) < 0.75 ? at + below(&random, 5) : below(&random, exchanges);
        size_t number = below(&random, uniform(&random) < 0.5 ? GARBLED + 1 : VARIANTS);
        s.mishaps[i] = variant(number, at, &random);
        /* Every other one falls on a single device, in exchanges that follow each other. */
        if (seed % 4 == 3 && i > 0)
            s.mishaps[i].after = s.mishaps[i - 1].after + 1 + (uniform(&random) < 0.3);
    }
    return s;
}

static size_t calm_exchanges(const char *folder) {
    return play(&(schedule){0}, (bench){0}, folder).exchanges;
}

static void without_mishaps_every_experiment_succeeds(void **folder) {
    outcome o = play(&(schedule){0}, (bench){0}, *folder);
    assert_string_equal(o.verdict, "");
    assert_int_equal(o.done, ORDERS - 1);
    assert_int_equal(o.alerts, 0);
}

static void nothing_is_wrong_doubled_or_silently_unsafe(void **folder) {
    const char *wanted = getenv("LH_SEEDS"), *only = getenv("LH_SEED");
    size_t first = only ? strtoul(only, NULL, 10) : 0, seeds = only     ? 1
                                                               : wanted ? strtoul(wanted, NULL, 10)
                                                                        : 200;
    size_t exchanges = calm_exchanges(*folder), broken = 0, struck = 0, done = 0, alerted = 0;
    for (uint64_t seed = first; seed < first + seeds; seed++) {
        schedule s = schedule_of(seed, exchanges);
        outcome o = play(&s, (bench){.traced = only != NULL}, *folder);
        struck += o.struck;
        done += o.done;
        alerted += o.alerts > 0;
        if (o.verdict[0] && ++broken <= MOST_SHOWN)
            print_message("LH_SEED=%zu (%s%s): %s\n", (size_t)seed, mishap_names[s.mishaps[0].kind],
                          s.count > 1 ? ", and more" : "", o.verdict);
    }
    print_message("%zu schedules (%zu cover each single mishap): %zu mishaps, %zu of %zu experiments done, "
                  "%zu with an alert, %zu broke a promise\n",
                  seeds, 2 * exchanges * VARIANTS, struck, done, seeds * (ORDERS - 1), alerted, broken);
    assert_int_equal(broken, 0);
    /* Failing every experiment, or always raising the alert, would also keep the promises. */
    assert_true(only || (struck >= seeds && done >= seeds * (ORDERS - 1) / 2 && alerted <= seeds / 2));
}

/* Few replies could pass for the next one, so the first 200 seeds may miss them all. */
static void each_reply_in_turn_is_late_or_doubled(void **folder) {
    size_t exchanges = calm_exchanges(*folder), played = 0;
    for (uint64_t seed = 0; seed < 2 * exchanges * VARIANTS; seed += 2) {
        schedule s = schedule_of(seed, exchanges);
        if (s.mishaps[0].kind > BUSY && s.mishaps[0].kind != DOUBLED)
            continue;
        outcome o = play(&s, (bench){0}, *folder);
        if (o.verdict[0])
            fail_msg("LH_SEED=%zu: %s", (size_t)seed, o.verdict);
        played += o.struck;
    }
    assert_int_equal(played, 5 * exchanges);
}

/* Repeating a request leaves replies on their way. If the device then falls busy, it drops the next request,
 * and one of those passes for the answer. Chance finds this once in 10,000 schedules. */
static void a_slow_device_falls_busy_while_it_is_asked_again(void **folder) {
    size_t exchanges = calm_exchanges(*folder);
    for (size_t at = 0; at < exchanges / 2; at++)
        for (size_t after = 1; after <= 6; after++) {
            schedule s = {
                {{SLOW, at, .size = 0.35 + 0.1 * (double)(after % 2)}, {BUSY, .size = 0.15, .after = after}},
                2};
            outcome o = play(&s, (bench){0}, *folder);
            if (o.verdict[0]) {
                play(&s, (bench){.traced = true}, *folder);
                fail_msg("slow at %zu, busy %zu later: %s", at, after, o.verdict);
            }
        }
}

/* This is the limit of what the engine can promise, and it shows that the judge can fail. */
static void without_a_checksum_a_changed_digit_is_stored(void **folder) {
    size_t exchanges = calm_exchanges(*folder), wrong = 0;
    for (size_t at = 0; at < exchanges && !wrong; at++) {
        schedule s = {{{.kind = GARBLED, .exchange = at}}, 1};
        wrong += strstr(play(&s, (bench){.digits_change = true}, *folder).verdict, "wrong value") != NULL;
    }
    assert_true(wrong);
}

static int make_folder(void **folder) {
    /* Syncs cost nothing in memory. */
    *folder = lh_format("%s/labhelm-XXXXXX", access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
    return mkdtemp(*folder) ? 0 : -1;
}

static int remove_folder(void **folder) {
    int status = rmdir(*folder);
    free(*folder);
    return status;
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(without_mishaps_every_experiment_succeeds),
                                       cmocka_unit_test(nothing_is_wrong_doubled_or_silently_unsafe),
                                       cmocka_unit_test(each_reply_in_turn_is_late_or_doubled),
                                       cmocka_unit_test(a_slow_device_falls_busy_while_it_is_asked_again),
                                       cmocka_unit_test(without_a_checksum_a_changed_digit_is_stored)};
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
