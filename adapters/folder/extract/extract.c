/* From the values in an export to the outputs. */
#include "adapters/folder/extract/search.h"

#include "common/base/file.h"

#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_in_ascii(const lh_value_rule *rule) {
    bool ascii = lh_is_ascii(rule->column) && lh_is_ascii(rule->line) && lh_is_ascii(rule->rank);
    for (size_t i = 0; i < rule->after_count; i++)
        ascii &= lh_is_ascii(rule->after[i].text);
    for (size_t i = 0; i < rule->condition_count; i++)
        ascii &= lh_is_ascii(rule->conditions[i].column) && lh_is_ascii(rule->conditions[i].text);
    return ascii;
}

static lh_finding find_value(const lh_value_rule *rule, const lh_export *export, lh_extract_own own) {
    lh_search search = {.export = export, .rule = rule, .own_name = own.name};
    const char *well = rule->own_well ? own.well : rule->well;
    if (rule->own_well && !well)
        return lh_finding_new(LH_EXTRACT_ERROR, LH_NOWHERE,
                              "'well: own' needs the experiment's well, which --try takes as --well");
    if (well && !lh_well_parse(well, &search.well))
        return lh_finding_new(LH_EXTRACT_ERROR, LH_NOWHERE, "'%s' is no well: write one such as B3", well);
    if (lh_wants_own_row(rule) && !own.name)
        return lh_finding_new(LH_EXTRACT_ERROR, LH_NOWHERE,
                              "'own' needs the sample's name, which --try takes as --sample");
    lh_finding finding = {.status = LH_EXTRACT_ERROR, .line = LH_NOWHERE};
    if (export->illegible && !is_in_ascii(rule)) {
        lh_fail_code_page(&finding.said, "the file");
        return finding;
    }
    if (!lh_find_section(&search, &finding))
        return finding;
    if (rule->line)
        return lh_find_in_line(&search);
    return well ? lh_find_in_plate(&search) : lh_find_in_table(&search, (lh_well_list){.kind = LH_NO_WELLS});
}

/* Puts the file, the line and the value's name before what the finding says. */
static void place_finding(lh_finding *finding, const lh_export *export, const char *name) {
    const lh_export_line *line = finding->line < export->count ? &export->lines[finding->line] : NULL;
    lh_text place = {0};
    lh_text_put(&place, export->file);
    if (line && line->sheet)
        lh_text_printf(&place, "[%s]", line->sheet);
    if (line && line->number)
        lh_text_printf(&place, ":%zu", line->number);
    lh_fail(&finding->said, "%s: %s: %s", place.bytes, name, finding->said.message);
    free(place.bytes);
}

static bool is_bound(lh_readout reading) {
    return reading.kind == LH_READOUT_BELOW || reading.kind == LH_READOUT_ABOVE;
}

static bool uses(const lh_extract *rules, size_t output, size_t value) {
    const lh_expr *formula = rules->outputs[output].formula;
    return formula ? lh_expr_uses(formula, value) : output == value;
}

/* Moves one value away from its bound, and notes which ways the formula goes. An amount stays above zero. */
static void probe_bound(const lh_expr *formula, double *values, size_t index, lh_readout bound, bool *rises,
                        bool *falls) {
    double at_bound = lh_expr_value(formula, values, NULL), size = bound.number == 0 ? 1 : fabs(bound.number);
    for (int power = -20; power <= 20; power++) {
        double step = ldexp(1, power);
        double lower = bound.number > 0 ? bound.number / (1 + step) : bound.number - size * step;
        values[index] = bound.kind == LH_READOUT_ABOVE ? bound.number + size * step : lower;
        double moved = lh_expr_value(formula, values, NULL);
        *rises |= !(moved <= at_bound);
        *falls |= !(moved >= at_bound);
    }
    values[index] = bound.number;
}

/* NONE, with the reason, where there is no value. */
static lh_readout evaluate(const lh_extract *rules, size_t output, const lh_finding *findings, double *values,
                           lh_fault *why) {
    const lh_expr *formula = rules->outputs[output].formula;
    if (!formula) {
        *why = findings[output].said;
        return findings[output].reading;
    }
    lh_readout reading = {LH_READOUT_VALUE, lh_expr_value(formula, values, NULL)};
    bool rises = false, falls = false;
    for (size_t i = 0; i < rules->value_count; i++) {
        if (!uses(rules, output, i))
            continue;
        if (is_bound(findings[i].reading))
            probe_bound(formula, values, i, findings[i].reading, &rises, &falls);
        if (findings[i].reading.kind == LH_READOUT_ABSENT)
            reading.kind = LH_READOUT_ABSENT;
        if (findings[i].status && isnan(reading.number)) {
            *why = findings[i].said;
            return (lh_readout){0};
        }
    }
    if (isnan(reading.number) || (rises && falls)) {
        lh_fail(why, "%s cannot be worked out from %s", rules->outputs[output].name,
                isnan(reading.number) ? "these values, as with a division by zero"
                                      : "a value that is only a bound");
        return (lh_readout){0};
    }
    if (rises || falls)
        reading.kind = rises ? LH_READOUT_ABOVE : LH_READOUT_BELOW;
    return reading;
}

