#include "adapters/sdk/spool.h"

#include "common/base/file.h"
#include "common/base/thread.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

typedef struct {
    char *path;
    json_t *request;
} entry;

struct lh_spool {
    char *folder;
    lh_client *client; /* the sender's */
    int closing;       /* readable once the sender should end */
    pthread_t sender;
    pthread_mutex_t writing; /* keeps the files' names in the order of the queue */
    unsigned long long serial;
    pthread_mutex_t lock; /* of all below */
    pthread_cond_t changed;
    entry *queue;
    size_t count, answered;
    bool closed;
};

/* A rig may measure more than the campaign asks for, or give one output what it cannot take. That must not
 * cost the other outputs. */
static bool drop_refused_values(lh_spool *spool, json_t *request) {
    lh_fault fault;
    json_auto_t *hello = json_pack("{ss}", "op", "hello");
    json_t *values = json_object_get(request, "values"), *value;
    json_auto_t *campaign = lh_client_call(spool->client, hello, 5, &fault);
    const json_t *outputs = json_object_get(campaign, "outputs");
    bool again = !campaign;
    const char *name;
    void *next;
    json_object_foreach_safe(values, next, name, value) {
        bool known = json_object_get(outputs, name) != NULL;
        if (!campaign || (known && lh_readings_check(outputs, name, value, &fault)))
            continue;
        char *text = lh_json_text(value);
        if (known) {
            lh_log("%s counts as a failed measurement: %s", text, fault.message);
            json_object_set_new(values, name, json_null());
        } else {
            lh_log("the campaign has no output '%s', so its value %s is left out", name, text);
            json_object_del(values, name);
        }
        free(text);
        again = true;
    }
    return again;
}

static void set_aside(const entry *p, const lh_fault *fault) {
    lh_fault ignored;
    /* Its own controller may come back, and the next start offers it again. */
    bool foreign = strcmp(fault->code, "unknown_experiment") == 0 && json_object_get(p->request, "uid");
    char *path = lh_format("%s%s", p->path, foreign ? "" : ".refused");
    if (!foreign)
        lh_file_publish(p->path, path, &ignored);
    lh_log("a result was refused, and is kept in %s: %s", path, fault->message);
    free(path);
}

/* False if it has to be sent again. */
static bool deliver(lh_spool *spool, const entry *p) {
    lh_fault fault;
    json_t *reply = lh_client_call(spool->client, p->request, 60, &fault);
    json_decref(reply);
    /* An older controller knows no alerts, and this one is in our log. */
    if (reply ||
        (fault.code && lh_field_is(p->request, "op", "alert") && strcmp(fault.code, "storage") != 0)) {
        unlink(p->path);
        return true;
    }
    if (!fault.code || strcmp(fault.code, "storage") == 0)
        return false;
    bool of_values = strcmp(fault.code, "unknown_output") == 0 ||
                     (strcmp(fault.code, "bad_request") == 0 && lh_field_is(p->request, "op", "report"));
    if (of_values && drop_refused_values(spool, p->request))
        return false;
    set_aside(p, &fault);
    return true;
}

static void *send_all(void *argument) {
    lh_spool *spool = argument;
    pthread_mutex_lock(&spool->lock);
    while (!spool->closed) {
        if (!spool->count) {
            pthread_cond_wait(&spool->changed, &spool->lock);
            continue;
        }
        entry first = spool->queue[0];
        pthread_mutex_unlock(&spool->lock);
        bool settled = deliver(spool, &first);
        if (!settled)
            lh_readable(spool->closing, 0.1);
        pthread_mutex_lock(&spool->lock);
        if (settled) {
            json_decref(first.request);
            free(first.path);
            lh_remove(spool->queue, &spool->count, 0, sizeof *spool->queue);
            spool->answered++;
            pthread_cond_broadcast(&spool->changed);
        }
    }
    pthread_mutex_unlock(&spool->lock);
    return NULL;
}

static void load(lh_spool *spool) {
    struct dirent **entries = NULL;
    int count = scandir(spool->folder, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        char *end, *path = lh_format("%s/%s", spool->folder, entries[i]->d_name);
        unsigned long long serial = strtoull(entries[i]->d_name, &end, 10);
        json_t *request = strcmp(end, ".json") == 0 ? json_load_file(path, 0, NULL) : NULL;
        spool->serial = serial > spool->serial ? serial : spool->serial;
        if (request)
            *LH_PUSH(spool->queue, spool->count) = (entry){lh_strdup(path), request};
        else if (strcmp(end, ".json") == 0)
            lh_log("%s cannot be read, and is left as it is", path);
        free(path);
        free(entries[i]);
    }
    free(entries);
}

lh_spool *lh_spool_open(const char *folder, const lh_client_options *remote, lh_fault *fault) {
    lh_client *client = lh_folder_make(folder, fault) ? lh_client_new(remote, fault) : NULL;
    if (!client)
        return NULL;
    lh_spool *spool = lh_alloc(1, sizeof *spool);
    spool->folder = lh_strdup(folder);
    spool->client = client;
    spool->closing = eventfd(0, EFD_CLOEXEC);
    lh_client_set_alarm(client, spool->closing);
    pthread_mutex_init(&spool->writing, NULL);
    pthread_mutex_init(&spool->lock, NULL);
    lh_condition_init(&spool->changed);
    load(spool);
    spool->sender = lh_thread_start(send_all, spool);
    return spool;
}

void lh_spool_close(lh_spool *spool) {
    if (!spool)
        return;
    pthread_mutex_lock(&spool->lock);
    spool->closed = true;
    pthread_cond_broadcast(&spool->changed);
    pthread_mutex_unlock(&spool->lock);
    eventfd_write(spool->closing, 1);
    pthread_join(spool->sender, NULL);
    if (spool->count)
        lh_log("%zu unacknowledged in %s will be sent at the next start", spool->count, spool->folder);
    for (size_t i = 0; i < spool->count; i++) {
        json_decref(spool->queue[i].request);
        free(spool->queue[i].path);
    }
    lh_client_free(spool->client);
    close(spool->closing);
    free(spool->queue);
    free(spool->folder);
    free(spool);
}

bool lh_spool_send(lh_spool *spool, json_t *request) {
    /* The sender gets a tree of its own, which the caller cannot share. */
    json_t *own = json_deep_copy(request);
    json_decref(request);
    if (!json_object_get(own, "key"))
        lh_request_add_key(own);
    lh_fault fault;
    char *text = json_dumps(own, JSON_COMPACT);
    pthread_mutex_lock(&spool->writing);
    char *path = lh_format("%s/%012llu.json", spool->folder, ++spool->serial);
    bool stored = lh_file_write(path, text, strlen(text), 0666, &fault);
    if (!stored)
        lh_log("%s; until it is acknowledged, only this line holds %s", fault.message, text);
    pthread_mutex_lock(&spool->lock);
    *LH_PUSH(spool->queue, spool->count) = (entry){path, own};
    pthread_cond_broadcast(&spool->changed);
    pthread_mutex_unlock(&spool->lock);
    pthread_mutex_unlock(&spool->writing);
    free(text);
    return stored;
}

bool lh_spool_drain(lh_spool *spool, double seconds) {
    double deadline = lh_monotonic() + seconds;
    pthread_mutex_lock(&spool->lock);
    size_t goal = spool->answered + spool->count;
    while (spool->answered < goal && lh_condition_wait(&spool->changed, &spool->lock, deadline))
        continue;
    bool drained = spool->answered >= goal;
    pthread_mutex_unlock(&spool->lock);
    return drained;
}
