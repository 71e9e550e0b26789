/* A workbook is refused in readable words, or else every cell is valid text. Mutations seldom survive a zip's
 * checksums, so an input that is no archive is taken for a workbook's parts, with form feeds between them. */
#include "common/table/table.h"
#include "tests/fuzz/target.h"

#include <zip.h>

static const char *const links[][2] = {
    {"_rels/.rels",
     "<Relationships><Relationship Type='/officeDocument' Target='xl/book.xml'/></Relationships>"},
    {"xl/_rels/book.xml.rels", "<Relationships><Relationship Id='1' Type='/worksheet' Target='one.xml'/>"
                               "<Relationship Id='2' Type='/worksheet' Target='/xl/two.xml'/>"
                               "<Relationship Type='/sharedStrings' Target='strings.xml'/>"
                               "<Relationship Type='/styles' Target='styles.xml'/></Relationships>"}};

static void add_part(zip_t *zip, const char *name, const void *bytes, size_t size) {
    zip_int64_t index = zip_file_add(zip, name, zip_source_buffer(zip, bytes, size, 0), 0);
    REQUIRE(index >= 0 && zip_set_file_compression(zip, (zip_uint64_t)index, ZIP_CM_STORE, 0) == 0);
}

static lh_text packed(const uint8_t *data, size_t size) {
    static const char *const parts[] = {"xl/book.xml", "xl/strings.xml", "xl/styles.xml", "xl/one.xml",
                                        "xl/two.xml"};
    zip_source_t *archive = zip_source_buffer_create(NULL, 0, 0, NULL);
    zip_source_keep(archive);
    zip_t *zip = zip_open_from_source(archive, ZIP_TRUNCATE, NULL);
    for (size_t i = 0; i < LH_COUNT(links); i++)
        add_part(zip, links[i][0], links[i][1], strlen(links[i][1]));
    for (size_t i = 0, at = 0; i < LH_COUNT(parts) && at < size; i++) {
        const uint8_t *end = memchr(data + at, '\f', size - at);
        size_t length = end ? (size_t)(end - data) - at : size - at;
        add_part(zip, parts[i], data + at, length);
        at += length + 1;
    }
    REQUIRE(zip_close(zip) == 0 && zip_source_open(archive) == 0);
    lh_text bytes = {0};
    char chunk[4096];
    for (zip_int64_t got; (got = zip_source_read(archive, chunk, sizeof chunk)) > 0;)
        lh_text_add(&bytes, chunk, (size_t)got);
    zip_source_close(archive);
    zip_source_free(archive);
    return bytes;
}

static void check(const void *bytes, size_t size, size_t name_count) {
    static const char *const names[] = {"x", "s", "y"};
    lh_fault fault;
    lh_table *table = lh_table_parse("fuzz.xlsx", bytes, size, names, name_count, &fault);
    if (!table)
        require_readable(&fault);
    for (size_t row = 0; table && row < lh_table_rows(table); row++)
        for (size_t column = 0; column < lh_table_columns(table) && column < 16; column++) {
            const char *text = lh_table_text(table, row, column);
            REQUIRE(lh_utf8_prefix(text, strlen(text)) == strlen(text));
            lh_result_cell result;
            if (!lh_table_result(table, row, column, "%", &result, &fault))
                require_readable(&fault);
        }
    lh_table_free(table);
    lh_text text = {0};
    if (lh_workbook_text("fuzz.xlsx", NULL, bytes, size, &text, NULL, &fault))
        REQUIRE(lh_utf8_prefix(text.bytes, text.size) == text.size);
    else
        require_readable(&fault);
    free(text.bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    lh_text own = lh_is_workbook(data, size) ? (lh_text){0} : packed(data, size);
    check(own.bytes ? (const void *)own.bytes : data, own.bytes ? own.size : size, size % 8 ? 3 : 0);
    free(own.bytes);
    return 0;
}
