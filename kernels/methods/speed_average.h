// The Hartmann-Tran line shape I, as an average over the molecules' speeds. With a = sigma sqrt 2,
//
//   {A, B} = pi^-1/2 int exp(-t^2) {1, t^2} (s - ct^2)/D dt,   D = (s + ct^2)^2 + a^2 t^2,
//   1/(pi I) = k + e + N/A,   N = J + eB,   J = 1 - sA.
//
// The integrand has poles at t = +-iz and +-i(z + a/c), where cz^2 + az = s. The textbook writes A
// as the difference of Faddeeva's function at the two, which cancels, and so does 1 - sA. Four
// forms do not: the one at the end of this file, and those of speed_fractions.h, speed_strip.h and
// speed_trapezoid.h.
#pragma once

#include "../math/polynomial.h"

namespace gpuerf::detail {

// In single precision, norm()'s floor would show in a far wing and in a strongly narrowed line.
template <class V>
GPUERF_INLINE V exact_norm(Complex<V> z) {
  return fma(z.re, z.re, z.im * z.im);
}

// A, B and N, times any one factor.
template <class V>
struct SpeedMeans {
  Complex<V> a, b, n;

  GPUERF_INLINE Complex<V> excess() const { return n * conj(a) * (1 / exact_norm(a)); }
};

// A line, seen from the distance x. With K = C0 - 3 C2/2, the members are as follows.
template <class V>
struct SpeedDependence {
  V a;
  Complex<V> k;  // K - ix
  Complex<V> s;  // (1 - eta) K + narrowing - ix
  Complex<V> c;  // (1 - eta) C2
  Complex<V> e;  // eta C2

  GPUERF_INLINE SpeedDependence at(V x) const {
    return {a, {k.re, k.im - x}, {s.re, s.im - x}, c, e};
  }
  GPUERF_INLINE SpeedDependence operator*(V factor) const {
    return {a * factor, k * factor, s * factor, c * factor, e * factor};
  }

  // factor s + addend, in an order that leaves two operations for each x.
  GPUERF_INLINE Complex<V> times_s(Complex<V> factor, V addend) const {
    return {fma(-factor.im, s.im, fma(factor.re, s.re, addend)),
            fma(factor.re, s.im, factor.im * s.re)};
  }

  // |s| past this keeps the poles `radius` from the origin.
  GPUERF_INLINE V wing_distance(V radius) const { return radius * fma(radius, taxicab(c), a); }

  // cz + a. On the square root's cut, it takes the side that c does.
  GPUERF_INLINE Complex<V> root() const {
    Complex<V> w = times_s(c * V(4), a * a);
    V large = sqrt((sqrt(norm(w)) + abs(w.re)) * 0.125), small = w.im * 0.125 / large;
    V side = select(w.im == 0, c.im, w.im);
    w = select(w.re < 0, Complex<V>{flip_sign(small, side), flip_sign(large, side)},
               {large, small});
    return {fma(a, 0.5, w.re), w.im};
  }

  // I from N/A.
  GPUERF_INLINE Complex<V> shape(Complex<V> excess) const {
    return conj(k + e + excess) * (V::Table::inv_pi / exact_norm(k + e + excess));
  }
  // pi I. Only for an A near 1: any other phase would cost the quotient's real part its digits.
  GPUERF_INLINE Fraction<V> fraction(SpeedMeans<V> means) const {
    return {means.a, fma(k + e, means.a, means.n)};
  }
  static GPUERF_INLINE Complex<V> shape(Fraction<V> f) {
    return f.top * conj(f.bottom) * (V::Table::inv_pi / exact_norm(f.bottom));
  }
  GPUERF_INLINE Complex<V> shape(SpeedMeans<V> means) const { return shape(fraction(means)); }
};

// The first few moments in t^2 of 1/D, by quadrature.
template <class V, int count>
struct SpeedMoments {
  using C = Complex<V>;
  C of[count];

  // Not a constructor, which would also fill every array of them.
  static GPUERF_INLINE SpeedMoments none() {
    SpeedMoments moments;
    GPUERF_UNROLL
    for (C& moment : moments.of) moment = {-0.0, -0.0};
    return moments;
  }

  GPUERF_INLINE void add(SpeedDependence<V> line, V tt, V weight) {
    C u = line.s + line.c * tt;
    C conj_d{fma(-u.im, u.im, fma(u.re, u.re, line.a * line.a * tt)), u.re * -2 * u.im};
    C term = conj_d * (weight / exact_norm(conj_d));
    of[0] = of[0] + term, of[1] = fma(term, tt, of[1]);
    if constexpr (count > 2) of[2] = fma(term, tt * tt, of[2]);
  }
};

// Where the poles are far out: Gauss-Hermite quadrature. J is small there, so sA is best taken as
// 1 - J. That leaves only two moments of t^2/D, to which the rule's middle node adds nothing.
template <class V>
GPUERF_INLINE SpeedMoments<V, 2> hermite_moments(SpeedDependence<V> line) {
  const auto& rule = V::Table::hermite_nodes();
  auto moments = SpeedMoments<V, 2>::none();
  GPUERF_UNROLL
  for (int at = 0; at < terms_of<decltype(rule)>; at += 2)
    moments.add(line, rule[at], rule[at + 1]);
  return moments;
}

template <class V>
GPUERF_INLINE SpeedMeans<V> means_by_hermite(SpeedDependence<V> line, SpeedMoments<V, 2> moments) {
  Complex<V> s = line.s, c = line.c, e = line.e, m1 = moments.of[0], m2 = moments.of[1];
  V aa = line.a * line.a;
  return {fma(line.times_s(c * V(-3), -aa), m1, fma(-(c * c), m2, {1, 0})),
          s * fma(s, m1, -(c * m2)),
          s * fma(line.times_s(fma(c, V(3), e), aa), m1, c * (c - e) * m2)};
}
template <class V>
GPUERF_INLINE SpeedMeans<V> means_by_hermite(SpeedDependence<V> line) {
  return means_by_hermite(line, hermite_moments(line));
}

}  // namespace gpuerf::detail
