// A profile of one line: a kernel whose inputs after the first are the same at every point.
//
// The formulas and so the bits are the kernel's own. But what does not depend on the first input
// leaves the loop, and only that input is sorted.
#pragma once

#include "../lanes/encoding.h"

namespace gpuerf::detail {

// Whether a kernel or a region has so many live values that it is quicker on fewer lanes.
template <class Formula, class = void>
constexpr bool is_long = false;
template <class Formula>
constexpr bool is_long<Formula, decltype(void(Formula::is_long))> = true;

// A long region takes a wider vector in pieces of `Narrow`.
template <class Kernel, class Narrow, int inputs>
struct OneLine {
  template <class V>
  using Input = V;
  using Regions = typename Kernel::Regions;

  typename Narrow::Scalar fixed[inputs - 1];

  template <class V>
  GPUERF_INLINE auto locate(V x) const {
    return Kernel::locate(whole(x));
  }
  template <class V>
  GPUERF_INLINE auto is_mistake(V x) const {
    return Kernel::is_mistake(whole(x));
  }
  template <class Region, class V>
  GPUERF_INLINE V operator()(Region region, V x) const {
    if constexpr (is_long<Region>) {
      auto pieces = bit_cast<Several<Narrow, V::width / Narrow::width>>(x);
      GPUERF_KEEP_LOOP
      for (Narrow& piece : pieces.of) piece = Kernel{}(region, whole(piece));
      return bit_cast<V>(pieces);
    } else {
      return Kernel{}(region, whole(x));
    }
  }

 private:
  template <class V>
  GPUERF_INLINE auto whole(V x) const {
    Several<V, inputs> all{x};
    GPUERF_UNROLL
    for (int k = 1; k < inputs; ++k) all.of[k] = fixed[k - 1];
    return bit_cast<typename Kernel::template Input<V>>(all);
  }
};

}  // namespace gpuerf::detail
