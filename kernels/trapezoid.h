// w(z) beside the real axis, by the modified trapezoid rule of Al Azah and Chandler-Wilde:
//
//   w = iz sum g/(z^2 - t^2) + exp(-z^2) (1 + T),   T = i tan(pi (f + iy)/h),   x, y >= 0.
//
// With x = kh/2 + f, the nodes t are the odd multiples of h/2 for an even k and the even ones for
// an odd k, so none is nearer to x than h/4.
#pragma once

#include "math/exponential.h"

namespace gpuerf::detail {

// T and 1 + T. Each keeps its digits where the other is close to 1.
template <class V>
struct Residue {
  Complex<V> t, one_plus_t;
};

template <class V>
class Trapezoid {
  using Table = typename V::Table;
  using T = typename V::Scalar;
  static constexpr T half_step = Table::strip_step / 2;

 public:
  GPUERF_INLINE explicit Trapezoid(Complex<V> z)
      : z(z), at(squares(z)), k(rint(z.re * (1 / half_step))), even(k == 2 * rint(k * 0.5)) {}

  // iz sum g/(z^2 - t^2). Every term of the real part is positive.
  GPUERF_INLINE Complex<V> sum() const {
    Moments m = moments(Table::strip_weights());
    V twice = m.plain + m.plain;
    return {z.im * fma(at.xx, twice, -m.weighted), z.re * fma(at.yy, twice, m.weighted)};
  }

  // The same part of w', which is -2i sum g t^2/(z^2 - t^2).
  GPUERF_INLINE Complex<V> derivative_sum() const {
    Moments m = moments(Table::strip_moments());
    return {-4 * z.re * m.plain * z.im, -2 * m.weighted};
  }

  // With e = exp(-2 pi y/h) and c + is = exp(i pi f/h),
  // T = (e^2 - 1 + 4iecs)/((e - 1)^2 + 4ec^2).
  GPUERF_INLINE Residue<V> residue() const {
    Complex<V> half = small_turn(fma(k, -half_step, z.re) * (1 / half_step));
    Exponential<V> decay = exp_bounded<V>({z.im * -Table::strip_decay, -0.0});
    V e = decay.value(), drop = decay.minus_one(), cc = 2 * half.re * half.re;
    V inverse = 1 / fma(e + e, cc, square(drop)), weight = (e + e) * inverse;
    V imaginary = 2 * weight * half.re * half.im;
    return {{drop * (e + 1) * inverse, imaginary}, {weight * (drop + cc), imaginary}};
  }

 private:
  // sum g/D and sum g a/D, where a = Re z^2 - t^2 and D = |z^2 - t^2|^2.
  struct Moments {
    V plain, weighted;
  };

  template <int size>
  GPUERF_INLINE Moments moments(const T (&weights)[size]) const {
    Moments total{0, 0};
    add_nodes<size / 2>(weights, fma(z.re, z.re, -at.yy), 4 * at.xx * at.yy, total);
    return total;
  }

  // Adds the first `count` nodes, the outer ones first, four of them to a division.
  template <int count>
  GPUERF_INLINE void add_nodes(const T* weights, V real, V imaginary2, Moments& total) const {
    constexpr int group = count < 4 ? count : 4, first = count - group;
    V a[group], inverse[group];
    GPUERF_UNROLL
    for (int j = 0; j < group; ++j) {
      a[j] = real - at_node(Table::strip_squares(), first + j);
      inverse[j] = fma(a[j], a[j], imaginary2);
    }
    invert<group>(inverse);
    GPUERF_UNROLL
    for (int j = group - 1; j >= 0; --j) {
      V term = inverse[j] * at_node(weights, first + j);
      total = {total.plain + term, fma(term, a[j], total.weighted)};
    }
    if constexpr (first > 0) add_nodes<first>(weights, real, imaginary2, total);
  }

  GPUERF_INLINE V at_node(const T* table, int node) const {
    return select(even, V(table[2 * node + 1]), V(table[2 * node]));
  }

  Complex<V> z;
  Squares<V> at;
  V k;
  typename V::Mask even;
};

}  // namespace gpuerf::detail
