#include "adapters/device/recipe.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_KEYS = 24 };

static bool check_keys(const lh_yaml *node, const char *const *common, const char *const *own,
                       lh_fault *fault) {
    const char *keys[MAX_KEYS] = {0};
    size_t count = 0;
    for (; *common; common++)
        keys[count++] = *common;
    for (; *own; own++)
        keys[count++] = *own;
    return lh_yaml_map(node, keys, fault);
}

static bool read_address(lh_connection *c, const lh_yaml *node, lh_fault *fault) {
    const char *address = NULL;
    if (!node || !lh_yaml_text(node, &address, fault))
        return !node;
    const char *colon = strrchr(address, ':');
    size_t bracket = address[0] == '[', length = colon ? (size_t)(colon - address) : 0;
    if (length <= 2 * bracket || length >= sizeof c->host || !colon[1] || strlen(colon + 1) > 5 ||
        colon[1 + strspn(colon + 1, "0123456789")])
        return lh_yaml_fail(node, fault, "write tcp: HOST:PORT");
    memcpy(c->host, address + bracket, length - 2 * bracket);
    memcpy(c->service, colon + 1, strlen(colon + 1));
    return true;
}

static bool read_connection(lh_recipe *r, const lh_driver *driver, lh_fault *fault) {
    static const char *const keys[] = {"port",    "tcp",     "baud",      "framing",
                                       "timeout", "retries", "reconnect", NULL};
    const lh_yaml *node = lh_yaml_get(r->source, "connection");
    lh_connection *c = &r->connection;
    const char *framing = "8N1";
    if (!check_keys(node, keys, driver->connection_keys, fault) ||
        !lh_yaml_text(lh_yaml_get(node, "port"), &c->port, fault) ||
        !read_address(c, lh_yaml_get(node, "tcp"), fault) ||
        !lh_yaml_whole(lh_yaml_get(node, "baud"), 50, 4000000, &c->baud, fault) ||
        !lh_yaml_text(lh_yaml_get(node, "framing"), &framing, fault) ||
        !lh_yaml_positive(lh_yaml_get(node, "timeout"), &c->timeout, fault) ||
        !lh_yaml_whole(lh_yaml_get(node, "retries"), 0, 100, &r->retries, fault) ||
        !lh_yaml_positive(lh_yaml_get(node, "reconnect"), &r->reconnect, fault))
        return false;
    if (!c->port == !c->host[0])
        return lh_yaml_fail(node ? node : r->source, fault,
                            "the connection needs either port: DEVICE or tcp: HOST:PORT");
    if (strlen(framing) != 3 || !strchr("5678", framing[0]) || !strchr("NEO", framing[1]) ||
        !strchr("12", framing[2]))
        return lh_yaml_fail(lh_yaml_get(node, "framing"), fault,
                            "framing is data bits, parity and stop bits, as in 8N1 or 7E2");
    c->bits = framing[0] - '0';
    c->parity = framing[1];
    c->stop_bits = framing[2] - '0';
    c->timeout = fmin(c->timeout, 3600);
    return driver->configure(driver->state, node, fault);
}

static bool read_quantity(lh_quantity *q, const lh_yaml *node, const lh_driver *driver, lh_fault *fault) {
    static const char *const keys[] = {"limits", "labels", "valid", "scale", "offset", NULL};
    *q = (lh_quantity){node,
                       .decimals = -1,
                       .raw_low = -INFINITY,
                       .raw_high = INFINITY,
                       .scale = 1,
                       .low = NAN,
                       .high = NAN,
                       .valid_low = -INFINITY,
                       .valid_high = INFINITY,
                       .labels = lh_yaml_get(node, "labels")};
    if (!check_keys(node, keys, driver->value_keys, fault) ||
        !lh_yaml_interval(lh_yaml_get(node, "limits"), &q->low, &q->high, fault) ||
        !lh_yaml_interval(lh_yaml_get(node, "valid"), &q->valid_low, &q->valid_high, fault) ||
        !lh_yaml_number(lh_yaml_get(node, "scale"), &q->scale, fault) ||
        !lh_yaml_number(lh_yaml_get(node, "offset"), &q->offset, fault) ||
        !lh_yaml_map(q->labels, NULL, fault))
        return false;
    for (size_t i = 0; q->labels && i < q->labels->count; i++) {
        const char *text;
        if (!lh_yaml_text(&q->labels->items[i], &text, fault))
            return false;
    }
    return (q->scale != 0 || lh_yaml_fail(node, fault, "scale cannot be 0")) &&
           driver->describe(driver->state, q, fault);
}

