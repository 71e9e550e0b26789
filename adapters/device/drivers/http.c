/* Devices that speak JSON over HTTP. */
#include "adapters/device/drivers/http/request.h"
#include "adapters/device/drivers/http/transfers.h"
#include "common/base/file.h"
#include "common/wire/message.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_REPLY = 1 << 20 };

typedef struct {
    bool initialised;
    char *url; /* without a slash at its end */
    char *authority_file;
    const lh_yaml *headers;
    lh_transfers transfers;
} server;

static bool check_url(const lh_yaml *node, lh_fault *fault) {
    const char *url = node->text;
    CURLU *parsed = curl_url();
    bool fits = (strncmp(url, "http://", 7) == 0 || strncmp(url, "https://", 8) == 0) &&
                !strpbrk(url, "?#@ ") && curl_url_set(parsed, CURLUPART_URL, url, 0) == CURLUE_OK;
    curl_url_cleanup(parsed);
    return fits || lh_yaml_fail(node, fault,
                                "url must be like http://HOST:PORT/PATH or https://..., with no query or "
                                "password: those go in a value's request, or in headers");
}

static bool check_header(const lh_yaml *header, lh_fault *fault) {
    static const char NAME[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.";
    static const char *const FRAMING[] = {"Content-Length", "Transfer-Encoding", "Expect", "Connection"};
    const char *text = "";
    if (!lh_yaml_text(header, &text, fault))
        return false;
    bool fits = *header->key && !header->key[strspn(header->key, NAME)];
    for (; *text; text++)
        fits = fits && (unsigned char)*text >= ' ' && *text != '\x7f';
    for (size_t i = 0; i < LH_COUNT(FRAMING); i++)
        if (strcasecmp(header->key, FRAMING[i]) == 0)
            return lh_yaml_fail(header, fault, "the header %s is set by the driver", FRAMING[i]);
    return fits || lh_yaml_fail(header, fault, "a header is a plain name and one line of text");
}

static bool configure(lh_device_link *link, const lh_yaml *device, lh_fault *fault) {
    server *s = link->state;
    const lh_yaml *url = lh_yaml_get(device, "url"), *authority = lh_yaml_get(device, "ca_file");
    const char *text = NULL, *file = NULL;
    s->initialised = curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK;
    if (!s->initialised)
        return lh_fail(fault, "libcurl cannot start");
    if (!url)
        return lh_yaml_fail(device, fault, "an http device needs a url");
    s->headers = lh_yaml_get(device, "headers");
    if (!lh_yaml_text(url, &text, fault) || !check_url(url, fault) ||
        !lh_yaml_text(authority, &file, fault) || !lh_yaml_map(s->headers, NULL, fault))
        return false;
    for (size_t i = 0; s->headers && i < s->headers->count; i++)
        if (!check_header(&s->headers->items[i], fault))
            return false;
    size_t size = strlen(text);
    s->url = lh_format("%.*s", (int)(size - (text[size - 1] == '/')), text);
    s->authority_file = file ? lh_path_beside(authority->file, file) : NULL;
    link->address = s->url;
    link->named_replies = true; /* each request has a connection of its own */
    return true;
}

static void destroy(lh_device_link *link) {
    server *s = link->state;
    lh_transfers_clear(&s->transfers);
    free(s->url);
    free(s->authority_file);
    if (s->initialised)
        curl_global_cleanup();
}

/* `value` is NULL for a read. */
static bool check_request(const lh_yaml *form, json_t *value, lh_fault *fault) {
    lh_request request = {0};
    bool made = !form || lh_request_make(&request, form, value, fault);
    lh_request_clear(&request);
    if (!form || !made)
        return made;
    if (value)
        return request.fields || lh_yaml_fail(form, fault, "write needs {} where the value goes");
    return !request.fields || lh_yaml_fail(form, fault, "read has no value to put in place of {}");
}

static bool describe(lh_device_link *link, lh_quantity *quantity, lh_fault *fault) {
    (void)link;
    const lh_yaml *read = lh_yaml_get(quantity->node, "read"), *write = lh_yaml_get(quantity->node, "write");
    const lh_yaml *path = lh_yaml_get(quantity->node, "reply");
    const char *key = NULL;
    size_t decimals = SIZE_MAX;
    if (!check_request(read, NULL, fault) || !check_request(write, json_null(), fault) ||
        !lh_yaml_whole(lh_yaml_get(quantity->node, "decimals"), 0, 12, &decimals, fault))
        return false;
    if (path && path->kind != LH_YAML_LIST && !lh_yaml_text(path, &key, fault))
        return false;
    for (size_t i = 0; path && i < path->count; i++)
        if (!lh_yaml_text(&path->items[i], &key, fault))
            return false;
    quantity->readable = read;
    quantity->writable = write;
    quantity->decimals = decimals == SIZE_MAX ? -1 : (int)decimals;
    return true;
}

/* No connection is reused: on one that it reused and found dead, libcurl would send the request again by
 * itself. It would also after a refused stream of HTTP/2. */
static CURL *new_handle(const lh_device_link *link, const char *target, char *error) {
    const server *s = link->state;
    CURL *curl = curl_easy_init();
    if (!curl)
        abort(); /* out of memory */
    char *url = lh_format("%s%s", s->url, target);
    curl_easy_setopt(curl, CURLOPT_URL, url);
    free(url);
    curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(curl, CURLOPT_FRESH_CONNECT, 1L);
    curl_easy_setopt(curl, CURLOPT_FORBID_REUSE, 1L);
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, error);
    if (s->authority_file)
        curl_easy_setopt(curl, CURLOPT_CAINFO, s->authority_file);
    return curl;
}

