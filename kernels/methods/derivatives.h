// The derivatives of any order of a region's sum S, and of exp(-z^2).
//
// Both obey f[n + 1] = -2 (z f[n] + n f[n - 1]), which cancels for S. So the fractions of
// fractions.h are taken deeper, where their levels give the first four derivatives directly.
//
// An order is a whole number in each lane. `most` bounds it, so that a constant one folds away.
#pragma once

#include "regions.h"

namespace gpuerf::detail {

constexpr int any_order = 64;

template <class V>
GPUERF_INLINE auto is_odd(V order) {
  return !(order == 2 * rint(order * 0.5));
}

// Calls step(k) for k = first, first + 1, ... while some lane's order is above k.
template <int most, class V, class Step>
GPUERF_INLINE void climb(int first, V order, Step step) {
  if constexpr (most <= 4) {
    GPUERF_UNROLL
    for (int k = first; k < most; ++k) step(k);
  } else {
    GPUERF_KEEP_LOOP
    for (int k = first; k < most; ++k) {
      if (!any(order > k)) break;
      step(k);
    }
  }
}

// base^order
template <int most, class X, class V>
GPUERF_INLINE X times_power(X value, X base, V order) {
  climb<most>(0, order,
              [&](int k) GPUERF_LAMBDA { value = select(order > k, value * base, value); });
  return value;
}

// The recurrence, from f[first - 1] and f[first] up. With z scaled by c, `weight` is c^2.
template <int most, class X, class V>
GPUERF_INLINE X ascend(X z, V order, int first, X before, X f, V weight) {
  climb<most>(first, order, [&](int k) GPUERF_LAMBDA {
    X next = fma(z, f, before * (weight * k)) * V(-2);
    before = f;
    f = select(order > k, next, f);
  });
  return f;
}

// The derivative of exp(-z^2), over exp(-z^2).
template <int most, class V>
GPUERF_INLINE Complex<V> hermite(Complex<V> z, V order, V weight = 1) {
  return ascend<most, Complex<V>>(z, order, 0, {0, 0}, {1, 0}, weight);
}

// S and four derivatives.
template <class V>
struct Jet {
  Complex<V> z, terms[5];

  Jet() = default;
  GPUERF_INLINE Jet(Complex<V> z, Complex<V> factor, const Complex<V> (&unscaled)[5]) : z(z) {
    GPUERF_UNROLL
    for (int k = 0; k < 5; ++k) terms[k] = unscaled[k] * factor;
  }

  template <int most>
  GPUERF_INLINE Complex<V> derivative(V order) const {
    Complex<V> f = terms[0];
    GPUERF_UNROLL
    for (int k = 1; k <= (most < 4 ? most : 4); ++k) f = select(order >= k, terms[k], f);
    return ascend<most>(z, order, 4, terms[3], f, V(1));
  }
};

struct DeepBulk : Region {
  template <class V>
  static GPUERF_INLINE auto contains(Place<V> place) {
    return (place.height >= V::Table::bulk_height) &
           (place.norm < V::Table::series_radius * V::Table::series_radius);
  }

  // R_4 = P/Q, and the n-th derivative is (2i)^n R_1 ... R_n w. That is the recurrence downwards,
  // in which direction it is stable.
  template <class V>
  static GPUERF_INLINE Jet<V> jet(Complex<V> z) {
    Complex<V> u = -times_i(z);
    Fraction<V> r4 = horner(V::Table::deep_bulk_top(), V::Table::deep_bulk_bottom(), shifted(u));
    Complex<V> f4 = r4.top * V(3), f3 = r4.bottom * V(3), f2 = fma(u, r4.bottom, r4.top) * V(2);
    Complex<V> f1 = fma(u, f2, f3), f0 = fma(u, f1, f2) * V(2), level = fma(u, f0, f1);
    return {z,
            conj(level) * (V::Table::inv_sqrt_pi / norm(level)),
            {f0, times_i(f1) * V(2), f2 * V(-4), times_i(f3) * V(-8), f4 * V(16)}};
  }
};

// Listed after DeepBulk.
struct DeepStrip : OnAxis {
  template <class V>
  static GPUERF_INLINE auto contains(Place<V> place) {
    return place.norm < V::Table::series_radius * V::Table::series_radius;
  }

  // dawsn z = z/(2z^2 - 1 - 2/(2z^2 - 5 + P/Q)), whose derivatives are as simple in P and Q.
  template <class V>
  static GPUERF_INLINE Jet<V> jet(Complex<V> z) {
    Complex<V> zz = square(z);
    auto [p, q] = horner(V::Table::deep_strip_top(), V::Table::deep_strip_bottom(), zz);
    Complex<V> inner = fma({fma(zz.re, 2, -5), 2 * zz.im}, q, p);
    Complex<V> outer = fma({fma(zz.re, 2, -1), 2 * zz.im}, inner, q * V(-2));
    return {
        z,
        swap_parts(outer) * (2 * V::Table::inv_sqrt_pi / norm(outer)),
        {z * inner, fma(q, V(-2), -inner), z * q * V(4), fma(q, V(-3), p) * V(4), z * p * V(-8)}};
  }
};

template <class Region>
constexpr bool has_jet = false;
template <>
inline constexpr bool has_jet<DeepBulk> = true;
template <>
inline constexpr bool has_jet<DeepStrip> = true;

// The asymptotic series, differentiated term by term: the n-th derivative of w(z/width)/width, at
// z = 1/v. It also holds for a width of zero.
template <int most, int terms, class V>
GPUERF_INLINE Complex<V> series_derivative(Complex<V> v, V width, V order) {
  Complex<V> s = square(v * width), sum{1, 0};
  GPUERF_UNROLL
  for (int k = terms - 1; k >= 1; --k) {
    V ratio = (order + 2 * k) * (order + (2 * k - 1)) * (0.25 / k);
    sum = sum * s;
    sum = {fma(sum.re, ratio, 1), sum.im * ratio};
  }
  Complex<V> power = v;
  climb<most>(0, order, [&](int k) GPUERF_LAMBDA {
    power = select(order > k, power * v * V(-1 - k), power);
  });
  return times_i(sum * power) * V(V::Table::inv_sqrt_pi);
}

}  // namespace gpuerf::detail
