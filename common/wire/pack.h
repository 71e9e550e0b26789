/* What the encoder and the decoder share. */
#ifndef LH_PACK_H
#define LH_PACK_H

#include "common/wire/message.h"

#include <msgpack.h>

/* A msgpack_packer_write that appends to an lh_text. */
int lh_pack_into_text(void *text, const char *bytes, size_t size);

#endif