static bool find_quantity(const lh_recipe *r, lh_step *step, const char *name, lh_fault *fault) {
    for (const lh_quantity *q = r->quantities; name && q != r->quantities + r->quantity_count; q++) {
        if (strcmp(q->node->key, name) != 0)
            continue;
        step->quantity = q;
        if (step->kind != LH_SET)
            return q->readable || lh_yaml_fail(step->node, fault, "'%s' cannot be read", name);
        return (q->writable || lh_yaml_fail(step->node, fault, "'%s' cannot be written", name)) &&
               (q->labels || !isnan(q->low) ||
                lh_yaml_fail(q->node, fault, "'%s' is set, so it needs limits: [low, high], or labels",
                             name));
    }
    return lh_yaml_fail(step->node, fault,
                        name ? "there is no '%s' under values" : "the step needs a value%s",
                        name ? name : "");
}

bool lh_step_needs_parameter(const lh_step *step) {
    double ignored;
    if (!step->operand)
        return false;
    if (step->kind == LH_SET && step->quantity->labels)
        return !lh_yaml_get(step->quantity->labels, step->operand->text);
    return !lh_number_parse(step->operand->text, &ignored);
}

bool lh_step_number(const lh_step *step, const json_t *settings, double *number, lh_fault *fault) {
    const char *text = step->operand->text;
    return lh_number_parse(text, number) || !isnan(*number = lh_field_number(settings, text, NAN)) ||
           lh_yaml_fail(step->node, fault, "'%s' is neither a number nor a numeric parameter", text);
}

static char *raw_label(const lh_step *step, const json_t *settings, lh_fault *fault) {
    const json_t *given =
        lh_step_needs_parameter(step) ? json_object_get(settings, step->operand->text) : NULL;
    lh_digits digits = lh_number_text(json_number_value(given));
    const char *label = json_is_number(given) ? digits.text
                        : given               ? json_string_value(given)
                                              : step->operand->text;
    const lh_yaml *raw = lh_yaml_get(step->quantity->labels, label);
    if (!raw)
        lh_fail(fault, "'%s' is not one of the labels of '%s'", label, step->quantity->node->key);
    return raw ? lh_strdup(raw->text) : NULL;
}

char *lh_step_raw(const lh_step *step, const json_t *settings, double *reached, lh_fault *fault) {
    const lh_quantity *q = step->quantity;
    double value;
    *reached = NAN;
    if (q->labels)
        return raw_label(step, settings, fault);
    if (!lh_step_number(step, settings, &value, fault))
        return NULL;
    double raw = (value - q->offset) / q->scale, unit = pow(10, q->decimals),
           slack = 1e-12 * (q->high - q->low);
    double rounded = q->decimals < 0 ? raw : round(raw * unit) / unit;
    /* Rounding must not carry a value over a limit. */
    if (q->decimals >= 0 &&
        fabs(rounded * q->scale + q->offset - (q->low + q->high) / 2) > (q->high - q->low) / 2 + slack)
        rounded += copysign(1 / unit, raw - rounded);
    *reached = rounded * q->scale + q->offset;
    if (value < q->low || value > q->high || *reached < q->low - slack || *reached > q->high + slack)
        lh_fail(fault, "%.10g is outside the hard limits of '%s', %g to %g", value, q->node->key, q->low,
                q->high);
    else if (rounded < q->raw_low || rounded > q->raw_high)
        lh_fail(fault, "%.10g does not fit the device's type for '%s'", value, q->node->key);
    else
        return q->decimals < 0 ? lh_strdup(lh_number_text(rounded).text)
                               : lh_format("%.*f", q->decimals, rounded + 0.0);
    return NULL;
}

static bool read_operand(lh_step *step, const lh_yaml *node, lh_fault *fault) {
    const char *text;
    step->operand = node;
    return lh_yaml_text(node, &text, fault);
}

static bool read_sets(const lh_recipe *r, lh_sequence *sequence, const lh_yaml *body, lh_fault *fault) {
    if (!lh_yaml_map(body, NULL, fault))
        return false;
    for (const lh_yaml *item = body->items; item != body->items + body->count; item++) {
        lh_step *step = LH_PUSH(sequence->steps, sequence->count);
        *step = (lh_step){LH_SET, .node = item};
        double reached;
        if (!find_quantity(r, step, item->key, fault) || !read_operand(step, item, fault))
            return false;
        char *raw = lh_step_needs_parameter(step) ? lh_strdup("") : lh_step_raw(step, NULL, &reached, fault);
        if (!raw)
            return lh_yaml_fail(item, fault, "%s", fault->message);
        free(raw);
    }
    return true;
}

