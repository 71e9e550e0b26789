/* A sheet from the browser, read and imported as the command does it. */
#include "controller/input/sheet.h"
#include "controller/web/routes.h"

#include <microhttpd.h>
#include <string.h>

/* Sends the rows in parts that each fit a frame, and returns the last reply. The parts are named after the
 * key, so that a repeat is the very same request. */
static json_t *send_rows(const lh_http_request *http, const json_t *rows) {
    const lh_upload *upload = &http->upload;
    json_t *reply = NULL;
    size_t next = 0, count = json_array_size(rows);
    do {
        json_t *request =
            json_pack("{ss ss ss ss* ss sI}", "op", "import", "upload", upload->key, "source", upload->name,
                      "uid", upload->uid, "by", "dashboard", "offset", (json_int_t)next);
        json_object_set_new(request, "rows", lh_sheet_next_part(rows, &next));
        json_object_update_new(request, next < count ? json_pack("{sb}", "more", true)
                                                     : json_pack("{ss}", "key", upload->key));
        json_decref(reply);
        reply = lh_http_ask(http, request);
    } while (lh_field_flag(reply, "ok") && next < count);
    return reply;
}

/* NULL if the controller does not answer. */
static json_t *import(const lh_http_request *http, const lh_config *config) {
    const lh_upload *upload = &http->upload;
    lh_fault fault;
    size_t bad = 0;
    json_t *remarks = json_array();
    lh_table *table = lh_table_parse_sheet(
        upload->name, upload->worksheet, http->body->bytes ? http->body->bytes : "", http->body->size,
        config->names, config->spec->parameter_count + config->spec->output_count, &fault);
    json_auto_t *rows = table ? lh_sheet_read(config, upload->name, table, &bad, remarks, &fault) : NULL;
    bool usable =
        rows && (!bad || upload->skip_bad ||
                 lh_fail(&fault, "%s: %zu %s cannot be read", upload->name, bad, bad == 1 ? "row" : "rows"));
    json_t *reply = usable ? send_rows(http, rows)
                           : json_pack("{sb s{ss ss}}", "ok", false, "error", "code", "bad_request",
                                       "message", fault.message);
    json_object_update_new(reply, json_pack("{so sI}", "remarks", remarks, "skipped", (json_int_t)bad));
    lh_table_free(table);
    return reply;
}

static bool is_text(const char *text) {
    return text && *text && lh_utf8_prefix(text, strlen(text)) == strlen(text);
}

lh_http_reply lh_route_upload(const lh_http_request *http) {
    const lh_upload *upload = &http->upload;
    if (!is_text(upload->name) || !is_text(upload->key) || (upload->uid && !is_text(upload->uid)))
        return lh_http_say(MHD_HTTP_BAD_REQUEST, "/import needs the file's name and a key, in UTF-8");
    lh_config *config = lh_http_config(http);
    json_t *reply = config ? import(http, config) : NULL;
    lh_config_free(config);
    return lh_http_answer(reply);
}