/* The statuses are listed from best to worst. */
static void worsen(lh_extraction *result, lh_extract_status status, const lh_fault *reason) {
    if (status <= result->status)
        return;
    result->status = status;
    result->reason = *reason;
}

void lh_extract_run(const lh_extract *rules, const lh_export *export, lh_extract_own own,
                    lh_extraction *result) {
    *result = (lh_extraction){.readings = lh_alloc(rules->output_count, sizeof *result->readings)};
    lh_text_put(&result->account, "");
    worsen(result, export->status, &export->fault);
    if (result->status)
        return;
    if (rules->sample)
        result->sample = lh_find_text(export, rules->sample);
    lh_finding *findings = lh_alloc(rules->value_count, sizeof *findings);
    double *values = lh_alloc(rules->value_count, sizeof *values);
    for (size_t i = 0; i < rules->value_count; i++) {
        findings[i] = find_value(&rules->values[i], export, own);
        place_finding(&findings[i], export, rules->values[i].name);
        values[i] = findings[i].status ? NAN : findings[i].reading.number;
        lh_text_printf(&result->account, "%s\n", findings[i].said.message);
        for (size_t output = 0; output < rules->output_count; output++)
            if (findings[i].status > LH_EXTRACT_FAILED && uses(rules, output, i))
                worsen(result, findings[i].status, &findings[i].said);
    }
    for (size_t i = 0; i < rules->output_count && result->status <= LH_EXTRACT_FAILED; i++) {
        lh_fault why;
        result->readings[i] = evaluate(rules, i, findings, values, &why);
        if (result->readings[i].kind)
            continue;
        if (!strstr(result->account.bytes, why.message))
            lh_fail(&why, "%s: %s", export->file, why.message);
        worsen(result, LH_EXTRACT_FAILED, &why);
    }
    free(values);
    free(findings);
}

void lh_extraction_clear(lh_extraction *result) {
    free(result->readings);
    free(result->sample);
    free(result->account.bytes);
    *result = (lh_extraction){0};
}

static void print_outputs(const lh_extract *rules, const lh_readout *readings) {
    for (size_t i = 0; i < rules->output_count; i++) {
        json_t *name = json_string(rules->outputs[i].name);
        printf("%s", i ? ", " : "{");
        json_dumpf(name, stdout, JSON_ENCODE_ANY);
        json_decref(name);
        lh_digits digits = lh_number_text(readings[i].number);
        if (is_bound(readings[i]))
            printf(": {\"%s\": %s}", readings[i].kind == LH_READOUT_BELOW ? "below" : "above", digits.text);
        else
            printf(": %s", readings[i].kind ? digits.text : "null");
    }
    puts("}");
}

int lh_extract_try(const char *rules_file, const char *sample_file, lh_extract_own own) {
    static const char *const outcomes[] = {
        [LH_EXTRACT_FAILED] = "this would be reported as a failed measurement",
        [LH_EXTRACT_NOT_HERE] = "the experiment would wait for another file",
        [LH_EXTRACT_INCOMPLETE] =
            "the experiment would wait, as the file is incomplete or the rules do not suit it",
        [LH_EXTRACT_ERROR] = "the experiment would wait until this is put right"};
    lh_fault fault;
    lh_extract *rules = lh_extract_parse(rules_file, NULL, 0, &fault);
    if (!rules)
        return lh_complain(&fault, LH_EXIT_USAGE);
    lh_export *export = lh_export_load(sample_file);
    lh_extraction result;
    lh_extract_run(rules, export, own, &result);
    if (rules->sample && !export->status)
        (void)fprintf(stderr, "%s: sample: %s\n", sample_file,
                      result.sample ? result.sample : "no line gives its name");
    (void)fputs(result.account.bytes, stderr);
    if (result.status)
        lh_log("%s: %s", outcomes[result.status], result.reason.message);
    if (result.status <= LH_EXTRACT_FAILED)
        print_outputs(rules, result.readings);
    int status = result.status ? LH_EXIT_FAILED : 0;
    lh_extraction_clear(&result);
    lh_export_free(export);
    lh_extract_free(rules);
    return status;
}