static bool read_measuring(const lh_recipe *r, lh_step *step, const lh_yaml *body, lh_fault *fault) {
    static const char *const settle_keys[] = {"value", "near", "within", "for", "timeout", "every", NULL};
    static const char *const sample_keys[] = {"value", "output", "actual", "count", "every", NULL};
    const char *name = NULL;
    step->every = 1;
    step->count = 1;
    step->timeout = 600;
    if (!lh_yaml_map(body, step->kind == LH_SETTLE ? settle_keys : sample_keys, fault) ||
        !lh_yaml_text(lh_yaml_get(body, "value"), &name, fault) || !find_quantity(r, step, name, fault) ||
        !read_operand(step, lh_yaml_get(body, "near"), fault) ||
        !lh_yaml_positive(lh_yaml_get(body, "within"), &step->within, fault) ||
        !lh_yaml_positive(lh_yaml_get(body, "for"), &step->hold, fault) ||
        !lh_yaml_positive(lh_yaml_get(body, "timeout"), &step->timeout, fault) ||
        !lh_yaml_positive(lh_yaml_get(body, "every"), &step->every, fault) ||
        !lh_yaml_whole(lh_yaml_get(body, "count"), 1, 1000000, &step->count, fault) ||
        !lh_yaml_text(lh_yaml_get(body, "output"), &step->output, fault) ||
        !lh_yaml_text(lh_yaml_get(body, "actual"), &step->actual, fault))
        return false;
    if (step->kind == LH_SETTLE)
        return (step->within > 0 && step->hold > 0) ||
               lh_yaml_fail(body, fault, "settle needs within: TOLERANCE and for: SECONDS");
    step->output = step->output || step->actual ? step->output : name;
    return true;
}

static bool read_step(const lh_recipe *r, lh_sequence *sequence, const lh_yaml *node, const lh_driver *driver,
                      lh_fault *fault) {
    static const char *const kinds[] = {"set", "send", "wait", "settle", "sample", NULL};
    if (!lh_yaml_map(node, kinds, fault))
        return false;
    if (node->count != 1)
        return lh_yaml_fail(node, fault, "a step is one of set, send, wait, settle and sample");
    const lh_yaml *body = node->items;
    lh_step_kind kind = (lh_step_kind)lh_name_index(kinds, body->key);
    if (kind == LH_SET)
        return read_sets(r, sequence, body, fault);
    lh_step *step = LH_PUSH(sequence->steps, sequence->count);
    *step = (lh_step){kind, .node = body};
    if (kind != LH_SEND)
        return kind == LH_WAIT ? read_operand(step, body, fault) : read_measuring(r, step, body, fault);
    if (!driver->send)
        return lh_yaml_fail(body, fault, "this kind of device takes no text: use set");
    if (body->kind == LH_YAML_SCALAR)
        return lh_yaml_text(body, &step->line, fault);
    return lh_yaml_map(body, (const char *const[]){"line", "ack", NULL}, fault) &&
           lh_yaml_text(lh_yaml_get(body, "line"), &step->line, fault) &&
           lh_yaml_text(lh_yaml_get(body, "ack"), &step->ack, fault) &&
           (step->line || lh_yaml_fail(body, fault, "send needs a line"));
}

static bool read_sequence(lh_recipe *r, const char *key, lh_sequence *sequence, const lh_driver *driver,
                          lh_fault *fault) {
    const lh_yaml *list = lh_yaml_get(r->source, key);
    if (!list)
        return lh_yaml_fail(r->source, fault, "the recipe needs '%s', a list of steps; write [] for none",
                            key);
    bool good = lh_yaml_list(list, fault);
    for (size_t i = 0; good && i < list->count; i++)
        good = read_step(r, sequence, &list->items[i], driver, fault);
    for (size_t i = 0; good && sequence == &r->safe && i < sequence->count; i++)
        if (lh_step_needs_parameter(&sequence->steps[i]) || sequence->steps[i].kind == LH_SAMPLE)
            return lh_yaml_fail(sequence->steps[i].node, fault,
                                "safe runs without an experiment, so it takes no parameter and no sample");
    return good;
}

bool lh_recipe_load(lh_recipe *r, const char *file, const lh_driver *driver, lh_fault *fault) {
    static const char *const keys[] = {"connection", "values", "steps", "safe", "patience", NULL};
    *r = (lh_recipe){lh_yaml_load(file, fault),
                     {.baud = 9600, .timeout = 2},
                     .retries = 2,
                     .reconnect = 30,
                     .patience = 300};
    const lh_yaml *values = lh_yaml_get(r->source, "values");
    if (!r->source || !lh_yaml_map(r->source, keys, fault) || !read_connection(r, driver, fault) ||
        !lh_yaml_map(values, NULL, fault) ||
        !lh_yaml_positive(lh_yaml_get(r->source, "patience"), &r->patience, fault))
        return false;
    for (size_t i = 0; values && i < values->count; i++)
        if (!read_quantity(LH_PUSH(r->quantities, r->quantity_count), &values->items[i], driver, fault))
            return false;
    return read_sequence(r, "steps", &r->run, driver, fault) &&
           read_sequence(r, "safe", &r->safe, driver, fault);
}

void lh_recipe_clear(lh_recipe *r) {
    lh_yaml_free(r->source);
    free(r->quantities);
    free(r->run.steps);
    free(r->safe.steps);
}
