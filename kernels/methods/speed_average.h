// The Hartmann-Tran line shape I, as an average over the molecules' speeds. With a = sigma sqrt 2,
//
//   {A, B} = pi^-1/2 int exp(-t^2) {1, t^2} (s - ct^2)/D dt,   D = (s + ct^2)^2 + a^2 t^2,
//   1/(pi I) = k + e + N/A,   N = J + eB,   J = 1 - sA.
//
// The integrand has poles at t = +-iz and +-i(z + a/c), where cz^2 + az = s. The textbook writes A
// as the difference of Faddeeva's function at the two, which cancels, and so does 1 - sA. Here are
// three forms that do not.
#pragma once

#include "../lanes/dual.h"
#include "../math/exponential.h"
#include "fractions.h"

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

  // |s| past this keeps the poles `radius` from the origin.
  GPUERF_INLINE V wing_distance(V radius) const { return radius * fma(radius, taxicab(c), a); }

  // cz + a. On the square root's cut, it takes the side that c does.
  GPUERF_INLINE Complex<V> root() const {
    Complex<V> w = fma(c * V(4), s, {a * a, 0});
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
  // One division does where A is near 1. Any other phase would cost the real part its digits.
  GPUERF_INLINE Complex<V> shape(SpeedMeans<V> means) const {
    Complex<V> bottom = fma(k + e, means.a, means.n);
    return means.a * conj(bottom) * (V::Table::inv_pi / exact_norm(bottom));
  }
};

// Three successive moments in t^2 of 1/D, by quadrature.
template <class V>
struct SpeedMoments {
  using C = Complex<V>;
  C first{-0.0, -0.0}, second = first, third = first;

  GPUERF_INLINE void add(SpeedDependence<V> line, V tt, V weight) {
    C u = line.s + line.c * tt;
    C conj_d{fma(-u.im, u.im, fma(u.re, u.re, line.a * line.a * tt)), u.re * -2 * u.im};
    C term = conj_d * (weight / exact_norm(conj_d));
    first = first + term, second = fma(term, tt, second), third = fma(term, tt * tt, third);
  }
};

// Where the poles are far out: Gauss-Hermite quadrature. J is small there, so sA is best taken as
// 1 - J. That leaves only the moments of t^2/D, to which the rule's middle node adds nothing.
template <class V>
GPUERF_INLINE SpeedMeans<V> means_by_hermite(SpeedDependence<V> line) {
  using C = Complex<V>;
  const auto& rule = V::Table::hermite_nodes();
  SpeedMoments<V> moments;
  GPUERF_UNROLL
  for (int at = 0; at < terms_of<decltype(rule)>; at += 2)
    moments.add(line, rule[at], rule[at + 1]);
  const C s = line.s, c = line.c, e = line.e, m1 = moments.first, m2 = moments.second;
  const V aa = line.a * line.a;
  return {fma(fma(c * V(-3), s, {-aa, 0}), m1, fma(-(c * c), m2, {1, 0})),
          s * fma(s, m1, -(c * m2)),
          s * fma(fma(fma(c, V(3), e), s, {aa, 0}), m1, c * (c - e) * m2)};
}

// R in sqrt(pi) w(iz) = 1/(z + R).
template <class V>
GPUERF_INLINE Complex<V> remainder_at(Complex<V> z) {
  return UpperFraction<V>(swap_parts(z)).remainder();
}
template <class V>
GPUERF_INLINE Complex<Dual<V>> remainder_at(Complex<Dual<V>> z) {
  UpperFraction<V> fraction(swap_parts(primal(z)));
  return dual(fraction.remainder(), fraction.remainder_slope() * tangent(z));
}

// Where the poles are well apart: the textbook's formula in the remainders R, so that what would
// cancel has dropped out.
template <class V>
GPUERF_INLINE SpeedMeans<V> means_by_fractions(SpeedDependence<V> line) {
  using C = Complex<V>;
  const C root = line.root(), over_root = conj(inverse_image(root)), c = line.c;
  const C over_far_pole = c * over_root;
  auto near = norm(over_far_pole) > 1 / (V::Table::speed_radius * V::Table::speed_radius);
  C first = remainder_at(line.s * over_root), second{0, 0};
  if (any(!near)) second = odd_series(V::Table::far_remainder(), over_far_pole);
  if (any(near)) {
    C far_pole = root * conj(inverse_image(select(near, c, root)));
    second = select(near, remainder_at(far_pole), second);
  }
  const V over_a = 1 / line.a;
  const C change = first - second, e = line.e;
  C n = fma(fma(c - e, second, root), first, C{root.re - line.a, root.im} * second);
  return {fma(c * -over_a, change, {1, 0}), fma(line.s * over_a, change, -(first * second)),
          fma((c + e) * over_a * line.s, change, n)};
}

