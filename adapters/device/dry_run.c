/* Looking before running: the timeline of an experiment on paper, and a reading of every value. */
#include "adapters/device/rig.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static json_t *list_of(const lh_yaml *list, bool labels) {
    json_t *items = list && list->kind == LH_YAML_LIST ? json_array() : NULL;
    for (size_t i = 0; items && i < list->count; i++) {
        const char *text = list->items[i].text ? list->items[i].text : "";
        json_array_append_new(items, labels ? json_string(text) : json_real(strtod(text, NULL)));
    }
    return items;
}

/* Only what a recipe needs of a campaign file; checking it is the controller's work. */
static lh_binding *binding_for_file(lh_rig *rig, const char *file, lh_fault *fault) {
    lh_yaml *source = lh_yaml_load(file, fault);
    const lh_yaml *all = lh_yaml_get(source, "parameters");
    if (source && (!all || all->kind != LH_YAML_MAP))
        lh_yaml_fail(source, fault, "the campaign file lists no parameters");
    json_auto_t *parameters = all && all->kind == LH_YAML_MAP ? json_object() : NULL;
    for (size_t i = 0; parameters && i < all->count; i++) {
        const lh_yaml *p = &all->items[i];
        const char *step = lh_yaml_get_text(p, "step");
        json_object_set_new(
            parameters, p->key,
            json_pack("{so* so* so* ss* ss* sf}", "range", list_of(lh_yaml_get(p, "range"), false), "values",
                      list_of(lh_yaml_get(p, "values"), false), "choices",
                      list_of(lh_yaml_get(p, "choices"), true), "unit", lh_yaml_get_text(p, "unit"), "scale",
                      lh_yaml_get_text(p, "scale"), "step", step ? strtod(step, NULL) : 0.0));
    }
    lh_binding *binding = parameters ? lh_binding_new(rig->recipe, parameters, NULL, fault) : NULL;
    if (binding && !lh_rig_check_parameters(rig, binding, parameters, fault)) {
        lh_binding_free(binding);
        binding = NULL;
    }
    lh_yaml_free(source);
    return binding;
}

static bool read_words(json_t *settings, char **words, lh_fault *fault) {
    for (; *words; words++) {
        char *equals = strchr(*words, '=');
        double number;
        if (!equals)
            return lh_fail(fault, "'%s' is not NAME=VALUE for a parameter that the recipe uses", *words);
        *equals = '\0';
        json_object_set_new(settings, *words,
                            lh_number_parse(equals + 1, &number) ? json_real(number)
                                                                 : json_string(equals + 1));
    }
    return true;
}

/* Parameters that are not given get the middle of their range, or their first label. */
static bool complete(const lh_recipe *r, const lh_binding *binding, json_t *settings, lh_fault *fault) {
    json_t *parameters = lh_binding_parameters(binding), *item;
    const char *name;
    json_object_foreach(settings, name, item) {
        if (!json_object_get(parameters, name) && !lh_recipe_ignores(r, name) && !lh_recipe_passes(r, name))
            return lh_fail(fault, "'%s' is not NAME=VALUE for a parameter that the recipe uses", name);
    }
    json_object_foreach(parameters, name, item) {
        const json_t *given = json_object_get(settings, name);
        if (!given)
            json_object_set_new(settings, name,
                                lh_setting_at(item, json_object_get(item, "range") ? 0.5 : 0));
        else if (json_is_number(given) && json_object_get(item, "choices"))
            json_object_set_new(settings, name, json_string(lh_number_text(json_number_value(given)).text));
    }
    return true;
}

/* A one-device recipe prints bare lines, for programs that read them. */
static void print_margin(const lh_rig *rig, const char *what) {
    if (!rig->recipe->one_device)
        printf("%9.1f s  %-28s ", rig->dry_time, what);
}

static void print_reading(lh_rig *rig, const char *verb, const lh_value *value) {
    char *what = lh_format("%s %s", verb, value->name);
    print_margin(rig, what);
    lh_rig_read(rig, value, &(double){0}, &(lh_raw){0}, &(lh_fault){0});
    free(what);
}

static bool print_command(lh_rig *rig, const lh_step *step, bool safe, lh_fault *fault) {
    const lh_amount *amount = &rig->amounts[step->operand];
    const lh_value *v = step->value;
    char *what;
    if (v && amount->label)
        what = lh_format("%s = %s", v->name, amount->label);
    else
        what = v ? lh_format("%s = %.10g", v->name, amount->number) : lh_strdup(step->device->link.name);
    print_margin(rig, what);
    free(what);
    bool good = lh_rig_command(rig, step, LH_ONCE, fault);
    bool when_safe = safe && !rig->recipe->one_device && v && v->verify == LH_VERIFY_WHEN_SAFE;
    if (v && v->quantity.readable && (v->verify == LH_VERIFY_ALWAYS || when_safe))
        print_reading(rig, "verify", v);
    return good;
}

