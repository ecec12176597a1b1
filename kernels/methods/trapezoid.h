// w(z) beside the real axis, by the modified trapezoid rule of Al Azah and Chandler-Wilde:
//
//   w = iz sum g/(z^2 - t^2) + exp(-z^2) (1 + T),   T = i tan(pi (f + iy)/h),   x, y >= 0.
//
// With x = kh/2 + f, the nodes t are the odd multiples of h/2 for an even k and the even ones for
// an odd k, so none is nearer to x than h/4.
#pragma once

#include "../math/exponential.h"

namespace gpuerf::detail {

// T and 1 + T. Each keeps its digits where the other is close to 1.
template <class V>
struct Residue {
  Complex<V> t, one_plus_t;
};

// w' and Re w'', or the same part of each.
template <class V>
struct Derivatives {
  Complex<V> first;
  V second;
};

template <class V>
class Trapezoid {
  using Table = typename V::Table;
  using T = typename V::Scalar;
  static constexpr T half_step = Table::strip_step / 2;
  static constexpr int nodes = sizeof Table::strip_squares() / sizeof(T) / 2;

 public:
  GPUERF_INLINE explicit Trapezoid(Complex<V> z)
      : z(z), at(squares(z)), k(rint(z.re * (1 / half_step))), even(k == 2 * rint(k * 0.5)) {}

  // iz sum g/(z^2 - t^2). Every term of the real part is positive.
  GPUERF_INLINE Complex<V> sum() const {
    Moments m[1] = {};
    add_nodes(m, Table::strip_weights());
    return odd_sum(m[0]);
  }

  // The same part of w', which is -2i sum g t^2/(z^2 - t^2).
  GPUERF_INLINE Complex<V> derivative_sum() const {
    Moments m[1] = {};
    add_nodes(m, Table::strip_moments());
    return even_sum(m[0]);
  }

  // That of w'' is iz sum g (4 t^2 - 2)/(z^2 - t^2).
  GPUERF_INLINE Derivatives<V> derivative_sums() const {
    Moments m[2] = {};
    add_nodes(m, Table::strip_moments(), Table::strip_curvatures());
    return {even_sum(m[0]), odd_sum(m[1]).re};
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

  GPUERF_INLINE Complex<V> odd_sum(Moments m) const {
    V twice = m.plain + m.plain;
    return {z.im * fma(at.xx, twice, -m.weighted), z.re * fma(at.yy, twice, m.weighted)};
  }

  GPUERF_INLINE Complex<V> even_sum(Moments m) const {
    return {-4 * z.re * m.plain * z.im, -2 * m.weighted};
  }

  // Adds the first `count` nodes for each table of weights: the outer nodes first, and four of
  // them to a division.
  template <int count = nodes, class... Weights>
  GPUERF_INLINE void add_nodes(Moments* totals, const Weights*... tables) const {
    constexpr int group = count < 4 ? count : 4, first = count - group;
    const T* weights[] = {tables...};
    V real = fma(z.re, z.re, -at.yy), imaginary2 = 4 * at.xx * at.yy, a[group], inverse[group];
    GPUERF_UNROLL
    for (int j = 0; j < group; ++j) {
      a[j] = real - at_node(Table::strip_squares(), first + j);
      inverse[j] = fma(a[j], a[j], imaginary2);
    }
    invert<group>(inverse);
    GPUERF_UNROLL
    for (int j = group - 1; j >= 0; --j) {
      GPUERF_UNROLL
      for (int n = 0; n < int(sizeof...(tables)); ++n) {
        V term = inverse[j] * at_node(weights[n], first + j);
        totals[n] = {totals[n].plain + term, fma(term, a[j], totals[n].weighted)};
      }
    }
    if constexpr (first > 0) add_nodes<first>(totals, tables...);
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
