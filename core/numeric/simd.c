#include "core/numeric/simd.h"

extern const lh_simd lh_simd_scalar, lh_simd_avx2, lh_simd_avx512;

const lh_simd *lh_simd_version(size_t index) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && index-- == 0)
        return &lh_simd_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && index-- == 0)
        return &lh_simd_avx2;
#endif
    return index == 0 ? &lh_simd_scalar : NULL;
}
