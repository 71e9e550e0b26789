/* Reads a rules file. */
#include "adapters/folder/extract/rules.h"

#include <ctype.h>
#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ROWS = 32, MOST_COLUMNS = 48 }; /* a plate of 1,536 wells */

int lh_well_row(const char *letters, size_t length) {
    int row = 0;
    for (size_t i = 0; i < length; i++) {
        if (length > 2 || !isalpha((unsigned char)letters[i]))
            return 0;
        row = row * 26 + toupper((unsigned char)letters[i]) - 'A' + 1;
    }
    return row <= MOST_ROWS ? row : 0;
}

bool lh_well_parse(const char *text, lh_well *well) {
    size_t letters = strcspn(text, "0123456789: ");
    const char *number = text + letters + strspn(text + letters, ": ");
    size_t digits = strspn(number, "0123456789");
    if (!digits || digits > 3 || number[digits + (number[digits] == ':')])
        return false;
    *well = (lh_well){lh_well_row(text, letters), (int)strtol(number, NULL, 10)};
    return well->row && well->column >= 1 && well->column <= MOST_COLUMNS;
}

/* One item, or a list of them. */
static size_t count_of(const lh_yaml *node) {
    if (!node)
        return 0;
    return node->kind == LH_YAML_LIST ? node->count : 1;
}

static const lh_yaml *item_of(const lh_yaml *node, size_t index) {
    return node->kind == LH_YAML_LIST ? &node->items[index] : node;
}

static bool read_words(const lh_yaml *node, const char **text, lh_fault *fault) {
    return lh_yaml_text(node, text, fault) &&
           (!node || (*text)[strspn(*text, " \t")] || lh_yaml_fail(node, fault, "this needs some text"));
}

static bool read_after(const lh_yaml *node, lh_value_rule *rule, lh_fault *fault) {
    rule->after_count = count_of(node);
    if (rule->after_count > LH_MOST_ANCHORS)
        return lh_yaml_fail(node, fault, "'after' takes at most %d texts", LH_MOST_ANCHORS);
    for (size_t i = 0; i < rule->after_count; i++) {
        const lh_yaml *item = item_of(node, i);
        rule->after[i].at_start = item->kind == LH_YAML_MAP;
        if (rule->after[i].at_start)
            item = item->count == 1 ? lh_yaml_get(item, "start") : NULL;
        if (!item)
            return lh_yaml_fail(node, fault, "'after' is a text, {start: TEXT}, or a list of those");
        if (!read_words(item, &rule->after[i].text, fault))
            return false;
    }
    return true;
}

/* A number, or a time in seconds. */
static bool read_amount(const lh_yaml *node, lh_clock clock, double *amount, lh_fault *fault) {
    return (node && node->text && lh_time_parse(node->text, clock, amount)) ||
           lh_yaml_number(node, amount, fault);
}

static bool read_window(const lh_yaml *node, lh_clock clock, lh_condition *condition, lh_fault *fault) {
    static const char *const keys[] = {"near", "within", "from", "to", NULL};
    double near = NAN, within = NAN, from = NAN, to = NAN;
    if (!lh_yaml_map(node, keys, fault) || !read_amount(lh_yaml_get(node, "near"), clock, &near, fault) ||
        !read_amount(lh_yaml_get(node, "within"), clock, &within, fault) ||
        !read_amount(lh_yaml_get(node, "from"), clock, &from, fault) ||
        !read_amount(lh_yaml_get(node, "to"), clock, &to, fault))
        return false;
    bool ends = !isnan(from) || !isnan(to);
    condition->kind = LH_ROW_NEAR;
    condition->near = ends ? from / 2 + to / 2 : near;
    condition->within = ends ? to / 2 - from / 2 : within;
    if (node->count == 2 && !isnan(condition->near) && condition->within >= 0)
        return true;
    return lh_yaml_fail(node, fault,
                        ends
                            ? "give both 'from' and a 'to' that is no lower, as in {from: 400, to: 700}"
                            : "give both 'near' and a 'within' of 0 or more, as in {near: 3.1, within: 0.1}");
}

