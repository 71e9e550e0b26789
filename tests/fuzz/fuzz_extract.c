/* Any export gives finite readings or a readable reason. Rules may come first, ended by a line "%%". */
#include "adapters/folder/extract/extract.h"
#include "tests/fuzz/target.h"

#include <math.h>

static const char *const fixed_rules[] = {
    "values: {x: {after: Signal 1, row: {RetTime: {near: 3.1, within: 0.1}}, column: Area, absent: 0}}",
    "{sample: 'Sample Name {}', values: {x: {row: {Name: own}, column: Area}}, outputs: {y: 1 / x}}",
    "values: {x: {row: last, column: Im}, y: {row: first, column: '#3'}}",
    "values: {x: {well: own}, y: {well: H12, row: last, read: '#2'}, z: {well: A2, column: Mean}}",
    "values: {x: {column: Area, take: median}, y: {column: '#1', take: {at_max: '#2'}, unit: min}}",
    "values: {x: {well: own, take: sum, read: 450}, y: {line: '{} g', take: mean}}",
    "values: {x: {line: 'AREA QUANT {}'}, y: {line: '{} g', row: last}}"};

static void check(const char *text, size_t size, const lh_export *export) {
    lh_fault fault;
    lh_extract *rules = lh_extract_parse("fuzz.yaml", text, size, &fault);
    if (!rules) {
        require_readable(&fault);
        return;
    }
    lh_extraction result;
    lh_extract_run(rules, export, (lh_extract_own){"B3", "product"}, &result);
    if (result.status != LH_EXTRACT_DONE)
        require_readable(&result.reason);
    for (size_t i = 0; i < lh_extract_output_count(rules); i++) {
        REQUIRE(isfinite(result.readings[i].number));
        REQUIRE(result.readings[i].kind ? result.status <= LH_EXTRACT_FAILED
                                        : result.status != LH_EXTRACT_DONE);
    }
    lh_extraction_clear(&result);
    lh_extract_free(rules);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const uint8_t *mark = memmem(data, size, "\n%%\n", 4);
    size_t start = mark ? (size_t)(mark - data) + 4 : 0;
    lh_export *export = lh_export_parse("fuzz.txt", data + start, size - start);
    if (mark)
        check((const char *)data, start - 3, export);
    for (size_t i = 0; i < LH_COUNT(fixed_rules); i++)
        check(fixed_rules[i], strlen(fixed_rules[i]), export);
    lh_export_free(export);
    return 0;
}
