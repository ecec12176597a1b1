// AVX2 with FMA.
#pragma once

#include <immintrin.h>

#include "vector.h"

namespace gpuerf::detail {

// For each set of chosen lanes, the permutations of 32-bit words that pack and unpack them.
template <int width>
struct Permutations {
  alignas(32) int pack[1 << width][8] = {}, unpack[1 << width][8] = {};

  constexpr Permutations() {
    for (int chosen = 0; chosen < 1 << width; ++chosen) {
      for (int word = 0, packed = 0; word < 8; ++word) {
        bool is_chosen = chosen >> (word * width / 8) & 1;
        // The sign bit, which the permutation ignores, tells the blend what was chosen.
        if (is_chosen) pack[chosen][packed] = word, unpack[chosen][word] = packed++ - 8;
      }
    }
  }
};

template <class T>
struct Avx2;

#define GPUERF_AVX2(T, suffix)                                                                  \
  template <>                                                                                   \
  struct Avx2<T> : VectorComparisons<T, 32> {                                                   \
    static constexpr bool has_packing = true;                                                   \
    static constexpr Permutations<width> permutations{};                                        \
    static GPUERF_INLINE R fma(R a, R b, R c) { return _mm256_fmadd_##suffix(a, b, c); }        \
    static GPUERF_INLINE R min(R a, R b) { return _mm256_min_##suffix(a, b); }                  \
    static GPUERF_INLINE R max(R a, R b) { return _mm256_max_##suffix(a, b); }                  \
    static GPUERF_INLINE R rint(R a) { return _mm256_round_##suffix(a, _MM_FROUND_NO_EXC); }    \
    static GPUERF_INLINE unsigned bits(Flags a) { return _mm256_movemask_##suffix(R(a)); }      \
    static GPUERF_INLINE R select(Flags flags, R a, R b) {                                      \
      return _mm256_blendv_##suffix(b, a, R(flags));                                            \
    }                                                                                           \
    static GPUERF_INLINE R pack(unsigned chosen, R a) {                                         \
      return R(_mm256_permutevar8x32_ps(__m256(a), bit_cast<__m256i>(permutations.pack[chosen]))); \
    }                                                                                           \
    static GPUERF_INLINE R unpack(unsigned chosen, R packed, R others) {                        \
      auto order = bit_cast<__m256i>(permutations.unpack[chosen]);                              \
      return select(Flags(order), R(_mm256_permutevar8x32_ps(__m256(packed), order)), others);  \
    }                                                                                           \
  };

GPUERF_AVX2(double, pd)
GPUERF_AVX2(float, ps)
#undef GPUERF_AVX2

}  // namespace gpuerf::detail
