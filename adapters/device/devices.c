/* Reading a recipe's devices and their values. */
#include "adapters/device/recipe.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* `lists` holds `count` lists of keys, any of which may be NULL. */
static bool check_keys(const lh_yaml *node, const char *const *const *lists, size_t count, lh_fault *fault) {
    const char **keys = NULL;
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        for (const char *const *key = lists[i]; key && *key; key++)
            *LH_PUSH(keys, found) = *key;
    *LH_PUSH(keys, found) = NULL;
    bool good = lh_yaml_map(node, keys, fault);
    free(keys);
    return good;
}

static bool read_verify(lh_value *v, lh_fault *fault) {
    const lh_yaml *node = lh_yaml_get(v->quantity.node, "verify");
    bool verify = false;
    if (!lh_yaml_flag(node, &verify, fault))
        return false;
    if (node)
        v->verify = verify ? LH_VERIFY_ALWAYS : LH_VERIFY_NEVER;
    return !verify || (v->quantity.readable && v->quantity.writable) ||
           lh_yaml_fail(node, fault, "to be verified, '%s' must be both written and read", v->name);
}

static bool read_value(lh_recipe *r, lh_device *d, const lh_yaml *node, lh_fault *fault) {
    static const char *const keys[] = {"limits", "labels",    "valid", "scale", "offset",
                                       "verify", "tolerance", "in",    NULL};
    const char *const *lists[] = {keys, d->driver->value_keys};
    lh_value *v = LH_PUSH(r->values, r->value_count);
    v->device = d;
    v->name = r->one_device ? lh_strdup(node->key) : lh_format("%s.%s", d->link.name, node->key);
    v->tolerance = NAN;
    lh_quantity *q = &v->quantity;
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
    if (!check_keys(node, lists, LH_COUNT(lists), fault) ||
        !lh_yaml_interval(lh_yaml_get(node, "limits"), &q->low, &q->high, fault) ||
        !lh_yaml_interval(lh_yaml_get(node, "valid"), &q->valid_low, &q->valid_high, fault) ||
        !lh_yaml_number(lh_yaml_get(node, "scale"), &q->scale, fault) ||
        !lh_yaml_number(lh_yaml_get(node, "offset"), &q->offset, fault) ||
        !lh_yaml_positive(lh_yaml_get(node, "tolerance"), &v->tolerance, fault) ||
        !lh_yaml_text(lh_yaml_get(node, "in"), &v->unit, fault) || !lh_yaml_map(q->labels, NULL, fault))
        return false;
    for (size_t i = 0; q->labels && i < q->labels->count; i++) {
        const char *text;
        if (!lh_yaml_text(&q->labels->items[i], &text, fault))
            return false;
    }
    return (q->scale != 0 || lh_yaml_fail(node, fault, "scale cannot be 0")) &&
           d->driver->describe(&d->link, q, fault) && read_verify(v, fault);
}

static const lh_driver *find_driver(const lh_yaml *node, const char *name, lh_fault *fault) {
    if (!name && !lh_yaml_text(lh_yaml_get(node, "driver"), &name, fault))
        return NULL;
    for (const lh_driver *const *driver = lh_drivers; name && *driver; driver++)
        if (strcmp((*driver)->name, name) == 0)
            return *driver;
    lh_text known = {0};
    for (const lh_driver *const *driver = lh_drivers; *driver; driver++)
        lh_text_printf(&known, "%s%s", known.size ? ", " : "", (*driver)->name);
    if (name)
        lh_yaml_fail(lh_yaml_get(node, "driver") ? lh_yaml_get(node, "driver") : node, fault,
                     "there is no driver '%.80s'; there are: %s", name, known.bytes);
    else
        lh_yaml_fail(node, fault, "'%s' needs a model, or a driver: %s", node->key, known.bytes);
    free(known.bytes);
    return NULL;
}

static bool join_bus(lh_recipe *r, lh_device *d, const lh_yaml *node, lh_fault *fault) {
    lh_connection *own = &d->link.connection;
    for (lh_bus *bus = r->buses; bus != r->buses + r->bus_count; bus++) {
        if (!lh_connection_same_line(bus->connection, own))
            continue;
        const char *key = lh_connection_conflict(bus->connection, own);
        d->bus = bus;
        return !key || lh_yaml_fail(node, fault,
                                    "'%s' shares its line with an earlier device, so its %s must be the same",
                                    d->link.name, key);
    }
    d->bus = &r->buses[r->bus_count++];
    d->bus->connection = own;
    return true;
}

