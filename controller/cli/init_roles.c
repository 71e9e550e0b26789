/* Which columns are set, which are measured, and which is the goal. */
#include "controller/cli/init.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CHOICES = 500 };

/* Lists of words, each with a space on both sides. */
static const char own_columns[] = " experiment status cause excluded edits note notes ";
static const char history[] = " origin charged repeats withdrawn ";
static const char bookkeeping[] =
    " id index idx entry run exp expt trial sample no # nr number row order priority rank date timestamp"
    " operator user plate well vial batch replicate rep comment comments remark remarks file filename ";
static const char bookkeeping_endings[] = " id index actual readings file date notes comment comments ";
static const char settings[] = " temperature temp time pressure concentration conc ph solvent catalyst ligand"
                               " base additive loading equiv equivalents flow speed ";
static const char maximized[] =
    " yield yld conversion selectivity ee purity ton tof sty productivity throughput"
    " efficiency recovery activity titer titre accuracy hardness conductivity score ";
static const char minimized[] = " loss error rmse mse mae cost impurity impurities degradation waste defects"
                                " roughness overpotential ic50 ec50 toxicity pdi dispersity byproduct regret"
                                " shrinkage wear corrosion deviation pmi ";
static const char neutral[] = " objective result response output outcome ";
static const char verdicts[] = " made stable success succeeded feasible passed worked ";

static bool listed(const char *list, const char *word, size_t length) {
    char *padded = lh_format(" %.*s ", (int)length, word);
    bool found = length && strcasestr(list, padded) && !memchr(word, ' ', length);
    free(padded);
    return found;
}

static bool is_named(const lh_column *c, const char *list) {
    return listed(list, c->name, strcspn(c->name, ".")) && strlen(c->name) <= strcspn(c->name, ".") + 1;
}

static bool mentions(const lh_column *c, const char *list) {
    for (const char *at = c->name; *at;) {
        size_t length = 0;
        while (isalnum((unsigned char)at[length]) || !isascii(at[length]))
            length++;
        if (listed(list, at, length))
            return true;
        at += length ? length : 1;
    }
    return false;
}

static bool ends_with(const lh_column *c, const char *list) {
    const char *last = c->name + strlen(c->name);
    while (last > c->name && !strchr(" _", last[-1]))
        last--;
    return last > c->name && listed(list, last, strlen(last));
}

static bool counts_runs(const lh_draft *draft, const lh_column *c) {
    bool counts = c == draft->columns && draft->runs > 3 && draft->count > 2 && !c->unit &&
                  !mentions(c, settings) && c->numbers[0] == floor(c->numbers[0]);
    for (size_t run = 1; counts && run < draft->runs; run++)
        counts = c->numbers[run] == c->numbers[run - 1] + 1;
    return counts;
}

/* As in 2026-05-01, 1/5/2026 and 01.05.2026, with or without a time after it. */
static bool is_date(const char *text) {
    size_t lengths[3];
    for (size_t i = 0; i < 3; i++) {
        lengths[i] = strspn(text, "0123456789");
        text += lengths[i];
        if (!lengths[i] || (i < 2 && (!*text || !strchr("-/.", *text++))))
            return false;
    }
    return lengths[1] <= 2 && (lengths[0] == 4 || lengths[2] == 4);
}

static bool holds_dates(const lh_column *c) {
    for (size_t i = 0; i < json_array_size(c->labels); i++)
        if (!is_date(json_string_value(json_array_get(c->labels, i))))
            return false;
    return json_array_size(c->labels) > 0;
}

static bool is_export(const lh_draft *draft) {
    size_t found = 0;
    for (const lh_column *c = draft->columns; c < draft->columns + draft->count; c++)
        found += is_named(c, " status cause excluded ");
    return found >= 3;
}

/* Why a column can be neither a parameter nor an output, or NULL. */
static const char *unusable(const lh_draft *draft, const lh_column *c) {
    if (!*c->name || strlen(c->name) > LH_MAX_NAME)
        return "it has no usable name";
    if (is_named(c, own_columns) || (is_named(c, history) && is_export(draft)) ||
        ends_with(c, " actual readings ") || strncmp(c->name, "labhelm_", 8) == 0)
        return "labhelm reads it for itself";
    if (is_named(c, bookkeeping) || ends_with(c, bookkeeping_endings) || counts_runs(draft, c) ||
        holds_dates(c) ||
        (mentions(c, " run exp experiment sample entry ") && mentions(c, " no nr number name ")))
        return "it looks like bookkeeping";
    for (const lh_column *other = draft->columns; other < draft->columns + draft->count; other++)
        if (other != c && strcmp(other->heading, c->heading) == 0)
            return "another column has the same heading: rename one";
    return NULL;
}

