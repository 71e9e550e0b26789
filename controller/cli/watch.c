/* watch: the status socket, a line at a time. */
#include "common/wire/socket.h"
#include "controller/cli/commands.h"
#include "controller/cli/link.h"
#include "controller/cli/print.h"

#include <stdlib.h>
#include <string.h>

/* The status comes every second. After this many without it, the controller counts as gone. */
#define SILENCE 4.0

typedef struct {
    bool json;
    char *progress; /* the last shown */
    json_t *steps;  /* the last shown, by adapter */
} watcher;

/* A line for each adapter that has begun another step, with its readings at that moment. */
static void describe_steps(watcher *w, const json_t *status, lh_text *lines) {
    size_t i;
    json_t *adapter, *steps = json_object();
    json_array_foreach(json_object_get(status, "adapters"), i, adapter) {
        const char *name = lh_field_text(adapter, "name"), *step = lh_field_text(adapter, "step");
        if (!name || !step)
            continue;
        json_object_set_new(steps, name, json_string(step));
        if (lh_field_is(w->steps, name, step))
            continue;
        lh_text_put(lines, lines->size ? "\n" : "");
        lh_text_put_printable(lines, name);
        lh_text_put(lines, ": ");
        lh_print_live(adapter, lines);
    }
    json_decref(w->steps);
    w->steps = steps;
}

static void describe(watcher *w, const char *topic, json_t *body, lh_text *line) {
    if (w->json) {
        json_object_set_new(body, "topic", json_string(topic));
        lh_json_write(body, line);
    } else if (strcmp(topic, "experiment") == 0) {
        lh_print_experiment(body, line);
    } else if (strcmp(topic, "alert") == 0) {
        lh_text_printf(line, "%s: %s", lh_field_text(body, "level"), lh_field_text(body, "message"));
    } else if (strcmp(topic, "status") == 0) {
        lh_print_progress(body, line);
        bool same = w->progress && strcmp(w->progress, line->bytes) == 0;
        free(w->progress);
        w->progress = lh_strdup(line->bytes);
        line->size = same ? 0 : line->size;
        describe_steps(w, body, line);
    }
}

/* False once stdout is gone. */
static bool show(watcher *w, lh_frames *frames) {
    lh_fault ignored;
    zmq_msg_t *first = &frames->parts[0], *last = &frames->parts[frames->count - 1];
    char *topic = lh_format("%.*s", (int)zmq_msg_size(first), (const char *)zmq_msg_data(first));
    json_auto_t *body = lh_reply_decode(zmq_msg_data(last), zmq_msg_size(last), &ignored);
    lh_text line = {0};
    if (body)
        describe(w, topic, body, &line);
    lh_text_put(&line, line.size ? "\n" : "");
    free(topic);
    return lh_emit(&line, NULL) == 0;
}

/* Prints the status socket's messages. It waits through a restart of the controller, but fails if there never
 * was one. */
static void follow(lh_link *link, watcher *w, const char *endpoint) {
    void *context = zmq_ctx_new(), *socket = lh_socket_new(context, ZMQ_SUB);
    zmq_setsockopt(socket, ZMQ_SUBSCRIBE, "", 0);
    lh_socket_set(socket, ZMQ_IPV6, strchr(endpoint, '[') != NULL);
    bool open = lh_client_secure(&link->remote, socket, &link->fault);
    zmq_connect(socket, endpoint);
    bool heard = false, silent = false;
    while (open) {
        bool was_silent = silent;
        silent = zmq_poll(&(zmq_pollitem_t){socket, 0, ZMQ_POLLIN, 0}, 1, (long)(1e3 * SILENCE)) == 0;
        lh_fail(&link->fault, "no controller publishes at %s", endpoint);
        heard = heard || !silent;
        open = heard;
        if (open && silent && !was_silent)
            lh_log("%s; waiting for it", link->fault.message);
        /* ZeroMQ does not connect again after a protocol error, such as a key that was refused. */
        if (open && silent) {
            zmq_disconnect(socket, endpoint);
            zmq_connect(socket, endpoint);
        }
        for (lh_frames frames; open && lh_socket_receive(socket, &frames); lh_frames_close(&frames))
            open = show(w, &frames);
    }
    link->status = heard ? 0 : LH_EXIT_FAILED;
    zmq_close(socket);
    zmq_ctx_term(context);
}

/* The controller knows the address that it listens on, but not the one by which we reach it. */
static char *status_endpoint(lh_link *link) {
    json_auto_t *reply = lh_link_call(link, json_pack("{ss}", "op", "definition"));
    const char *status = lh_field_text(reply, "status"), *control = lh_client_endpoint_of(&link->remote);
    char *endpoint = lh_strdup(status);
    if (status && strncmp(status, "tcp:", 4) == 0 && strncmp(control, "tcp:", 4) == 0 &&
        !lh_endpoint_is_local(status)) {
        free(endpoint);
        endpoint = lh_format("%.*s%s", (int)(strrchr(control, ':') - control), control, strrchr(status, ':'));
    }
    return endpoint;
}

int lh_command_watch(const lh_command *command, char **words) {
    lh_link link = {0};
    watcher w = {0};
    const char *given = NULL;
    const lh_option options[] = {
        {"status", "ENDPOINT", "the status socket; default: ask the controller", .text = &given},
        {"json", NULL, "print each message as one line of JSON", .flag = &w.json},
        {0}};
    lh_options_parse(words, &command->help, lh_link_options(&link, LH_NO_FOLDER, options));
    char *endpoint = given ? lh_strdup(given) : status_endpoint(&link);
    if (endpoint && !lh_endpoint_check(endpoint, &link.fault))
        lh_link_refuse(&link);
    else if (endpoint)
        follow(&link, &w, endpoint);
    free(endpoint);
    free(w.progress);
    json_decref(w.steps);
    return lh_link_finish(&link, &(lh_text){0}, NULL);
}
