// A complex number of lanes, with only what the kernels use.
#pragma once

#include "../lanes/lanes.h"

namespace gpuerf::detail {

template <class V>
struct Complex {
  V re, im;

  using C = Complex;
  friend GPUERF_INLINE C operator+(C a, C b) { return {a.re + b.re, a.im + b.im}; }
  friend GPUERF_INLINE C operator-(C a, C b) { return {a.re - b.re, a.im - b.im}; }
  friend GPUERF_INLINE C operator-(C a) { return {-a.re, -a.im}; }
  friend GPUERF_INLINE C operator*(C a, V b) { return {a.re * b, a.im * b}; }
  friend GPUERF_INLINE C operator*(C a, C b) {
    return {fma(a.re, b.re, -(a.im * b.im)), fma(a.re, b.im, a.im * b.re)};
  }
  friend GPUERF_INLINE C fma(C a, C b, C c) {
    return {fma(a.re, b.re, fma(-a.im, b.im, c.re)), fma(a.im, b.re, fma(a.re, b.im, c.im))};
  }
  friend GPUERF_INLINE C fma(C a, V b, C c) { return {fma(a.re, b, c.re), fma(a.im, b, c.im)}; }
  // For a moderate b, whose norm neither overflows nor underflows.
  friend GPUERF_INLINE C operator/(C a, C b) { return a * conj(b) * (1 / norm(b)); }

  friend GPUERF_INLINE C conj(C a) { return {a.re, -a.im}; }
  friend GPUERF_INLINE C times_i(C a) { return {-a.im, a.re}; }
  // The mirror image in the diagonal: i conj(a).
  friend GPUERF_INLINE C swap_parts(C a) { return {a.im, a.re}; }
  friend GPUERF_INLINE C abs_parts(C a) { return {abs(a.re), abs(a.im)}; }
  // Bounds on |a|, from below and from above.
  friend GPUERF_INLINE V extent(C a) { return max(abs(a.re), abs(a.im)); }
  friend GPUERF_INLINE V taxicab(C a) { return abs(a.re) + abs(a.im); }
  friend GPUERF_INLINE C select(typename V::Mask mask, C a, C b) {
    return {select(mask, a.re, b.re), select(mask, a.im, b.im)};
  }
};

// x^2, plus a floor far below any rounding error that keeps what follows out of the
// subnormal range, where some processors are a hundred times slower.
template <class V>
GPUERF_INLINE V square(V x) {
  return fma(x, x, V::Table::square_floor);
}

template <class V>
GPUERF_INLINE V norm(Complex<V> z) {
  return fma(z.re, z.re, square(z.im));
}

template <class V>
GPUERF_INLINE Complex<V> square(Complex<V> z) {
  return {fma(z.re, z.re, -square(z.im)), (z.re + z.re) * z.im};
}

// conj(1/z), which stays in the quadrant of z.
template <class V>
GPUERF_INLINE Complex<V> inverse_image(Complex<V> z) {
  return z * (1 / norm(z));
}

}  // namespace gpuerf::detail
