/* OPC UA, through a helper process on asyncua: see opcua/opcua_helper.py for what the two say to each other.
 * The helper outlives a connection, since it is slow to start. One that is late is killed, so neither its
 * reply nor a write that it still holds can arrive afterwards. */
#include "adapters/device/drivers/json/scalar.h"
#include "common/base/file.h"
#include "common/base/spawn.h"
#include "common/base/thread.h"
#include "common/wire/message.h"

#include <errno.h>
#include <float.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* Seconds: for Python to load asyncua on a small computer, and for the helper to report its own timeout. */
enum { START_TIME = 60, GRACE = 1, MAX_REPLY = 4096 };

typedef struct {
    char *python;
    json_t *login; /* the request that connects */
    pid_t helper;  /* 0 while there is none */
    int socket;
} session;

static const char *const TYPES[] = {"boolean", "sbyte",  "byte",  "int16",  "uint16", "int32", "uint32",
                                    "int64",   "uint64", "float", "double", "string", NULL};

/* In the order of TYPES. A double holds every whole number up to 2^53. */
static const struct {
    double low, high;
    bool whole;
} RANGES[] = {
    {0, 1, true},
    {INT8_MIN, INT8_MAX, true},
    {0, UINT8_MAX, true},
    {INT16_MIN, INT16_MAX, true},
    {0, UINT16_MAX, true},
    {INT32_MIN, INT32_MAX, true},
    {0, UINT32_MAX, true},
    {-0x1p53, 0x1p53, true},
    {0, 0x1p53, true},
    {-FLT_MAX, FLT_MAX, false},
    {-DBL_MAX, DBL_MAX, false},
    {-DBL_MAX, DBL_MAX, false},
};

static void stop_helper(session *s) {
    if (!s->helper)
        return;
    close(s->socket);
    kill(s->helper, SIGKILL);
    while (waitpid(s->helper, NULL, 0) < 0 && errno == EINTR)
        continue;
    s->helper = 0;
}

static json_t *receive(const session *s, double seconds, lh_fault *fault) {
    char line[MAX_REPLY];
    size_t size = 0;
    double deadline = lh_monotonic() + seconds;
    while (!memchr(line, '\n', size)) {
        if (!lh_readable(s->socket, deadline - lh_monotonic())) {
            lh_fail(fault, "the OPC UA helper hung for %g s, and will be restarted", seconds);
            return NULL;
        }
        ssize_t got = read(s->socket, line + size, sizeof line - size);
        if (got <= 0) {
            lh_fail(fault, "the OPC UA helper has ended");
            return NULL;
        }
        size += (size_t)got;
    }
    json_t *reply = json_loadb(line, size, JSON_DECODE_INT_AS_REAL, NULL);
    if (!reply)
        lh_fail(fault, "the OPC UA helper's reply is not JSON");
    return reply;
}

/* `value`, unless NULL, gets a new reference to what was read. */
static lh_exchange await_reply(session *s, double seconds, json_t **value, lh_fault *fault) {
    json_auto_t *reply = receive(s, seconds, fault);
    if (!reply) {
        stop_helper(s);
        return LH_BROKEN;
    }
    const char *error = lh_field_text(reply, "error");
    static const char *const outcomes[] = {"done", "doubtful", "broken", "refused",
                                           NULL}; /* as lh_exchange */
    int outcome = lh_name_index(outcomes, lh_field_text(reply, "outcome"));
    lh_exchange result = outcome < 0 ? LH_BROKEN : (lh_exchange)outcome;
    if (result != LH_EXCHANGED)
        lh_fail(fault, "%s", error ? error : "the OPC UA helper failed");
    else if (value)
        *value = json_incref(json_object_get(reply, "value"));
    return result;
}

