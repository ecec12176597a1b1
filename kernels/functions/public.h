// How a family's header makes a kernel into a function of namespace gpuerf.
#pragma once

#include "../lanes/scalar.h"
#include "../math/complex.h"
#include "../math/piecewise.h"

namespace gpuerf::detail {

template <class C>
GPUERF_INLINE auto to_lanes(const C& z) {
  return Complex<Scalar<typename C::value_type>>{z.real(), z.imag()};
}

template <class C, class V>
GPUERF_INLINE C from_lanes(Complex<V> z) {
  return C(z.re.value, z.im.value);
}

}  // namespace gpuerf::detail

#define GPUERF_COMPLEX(name, Kernel)                                               \
  template <class C, class = typename C::value_type>                               \
  GPUERF_INLINE C name(const C& z) {                                               \
    return detail::from_lanes<C>(evaluate(detail::Kernel{}, detail::to_lanes(z))); \
  }
#define GPUERF_REAL(name, Kernel)                                       \
  GPUERF_INLINE double name(double x) {                                 \
    return evaluate(detail::Kernel{}, detail::Scalar<double>(x)).value; \
  }                                                                     \
  GPUERF_INLINE float name(float x) {                                   \
    return evaluate(detail::Kernel{}, detail::Scalar<float>(x)).value;  \
  }
