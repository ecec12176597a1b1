// The Hartmann-Tran profile Re I + mixing Im I, and its derivatives. speed_average.h has the
// method.
//
// Worst errors found, relative to |Re I| + |mixing Im I|, in double and in single precision:
//   3.3e-14 at (7496.1122, 477.973716, 0.0116840187, 0, 0.00398504693, 0, 88.8891959, 2.79e-7, 0)
//   4.0e-6  at (0.0229939725, 0.00476495782, 1.42e-8, 0, 2.3e-20, -4.67e-11, 1.31e-9, 6.08e-5, 0)
#pragma once

#include "../methods/speed_fractions.h"
#include "../methods/speed_trapezoid.h"
#include "public.h"

namespace gpuerf::detail {

template <class V>
struct HartmannTranArguments {
  V x, sigma, gamma, delta, gamma2, delta2, narrowing, eta, mixing;

  GPUERF_INLINE SpeedDependence<V> line() const {
    // A gamma2 that was rounded up from 2 gamma/3 is still inside the domain.
    V width = fma(gamma2, -1.5, gamma), shift = fma(delta2, -1.5, delta);
    Complex<V> k{select(width < 0, V(0), width), fma(delta2, -1.5, delta - x)}, c2{gamma2, delta2};
    // Im s = (1 - eta) shift - x. Near eta = 1, x must not be rounded against the shift.
    V start = select(eta < 0.5, delta, V(0));
    V rest = select(eta < 0.5, fma(-eta, shift, delta2 * -1.5), (1 - eta) * shift);
    Complex<V> s{fma(1 - eta, k.re, narrowing), (start - x) + rest};
    return {sigma * (2 * V::Table::sqrt_half), k, s, c2 * (1 - eta), c2 * eta};
  }
};

// The base of the two quick regions. They take no line whose Gaussian counts past the wings' start,
// and no point whose distance overflows in the line's own unit.
struct ModerateSpeeds {
  template <class V>
  static GPUERF_INLINE V unit(SpeedDependence<V> line) {
    return max(max(line.s.re, taxicab(line.c)), line.a);
  }
  template <class V>
  static GPUERF_INLINE auto is_moderate(SpeedDependence<V> line) {
    V most = unit(line) / V::Table::speed_bare;
    return (line.s.re + line.c.re > unit(line) * V::Table::speed_bare) &
           (line.k.re + taxicab(line.e) < most) & (max(abs(line.k.im), abs(line.s.im)) < most);
  }
  template <class V, class Form>
  static GPUERF_INLINE Complex<V> scaled(SpeedDependence<V> line, Form means) {
    V scale = power_of_two(-held_exponent(unit(line)));
    return (line * scale).shape(means(line * scale)) * scale;
  }
};

struct SpeedWings : ModerateSpeeds {
  template <class V>
  static GPUERF_INLINE auto contains(SpeedDependence<V> line) {
    return is_moderate(line) & (extent(line.s) >= line.wing_distance(V::Table::speed_radius));
  }
  template <class V>
  static GPUERF_INLINE Complex<V> shape(SpeedDependence<V> line) {
    return scaled(line, [](auto own) GPUERF_LAMBDA { return means_by_hermite(own); });
  }
};

// Both poles are in the bulk of w, and their distance a/c costs the real part under two digits.
struct SpeedBulk : ModerateSpeeds {
  template <class V>
  static GPUERF_INLINE auto contains(SpeedDependence<V> line) {
    using Table = typename V::Table;
    V lean = fma(abs(line.c.im), 3 * Table::speed_radius, line.c.re), c = taxicab(line.c);
    return is_moderate(line) & (line.s.re > (line.a + lean) * Table::bulk_height) &
           (c / line.a * (c + taxicab(line.e)) < (line.k.re + line.c.re) * 0.25);
  }
  template <class V>
  static GPUERF_INLINE Complex<V> shape(SpeedDependence<V> line) {
    return scaled(line, [](auto own) GPUERF_LAMBDA { return means_by_fractions(own); });
  }
};

// What is left, with the special values.
struct SpeedCore {
  static constexpr bool is_long = true;

  template <class V>
  static GPUERF_INLINE Complex<V> shape(SpeedDependence<V> line) {
    return Trapezoid<V>::shape(line);
  }
};

struct HartmannTran {
  static constexpr bool is_profile = true, has_long_chains = true;

  template <class V>
  using Input = HartmannTranArguments<V>;
  using Regions = RegionList<SpeedWings, SpeedBulk, SpeedCore>;