/* Only connects, so that the engine can wait for a server that has gone without risking a write. */
static bool test_connection(lh_device_link *link, lh_fault *fault) {
    char error[CURL_ERROR_SIZE] = "";
    CURL *curl = new_handle(link, "", error);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, (long)ceil(1000 * link->connection.timeout));
    curl_easy_setopt(curl, CURLOPT_CONNECT_ONLY, 1L);
    CURLcode code = curl_easy_perform(curl);
    curl_easy_cleanup(curl);
    return code == CURLE_OK || lh_fail(fault, "%s", *error ? error : curl_easy_strerror(code));
}

static struct curl_slist *headers_of(const server *s) {
    static const char *const DEFAULTS[] = {"Accept: application/json", "Content-Type: application/json",
                                           "Cache-Control: no-cache", "Expect:"};
    struct curl_slist *list = NULL;
    bool replaced[LH_COUNT(DEFAULTS)] = {false};
    for (size_t i = 0; s->headers && i < s->headers->count; i++) {
        const lh_yaml *header = &s->headers->items[i];
        char *line = lh_format("%s: %s", header->key, header->text);
        list = curl_slist_append(list, line);
        for (size_t j = 0; j < LH_COUNT(DEFAULTS); j++)
            replaced[j] = replaced[j] || strncasecmp(line, DEFAULTS[j], strlen(header->key) + 1) == 0;
        free(line);
    }
    for (size_t j = 0; j < LH_COUNT(DEFAULTS); j++)
        if (!replaced[j])
            list = curl_slist_append(list, DEFAULTS[j]);
    return list;
}

static size_t collect(char *bytes, size_t one, size_t size, void *context) {
    (void)one;
    lh_text *reply = context;
    if (reply->size + size > MAX_REPLY)
        return 0;
    lh_text_add(reply, bytes, size);
    return size;
}

