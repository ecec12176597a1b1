// AVX2 with FMA.
#pragma once

#include <immintrin.h>

#include "vector.h"

namespace gpuerf::detail {

template <class T>
struct Avx2;

#define GPUERF_ISA(T, suffix)                                                                \
  template <>                                                                                \
  struct Avx2<T> : VectorComparisons<T, 32> {                                                \
    static GPUERF_INLINE R fma(R a, R b, R c) { return _mm256_fmadd_##suffix(a, b, c); }     \
    static GPUERF_INLINE R min(R a, R b) { return _mm256_min_##suffix(a, b); }               \
    static GPUERF_INLINE R max(R a, R b) { return _mm256_max_##suffix(a, b); }               \
    static GPUERF_INLINE R rint(R a) { return _mm256_round_##suffix(a, _MM_FROUND_NO_EXC); } \
    static GPUERF_INLINE unsigned bits(Flags a) { return _mm256_movemask_##suffix(R(a)); }   \
    static GPUERF_INLINE R select(Flags flags, R a, R b) {                                   \
      return _mm256_blendv_##suffix(b, a, R(flags));                                         \
    }                                                                                        \
  };

GPUERF_ISA(double, pd)
GPUERF_ISA(float, ps)
#undef GPUERF_ISA

}  // namespace gpuerf::detail
