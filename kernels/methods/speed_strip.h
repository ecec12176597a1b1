// The remainder R of speed_fractions.h at a pole that may lie beside the axis of w, as the first
// pole of a line does if the Doppler width is the largest.
#pragma once

#include "regions.h"
#include "speed_fractions.h"

namespace gpuerf::detail {

// r in dawsn z = z/(2z^2 + r), which is z dawsn' z/dawsn z.
template <class V>
GPUERF_INLINE Complex<V> dawson_remainder(Complex<V> z) {
  auto near = Strip::contains(place_of(z));
  Complex<V> r{0, 0};
  if (any(near)) r = DawsonFraction<V>(z).remainder();
  if (any(!near)) r = select(near, r, z * Far::slope(z) / Far::sum(z));
  return r;
}

// With h = sqrt(pi) exp(z^2) (r - 2z^2), R = (r - zh)/(h - 2z), in which nothing cancels.
template <class V>
GPUERF_INLINE Complex<V> strip_remainder(Complex<V> z) {
  Complex<V> r = dawson_remainder(times_i(z));
  V held = max(-V::Table::speed_radius, min(V::Table::speed_radius, -z.im));
  ComplexExponential<V> g = OnAxis::gaussian(Complex<V>{held, z.re});
  Complex<V> h =
      g.mantissa * fma(square(z), V(-2), r) * (power_of_two(g.power) * V::Table::sqrt_pi);
  return fma(-z, h, r) / fma(z, V(-2), h);
}

template <class V>
GPUERF_INLINE Complex<V> remainder_anywhere(Complex<V> z) {
  auto low = z.re < V::Table::bulk_height;
  Complex<V> remainder{0, 0};
  if (any(low)) remainder = strip_remainder(z);
  if (any(!low)) remainder = select(low, remainder, remainder_at(z));
  return remainder;
}

}  // namespace gpuerf::detail
