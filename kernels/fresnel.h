// The Fresnel integrals S and C. Taylor series in |z| < 1. Outside, the oscillation
// exp(i pi z^2/2) is taken from z itself, in quarter turns, where its phase is exact.
//
// @WORST fresnel
#pragma once

#include "faddeeva.h"

namespace gpuerf::detail {

template <class X>
struct FresnelPair {
  X s, c;
};

// C + iS = (1 + i)/2 - (g + if) exp(i pi x^2/2), with the auxiliary functions f and g.
struct RealFresnel : OneFormula<Real> {
  template <class V>
  GPUERF_INLINE FresnelPair<V> operator()(Everywhere, V x) const {
    using Table = typename V::Table;
    V size = abs(x), xx = square(size), x4 = xx * xx;
    V s = horner(Table::fresnel_s_taylor(), x4) * size * size * size;
    V c = horner(Table::fresnel_c_taylor(), x4) * size;
    if (auto outer = size >= 1; any(outer)) {
      V inverse = 1 / max(size, 1), v = square(inverse);
      V f = horner(Table::fresnel_f_top(), v) / horner(Table::fresnel_f_bottom(), v);
      V g = horner(Table::fresnel_g_top(), v) / horner(Table::fresnel_g_bottom(), v) * v;
      Complex<V> wave = Complex<V>{g, f} * turn_anywhere(exact_square(size));
      s = select(outer, fma(-wave.im, inverse, 0.5), s);
      c = select(outer, fma(-wave.re, inverse, 0.5), c);
    }
    return {flip_sign(s, x), flip_sign(c, x)};
  }
};

// For 0 <= y <= x, with k = sqrt(pi)/2:
//   C = 1/2 - P - conj Q,   S = 1/2 + i (P - conj Q),
//   P = (1 + i)/4 exp(i pi z^2/2) w(k (1 + i) z),   Q = the same at conj z.
struct Fresnel : OverThePlane<1> {
  using Regions = RegionList<Disc, Everywhere>;

  template <class V>
  GPUERF_INLINE FresnelPair<Complex<V>> operator()(Disc, Complex<V> z) const {
    Complex<V> zz{(z.re - z.im) * (z.re + z.im), 2 * z.re * z.im}, z4 = zz * zz;
    return {horner(V::Table::fresnel_s_taylor(), z4) * zz * z,
            horner(V::Table::fresnel_c_taylor(), z4) * z};
  }

  template <class V>
  GPUERF_INLINE FresnelPair<Complex<V>> operator()(Everywhere, Complex<V> z) const {
    Complex<V> folded = abs_parts(z);
    auto steep = folded.im > folded.re;
    FresnelPair<Complex<V>> octant = first_octant(select(steep, swap_parts(folded), folded));
    // S(iz) = -i S(z) and C(iz) = i C(z).
    return {unfold(select(steep, -swap_parts(octant.s), octant.s), z),
            unfold(select(steep, swap_parts(octant.c), octant.c), z)};
  }

 private:
  template <class V>
  static GPUERF_INLINE FresnelPair<Complex<V>> first_octant(Complex<V> z) {
    using Table = typename V::Table;
    V x = min(z.re, Table::largest / 2), y = min(z.im, Table::largest / 2);
    V plus = (x + y) * (Table::sqrt_pi / 2), minus = (x - y) * (Table::sqrt_pi / 2);
    Complex<V> w[2] = {{minus, plus}, {plus, minus}};
    // A loop, so that there is one copy of the code for w.
    GPUERF_KEEP_LOOP
    for (int pass = 0; pass < 2; ++pass) {
      Complex<V> value = blended_wofz(w[0]);
      w[0] = w[1];
      w[1] = value;
    }

    Complex<V> phase = turn_anywhere(difference_of_squares(x, y));
    Complex<V> wave = phase * Complex<V>{0.25, 0.25};
    Wide<V> growth = wide_product<V>(exact_product(x, y), Table::pi, Table::pi_low);
    Wide<V> decay{-growth.high, -growth.low};
    Complex<V> p = ComplexExponential<V>(exp_anywhere(decay, decay.high), wave).times(w[0]);
    Complex<V> q = conj(ComplexExponential<V>(exp_anywhere(growth, growth.high), wave).times(w[1]));
    Complex<V> s = times_i(p - q), c = -(p + q);
    // Beside the axis the imaginary parts cancel, and y times the derivative is closer.
    auto beside = growth.high < (sizeof(typename V::Scalar) == 8 ? 1e-5 : 1e-2);
    return {{s.re + 0.5, select(beside, y * phase.im, s.im)},
            {c.re + 0.5, select(beside, y * phase.re, c.im)}};
  }

  // w(z) in the first quadrant, where each lane may be in a region of its own.
  template <class V>
  static GPUERF_INLINE Complex<V> blended_wofz(Complex<V> z) {
    Place<V> place = place_of(z);
    auto near = Bulk::contains(place), strip = Strip::contains(place);
    auto edge = !(place.norm < V::Table::edge_radius * V::Table::edge_radius);
    Complex<V> w{0, 0};
    if (any(!near)) w = Wofz{}(Far{}, z);
    if (any(near & !strip)) w = select(near, Bulk::sum(z), w);
    if (any(strip)) w = select(strip, Wofz{}(Strip{}, z), w);
    if (any(edge)) w = select(edge, Edge::sum(z), w);
    return w;
  }

  // Off the axes there is no limit at infinity.
  template <class V>
  static GPUERF_INLINE Complex<V> unfold(Complex<V> value, Complex<V> z) {
    auto on_axis = (z.re == 0) | (z.im == 0), infinite = is_inf(z.re) | is_inf(z.im);
    auto undefined = is_nan(z.re) | is_nan(z.im) | (infinite & !on_axis);
    value = select(undefined, Complex<V>{V::nan(), V::nan()}, value);
    return {flip_sign(select(z.re == 0, V(0), value.re), z.re),
            flip_sign(select(z.im == 0, V(0), value.im), z.im)};
  }
};

}  // namespace gpuerf::detail
