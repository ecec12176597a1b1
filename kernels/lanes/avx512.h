// AVX-512 F and DQ.
#pragma once

#include <immintrin.h>

#include "vector.h"

namespace gpuerf::detail {

template <class T>
struct Avx512;

#define GPUERF_ISA(T, FlagsType, suffix)                                                          \
  template <>                                                                                     \
  struct Avx512<T> : VectorOperators<T, 64> {                                                     \
    using Flags = FlagsType;                                                                      \
    static constexpr bool has_ldexp = true;                                                       \
    static GPUERF_INLINE R fma(R a, R b, R c) { return _mm512_fmadd_##suffix(a, b, c); }          \
    static GPUERF_INLINE R min(R a, R b) { return _mm512_min_##suffix(a, b); }                    \
    static GPUERF_INLINE R max(R a, R b) { return _mm512_max_##suffix(a, b); }                    \
    static GPUERF_INLINE R ldexp(R a, R k) { return _mm512_scalef_##suffix(a, k); }               \
    static GPUERF_INLINE R exponent_of(R a) { return _mm512_getexp_##suffix(a); }                 \
    static GPUERF_INLINE R power_of_two(R k) { return ldexp(broadcast(1), k); }                   \
    static GPUERF_INLINE R sqrt(R a) { return _mm512_sqrt_##suffix(a); }                          \
    static GPUERF_INLINE R rint(R a) { return _mm512_roundscale_##suffix(a, _MM_FROUND_NO_EXC); } \
    static GPUERF_INLINE Flags less(R a, R b) { return compare<_CMP_LT_OQ>(a, b); }               \
    static GPUERF_INLINE Flags at_most(R a, R b) { return compare<_CMP_LE_OQ>(a, b); }            \
    static GPUERF_INLINE Flags equal(R a, R b) { return compare<_CMP_EQ_OQ>(a, b); }              \
    static GPUERF_INLINE Flags both(Flags a, Flags b) { return a & b; }                           \
    static GPUERF_INLINE Flags either(Flags a, Flags b) { return a | b; }                         \
    static GPUERF_INLINE Flags invert(Flags a) { return ~a; }                                     \
    static GPUERF_INLINE unsigned bits(Flags a) { return a; }                                     \
    static GPUERF_INLINE R select(Flags flags, R a, R b) {                                        \
      return _mm512_mask_blend_##suffix(flags, b, a);                                             \
    }                                                                                             \
    template <int relation>                                                                       \
    static GPUERF_INLINE Flags compare(R a, R b) {                                                \
      return _mm512_cmp_##suffix##_mask(a, b, relation);                                          \
    }                                                                                             \
  };

GPUERF_ISA(double, __mmask8, pd)
GPUERF_ISA(float, __mmask16, ps)
#undef GPUERF_ISA

}  // namespace gpuerf::detail