// Anywhere: the trapezoid rule, with a term for each pole.
template <class V>
class Trapezoid {
  using Table = typename V::Table;
  using C = Complex<V>;

 public:
  static GPUERF_INLINE C shape(SpeedDependence<V> line) {
    V scale = normalize(line);
    return line.shape(means(line).excess()) * scale;
  }

  // Multiplies a line by the power of two that it returns, and keeps its a from 0.
  static GPUERF_INLINE V normalize(SpeedDependence<V>& line) {
    V largest = max(max(extent(line.s), extent(line.c)), max(line.a, extent(line.k) * 0x1p-30));
    V scale = power_of_two(-held_exponent(largest));
    line = line * scale, line.a = max(line.a, Table::least_doppler);
    return scale;
  }

  // Of a normalized line.
  static GPUERF_INLINE SpeedMeans<V> means(SpeedDependence<V> line) {
    // A far second pole counts for nothing.
    auto has_second = taxicab(line.c) * 40 > line.a;
    C z = line.s / line.root();
    C gap = select(has_second, conj(inverse_image(line.c)) * line.a, C{0, 0});

    auto whole = min(clearance(z, 0), clearance(z + gap, 0)) >
                 min(clearance(z, 0.5), clearance(z + gap, 0.5));
    C by_a{0, 0}, by_b{0, 0};
    if (auto near = z.re < Table::pi / Table::speed_step; any(near)) {
      has_second = has_second & (z.re + gap.re < Table::pi / Table::speed_step + 1);
      poles(z, gap, line.a, has_second & near, select(whole, V(1), V(-1)), by_a, by_b);
      by_a = select(near, by_a, C{0, 0}), by_b = select(near, by_b, C{0, 0});
    }
    SpeedMoments<V> moments;
    const auto& rule = Table::speed_nodes();
    GPUERF_KEEP_LOOP
    for (int at = terms_of<decltype(rule)> - 4; at >= 0; at -= 4) {
      moments.add(line, select(whole, V(rule[at]), V(rule[at + 2])),
                  select(whole, V(rule[at + 1]), V(rule[at + 3])));
    }
    const C s = line.s, c = line.c, m0 = moments.first, m1 = moments.second,
            cm2 = c * moments.third;
    const C b = fma(s, m1, -cm2) + by_b;
    const C j = fma(fma(s, c * V(3), {line.a * line.a, 0}), m1, c * cm2) - s * by_a;
    return {fma(s, m0, -(c * m1)) + by_a, b, fma(line.e, b, j)};
  }

 private:
  // The squared distance, in steps, from a pole to the nearest of the nodes at `offset`.
  static GPUERF_INLINE V clearance(C z, double offset) {
    C steps = z * V(1 / Table::speed_step);
    return norm(C{steps.re, steps.im - offset - rint(steps.im - offset)});
  }

  static GPUERF_INLINE C exp_minus_one(C u) {
    Exponential<V> size = exp_bounded<V>({min(max(u.re, -80), Table::most_growth), 0});
    C half = turn_bounded<V>({u.im * Table::inv_pi, 0});
    C turned = times_i(half) * (2 * size.value() * half.im);
    return {turned.re + size.minus_one(), turned.im};
  }

  // A pole adds P(z)/a to A and -z^2 P(z)/a to B, and the second one subtracts its own. Here
  // P = -2 sqrt(pi) exp(z^2) r/(1 - r), with r = sign exp(-2 pi z/step).
  static GPUERF_INLINE void poles(C z, C gap, V a, typename V::Mask has_second, V sign, C& by_a,
                                  C& by_b) {
    constexpr auto decay = 2 * Table::pi / Table::speed_step;
    V held = min(max(z.re, -1), Table::pi / Table::speed_step);
    C r = turn_bounded<V>({z.im * (-4 / Table::speed_step), 0}) *
          (exp_bounded<V>({held * -decay, 0}).value() * sign);
    C rest{1 - r.re, -r.im}, zz = square(C{held, z.im});
    ComplexExponential<V> g(exp_bounded<V>({max(zz.re, -Table::exp_limit), 0}),
                            turn_bounded<V>({zz.im * (2 * Table::inv_pi), 0}));
    C first = g.times(r / rest * (-2 * Table::sqrt_pi / a));
    by_a = first, by_b = first * -zz;
    if (!any(has_second)) return;

    // The poles may all but meet, so the second is taken as a change from the first.
    C spread = gap * (z + z + gap), change = r * exp_minus_one(gap * V(-decay));
    C left = -fma(exp_minus_one(fma(gap, V(-decay), spread)), rest, change) / (rest - change);
    by_a = select(has_second, first * left, by_a);
    by_b = select(has_second, first * fma(-zz - spread, left, spread), by_b);
  }
};

}  // namespace gpuerf::detail
