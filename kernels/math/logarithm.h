// log, and the angle of a complex number, from IEEE operations alone.
#pragma once

#include "exponential.h"

namespace gpuerf::detail {

// log(2^power (high + low)), for a normal, positive `high`. Only beside 1 does `low` count.
template <class V>
GPUERF_INLINE V logarithm(Wide<V> a, V power = 0) {
  using Table = typename V::Table;
  V exponent = exponent_of(a.high * (2 * Table::sqrt_half)), shrink = power_of_two(-exponent);
  V f = fma(a.high, shrink, -1), s = f / (2 + f), ss = square(s), k = exponent + power;
  // log(1 + f) = 2 atanh s, and 2s = f - sf.
  V rest = fma(a.low * shrink, 1 - 2 * s, k * Table::ln2_low);
  return fma(k, Table::ln2, f + fma(s, fma(ss, horner(Table::atanh(), ss), -f), rest));
}

// 1 + t, exactly, for |t| <= 1.
template <class V>
GPUERF_INLINE Wide<V> one_plus(V t) {
  V high = 1 + t;
  return {high, t - (high - 1)};
}

// From -pi to pi, for a z that is not zero and whose parts' sum is finite.
template <class V>
GPUERF_INLINE V angle_of(Complex<V> z) {
  using Table = typename V::Table;
  V low = min(abs(z.re), abs(z.im)), high = max(abs(z.re), abs(z.im));
  auto turned = low > high * (2 * Table::sqrt_half - 1);
  V t = select(turned, low - high, low) / select(turned, low + high, high), tt = square(t);
  V angle = fma(t * tt, horner(Table::atan(), tt), t) + select(turned, V(Table::pi / 4), V(0));
  angle = select(abs(z.im) > abs(z.re), Table::pi / 2 - angle, angle);
  return flip_sign(select(z.re < 0, Table::pi - angle, angle), z.im);
}

}  // namespace gpuerf::detail
