/* Reading a recipe's steps, guards and named expressions. */
#include "adapters/device/recipe.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    lh_recipe *recipe;
    lh_sequence *sequence; /* being read, or NULL */
    lh_fault *fault;
} reader;

static bool read_operand(reader *r, const lh_yaml *node, lh_operand_kind kind, double fallback,
                         size_t *index) {
    lh_recipe *recipe = r->recipe;
    const char *text;
    *index = recipe->operand_count;
    *LH_PUSH(recipe->operands, recipe->operand_count) =
        (lh_operand){node, fallback, kind, .safe = r->sequence == &recipe->safe};
    return lh_yaml_text(node, &text, r->fault);
}

static lh_value *find_value(reader *r, const lh_yaml *node, const char *name) {
    lh_nearest nearest = {0};
    for (size_t i = 0; i < r->recipe->value_count; i++) {
        lh_value *v = &r->recipe->values[i];
        if (strcmp(v->name, name) == 0) {
            v->used = true;
            return v;
        }
        lh_nearest_offer(&nearest, name, v->name);
    }
    if (nearest.name)
        lh_yaml_fail(node, r->fault, "there is no '%s' under values; the nearest is '%s'", name,
                     nearest.name);
    else
        lh_yaml_fail(node, r->fault, "there is no '%s' under values", name);
    return NULL;
}

/* The readable value that `body` names under its key `value`. */
static lh_value *find_readable(reader *r, const lh_yaml *body) {
    const lh_yaml *node = lh_yaml_get(body, "value");
    const char *name = NULL;
    if (!node)
        lh_yaml_fail(body, r->fault, "the %s needs a value", r->sequence ? "step" : "guard");
    lh_value *v = node && lh_yaml_text(node, &name, r->fault) ? find_value(r, node, name) : NULL;
    if (v && !v->quantity.readable) {
        lh_yaml_fail(node, r->fault, "'%s' cannot be read", name);
        return NULL;
    }
    if (v)
        v->device->harmless_read = v;
    return v;
}

static bool check_settable(reader *r, const lh_yaml *item, const lh_value *v) {
    const lh_quantity *q = &v->quantity;
    const lh_yaml *limits = lh_yaml_get(q->node, "limits");
    if (!q->writable)
        return lh_yaml_fail(item, r->fault, "'%s' cannot be written", v->name);
    /* A model's limits are the device's, and say nothing of what is connected to it. */
    if (q->labels || (!isnan(q->low) && (!limits || limits->file == item->file)))
        return true;
    return lh_yaml_fail(q->node->file == item->file ? q->node : item, r->fault,
                        "'%s' is set, so it needs limits: [low, high], or labels%s", v->name,
                        v->device->entry ? ", in this recipe under its device's values" : "");
}

static bool read_sets(reader *r, const lh_yaml *body) {
    if (!lh_yaml_map(body, NULL, r->fault))
        return false;
    for (size_t i = 0; i < body->count; i++) {
        const lh_yaml *item = &body->items[i];
        lh_step *step = LH_PUSH(r->sequence->steps, r->sequence->count);
        *step = (lh_step){LH_SET, item, .value = find_value(r, item, item->key)};
        if (!step->value || !check_settable(r, item, step->value) ||
            !read_operand(r, item, LH_SET_POINT, NAN, &step->operand))
            return false;
        step->device = step->value->device;
        r->recipe->operands[step->operand].value = step->value;
    }
    return true;
}

static bool read_settle(reader *r, lh_step *step, const lh_yaml *body) {
    static const char *const keys[] = {"value", "near", "within", "for", "timeout", "every", NULL};
    step->value = lh_yaml_map(body, keys, r->fault) ? find_readable(r, body) : NULL;
    return step->value && read_operand(r, lh_yaml_get(body, "near"), LH_ANY_NUMBER, NAN, &step->operand) &&
           read_operand(r, lh_yaml_get(body, "within"), LH_POSITIVE, NAN, &step->within) &&
           read_operand(r, lh_yaml_get(body, "for"), LH_POSITIVE_SECONDS, NAN, &step->hold) &&
           read_operand(r, lh_yaml_get(body, "timeout"), LH_POSITIVE_SECONDS, 600, &step->timeout) &&
           read_operand(r, lh_yaml_get(body, "every"), LH_POSITIVE_SECONDS, 1, &step->every) &&
           ((lh_yaml_get(body, "within") && lh_yaml_get(body, "for")) ||
            lh_yaml_fail(body, r->fault, "settle needs within: TOLERANCE and for: SECONDS"));
}

