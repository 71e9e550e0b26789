/* Result cells, rows that are no data, encodings, and the writer. */
#include "common/table/table.h"
#include "common/yaml/yaml.h"

#include <math.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static const char *const names[] = {"x", "s", "y"};

static bool same(double a, double b) {
    return a == b || (isnan(a) && isnan(b));
}

static void reads_result_cells(void **state) {
    (void)state;
    static const struct {
        const char *text;
        lh_result_cell meant;
    } cases[] = {{"", {LH_CELL_BLANK, NAN, NAN}},
                 {"PENDING", {LH_CELL_BLANK, NAN, NAN}},
                 {"n/a", {LH_CELL_MISSING, NAN, NAN}},
                 {"#DIV/0!", {LH_CELL_MISSING, NAN, NAN}},
                 {" -1e-3 ", {LH_CELL_NUMBER, -1e-3, NAN}},
                 {"77.3 ± 2", {LH_CELL_NUMBER, 77.3, 2}},
                 {"77,3+/-0,5 %", {LH_CELL_NUMBER, 77.3, 0.5}},
                 {"<0.05", {LH_CELL_BELOW, 0.05, NAN}},
                 {"≤ 0,05%", {LH_CELL_BELOW, 0.05, NAN}},
                 {">99", {LH_CELL_ABOVE, 99, NAN}},
                 {">=99", {LH_CELL_ABOVE, 99, NAN}},
                 {"N.D.", {LH_CELL_NOT_DETECTED, NAN, NAN}},
                 {"< LOQ", {LH_CELL_NOT_DETECTED, NAN, NAN}},
                 {"trace", {LH_CELL_NOT_DETECTED, NAN, NAN}},
                 {"Failed", {LH_CELL_FAILED, NAN, NAN}},
                 {"fail", {LH_CELL_BOOLEAN, 0, NAN}},
                 {"TRUE", {LH_CELL_BOOLEAN, 1, NAN}}};
    lh_result_cell read;
    lh_fault fault;
    for (size_t i = 0; i < LH_COUNT(cases); i++) {
        assert_true(lh_result_cell_parse("y", cases[i].text, "%", &read, &fault));
        assert_int_equal(read.kind, cases[i].meant.kind);
        assert_true(same(read.value, cases[i].meant.value) && same(read.sd, cases[i].meant.sd));
    }
    static const char *const bad[] = {"<", "5 ±", "5 ± -1", "<5 ± 1", "5-7", "1,234", "5 g", "2024-05-03"};
    for (size_t i = 0; i < LH_COUNT(bad); i++) {
        assert_false(lh_result_cell_parse("y", bad[i], "%", &read, &fault));
        assert_non_null(strstr(fault.message, bad[i]));
    }
}

/* The data rows, with a slash after each. */
static void assert_rows(const char *csv, const char *expected, const char *note) {
    lh_fault fault;
    lh_table *table = lh_table_parse("t.csv", csv, strlen(csv), names, LH_COUNT(names), &fault);
    assert_non_null(table);
    lh_text rows = {0};
    for (size_t row = 0; row < lh_table_rows(table); row++)
        for (size_t column = 0; column < lh_table_columns(table); column++)
            lh_text_printf(&rows, "%s%c", lh_table_text(table, row, column),
                           column + 1 < lh_table_columns(table) ? ',' : '/');
    assert_string_equal(rows.bytes, expected);
    const char *first = lh_table_note(table, 0);
    assert_true(note ? first && strstr(first, note) : !first);
    free(rows.bytes);
    lh_table_free(table);
}

static void reads_rows_by_a_repeated_header(void **state) {
    (void)state;
    assert_rows("x,s,y\n1,a,5\nx,s\n2,b\n3,c,7\n", "1,a,5/2,b,/3,c,7/", "t.csv:3");
    assert_rows("run,S,X (mm),y\n1,a,2,5\nx,s\n3,b\n", "1,a,2,5/,b,3,/", "in this order");
    assert_rows("x,y\n1,5\nx\n2\n", "1,5/2,/", "repeated");
}

