// The means of speed_average.h anywhere: the trapezoid rule, with a term for each pole.
#pragma once

#include "../math/exponential.h"
#include "speed_average.h"

namespace gpuerf::detail {

template <class V>
class Trapezoid {
  using Table = typename V::Table;
  using C = Complex<V>;

 public:
  static GPUERF_INLINE C shape(SpeedDependence<V> line) {
    V scale = normalize(line);
    return line.shape(means(line).excess()) * scale;
  }

  // Multiplies a line by the power of two that it returns, and keeps its a from 0.
  static GPUERF_INLINE V normalize(SpeedDependence<V>& line) {
    V largest = max(max(extent(line.s), extent(line.c)), max(line.a, extent(line.k) * 0x1p-30));
    V scale = power_of_two(-held_exponent(largest));
    line = line * scale, line.a = max(line.a, Table::least_doppler);
    return scale;
  }

  // Of a normalized line.
  static GPUERF_INLINE SpeedMeans<V> means(SpeedDependence<V> line) {
    // A far second pole counts for nothing.
    auto has_second = taxicab(line.c) * 40 > line.a;
    C z = line.s / line.root();
    C gap = select(has_second, conj(inverse_image(line.c)) * line.a, C{0, 0});

    auto whole = min(clearance(z, 0), clearance(z + gap, 0)) >
                 min(clearance(z, 0.5), clearance(z + gap, 0.5));
    C by_a{0, 0}, by_b{0, 0};
    if (auto near = z.re < Table::pi / Table::speed_step; any(near)) {
      // Past pi/step a pole's term is too large, but poles that all but meet must count alike.
      has_second = has_second & (z.re + gap.re < Table::pi / Table::speed_step + 0.5);
      poles(z, gap, line.a, has_second & near, select(whole, V(1), V(-1)), by_a, by_b);
      by_a = select(near, by_a, C{0, 0}), by_b = select(near, by_b, C{0, 0});
    }
    auto moments = SpeedMoments<V, 3>::none();
    const auto& rule = Table::speed_nodes();
    GPUERF_KEEP_LOOP
    for (int at = terms_of<decltype(rule)> - 4; at >= 0; at -= 4) {
      moments.add(line, select(whole, V(rule[at]), V(rule[at + 2])),
                  select(whole, V(rule[at + 1]), V(rule[at + 3])));
    }
    // Not const, which would make GCC keep them in memory.
    C s = line.s, c = line.c, m0 = moments.of[0], m1 = moments.of[1], cm2 = c * moments.of[2];
    C b = fma(s, m1, -cm2) + by_b;
    C j = fma(line.times_s(c * V(3), line.a * line.a), m1, c * cm2) - s * by_a;
    return {fma(s, m0, -(c * m1)) + by_a, b, fma(line.e, b, j)};
  }

 private:
  // The squared distance, in steps, from a pole to the nearest of the nodes at `offset`.
  static GPUERF_INLINE V clearance(C z, double offset) {
    C steps = z * V(1 / Table::speed_step);
    return norm(C{steps.re, steps.im - offset - rint(steps.im - offset)});
  }

  struct Growth {
    C factor, minus_one;
  };
  static GPUERF_INLINE Growth exp(C u) {
    Exponential<V> size = exp_bounded<V>({min(max(u.re, -50), Table::most_growth), 0});
    C half = turn_bounded<V>({u.im * Table::inv_pi, 0});
    C turned = times_i(half) * (2 * size.value() * half.im);
    return {{turned.re + size.value(), turned.im}, {turned.re + size.minus_one(), turned.im}};
  }

  // A pole adds P(z)/a to A and -z^2 P(z)/a to B, and the second one subtracts its own. Here
  // P = -2 sqrt(pi) exp(z^2) r/(1 - r), with r = sign exp(-2 pi z/step).
  static GPUERF_INLINE void poles(C z, C gap, V a, typename V::Mask has_second, V sign, C& by_a,
                                  C& by_b) {
    constexpr auto decay = 2 * Table::pi / Table::speed_step;
    V held = min(max(z.re, -1), Table::pi / Table::speed_step);
    C r = turn_bounded<V>({z.im * (-4 / Table::speed_step), 0}) *
          (exp_bounded<V>({held * -decay, 0}).value() * sign);
    C rest{1 - r.re, -r.im}, zz = square(C{held, z.im});
    ComplexExponential<V> g(exp_bounded<V>({max(zz.re, -Table::exp_limit), 0}),
                            turn_bounded<V>({zz.im * (2 * Table::inv_pi), 0}));
    C first = g.times(r / rest * (-2 * Table::sqrt_pi / a));
    by_a = first, by_b = first * -zz;
    if (!any(has_second)) return;

    // The poles may all but meet, so the second is taken as a change from the first.
    C spread = gap * (z + z + gap), change = r * exp(gap * V(-decay)).minus_one;
    Growth growth = exp(fma(gap, V(-decay), spread));
    C unit = first / (rest - change), both = -fma(growth.minus_one, rest, change) * unit;
    by_a = select(has_second, both, by_a);
    by_b = select(has_second, fma(spread * rest, growth.factor * unit, -(zz * both)), by_b);
  }
};

}  // namespace gpuerf::detail
