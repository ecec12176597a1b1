// gpuerf for C++17 and CUDA. The functions in namespace gpuerf are public; gpuerf::detail is not.
//
// They take a float, a double, or a complex type with real() and imag() such as std::complex or
// CuPy's complex. In CUDA they are device functions. On the host, compile with -ffp-contract=off
// and without -ffast-math.
#pragma once

#include "functions/abrarov_quine.h"
#include "functions/dawson.h"
#include "functions/erf.h"
#include "functions/faddeeva.h"
#include "functions/fresnel.h"
#include "functions/real.h"
#include "functions/voigt.h"
#include "functions/voigt_derivatives.h"
#include "lanes/scalar.h"

namespace gpuerf {
namespace detail {

template <class C>
GPUERF_INLINE auto to_lanes(const C& z) {
  return Complex<Scalar<typename C::value_type>>{z.real(), z.imag()};
}

template <class C, class V>
GPUERF_INLINE C from_lanes(Complex<V> z) {
  return C(z.re.value, z.im.value);
}

}  // namespace detail

#define GPUERF_COMPLEX(name, Kernel)                                               \
  template <class C, class = typename C::value_type>                               \
  GPUERF_INLINE C name(const C& z) {                                               \
    return detail::from_lanes<C>(evaluate(detail::Kernel{}, detail::to_lanes(z))); \
  }
#define GPUERF_REAL(name, Kernel, T) \
  GPUERF_INLINE T name(T x) { return evaluate(detail::Kernel{}, detail::Scalar<T>(x)).value; }
#define GPUERF_REAL_AND_COMPLEX(name, Kernel) \
  GPUERF_COMPLEX(name, Kernel)                \
  GPUERF_REAL(name, Real##Kernel, double)     \
  GPUERF_REAL(name, Real##Kernel, float)

GPUERF_COMPLEX(wofz, Wofz)
GPUERF_COMPLEX(wofz_derivative, WofzDerivative)
GPUERF_REAL_AND_COMPLEX(erf, Erf)
GPUERF_REAL_AND_COMPLEX(erfc, Erfc)
GPUERF_REAL_AND_COMPLEX(erfcx, Erfcx)
GPUERF_REAL_AND_COMPLEX(erfi, Erfi)
GPUERF_REAL_AND_COMPLEX(dawsn, Dawsn)

#undef GPUERF_COMPLEX
#undef GPUERF_REAL
#undef GPUERF_REAL_AND_COMPLEX

template <class C, class = typename C::value_type>
GPUERF_INLINE void fresnel(const C& z, C& s, C& c) {
  auto pair = evaluate(detail::Fresnel{}, detail::to_lanes(z));
  s = detail::from_lanes<C>(pair.s);
  c = detail::from_lanes<C>(pair.c);
}

template <class T, class = typename detail::Format<T>::Word>
GPUERF_INLINE void fresnel(T x, T& s, T& c) {
  auto pair = evaluate(detail::RealFresnel{}, detail::Scalar<T>(x));
  s = pair.s.value;
  c = pair.c.value;
}

template <class T>
GPUERF_INLINE T voigt_profile(T x, T sigma, T gamma) {
  detail::VoigtArguments<detail::Scalar<T>> arguments{x, sigma, gamma};
  return evaluate(detail::VoigtProfile{}, arguments).value;
}

template <class T>
GPUERF_INLINE void voigt_gradient(T x, T sigma, T gamma, T& by_x, T& by_sigma, T& by_gamma) {
  detail::VoigtArguments<detail::Scalar<T>> arguments{x, sigma, gamma};
  auto partials = evaluate(detail::VoigtGradient{}, arguments);
  by_x = partials.x.value;
  by_sigma = partials.sigma.value;
  by_gamma = partials.gamma.value;
}

}  // namespace gpuerf
