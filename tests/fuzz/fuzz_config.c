/* A campaign file is refused in readable words, or else its definition reads back as itself. */
#include "tests/fuzz/target.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    lh_fault fault;
    /* Below a file, where no relative path can lead anywhere. */
    lh_config *config = lh_config_parse("/dev/null/campaign.yaml", data, size, &fault);
    if (!config) {
        require_readable(&fault);
        return 0;
    }
    lh_text words = {0};
    lh_config_describe(config, &words);
    json_t *definition = lh_config_definition(config);
    lh_config *again = lh_config_of_stored(definition, NULL, NULL, &fault);
    REQUIRE(again);
    json_t *second = lh_config_definition(again);
    REQUIRE(json_equal(definition, second) && lh_config_continues(again, definition, &fault));
    json_decref(definition);
    json_decref(second);
    lh_config_free(again);
    lh_config_free(config);
    free(words.bytes);
    return 0;
}
