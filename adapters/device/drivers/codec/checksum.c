#include "adapters/device/drivers/codec/checksum.h"

static unsigned add(lh_checksum_type type, unsigned sum, unsigned byte) {
    switch (type) {
    case LH_CHECKSUM_SUM:
        return (sum + byte) & 0xff;
    case LH_CHECKSUM_LRC:
        return (sum - byte) & 0xff;
    case LH_CHECKSUM_XOR:
        return sum ^ byte;
    case LH_CHECKSUM_CRC16:
        sum ^= byte;
        for (int bit = 0; bit < 8; bit++)
            sum = sum & 1 ? sum >> 1 ^ 0xa001 : sum >> 1;
        return sum;
    case LH_CHECKSUM_XMODEM:
        sum ^= byte << 8;
        for (int bit = 0; bit < 8; bit++)
            sum = (sum & 0x8000 ? sum << 1 ^ 0x1021 : sum << 1) & 0xffff;
        return sum;
    }
    return sum;
}

unsigned lh_checksum(lh_checksum_type type, const void *bytes, size_t size) {
    unsigned sum = type == LH_CHECKSUM_CRC16 ? 0xffff : 0;
    for (size_t i = 0; i < size; i++)
        sum = add(type, sum, ((const unsigned char *)bytes)[i]);
    return sum;
}
