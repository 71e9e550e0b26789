/* The checksums of serial protocols. Thread-safe. */
#ifndef LH_CHECKSUM_H
#define LH_CHECKSUM_H

#include <stddef.h>

typedef enum {
    LH_CHECKSUM_SUM,
    LH_CHECKSUM_LRC,
    LH_CHECKSUM_XOR,
    LH_CHECKSUM_CRC16,  /* CRC-16/MODBUS */
    LH_CHECKSUM_XMODEM, /* CRC-16/XMODEM */
} lh_checksum_type;

/* Of 8 bits, or 16 for a CRC. */
unsigned lh_checksum(lh_checksum_type type, const void *bytes, size_t size);

#endif
