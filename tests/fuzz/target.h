/* What the fuzz targets share. */
#ifndef LH_FUZZ_TARGET_H
#define LH_FUZZ_TARGET_H

#include "controller/input/config.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)                                                                                   \
    ((condition) ? (void)0 : (printf("broken: %s\n", #condition), (void)fflush(stdout), abort()))

static inline void require_readable(const lh_fault *fault) {
    size_t length = strlen(fault->message);
    REQUIRE(length > 0 && lh_utf8_prefix(fault->message, length) == length);
}

static inline lh_config *small_campaign(void) {
    static const char text[] =
        "{name: f, parameters: {x: {range: [0, 10], unit: s}, n: {values: [1, 2, 4]}, "
        "s: {choices: [a, None, '=b']}}, outputs: {y: {goal: maximize}, NA: {min: 0}}}";
    lh_fault fault;
    lh_config *config = lh_config_parse("fuzz", text, sizeof text - 1, &fault);
    REQUIRE(config);
    return config;
}

#endif
