// The Voigt profile Re w(z)/(sigma sqrt(2 pi)), z = (x + i gamma)/(sigma sqrt 2), and its gradient.
//
// The arguments are first scaled by a power of two, so that any finite ones work. In the wings
// the series is written in 1/(x + i gamma), which also holds for sigma = 0.
//
// Worst relative errors found, in double and in single precision:
//   voigt_profile   1.2e-15 at 3.71178016e-17, 4.50914948e-18, 3.43730147e-23
//                   7.7e-7  at 5.27307987, 0.883455634, 1.24939692
//   voigt_gradient  8.1e-15 at 3.36690188e+38, 8.69353708e+38, 9.82747484e+39
//                   3.7e-6  at -15.2779541, 6.26154709, 41.4657402
#pragma once

#include "../methods/regions.h"

namespace gpuerf::detail {

template <class V>
struct VoigtArguments {
  V x, sigma, gamma;
};

template <class V>
struct VoigtPartials {
  V x, sigma, gamma;
};

// |x|, sigma and gamma times 2^power, which brings the largest of them near 1.
template <class V>
struct ScaledLine {
  using Table = typename V::Table;
  V power, sigma;
  Complex<V> offset;  // x + i gamma

  GPUERF_INLINE explicit ScaledLine(VoigtArguments<V> a) {
    V largest = max(max(abs(a.x), a.sigma), a.gamma);
    power = -exponent_of(min(max(largest, Table::smallest), 1 / Table::smallest));
    V scale = power_of_two(power);
    sigma = abs(a.sigma) * scale;
    offset = {abs(a.x) * scale, abs(a.gamma) * scale};
  }

  // 1/(sigma sqrt 2)
  GPUERF_INLINE V inverse_width() const { return Table::sqrt_half / sigma; }
  GPUERF_INLINE Complex<V> z() const { return offset * inverse_width(); }

  // exp(-z^2) (1 + T) of a region. The rounding of Re z would cost 2 x^2 ulps, so it is undone.
  template <class Region>
  GPUERF_INLINE auto gaussian_term() const {
    Complex<V> at = z();
    Wide<V> exact = wide_product<V>({offset.re, 0}, Table::sqrt_half, Table::sqrt_half_low);
    V residual = fma(-at.re, sigma, exact.high) + exact.low;
    V change = residual * inverse_width() * (at.re * (-4 * Table::sqrt_half));
    auto g = gaussian<Region::bounded>(at);
    g.mantissa = (g.mantissa + g.mantissa * change) * Region::residue(at).one_plus_t;
    return g;
  }
};

// The profile from `terms` terms of the asymptotic series, given inverse = 1/|x + i gamma|^2.
template <int terms, class V>
GPUERF_INLINE V voigt_wing(Complex<V> offset, V sigma, V inverse) {
  if constexpr (terms == 2) {
    V series = fma(sigma * sigma * inverse, fma(-4 * offset.im * offset.im, inverse, 3), 1);
    return offset.im * V::Table::inv_pi * inverse * series;
  } else {
    V width2 = 2 * square(sigma) * inverse * inverse;
    Squares<V> at{square(offset.re) * width2, square(offset.im) * width2};
    V series = at.template odd_factors<terms>(V::Table::far()).im;
    return offset.im * (series * V::Table::inv_sqrt_pi * inverse);
  }
}

// The base of both kernels. Distant comes last: it also takes sigma = 0 and the special values.
struct OverTheLine {
  template <class V>
  using Input = VoigtArguments<V>;
  using Regions = RegionList<Strip, Bulk, Far, Distant>;

  template <class V>
  static GPUERF_INLINE Place<V> locate(VoigtArguments<V> a) {
    Place<V> place = place_of(ScaledLine<V>(a).z());
    return {select(is_valid(a) & !is_inf(a.sigma), place.norm, V::nan()), place.height};
  }

 protected:
  template <class V>
  static GPUERF_INLINE auto is_valid(VoigtArguments<V> a) {
    return (a.sigma >= 0) & (a.gamma >= 0) & !is_nan(a.x);
  }

  template <class V>
  static GPUERF_INLINE V limit(V value, VoigtArguments<V> a) {
    value = select(is_inf(a.x) | is_inf(a.sigma) | is_inf(a.gamma), V(0), value);
    return select(is_valid(a), value, V::nan());
  }

  template <class V>
  static GPUERF_INLINE auto is_spike(VoigtArguments<V> a) {
    return (a.x == 0) & (a.sigma == 0) & (a.gamma == 0);
  }
};

struct VoigtProfile : OverTheLine {
  template <class Region, class V>
  GPUERF_INLINE V operator()(Region, VoigtArguments<V> a) const {
    ScaledLine<V> line(a);
    line.offset.re = max(line.offset.re, V::Table::voigt_floor);  // keeps subnormals away
    V height = line.inverse_width() * V::Table::inv_sqrt_pi, real = Region::sum(line.z()).re;
    if (any(Region::has_residue(line.z()))) {
      real = real + line.template gaussian_term<Region>().times(V(1)).re;
    }
    return ldexp(real * height, line.power);
  }