static lh_exchange outcome_of(CURLcode code, const char *error, long status, const char *reply,
                              lh_fault *fault) {
    if (code == CURLE_WRITE_ERROR)
        return lh_exchange_fail(LH_DOUBTFUL, fault, "the reply is longer than %d MiB", MAX_REPLY >> 20);
    if (code != CURLE_OK) {
        lh_fail(fault, "%s", *error ? error : curl_easy_strerror(code));
        return code == CURLE_COULDNT_CONNECT || code == CURLE_COULDNT_RESOLVE_HOST ? LH_BROKEN : LH_DOUBTFUL;
    }
    if (status / 100 == 2)
        return LH_EXCHANGED;
    lh_fail(fault, "HTTP %ld: %.200s", status, status / 100 == 3 ? "a redirect is never followed" : reply);
    /* A server that failed, or that points elsewhere, may have acted first. */
    return status / 100 == 4 ? LH_REFUSED : LH_DOUBTFUL;
}

/* With `json`, the reply must be JSON, and a new reference to it is put there. */
static lh_exchange exchange(const lh_device_link *link, const lh_request *request, bool write, json_t **json,
                            lh_fault *fault) {
    server *s = link->state;
    const char *body = request->body ? request->body : "";
    if (link->dry) {
        printf("%s %s%s%s%s\n", request->method, s->url, request->target.bytes, *body ? " " : "", body);
        return LH_EXCHANGED;
    }
    char error[CURL_ERROR_SIZE] = "";
    lh_text reply = lh_text_new();
    struct curl_slist *headers = headers_of(s);
    CURL *curl = new_handle(link, request->target.bytes, error);
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request->method);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, collect);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &reply);
    if (strcmp(request->method, "GET") != 0)
        curl_easy_setopt(curl, CURLOPT_COPYPOSTFIELDS, body);
    long status = 0;
    CURLcode code = lh_transfers_run(&s->transfers, curl, link->connection.timeout, write, &status);
    curl_slist_free_all(headers);
    lh_exchange result = outcome_of(code, error, status, reply.bytes, fault);
    if (result == LH_EXCHANGED && json) {
        size_t flags = JSON_DECODE_ANY | JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL;
        json_error_t why;
        /* Jansson takes a NUL after a bare number for the end. */
        bool text = strlen(reply.bytes) == reply.size;
        *json = text ? json_loads(reply.bytes, flags, &why) : NULL;
        if (!*json)
            result = lh_exchange_fail(LH_DOUBTFUL, fault, "the reply is not JSON (%s): '%.80s'",
                                      text ? why.text : "a NUL", reply.bytes);
    }
    free(reply.bytes);
    return result;
}

static const json_t *child(const json_t *parent, const char *key, size_t size) {
    if (!json_is_array(parent))
        return json_object_getn(parent, key, size);
    return size && strspn(key, "0123456789") == size ? json_array_get(parent, strtoul(key, NULL, 10)) : NULL;
}

/* `path` is absent, keys with dots between them, or a list of keys. */
static const json_t *follow(const json_t *json, const lh_yaml *path) {
    for (size_t i = 0; path && i < path->count; i++)
        json = child(json, path->items[i].text, strlen(path->items[i].text));
    for (const char *key = path && path->kind == LH_YAML_SCALAR ? path->text : ""; *key;) {
        size_t size = strcspn(key, ".");
        json = child(json, key, size);
        key += size + (key[size] == '.');
    }
    return json;
}

static lh_exchange unexpected_reply(const json_t *reply, const char *problem, lh_fault *fault) {
    char *text = lh_json_text(reply);
    lh_fail(fault, "%s: %.200s", problem, text);
    free(text);
    return LH_DOUBTFUL;
}

static lh_exchange read_value(lh_device_link *link, const lh_quantity *quantity, lh_raw *raw,
                              lh_fault *fault) {
    lh_request request = {0};
    json_auto_t *reply = NULL;
    lh_exchange result = LH_REFUSED;
    if (lh_request_make(&request, lh_yaml_get(quantity->node, "read"), NULL, fault))
        result = exchange(link, &request, false, &reply, fault);
    const json_t *found = follow(reply, lh_yaml_get(quantity->node, "reply"));
    if (reply && !found)
        result = unexpected_reply(reply, "the path given as `reply` leads to nothing in", fault);
    else if (found && !lh_json_reading(found, quantity, raw, fault))
        result = LH_DOUBTFUL;
    lh_request_clear(&request);
    return result;
}