static bool named_as_result(const lh_column *c) {
    return mentions(c, maximized) || mentions(c, minimized) || mentions(c, neutral);
}

static bool can_be_output(const lh_column *c) {
    return c->use != LH_LEFT_OUT && c->use != LH_AS_SD && (lh_column_is_numeric(c) || !c->words);
}

static bool is_verdict(const lh_column *c) {
    return mentions(c, verdicts) && c->level_count == 2 && c->levels[0] == 0 && c->levels[1] == 1;
}

/* A yes may as well be bad news, as under "precipitate", so it counts only under a name such as "stable". */
static bool passes_or_fails(const lh_column *c) {
    const char *words =
        mentions(c, verdicts) ? " pass passed fail failed yes no true false " : " pass passed fail failed ";
    for (size_t i = 0; i < json_array_size(c->labels); i++) {
        const char *label = json_string_value(json_array_get(c->labels, i));
        if (!listed(words, label, strlen(label)))
            return false;
    }
    return c->words > 0;
}

static size_t sd_column(const lh_draft *draft, const lh_column *c) {
    return lh_statistic_column(draft->table, c->name, c->unit, LH_SD_HEADING, (const char *const[]){NULL});
}

/* Whether a column is blank in just the runs where `last` is. Unfinished runs are blank in every result, so
 * that suggests a result. */
static bool blank_with(const lh_draft *draft, const lh_column *c, const lh_column *last) {
    bool same = c->blank > 0 && c->plain > 0;
    for (size_t run = 0; same && run < draft->runs; run++)
        same = !isnan(c->numbers[run]) == !isnan(last->numbers[run]);
    return same;
}

/* The first column of results if the sheet looks like a screening grid, in which settings repeat and the
 * readings to their right hardly do. Otherwise NULL. */
static const lh_column *results_of_screen(const lh_draft *draft) {
    const lh_column *first = NULL;
    size_t repeating = 0;
    for (const lh_column *c = draft->columns; c < draft->columns + draft->count; c++) {
        if (c->use != LH_AS_PARAMETER)
            continue;
        bool scattered = lh_column_is_numeric(c) && 2 * c->level_count > c->plain && !mentions(c, settings);
        if (first && !scattered)
            return NULL;
        if (!scattered)
            repeating++;
        else if (!first)
            first = c;
    }
    return repeating >= 2 && draft->runs >= 24 ? first : NULL;
}

static bool looks_measured(const lh_draft *draft, const lh_column *c, const lh_column *last) {
    return can_be_output(c) && !is_named(c, settings) &&
           (named_as_result(c) || c->marked || c->statistic == LH_MEAN_HEADING || is_verdict(c) ||
            sd_column(draft, c) != LH_NO_COLUMN || blank_with(draft, c, last));
}

/* Settings stand to the left of results, unless a result comes first. */
static void find_outputs(lh_draft *draft) {
    lh_column *end = draft->columns + draft->count;
    const lh_column *last = NULL, *first = NULL, *leftmost = NULL;
    for (const lh_column *c = draft->columns; c < end; c++) {
        if (!leftmost && c->use == LH_AS_PARAMETER)
            leftmost = c;
        bool has_results = c->plain || c->marked || c->statistic == LH_MEAN_HEADING;
        if (can_be_output(c) && (has_results || !last || !draft->runs))
            last = c;
    }
    for (const lh_column *c = draft->columns; last && !first && c < end; c++)
        first = looks_measured(draft, c, last) ? c : NULL;
    first = first ? first : results_of_screen(draft);
    first = first ? first : last;
    for (lh_column *c = draft->columns; first && c < end; c++) {
        if (c < first || c->use != LH_AS_PARAMETER || (c > first && is_named(c, settings)) ||
            (first == leftmost && !looks_measured(draft, c, last)))
            continue;
        c->binary = passes_or_fails(c);
        c->use = can_be_output(c) || c->binary ? LH_AS_OUTPUT : LH_LEFT_OUT;
        if (c->use == LH_LEFT_OUT)
            lh_column_remark(c, "it holds words, and stands among the results");
    }
}

