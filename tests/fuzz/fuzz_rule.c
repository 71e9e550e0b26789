/* A rule is refused in readable words, or else is finite. */
#include "controller/input/sections.h"
#include "tests/fuzz/target.h"

#include <math.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const lh_parameter parameters[] = {
        {.name = "x"}, {.name = "flow rate"}, {.name = "s", .kind = LH_CHOICES}};
    const lh_problem_spec spec = {.parameters = parameters, .parameter_count = LH_COUNT(parameters)};
    char *text = lh_format("%.*s", (int)size, size ? (const char *)data : "");
    double coefficients[3] = {0}, constant = 0;
    lh_relation relation;
    lh_fault fault;
    if (lh_linear_parse(&spec, text, coefficients, &constant, size % 4 ? &relation : NULL, &fault))
        REQUIRE(isfinite(coefficients[0]) && isfinite(coefficients[1]) && isfinite(coefficients[2]) &&
                isfinite(constant));
    else
        require_readable(&fault);
    free(text);
    return 0;
}
