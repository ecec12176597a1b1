// Takes the steps of a long formula at many vectors, one step at a time.
//
// So no step spills its registers, and the processor overlaps one vector's roots and divisions
// with the next one's products. AtOnce, in math/piecewise.h, takes the same steps at one vector.
#pragma once

#include "../lanes/encoding.h"

namespace gpuerf::detail {

template <class Kernel, class = void>
constexpr bool takes_batches = false;
template <class Kernel>
constexpr bool takes_batches<Kernel, decltype(void(Kernel::takes_batches))> = Kernel::takes_batches;

// For this much input, the results of all a formula's steps fit in the first cache.
constexpr int batch_bytes = 2048;

// input(k) is the k-th of `count` inputs.
template <int most, class Input>
struct Batch {
  Input input;
  int count;

  template <class Step, class... Earlier>
  GPUERF_INLINE auto operator()(Step step, const Earlier&... earlier) const {
    Several<decltype(step(input(0), earlier.of[0]...)), most> results;
    GPUERF_KEEP_LOOP
    for (int k = 0; k < count; ++k) results.of[k] = step(input(k), earlier.of[k]...);
    return results;
  }
  template <class Convert>
  GPUERF_INLINE auto on(Convert convert) const {
    auto converted = [convert, input = input](int k) GPUERF_LAMBDA { return convert(input(k)); };
    return Batch<most, decltype(converted)>{converted, count};
  }
};

}  // namespace gpuerf::detail
