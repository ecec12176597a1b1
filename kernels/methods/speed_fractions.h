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
struct SpeedPoles {
  Complex<V> root, first, over_second;  // cz + a, z and 1/(z + a/c)
};

template <class V>
GPUERF_INLINE SpeedPoles<V> poles_of(SpeedDependence<V> line, Complex<V> root) {
  Complex<V> over_root = conj(inverse_image(root));
  return {root, line.s * over_root, line.c * over_root};
}

// R at the second pole, if that is past speed_radius.
template <class V>
GPUERF_INLINE Complex<V> far_remainder(SpeedPoles<V> poles) {
  return odd_series(V::Table::far_remainder(), poles.over_second);
}

template <class V>
GPUERF_INLINE Complex<V> second_remainder(SpeedDependence<V> line, SpeedPoles<V> poles) {
  auto near = norm(poles.over_second) > 1 / (V::Table::speed_radius * V::Table::speed_radius);
  Complex<V> remainder{0, 0};
  if (any(!near)) remainder = far_remainder(poles);
  if (!any(near)) return remainder;
  Complex<V> pole = poles.root * conj(inverse_image(select(near, line.c, poles.root)));
  return select(near, remainder_at(pole), remainder);
}

// `first` and `second` are the remainders.
template <class V>
GPUERF_INLINE SpeedMeans<V> means_by_fractions(SpeedDependence<V> line, SpeedPoles<V> poles,
                                               Complex<V> first, Complex<V> second) {
  using C = Complex<V>;
  V over_a = 1 / line.a;
  C c = line.c, e = line.e, root = poles.root, change = first - second;
  C n = fma(fma(c - e, second, root), first, C{root.re - line.a, root.im} * second);
  return {fma(c * -over_a, change, {1, 0}), fma(line.s * over_a, change, -(first * second)),
          fma(line.times_s((c + e) * over_a, 0), change, n)};
}
template <class V>
GPUERF_INLINE SpeedMeans<V> means_by_fractions(SpeedDependence<V> line) {
  SpeedPoles<V> poles = poles_of(line, line.root());
  return means_by_fractions(line, poles, remainder_at(poles.first), second_remainder(line, poles));
}

}  // namespace gpuerf::detail
