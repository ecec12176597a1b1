// Advanced SIMD on AArch64.
#pragma once

#include <arm_neon.h>

#include "vector.h"

namespace gpuerf::detail {

template <class T>
struct Neon : VectorComparisons<T, 16> {
  using R = typename VectorComparisons<T, 16>::R;
  using Flags = typename VectorComparisons<T, 16>::Flags;

  static GPUERF_INLINE R select(Flags flags, R a, R b) { return flags ? a : b; }
  // Not vminq and vmaxq, which treat NaN in another way than the other instruction sets do.
  static GPUERF_INLINE R min(R a, R b) { return a < b ? a : b; }
  static GPUERF_INLINE R max(R a, R b) { return a > b ? a : b; }

  static GPUERF_INLINE R fma(R a, R b, R c) {
    if constexpr (sizeof(T) == 8)
      return R(vfmaq_f64(float64x2_t(c), float64x2_t(a), float64x2_t(b)));
    else return R(vfmaq_f32(float32x4_t(c), float32x4_t(a), float32x4_t(b)));
  }
  static GPUERF_INLINE R sqrt(R a) {
    if constexpr (sizeof(T) == 8) return R(vsqrtq_f64(float64x2_t(a)));
    else return R(vsqrtq_f32(float32x4_t(a)));
  }
  static GPUERF_INLINE R rint(R a) {
    if constexpr (sizeof(T) == 8) return R(vrndnq_f64(float64x2_t(a)));
    else return R(vrndnq_f32(float32x4_t(a)));
  }
  static GPUERF_INLINE unsigned bits(Flags a) {
    if constexpr (sizeof(T) == 8) return vaddvq_u64(uint64x2_t(a) & uint64x2_t{1, 2});
    else return vaddvq_u32(uint32x4_t(a) & uint32x4_t{1, 2, 4, 8});
  }
};

}  // namespace gpuerf::detail
