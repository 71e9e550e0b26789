/* The campaign file's settings, apart from the problem itself. */
#include "controller/input/sections.h"

#include "common/wire/socket.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_ADAPTERS = 128 };

const char *const lh_acquisition_names[] = {"cmes-ibo", "cmes", "eic", "tsc", "random", NULL};

void *lh_config_alloc(lh_config *config, size_t count, size_t size) {
    void *memory = lh_alloc(count, size);
    *LH_PUSH(config->owned, config->owned_count) = memory;
    return memory;
}

const char *lh_config_strdup(lh_config *config, const char *text) {
    char *copy = lh_strdup(text);
    *LH_PUSH(config->owned, config->owned_count) = copy;
    return copy;
}

static bool read_name(lh_config *config, lh_fault *fault) {
    const lh_yaml *node = lh_yaml_get(config->source, "name");
    if (!node)
        return lh_yaml_fail(config->source, fault, "the campaign needs a name");
    if (!lh_yaml_text(node, &config->name, fault))
        return false;
    if (!config->name[0] || strlen(config->name) > LH_MAX_NAME || strpbrk(config->name, "/\n\r\t\033"))
        return lh_yaml_fail(node, fault,
                            "the name also names a folder: keep it to one line of 1 to %d bytes, without /",
                            LH_MAX_NAME);
    return true;
}

static bool read_seed(lh_config *config, lh_fault *fault) {
    const lh_yaml *node = lh_yaml_get(config->source, "seed");
    config->has_seed = node != NULL;
    if (!node)
        return true;
    errno = 0;
    bool digits = node->text && node->text[0] && !node->text[strspn(node->text, "0123456789")];
    config->seed = digits ? strtoull(node->text, NULL, 10) : 0;
    return (digits && errno == 0) ||
           lh_yaml_fail(node, fault, "seed must be a whole number from 0 to 2^64 - 1");
}

static bool read_pace(lh_config *config, lh_fault *fault) {
    const lh_yaml *root = config->source;
    return lh_yaml_whole(lh_yaml_get(root, "budget"), 1, LH_MAX_EXPERIMENTS, &config->budget, fault) &&
           lh_yaml_whole(lh_yaml_get(root, "batch"), 1, LH_MAX_EXPERIMENTS, &config->batch, fault) &&
           lh_yaml_flag(lh_yaml_get(root, "synchronous"), &config->synchronous, fault) &&
           lh_yaml_flag(lh_yaml_get(root, "approval"), &config->approval, fault) &&
           lh_yaml_positive(lh_yaml_get(root, "lease"), &config->lease, fault) &&
           lh_yaml_positive(lh_yaml_get(root, "timeout"), &config->timeout, fault);
}

static bool read_stop(lh_config *config, lh_fault *fault) {
    const lh_yaml *node = lh_yaml_get(config->source, "stop_when");
    if (!node)
        return true;
    if (node->kind == LH_YAML_MAP &&
        !lh_yaml_map(node, (const char *const[]){"within", "confidence", NULL}, fault))
        return false;
    const lh_yaml *within = lh_yaml_get(node, "within");
    if (!within)
        return lh_yaml_fail(
            node, fault,
            "stop_when needs within, in the unit of the first goal, as in {within: 2, confidence: 0.9}");
    const lh_yaml *confidence = lh_yaml_get(node, "confidence");
    config->stop_confidence = 0.9;
    return lh_yaml_positive(within, &config->stop_within, fault) &&
           lh_yaml_number(confidence, &config->stop_confidence, fault) &&
           ((config->stop_confidence > 0 && config->stop_confidence < 1) ||
            lh_yaml_fail(confidence, fault, "confidence must be above 0 and below 1, as in 0.9 for 90%%"));
}

static bool read_method(lh_config *config, lh_fault *fault) {
    static const char *const keys[] = {"acquisition", "samples", "preset", "correlated", "threads", NULL};
    static const char *const presets[] = {"default", "paper", NULL};
    const lh_yaml *node = lh_yaml_get(config->source, "method"),
                  *initial = lh_yaml_get(config->source, "initial");
    lh_method *method = &config->method;
    int acquisition = LH_CMES_IBO, preset = 0;
    method->samples = 10;
    method->initial = lh_problem_default_initial(config->problem);
    if (!lh_yaml_map(node, keys, fault) ||
        !lh_yaml_word(lh_yaml_get(node, "acquisition"), lh_acquisition_names, &acquisition, fault) ||
        !lh_yaml_word(lh_yaml_get(node, "preset"), presets, &preset, fault) ||
        !lh_yaml_whole(lh_yaml_get(node, "samples"), 1, LH_MAX_SAMPLES, &method->samples, fault) ||
        !lh_yaml_whole(lh_yaml_get(node, "threads"), 1, 256, &method->threads, fault) ||
        !lh_yaml_flag(lh_yaml_get(node, "correlated"), &method->correlated, fault) ||
        !lh_yaml_whole(initial, 0, LH_MAX_EXPERIMENTS, &method->initial, fault))
        return false;
    if (method->initial == 0)
        method->initial = 1; /* the planner reads 0 as its default */
    method->acquisition = (lh_acquisition)acquisition;
    method->paper = preset == 1;
    /* With several goals the library's default is not the bound, so asking for that by name must get it. */
    if (lh_config_has_front(config) && acquisition == LH_CMES_IBO)
        method->acquisition = lh_yaml_get(node, "acquisition") ? LH_CMES : LH_EIC;
    /* So a stored definition may say cmes where its file said cmes-ibo, which is no error. */
    return !method->correlated || acquisition != LH_CMES || config->stored ||
           lh_yaml_fail(node, fault, "cmes has no correlated form: use cmes-ibo, or leave out correlated");
}

