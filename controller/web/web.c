/* The listening socket, the token, and the checks that keep other sites' pages out. */
#include "controller/web/web.h"

#include "common/base/file.h"
#include "controller/web/routes.h"

#include <arpa/inet.h>
#include <microhttpd.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { TOKEN_LENGTH = 32, MAX_BODY = 16384, MAX_CONNECTIONS = 64, IDLE_SECONDS = 10, STACK = 1 << 20 };
enum { MAX_UPLOAD = 32 << 20 };

struct lh_web {
    void *context;
    bool private;
    char *host, *token;
    int closing;
    struct MHD_Daemon *daemon;
};

/* Without its port or brackets. The caller frees it. */
static char *host_of(const char *address) {
    return *address == '[' ? lh_format("%.*s", (int)strcspn(address + 1, "]"), address + 1)
                           : lh_format("%.*s", (int)strcspn(address, ":"), address);
}

/* Guards against DNS rebinding: another site's name may be pointed at this machine, so that its page can read
 * ours. */
static bool is_our_host(const lh_web *web, const char *header) {
    char *host = host_of(header), own[256] = "";
    struct in6_addr number;
    gethostname(own, sizeof own - 1);
    bool ours = inet_pton(AF_INET, host, &number) == 1 || inet_pton(AF_INET6, host, &number) == 1 ||
                strcasecmp(host, "localhost") == 0 || strcasecmp(host, web->host) == 0 ||
                strcasecmp(host, own) == 0;
    free(host);
    return ours;
}

static bool has_token(const lh_web *web, struct MHD_Connection *connection) {
    const char *header = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Authorization");
    if (!header || strncasecmp(header, "Bearer ", 7) != 0 || strlen(header + 7) != TOKEN_LENGTH)
        return false;
    unsigned difference = 0; /* in constant time */
    for (size_t i = 0; i < TOKEN_LENGTH; i++)
        difference |= (unsigned char)header[7 + i] ^ (unsigned char)web->token[i];
    return difference == 0;
}

/* NULL if it is absent or empty. */
static const char *argument(struct MHD_Connection *connection, const char *name) {
    const char *value = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, name);
    return value && *value ? value : NULL;
}

