/* Drives a fuzz target with seeded mutations of the files in a folder. */
#include "common/base/file.h"
#include "core/numeric/random.h"
#include "tests/fuzz/target.h"

#include <glob.h>

enum { MUTANTS = 3000 };

static void mutate(lh_text *text, gsl_rng *random) {
    static const char *const tokens[] = {"1e308", "-1", "0",  "nan", ".inf", "\"",   "[",    "{",
                                         ",",     ";",  "\n", ": ",  "*",    "null", "\xff", "\xdd"};
    size_t at = lh_random_index(random, text->size + 1),
           span = lh_least(lh_random_index(random, 12), text->size - at);
    size_t from = lh_random_index(random, text->size - span + 1), kind = lh_random_index(random, 4);
    lh_text changed = {0};
    lh_text_add(&changed, text->bytes, at);
    if (kind == 0)
        lh_text_put(&changed, tokens[lh_random_index(random, LH_COUNT(tokens))]);
    else if (kind == 1)
        lh_text_add(&changed, &(unsigned char){(unsigned char)lh_random_index(random, 256)}, 1);
    else if (kind == 2)
        lh_text_add(&changed, text->bytes + from, span);
    span = kind == 3 ? span : span / 6;
    lh_text_add(&changed, text->bytes + at + span, text->size - at - span);
    free(text->bytes);
    *text = changed;
}

int main(int argc, char **argv) {
    lh_arena arena = {0};
    gsl_rng *random = lh_random_new(&arena, 1);
    char *pattern = lh_format("%s/*", argv[argc - 1]);
    glob_t seeds;
    REQUIRE(glob(pattern, 0, NULL, &seeds) == 0);
    for (size_t i = 0; i < MUTANTS; i++) {
        lh_text text = {0};
        lh_fault fault;
        REQUIRE(lh_file_read(seeds.gl_pathv[i % seeds.gl_pathc], 1, &text, &fault));
        for (size_t changes = i < seeds.gl_pathc ? 0 : 1 + lh_random_index(random, 3); changes > 0; changes--)
            mutate(&text, random);
        LLVMFuzzerTestOneInput((const uint8_t *)text.bytes, text.size);
        free(text.bytes);
    }
    globfree(&seeds);
    free(pattern);
    lh_arena_clear(&arena);
    return 0;
}
