/* Fields, the forms of replies, and checksums. Expected texts are Python's format() of the same field, where
 * it has one; the CRCs are the published check values. */
#include "adapters/device/drivers/codec/checksum.h"
#include "adapters/device/drivers/codec/pattern.h"

#include <math.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))
#define GARBLED NAN

static lh_field field_of(const char *text) {
    lh_field field;
    assert_int_equal(lh_field_parse(text + 1, &field), strlen(text) - 1);
    return field;
}

TEST(a_number_is_written_as_its_field_says_or_not_at_all) {
    static const struct {
        const char *field;
        double number;
        const char *text;
    } cases[] = {
        {"{}", 76.32, "76.3200"},
        {"{}", 7.6e-6, "0.000007600"},
        {"{}", 0.01234, "0.0123"},
        {"{}", -1e-17, "0.0000"},
        {"{:.1f}", -0.01, "0.0"},
        {"{:07.2f}", -7.5, "-007.50"},
        {"{:5d}", 76.32, "   76"},
        {"{:<5d}", -76, "-76  "},
        {"{:+05d}", 76, "+0076"},
        {"{:.2e}", 76.32, "7.63e+01"},
        {"{:.1E}", -7.6e-6, "-7.6E-06"},
        {"{:.3g}", 76.32, "76.3"},
        {"{:.3g}", 12345, "12300"},
        {"{:.3g}", 7.6e-6, "0.00000760"},
        {"{:5n}", 0.12345, "0.123"},
        {"{:5n}", 999.96, "1000"},
        {"{:04X}", 7632, "1DD0"},
        {"{:04x}", -200, "ff38"},
        {"{:08X}", -1, "FFFFFFFF"},
        {"{:04UX}", 65535, "FFFF"},
        {"{:UX}", 76, "4C"},
        {"{:04X}", 32768, NULL},
        {"{:04X}", -32769, NULL},
        {"{:04UX}", -1, NULL},
        {"{:3d}", 999.6, NULL},
        {"{:+3d}", 100, NULL},
        {"{:5.2f}", -10, NULL},
        {"{:5n}", 123456, NULL},
        {"{:.1f}", INFINITY, NULL},
    };
    for (size_t i = 0; i < LH_COUNT(cases); i++) {
        lh_field field = field_of(cases[i].field);
        char *text = lh_field_format(&field, cases[i].number);
        assert_string_equal(text ? text : "refused", cases[i].text ? cases[i].text : "refused");
        free(text);
    }
}

TEST(the_ends_of_a_range_fit_and_read_back_and_the_next_numbers_do_not_fit) {
    static const char *const fields[] = {"{:04X}",   "{:02UX}",  "{:5d}", "{:+05d}",
                                         "{:07.2f}", "{:+6.1f}", "{:5n}"};
    for (size_t i = 0; i < LH_COUNT(fields); i++) {
        lh_field field = field_of(fields[i]);
        double ends[2], back;
        lh_field_range(&field, &ends[0], &ends[1]);
        for (int end = 0; end < 2; end++) {
            char *text = lh_field_format(&field, ends[end]);
            assert_non_null(text);
            assert_int_equal(lh_field_scan(&field, text, &back), strlen(text));
            assert_true(fabs(back - ends[end]) < 1e-9);
            assert_null(lh_field_format(&field, ends[end] + (end ? 1 : -1) * pow(10, -field.precision)));
            free(text);
        }
    }
}