static bool read_sample(reader *r, lh_step *step, const lh_yaml *body) {
    static const char *const keys[] = {"value", "output", "actual", "count", "every", NULL};
    step->value = lh_yaml_map(body, keys, r->fault) ? find_readable(r, body) : NULL;
    if (!step->value || !read_operand(r, lh_yaml_get(body, "count"), LH_WHOLE_COUNT, 1, &step->count) ||
        !read_operand(r, lh_yaml_get(body, "every"), LH_POSITIVE_SECONDS, 1, &step->every) ||
        !lh_yaml_text(lh_yaml_get(body, "output"), &step->output, r->fault) ||
        !lh_yaml_text(lh_yaml_get(body, "actual"), &step->actual, r->fault))
        return false;
    if (!step->output && !step->actual)
        step->output = step->value->quantity.node->key;
    return true;
}

static bool read_send(reader *r, lh_step *step, const lh_yaml *body) {
    const lh_recipe *recipe = r->recipe;
    const char *name = NULL;
    bool bare = body->kind == LH_YAML_SCALAR;
    if ((!bare && !lh_yaml_map(body, (const char *const[]){"device", "line", "ack", NULL}, r->fault)) ||
        !lh_yaml_text(lh_yaml_get(body, "device"), &name, r->fault) ||
        !lh_yaml_text(bare ? body : lh_yaml_get(body, "line"), &step->line, r->fault) ||
        !lh_yaml_text(lh_yaml_get(body, "ack"), &step->ack, r->fault))
        return false;
    for (size_t i = 0; i < recipe->device_count; i++)
        if (name ? strcmp(recipe->devices[i].link.name, name) == 0 : recipe->device_count == 1)
            step->device = &recipe->devices[i];
    if (!step->device && name)
        return lh_yaml_fail(body, r->fault, "there is no '%s' under devices", name);
    if (!step->device)
        return lh_yaml_fail(body, r->fault, "say to which device: send: {device: NAME, line: LINE}");
    if (!step->device->driver->send)
        return lh_yaml_fail(body, r->fault, "this kind of device takes no text: use set");
    return step->line || lh_yaml_fail(body, r->fault, "send needs a line");
}

static bool read_run(reader *r, lh_step *step, const lh_yaml *body) {
    const lh_yaml *list = body->kind == LH_YAML_MAP ? lh_yaml_get(body, "command") : body;
    if (list != body && !lh_yaml_map(body, (const char *const[]){"command", "timeout", NULL}, r->fault))
        return false;
    if (!list || list->kind != LH_YAML_LIST || !list->count)
        return lh_yaml_fail(body, r->fault, "run takes a list of words, as in [./inject, \"{id}\"]");
    step->words = lh_alloc(list->count + 1, sizeof *step->words);
    for (size_t i = 0; i < list->count; i++) {
        step->words[i] = list->items[i].text;
        if (!step->words[i])
            return lh_yaml_fail(&list->items[i], r->fault, "a word with braces needs quotes, as in \"{id}\"");
    }
    return read_operand(r, lh_yaml_get(body, "timeout"), LH_POSITIVE_SECONDS, 0, &step->timeout);
}

static bool read_step(reader *r, const lh_yaml *node) {
    static const char *const kinds[] = {"set", "send", "wait", "settle", "sample", "run", NULL};
    if (!lh_yaml_map(node, kinds, r->fault))
        return false;
    if (node->count != 1)
        return lh_yaml_fail(node, r->fault, "a step is one of set, send, wait, settle, sample and run");
    const lh_yaml *body = node->items;
    lh_step_kind kind = (lh_step_kind)lh_name_index(kinds, body->key);
    if (kind == LH_SET)
        return read_sets(r, body);
    if (r->sequence == &r->recipe->safe && (kind == LH_SAMPLE || kind == LH_RUN))
        return lh_yaml_fail(body, r->fault,
                            "safe runs without an experiment, so it takes no parameter and no %s", body->key);
    lh_step *step = LH_PUSH(r->sequence->steps, r->sequence->count);
    *step = (lh_step){kind, .node = body};
    if (kind == LH_WAIT)
        return read_operand(r, body, LH_SECONDS, NAN, &step->operand);
    if (kind == LH_SEND)
        return read_send(r, step, body);
    if (kind == LH_RUN)
        return read_run(r, step, body);
    if (kind == LH_SETTLE ? !read_settle(r, step, body) : !read_sample(r, step, body))
        return false;
    step->device = step->value->device;
    return true;
}

static bool read_sequence(lh_recipe *recipe, const char *key, lh_sequence *sequence, lh_fault *fault) {
    reader r = {recipe, sequence, fault};
    const lh_yaml *list = lh_yaml_get(recipe->source, key);
    if (!list)
        return lh_yaml_fail(recipe->source, fault,
                            "the recipe needs '%s', a list of steps; write [] for none", key);
    bool good = lh_yaml_list(list, fault);
    for (size_t i = 0; good && i < list->count; i++)
        good = read_step(&r, &list->items[i]);
    return good;
}