  template <class V>
  static GPUERF_INLINE SpeedDependence<V> locate(HartmannTranArguments<V> in) {
    SpeedDependence<V> line = in.line();
    line.a = select(is_ordinary(in), line.a, V::nan());
    return line;
  }

  template <class V>
  static GPUERF_INLINE auto is_mistake(HartmannTranArguments<V> in) {
    return (in.sigma < 0) | (in.gamma < 0) | (in.gamma2 < 0) | (in.narrowing < 0);
  }

  template <class Region, class V>
  GPUERF_INLINE V operator()(Region region, HartmannTranArguments<V> in) const {
    Complex<V> shape = Region::shape(in.line());
    V dispersion =
        max(-V::Table::largest, min(V::Table::largest, shape.im));  // which 0 may multiply
    return limit(region, fma(in.mixing, dispersion, shape.re), in);
  }

 private:
  // These two look at the line alone.
  template <class V>
  static GPUERF_INLINE auto is_valid(HartmannTranArguments<V> in) {
    constexpr bool is_double = sizeof(typename V::Scalar) == 8;
    constexpr double most = 2 / 3.0 * (is_double ? 1 + 0x1p-50 : 1 + 0x1p-21);
    V most_narrowing = (in.sigma + in.gamma) * (is_double ? 1e15 : 1e6);
    auto finite = [](V v) GPUERF_LAMBDA { return abs(v) <= V::Table::largest; };
    return (in.sigma >= 0) & (in.gamma2 >= 0) & (in.gamma2 <= in.gamma * most) &
           (in.narrowing >= 0) & (in.narrowing <= most_narrowing) & (in.eta >= 0) & (in.eta <= 1) &
           finite(in.delta) & finite(in.gamma2) & finite(in.delta2) & finite(in.narrowing) &
           finite(in.mixing);
  }
  template <class V>
  static GPUERF_INLINE auto is_ordinary(HartmannTranArguments<V> in) {
    V largest = max(max(abs(in.delta), abs(in.delta2)), max(max(in.sigma, in.gamma), in.narrowing));
    return is_valid(in) & (largest < V::Table::largest / 4);
  }

  template <class V>
  static GPUERF_INLINE V limit(ModerateSpeeds, V value, HartmannTranArguments<V>) {
    return value;
  }
  template <class V>
  static GPUERF_INLINE V limit(SpeedCore, V value, HartmannTranArguments<V> in) {
    auto spike = (in.sigma == 0) & (in.gamma == 0) & (in.delta2 == 0) & (in.x == in.delta);
    auto in_range = is_ordinary(in) & (abs(in.x) < V::Table::largest / 4);
    value = select(in_range, select(spike, V::infinity(), value), V(0));
    return select(is_valid(in) & !is_nan(in.x), value, V::nan());
  }
};

// The derivative of `Kernel` by the argument whose number is the last input.
template <class Kernel>
struct Partial {
  static constexpr bool is_long = true;

  template <class V>
  struct Input {
    typename Kernel::template Input<V> inner;
    V number;
  };
  using Regions = typename Kernel::Regions;

  template <class V>
  static GPUERF_INLINE auto locate(Input<V> in) {
    return Kernel::locate(in.inner);
  }

  template <class Region, class V>
  GPUERF_INLINE V operator()(Region region, Input<V> in) const {
    constexpr int count = sizeof in.inner / sizeof(V);
    auto values = bit_cast<Several<V, count>>(in.inner);
    Several<Dual<V>, count> seeded;
    GPUERF_UNROLL
    for (int k = 0; k < count; ++k)
      seeded.of[k] = dual(values.of[k], select(in.number == k, V(1), V(0)));
    return Kernel{}(region, bit_cast<typename Kernel::template Input<Dual<V>>>(seeded))
        .value.tangent;
  }
};

}  // namespace gpuerf::detail

namespace gpuerf {

template <class T>
GPUERF_INLINE T hartmann_tran(T x, T sigma, T gamma, T delta = 0, T gamma2 = 0, T delta2 = 0,
                              T narrowing = 0, T eta = 0, T mixing = 0) {
  detail::HartmannTranArguments<detail::Scalar<T>> in{x,      sigma,     gamma, delta, gamma2,
                                                      delta2, narrowing, eta,   mixing};
  return evaluate(detail::HartmannTran{}, in).value;
}

}  // namespace gpuerf