static bool read_condition(const lh_yaml *node, lh_clock clock, lh_condition *condition, lh_fault *fault) {
    condition->column = node->key;
    if (node->kind == LH_YAML_MAP)
        return read_window(node, clock, condition, fault);
    if (!read_words(node, &condition->text, fault))
        return false;
    if (!node->quoted && strcmp(node->text, "own") == 0)
        condition->kind = LH_ROW_OWN;
    else if (!node->quoted && lh_number_parse(node->text, &condition->near))
        condition->kind = LH_ROW_NEAR;
    return true;
}

static bool read_row(const lh_yaml *node, lh_value_rule *rule, lh_fault *fault) {
    if (!node)
        return true;
    if (node->kind == LH_YAML_SCALAR &&
        (strcmp(node->text, "first") == 0 || strcmp(node->text, "last") == 0)) {
        rule->pick = *node->text == 'f' ? LH_PICK_FIRST : LH_PICK_LAST;
        return true;
    }
    if (node->kind != LH_YAML_MAP || !node->count || node->count > LH_MOST_CONDITIONS)
        return lh_yaml_fail(node, fault,
                            "'row' is first, last, or up to %d columns with what each holds, as in "
                            "{Name: product} or {RetTime: {near: 3.1, within: 0.1}}",
                            LH_MOST_CONDITIONS);
    for (size_t i = 0; i < node->count; i++)
        if (!read_condition(&node->items[i], rule->clock, &rule->conditions[rule->condition_count++], fault))
            return false;
    return true;
}

const char *lh_take_word(lh_take take) {
    static const char *const words[] = {"",       "max",   "min",    "sum",   "mean",
                                        "median", "count", "at_max", "at_min"};
    return words[take];
}

bool lh_wants_own_row(const lh_value_rule *rule) {
    for (size_t i = 0; i < rule->condition_count; i++)
        if (rule->conditions[i].kind == LH_ROW_OWN)
            return true;
    return false;
}

bool lh_ranks_by_well(const lh_value_rule *rule) {
    return rule->rank && rule->well && strcmp(rule->rank, rule->well) == 0;
}

static bool read_take(const lh_yaml *node, lh_value_rule *rule, lh_fault *fault) {
    if (!node)
        return true;
    if (rule->pick != LH_PICK_ONLY)
        return lh_yaml_fail(node, fault, "'take' works on all the rows that fit, so not on first or last");
    bool ranked = node->kind == LH_YAML_MAP && node->count == 1;
    const char *scalar = node->text ? node->text : "", *word = ranked ? node->items[0].key : scalar;
    if (!ranked && (strcmp(word, "first") == 0 || strcmp(word, "last") == 0))
        return read_row(node, rule, fault);
    for (lh_take take = LH_TAKE_MAX; take <= LH_TAKE_AT_MIN; take++)
        if (strcmp(word, lh_take_word(take)) == 0 && ranked == (take >= LH_TAKE_AT_MAX))
            rule->take = take;
    if (!rule->take)
        return lh_yaml_fail(node, fault,
                            "'take' is max, min, sum, mean, median, count, first, last, {at_max: COLUMN} or "
                            "{at_min: COLUMN}");
    if (rule->take == LH_TAKE_COUNT && isnan(rule->absent))
        rule->absent = 0;
    if (ranked && !rule->column)
        return lh_yaml_fail(node, fault, "'%s' picks a row, so it needs the 'column' to read there", word);
    return !ranked || read_words(&node->items[0], &rule->rank, fault);
}

static bool read_clock(const lh_yaml *node, lh_value_rule *rule, lh_fault *fault) {
    static const char *const forms[] = {"m:ss", "h:mm", NULL};
    int form = -1;
    if (!lh_yaml_word(node, forms, &form, fault))
        return false;
    if (node)
        rule->clock = form == 0 ? LH_CLOCK_MINUTES : LH_CLOCK_HOURS;
    return true;
}