TEST(a_reply_gives_its_number_or_none) {
    static const char maps[] = "{labels: {a: A, one: 1, ten: 10}, units: {g: 1, mg: 0.001, g/l: 5}}";
    static const struct {
        const char *pattern, *reply;
        double number;
    } cases[] = {
        {"{}", "+1.5E+02", 150},
        {"{} g", "-   12.345 g", -12.345},
        {"*{} g", "-   12.345 g", -12.345},
        {"* {} g", "N     -   12.345 g", -12.345},
        {"* {} g", "-   12.345 g", GARBLED},
        {"T - {}", "T - 12", 12},
        {"*{}", "12,5", GARBLED},
        {"*{}", "1,250.5", GARBLED},
        {"*{}", "CH1,25.5", 25.5},
        {"*,{}", "1,25", 25},
        {"{}*", "12,5", GARBLED},
        {"{}*", "12.3.4", GARBLED},
        {"{}*", "12\xff.5", GARBLED},
        {"*{}", "12?5", GARBLED},
        {"*{}", "1,5e3", GARBLED},
        {"{}*",
         "25.5\xb0"
         "C",
         25.5},
        {"*{}*",
         "\x02"
         "25.5\x03",
         25.5},
        {"{}*", "0x10", GARBLED},
        {"{}", "nan", GARBLED},
        {"{}", "--1", GARBLED},
        {"{}", "1 2", GARBLED},
        {"{}", "", GARBLED},
        {"{:d}", "1.5", GARBLED},
        {"{:+.1f}", "1.5", GARBLED},
        {"{S00{:04X}", "{S00FF38", -200},
        {"{S00{:04UX}", "{S00FF38", 65336},
        {"{S00{:04X}", "{S00FF3", GARBLED},
        {"{S00{:04X}", "{S00FF3G", GARBLED},
        {"{_:02d}{:05.1f}{_:02X}", "07012.5FF", 12.5},
        {"{:05.1f}", "01235", GARBLED},
        {"A {_} {} {_} *", "A +014.70 -025.00 +000.10 Air", -25},
        {"S {S|D} {} {unit}", "S D    120 mg", 0.12},
        {"S {S|D} {} {unit}", "S I    120 mg", GARBLED},
        {"{} {unit}", "2 oz", GARBLED},
        {"{} {unit}*", "2 g/l", 10},
        {"{} *{unit}", "2 kg", GARBLED},
        {"P{label}*", "P10", 10},
        {"P{label}*", "P12", GARBLED},
        {"*{label}", "P21", GARBLED},
        {"{\"t\":{}}", "{\"t\":3}", 3},
    };
    lh_fault fault;
    lh_yaml *root = lh_yaml_parse("maps", maps, sizeof maps - 1, &fault);
    lh_pattern_scope scope = {.labels = lh_yaml_get(root, "labels"), .units = lh_yaml_get(root, "units")};
    lh_matched reading;
    for (size_t i = 0; i < LH_COUNT(cases); i++) {
        bool fits = lh_pattern_match(cases[i].pattern, cases[i].reply, &scope, &reading);
        if (isnan(cases[i].number) ? fits : !fits || !(fabs(reading.number - cases[i].number) < 1e-12))
            fail_msg("'%s' as '%s' gives %g", cases[i].reply, cases[i].pattern, fits ? reading.number : NAN);
    }
    assert_true(lh_pattern_match("at {}", "at A", &scope, &reading) && isnan(reading.number));
    assert_string_equal(reading.label, "A");
    lh_yaml_free(root);
}

TEST(overflow_is_no_reading) {
    static const char *const replies[] = {"9.9E37",      "-9.90000000E+37", "9.91e37",
                                          "9.899999E37", "1e999",           "1e37"};
    for (size_t i = 0; i < LH_COUNT(replies); i++) {
        lh_matched reading;
        assert_true(lh_pattern_match("{}", replies[i], &(lh_pattern_scope){0}, &reading));
        assert_int_equal(reading.overflow, i + 1 < LH_COUNT(replies));
    }
}

TEST(an_ack_can_demand_the_value_that_was_sent) {
    lh_matched reading;
    lh_pattern_scope plain = {.sent = "2.5000"};
    lh_pattern_scope label = {.sent = "B"};
    lh_pattern_scope hex = {.sent = "FF38", .sent_field = field_of("{:04X}")};
    assert_true(lh_pattern_match("F {=}", "F 2.5", &plain, &reading));
    assert_false(lh_pattern_match("F {=}*", "F 2.51", &plain, &reading));
    assert_true(lh_pattern_match("{=}", "B", &label, &reading));
    assert_false(lh_pattern_match("{=}", "A", &label, &reading));
    assert_true(lh_pattern_match("{S{=}", "{Sff38", &hex, &reading));
    assert_false(lh_pattern_match("{S{=}", "{SFF39", &hex, &reading));
}

TEST(a_misspelt_field_is_named) {
    static const char *const wrong[] = {"{:}",     "{:4}",  "{:X}", "{:.2d}",
                                        "{:+04X}", "{:Ud}", "{:n}", "{_:99d}"};
    lh_fault fault;
    unsigned uses;
    for (size_t i = 0; i < LH_COUNT(wrong); i++) {
        assert_false(lh_pattern_check(wrong[i], &uses, &fault));
        assert_non_null(strstr(fault.message, wrong[i]));
    }
    assert_true(lh_pattern_check("{S{_} {:|>}{unit}", &uses, &fault));
    assert_int_equal(uses, LH_PATTERN_UNIT);
}

TEST(many_stars_come_to_an_end) {
    char reply[1000] = "";
    memset(reply, 'a', sizeof reply - 1);
    assert_false(lh_pattern_match("*a*a*a*a*a*a*a*a*b", reply, &(lh_pattern_scope){0}, &(lh_matched){0}));
}

TEST(checksums_have_their_check_values) {
    static const unsigned expected[] = {0xdd, 0x23, 0x31, 0x4b37, 0x31c3};
    for (lh_checksum_type type = LH_CHECKSUM_SUM; type <= LH_CHECKSUM_XMODEM; type++)
        assert_int_equal(lh_checksum(type, "123456789", 9), expected[type]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_number_is_written_as_its_field_says_or_not_at_all),
        cmocka_unit_test(the_ends_of_a_range_fit_and_read_back_and_the_next_numbers_do_not_fit),
        cmocka_unit_test(a_reply_gives_its_number_or_none),
        cmocka_unit_test(overflow_is_no_reading),
        cmocka_unit_test(an_ack_can_demand_the_value_that_was_sent),
        cmocka_unit_test(a_misspelt_field_is_named),
        cmocka_unit_test(many_stars_come_to_an_end),
        cmocka_unit_test(checksums_have_their_check_values),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
