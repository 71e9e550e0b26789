#include "adapters/device/drivers/http/request.h"

#include "common/wire/message.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const char *const METHODS[] = {"GET", "PUT", "POST", "PATCH", "DELETE", NULL};

/* What may stand unencoded: in a value, and in the path that the recipe itself gives. */
static const char IN_VALUE[] = "-._~";
static const char IN_PATH[] = "-._~/?&=%+,:;@!$'()*";

/* With a null `kept`, nothing is encoded. */
static void add_encoded(lh_text *out, const char *text, size_t size, const char *kept) {
    lh_text_put(out, "");
    for (size_t i = 0; i < size; i++) {
        unsigned char byte = (unsigned char)text[i];
        if (!kept || isalnum(byte) || strchr(kept, byte))
            lh_text_add(out, &byte, 1);
        else
            lh_text_printf(out, "%%%02X", byte);
    }
}

/* Adds `form` with `value` for each {}, and returns how many there were. */
static size_t fill(lh_text *out, const char *form, const json_t *value, const char *kept) {
    char *written = value ? lh_json_text(value) : lh_strdup("{}");
    const char *text = json_is_string(value) ? json_string_value(value) : written;
    size_t fields = 0;
    for (const char *field; (field = strstr(form, "{}")); form = field + 2) {
        add_encoded(out, form, (size_t)(field - form), kept);
        add_encoded(out, text, strlen(text), kept ? IN_VALUE : NULL);
        fields++;
    }
    add_encoded(out, form, strlen(form), kept);
    free(written);
    return fields;
}

/* YAML reads an unquoted {} as an empty map. */
static const char *text_of(const lh_yaml *node) {
    if (node->kind == LH_YAML_MAP && node->count == 0)
        return "{}";
    return node->kind == LH_YAML_SCALAR ? node->text : NULL;
}

json_t *lh_request_json(const lh_yaml *form, json_t *value, size_t *fields) {
    const char *text = text_of(form);
    if (value && text && strcmp(text, "{}") == 0) {
        ++*fields;
        return json_incref(value);
    }
    if (form->kind == LH_YAML_SCALAR) {
        lh_text filled = {0};
        size_t found = fill(&filled, form->text, value, NULL);
        json_t *scalar = form->quoted || found ? json_string(filled.bytes) : lh_json_plain(filled.bytes);
        *fields += found;
        free(filled.bytes);
        return scalar;
    }
    json_t *whole = form->kind == LH_YAML_MAP ? json_object() : json_array();
    for (size_t i = 0; i < form->count; i++) {
        json_t *item = lh_request_json(&form->items[i], value, fields);
        if (form->kind == LH_YAML_MAP)
            json_object_set_new(whole, form->items[i].key, item);
        else
            json_array_append_new(whole, item);
    }
    return whole;
}

/* Returns what follows the method at the start of `line`, or all of it if it names none. */
static const char *take_method(lh_request *request, const char *line) {
    for (const char *const *method = METHODS; *method; method++) {
        size_t size = strlen(*method);
        if (strncmp(line, *method, size) == 0 && line[size] == ' ') {
            request->method = *method;
            return line + size + strspn(line + size, " ");
        }
    }
    return line;
}

static bool add_query(lh_request *request, const lh_yaml *query, const json_t *value, lh_fault *fault) {
    if (!lh_yaml_map(query, NULL, fault))
        return false;
    for (size_t i = 0; query && i < query->count; i++) {
        const lh_yaml *item = &query->items[i];
        const char *text = text_of(item);
        if (!text)
            return lh_yaml_fail(item, fault, "%s in a query must be one text or number", item->key);
        lh_text_put(&request->target, strchr(request->target.bytes, '?') ? "&" : "?");
        add_encoded(&request->target, item->key, strlen(item->key), IN_VALUE);
        lh_text_put(&request->target, "=");
        request->fields += fill(&request->target, text, value, IN_VALUE);
    }
    return true;
}

bool lh_request_make(lh_request *request, const lh_yaml *form, json_t *value, lh_fault *fault) {
    static const char *const KEYS[] = {"method", "path", "query", "body", NULL};
    const lh_yaml *map = form->kind == LH_YAML_SCALAR ? NULL : form;
    const lh_yaml *body = lh_yaml_get(map, "body");
    const char *path = "";
    int method = lh_name_index(METHODS, value ? "PUT" : "GET");
    if (!lh_yaml_map(map, KEYS, fault) ||
        !lh_yaml_text(map ? lh_yaml_get(map, "path") : form, &path, fault) ||
        !lh_yaml_word(lh_yaml_get(map, "method"), METHODS, &method, fault))
        return false;
    request->method = METHODS[method];
    path = take_method(request, path);
    if (*path && *path != '/' && *path != '?')
        return lh_yaml_fail(form, fault, "a path begins with /, after any method, as in \"PUT /flow\"");
    request->fields = fill(&request->target, path, value, IN_PATH);
    if (!add_query(request, lh_yaml_get(map, "query"), value, fault))
        return false;
    if (!body)
        return true;
    if (strcmp(request->method, "GET") == 0)
        return lh_yaml_fail(body, fault, "a GET has no body: give a method, such as POST");
    bool empty = body->kind == LH_YAML_MAP && body->count == 0;
    json_auto_t *json = lh_request_json(body, empty && request->fields ? NULL : value, &request->fields);
    request->body = lh_json_text(json);
    return true;
}

bool lh_request_parse(lh_request *request, const char *line, lh_fault *fault) {
    const char *path = take_method(request, line);
    if (path == line || *path != '/')
        return lh_fail(fault, "over HTTP, a line is a method and a path, as in \"PUT /pump/stop\"");
    size_t size = strcspn(path, " ");
    add_encoded(&request->target, path, size, IN_PATH);
    const char *body = path + size + strspn(path + size, " ");
    if (!*body)
        return true;
    json_auto_t *json = json_loads(body, JSON_DECODE_ANY, NULL);
    bool fits = json && strcmp(request->method, "GET") != 0;
    request->body = lh_strdup(body);
    return fits || lh_fail(fault, "only JSON may follow the path, and not in a GET; write a space as %%20");
}

void lh_request_clear(lh_request *request) {
    free(request->target.bytes);
    free(request->body);
}