static bool read_pattern(const lh_yaml *node, const char **pattern, lh_fault *fault) {
    if (!read_words(node, pattern, fault))
        return false;
    const char *gap = node ? strstr(*pattern, "{}") : NULL;
    return !node || (gap && !strstr(gap + 2, "{}")) ||
           lh_yaml_fail(node, fault, "'%s' needs one {} where the value stands, as in \"Net weight: {} g\"",
                        node->key);
}

static bool read_value(const lh_yaml *node, lh_value_rule *rule, lh_fault *fault) {
    static const char *const keys[] = {"after", "row",  "column",  "absent", "well",  "read",
                                       "line",  "unit", "partial", "take",   "clock", NULL};
    rule->name = node->key;
    rule->absent = NAN;
    if (!lh_yaml_map(node, keys, fault) || !read_after(lh_yaml_get(node, "after"), rule, fault) ||
        !read_clock(lh_yaml_get(node, "clock"), rule, fault) ||
        !read_row(lh_yaml_get(node, "row"), rule, fault) ||
        !read_words(lh_yaml_get(node, "column"), &rule->column, fault) ||
        !read_words(lh_yaml_get(node, "well"), &rule->well, fault) ||
        !read_words(lh_yaml_get(node, "read"), &rule->read, fault) ||
        !read_words(lh_yaml_get(node, "unit"), &rule->unit, fault) ||
        !lh_yaml_flag(lh_yaml_get(node, "partial"), &rule->partial, fault) ||
        !read_pattern(lh_yaml_get(node, "line"), &rule->line, fault) ||
        !lh_yaml_number(lh_yaml_get(node, "absent"), &rule->absent, fault) ||
        !read_take(lh_yaml_get(node, "take"), rule, fault))
        return false;
    rule->own_well = rule->well && strcmp(rule->well, "own") == 0;
    if (rule->well && !rule->own_well && !lh_well_parse(rule->well, &(lh_well){0}))
        return lh_yaml_fail(node, fault, "'%s' is no well: write one such as B3, or own", rule->well);
    if (rule->line && (rule->column || rule->well || rule->condition_count))
        return lh_yaml_fail(node, fault,
                            "'line' goes with no 'column' or 'well', and no 'row' but first or last");
    if (rule->read && !rule->well)
        return lh_yaml_fail(node, fault, "'read' chooses among a well's readings, so it needs 'well'");
    return rule->line || rule->well || rule->column ||
           lh_yaml_fail(node, fault, "'%s' needs a 'column', a 'well' or a 'line'", rule->name);
}

static bool read_outputs(const lh_yaml *node, lh_extract *rules, lh_fault *fault) {
    bool read = lh_yaml_map(node, NULL, fault), given = read && node && node->count;
    lh_expr_name *names = lh_alloc(rules->value_count, sizeof *names);
    for (size_t i = 0; i < rules->value_count; i++) {
        names[i].name = rules->values[i].name;
        if (!given)
            LH_PUSH(rules->outputs, rules->output_count)->name = names[i].name;
    }
    lh_expr_scope scope = {names, rules->value_count, false};
    for (size_t i = 0; given && read && i < node->count; i++) {
        const lh_yaml *item = &node->items[i];
        lh_output_rule *output = LH_PUSH(rules->outputs, rules->output_count);
        lh_expr_error error;
        const char *text = "";
        output->name = item->key;
        read = read_words(item, &text, fault);
        output->formula = read ? lh_expr_parse(text, &scope, LH_EXPR_EITHER, &error) : NULL;
        if (read && !output->formula)
            read = lh_yaml_fail(item, fault, "in '%s', %s", item->key, error.message);
    }
    free(names);
    return read;
}

