// The formulas of Abrarov and Quine (2013) as printed, for any parameters, in double precision.
//
// Their errors are the paper's: about 1e-14 of |w| for its own parameters, in either part.
#pragma once

#include "../methods/rational_sum.h"
#include "../methods/regions.h"

namespace gpuerf::detail {

// Equation 9. The table holds sigma, and then the rows of rational_sum.
struct RationalFormula {
  template <class V>
  static GPUERF_INLINE Complex<V> wofz(const double* table, int size, Complex<V> z) {
    return rational_sum(z, V(table[0]), table + 1, size - 1);
  }
};

// Equation 10, as w = iv sum c_n (1 - (-1)^n exp(i pi v))/(v^2 - n^2) with v = tau z/pi.
// The table holds tau/pi, and then c_n = 2 exp(-n^2 pi^2/tau^2)/pi, halved for n = 0.
//
// With k the integer nearest to v, the numerator is -m for n = k, k +- 2, ... and 2 + m for the
// rest, where m = exp(i pi (v - k)) - 1. Computed that way it vanishes as accurately as the
// denominator does, and lifting v a hair off the axis removes the pole itself.
struct ReferenceFormula {
  template <class V>
  static GPUERF_INLINE Complex<V> wofz(const double* table, int size, Complex<V> z) {
    Complex<V> v{z.re * table[0], max(z.im * table[0], 1e-30)}, sums[2] = {{0, 0}, {0, 0}};
    GPUERF_KEEP_LOOP
    for (int n = size - 2; n >= 0; --n) {
      Complex<V> d = Complex<V>{v.re - n, v.im} * Complex<V>{v.re + n, v.im};
      Complex<V> other = sums[0];
      sums[0] = sums[1] + conj(d) * (table[n + 1] / norm(d));
      sums[1] = other;
    }
    V k = rint(v.re), depth = min(v.im, 200) * -V::Table::pi;
    Complex<V> half = small_turn(v.re - k);
    Exponential<V> decay = exp_bounded<V>({depth, 0});
    Complex<V> m = times_i(half) * (2 * decay.value() * half.im);
    m.re = m.re + decay.minus_one();
    auto even = k == 2 * rint(k * 0.5);
    Complex<V> alike = select(even, sums[0], sums[1]), unlike = select(even, sums[1], sums[0]);
    return times_i(v * (unlike * Complex<V>{2 + m.re, m.im} - alike * m));
  }
};

enum class PaperFunction { wofz, erfc, erf };

// A formula for w in the first quadrant, taken to the whole plane as in the paper's section 4.
template <class Formula, PaperFunction function>
struct Paper : OneFormula<Complex> {
  const double* table;
  int size;

  template <class V>
  GPUERF_INLINE Complex<V> operator()(Everywhere, Complex<V> z) const {
    Complex<V> folded = Edge::fold(z);
    ComplexExponential<V> g = gaussian<false>(folded);
    if constexpr (function == PaperFunction::wofz) {
      auto below = z.im < 0;
      Complex<V> w = upper_wofz(folded);
      w = Edge::limit(select(below, conj(g.times(V(2)) - w), w), z, below);
      return {w.re, flip_sign(w.im, z.re)};
    } else {
      Complex<V> erfc = g.times(conj(upper_wofz(swap_parts(folded))));
      erfc = Edge::limit(erfc, z, V(0) == 0);
      erfc.im = flip_sign(erfc.im, z.im);
      if constexpr (function == PaperFunction::erfc) {
        return {select(z.re < 0, 2 - erfc.re, erfc.re), erfc.im};
      } else {
        return {select(z.re < 0, erfc.re - 1, 1 - erfc.re), -erfc.im};
      }
    }
  }

 private:
  // Past 2^56 both formulas fall as 1/z, and their denominators would soon overflow.
  template <class V>
  GPUERF_INLINE Complex<V> upper_wofz(Complex<V> z) const {
    V scale = power_of_two(56 - exponent_of(max(max(z.re, z.im), 0x1p56)));
    return Formula::wofz(table, size, z * scale) * scale;
  }
};

}  // namespace gpuerf::detail