static bool read_connection(lh_recipe *r, lh_device *d, const lh_yaml *node, lh_fault *fault) {
    static const char *const timing[] = {"timeout", "retries", "reconnect", NULL};
    static const char *const own[] = {"driver", "model", "values", "title", "source", "tried", NULL};
    const lh_driver *driver = d->driver;
    const char *const *lists[] = {timing, r->one_device ? NULL : own,
                                  driver->uses_line ? lh_connection_keys : NULL, driver->connection_keys};
    double timeout = 2;
    d->retries = 2;
    d->reconnect = 30;
    if (!check_keys(node, lists, LH_COUNT(lists), fault) ||
        !lh_yaml_positive(lh_yaml_get(node, "timeout"), &timeout, fault) ||
        !lh_yaml_whole(lh_yaml_get(node, "retries"), 0, 100, &d->retries, fault) ||
        !lh_yaml_positive(lh_yaml_get(node, "reconnect"), &d->reconnect, fault) ||
        (driver->uses_line && !lh_connection_read(&d->link.connection, node, fault)))
        return false;
    d->link.connection.timeout = fmin(timeout, 3600);
    return driver->configure(&d->link, node, fault) && (!driver->uses_line || join_bus(r, d, node, fault));
}

static bool read_device(lh_recipe *r, const lh_yaml *node, const char *driver, lh_fault *fault) {
    lh_device *d = &r->devices[r->device_count++];
    const lh_yaml *model = r->one_device ? NULL : lh_yaml_get(node, "model");
    d->link.dry = r->dry;
    d->link.name = r->one_device ? "the device" : node->key;
    if (!lh_yaml_map(node, NULL, fault))
        return false;
    if (model) {
        d->entry = lh_library_load(model, &d->entry_path, fault);
        if (!d->entry)
            return false;
        /* The user's labels are limits, so the library adds none to them. */
        d->merged = lh_yaml_merge(d->entry, node, (const char *const[]){"labels", NULL});
        node = d->merged;
    }
    d->driver = find_driver(node, driver, fault);
    if (!d->driver)
        return false;
    d->link.state = lh_alloc(1, d->driver->state_size + 1);
    const lh_yaml *values = lh_yaml_get(r->one_device ? r->source : node, "values");
    if (!read_connection(r, d, node, fault) || !lh_yaml_map(values, NULL, fault))
        return false;
    for (size_t i = 0; values && i < values->count; i++)
        if (!read_value(r, d, &values->items[i], fault))
            return false;
    if (d->bus && d->bus->connection != &d->link.connection)
        lh_connection_join(d->bus->connection, &d->link.connection);
    return true;
}

bool lh_devices_read(lh_recipe *r, const char *driver, lh_fault *fault) {
    const lh_yaml *node = lh_yaml_get(r->source, driver ? "connection" : "devices");
    if (!lh_yaml_map(node, NULL, fault))
        return false;
    if (!node || !node->count)
        return lh_yaml_fail(node ? node : r->source, fault, "%s",
                            driver ? "the connection needs either port: DEVICE or tcp: HOST:PORT"
                                   : "the recipe needs 'devices', each with a name and a driver or a model");
    size_t count = driver ? 1 : node->count;
    r->devices = lh_alloc(count, sizeof *r->devices);
    r->buses = lh_alloc(count, sizeof *r->buses);
    for (size_t i = 0; i < count; i++)
        if (!read_device(r, driver ? node : &node->items[i], driver, fault))
            return false;
    /* Until a step shows which values the recipe relies on, any will do. */
    for (size_t i = r->value_count; i-- > 0;)
        if (r->values[i].quantity.readable)
            r->values[i].device->harmless_read = &r->values[i];
    return true;
}

void lh_devices_clear(lh_recipe *r) {
    for (size_t i = 0; i < r->device_count; i++) {
        lh_device *d = &r->devices[i];
        if (d->driver && d->driver->destroy)
            d->driver->destroy(&d->link);
        free(d->link.state);
        lh_yaml_free(d->merged);
        lh_yaml_free(d->entry);
        free(d->entry_path);
    }
    for (size_t i = 0; i < r->value_count; i++)
        free(r->values[i].name);
    free(r->values);
    free(r->devices);
    free(r->buses);
}
