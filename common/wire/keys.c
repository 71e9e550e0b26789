#include "common/wire/keys.h"

#include "common/base/file.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

bool lh_key_read(const char *path, lh_key *key, lh_fault *fault) {
    lh_text content = {0};
    uint8_t bytes[32];
    bool read = lh_file_read(path, 1, &content, fault) && lh_text_decode(&content, path, fault);
    const char *text = read ? lh_text_trim(content.bytes) : "";
    bool valid = strlen(text) == LH_KEY_LENGTH && lh_utf8_prefix(text, LH_KEY_LENGTH) == LH_KEY_LENGTH &&
                 zmq_z85_decode(bytes, text);
    if (valid)
        memcpy(key->text, text, sizeof key->text);
    else if (read)
        lh_fail(fault, "%s does not hold a key: make one with labhelm keygen", path);
    free(content.bytes);
    return valid;
}

bool lh_key_pair_read(const char *path, lh_key_pair *pair, lh_fault *fault) {
    const char *suffix = strrchr(path, '.');
    if (suffix && strcmp(suffix, ".pub") == 0)
        return lh_fail(fault, "%s is a public key, where the secret .key file is needed", path);
    return lh_key_read(path, &pair->secret, fault) &&
           (zmq_curve_public(pair->public.text, pair->secret.text) == 0 ||
            lh_fail(fault, "this ZeroMQ was built without CURVE"));
}

lh_key_pair lh_key_pair_new(void) {
    lh_key_pair pair = {0};
    zmq_curve_keypair(pair.public.text, pair.secret.text);
    return pair;
}

static bool write_key(const char *path, const lh_key *key, unsigned mode, lh_fault *fault) {
    char *line = lh_format("%s\n", key->text);
    bool written = lh_file_write(path, line, strlen(line), mode, fault);
    free(line);
    return written;
}

bool lh_key_pair_write(const lh_key_pair *pair, const char *stem, lh_fault *fault) {
    char *secret = lh_format("%s.key", stem), *public = lh_format("%s.pub", stem);
    bool secret_exists = access(secret, F_OK) == 0, written;
    if (secret_exists || access(public, F_OK) == 0)
        written =
            lh_fail(fault, "%s exists, and a key is never overwritten", secret_exists ? secret : public);
    else
        written =
            write_key(secret, &pair->secret, 0600, fault) && write_key(public, &pair->public, 0644, fault);
    free(secret);
    free(public);
    return written;
}

void lh_socket_use_keys(void *socket, const lh_key_pair *own, const lh_key *server) {
    zmq_setsockopt(socket, ZMQ_CURVE_SERVERKEY, server->text, LH_KEY_LENGTH);
    zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, own->public.text, LH_KEY_LENGTH);
    zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, own->secret.text, LH_KEY_LENGTH);
}