static lh_exchange ask(const lh_device_link *link, const json_t *request, json_t **value, lh_fault *fault) {
    session *s = link->state;
    lh_text line = {0};
    lh_json_write(request, &line);
    lh_text_put(&line, "\n");
    bool sent = s->helper &&
                send(s->socket, line.bytes, line.size, MSG_NOSIGNAL | MSG_DONTWAIT) == (ssize_t)line.size;
    free(line.bytes);
    if (sent)
        return await_reply(s, link->connection.timeout + GRACE, value, fault);
    stop_helper(s);
    return lh_exchange_fail(LH_BROKEN, fault, "the OPC UA helper has ended");
}

static bool start_helper(session *s, lh_fault *fault) {
    char *script = lh_shared_path("opcua_helper.py");
    if (!script)
        return lh_fail(fault, "share/labhelm/opcua_helper.py is not installed");
    int ends[2];
    int error = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) ? errno : 0;
    if (!error) {
        /* In a session of its own: Ctrl-C must leave it to carry the safe sequence. */
        lh_launch launch = {.words = (char *[]){s->python, script, NULL}, .kept = ends[1]};
        error = lh_spawn(s->python, &launch, environ, true, &s->helper);
        close(ends[1]);
        s->socket = ends[0];
        if (error)
            close(ends[0]);
    }
    free(script);
    if (error) {
        s->helper = 0;
        errno = error;
        return lh_fail(fault, "OPC UA needs Python with asyncua, and %s cannot be run: %m", s->python);
    }
    if (await_reply(s, START_TIME, NULL, fault) == LH_EXCHANGED)
        return true;
    stop_helper(s);
    return false;
}

/* Copies a key of the device into the request that connects. A file is found from the recipe's folder. */
static bool add_login(session *s, const lh_yaml *device, const char *key, bool file, lh_fault *fault) {
    const lh_yaml *node = lh_yaml_get(device, key);
    const char *text = NULL;
    if (!node || !lh_yaml_text(node, &text, fault))
        return !node;
    char *value = file ? lh_path_beside(node->file, text) : lh_strdup(text);
    bool found = !file || access(value, R_OK) == 0 || lh_yaml_fail(node, fault, "cannot read %s: %m", value);
    json_object_set_new(s->login, key, json_string(value));
    free(value);
    return found;
}

static bool configure(lh_device_link *link, const lh_yaml *device, lh_fault *fault) {
    static const char *const FILES[] = {"certificate", "private_key", "server_certificate"};
    session *s = link->state;
    const char *python = "python3";
    s->login = json_pack("{ss}", "op", "connect");
    if (!add_login(s, device, "url", false, fault) || !add_login(s, device, "user", false, fault) ||
        !add_login(s, device, "password", false, fault) ||
        !lh_yaml_text(lh_yaml_get(device, "python"), &python, fault))
        return false;
    size_t files = 0;
    for (size_t i = 0; i < LH_COUNT(FILES); i++) {
        if (!add_login(s, device, FILES[i], true, fault))
            return false;
        files += lh_yaml_get(device, FILES[i]) != NULL;
    }
    if (files && files < LH_COUNT(FILES))
        return lh_yaml_fail(device, fault, "certificate, private_key and server_certificate go together");
    if (lh_yaml_get(device, "password") && !lh_yaml_get(device, "user"))
        return lh_yaml_fail(device, fault, "a password needs a user");
    const char *url = lh_field_text(s->login, "url");
    if (!url || strncmp(url, "opc.tcp://", 10) != 0 || !url[10] || strpbrk(url, "@ "))
        return lh_yaml_fail(device, fault, "an opcua device needs a url like opc.tcp://HOST:4840");
    s->python = strchr(python, '/') ? lh_path_beside(device->file, python) : lh_strdup(python);
    link->address = url;
    link->named_replies = true;
    /* It connects to nothing yet. Starting it here makes a missing asyncua an error of the recipe. */
    lh_fault why = {0};
    return link->dry || start_helper(s, &why) || lh_yaml_fail(device, fault, "%s", why.message);
}

