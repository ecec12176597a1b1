// w(z) and Dawson's integral as short continued fractions.
//
// Each keeps the first levels of the true fraction, and ends in a rational function P/Q, whose
// rounding errors those levels damp. tools/reduction.py makes P and Q from equation 9 of Abrarov
// and Quine.
#pragma once

#include "../math/polynomial.h"

namespace gpuerf::detail {

template <class V>
GPUERF_INLINE Complex<V> shifted(Complex<V> u) {
  return {u.re + V::Table::bulk_shift, u.im};
}

// Above the axis, with u = -iz:
//
//   sqrt(pi) w = 1/(u + R_1),   R_k = (k/2)/(u + R_(k+1)),   R_3 = P/Q,   w' = 2i R_1 w.
//
// Every real part is positive, so Re w keeps its digits. It is taken at conj u = y + ix.
template <class V>
class UpperFraction {
 public:
  GPUERF_INLINE explicit UpperFraction(Complex<V> z) : u(swap_parts(z)) {
    auto [p, q] = horner(V::Table::bulk_top(), V::Table::bulk_bottom(), shifted(u));
    Complex<V> inner = fma(u, q, p), outer = fma(u, inner, q);
    r1 = inner * conj(outer), r1_r2 = q * conj(outer);
    scale = 0.5 / norm(outer);
  }

  GPUERF_INLINE Complex<V> value() const {
    Complex<V> level = fma(r1, scale, u);
    return level * (V::Table::inv_sqrt_pi / norm(level));
  }
  GPUERF_INLINE Complex<V> slope() const { return swap_parts(r1) * value() * (scale + scale); }

  // R_1 at y + ix, and its derivative by that.
  GPUERF_INLINE Complex<V> remainder() const { return r1 * scale; }
  GPUERF_INLINE Complex<V> remainder_slope() const {
    return (remainder() * remainder() - r1_r2 * scale) * V(2);
  }

 private:
  Complex<V> u, r1, r1_r2;  // R_1 and R_1 R_2 are these times `scale`
  V scale;
};

// Beside the axis, on both sides of it:
//
//   dawsn z = z/(2z^2 + R),   R = P(z^2)/Q(z^2) - 1,   dawsn' z = R/(2z^2 + R).
template <class V>
class DawsonFraction {
 public:
  GPUERF_INLINE explicit DawsonFraction(Complex<V> z) : z(z) {
    Complex<V> zz = square(z);
    // P/Q starts at 2, so near the origin its change from there has the smaller error.
    V start = select(zz.re < 0.625, V(2), V(0));
    auto [p, q] = horner(V::Table::strip_top(), V::Table::strip_bottom(), zz, 2 - start, V(0));
    p = fma(q, -start, p), q.re = q.re + 1;
    Complex<V> product = p * conj(q);
    V inverse = 1 / norm(q);
    r = {fma(product.re, inverse, start - 1), product.im * inverse};
    level = fma(zz, V(2), r);
  }

  // Both come times `factor`.
  GPUERF_INLINE Complex<V> value(V factor) const {
    // Beside the axis the quotient's remainder is almost exact, and restores its last bits.
    Complex<V> inverse = conj(inverse_image(level)), q = z * inverse;
    Complex<V> remainder{fma(q.im, level.im, fma(-q.re, level.re, z.re)),
                         fma(-q.im, level.re, fma(-q.re, level.im, z.im))};
    return fma(q, factor, remainder * (inverse * factor));
  }
  GPUERF_INLINE Complex<V> slope(V factor) const {
    return r * conj(level) * (factor / norm(level));
  }

  GPUERF_INLINE Complex<V> remainder() const { return r; }

 private:
  Complex<V> z, r, level;
};

}  // namespace gpuerf::detail