static bool read_guard(reader *r, const lh_yaml *node) {
    static const char *const keys[] = {"value", "min", "max", "every", "cause", NULL};
    static const char *const causes[] = {"equipment", "settings", "unknown", NULL};
    lh_guard *guard = LH_PUSH(r->recipe->guards, r->recipe->guard_count);
    int cause = 0;
    guard->value = lh_yaml_map(node, keys, r->fault) ? find_readable(r, node) : NULL;
    if (!guard->value || !read_operand(r, lh_yaml_get(node, "min"), LH_ANY_NUMBER, -INFINITY, &guard->low) ||
        !read_operand(r, lh_yaml_get(node, "max"), LH_ANY_NUMBER, INFINITY, &guard->high) ||
        !read_operand(r, lh_yaml_get(node, "every"), LH_POSITIVE_SECONDS, 1, &guard->every) ||
        !lh_yaml_word(lh_yaml_get(node, "cause"), causes, &cause, r->fault))
        return false;
    guard->cause = causes[cause];
    return lh_yaml_get(node, "min") || lh_yaml_get(node, "max") ||
           lh_yaml_fail(node, r->fault, "a guard needs a min or a max");
}

static bool read_lets_and_guards(lh_recipe *recipe, lh_fault *fault) {
    reader r = {recipe, NULL, fault};
    const lh_yaml *lets = lh_yaml_get(recipe->source, "let");
    const lh_yaml *guards = lh_yaml_get(recipe->source, "guards");
    bool good = lh_yaml_map(lets, NULL, fault) && lh_yaml_list(guards, fault);
    for (size_t i = 0; good && lets && i < lets->count; i++)
        good = read_operand(&r, &lets->items[i], LH_ANY_NUMBER, NAN, &(size_t){0});
    recipe->let_count = recipe->operand_count;
    for (size_t i = 0; good && guards && i < guards->count; i++)
        good = read_guard(&r, &guards->items[i]);
    return good;
}

static bool check_top(const lh_recipe *r, lh_fault *fault) {
    const char *const keys[] = {"steps",
                                "safe",
                                "patience",
                                "let",
                                "guards",
                                "ignore",
                                r->one_device ? "connection" : "devices",
                                r->one_device ? "values" : NULL,
                                NULL};
    const lh_yaml *other = lh_yaml_get(r->source, r->one_device ? "devices" : "connection");
    const lh_yaml *ignore = lh_yaml_get(r->source, "ignore");
    if (other)
        return lh_yaml_fail(other, fault, "a recipe with '%s' is for %s", other->key,
                            r->one_device ? "labhelm-rig" : "labhelm-serial or labhelm-modbus");
    bool good = lh_yaml_map(r->source, keys, fault) && lh_yaml_list(ignore, fault);
    for (size_t i = 0; good && ignore && i < ignore->count; i++)
        good = lh_yaml_text(&ignore->items[i], &(const char *){NULL}, fault);
    return good;
}

bool lh_recipe_load(lh_recipe *r, const char *file, const char *driver, bool dry, lh_fault *fault) {
    *r = (lh_recipe){lh_yaml_load(file, fault), .one_device = driver != NULL, .dry = dry, .patience = 300};
    return r->source && check_top(r, fault) && lh_devices_read(r, driver, fault) &&
           lh_yaml_positive(lh_yaml_get(r->source, "patience"), &r->patience, fault) &&
           read_lets_and_guards(r, fault) && read_sequence(r, "steps", &r->run, fault) &&
           read_sequence(r, "safe", &r->safe, fault);
}

void lh_recipe_clear(lh_recipe *r) {
    lh_devices_clear(r);
    lh_yaml_free(r->source);
    for (size_t i = 0; i < r->run.count; i++)
        free(r->run.steps[i].words);
    free(r->run.steps);
    free(r->safe.steps);
    free(r->operands);
    free(r->guards);
}

bool lh_recipe_ignores(const lh_recipe *r, const char *parameter) {
    const lh_yaml *ignore = lh_yaml_get(r->source, "ignore");
    for (size_t i = 0; ignore && i < ignore->count; i++)
        if (strcmp(ignore->items[i].text, parameter) == 0)
            return true;
    return false;
}

bool lh_recipe_passes(const lh_recipe *r, const char *name) {
    char *braced = lh_format("{%s}", name);
    bool found = false;
    for (size_t i = 0; i < r->run.count; i++)
        for (char **word = r->run.steps[i].words; word && *word; word++)
            found |= strstr(*word, braced) != NULL;
    free(braced);
    return found;
}