static bool check_reach(const lh_config *config, const char *endpoint, bool keyed, const char *remedy,
                        lh_fault *fault) {
    return keyed || config->insecure || lh_endpoint_is_local(endpoint) ||
           lh_fail(fault,
                   "'%s' is off loopback, and open to anyone: %s, use 127.0.0.1, or set insecure: true",
                   endpoint, remedy);
}

bool lh_config_check_endpoint(const lh_config *config, const char *endpoint, lh_fault *fault) {
    return lh_endpoint_check(endpoint, fault) &&
           check_reach(config, endpoint, config->keyed, "add keys", fault);
}

bool lh_config_check_web(const lh_config *config, const char *address, lh_fault *fault) {
    if (strcmp(address, "off") == 0)
        return true;
    char *endpoint = lh_format("tcp://%s", address);
    bool formed = !strchr(address, '/') && lh_endpoint_check(endpoint, fault);
    free(endpoint);
    return formed ? check_reach(config, address, false, "reach the dashboard through an SSH tunnel", fault)
                  : lh_fail(fault, "'%s' is neither HOST:PORT nor off", address);
}

static bool read_endpoint(const lh_config *config, const lh_yaml *node, const char **endpoint,
                          lh_fault *fault) {
    if (!node || !lh_yaml_text(node, endpoint, fault))
        return !node;
    bool is_web = strcmp(node->key, "web") == 0;
    bool valid = is_web ? lh_config_check_web(config, *endpoint, fault)
                        : lh_config_check_endpoint(config, *endpoint, fault);
    return valid || lh_yaml_fail(node, fault, "%s", fault->message);
}

/* ENDPOINT, or {endpoint, key}. */
static bool read_feed(const lh_config *config, const lh_yaml *node, lh_feed *feed, lh_fault *fault) {
    bool is_map = node->kind == LH_YAML_MAP;
    const lh_yaml *endpoint = is_map ? lh_yaml_get(node, "endpoint") : node, *key = lh_yaml_get(node, "key");
    feed->endpoint = "";
    if ((is_map && !lh_yaml_map(node, (const char *const[]){"endpoint", "key", NULL}, fault)) ||
        !lh_yaml_text(endpoint, &feed->endpoint, fault) ||
        (key && !lh_config_read_public_key(config, key, &feed->key, fault)))
        return false;
    if (key && !config->keyed)
        return lh_yaml_fail(key, fault,
                            "an instrument with a key needs the controller to have one too: add keys");
    for (const lh_feed *other = config->subscribe; other < feed; other++)
        if (strcmp(other->endpoint, feed->endpoint) == 0)
            return lh_yaml_fail(node, fault, "'%s' is listed twice, and would report twice", feed->endpoint);
    return (lh_endpoint_check(feed->endpoint, fault) &&
            check_reach(config, feed->endpoint, key, "write {endpoint: ..., key: FILE}", fault)) ||
           lh_yaml_fail(node, fault, "%s", fault->message);
}

static bool read_endpoints(lh_config *config, lh_fault *fault) {
    static const char *const keys[] = {"control", "status", "web", NULL};
    const lh_yaml *node = lh_yaml_get(config->source, "endpoints"),
                  *feeds = lh_yaml_get(config->source, "subscribe");
    if (!lh_yaml_map(node, keys, fault) || !lh_yaml_list(feeds, fault) ||
        !read_endpoint(config, lh_yaml_get(node, "control"), &config->control, fault) ||
        !read_endpoint(config, lh_yaml_get(node, "status"), &config->status, fault) ||
        !read_endpoint(config, lh_yaml_get(node, "web"), &config->web, fault))
        return false;
    config->subscribe_count = feeds ? feeds->count : 0;
    config->subscribe = lh_config_alloc(config, config->subscribe_count, sizeof *config->subscribe);
    config->web_chosen = lh_yaml_get(node, "web") != NULL;
    for (size_t i = 0; i < config->subscribe_count; i++)
        if (!read_feed(config, &feeds->items[i], &config->subscribe[i], fault))
            return false;
    return true;
}

