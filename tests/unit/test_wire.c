#include "common/wire/socket.h"
#include "tests/unit/testing.h"

static json_t *random_tree(gsl_rng *random, int depth) {
    static const char *const texts[] = {"", "°C", "\"\\\n\t", "=1+1", "😀", "Infinit"};
    size_t kind = lh_random_index(random, depth ? 7 : 5);
    if (kind == 0)
        return json_integer((json_int_t)(lh_random_normal(random) * pow(10, 17 * gsl_rng_uniform(random))));
    if (kind == 1)
        return json_real(lh_random_normal(random) * pow(10, 600 * gsl_rng_uniform(random) - 300));
    if (kind < 5)
        return kind == 2   ? json_string(texts[lh_random_index(random, LH_COUNT(texts))])
               : kind == 3 ? json_null()
                           : json_true();
    json_t *branch = kind == 5 ? json_array() : json_object();
    for (size_t i = lh_random_index(random, LH_COUNT(texts)); i-- > 0;)
        if (kind == 5)
            json_array_append_new(branch, random_tree(random, depth - 1));
        else
            json_object_set_new(branch, texts[i], random_tree(random, depth - 1));
    return branch;
}

TEST(any_message_survives_both_encodings_and_no_part_of_one_passes) {
    lh_arena arena = {0};
    gsl_rng *random = lh_random_new(&arena, 1);
    for (int trial = 0; trial < 2000; trial++) {
        json_t *message = json_pack("{so}", "body", random_tree(random, 4));
        lh_text frame = {0};
        lh_fault fault;
        lh_message_encode(message, &(lh_envelope){.json = trial % 2}, &frame);
        json_t *read = lh_message_decode(frame.bytes, frame.size, NULL, &fault);
        assert_true(read && lh_json_digest(read) == lh_json_digest(message));
        assert_true(trial % 2 || json_equal(read, message));
        assert_null(lh_message_decode(frame.bytes, lh_random_index(random, frame.size), NULL, &fault));
        json_decref(read);
        json_decref(message);
        free(frame.bytes);
    }
    lh_arena_clear(&arena);
}

static void assert_refused(const char *frame, size_t size, const char *code) {
    lh_fault fault;
    assert_null(lh_message_decode(frame, size, NULL, &fault));
    assert_string_equal(fault.code ? fault.code : "bad_request", code);
}

#define REFUSED(frame, code) assert_refused(frame, sizeof(frame) - 1, code)

TEST(hostile_frames_are_refused) {
    REFUSED("\x81\xa1x\xdd\xff\xff\xff\xff", "bad_request"); /* claims four billion elements */
    REFUSED("\x82\xa1x\x01\xa1x\x02", "bad_request");        /* a repeated key */
    REFUSED("\x81\xa1x\xa1\xff", "bad_request");             /* not UTF-8 */
    REFUSED("\x80\x01", "bad_request");                      /* bytes left over */
    REFUSED("\x90", "bad_request");
    REFUSED("{\"x\": 1, \"x\": 2}", "bad_request");
    REFUSED("{\"x\":[[[[[[[[[[[[[[[[[1]]]]]]]]]]]]]]]]]}", "too_large");
    REFUSED("\x81\xa1x\x91\x91\x91\x91\x91\x91\x91\x91\x91\x91\x91\x91\x91\x91\x91\x91\x91\x01", "too_large");
}

TEST(only_loopback_counts_as_local) {
    const char *local[] = {"tcp://127.0.0.1:1", "tcp://127.9.9.9:1", "tcp://[::1]:1", "ipc://x",
                           "localhost:80"};
    const char *open[] = {"tcp://*:1", "tcp://0.0.0.0:1", "tcp://127.0.0.1.example.org:1", "tcp://eth0:1",
                          "[::]:80"};
    for (size_t i = 0; i < LH_COUNT(local); i++)
        assert_true(lh_endpoint_is_local(local[i]) && !lh_endpoint_is_local(open[i]));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_message_survives_both_encodings_and_no_part_of_one_passes),
        cmocka_unit_test(hostile_frames_are_refused),
        cmocka_unit_test(only_loopback_counts_as_local),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
