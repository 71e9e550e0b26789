/* init: a campaign file to start from. */
#include "common/table/table.h"
#include "controller/cli/commands.h"
#include "controller/input/config.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char example[] =
    "# What the planner may choose.\n"
    "parameters:\n"
    "  temperature: {range: [30, 120], unit: °C}\n"
    "  time: {range: [0.5, 10], step: 0.1, unit: min}  # the step is the rig's resolution\n"
    "  # loading: {range: [0.001, 1], scale: log}\n"
    "  # molarity: {values: [0.05, 0.1, 0.2]}\n"
    "  # solvent: {choices: [water, ethanol]}\n\n"
    "# What is measured. One output has the goal; any may have a min or a max.\n"
    "outputs:\n"
    "  yield: {goal: maximize, unit: \"%\"}  # or minimize, or {target: 520}\n"
    "  impurity: {max: 0.5, unit: \"%\"}  # add noise: 0.02 if you know its sd, or noise: 0 if it is exact\n";

static const char ending[] = "\n# Linear rules that no experiment may break.\n"
                             "# rules:\n"
                             "#   - a + 8 * b <= 150\n\n"
                             "# Without a budget, the campaign runs until it is stopped.\n"
                             "budget: 40\n\n"
                             "# Programs that the controller starts, to run the experiments.\n"
                             "# adapters:\n"
                             "#   - run: [./my-adapter]\n";

/* Plain where that is safe; otherwise as a JSON string, which YAML reads too. */
static void put_scalar(lh_text *out, const char *text) {
    bool plain = isalpha((unsigned char)*text);
    for (const char *c = text; *c; c++)
        plain &= isalnum((unsigned char)*c) || *c == '_' || *c == '-';
    json_t *string = json_string(text);
    if (plain)
        lh_text_put(out, text);
    else
        lh_json_write(string, out);
    json_decref(string);
}

typedef struct {
    char *name, *unit;
    json_t *labels; /* its distinct cells */
    size_t numbers, filled;
    double low, high;
    bool counts_rows, used;
} column;

static column summarise_column(const lh_table *table, size_t index) {
    const char *heading = lh_table_heading(table, index);
    size_t length = strlen(heading), rows = lh_table_rows(table);
    column c = {.unit = lh_heading_unit(heading, &length),
                .labels = json_object(),
                .low = INFINITY,
                .high = -INFINITY};
    c.name = lh_format("%.*s", (int)length, heading);
    lh_text_make_printable(c.name);
    c.counts_rows = index == 0 && rows > 3;
    for (size_t row = 0; row < rows; row++) {
        double number = NAN;
        lh_fault ignored;
        bool readable = lh_table_number(table, row, index, c.unit, &number, &ignored);
        if (*lh_table_text(table, row, index))
            json_object_set(c.labels, lh_table_text(table, row, index), json_null());
        number = readable ? number : NAN;
        c.filled += !readable || !isnan(number);
        c.numbers += !isnan(number);
        c.counts_rows &= number == floor(number) && (row == 0 || number == c.high + 1);
        c.low = fmin(c.low, number);
        c.high = fmax(c.high, number);
    }
    return c;
}

static bool numeric(const column *c) {
    return 2 * c->numbers > c->filled;
}

/* Not an index, a remark, a column of ours, or the same in every row. */
static bool informative(const column *c, size_t rows) {
    static const char *const ours[] = {"experiment", "id", "status", "cause", "excluded", NULL};
    static const char *const endings[] = {"_id", "_sd", "_actual", "_readings", NULL};
    size_t distinct = json_object_size(c->labels);
    if (!*c->name || strlen(c->name) > LH_MAX_NAME || c->counts_rows || lh_name_index(ours, c->name) >= 0 ||
        lh_name_index(endings, strrchr(c->name, '_')) >= 0)
        return false;
    return numeric(c) ? c->low < c->high : distinct > 1 && distinct <= 100 && (distinct < rows || rows < 6);
}