static void passes_over_totals_but_not_labels(void **state) {
    (void)state;
    assert_rows("x,y\n1,5\n2,7\nMean,6\nSD,1.4\n3,9\n", "1,5/2,7/3,9/", "t.csv:4");
    assert_rows("s,x,y\na,1,5\nb,2,7.5\nTotal:,,12.5\n", "a,1,5/b,2,7.5/", "Total:");
    assert_rows("s,x,y\ncls,1,5\nattn,1,7\nmean,1,9\nmax,1,8\n", "cls,1,5/attn,1,7/mean,1,9/max,1,8/", NULL);
    assert_rows("x,y\n1,5\n2,7\nmax,9\n", "1,5/2,7/max,9/", NULL);
    assert_rows("s,y\na,<0.05\nb,7\n", "a,<0.05/b,7/", NULL);
}

static void names_a_code_page_that_it_cannot_read(void **state) {
    (void)state;
    /* "Water" in Windows-1251, "ethanol" in GBK, and "toluene" in Shift JIS and EUC-KR. */
    static const char *const words[] = {"\xe2\xee\xe4\xe0", "\xd2\xd2\xb4\xbc",
                                        "\x83\x67\x83\x8b\x83\x47\x83\x93", "\xc5\xe7\xb7\xe7\xbf\xa3"};
    lh_fault fault;
    for (size_t i = 0; i < LH_COUNT(words); i++) {
        char *label = lh_format("x,s\n1,%s\n", words[i]), *remark = lh_format("x,remark\n1,%s\n", words[i]);
        assert_null(lh_table_parse("t.csv", label, strlen(label), names, 2, &fault));
        assert_non_null(strstr(fault.message, "code page"));
        lh_table *table = lh_table_parse("t.csv", remark, strlen(remark), names, 2, &fault);
        assert_non_null(strstr(lh_table_note(table, 0), "code page"));
        lh_table_free(table);
        char *value = lh_format("a: %s\n", words[i]), *comment = lh_format("a: 1 # %s\n", words[i]);
        assert_null(lh_yaml_parse("c.yaml", value, strlen(value), &fault));
        assert_non_null(strstr(fault.message, "code page"));
        lh_yaml *root = lh_yaml_parse("c.yaml", comment, strlen(comment), &fault);
        assert_non_null(root);
        lh_yaml_free(root);
        free(label);
        free(remark);
        free(value);
        free(comment);
    }
    assert_rows("x,s\n1,solu\xe7\xe3o \xe0 5 \xb0"
                "C \xb1\xbd \xc5\xb2 \xb5m\xb2\n",
                "1,solução à 5 °C ±½ Å² µm²/", NULL);
}

static void takes_no_break_spaces_in_yaml(void **state) {
    (void)state;
    static const char text[] = "a:\u00a0[1,\u00a0\u00a0p\u00a0q]\u00a0# c\nb\u00a0:\u202f2\u00a0\n";
    lh_fault fault;
    lh_yaml *root = lh_yaml_parse("c.yaml", text, strlen(text), &fault);
    assert_non_null(root);
    assert_string_equal(root->items[0].items[1].text, "p\u00a0q");
    assert_string_equal(root->items[1].key, "b");
    assert_string_equal(root->items[1].text, "2");
    lh_yaml_free(root);
}