static int goal_score(const lh_column *c) {
    if (is_verdict(c) || (c->level_count == 1 && c->plain > 2))
        return 0;
    if (mentions(c, " yield yld objective "))
        return 4;
    if (mentions(c, " cost "))
        return 2;
    return named_as_result(c) ? 3 : 1;
}

static void choose_goal(lh_draft *draft) {
    for (lh_column *c = draft->columns; c < draft->columns + draft->count; c++)
        if (c->use == LH_AS_OUTPUT && !c->binary && (!draft->goal || goal_score(c) > goal_score(draft->goal)))
            draft->goal = c;
    lh_column *goal = draft->goal;
    if (!goal)
        return;
    draft->minimize = mentions(goal, minimized) || lh_names_alike(goal->name, "e-factor");
    if (draft->minimize || mentions(goal, maximized))
        lh_column_remark(goal, "the goal, to %s, going by its name: is that the right direction?",
                         draft->minimize ? "minimize" : "maximize");
    else
        lh_column_remark(goal, "the goal, but its name gives no direction: maximize, or minimize?");
    draft->is_pool = goal->pending > 0 || (goal->blank >= 10 && 2 * goal->blank > draft->runs);
}

static void leave_out(lh_column *c, const char *why, size_t line) {
    c->use = LH_LEFT_OUT;
    if (line)
        lh_column_remark(c, "line %zu %s", line, why);
    else
        lh_column_remark(c, "%s", why);
}

/* A parameter needs a value in every run, and more than one in all. */
static void vet_parameter(const lh_draft *draft, lh_column *c, bool alone) {
    size_t distinct = json_array_size(c->labels);
    c->labelled = c->plain < draft->runs;
    if (c->blank == draft->runs)
        leave_out(c, "it is empty", 0);
    else if (c->blank)
        leave_out(c, "has no value for it: if it is a setting, fill that in and run init again", c->gap_line);
    else if ((c->labelled ? distinct : c->level_count) < 2)
        leave_out(c, "it is the same in every row", 0);
    else if (c->labelled && (distinct > MAX_CHOICES || (distinct == draft->runs && distinct >= 6 && !alone &&
                                                        !c->plain && !mentions(c, settings))))
        leave_out(c, "its words differ from row to row, like names", 0);
    else if (c->labelled && c->plain > c->words)
        lh_column_remark(
            c, "labels, since not every cell is a number: for a range, mend those and run init again");
}

static void attach_sds(lh_draft *draft) {
    for (lh_column *c = draft->columns; c < draft->columns + draft->count; c++) {
        size_t sd = sd_column(draft, c);
        if (c->use != LH_AS_PARAMETER || c->statistic == LH_SD_HEADING || sd == LH_NO_COLUMN ||
            !can_be_output(c))
            continue;
        draft->columns[sd].use = LH_AS_SD;
        lh_column_remark(c, "its sd is the column '%s'", draft->columns[sd].heading);
    }
}

bool lh_draft_assign_roles(lh_draft *draft) {
    lh_column *end = draft->columns + draft->count;
    for (lh_column *c = draft->columns; c < end; c++) {
        c->use = LH_AS_PARAMETER;
        if (unusable(draft, c))
            leave_out(c, unusable(draft, c), 0);
    }
    attach_sds(draft);
    find_outputs(draft);
    choose_goal(draft);
    size_t possible = 0, parameters = 0, outputs = 1;
    for (lh_column *c = draft->columns; c < end; c++)
        possible += c->use == LH_AS_PARAMETER;
    for (lh_column *c = draft->columns; c < end; c++) {
        bool recorded = c->use == LH_AS_OUTPUT && c != draft->goal;
        if (c->use == LH_AS_PARAMETER)
            vet_parameter(draft, c, possible == 1);
        if (recorded && c->words && !c->binary)
            leave_out(c, "has words in place of a number", c->word_line);
        else if ((recorded && outputs++ >= LH_MAX_OUTPUTS) ||
                 (c->use == LH_AS_PARAMETER && parameters++ >= LH_MAX_PARAMETERS))
            leave_out(c, "a campaign has no room for more", 0);
        else if (c->binary)
            lh_column_remark(c, "it passes or fails, and a recommended setting must pass");
        else if (recorded)
            lh_column_remark(c, "an output, only recorded until it has a goal, a min or a max");
        /* Only outputs are found under headings such as "Load (mean)", so a parameter keeps its whole
         * heading. */
        if (c->use == LH_AS_PARAMETER && c->statistic != LH_PLAIN_HEADING)
            lh_column_rename(c, c->heading);
    }
    return draft->goal && parameters;
}