/* A map may have more keys than are wanted. */
static bool holds(const json_t *found, json_t *wanted) {
    if (json_is_number(wanted))
        return json_is_number(found) && json_number_value(found) == json_number_value(wanted);
    if (json_is_array(wanted)) {
        bool all = json_is_array(found) && json_array_size(found) == json_array_size(wanted);
        for (size_t i = 0; all && i < json_array_size(wanted); i++)
            all = holds(json_array_get(found, i), json_array_get(wanted, i));
        return all;
    }
    if (!json_is_object(wanted))
        return json_equal(found, wanted);
    const char *key;
    json_t *item;
    json_object_foreach(wanted, key, item) {
        if (!holds(json_object_get(found, key), item))
            return false;
    }
    return json_is_object(found);
}

static lh_exchange command(const lh_device_link *link, const lh_request *request, json_t *ack,
                           lh_fault *fault) {
    json_auto_t *reply = NULL;
    /* A command is sent even while an earlier write is unanswered, since it may be the one that makes the
     * device safe. */
    bool overtaking = lh_transfers_pending(&((server *)link->state)->transfers);
    lh_exchange result = exchange(link, request, true, ack ? &reply : NULL, fault);
    if (overtaking && result == LH_EXCHANGED)
        result = lh_exchange_fail(
            LH_DOUBTFUL, fault,
            "an earlier write is still unanswered, and may yet be carried out after this one");
    if (reply && !holds(reply, ack))
        result = unexpected_reply(reply, "the reply does not fit `ack`", fault);
    return result;
}

/* A label's text that the recipe quotes stays a text, even if it looks like a number. */
static json_t *setting_of(const lh_quantity *quantity, const char *raw) {
    for (size_t i = 0; quantity->labels && i < quantity->labels->count; i++)
        if (quantity->labels->items[i].quoted && strcmp(quantity->labels->items[i].text, raw) == 0)
            return json_string(raw);
    return lh_json_plain(raw);
}

static lh_exchange write_value(lh_device_link *link, const lh_quantity *quantity, const char *raw,
                               lh_fault *fault) {
    const lh_yaml *form = lh_yaml_get(quantity->node, "ack");
    size_t fields = 0;
    json_auto_t *value = setting_of(quantity, raw);
    json_auto_t *ack = form ? lh_request_json(form, value, &fields) : NULL;
    lh_request request = {0};
    lh_exchange result = LH_REFUSED;
    if (lh_request_make(&request, lh_yaml_get(quantity->node, "write"), value, fault))
        result = command(link, &request, ack, fault);
    lh_request_clear(&request);
    return result;
}

static lh_exchange send_line(lh_device_link *link, const char *line, const char *ack, lh_fault *fault) {
    json_auto_t *wanted = ack ? json_loads(ack, JSON_DECODE_ANY, NULL) : NULL;
    if (ack && !wanted)
        wanted = json_string(ack);
    lh_request request = {0};
    lh_exchange result = LH_REFUSED;
    if (lh_request_parse(&request, line, fault))
        result = command(link, &request, wanted, fault);
    lh_request_clear(&request);
    return result;
}

const lh_driver lh_http_driver = {
    .name = "http",
    .state_size = sizeof(server),
    .connection_keys = (const char *const[]){"url", "headers", "ca_file", NULL},
    .value_keys = (const char *const[]){"read", "reply", "write", "ack", "decimals", NULL},
    .configure = configure,
    .describe = describe,
    .open = test_connection,
    .destroy = destroy,
    .read = read_value,
    .write = write_value,
    .send = send_line,
};
