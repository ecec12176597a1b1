// The means of speed_average.h where the poles are well apart: the textbook's formula in the
// remainders R of w at them, so that what would cancel has dropped out.
#pragma once

#include "../lanes/dual.h"
#include "fractions.h"
#include "speed_average.h"

namespace gpuerf::detail {

// R in sqrt(pi) w(iz) = 1/(z + R).
template <class V>
GPUERF_INLINE Complex<V> remainder_at(Complex<V> z) {
  return UpperFraction<V>(swap_parts(z)).remainder();
}
template <class V>
GPUERF_INLINE Complex<Dual<V>> remainder_at(Complex<Dual<V>> z) {
  UpperFraction<V> fraction(swap_parts(primal(z)));
  return dual(fraction.remainder(), fraction.remainder_slope() * tangent(z));
}

template <class V>
GPUERF_INLINE SpeedMeans<V> means_by_fractions(SpeedDependence<V> line) {
  using C = Complex<V>;
  const C root = line.root(), over_root = conj(inverse_image(root)), c = line.c;
  const C over_far_pole = c * over_root;
  auto near = norm(over_far_pole) > 1 / (V::Table::speed_radius * V::Table::speed_radius);
  C first = remainder_at(line.s * over_root), second{0, 0};
  if (any(!near)) second = odd_series(V::Table::far_remainder(), over_far_pole);
  if (any(near)) {
    C far_pole = root * conj(inverse_image(select(near, c, root)));
    second = select(near, remainder_at(far_pole), second);
  }
  const V over_a = 1 / line.a;
  const C change = first - second, e = line.e;
  C n = fma(fma(c - e, second, root), first, C{root.re - line.a, root.im} * second);
  return {fma(c * -over_a, change, {1, 0}), fma(line.s * over_a, change, -(first * second)),
          fma((c + e) * over_a * line.s, change, n)};
}

}  // namespace gpuerf::detail
