// Equation 9 of Abrarov and Quine (2013), divided through by tau^2:
//
//   w(z) = sum (a u + b)/(u^2 + t^2),   u = sigma - iz,   t = n pi/tau,   Im z >= 0.
//
// With u^2 = p + iq and D = (p + t^2)^2 + q^2, the sum of c/(u^2 + t^2) is
// (p - iq) sum c/D + sum c t^2/D. So all terms are real, and four of them share one division.
#pragma once

#include "math/polynomial.h"

namespace gpuerf::detail {

template <class V>
class RationalSum {
 public:
  static constexpr int row = 5;    // t^2, a, a t^2, b, b t^2
  static constexpr int group = 4;  // rows to a division

  GPUERF_INLINE RationalSum(Complex<V> z, V sigma)
      : u{sigma + z.im, -z.re}, p(fma(u.re, u.re, -square(u.im))), q(2 * u.re * u.im) {}

  template <class T>
  GPUERF_INLINE void add_group(const T* rows) {
    V qq = square(q), inverse[group];
    GPUERF_UNROLL
    for (int k = 0; k < group; ++k) {
      V real = p + rows[row * k];
      inverse[k] = fma(real, real, qq);
    }
    invert<group>(inverse);
    GPUERF_UNROLL
    for (int k = group - 1; k >= 0; --k) {
      GPUERF_UNROLL
      for (int j = 0; j < row - 1; ++j) sums[j] = fma(inverse[k], rows[row * k + j + 1], sums[j]);
    }
  }

  GPUERF_INLINE Complex<V> value() const {
    Complex<V> a{fma(p, sums[0], sums[1]), -(q * sums[0])};
    Complex<V> b{fma(p, sums[2], sums[3]), -(q * sums[2])};
    return {fma(u.re, a.re, fma(-u.im, a.im, b.re)), fma(u.im, a.re, fma(u.re, a.im, b.im))};
  }

 private:
  Complex<V> u;
  V p, q, sums[row - 1] = {0, 0, 0, 0};
};

// The small terms are added first.
template <class T, int size, class V>
GPUERF_INLINE Complex<V> rational_sum(const T (&table)[size], Complex<V> z, V sigma) {
  RationalSum<V> sum(z, sigma);
  constexpr int stride = sum.row * sum.group;
  GPUERF_UNROLL
  for (int at = size - stride; at >= 0; at -= stride) sum.add_group(table + at);
  return sum.value();
}

}  // namespace gpuerf::detail
