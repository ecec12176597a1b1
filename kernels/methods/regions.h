// The regions of the first quadrant, in each of which w(z) = S + exp(-z^2) (1 + T).
//
// Every complex function is built from S and T, not from the finished w, so that nothing
// cancels beside the axes. A region gives sum(z) = S, derivative_sum(z), which is the same part
// of w', residue(z), and has_residue(z), which is false where 1 + T = 0.
#pragma once

#include "../math/piecewise.h"
#include "rational_sum.h"
#include "trapezoid.h"

namespace gpuerf::detail {

template <class V>
struct Place {
  V norm, height;  // |z|^2 and |Im z|
};

template <class V>
GPUERF_INLINE Place<V> place_of(Complex<V> z) {
  return {norm(z), abs(z.im)};
}

// What holds unless a region says otherwise: a finite z, and T = -1.
struct Region {
  static constexpr bool bounded = false;

  template <class V>
  static GPUERF_INLINE Complex<V> fold(Complex<V> z) {
    return abs_parts(z);
  }
  // Where to take an S that a Gaussian will multiply.
  template <class V>
  static GPUERF_INLINE Complex<V> hold(Complex<V> z) {
    return z;
  }
  template <class V>
  static GPUERF_INLINE Lifted<V> lift(Complex<V> z) {
    return detail::lift(z);
  }
  template <class V>
  static GPUERF_INLINE auto has_residue(Complex<V>) {
    return V(0) == 1;
  }
  template <class V>
  static GPUERF_INLINE Residue<V> residue(Complex<V>) {
    return {{-1, 0}, {0, 0}};
  }
  template <class V>
  static GPUERF_INLINE Complex<V> limit(Complex<V> value, Complex<V>, typename V::Mask) {
    return value;
  }
};

// The disc |z| < 1/inverse_radius, in which each function has its own Taylor series.
template <int inverse_radius>
struct Origin {
  template <class V>
  static GPUERF_INLINE auto contains(Place<V> place) {
    return place.norm < 1.0 / (inverse_radius * inverse_radius);
  }
};

struct Strip : Region {
  static constexpr bool bounded = true;

  template <class V>
  static GPUERF_INLINE auto contains(Place<V> place) {
    return (place.height < V::Table::bulk_height) &
           (place.norm < V::Table::far_radius * V::Table::far_radius);
  }
  template <class V>
  static GPUERF_INLINE Complex<V> sum(Complex<V> z) {
    return Trapezoid<V>(z).sum();
  }
  template <class V>
  static GPUERF_INLINE Complex<V> derivative_sum(Complex<V> z) {
    return Trapezoid<V>(z).derivative_sum();
  }
  template <class V>
  static GPUERF_INLINE Derivatives<V> derivative_sums(Complex<V> z) {
    return Trapezoid<V>(z).derivative_sums();
  }
  // exp(y^2) is too small here to need it.
  template <class V>
  static GPUERF_INLINE Lifted<V> lift(Complex<V> z) {
    return {z, -0.0};
  }
  template <class V>
  static GPUERF_INLINE auto has_residue(Complex<V>) {
    return V(0) == 0;
  }
  template <class V>
  static GPUERF_INLINE Residue<V> residue(Complex<V> z) {
    return Trapezoid<V>(z).residue();
  }
};

// Listed after Strip.
struct Bulk : Region {
  static constexpr bool bounded = true;

