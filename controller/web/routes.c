#include "controller/web/routes.h"

#include "common/wire/socket.h"
#include "controller/campaign/operations.h"
#include "controller/input/sheet.h"
#include "controller/web/web.h"

#include <microhttpd.h>
#include <stdlib.h>

/* Seconds to wait for the event loop, and for the model. */
#define REPLY_TIMEOUT 5.0
#define MODEL_TIMEOUT 120.0
/* Rows that the event loop is asked for at once, so that adapters wait little behind them. */
enum { PAGE = 250 };

lh_http_reply lh_http_say(unsigned status, const char *message) {
    lh_http_reply reply = {status, "text/plain; charset=utf-8", {0}};
    lh_text_printf(&reply.body, "%s\n", message);
    return reply;
}

static lh_http_reply unanswered(void) {
    return lh_http_say(MHD_HTTP_SERVICE_UNAVAILABLE, "the controller is not answering");
}

json_t *lh_http_ask(const lh_http_request *http, json_t *request) {
    void *socket = lh_socket_new(http->context, ZMQ_DEALER);
    zmq_pollitem_t items[] = {{socket, 0, ZMQ_POLLIN, 0}, {NULL, http->closing, ZMQ_POLLIN, 0}};
    json_t *reply = NULL;
    lh_frames frames;
    lh_fault ignored;
    const lh_operation *op = lh_operation_of(request);
    double timeout = op && op->slow ? MODEL_TIMEOUT : REPLY_TIMEOUT;
    json_object_set_new(request, "v", json_integer(LH_PROTOCOL_VERSION));
    if (socket && zmq_connect(socket, LH_INNER_ENDPOINT) == 0 && lh_socket_send(socket, request, NULL) &&
        zmq_poll(items, LH_COUNT(items), (long)(1e3 * timeout)) > 0 && lh_socket_receive(socket, &frames)) {
        reply = lh_reply_decode(zmq_msg_data(frames.parts), zmq_msg_size(frames.parts), &ignored);
        lh_frames_close(&frames);
    }
    if (socket)
        zmq_close(socket);
    json_decref(request);
    return reply;
}

lh_http_reply lh_http_answer(json_t *answer) {
    if (!answer)
        return unanswered();
    lh_http_reply reply = {MHD_HTTP_OK, "application/json", {0}};
    lh_json_write(answer, &reply.body);
    json_decref(answer);
    return reply;
}

lh_config *lh_http_config(const lh_http_request *http) {
    lh_fault ignored;
    json_auto_t *defined = lh_http_ask(http, json_pack("{ss}", "op", "definition"));
    lh_config *config = json_object_get(defined, "definition") ? lh_config_of_reply(defined, &ignored) : NULL;
    return config;
}

static lh_http_reply locked(void) {
    return lh_http_say(MHD_HTTP_UNAUTHORIZED,
                       "this needs the token that the controller printed at its start");
}

static lh_http_reply call(const lh_http_request *http) {
    lh_fault fault;
    json_t *request = lh_message_decode(http->body->bytes, http->body->size, NULL, &fault);
    const lh_operation *op = lh_operation_of(request);
    bool offered = op && op->via & LH_VIA_DASHBOARD &&
                   (!(op->fields & LH_FIELD_BY_HAND) || lh_field_flag(request, "by_hand"));
    bool changes = offered && op->role > LH_MONITOR;
    if (!offered || (changes && !http->may_change)) {
        json_decref(request);
        return changes ? locked()
                       : lh_http_say(MHD_HTTP_BAD_REQUEST,
                                     request ? "the dashboard has no such operation" : fault.message);
    }
    json_object_del(request, "adapter");
    if (lh_field_number(request, "limit", PAGE + 1) > PAGE)
        json_object_set_new(request, "limit", json_integer(PAGE));
    return lh_http_answer(lh_http_ask(http, request));
}

static lh_http_reply sheet(const lh_http_request *http) {
    const char *type = lh_is_workbook_name(http->path)
                           ? "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
                           : "text/csv; charset=utf-8";
    json_t *rows = json_array(), *answer = NULL;
    do {
        json_decref(answer);
        answer = lh_http_ask(http, json_pack("{ss sI si}", "op", "experiments", "after",
                                             (json_int_t)json_array_size(rows), "limit", PAGE));
        json_array_extend(rows, json_object_get(answer, "experiments"));
    } while (json_array_size(json_object_get(answer, "experiments")));
    lh_fault fault;
    lh_config *config = lh_field_flag(answer, "ok") ? lh_http_config(http) : NULL;
    json_auto_t *status =
        config && lh_config_has_front(config) ? lh_http_ask(http, json_pack("{ss}", "op", "status")) : NULL;
    const json_t *front = json_object_get(status, "observed_front");
    bool whole = config && (front || !lh_config_has_front(config));
    lh_http_reply reply = whole ? (lh_http_reply){MHD_HTTP_OK, type, {0}} : unanswered();
    if (whole && !lh_sheet_write(config, rows, front, http->path, &reply.body, &fault)) {
        free(reply.body.bytes);
        reply = lh_http_say(MHD_HTTP_INTERNAL_SERVER_ERROR, fault.message);
    }
    lh_config_free(config);
    json_decref(answer);
    json_decref(rows);
    return reply;
}

static lh_http_reply from_status(const lh_http_request *http, bool metrics) {
    json_auto_t *status = lh_http_ask(http, json_pack("{ss}", "op", "status"));
    lh_http_reply reply = {MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", {0}};
    if (!lh_field_flag(status, "ok"))
        reply = unanswered();
    else if (metrics)
        lh_metrics_write(status, &reply.body);
    else if (lh_field_flag(status, "storage_failing"))
        reply = lh_http_say(MHD_HTTP_SERVICE_UNAVAILABLE, "the journal cannot be written");
    else
        reply = lh_http_say(MHD_HTTP_OK, "ok");
    return reply;
}

static lh_http_reply page(void) {
    lh_http_reply reply = {MHD_HTTP_OK, "text/html; charset=utf-8", {0}};
    lh_fault fault;
    return lh_page_write(NULL, &reply.body, &fault)
               ? reply
               : lh_http_say(MHD_HTTP_INTERNAL_SERVER_ERROR, fault.message);
}

lh_http_reply lh_route(const lh_http_request *http) {
    enum { HOME, HEALTH, METRICS, SHEET, WORKBOOK, API, UPLOAD };
    int route = lh_name_index((const char *const[]){"/", "/healthz", "/metrics", "/export.csv",
                                                    "/export.xlsx", "/api", LH_UPLOAD_PATH, NULL},
                              http->path);
    if (route < 0)
        return lh_http_say(MHD_HTTP_NOT_FOUND, "there is no such page");
    bool takes_post = route == API || route == UPLOAD, is_public = route == HOME || route == HEALTH;
    if (takes_post != (http->body != NULL))
        return lh_http_say(MHD_HTTP_METHOD_NOT_ALLOWED,
                           "/api and /import take POST, and the other paths GET");
    if (!is_public && !http->may_read)
        return lh_http_say(
            MHD_HTTP_UNAUTHORIZED,
            "this campaign has keys, so reading it needs the token that the controller printed at its start");
    if (route == UPLOAD)
        return http->may_change ? lh_route_upload(http) : locked();
    if (route == HOME)
        return page();
    if (route == SHEET || route == WORKBOOK)
        return sheet(http);
    return route == API ? call(http) : from_status(http, route == METRICS);
}
