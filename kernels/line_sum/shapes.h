// The shapes that the tree can sum. A shape has
//
//   Record<V>                      a line's columns, of which the first member is a Line
//   derive(line, limits, put)      gives those of them that follow the physics' own
//   tiers, is_enough<tier>(...)    its forms, the cheapest first, and where all but the last do
//   term<tier>(x, record)          the line's term at the distance x from its centre
//   moment(partials, record)       if it has clusters: the line's part of one of their moments
//
// The sum is linear in its terms, so its tangent is the sum of another shape.
#pragma once

#include "colliding_forms.h"
#include "voigt_forms.h"

namespace gpuerf::detail {

// What the Voigt profile's shapes share.
struct VoigtLines {
  static constexpr int tiers = voigt_tiers;
  static constexpr bool has_clusters = true, has_collisions = false, is_tangent = false;
  // The derivative by gamma has wings even where the profile has none.
  static constexpr bool needs_wings = true;

  template <class V>
  struct Record {
    Line<V> line;
  };

  template <class V, class Put>
  static GPUERF_INLINE void derive(const CollidingLine<V>&, const Thresholds&, Put) {}

  template <int tier, class R>
  static GPUERF_INLINE auto is_enough(const R& r, Box box, const Thresholds& limits) {
    return is_voigt_tier_enough<tier>(r.line, box, limits);
  }
};

struct Voigt : VoigtLines {
  static constexpr bool needs_wings = false;

  template <class V>
  struct Record {
    Line<V> line;
    VoigtSeries<V> series;
  };

  template <class V, class Put>
  static GPUERF_INLINE void derive(const CollidingLine<V>& r, const Thresholds& limits, Put put) {
    for_each_member<V>(VoigtSeries<V>(r.line, limits), put);
  }

  template <int tier, class V>
  static GPUERF_INLINE auto is_enough(const Record<V>& r, Box box, const Thresholds& limits) {
    if constexpr (tier == 0) return r.series.has_short_form(r.line, box);
    auto is_enough = VoigtLines::is_enough<tier>(r, box, limits);
    return tier == 1 ? is_enough & !is_inf(r.series.least_cube) : is_enough;
  }
  template <int tier, class V>
  static GPUERF_INLINE V term(V x, const Record<V>& r) {
    if constexpr (tier < 2) return r.series.template at<(tier ? 7 : 3)>(x);
    else return fma(voigt_form<tier>(x, r.line.sigma, r.line.gamma), r.line.strength, -pedestal(r));
  }
  template <class V>
  static GPUERF_INLINE V moment(LinePartials<V> partials, const Record<V>& r) {
    return partials.strength * r.line.strength;
  }
  template <class V>
  static GPUERF_INLINE V pedestal(const Record<V>& r) {
    return r.series.pedestal;
  }
};

struct VoigtTangent : VoigtLines {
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

// The Hartmann-Tran profile and its limits, with line mixing.
template <int order>
struct Colliding {
  static constexpr int tiers = colliding_tiers;
  static constexpr bool has_clusters = false, has_collisions = true, is_tangent = false;

  template <class V>
  struct Record : CollidingLine<V> {
    Wings<V, order> wings;
  };

  template <class V, class Put>
  static GPUERF_INLINE void derive(const CollidingLine<V>& r, const Thresholds& limits, Put put) {
    Wings<V, order>::fit(r, limits, put);
  }

  template <int tier, class R>
  static GPUERF_INLINE auto is_enough(const R& r, Box box, const Thresholds& limits) {
    if constexpr (tier == wings_tier) return gap(r.line, box) >= r.wings.radius;
    else return are_fractions_enough(r, box, limits);
  }
  template <int tier, class V>
  static GPUERF_INLINE V term(V x, const Record<V>& r) {
    if constexpr (tier == wings_tier) return r.wings.at(r.wings.radius / x);
    const SpeedDependence<V> line = r.at_center.at(x);
    return r.term(tier == fractions_tier ? line.shape(means_by_fractions(line))
                                         : trapezoid_shape(line));
  }
};

template <int order>
struct CollidingTangent : Colliding<order> {
  static constexpr bool is_tangent = true;

  template <class V>
  using Half = typename Colliding<order>::template Record<V>;
  template <class V>
  struct Record : Half<V> {
    Half<V> step;
  };

  template <int tier, class V>
  static GPUERF_INLINE V term(V x, const Record<V>& r) {
    if constexpr (tier == wings_tier) return r.step.wings.at(r.wings.radius / x);
    constexpr int count = sizeof r.step / sizeof(V);
    auto halves = bit_cast<Several<V, 2 * count>>(r);
    Several<Dual<V>, count> both;
    GPUERF_UNROLL
    for (int k = 0; k < count; ++k) both.of[k] = dual(halves.of[k], halves.of[count + k]);
    return tangent(Colliding<order>::template term<tier>(dual(x, -r.step.line.center),
                                                         bit_cast<Half<Dual<V>>>(both)));
  }
};

template <class Shape>
constexpr int columns_of = sizeof(typename Shape::template Record<Scalar<double>>) / sizeof(double);

template <int number>
struct Tier {
  static constexpr int value = number;
};

// Calls action(Tier<k>{}) for each k under `count`, in turn.
template <int count, class Action>
GPUERF_INLINE void for_each_tier(Action action) {
  if constexpr (count > 1) for_each_tier<count - 1>(action);
  action(Tier<count - 1>{});
}

}  // namespace gpuerf::detail