static bool read_rules(lh_extract *rules, lh_fault *fault) {
    static const char *const keys[] = {"files", "values", "outputs", "sample", "decimal", NULL};
    static const char *const marks[] = {"point", "comma", NULL};
    const lh_yaml *root = rules->root;
    if (!lh_yaml_map(root, keys, fault))
        return false;
    const lh_yaml *files = lh_yaml_get(root, "files"), *values = lh_yaml_get(root, "values");
    int mark = -1;
    if (!lh_yaml_map(values, NULL, fault) ||
        !lh_yaml_word(lh_yaml_get(root, "decimal"), marks, &mark, fault) ||
        !read_pattern(lh_yaml_get(root, "sample"), &rules->sample, fault))
        return false;
    if (!values || !values->count)
        return lh_yaml_fail(root, fault, "'values' is missing: it says where each number stands in the file");
    for (size_t i = 0; i < count_of(files); i++) {
        const char **pattern = LH_PUSH(rules->patterns, rules->pattern_count);
        if (!read_words(item_of(files, i), pattern, fault))
            return false;
        *pattern += strncmp(*pattern, "./", 2) == 0 ? 2 : 0;
        if (**pattern == '/' || strstr(*pattern, "../") || strchr(*pattern, '\\'))
            return lh_yaml_fail(files, fault,
                                "'files' is a pattern under the results folder, such as \"*.D/Report.TXT\"");
    }
    for (size_t i = 0; i < values->count; i++) {
        lh_value_rule *rule = LH_PUSH(rules->values, rules->value_count);
        if (mark >= 0)
            rule->decimal = mark == 0 ? '.' : ',';
        if (!read_value(&values->items[i], rule, fault))
            return false;
    }
    return read_outputs(lh_yaml_get(root, "outputs"), rules, fault);
}

lh_extract *lh_extract_parse(const char *file, const void *bytes, size_t size, lh_fault *fault) {
    lh_extract *rules = lh_alloc(1, sizeof *rules);
    rules->file = lh_strdup(file);
    rules->root = bytes ? lh_yaml_parse(rules->file, bytes, size, fault) : lh_yaml_load(rules->file, fault);
    if (rules->root && read_rules(rules, fault))
        return rules;
    lh_extract_free(rules);
    return NULL;
}

void lh_extract_free(lh_extract *rules) {
    if (!rules)
        return;
    for (size_t i = 0; i < rules->output_count; i++)
        lh_expr_free(rules->outputs[i].formula);
    lh_yaml_free(rules->root);
    free(rules->outputs);
    free(rules->values);
    free(rules->patterns);
    free(rules->file);
    free(rules);
}

/* Case is ignored, as on the instrument's own computer. Two stars stand for any number of folders. */
static bool path_fits(const char *pattern, const char *path) {
    size_t own = strcspn(pattern, "/"), other = strcspn(path, "/");
    if (strncmp(pattern, "**/", 3) == 0)
        return path_fits(pattern + 3, path) || (path[other] && path_fits(pattern, path + other + 1));
    char *part = lh_format("%.*s", (int)own, pattern), *name = lh_format("%.*s", (int)other, path);
    bool fits = fnmatch(part, name, FNM_CASEFOLD | FNM_PERIOD) == 0 && pattern[own] == path[other];
    free(part);
    free(name);
    return fits && (!path[other] || path_fits(pattern + own + 1, path + other + 1));
}

bool lh_extract_matches(const lh_extract *rules, const char *path) {
    for (size_t i = 0; i < rules->pattern_count; i++)
        if (path_fits(rules->patterns[i], path))
            return true;
    return !rules->pattern_count;
}

bool lh_extract_needs_well(const lh_extract *rules) {
    for (size_t i = 0; i < rules->value_count; i++)
        if (rules->values[i].own_well)
            return true;
    return false;
}

bool lh_extract_needs_name(const lh_extract *rules) {
    for (size_t i = 0; i < rules->value_count; i++)
        if (lh_wants_own_row(&rules->values[i]))
            return true;
    return false;
}

size_t lh_extract_output_count(const lh_extract *rules) {
    return rules->output_count;
}

const char *lh_extract_output_name(const lh_extract *rules, size_t output) {
    return rules->outputs[output].name;
}
