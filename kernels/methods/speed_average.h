// The Hartmann-Tran line shape I, as an average over the molecules' speeds. With a = sigma sqrt 2,
//
//   {A, B} = pi^-1/2 int exp(-t^2) {1, 1 + t^2} (s - ct^2)/D dt,   D = (s + ct^2)^2 + a^2 t^2,
//   1/(pi I) = k + (J + eB)/A,   J = 1 - sA.
//
// The textbook's difference of two Faddeeva functions cancels. Here A, B and J all come from three
// moments of 1/D, which do not. The wings take them by Gauss-Hermite quadrature, and the core by
// the trapezoid rule, with a term for each of the integrand's two poles.
#pragma once

#include "../math/exponential.h"

namespace gpuerf::detail {

// A line, seen from the distance x. With K = C0 - 3 C2/2, the members are as follows.
template <class V>
struct SpeedDependence {
  V a;
  Complex<V> k;  // K - ix
  Complex<V> s;  // (1 - eta) K + narrowing - ix
  Complex<V> c;  // (1 - eta) C2
  Complex<V> e;  // eta C2

  // |s| past this keeps the poles `radius` from the origin.
  GPUERF_INLINE V wing_distance(V radius) const {
    return radius * fma(radius, abs(c.re) + abs(c.im), a);
  }
};

template <class V>
class SpeedAverage {
  using Table = typename V::Table;
  using C = Complex<V>;

 public:
  GPUERF_INLINE explicit SpeedAverage(SpeedDependence<V> line) {
    V largest = max(max(size_of(line.s), size_of(line.c)), max(line.a, size_of(line.k) * 0x1p-30));
    scale = power_of_two(-held_exponent(largest));
    a = max(line.a * scale, Table::least_doppler);
    k = line.k * scale, s = line.s * scale, c = line.c * scale, e = line.e * scale;
  }

  // `rule` lists t^2 and a weight for each pair of nodes.
  template <class T, int size>
  GPUERF_INLINE C in_wings(const T (&rule)[size]) {
    GPUERF_UNROLL
    for (int at = 0; at < size; at += 2) add_node(rule[at], rule[at + 1]);
    return shape({0, 0}, {0, 0});
  }

  GPUERF_INLINE C in_core() {
    // The poles are at t = +-iz and +-i(z + gap). A far second pole counts for nothing.
    C root = square_root(fma(c * V(4), s, {a * a, 0}), c.im), z = (s + s) / C{a + root.re, root.im};
    auto has_second = norm(c) * 1600 > a * a;
    C gap = select(has_second, conj(inverse_image(c)) * a, C{0, 0});

    auto whole = min(clearance(z, 0), clearance(z + gap, 0)) >
                 min(clearance(z, 0.5), clearance(z + gap, 0.5));
    C by_a{0, 0}, by_b{0, 0};
    if (auto near = z.re < Table::pi / Table::speed_step; any(near)) {
      has_second = has_second & (z.re + gap.re < Table::pi / Table::speed_step + 1);
      poles(z, gap, has_second & near, select(whole, V(1), V(-1)), by_a, by_b);
      by_a = select(near, by_a, C{0, 0}), by_b = select(near, by_b, C{0, 0});
    }
    const auto& rule = Table::speed_nodes();
    GPUERF_KEEP_LOOP
    for (int at = terms_of<decltype(rule)> - 4; at >= 0; at -= 4) {
      add_node(select(whole, V(rule[at]), V(rule[at + 2])),
               select(whole, V(rule[at + 1]), V(rule[at + 3])));
    }
    return shape(by_a, by_b);
  }

 private:
  static GPUERF_INLINE V size_of(C z) { return max(abs(z.re), abs(z.im)); }

  // On the cut, `side` gives the sign of the imaginary part.
  static GPUERF_INLINE C square_root(C z, V side) {
    V large = sqrt((sqrt(norm(z)) + abs(z.re)) * 0.5), small = z.im / (large + large);
    side = select(z.im == 0, side, z.im);
    return select(z.re < 0, C{flip_sign(small, side), flip_sign(large, side)}, C{large, small});
  }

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

  GPUERF_INLINE void add_node(V tt, V weight) {
    C u = fma(c, tt, s), d{fma(u.re, u.re, fma(-u.im, u.im, a * a * tt)), (u.re + u.re) * u.im};
    C term = conj(d) * (weight / norm(d));
    m0 = m0 + term, m1 = fma(term, tt, m1), m2 = fma(term, tt * tt, m2);
  }

  // A pole adds P(z)/a to A and (1 - z^2) P(z)/a to B, and the second one subtracts its own. Here
  // P = -2 sqrt(pi) exp(z^2) r/(1 - r), with r = sign exp(-2 pi z/step).
  GPUERF_INLINE void poles(C z, C gap, typename V::Mask has_second, V sign, C& by_a,
                           C& by_b) const {
    constexpr auto decay = 2 * Table::pi / Table::speed_step;
    V held = min(max(z.re, -1), Table::pi / Table::speed_step);
    C r = turn_bounded<V>({z.im * (-4 / Table::speed_step), 0}) *
          (exp_bounded<V>({held * -decay, 0}).value() * sign);
    C rest{1 - r.re, -r.im}, zz = square(C{held, z.im});
    ComplexExponential<V> g(exp_bounded<V>({max(zz.re, -Table::exp_limit), 0}),
                            turn_bounded<V>({zz.im * (2 * Table::inv_pi), 0}));
    C first = g.times(r / rest * (-2 * Table::sqrt_pi / a)), weight{1 - zz.re, -zz.im};
    by_a = first, by_b = first * weight;
    if (!any(has_second)) return;

    // The poles may all but meet, so the second is taken as a change from the first.
    C spread = gap * (z + z + gap), change = r * exp_minus_one(gap * V(-decay));
    C left = -fma(exp_minus_one(fma(gap, V(-decay), spread)), rest, change) / (rest - change);
    by_a = select(has_second, first * left, by_a);
    by_b = select(has_second, first * fma(weight - spread, left, spread), by_b);
  }

  GPUERF_INLINE C shape(C by_a, C by_b) const {
    C sum = s * m0 - c * m1, b = (sum + by_b) + (s * m1 - c * m2);
    C j = fma(fma(s * V(3), c, {a * a, 0}), m1, c * c * m2) - s * by_a;
    return conj(inverse_image(k + fma(e, b, j) / (sum + by_a))) * V(Table::inv_pi) * scale;
  }

  V scale, a;
  C k, s, c, e, m0{0, 0}, m1{0, 0}, m2{0, 0};
};

}  // namespace gpuerf::detail
