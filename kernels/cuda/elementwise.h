// The body of every CuPy ElementwiseKernel.
#pragma once

#include "../gpuerf.h"

namespace gpuerf::detail {

// The arrays list the real numbers of the arguments and of the results, in order.
template <class Kernel, class T, int inputs, int outputs>
GPUERF_INLINE void apply(Kernel kernel, const T (&in)[inputs], T (&out)[outputs]) {
  auto result = evaluate(kernel, bit_cast<typename Kernel::template Input<Scalar<T>>>(in));
  static_assert(sizeof result == sizeof out);
  memcpy(out, &result, sizeof out);
}

}  // namespace gpuerf::detail
