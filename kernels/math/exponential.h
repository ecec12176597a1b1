// exp, the unit circle and exp(-z^2), from IEEE operations alone.
//
// Exponentials come as a mantissa and a power of two, which the caller applies last, so that
// a finite result never overflows or underflows on the way.
#pragma once

#include "polynomial.h"
#include "wide.h"

namespace gpuerf::detail {

// floor(log2 a), held where 2 to it and to its negative are both normal.
template <class V>
GPUERF_INLINE V held_exponent(V a) {
  return exponent_of(min(max(a, V::Table::smallest), 1 / V::Table::smallest));
}

// (1 + excess) 2^power
template <class V>
struct Exponential {
  V excess, power;

  GPUERF_INLINE V times(V factor) const { return ldexp(fma(excess, factor, factor), power); }
  GPUERF_INLINE V value() const { return fma(excess, power_of_two(power), power_of_two(power)); }
  GPUERF_INLINE V minus_one() const {
    return fma(excess, power_of_two(power), power_of_two(power) - 1);
  }
};

template <class V>
GPUERF_INLINE Exponential<V> exp_bounded(Wide<V> t) {
  using Table = typename V::Table;
  V k = rint((t.high + t.low) * Table::log2_e);
  V r = fma(k, -Table::ln2, t.high) + fma(k, -Table::ln2_low, t.low);
  return {fma(r * horner(Table::exp(), r), r, r), k};
}

// For any t, even one that overflowed. `rough` needs only its sign right, and only past the limit.
template <class V>
GPUERF_INLINE Exponential<V> exp_anywhere(Wide<V> t, V rough) {
  V limit = V::Table::exp_limit;
  auto inside = abs(t.high + t.low) < limit;
  V outside = select(rough == 0, V(0), flip_sign(limit, rough));
  return exp_bounded<V>({select(inside, t.high, outside), select(inside, t.low, V(0))});
}

// exp(i pi r/2) for |r| <= 1/2.
template <class V>
GPUERF_INLINE Complex<V> small_turn(V r) {
  V rr = square(r);
  return {fma(rr, horner(V::Table::cos(), rr), 1), r * horner(V::Table::sin(), rr)};
}

template <class V>
GPUERF_INLINE V modulo_four(V t) {
  return fma(rint(t * 0.25), -4, t);
}

// exp(i pi t/2). Counting in quarter turns makes the reduction exact at any size.
template <class V>
GPUERF_INLINE Complex<V> turn_bounded(Wide<V> t) {
  V whole = rint(t.high + t.low);
  V quadrant = modulo_four(whole), distance = abs(quadrant);
  return small_turn((t.high - whole) + t.low) * Complex<V>{1 - distance, quadrant * (2 - distance)};
}

// An angle that overflowed gets an arbitrary phase in place of NaN.
template <class V>
GPUERF_INLINE Complex<V> turn_anywhere(Wide<V> t) {
  auto known = abs(t.high) < V::Table::edge_radius;
  return turn_bounded<V>({select(known, modulo_four(t.high), V(0.25)), select(known, t.low, V(0))});
}

// mantissa 2^power
template <class V>
struct ComplexExponential {
  Complex<V> mantissa;
  V power;

  GPUERF_INLINE ComplexExponential(Exponential<V> size, Complex<V> phase)
      : mantissa{fma(size.excess, phase.re, phase.re), fma(size.excess, phase.im, phase.im)},
        power(size.power) {}

  // Each part of the product is also multiplied by 2 to that part of `shift`.
  template <class Factor>
  GPUERF_INLINE Complex<V> times(Factor factor, Complex<V> shift = {-0.0, -0.0}) const {
    Complex<V> product = mantissa * factor;
    return {ldexp(product.re, power + shift.re), ldexp(product.im, power + shift.im)};
  }
};

// Beside the imaginary axis one part of a result is proportional to x, and exp(y^2) would magnify
// what it lost to underflow. So a tiny x is lifted, and that part is shifted by `drop` at the end.
template <class V>
struct Lifted {
  Complex<V> z;
  V drop;
};

template <class V>
GPUERF_INLINE Lifted<V> lift(Complex<V> z) {
  auto tiny = fma(z.re, z.im, z.re) < V::Table::smallest * 0x1p32;
  return {{z.re * select(tiny, V(0x1p64), V(1)), z.im}, select(tiny, V(-64), V(0))};
}

// The angle of exp(-z^2), in quarter turns.
template <class V>
GPUERF_INLINE Wide<V> gaussian_angle(Complex<V> z) {
  return wide_product<V>(exact_product(z.re, z.im), -4 * V::Table::inv_pi,
                         -4 * V::Table::inv_pi_low);
}

// exp(-rate z^2) in the first quadrant, for an optional rate that is a power of two. Rounding y^2 -
// x^2 or 2xy would cost |z|^2 ulps, so both are wide. `bounded` promises a moderate z.
template <bool bounded, class V, class... Rate>
GPUERF_INLINE ComplexExponential<V> gaussian(Complex<V> z, Rate... rate) {
  Wide<V> growth = (difference_of_squares(z.im, z.re) * ... * rate);
  Wide<V> angle = (gaussian_angle(z) * ... * rate);
  V rough = ((z.im - z.re) * ... * rate);
  if constexpr (bounded) return {exp_bounded(growth), turn_bounded(angle)};
  else return {exp_anywhere(growth, rough), turn_anywhere(angle)};
}

}  // namespace gpuerf::detail
