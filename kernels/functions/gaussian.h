// The derivatives of any order of exp(-rate z^2), for a rate of +-1 or +-1/2. They are those of
// erf, erfi and ndtr.
#pragma once

#include "../methods/derivatives.h"

namespace gpuerf::detail {

// An argument, an order of derivative, and one more constant.
template <class X>
struct Differentiated {
  X z, order, constant;
};

// Times `factor`, in the first quadrant.
template <class V>
GPUERF_INLINE Complex<V> gaussian_derivative(Complex<V> z, V order, V rate, V factor) {
  // The polynomial is taken at a moderate z, and its size joins the exponential's.
  V exponent = held_exponent(max(max(z.re, z.im), 1)), shrink = power_of_two(-exponent);
  ComplexExponential<V> g = gaussian<false>(z, rate);
  auto saturated = abs(g.power) > V::Table::exp_limit * V::Table::log2_e - 1;
  V shift = select(saturated, V(0), exponent * order);
  Complex<V> polynomial = hermite<any_order>(z * shrink * rate, order, shrink * shrink * rate);
  return g.times(polynomial * factor, {shift, shift});
}

// From |x| + iy to z, for a derivative of a function with f(-conj z) = conj f(z).
template <class V>
GPUERF_INLINE Complex<V> mirrored(Complex<V> value, Complex<V> z, V order) {
  return select(is_odd(order), Complex<V>{flip_sign(value.re, z.re), value.im},
                Complex<V>{value.re, flip_sign(value.im, z.re)});
}

template <class V>
using DifferentiatedInThePlane = Differentiated<Complex<V>>;

struct Gaussian : OneFormula<DifferentiatedInThePlane> {
  template <class V>
  GPUERF_INLINE Complex<V> operator()(Everywhere, Differentiated<Complex<V>> in) const {
    Complex<V> z = in.z;
    V order = in.order.re, rate = in.constant.re;
    // A growing one vanishes along the imaginary axis instead.
    auto grows = rate < 0;
    Complex<V> folded = select(grows, swap_parts(Edge::fold(swap_parts(z))), Edge::fold(z));
    Complex<V> value = gaussian_derivative(folded, order, rate, V(1));
    value = Edge::limit(value, select(grows, swap_parts(z), z), V(0) == 0);
    return mirrored<V>({value.re, flip_sign(value.im, z.im)}, z, order);
  }
};

struct RealGaussian : OneFormula<Differentiated> {
  template <class V>
  GPUERF_INLINE V operator()(Everywhere, Differentiated<V> in) const {
    V x = flip_sign(min(V::Table::distant_radius, abs(in.z)), in.z), rate = in.constant;
    V polynomial = ascend<any_order, V>(x * rate, in.order, 0, 0, 1, rate);
    return exp_bounded(exact_square(x) * -rate).times(polynomial);
  }
};

}  // namespace gpuerf::detail