static lh_http_reply reply_to(const lh_web *web, struct MHD_Connection *connection, const char *path,
                              const char *method, const lh_text *body) {
    const char *host = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Host");
    const char *origin = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Origin"),
               *site = origin ? strstr(origin, "://") : NULL;
    bool posted = strcmp(method, "POST") == 0;
    bool trusted = has_token(web, connection);
    if (!host || !is_our_host(web, host))
        return lh_http_say(MHD_HTTP_FORBIDDEN, "the Host is not this machine's: use its address");
    if (origin && (!site || strcasecmp(site + 3, host) != 0))
        return lh_http_say(MHD_HTTP_FORBIDDEN, "the Origin is another site");
    if (!posted && strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return lh_http_say(MHD_HTTP_METHOD_NOT_ALLOWED, "only GET and POST are served");
    if (body->size > MAX_UPLOAD)
        return lh_http_say(MHD_HTTP_CONTENT_TOO_LARGE, "the file is larger than the limit of 32 MiB");
    lh_upload upload = {argument(connection, "name"), argument(connection, "sheet"),
                        argument(connection, "key"), argument(connection, "uid"),
                        argument(connection, "skip") != NULL};
    return lh_route(&(lh_http_request){web->context, web->closing, path, posted ? body : NULL,
                                       trusted || !web->private, trusted, upload});
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *upload, size_t *size,
                                  void **state) {
    (void)version;
    lh_text *body = *state;
    if (!body) {
        *state = lh_alloc(1, sizeof *body);
        return MHD_YES;
    }
    if (*size) {
        /* A sheet that will be refused is read and dropped, since a browser hears no reply until it has sent
         * all. */
        bool sheet = strcmp(path, LH_UPLOAD_PATH) == 0;
        if (!sheet || (has_token(context, connection) && body->size <= MAX_UPLOAD))
            lh_text_add(body, upload, *size);
        *size = 0;
        return sheet || body->size <= MAX_BODY ? MHD_YES : MHD_NO;
    }
    lh_http_reply reply = reply_to(context, connection, path, method, body);
    struct MHD_Response *response =
        MHD_create_response_from_buffer(reply.body.size, reply.body.bytes, MHD_RESPMEM_MUST_FREE);
    MHD_add_response_header(response, "Content-Type", reply.type);
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(response, "X-Frame-Options", "DENY");
    enum MHD_Result result = MHD_queue_response(connection, reply.status, response);
    MHD_destroy_response(response);
    return result;
}

static void on_completed(void *context, struct MHD_Connection *connection, void **state,
                         enum MHD_RequestTerminationCode code) {
    (void)context;
    (void)connection;
    (void)code;
    lh_text *body = *state;
    if (body)
        free(body->bytes);
    free(body);
    *state = NULL;
}

/* Kept with the campaign, so that an open dashboard still works after a restart. */
static char *token_in(const char *state) {
    char *path = lh_format("%s/token", state);
    lh_text token = {0};
    lh_fault fault;
    if (!lh_file_read(path, 1, &token, &fault) || strspn(token.bytes, "0123456789abcdef") != TOKEN_LENGTH) {
        token.size = 0;
        lh_text_printf(&token, "%016llx%016llx\n", (unsigned long long)lh_entropy(),
                       (unsigned long long)lh_entropy());
        if (!lh_file_write(path, token.bytes, token.size, 0600, &fault))
            lh_log("warning: %s", fault.message);
    }
    token.bytes[TOKEN_LENGTH] = '\0';
    free(path);
    return token.bytes;
}

static int listen_at(const char *host, const char *address, lh_fault *fault) {
    struct addrinfo *found = NULL, wanted = {.ai_flags = AI_PASSIVE,
                                             .ai_socktype = SOCK_STREAM,
                                             .ai_family = *address == '[' ? AF_INET6 : AF_INET};
    const char *name = strcmp(host, "lo") == 0 ? "127.0.0.1" : host;
    int error = getaddrinfo(strcmp(host, "*") == 0 ? NULL : name, strrchr(address, ':') + 1, &wanted, &found);
    int listener = error ? -1 : socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool bound = listener >= 0 &&
                 setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
                 bind(listener, found->ai_addr, found->ai_addrlen) == 0 && listen(listener, 128) == 0;
    if (error)
        lh_fail(fault, "the dashboard cannot listen on %s: %s", address, gai_strerror(error));
    else if (!bound)
        lh_fail(fault, "the dashboard cannot listen on %s: %m; choose another address, or off, with --web",
                address);
    if (!bound && listener >= 0)
        close(listener);
    if (found)
        freeaddrinfo(found);
    return bound ? listener : -1;
}

lh_web *lh_web_open(const char *address, const char *state, void *context, bool private, lh_fault *fault) {
    lh_web *web = lh_alloc(1, sizeof *web);
    *web = (lh_web){context, private, host_of(address), token_in(state), eventfd(0, EFD_CLOEXEC), NULL};
    int listener = listen_at(web->host, address, fault);
    if (listener >= 0) {
        lh_fail(fault, "the dashboard's server cannot start");
        web->daemon = MHD_start_daemon(
            MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL,
            on_request, web, MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT,
            (unsigned)MAX_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
            MHD_OPTION_THREAD_STACK_SIZE, (size_t)STACK, MHD_OPTION_NOTIFY_COMPLETED, on_completed, NULL,
            MHD_OPTION_END);
    }
    if (!web->daemon) {
        lh_web_close(web);
        return NULL;
    }
    bool everywhere = lh_name_index((const char *const[]){"*", "0.0.0.0", "lo", NULL}, web->host) >= 0;
    lh_log("dashboard: http://%s%s/#token=%s", everywhere ? "127.0.0.1" : "",
           everywhere ? strrchr(address, ':') : address, web->token);
    return web;
}

void lh_web_close(lh_web *web) {
    if (!web)
        return;
    eventfd_write(web->closing, 1);
    if (web->daemon)
        MHD_stop_daemon(web->daemon);
    close(web->closing);
    free(web->host);
    free(web->token);
    free(web);
}
