// Numbers carried as an unevaluated sum of two, for arguments whose rounding would be amplified.
#pragma once

#include "complex.h"

namespace gpuerf::detail {

template <class V>
struct Wide {
  V high, low;

  // Exact for a power of two.
  friend GPUERF_INLINE Wide operator*(Wide a, V b) { return {a.high * b, a.low * b}; }
};

template <class V>
GPUERF_INLINE Wide<V> exact_product(V a, V b) {
  V high = a * b;
  return {high, fma(a, b, -high)};
}

template <class V>
GPUERF_INLINE Wide<V> exact_square(V x) {
  V high = square(x);
  return {high, fma(x, x, -high)};
}

// a (high + low), for a constant given in two parts.
template <class V>
GPUERF_INLINE Wide<V> wide_product(Wide<V> a, V high, V low) {
  Wide<V> p = exact_product(a.high, high);
  return {p.high, fma(a.low, high, fma(a.high, low, p.low))};
}

// a^2 - b^2, by Knuth's two-sum.
template <class V>
GPUERF_INLINE Wide<V> difference_of_squares(V a, V b) {
  Wide<V> p = exact_square(a), q = exact_square(b);
  V high = p.high - q.high;
  V taken = p.high - high;
  V lost = (p.high - (high + taken)) + (taken - q.high);
  return {high, lost + (p.low - q.low)};
}

}  // namespace gpuerf::detail
