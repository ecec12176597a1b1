// Faddeeva's w(z) = exp(-z^2) erfc(-iz), its derivative, and erfcx(z) = w(iz).
//
// Above the real axis w = S + exp(-z^2) (1 + T). Below it, w(conj z) = conj(2 exp(-z^2) - w(z)).
//
// Worst relative errors found, in double and in single precision:
//   wofz             7.2e-16 at -1.63124544 + 0.000555638189i
//                    4.1e-7  at 2.15678596 - 1.08110726i
//   wofz_derivative  4.7e-15 at -2 + 7.57150603i
//                    2.4e-6  at 1.60274249e-5 + 4.98437548i
//   erfcx            8.0e-16 at -8.94863783e-8 - 1.125i
//                    4.1e-7  at 0.00518630305 + 0.515944183i
#pragma once

#include "../methods/regions.h"

namespace gpuerf::detail {

// Joins S, or its derivative, to the Gaussian's term, whose weight `with_weight` applies.
template <class Region, class V, class WithWeight>
GPUERF_INLINE Complex<V> join_half_planes(Complex<V> z, Complex<V> sum, WithWeight with_weight) {
  Complex<V> folded = Region::fold(z);
  auto below = z.im < 0, has_gaussian = below | Region::has_residue(folded);
  if (any(has_gaussian)) {
    Residue<V> r = Region::residue(folded);
    Complex<V> weight = select(below, Complex<V>{1 - r.t.re, -r.t.im}, r.one_plus_t);
    Lifted<V> at = Region::lift(folded);
    Complex<V> term = with_weight(gaussian<Region::bounded>(at.z), weight, at);
    sum = select(below, conj(term - sum), select(has_gaussian, term + sum, sum));
  }
  return Region::limit(sum, z, below);
}

struct Wofz : OverThePlane<2> {
  template <class V>
  GPUERF_INLINE Complex<V> operator()(Disc, Complex<V> z) const {
    const auto& even = V::Table::origin_even();
    constexpr int terms = sizeof even / sizeof even[0];
    Squares<V> at = squares(z);
    Quotient<V> p = at.template quotient<terms>(even);
    Complex<V> q = at.template odd_factors<terms>(V::Table::origin_odd());
    return {fma(-z.im, q.im, p.tail) + 1, z.re * fma(z.im + z.im, p.slope, q.re)};
  }

  template <class Region, class V>
  GPUERF_INLINE Complex<V> operator()(Region, Complex<V> z) const {
    Complex<V> w = join_half_planes<Region>(z, Region::sum(Region::fold(z)), Plain{});
    return {w.re, flip_sign(select(z.re == 0, V(0), w.im), z.re)};
  }

  struct Plain {
    template <class Gaussian, class V>
    GPUERF_INLINE Complex<V> operator()(Gaussian g, Complex<V> weight, Lifted<V> at) const {
      return g.times(weight, {-0.0, at.drop});
    }
  };
};

struct WofzDerivative : OverThePlane<2> {
  // This close to the origin, w' = 2i/sqrt(pi) - 2zw does not cancel.
  template <class V>
  GPUERF_INLINE Complex<V> operator()(Disc, Complex<V> z) const {
    Complex<V> product = z * Wofz{}(Disc{}, z);
    return {-2 * product.re, 2 * (V::Table::inv_sqrt_pi - product.im)};
  }

  template <class Region, class V>
  GPUERF_INLINE Complex<V> operator()(Region, Complex<V> z) const {
    Complex<V> sum = Region::derivative_sum(Region::fold(z));
    Complex<V> slope = join_half_planes<Region>(z, sum, Differentiated{});
    return {flip_sign(select(z.re == 0, V(-0.0), slope.re), z.re), slope.im};
  }

  // The factor -2z, most of whose size goes into the power so that no product overflows.
  struct Differentiated {
    template <class Gaussian, class V>
    GPUERF_INLINE Complex<V> operator()(Gaussian g, Complex<V> weight, Lifted<V> at) const {
      return g.times(weight * (at.z * V(-0.125)), {at.drop + 4, 4});
    }
  };
};

struct Erfcx : OverThePlane<2> {
  template <class V>
  static GPUERF_INLINE Place<V> locate(Complex<V> z) {
    return Wofz::locate(times_i(z));
  }
  template <class Region, class V>
  GPUERF_INLINE Complex<V> operator()(Region region, Complex<V> z) const {
    return Wofz{}(region, times_i(z));
  }
};

}  // namespace gpuerf::detail
