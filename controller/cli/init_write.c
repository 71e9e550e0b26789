/* A draft as a campaign file. Each guess is both logged and left in a comment. */
#include "controller/cli/init.h"

#include <ctype.h>
#include <stdlib.h>

/* Plain where that is safe; otherwise as a JSON string, which YAML reads too. */
static void put_scalar(lh_text *out, const char *text) {
    bool plain = isalpha((unsigned char)*text);
    for (const char *c = text; *c; c++)
        plain &= isalnum((unsigned char)*c) || *c == '_' || *c == '-';
    json_auto_t *string = json_string(text);
    if (plain)
        lh_text_put(out, text);
    else
        lh_json_write(string, out);
}

static LH_PRINTF(3) void put_guess(lh_text *out, const char *indent, const char *format, ...) {
    char guess[1024];
    LH_FORMAT_ARGUMENTS(guess, format);
    lh_log("guess: %s", guess);
    lh_text_printf(out, "%s# %s\n", indent, guess);
}

static void put_domain(lh_text *out, const lh_column *c) {
    if (!c->labelled && !c->listed) {
        lh_text_printf(out, "range: [%s, %s", lh_number_text(c->levels[0]).text,
                       lh_number_text(c->levels[c->level_count - 1]).text);
    }
    for (size_t i = 0; c->labelled && i < json_array_size(c->labels); i++) {
        lh_text_put(out, i ? ", " : "choices: [");
        put_scalar(out, json_string_value(json_array_get(c->labels, i)));
    }
    for (size_t i = 0; c->listed && i < c->level_count; i++)
        lh_text_printf(out, "%s%s", i ? ", " : "values: [", lh_number_text(c->levels[i]).text);
    lh_text_put(out, c->logarithmic ? "], scale: log" : "]");
}

static void put_entry(lh_text *out, const lh_draft *draft, const lh_column *c) {
    if (c->remark)
        put_guess(out, "  ", "%s: %s", c->name, c->remark);
    lh_text_put(out, "  ");
    put_scalar(out, c->name);
    lh_text_put(out, ": {");
    if (c == draft->goal)
        lh_text_put(out, draft->minimize ? "goal: minimize" : "goal: maximize");
    else if (c->use == LH_AS_PARAMETER)
        put_domain(out, c);
    if (c->binary) {
        lh_text_put(out, "binary: true");
    } else if (c->unit) {
        lh_text_put(out, c == draft->goal || c->use == LH_AS_PARAMETER ? ", unit: " : "unit: ");
        put_scalar(out, c->unit);
    }
    lh_text_put(out, "}\n");
}

static void put_section(lh_text *out, const lh_draft *draft, lh_column_use use) {
    for (const lh_column *c = draft->columns; c < draft->columns + draft->count; c++)
        if (c->use == use)
            put_entry(out, draft, c);
}

/* The names of the parameters in a mixture, or of all for 0. The caller frees it. */
static char *parameter_names(const lh_draft *draft, size_t mixture, const char *between) {
    lh_text names = {0};
    for (const lh_column *c = draft->columns; c < draft->columns + draft->count; c++)
        if (c->use == LH_AS_PARAMETER && (!mixture || c->mixture == mixture))
            lh_text_printf(&names, "%s%s", names.size ? between : "", c->name);
    return names.bytes;
}

/* Whether the rule reads as the mixture's sum. A column named "a + b" or "100" may make it another. */
static bool states_mixture(const lh_draft *draft, size_t mixture, const char *rule) {
    lh_expr_name *names = lh_alloc(draft->count, sizeof *names);
    double *wanted = lh_alloc(draft->count, sizeof *wanted), *found = lh_alloc(draft->count, sizeof *found);
    size_t count = 0;
    for (const lh_column *c = draft->columns; c < draft->columns + draft->count; c++)
        if (c->use == LH_AS_PARAMETER || c->use == LH_AS_OUTPUT) {
            wanted[count] = c->mixture == mixture;
            names[count++].name = c->name;
        }
    lh_expr_error ignored;
    lh_expr *expr = lh_expr_parse(rule, &(lh_expr_scope){names, count, false}, LH_EXPR_TEST, &ignored);
    double constant;
    lh_expr_relation relation;
    bool same = expr && lh_expr_linear(expr, found, &constant, &relation) && constant < 0;
    for (size_t i = 0; same && i < count; i++)
        same = found[i] == wanted[i];
    lh_expr_free(expr);
    free(names);
    free(wanted);
    free(found);
    return same;
}

/* The caller frees it. NULL if the names leave no way to write it. */
static char *mixture_rule(const lh_draft *draft, size_t mixture) {
    double total = draft->totals[mixture - 1];
    char *sum = parameter_names(draft, mixture, " + "), *rule = lh_format("%s == %.10g", sum, total);
    if (!states_mixture(draft, mixture, rule)) {
        free(sum);
        free(rule);
        sum = parameter_names(draft, mixture, ") + (");
        rule = lh_format("(%s) == %.9e", sum, total);
    }
    free(sum);
    if (states_mixture(draft, mixture, rule))
        return rule;
    free(rule);
    return NULL;
}

static void put_rules(lh_text *out, const lh_draft *draft) {
    lh_text_put(out, "\n# Rules that no experiment may break.\n");
    size_t written = 0;
    for (size_t mixture = 1; mixture <= draft->mixture_count; mixture++) {
        char *rule = mixture_rule(draft, mixture), *names = parameter_names(draft, mixture, ", ");
        if (rule) {
            lh_text_put(out, written++ ? "" : "rules:\n");
            put_guess(out, "  ", "a mixture, since in every row %s", rule);
            lh_text_put(out, "  - ");
            put_scalar(out, rule);
            lh_text_put(out, "\n");
        } else {
            put_guess(out, "", "%s always add up to %.10g: give the columns plainer names, and add that rule",
                      names, draft->totals[mixture - 1]);
        }
        free(names);
        free(rule);
    }
    lh_text_put(out, written ? "" : "# rules:\n#   - a + 8 * b <= 150\n");
}

static void put_pool(lh_text *out, const char *pool, const char *worksheet) {
    lh_text_put(out, "\n");
    put_guess(out, "",
              "the rows without results are the candidates: delete `candidates` to search everywhere");
    lh_text_put(out, worksheet ? "candidates: {file: " : "candidates: ");
    put_scalar(out, pool);
    if (worksheet) {
        lh_text_put(out, ", sheet: ");
        put_scalar(out, worksheet);
    }
    lh_text_put(out, worksheet ? "}\n" : "\n");
}

void lh_draft_write(const lh_draft *draft, const char *pool, const char *worksheet, lh_text *out) {
    char *names = parameter_names(draft, 0, ", ");
    lh_text_put(out,
                "# Guessed from a sheet. Move what is measured to outputs, and widen what the rig allows.\n");
    put_guess(out, "", "the parameters, as far as the sheet has varied them, are %s", names);
    free(names);
    for (const lh_column *c = draft->columns; c < draft->columns + draft->count; c++)
        if (c->use == LH_LEFT_OUT && (*c->heading || c->blank < draft->runs))
            put_guess(out, "", "the column '%s' is left out: %s", c->heading, c->remark);
    lh_text_put(out, "parameters:\n");
    put_section(out, draft, LH_AS_PARAMETER);
    lh_text_put(
        out,
        "\n# One to four outputs have a goal: maximize, minimize or {target: 520}. Any may have a min or a "
        "max.\noutputs:\n");
    put_section(out, draft, LH_AS_OUTPUT);
    if (draft->is_pool)
        put_pool(out, pool, worksheet);
    put_rules(out, draft);
}
