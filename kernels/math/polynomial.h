// Polynomials with real coefficients, constant first, and sums of fractions.
#pragma once

#include "complex.h"

namespace gpuerf::detail {

template <class T, int n, class V>
GPUERF_INLINE V horner(const T (&c)[n], V x) {
  V sum = c[n - 1];
  GPUERF_UNROLL
  for (int k = n - 2; k >= 0; --k) sum = fma(sum, x, c[k]);
  return sum;
}

// P(s) = c[0] + tail + i slope Im s.
template <class V>
struct Quotient {
  V tail, slope;
};

// The first `terms` terms of P at a complex s, given Re s and |s|^2. Dividing P by the real
// quadratic with the roots s and conj(s) costs two operations a term, half of complex Horner.
template <int terms, class T, class V>
GPUERF_INLINE Quotient<V> divide(const T* c, V real, V norm) {
  V twice = real + real, last = c[terms - 1], before = 0;
  GPUERF_UNROLL
  for (int k = terms - 2; k >= 1; --k) {
    V next = fma(twice, last, k == terms - 2 ? V(c[k]) : fma(-norm, before, c[k]));
    before = last;
    last = next;
  }
  return {terms == 2 ? real * last : fma(real, last, -(norm * before)), last};
}

template <class T, int n, class V>
GPUERF_INLINE Complex<V> horner(const T (&c)[n], Complex<V> s) {
  Quotient<V> q = divide<n>(c, s.re, norm(s));
  return {q.tail + c[0], q.slope * s.im};
}

// The squares of the parts of z = x + iy, which are all that a series in z^2 needs.
template <class V>
struct Squares {
  V xx, yy;

  template <int terms, class T>
  GPUERF_INLINE Quotient<V> quotient(const T* c) const {
    V size = xx + yy;
    return divide<terms>(c, xx - yy, size * size);
  }

  // The A + iB of z P(z^2) = xA + iyB. Neither part is lost beside an axis.
  template <int terms, class T>
  GPUERF_INLINE Complex<V> odd_factors(const T* c) const {
    Quotient<V> q = quotient<terms>(c);
    V twice = q.slope + q.slope;
    return {fma(-yy, twice, q.tail) + c[0], fma(xx, twice, q.tail) + c[0]};
  }
};

template <class V>
GPUERF_INLINE Squares<V> squares(Complex<V> z) {
  return {square(z.re), square(z.im)};
}

// z P(z^2)
template <class T, int n, class V>
GPUERF_INLINE Complex<V> odd_series(const T (&c)[n], Complex<V> z) {
  Complex<V> factors = squares(z).template odd_factors<n>(c);
  return {z.re * factors.re, z.im * factors.im};
}

// Replaces d[0..n) with the reciprocals, for one division and 3(n - 1) products.
template <int n, class V>
GPUERF_INLINE void invert(V* d) {
  if constexpr (n == 1) {
    d[0] = 1 / d[0];
  } else {
    V products[(n + 1) / 2];
    GPUERF_UNROLL
    for (int k = 0; k < n; k += 2) products[k / 2] = k + 1 < n ? d[k] * d[k + 1] : d[k];
    invert<(n + 1) / 2>(products);
    GPUERF_UNROLL
    for (int k = 0; k + 1 < n; k += 2) {
      V first = d[k];
      d[k] = products[k / 2] * d[k + 1];
      d[k + 1] = products[k / 2] * first;
    }
    if constexpr (n % 2) d[n - 1] = products[n / 2];
  }
}

}  // namespace gpuerf::detail
