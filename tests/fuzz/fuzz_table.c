/* A CSV is refused in readable words, or else each row that is read is one that a campaign accepts. */
#include "controller/input/sheet.h"
#include "tests/fuzz/target.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    lh_config *config = small_campaign();
    lh_fault fault;
    size_t bad = 0;
    lh_table *table = lh_table_parse("fuzz.csv", data, size, config->names, size % 8 ? 5 : 0, &fault);
    json_t *rows = table ? lh_sheet_read(config, "fuzz.csv", table, &bad, NULL, &fault) : NULL;
    if (!rows)
        require_readable(&fault);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        double point[3];
        REQUIRE(lh_config_point(config, json_object_get(json_array_get(rows, i), "parameters"), false, point,
                                &fault));
    }
    json_decref(rows);
    lh_table_free(table);
    lh_config_free(config);
    return 0;
}
