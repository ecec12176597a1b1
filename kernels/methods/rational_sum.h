// Equation 9 of Abrarov and Quine (2013), divided through by tau^2:
//
//   w(z) = sum (a u + b)/(u^2 + t^2),   u = sigma - iz,   t = n pi/tau,   Im z >= 0.
//
// With u^2 = p + iq and D = (p + t^2)^2 + q^2, the sum of c/(u^2 + t^2) is
// (p - iq) sum c/D + sum c t^2/D. So all terms are real, and four of them share one division.
#pragma once

#include "../math/polynomial.h"

namespace gpuerf::detail {

// Several sums with the same denominators are taken together. `group` rows share a division.
template <class V, int count = 1, int group = 4>
class RationalSum {
 public:
  static constexpr int row = 5;  // t^2, a, a t^2, b, b t^2
  static constexpr int stride = row * group;

  GPUERF_INLINE RationalSum(Complex<V> z, V sigma)
      : u{sigma + z.im, -z.re}, p(fma(u.re, u.re, -square(u.im))), q(2 * u.re * u.im) {}

  template <class... T>
  GPUERF_INLINE void add_group(const T*... tables) {
    const typename V::Scalar* rows[count] = {tables...};
    V qq = square(q), inverse[group];
    GPUERF_UNROLL
    for (int k = 0; k < group; ++k) {
      V real = p + rows[0][row * k];
      inverse[k] = fma(real, real, qq);
    }
    invert<group>(inverse);
    GPUERF_UNROLL
    for (int k = group - 1; k >= 0; --k) {
      GPUERF_UNROLL
      for (int j = 0; j < 4 * count; ++j) {
        sums[j] = fma(inverse[k], rows[j / 4][row * k + j % 4 + 1], sums[j]);
      }
    }
  }

  GPUERF_INLINE Complex<V> value(int which = 0) const {
    const V* s = sums + 4 * which;
    Complex<V> a{fma(p, s[0], s[1]), -(q * s[0])}, b{fma(p, s[2], s[3]), -(q * s[2])};
    return {fma(u.re, a.re, fma(-u.im, a.im, b.re)), fma(u.im, a.re, fma(u.re, a.im, b.im))};
  }

 private:
  Complex<V> u;
  V p, q, sums[4 * count] = {};
};

// The small terms are added first.
template <int group = 4, class V, int size, class... T>
GPUERF_INLINE auto rational_sum(Complex<V> z, V sigma, const T (&... tables)[size]) {
  RationalSum<V, sizeof...(T), group> sum(z, sigma);
  constexpr int stride = sum.stride;
  GPUERF_UNROLL
  for (int at = size - stride; at >= 0; at -= stride) sum.add_group(tables + at...);
  return sum;
}

}  // namespace gpuerf::detail
