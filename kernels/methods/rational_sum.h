// Equation 9 of Abrarov and Quine (2013), divided through by tau^2:
//
//   w(z) = sum (a u + b)/(u^2 + t^2),   u = sigma - iz,   t = n pi/tau,   Im z >= 0.
//
// With u^2 = p + iq and D = (p + t^2)^2 + q^2, the sum of c/(u^2 + t^2) is
// (p - iq) sum c/D + sum c t^2/D. So all terms are real, and four of them share one division.
#pragma once

#include "../math/complex.h"

namespace gpuerf::detail {

// Replaces four numbers with their reciprocals, for one division.
template <class V>
GPUERF_INLINE void invert(V (&d)[4]) {
  V low = d[0] * d[1], high = d[2] * d[3], inverse = 1 / (low * high);
  V of_low = inverse * high, of_high = inverse * low, first = d[0], third = d[2];
  d[0] = of_low * d[1], d[1] = of_low * first, d[2] = of_high * d[3], d[3] = of_high * third;
}

// Each row is t^2, a, a t^2, b and b t^2, and they come in fours. The small terms are added first.
template <class V>
GPUERF_INLINE Complex<V> rational_sum(Complex<V> z, V sigma, const double* rows, int size) {
  constexpr int row = 5, group = 4;
  Complex<V> u{sigma + z.im, -z.re};
  V p = fma(u.re, u.re, -square(u.im)), q = 2 * u.re * u.im, sums[4] = {};
  GPUERF_KEEP_LOOP
  for (int at = size - row * group; at >= 0; at -= row * group) {
    V inverse[group];
    GPUERF_UNROLL
    for (int k = 0; k < group; ++k) inverse[k] = norm<V>({p + rows[at + row * k], q});
    invert(inverse);
    GPUERF_UNROLL
    for (int k = group - 1; k >= 0; --k) {
      GPUERF_UNROLL
      for (int j = 0; j < 4; ++j) sums[j] = fma(inverse[k], rows[at + row * k + j + 1], sums[j]);
    }
  }
  Complex<V> a{fma(p, sums[0], sums[1]), -(q * sums[0])};
  Complex<V> b{fma(p, sums[2], sums[3]), -(q * sums[2])};
  return fma(u, a, b);
}

}  // namespace gpuerf::detail