static void put_entry(lh_text *out, const column *c, bool goal) {
    const char *label, *comma = "";
    json_t *unused;
    lh_text_put(out, "  ");
    put_scalar(out, c->name);
    if (goal) {
        lh_text_put(out, ": {goal: maximize");
    } else if (numeric(c)) {
        lh_text_printf(out, ": {range: [%s, %s]", lh_number_text(c->low).text, lh_number_text(c->high).text);
    } else {
        lh_text_put(out, ": {choices: [");
        json_object_foreach(c->labels, label, unused) {
            lh_text_put(out, comma);
            put_scalar(out, label);
            comma = ", ";
        }
        lh_text_put(out, "]");
    }
    if (c->unit && *c->unit) {
        lh_text_put(out, ", unit: ");
        put_scalar(out, c->unit);
    }
    lh_text_put(out, "}\n");
}

/* Settings usually stand to the left of results, and a yield is usually the first result. */
static size_t guess_goal(const column *columns, size_t count) {
    size_t goal = count;
    for (size_t i = 0; i < count; i++) {
        if (!columns[i].used || !numeric(&columns[i]))
            continue;
        goal = i;
        if (i > 0 && strcasestr(columns[i].name, "yield"))
            break;
    }
    return goal;
}

static bool put_columns(const column *columns, size_t count, lh_text *out) {
    size_t goal = guess_goal(columns, count), parameters = 0;
    lh_text_put(
        out, "# Guessed from the columns. Move what is measured to outputs, and widen the ranges as the rig "
             "allows.\nparameters:\n");
    for (size_t i = 0; i < goal; i++)
        if (columns[i].used && parameters++ < LH_MAX_PARAMETERS)
            put_entry(out, &columns[i], false);
    if (goal == count || parameters == 0)
        return false;
    lh_text_put(out, "\n# One output has the goal: maximize, minimize or {target: 520}. Any may have a min "
                     "or a max.\noutputs:\n");
    put_entry(out, &columns[goal], true);
    for (size_t i = goal + 1, outputs = 1; i < count && outputs < LH_MAX_OUTPUTS; i++)
        if (columns[i].used && numeric(&columns[i])) {
            lh_text_put(out, "  ");
            put_scalar(out, columns[i].name);
            lh_text_put(out, ": {}\n");
            outputs++;
        }
    return true;
}

static bool put_guess(const char *path, lh_text *out, lh_fault *fault) {
    lh_table *table = lh_table_load(path, NULL, 0, fault);
    if (!table)
        return false;
    size_t count = lh_table_columns(table);
    column *columns = lh_alloc(count, sizeof *columns);
    for (size_t i = 0; i < count; i++) {
        columns[i] = summarise_column(table, i);
        columns[i].used = informative(&columns[i], lh_table_rows(table));
        for (size_t other = 0; other < i; other++)
            columns[i].used &= !lh_names_alike(columns[other].name, columns[i].name);
    }
    bool guessed =
        put_columns(columns, count, out) ||
        lh_fail(fault, "%s needs a column of settings and one of results, each with values that vary", path);
    for (size_t i = 0; i < count; i++) {
        free(columns[i].name);
        free(columns[i].unit);
        json_decref(columns[i].labels);
    }
    free(columns);
    lh_table_free(table);
    return guessed;
}

int lh_command_init(const lh_command *command, char **words) {
    const char *data = NULL, *file = NULL;
    lh_options_parse(words, &command->help,
                     (lh_option[]){{"data", "CSV", "take the names from this file", .text = &data}, {0}});
    for (; *words; words++) {
        const char *extension = strrchr(*words, '.');
        bool table = extension && (strcasecmp(extension, ".csv") == 0 || strcasecmp(extension, ".tsv") == 0);
        *(table && !data ? &data : &file) = *words;
    }
    lh_text out = {0};
    lh_fault fault;
    lh_text_put(&out, "# Try it with: labhelm check FILE\nname: my-campaign\n\n");
    lh_text_put(&out, data ? "" : example);
    if ((file && access(file, F_OK) == 0 &&
         !lh_fail(&fault, "%s already exists, and is left as it is", file)) ||
        (data && !put_guess(data, &out, &fault))) {
        free(out.bytes);
        return lh_complain(&fault, LH_EXIT_USAGE);
    }
    lh_text_put(&out, ending);
    return lh_emit(&out, file);
}
