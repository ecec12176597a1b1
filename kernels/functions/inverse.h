// The inverses of erf, erfc and ndtr, on the real line.
//
// In the middle, erfinv x is x times a rational function. In the tails it is t plus one, where
// t = sqrt(-log(1 - |x|)).
//
// Worst relative errors found, in double and in single precision:
//   erfinv   3.1e-16 at -0.875
//            1.6e-7  at -0.875964522
//   erfcinv  3.3e-16 at 1.75000939
//            1.9e-7  at 0.339007884
//   ndtri    4.4e-16 at 0.125
//            2.1e-7  at 0.119002558
#pragma once

#include "../math/logarithm.h"
#include "public.h"

namespace gpuerf::detail {

// `rest` is 1 - |x|, which a caller may know better than x.
template <class V>
GPUERF_INLINE V inverse_erf(V x, V rest) {
  using Table = typename V::Table;
  constexpr auto seam = Table::erfinv_seam;
  V r = fma(-x, x, seam * seam);
  V slope = horner(Table::erfinv_top(), r) / horner(Table::erfinv_bottom(), r);
  V value = x * fma(square(x), slope, Table::sqrt_pi / 2);
  if (auto outer = !(rest >= 1 - seam); any(outer)) {
    auto tiny = rest < Table::smallest;
    V normal = max(rest * select(tiny, V(0x1p64), V(1)), Table::smallest);
    V t = sqrt(abs(logarithm<V>({normal, 0}, select(tiny, V(-64), V(0))))), s = t - 1;
    V tail = t + horner(Table::erfcinv_top(), s) / horner(Table::erfcinv_bottom(), s);
    tail = select(rest > 0, tail, select(rest == 0, V::infinity(), V::nan()));
    value = select(outer, flip_sign(tail, x), value);
  }
  return value;
}

struct Erfinv : OneFormula<Real> {
  template <class V>
  GPUERF_INLINE V operator()(Everywhere, V x) const {
    return inverse_erf(x, 1 - abs(x));
  }
};

struct Erfcinv : OneFormula<Real> {
  template <class V>
  GPUERF_INLINE V operator()(Everywhere, V x) const {
    return inverse_erf(1 - x, min(x, 2 - x));
  }
};

struct Ndtri : OneFormula<Real> {
  template <class V>
  GPUERF_INLINE V operator()(Everywhere, V p) const {
    return inverse_erf(fma(p, 2, -1), 2 * min(p, 1 - p)) * (2 * V::Table::sqrt_half);
  }
};

}  // namespace gpuerf::detail

namespace gpuerf {

GPUERF_REAL(erfinv, Erfinv)
GPUERF_REAL(erfcinv, Erfcinv)
GPUERF_REAL(ndtri, Ndtri)

}  // namespace gpuerf
