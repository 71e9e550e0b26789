/* The campaign file's keys: who may connect, and as what. */
#include "controller/input/sections.h"

#include "common/base/file.h"

#include <stdlib.h>
#include <string.h>

const char *const lh_role_names[] = {"monitor", "adapter", "operator", NULL};

/* Reads a public key into `key`; or, if that is NULL, a secret key into `pair`. */
static bool read_file(const lh_config *config, const lh_yaml *node, lh_key *key, lh_key_pair *pair,
                      lh_fault *fault) {
    const char *name;
    if (!lh_yaml_text(node, &name, fault))
        return false;
    char *path = lh_path_beside(config->file, name);
    const char *suffix = strrchr(name, '.');
    bool read;
    if (!key)
        read = lh_key_pair_read(path, pair, fault);
    else if (suffix && strcmp(suffix, ".key") == 0)
        read = lh_fail(fault, "%s is a secret key, where the .pub file is needed", name);
    else
        read = lh_key_read(path, key, fault);
    free(path);
    return read || lh_yaml_fail(node, fault, "%s", fault->message);
}

bool lh_config_read_public_key(const lh_config *config, const lh_yaml *node, lh_key *key, lh_fault *fault) {
    return read_file(config, node, key, NULL, fault);
}

static bool read_client(lh_config *config, const lh_yaml *node, lh_fault *fault) {
    lh_key_holder *holder = &config->clients[config->client_count];
    int role = 0;
    if (!lh_yaml_map(node, (const char *const[]){"role", "key", NULL}, fault))
        return false;
    if (!lh_yaml_get(node, "role") || !lh_yaml_get(node, "key"))
        return lh_yaml_fail(node, fault,
                            "a client needs a role and a key, as in {role: adapter, key: reactor.pub}");
    if (!lh_yaml_word(lh_yaml_get(node, "role"), lh_role_names, &role, fault) ||
        !lh_config_read_public_key(config, lh_yaml_get(node, "key"), &holder->key, fault))
        return false;
    holder->name = node->key;
    holder->role = (lh_role)role;
    for (const lh_key_holder *other = config->clients; other < holder; other++)
        if (strcmp(other->key.text, holder->key.text) == 0)
            return lh_yaml_fail(node, fault, "'%s' has the same key as '%s': each client needs its own",
                                holder->name, other->name);
    config->client_count++;
    return true;
}

bool lh_config_read_keys(lh_config *config, lh_fault *fault) {
    const lh_yaml *node = lh_yaml_get(config->source, "keys"), *clients = lh_yaml_get(node, "clients");
    if (!lh_yaml_flag(lh_yaml_get(config->source, "insecure"), &config->insecure, fault) ||
        !lh_yaml_map(node, (const char *const[]){"secret", "clients", NULL}, fault) ||
        !lh_yaml_map(clients, NULL, fault))
        return false;
    if (!node)
        return true;
    if (!lh_yaml_get(node, "secret"))
        return lh_yaml_fail(node, fault, "keys needs the controller's own, as in secret: controller.key");
    config->keyed = read_file(config, lh_yaml_get(node, "secret"), NULL, &config->keys, fault);
    config->clients = lh_config_alloc(config, clients ? clients->count : 0, sizeof *config->clients);
    for (size_t i = 0; config->keyed && clients && i < clients->count; i++)
        if (!read_client(config, &clients->items[i], fault))
            return false;
    return config->keyed;
}