  // Here the Gaussian may underflow before it is scaled back, so it keeps its own power.
  template <class V>
  GPUERF_INLINE V operator()(Far, VoigtArguments<V> a) const {
    ScaledLine<V> line(a);
    constexpr int terms = sizeof V::Table::far() / sizeof(typename V::Scalar);
    V value = ldexp(voigt_wing<terms>(line.offset, line.sigma, 1 / norm(line.offset)), line.power);
    if (auto present = Far::has_residue(line.z()); any(present)) {
      ComplexExponential<V> g = line.template gaussian_term<Far>();
      V height = line.inverse_width() * V::Table::inv_sqrt_pi;
      value = select(present, value + ldexp(g.mantissa.re * height, g.power + line.power), value);
    }
    return value;
  }

  template <class V>
  GPUERF_INLINE V operator()(Distant, VoigtArguments<V> a) const {
    ScaledLine<V> line(a);
    constexpr int terms = sizeof V::Table::distant() / sizeof(typename V::Scalar);
    V value = ldexp(voigt_wing<terms>(line.offset, line.sigma, 1 / norm(line.offset)), line.power);
    return limit(select(is_spike(a), V::infinity(), value), a);
  }
};

// With h = 1/(2 sigma^2 sqrt(pi)), the partials by x and gamma are h Re w' and -h Im w', and the
// one by sigma is sigma times the second derivative by x, or h Re w''/sqrt 2.
struct VoigtGradient : OverTheLine {
  template <class Region, class V>
  GPUERF_INLINE VoigtPartials<V> operator()(Region, VoigtArguments<V> a) const {
    ScaledLine<V> line(a);
    Complex<V> z = line.z();
    Derivatives<V> g{{-0.0, -0.0}, -0.0};
    if (any(Region::has_residue(z))) {
      g = differentiate(line.template gaussian_term<Region>().times(V(1)), z);
    }
    Derivatives<V> sums = Region::derivative_sums(z),
                   w{sums.first + g.first, sums.second + g.second};
    return finish(near_partials(line, w), line.power + line.power, a);
  }

  template <class V>
  GPUERF_INLINE VoigtPartials<V> operator()(Far, VoigtArguments<V> a) const {
    ScaledLine<V> line(a);
    VoigtPartials<V> p = finish(wing_partials(line), line.power + line.power, a);
    if (auto present = Far::has_residue(line.z()); any(present)) {
      ComplexExponential<V> g = line.template gaussian_term<Far>();
      VoigtPartials<V> core = near_partials(line, differentiate(g.mantissa, line.z()));
      core = finish(core, line.power + line.power + g.power, a);
      p.x = select(present, p.x + core.x, p.x);
      p.sigma = select(present, p.sigma + core.sigma, p.sigma);
    }
    return p;
  }

  template <class V>
  GPUERF_INLINE VoigtPartials<V> operator()(Distant, VoigtArguments<V> a) const {
    ScaledLine<V> line(a);
    VoigtPartials<V> p = finish(wing_partials(line), line.power + line.power, a);
    a.x = select(is_spike(a), V::nan(), a.x);
    return {limit(p.x, a), limit(p.sigma, a), limit(p.gamma, a)};
  }

 private:
  // Of a multiple of exp(-z^2).
  template <class V>
  static GPUERF_INLINE Derivatives<V> differentiate(Complex<V> g, Complex<V> z) {
    Complex<V> first = g * z * V(-2);
    return {first, -2 * (g.re + (z * first).re)};
  }

  template <class V>
  static GPUERF_INLINE VoigtPartials<V> near_partials(ScaledLine<V> line, Derivatives<V> w) {
    V h = line.inverse_width() * line.inverse_width() * V::Table::inv_sqrt_pi;
    return {h * w.first.re, h * w.second * V::Table::sqrt_half, -h * w.first.im};
  }

  template <class V>
  static GPUERF_INLINE VoigtPartials<V> wing_partials(ScaledLine<V> line) {
    using Table = typename V::Table;
    Complex<V> v = conj(inverse_image(line.offset)), vv = v * v;
    Complex<V> s = vv * (2 * square(line.sigma));
    vv = vv * V(Table::inv_sqrt_pi);
    Complex<V> first = vv * horner(Table::far_derivative(), s);
    Complex<V> second = vv * v * horner(Table::far_second_derivative(), s);
    return {first.im, -line.sigma * second.im, first.re};
  }

  template <class V>
  static GPUERF_INLINE VoigtPartials<V> finish(VoigtPartials<V> p, V power, VoigtArguments<V> a) {
    return {flip_sign(ldexp(p.x, power), a.x), ldexp(p.sigma, power), ldexp(p.gamma, power)};
  }
};

}  // namespace gpuerf::detail
