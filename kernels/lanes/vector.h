// What the SIMD instruction sets share, on GCC's and Clang's vector types.
#pragma once

#include "encoding.h"
#include "lanes.h"

namespace gpuerf::detail {

template <class T, int bytes>
struct VectorTypes {
  typedef T Register __attribute__((vector_size(bytes)));
  typedef typename Format<T>::Word Words __attribute__((vector_size(bytes)));
};

template <class T, int bytes>
using VectorOperators =
    Operators<T, typename VectorTypes<T, bytes>::Register, typename VectorTypes<T, bytes>::Words>;

// Comparisons that give a vector of all-ones and all-zeros words.
template <class T, int bytes>
struct VectorComparisons : VectorOperators<T, bytes> {
  using R = typename VectorTypes<T, bytes>::Register;
  using Flags = decltype(R{} < R{});
  static GPUERF_INLINE Flags less(R a, R b) { return a < b; }
  static GPUERF_INLINE Flags at_most(R a, R b) { return a <= b; }
  static GPUERF_INLINE Flags equal(R a, R b) { return a == b; }
  static GPUERF_INLINE Flags both(Flags a, Flags b) { return a & b; }
  static GPUERF_INLINE Flags either(Flags a, Flags b) { return a | b; }
  static GPUERF_INLINE Flags invert(Flags a) { return ~a; }
};

// Two registers as one. Two chains of dependent operations in flight hide each other's latency.
template <class Isa>
struct Twice {
  template <class Half>
  struct Halves {
    Half low, high;
  };
  using Scalar = typename Isa::Scalar;
  using Register = Halves<typename Isa::Register>;
  using Flags = Halves<typename Isa::Flags>;
  static constexpr int width = 2 * Isa::width;
  static constexpr bool has_ldexp = Isa::has_ldexp;

#define GPUERF_ON_BOTH(Result, primitive)                             \
  template <class... Arguments>                                       \
  static GPUERF_INLINE Result primitive(Arguments... a) {             \
    return {Isa::primitive(a.low...), Isa::primitive(a.high...)};     \
  }
  GPUERF_ON_BOTH(Register, add)
  GPUERF_ON_BOTH(Register, sub)
  GPUERF_ON_BOTH(Register, mul)
  GPUERF_ON_BOTH(Register, div)
  GPUERF_ON_BOTH(Register, neg)
  GPUERF_ON_BOTH(Register, fma)
  GPUERF_ON_BOTH(Register, abs)
  GPUERF_ON_BOTH(Register, rint)
  GPUERF_ON_BOTH(Register, min)
  GPUERF_ON_BOTH(Register, max)
  GPUERF_ON_BOTH(Register, flip_sign)
  GPUERF_ON_BOTH(Register, power_of_two)
  GPUERF_ON_BOTH(Register, exponent_of)
  GPUERF_ON_BOTH(Register, ldexp)
  GPUERF_ON_BOTH(Register, select)
  GPUERF_ON_BOTH(Flags, less)
  GPUERF_ON_BOTH(Flags, at_most)
  GPUERF_ON_BOTH(Flags, equal)
  GPUERF_ON_BOTH(Flags, both)
  GPUERF_ON_BOTH(Flags, either)
  GPUERF_ON_BOTH(Flags, invert)
#undef GPUERF_ON_BOTH

  static GPUERF_INLINE Register broadcast(Scalar c) { return {Isa::broadcast(c), Isa::broadcast(c)}; }
  static GPUERF_INLINE Register infinity() { return {Isa::infinity(), Isa::infinity()}; }
  static GPUERF_INLINE Register nan() { return {Isa::nan(), Isa::nan()}; }
  static GPUERF_INLINE unsigned bits(Flags a) {
    return Isa::bits(a.low) | Isa::bits(a.high) << Isa::width;
  }
};

}  // namespace gpuerf::detail
