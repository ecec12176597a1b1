// The shapes that the tree can sum. A shape has
//
//   Record<V>                      a line's columns, of which the first member is a Line
//   tiers, find_tiers(...)         its forms, the cheapest first, and where all but the last do
//   term<tier>(x, record)          the line's term at the distance x from its centre
//   moment(partials, record)       if it has clusters: the line's part of one of their moments
//
// The sum is linear in its terms, so its tangent is the sum of another shape.
#pragma once

#include "../lanes/dual.h"
#include "../methods/speed_average.h"
#include "voigt_forms.h"

namespace gpuerf::detail {

struct Voigt {
  static constexpr int tiers = voigt_tiers;
  static constexpr bool has_clusters = true, has_collisions = false, is_tangent = false,
                        needs_wings = false;

  template <class V>
  struct Record {
    Line<V> line;
  };

  template <class R, class Mask>
  static GPUERF_INLINE void find_tiers(const R& r, Box box, const Thresholds& limits,
                                       Mask* enough) {
    find_voigt_tiers(r.line, box, limits, enough);
  }
  template <int tier, class V>
  static GPUERF_INLINE V term(V x, const Record<V>& r) {
    return fma(voigt_form<tier>(x, r.line.sigma, r.line.gamma), r.line.strength, -pedestal(r));
  }
  template <class V>
  static GPUERF_INLINE V moment(LinePartials<V> partials, const Record<V>& r) {
    return partials.strength * r.line.strength;
  }
  template <class V>
  static GPUERF_INLINE V pedestal(const Record<V>& r) {
    return r.line.strength * r.line.pedestal;
  }
};

// For derivatives: that by gamma has wings even where the profile has none.
struct VoigtWithWings : Voigt {
  static constexpr bool needs_wings = true;
};

struct VoigtTangent : VoigtWithWings {
  static constexpr bool is_tangent = true;

  template <class V>
  struct Record {
    Line<V> line, step;
  };

  template <int tier, class V>
  static GPUERF_INLINE V term(V x, const Record<V>& r) {
    return moment(voigt_partials<tier>(x, r.line.sigma, r.line.gamma), r) - pedestal(r);
  }
  template <class V>
  static GPUERF_INLINE V moment(LinePartials<V> partials, const Record<V>& r) {
    return partials.along(r.line, r.step);
  }
  template <class V>
  static GPUERF_INLINE V pedestal(const Record<V>& r) {
    return fma(r.line.strength, r.step.pedestal, r.step.strength * r.line.pedestal);
  }
};

// The tiers are two pairs of speeds, the wings' whole rule, and the core's.
template <class V>
GPUERF_LONG Complex<V> speed_form(int tier, const SpeedDependence<V>& line) {
  return tier == 2 ? Trapezoid<V>::shape(line) : line.shape(means_by_hermite(line));
}

// With two pairs and no scaling, which find_tiers has made sure of.
template <class V>
GPUERF_INLINE Complex<V> far_speed_form(const SpeedDependence<V>& line) {
  // The two terms of A, each (s - ct^2)/D, go over their common denominator.
  const auto& rule = V::Table::hermite_nodes_2();
  Complex<V> d[2], a{0, 0}, rest{0, 0};
  GPUERF_UNROLL
  for (int k = 0; k < 2; ++k) {
    Complex<V> u = fma(line.c, rule[2 * k], line.s);
    d[k] = {fma(u.re, u.re, fma(-u.im, u.im, line.a * line.a * rule[2 * k])), (u.re + u.re) * u.im};
  }
  Complex<V> gain = fma(line.s * V(3), line.c, {line.a * line.a, 0});
  GPUERF_UNROLL
  for (int k = 0; k < 2; ++k) {
    V tt = rule[2 * k];
    Complex<V> top = fma(line.c, -tt, line.s), share = d[1 - k] * V(rule[2 * k + 1]);
    a = fma(top, share, a);
    rest = fma(fma(line.e * (1 + tt), top, fma(line.c * line.c, tt, gain) * tt), share, rest);
  }
  return conj(inverse_image(line.k + rest / a)) * V(V::Table::inv_pi);
}

// The Hartmann-Tran profile and its limits, with line mixing. Its Line only steers the tree.
struct Colliding {
  static constexpr int tiers = 3;
  static constexpr bool has_clusters = false, has_collisions = true, is_tangent = false;

  template <class V>
  struct Record {
    Line<V> line;
    SpeedDependence<V> at_center;
    V mixing;
  };

  template <class R, class Mask>
  static GPUERF_INLINE void find_tiers(const R& r, Box box, const Thresholds& limits,
                                       Mask* enough) {
    using V = decltype(r.mixing);
    V gap = max(abs(r.line.center - box.middle) - box.half, 0);
    V nearest = max(gap - abs(r.at_center.s.im), r.at_center.s.re);
    auto no_gaussian = (gap >= r.line.reach) | (r.line.gamma >= r.at_center.a);
    auto in_range =
        (nearest > 1e-15) & (gap + box.half + r.at_center.k.re + r.at_center.s.re < 1e15);
    enough[0] = no_gaussian & in_range & (nearest > r.at_center.wing_distance(limits.two_pairs));
    enough[1] = no_gaussian & (nearest > r.at_center.wing_distance(limits.five_pairs));
  }
  template <int tier, class V>
  static GPUERF_INLINE V term(V x, const Record<V>& r) {
    SpeedDependence<V> line = r.at_center;
    line.k.im = line.k.im - x, line.s.im = line.s.im - x;
    Complex<V> shape = tier ? speed_form(tier, line) : far_speed_form(line);
    return (fma(r.mixing, shape.im, shape.re) - r.line.pedestal) * r.line.strength;
  }
};

struct CollidingTangent : Colliding {
  static constexpr bool is_tangent = true;

  template <class V>
  struct Record : Colliding::Record<V> {
    Colliding::Record<V> step;
  };

  template <int tier, class V>
  static GPUERF_INLINE V term(V x, const Record<V>& r) {
    constexpr int count = sizeof r.step / sizeof(V);
    auto halves = bit_cast<Several<V, 2 * count>>(r);
    Several<Dual<V>, count> both;
    GPUERF_UNROLL
    for (int k = 0; k < count; ++k) both.of[k] = dual(halves.of[k], halves.of[count + k]);
    auto moving = bit_cast<Colliding::Record<Dual<V>>>(both);
    return Colliding::term<tier>(dual(x, -r.step.line.center), moving).value.tangent;
  }
};

template <class Shape>
constexpr int columns_of = sizeof(typename Shape::template Record<Scalar<double>>) / sizeof(double);

template <int number>
struct Tier {
  static constexpr int value = number;
};

// Calls action(Tier<k>{}) for each tier in turn.
template <int count, class Action>
GPUERF_INLINE void for_each_tier(Action action) {
  if constexpr (count > 1) for_each_tier<count - 1>(action);
  action(Tier<count - 1>{});
}

}  // namespace gpuerf::detail
