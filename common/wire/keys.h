/* CURVE keys. A key file holds one key, as 40 characters of Z85: NAME.key the secret, NAME.pub the public
 * one. */
#ifndef LH_KEYS_H
#define LH_KEYS_H

#include "common/base/text.h"

enum { LH_KEY_LENGTH = 40 };

typedef struct {
    char text[LH_KEY_LENGTH + 1];
} lh_key;

typedef struct {
    lh_key secret, public;
} lh_key_pair;

bool lh_key_read(const char *path, lh_key *key, lh_fault *fault);

/* Reads a secret key, and derives the public one. */
bool lh_key_pair_read(const char *path, lh_key_pair *pair, lh_fault *fault);
lh_key_pair lh_key_pair_new(void);

/* Writes STEM.key, which only its owner can read, and STEM.pub. Neither may exist. */
bool lh_key_pair_write(const lh_key_pair *pair, const char *stem, lh_fault *fault);

/* For the socket's later connections. */
void lh_socket_use_keys(void *socket, const lh_key_pair *own, const lh_key *server);

#endif
