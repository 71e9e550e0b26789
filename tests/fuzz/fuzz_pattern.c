/* The input is the form of a reply, a line end, and a reply. A reading is a whole number of that reply, and a
 * field reads back whatever it writes. */
#include "adapters/device/drivers/codec/pattern.h"
#include "tests/fuzz/target.h"

#include <math.h>

static void check_round_trip(const lh_field *field, double number) {
    char *text = lh_field_format(field, number);
    double back;
    if (text && fabs(number) < 1e300) {
        REQUIRE(!field->width || field->type == 'n' || strlen(text) == (size_t)field->width);
        REQUIRE(lh_field_scan(field, text, &back) == strlen(text));
        REQUIRE(fabs(back - number) <=
                0.51 * pow(10, -lh_field_decimals(field, number)) + 1e-14 * fabs(number));
    }
    free(text);
}

/* By strtod, from a place where no digit, point or minus comes before. */
static bool holds_number(const char *reply, double number) {
    for (const char *at = reply; *at; at++) {
        char *end;
        if ((at == reply || !strchr("0123456789.", at[-1])) && strchr("0123456789.", *at) &&
            strtod(at, &end) == fabs(number) && end > at) {
            const char *sign = at;
            while (sign > reply && sign[-1] == ' ')
                sign--;
            if (!signbit(number) || (sign > reply && sign[-1] == '-'))
                return true;
        }
    }
    return false;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char maps[] = "{labels: {a: A, b: '10', c: ''}, units: {g: 1, mg: 0.001}}";
    char *pattern = lh_format("%.*s\n", (int)(size < 1000 ? size : 1000), size ? (const char *)data : "");
    char *reply = strchr(pattern, '\n');
    *reply++ = '\0';
    reply[strcspn(reply, "\n")] = '\0';
    lh_fault fault;
    lh_yaml *root = lh_yaml_parse("maps", maps, sizeof maps - 1, &fault);
    lh_pattern_scope scope = {lh_yaml_get(root, "labels"), NULL, lh_yaml_get(root, "units"), "2.5", {0}};
    lh_matched reading;
    unsigned uses;
    if (!lh_pattern_check(pattern, &uses, &fault))
        require_readable(&fault);
    else if (lh_pattern_match(pattern, reply, &scope, &reading))
        REQUIRE(reading.label || isnan(reading.number) == !(uses & LH_PATTERN_NUMBER));
    if (lh_pattern_match("*{}*", reply, &(lh_pattern_scope){0}, &reading))
        REQUIRE(holds_number(reply, reading.number));
    lh_field field;
    for (const char *at = pattern; (at = strchr(at, '{')); at++)
        if (lh_field_parse(at + 1, &field))
            check_round_trip(&field, strtod(reply + strcspn(reply, "-0123456789"), NULL));
    lh_yaml_free(root);
    free(pattern);
    return 0;
}