static bool read_adapter(lh_config *config, const lh_yaml *node, lh_adapter_command *command,
                         lh_fault *fault) {
    const lh_yaml *run = lh_yaml_get(node, "run");
    if (!lh_yaml_map(node, (const char *const[]){"run", NULL}, fault) || !lh_yaml_list(run, fault))
        return false;
    if (!run || !run->count)
        return lh_yaml_fail(node, fault, "an adapter needs a command, as in run: [labhelm-sim, snar]");
    command->words = lh_config_alloc(config, run->count + 1, sizeof *command->words);
    for (size_t i = 0; i < run->count; i++) {
        if (run->items[i].kind == LH_YAML_MAP)
            return lh_yaml_fail(&run->items[i], fault,
                                "put a word with braces in quotes, as in \"{temperature}\"");
        if (!lh_yaml_text(&run->items[i], &command->words[i], fault))
            return false;
    }
    return true;
}

static bool read_adapters(lh_config *config, lh_fault *fault) {
    const lh_yaml *list = lh_yaml_get(config->source, "adapters");
    if (!list || !lh_yaml_list(list, fault))
        return !list;
    if (list->count > MAX_ADAPTERS)
        return lh_yaml_fail(list, fault, "the controller starts at most %d adapters", MAX_ADAPTERS);
    config->adapter_count = list->count;
    config->adapters = lh_config_alloc(config, list->count, sizeof *config->adapters);
    for (size_t i = 0; i < list->count; i++)
        if (!read_adapter(config, &list->items[i], &config->adapters[i], fault))
            return false;
    return true;
}

static lh_config *blank_config(const char *file) {
    lh_config *config = lh_alloc(1, sizeof *config);
    config->file = lh_strdup(file);
    config->budget = SIZE_MAX;
    config->batch = SIZE_MAX;
    config->lease = 60;
    config->timeout = INFINITY;
    config->cost_budget = INFINITY;
    config->control = LH_DEFAULT_CONTROL;
    config->status = LH_DEFAULT_STATUS;
    config->web = "127.0.0.1:5752";
    return config;
}

static lh_config *checked(lh_config *config, lh_fault *fault) {
    static const char *const keys[] = {"name",      "parameters",  "outputs", "rules",       "candidates",
                                       "budget",    "initial",     "batch",   "synchronous", "approval",
                                       "lease",     "timeout",     "seed",    "method",      "endpoints",
                                       "subscribe", "adapters",    "keys",    "insecure",    "stop_when",
                                       "cost",      "cost_budget", "drift",   NULL};
    if (config->source && lh_yaml_map(config->source, keys, fault) && read_name(config, fault) &&
        lh_config_read_problem(config, fault) && read_pace(config, fault) && read_stop(config, fault) &&
        read_seed(config, fault) && read_method(config, fault) && lh_config_read_keys(config, fault) &&
        read_endpoints(config, fault) && read_adapters(config, fault))
        return config;
    lh_config_free(config);
    return NULL;
}

static bool has_descriptors(const lh_yaml *source) {
    const lh_yaml *parameters = lh_yaml_get(source, "parameters");
    for (size_t j = 0; parameters && j < parameters->count; j++)
        if (lh_yaml_get(&parameters->items[j], "descriptors"))
            return true;
    return false;
}

lh_config *lh_config_load(const char *file, lh_fault *fault) {
    return lh_config_resume(file, NULL, NULL, fault);
}

lh_config *lh_config_resume(const char *file, lh_recall_fn *recall, const void *context, lh_fault *fault) {
    lh_config *config = blank_config(file);
    config->source = lh_yaml_load(config->file, fault);
    if (recall && has_descriptors(config->source) && read_name(config, fault))
        config->recalled = recall(context, config->name);
    config = checked(config, fault);
    if (config)
        lh_config_warn(config);
    return config;
}

lh_config *lh_config_parse(const char *file, const void *bytes, size_t size, lh_fault *fault) {
    lh_config *config = blank_config(file);
    config->source = lh_yaml_parse(config->file, bytes, size, fault);
    return checked(config, fault);
}

lh_config *lh_config_parse_stored(const lh_text *text, json_t *descriptors, const lh_pool *pool, bool lax,
                                  lh_fault *fault) {
    lh_config *config = blank_config("the stored campaign");
    config->lax = lax;
    config->stored = true;
    if (pool)
        config->pool = lh_pool_copy(pool);
    config->recalled = json_incref(descriptors);
    config->source = lh_yaml_parse(config->file, text->bytes, text->size, fault);
    return checked(config, fault);
}

void lh_config_free(lh_config *config) {
    if (!config)
        return;
    for (size_t i = 0; i < config->owned_count; i++)
        free(config->owned[i]);
    free(config->owned);
    for (size_t j = 0; j < LH_MAX_PARAMETERS; j++) {
        json_decref(config->parameters[j].spellings);
        json_decref(config->parameters[j].table);
    }
    json_decref(config->recalled);
    json_decref(config->amendments);
    lh_problem_free(config->problem);
    lh_yaml_free(config->source);
    free(config->pool.points);
    free(config->file);
    free(config);
}