static bool is_node_id(const char *id) {
    static const char DIGITS[] = "0123456789";
    if (strncmp(id, "ns=", 3) == 0) {
        size_t digits = strspn(id + 3, DIGITS);
        if (!digits || id[3 + digits] != ';')
            return false;
        id += 4 + digits;
    } else if (strncmp(id, "nsu=", 4) == 0 && strchr(id, ';')) {
        id = strchr(id, ';') + 1;
    }
    return *id && strchr("isgb", *id) && id[1] == '=' && id[2] &&
           (*id != 'i' || !id[2 + strspn(id + 2, DIGITS)]);
}

static bool describe(lh_device_link *link, lh_quantity *quantity, lh_fault *fault) {
    (void)link;
    const char *id = "";
    int type = -1;
    if (!lh_yaml_text(lh_yaml_get(quantity->node, "node"), &id, fault) ||
        !lh_yaml_word(lh_yaml_get(quantity->node, "type"), TYPES, &type, fault))
        return false;
    if (!is_node_id(id))
        return lh_yaml_fail(quantity->node, fault, "%s needs a node, like \"ns=2;s=Name\" or \"ns=2;i=7\"",
                            quantity->node->key);
    quantity->readable = true;
    quantity->writable = true;
    if (type >= 0) {
        quantity->decimals = RANGES[type].whole ? 0 : -1;
        quantity->raw_low = RANGES[type].low;
        quantity->raw_high = RANGES[type].high;
    }
    return true;
}

static bool connect_server(lh_device_link *link, lh_fault *fault) {
    session *s = link->state;
    json_object_set_new(s->login, "timeout", json_real(link->connection.timeout));
    return (s->helper || start_helper(s, fault)) && ask(link, s->login, NULL, fault) == LH_EXCHANGED;
}

/* A controller has few sessions to give, and would hold this one until it expired. */
static void disconnect_server(lh_device_link *link) {
    lh_fault ignored = {0};
    json_auto_t *request = json_pack("{ss}", "op", "disconnect");
    ask(link, request, NULL, &ignored);
}

static void destroy(lh_device_link *link) {
    session *s = link->state;
    stop_helper(s);
    json_decref(s->login);
    free(s->python);
}

static lh_exchange read_node(lh_device_link *link, const lh_quantity *quantity, lh_raw *raw,
                             lh_fault *fault) {
    const char *id = lh_yaml_get(quantity->node, "node")->text;
    if (link->dry) {
        printf("read %s\n", id);
        return LH_EXCHANGED;
    }
    json_auto_t *request = json_pack("{ss ss}", "op", "read", "node", id), *value = NULL;
    lh_exchange result = ask(link, request, &value, fault);
    if (result == LH_EXCHANGED && !lh_json_reading(value ? value : json_null(), quantity, raw, fault))
        result = LH_DOUBTFUL;
    return result;
}

static lh_exchange write_node(lh_device_link *link, const lh_quantity *quantity, const char *raw,
                              lh_fault *fault) {
    const char *id = lh_yaml_get(quantity->node, "node")->text;
    const lh_yaml *type = lh_yaml_get(quantity->node, "type");
    if (link->dry) {
        printf("write %s = %s\n", id, raw);
        return LH_EXCHANGED;
    }
    json_auto_t *request =
        json_pack("{ss ss ss ss*}", "op", "write", "node", id, "text", raw, "type", type ? type->text : NULL);
    return ask(link, request, NULL, fault);
}

const lh_driver lh_opcua_driver = {
    .name = "opcua",
    .state_size = sizeof(session),
    .connection_keys = (const char *const[]){"url", "user", "password", "certificate", "private_key",
                                             "server_certificate", "python", NULL},
    .value_keys = (const char *const[]){"node", "type", NULL},
    .configure = configure,
    .describe = describe,
    .open = connect_server,
    .close = disconnect_server,
    .destroy = destroy,
    .read = read_node,
    .write = write_node,
};