/* Returns whether the step may take longer than is counted. */
static bool print_timed(lh_rig *rig, const lh_step *step) {
    if (step->value)
        print_reading(rig, step->node->key, step->value);
    print_margin(rig, "");
    if (step->kind == LH_WAIT) {
        printf("wait %g s\n", lh_rig_number(rig, step->operand));
        rig->dry_time += lh_rig_number(rig, step->operand);
    } else if (step->kind == LH_SETTLE) {
        printf("  every %g s, until it stays within %g", lh_rig_number(rig, step->every),
               lh_rig_number(rig, step->within));
        if (!rig->recipe->one_device && !isnan(lh_rig_number(rig, step->operand)))
            printf(" of %g", lh_rig_number(rig, step->operand));
        printf(" for %g s\n", lh_rig_number(rig, step->hold));
        rig->dry_time += lh_rig_number(rig, step->hold);
    } else if (step->kind == LH_SAMPLE) {
        printf("  %.0f in all, for %s\n", lh_rig_number(rig, step->count),
               step->output ? step->output : step->actual);
        rig->dry_time += (lh_rig_number(rig, step->count) - 1) * lh_rig_number(rig, step->every);
    } else {
        printf("run");
        for (char **word = step->words; *word; word++)
            printf(" %s", *word);
        printf("\n");
    }
    return step->kind == LH_SETTLE || step->kind == LH_RUN;
}

static bool print_sequence(lh_rig *rig, const lh_sequence *sequence, lh_fault *fault) {
    bool open_ended = false;
    rig->dry_time = 0;
    for (size_t i = 0; i < sequence->count; i++) {
        const lh_step *step = &sequence->steps[i];
        if (step->kind != LH_SET && step->kind != LH_SEND)
            open_ended |= print_timed(rig, step);
        else if (!print_command(rig, step, sequence == &rig->recipe->safe, fault))
            return false;
    }
    printf("It takes %s%g s.\n", open_ended ? "at least " : "", rig->dry_time);
    return true;
}

static bool print_timeline(lh_rig *rig, const json_t *settings, lh_fault *fault) {
    const lh_recipe *r = rig->recipe;
    char *text = lh_json_text(settings);
    printf("An experiment at %s:\n", text);
    free(text);
    for (size_t i = 0; i < r->let_count; i++)
        printf("let %s = %.10g\n", r->operands[i].node->key, lh_rig_number(rig, i));
    for (const lh_guard *g = r->guards; g != r->guards + r->guard_count; g++)
        printf("guard %s every %g s, from %g to %g\n", g->value->name, lh_rig_number(rig, g->every),
               lh_rig_number(rig, g->low), lh_rig_number(rig, g->high));
    return print_sequence(rig, &r->run, fault) && printf("\nThe safe sequence:\n") > 0 &&
           print_sequence(rig, &r->safe, fault);
}

int lh_rig_dry_run(lh_rig *rig, char **words, const char *campaign) {
    const lh_recipe *r = rig->recipe;
    json_auto_t *settings = json_object();
    lh_binding *binding = NULL;
    lh_fault fault;
    if (read_words(settings, words, &fault))
        binding = campaign ? binding_for_file(rig, campaign, &fault) : lh_binding_guess(r, settings, &fault);
    char *unreachable = binding && campaign ? lh_binding_unreachable(binding, r) : NULL;
    if (unreachable)
        lh_log("%s", unreachable);
    if (binding)
        lh_binding_note_units(binding);
    bool complete_settings = binding && complete(r, binding, settings, &fault);
    lh_amount *amounts = complete_settings ? lh_binding_amounts(binding, settings, NULL, &fault) : NULL;
    if (complete_settings && !amounts) {
        char *text = lh_json_text(settings);
        lh_fail(&fault, "%s, at %s", fault.message, text);
        free(text);
    }
    rig->amounts = amounts;
    bool good = amounts && print_timeline(rig, settings, &fault);
    if (!good)
        lh_log("%s", fault.message);
    rig->amounts = NULL;
    free(unreachable);
    lh_amounts_free(r, amounts);
    lh_binding_free(binding);
    return good ? 0 : LH_EXIT_USAGE;
}

int lh_rig_probe(lh_rig *rig) {
    const lh_recipe *r = rig->recipe;
    lh_fault fault;
    if (!lh_rig_claim(rig, &fault))
        return lh_complain(&fault, LH_EXIT_USAGE);
    int status = 0;
    for (const lh_value *v = r->values; v != r->values + r->value_count; v++) {
        double number;
        lh_raw raw;
        if (!v->quantity.readable) {
            printf("%s: is only written\n", v->name);
        } else if (!lh_rig_read(rig, v, &number, &raw, &fault)) {
            printf("%s: FAILED, %s\n", v->name, fault.message);
            /* A model may list a value that this instrument lacks. */
            if (v->used || !v->device->entry ||
                !lh_rig_read(rig, v->device->harmless_read, &number, &raw, &fault))
                status = LH_EXIT_FAILED;
        } else if (isnan(number)) {
            lh_text_make_printable(raw.text);
            printf("%s: %s\n", v->name, raw.text);
        } else {
            printf("%s: %.10g%s%s\n", v->name, number, v->unit ? " " : "", v->unit ? v->unit : "");
        }
        (void)fflush(stdout);
    }
    return status;
}