static void takes_tabs_in_yaml(void **state) {
    (void)state;
    static const char *const texts[] = {
        "steps:\n-\tset: 1\n\twait: 2\n-\tstop\n", "steps:\n\t- \tset: 1\n\t\twait: 2\n\t- stop\n",
        "steps:\n    - set: 1\n      wait: 2\n\t- stop\n", "steps:\n  - set: 1\n\t\twait:\t2\n  - stop\n"};
    lh_fault fault;
    for (size_t i = 0; i < LH_COUNT(texts); i++) {
        lh_yaml *root = lh_yaml_parse("r.yaml", texts[i], strlen(texts[i]), &fault);
        assert_non_null(root);
        const lh_yaml *steps = lh_yaml_get(root, "steps");
        assert_int_equal(steps->count, 2);
        assert_string_equal(lh_yaml_get(&steps->items[0], "wait")->text, "2");
        assert_string_equal(steps->items[1].text, "stop");
        lh_yaml_free(root);
    }
    static const char doubtful[] = "a:\n  b:\n    c: 1\n\td: 2\n", crooked[] = "a:\n   b: 1\n\tc: 2\n";
    assert_null(lh_yaml_parse("r.yaml", doubtful, strlen(doubtful), &fault));
    assert_non_null(strstr(fault.message, "r.yaml:4: this file's meaning depends on how wide a tab is"));
    assert_null(lh_yaml_parse("r.yaml", crooked, strlen(crooked), &fault));
    assert_non_null(strstr(fault.message, "Line 3 is indented with a tab"));
}

static void compares_labels(void **state) {
    (void)state;
    assert_true(lh_labels_equal("WATER", "water") && lh_labels_equal("CAFE\u0301", "café"));
    assert_true(lh_labels_equal("Вода", "ВОДА") && lh_labels_equal("\u00b5L", "\u03bcl"));
    assert_false(lh_labels_equal("a-b", "ab") || lh_labels_equal("cafe", "café"));
}

static void what_is_written_reads_back(void **state) {
    (void)state;
    static const char *const files[] = {"t.csv", "t.XLSX"};
    static const char *const texts[] = {"=1+1",     "007", "<v>1</v> & \"é\"", "_x0041_", "a\nb",
                                        "<r>x</r>", "a\1b"};
    const double numbers[] = {0.1 + 0.2,           1.234, -1e-300, 1.7976931348623157e308, 1 / 3.0, NAN,
                              123456789012345678.0};
    for (size_t f = 0; f < LH_COUNT(files); f++) {
        lh_table_writer *writer = lh_table_writer_new(files[f]);
        lh_table_write_text(writer, "s");
        lh_table_write_text(writer, "x");
        lh_table_end_row(writer);
        for (size_t row = 0; row < LH_COUNT(texts); row++) {
            lh_table_write_text(writer, texts[row]);
            lh_table_write_number(writer, numbers[row]);
            lh_table_end_row(writer);
        }
        lh_text bytes = {0};
        lh_fault fault;
        assert_true(lh_table_writer_bytes(writer, &bytes, &fault));
        assert_int_equal(lh_is_workbook(bytes.bytes, bytes.size), f);
        lh_table *table = lh_table_parse(files[f], bytes.bytes, bytes.size, names, 2, &fault);
        assert_non_null(table);
        assert_int_equal(lh_table_rows(table), LH_COUNT(texts));
        for (size_t row = 0; row < LH_COUNT(texts); row++) {
            double number;
            assert_string_equal(lh_table_text(table, row, 0), texts[row]);
            assert_true(lh_table_number(table, row, 1, NULL, &number, &fault) && same(number, numbers[row]));
        }
        lh_text raw = {0};
        assert_int_equal(lh_workbook_text(files[f], NULL, bytes.bytes, bytes.size, &raw, NULL, &fault), f);
        assert_true(!f || strstr(raw.bytes, "[Sheet1]\ns\tx\n=1+1\t0.30000000000000004\n007\t1.234\n"));
        free(raw.bytes);
        lh_table_free(table);
        free(bytes.bytes);
        lh_table_writer_free(writer);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(reads_result_cells),
                                       cmocka_unit_test(reads_rows_by_a_repeated_header),
                                       cmocka_unit_test(passes_over_totals_but_not_labels),
                                       cmocka_unit_test(names_a_code_page_that_it_cannot_read),
                                       cmocka_unit_test(takes_no_break_spaces_in_yaml),
                                       cmocka_unit_test(takes_tabs_in_yaml),
                                       cmocka_unit_test(compares_labels),
                                       cmocka_unit_test(what_is_written_reads_back)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
