// A kernel is a function object that has one formula for each region of its domain:
//
//   Input<V>                 its arguments, as a struct of lanes
//   Regions                  a RegionList; a point belongs to the first region that contains it,
//                            and the last one takes what is left
//   locate(input)            whatever the regions' contains() looks at
//   operator()(Region, in)   the formula, which returns a struct of lanes
//   is_mistake(input)        optional: whether a point of the last region deserves a warning
//   is_long                  optional: the formula fills the registers with a single vector
//   is_profile               optional: the inputs after the first are often single numbers
//   has_steps                optional: the formula is finish(Region, in, prepare(Region, each)),
//                            where each(step, earlier results...) takes one step of it
//
// A GPU thread branches to its region with evaluate(). The CPU sorts points by region instead.
#pragma once

#include "../lanes/platform.h"

namespace gpuerf::detail {

template <class... Regions>
struct RegionList {
  static constexpr int size = sizeof...(Regions);
};

struct Everywhere {};

// The base of a kernel that has a single formula.
template <template <class> class Argument>
struct OneFormula {
  template <class V>
  using Input = Argument<V>;
  using Regions = RegionList<Everywhere>;

  template <class In>
  static GPUERF_INLINE Everywhere locate(In) {
    return {};
  }
};

template <class V>
using Real = V;

// Takes the steps of a formula at one input. cpu/batch.h takes them at many.
template <class In>
struct AtOnce {
  In in;

  template <class Step, class... Earlier>
  GPUERF_INLINE auto operator()(Step step, Earlier... earlier) const {
    return step(in, earlier...);
  }
  // The same, for steps that take convert(in).
  template <class Convert>
  GPUERF_INLINE auto on(Convert convert) const {
    return AtOnce<decltype(convert(in))>{convert(in)};
  }
};

template <class Kernel, class In, class Place, class First, class... Rest>
GPUERF_INLINE auto branch(Kernel kernel, In in, Place place, RegionList<First, Rest...>) {
  if constexpr (sizeof...(Rest) > 0) {
    if (!any(First::contains(place))) return branch(kernel, in, place, RegionList<Rest...>{});
  }
  return kernel(First{}, in);
}

// For lanes that may each be in a region of their own. `put(mask, value)` takes each region's.
template <class Kernel, class In, class Mask, class Put, class First, class... Rest>
GPUERF_INLINE void blend(Kernel kernel, In in, Mask left, Put put, RegionList<First, Rest...>) {
  Mask own = left;
  if constexpr (sizeof...(Rest) > 0) own = left & First::contains(Kernel::locate(in));
  if (any(own)) put(own, kernel(First{}, in));
  if constexpr (sizeof...(Rest) > 0) {
    if (any(left & !own)) blend(kernel, in, left & !own, put, RegionList<Rest...>{});
  }
}

// For scalar lanes.
template <class Kernel, class In>
GPUERF_INLINE auto evaluate(Kernel kernel, In in) {
  return branch(kernel, in, kernel.locate(in), typename Kernel::Regions{});
}

}  // namespace gpuerf::detail