  template <class V>
  static GPUERF_INLINE auto contains(Place<V> place) {
    return place.norm < V::Table::far_radius * V::Table::far_radius;
  }
  template <int group = 4, class V>
  static GPUERF_INLINE Complex<V> sum(Complex<V> z) {
    return rational_sum<group>(z, V(V::Table::bulk_shift), V::Table::bulk()).value();
  }
  template <class V>
  static GPUERF_INLINE Complex<V> derivative_sum(Complex<V> z) {
    return times_i(rational_sum(z, V(V::Table::bulk_shift), V::Table::bulk_derivative()).value());
  }
  template <class V>
  static GPUERF_INLINE Derivatives<V> derivative_sums(Complex<V> z) {
    auto sums = rational_sum(z, V(V::Table::bulk_shift), V::Table::bulk_derivative(),
                             V::Table::bulk_second_derivative());
    return {times_i(sums.value(0)), sums.value(1).re};
  }
};

// conj(1/z), which stays in the first quadrant.
template <class V>
GPUERF_INLINE Complex<V> inverse_image(Complex<V> z) {
  return z * (1 / norm(z));
}

// The asymptotic series in 1/z. Listed after Bulk.
struct Far : Region {
  template <class V>
  static GPUERF_INLINE auto contains(Place<V> place) {
    return place.norm < V::Table::distant_radius * V::Table::distant_radius;
  }
  template <class V>
  static GPUERF_INLINE Complex<V> sum(Complex<V> z) {
    return swap_parts(odd_series(V::Table::far(), inverse_image(z)));
  }
  template <class V>
  static GPUERF_INLINE Complex<V> derivative_sum(Complex<V> z) {
    Complex<V> v = inverse_image(z);
    return -swap_parts(v * odd_series(V::Table::far_derivative(), v));
  }
  // On the real axis the series is imaginary, and Re w is exp(-x^2).
  template <class V>
  static GPUERF_INLINE auto has_residue(Complex<V> z) {
    return z.im < V::Table::stokes_height;
  }
  template <class V>
  static GPUERF_INLINE Residue<V> residue(Complex<V> z) {
    V present = select(has_residue(z), V(1), V(0));
    return {{present - 1, 0}, {present, 0}};
  }
};

// A few terms of the same series.
struct Distant : Region {
  template <class V>
  static GPUERF_INLINE auto contains(Place<V> place) {
    return (place.norm >= V::Table::distant_radius * V::Table::distant_radius) &
           (place.norm < V::Table::edge_radius * V::Table::edge_radius);
  }
  template <class V>
  static GPUERF_INLINE Complex<V> sum(Complex<V> z) {
    return swap_parts(odd_series(V::Table::distant(), inverse_image(z)));
  }
  template <class V>
  static GPUERF_INLINE Complex<V> derivative_sum(Complex<V> z) {
    return Far::derivative_sum(z);
  }
};

// What is left: numbers whose square overflows, infinities and NaN. One term of the series.
struct Edge : Region {
  // An infinity is evaluated at the largest finite number, and limit() finishes the job.
  template <class V>
  static GPUERF_INLINE Complex<V> fold(Complex<V> z) {
    V largest = V::Table::largest;
    return {min(abs(z.re), largest), min(abs(z.im), select(is_inf(z.re), V(1), largest))};
  }
  // A subnormal S, which a GPU flushes, would turn an overflow into zero.
  template <class V>
  static GPUERF_INLINE Complex<V> hold(Complex<V> z) {
    return {min(z.re, V::Table::largest / 256), min(z.im, V::Table::largest / 256)};
  }
  template <class V>
  static GPUERF_INLINE Complex<V> sum(Complex<V> z) {
    V shrink = V::Table::edge_shrink;
    return swap_parts(inverse_image(z * shrink) * V(V::Table::inv_sqrt_pi) * shrink);
  }
  template <class V>
  static GPUERF_INLINE Complex<V> derivative_sum(Complex<V> z) {
    Complex<V> s = sum(z);
    return times_i(s * V(V::Table::sqrt_pi) * s);
  }
  // Where `value` contains exp(-z^2), it has no limit as |Im z| grows, except on the axis.
  template <class V>
  static GPUERF_INLINE Complex<V> limit(Complex<V> value, Complex<V> z,
                                        typename V::Mask has_gaussian) {
    V floor = select(is_inf(z.re) | is_inf(z.im), V(V::Table::smallest), V(0));
    value = {select(abs(value.re) < floor, flip_sign(V(0), value.re), value.re),
             select(abs(value.im) < floor, flip_sign(V(0), value.im), value.im)};
    auto spins = has_gaussian & is_inf(z.im) & !(z.re == 0);
    return select(spins | is_nan(z.re) | is_nan(z.im), Complex<V>{V::nan(), V::nan()}, value);
  }
};

// The base of the kernels that take one complex number.
template <int inverse_origin_radius>
struct OverThePlane {
  template <class V>
  using Input = Complex<V>;
  using Disc = Origin<inverse_origin_radius>;
  using Regions = RegionList<Distant, Disc, Strip, Bulk, Far, Edge>;

  template <class V>
  static GPUERF_INLINE Place<V> locate(Complex<V> z) {
    return place_of(z);
  }
};

}  // namespace gpuerf::detail
