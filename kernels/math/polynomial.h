// Polynomials with real coefficients, constant first.
#pragma once

#include "complex.h"

namespace gpuerf::detail {

// The number of coefficients in a table, as in terms_of<decltype(Table::exp())>.
template <class Table>
constexpr int terms_of = 0;
template <class T, int n>
constexpr int terms_of<const T (&)[n]> = n;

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

// Divides P by the real quadratic with the roots s and conj(s), from its highest coefficient down.
// That costs two operations a term, half of complex Horner. `norm` is |s|^2.
template <class V>
class Division {
 public:
  GPUERF_INLINE Division(V real, V norm, V highest, V next)
      : real(real), norm(norm), before(highest), last(fma(real + real, highest, next)) {}

  GPUERF_INLINE void take(V coefficient) {
    V next = fma(real + real, last, fma(-norm, before, coefficient));
    before = last;
    last = next;
  }

  GPUERF_INLINE Quotient<V> quotient() const { return {fma(real, last, -(norm * before)), last}; }
  GPUERF_INLINE Complex<V> value(V constant, V imaginary) const {
    return {fma(real, last, fma(-norm, before, constant)), last * imaginary};
  }

 private:
  V real, norm, before, last;
};

template <int terms, class T, class V>
GPUERF_INLINE Division<V> divide(const T* c, V real, V norm) {
  Division<V> division(real, norm, c[terms - 1], c[terms - 2]);
  GPUERF_UNROLL
  for (int k = terms - 3; k >= 1; --k) division.take(c[k]);
  return division;
}

template <class T, int n, class V>
GPUERF_INLINE Complex<V> horner(const T (&c)[n], Complex<V> s) {
  return divide<n>(c, s.re, norm(s)).value(c[0], s.im);
}

template <class V>
struct Fraction {
  Complex<V> top, bottom;
};

// P(s) and Q(s), with p0 and q0 for their constants. It takes a step of each in turn, so that
// neither waits for its own last step.
template <class T, int n, class V>
GPUERF_INLINE Fraction<V> horner(const T (&top)[n], const T (&bottom)[n + 1], Complex<V> s, V p0,
                                 V q0) {
  Division<V> p(s.re, norm(s), top[n - 1], top[n - 2]), q(s.re, norm(s), bottom[n], bottom[n - 1]);
  q.take(bottom[n - 2]);
  GPUERF_UNROLL
  for (int k = n - 3; k >= 1; --k) p.take(top[k]), q.take(bottom[k]);
  return {p.value(p0, s.im), q.value(q0, s.im)};
}

template <class T, int n, class V>
GPUERF_INLINE Fraction<V> horner(const T (&top)[n], const T (&bottom)[n + 1], Complex<V> s) {
  return horner<T, n, V>(top, bottom, s, top[0], bottom[0]);
}

// The squares of the parts of z = x + iy, which are all that a series in z^2 needs.
template <class V>
struct Squares {
  V xx, yy;

  // The A + iB of z P(z^2) = xA + iyB. Neither part is lost beside an axis.
  template <int terms, class T>
  GPUERF_INLINE Complex<V> odd_factors(const T* c) const {
    V size = xx + yy;
    Quotient<V> q = divide<terms>(c, xx - yy, size * size).quotient();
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

}  // namespace gpuerf::detail
