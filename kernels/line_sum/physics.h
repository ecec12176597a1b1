// Makes a shape's records, from a user's own columns or from a line list in a layer of gas.
//
// gpuerf/spectroscopy/_physics.py fills the tables that this reads, by HITRAN's conventions.
#pragma once

#include "../math/logarithm.h"
#include "shapes.h"

namespace gpuerf::detail {

// One sum, as gpuerf/_backends/plan.py packs it.
struct Job {
  Thresholds limits;
  Tree tree;
  const double* columns;  // `stride` apart, and readable up to the next multiple of 64 lines
  long long stride, lines;
  const double* layers;  // Without them the columns are Given, and then come their tangents.
  long long
      layer_size;  // a Layer, each broadener's pressure and each kind's factor, and any tangents
  long long broadeners, kinds;
  long long has_pedestal, is_huber, is_positive;
  double cutoff;
};

template <class V>
struct Given {
  V center, strength, sigma, gamma, cutoff;
};

template <class V>
struct Transition {
  V nu;                   // negative for a line's mirror image
  V strength, log_scale;  // at 296 K, without stimulated emission
  V elower, doppler;      // sigma over sqrt(T)
  V kind;                 // its isotopologue, as a number from 0
};

// Each broadener's columns follow a Transition: these, and with collisions the next ones too.
template <class V>
struct Broadening {
  V gamma, gamma_exponent, delta, delta_slope;
};
template <class V>
struct Collisions {
  Broadening<V> speed;  // the same four, for C2
  V narrowing, narrowing_exponent, eta, mixing, mixing_exponent;
};

template <class N>
struct Layer {
  N cooling;                   // c2 (1/296 - 1/T)
  N rate;                      // c2/T
  N log_ratio, root, warming;  // log(296/T), sqrt(T) and T - 296
};

// V is the lanes, and N the same or their Dual. `load` reads lanes from a column.
template <class Shape, class V, class Load>
class Tabulator {
  template <bool is_tangent, class = void>
  struct Numbers {
    using Type = V;
  };
  template <class Unused>
  struct Numbers<true, Unused> {
    using Type = Dual<V>;
  };
  using N = typename Numbers<Shape::is_tangent>::Type;
  using Full = CollidingLine<N>;
  static constexpr int count = columns_of<Shape> / (1 + Shape::is_tangent);

 public:
  GPUERF_INLINE Tabulator(const Job& job, long long layer, Load load)
      : job(job), layer(job.layers + layer * job.layer_size), load(load) {}

  // Calls store(k, lanes) with each column of the records from line `first` on. Returns where a
  // record is not finite, or is outside its shape's domain.
  template <class Store>
  GPUERF_INLINE auto operator()(long long first, Store store) const {
    Full r = lines(first);
    const Line<N>& line = r.line;
    N nothing = fma(line.center, 0,
                    fma(line.strength, 0, fma(line.sigma, 0, fma(line.gamma, 0, r.mixing * 0))));
    auto good = (nothing == 0) & (line.gamma >= 0) & (line.sigma >= 0) & (line.low <= line.high);
    finish(r);
    auto put = [&](int k, N value) GPUERF_LAMBDA {
      if constexpr (Shape::is_tangent) store(k, primal(value)), store(count + k, tangent(value));
      else store(k, value);
    };
    constexpr int own = (Shape::has_collisions ? sizeof r : sizeof r.line) / sizeof(N);
    for_each_member<N>(r, [&](int k, N value) GPUERF_LAMBDA {
      if (k < own) put(k, value);
    });
    Shape::derive(r, job.limits, [&](int k, N value) GPUERF_LAMBDA { put(own + k, value); });
    return typename V::Mask{(!good).flags};
  }

  // The lines from `first` on, without what only steers the tree.
  GPUERF_INLINE Full lines(long long first) const {
    return job.layers ? in_gas(job.columns + first) : given(job.columns + first);
  }

 private:
  static GPUERF_INLINE N moving(V value, V tangent) {
    if constexpr (Shape::is_tangent) return dual(value, tangent);
    else return value;
  }
  GPUERF_INLINE N condition(long long k) const {
    return moving(layer[k], Shape::is_tangent ? layer[job.layer_size / 2 + k] : 0);
  }
  template <class Record>
  GPUERF_INLINE Record fixed(const double* at) const {
    return read<Record>(at, job.stride,
                        [&](const double* from) GPUERF_LAMBDA { return moving(load(from), 0); });
  }
  static GPUERF_INLINE Exponential<N> exp(N t) { return exp_anywhere<N>({t, 0}, t); }

  GPUERF_INLINE Full given(const double* at) const {
    constexpr int tangents = sizeof(Given<double>) / sizeof(double);
    auto g = read<Given<N>>(at, job.stride, [&](const double* from) GPUERF_LAMBDA {
      return moving(load(from), Shape::is_tangent ? load(from + tangents * job.stride) : V(0));
    });
    return {
        {g.center, g.strength, g.sigma, g.gamma, 0, g.center - g.cutoff, g.center + g.cutoff, 0},
        {},
        0};
  }

  GPUERF_INLINE Full in_gas(const double* at) const {
    const auto t = fixed<Transition<N>>(at);
    const Layer<N> gas{condition(0), condition(1), condition(2), condition(3), condition(4)};
    constexpr int pressures = sizeof gas / sizeof(N);
    N factor = 0, mixing = 0;
    GPUERF_KEEP_LOOP
    for (int k = 0; k < job.kinds; ++k)
      factor = select(t.kind == k, condition(pressures + job.broadeners + k), factor);
    N fall = exp_bounded<N>({-min(max(abs(t.nu), 1e-100) * gas.rate, 60), 0}).minus_one();
    N emission = job.is_huber ? 2 + fall : -fall;
    // The power of two comes last, since a tiny intensity may meet a huge Boltzmann factor.
    N exponent = held_exponent(t.strength);
    Exponential<N> boltzmann = exp(fma(t.elower, gas.cooling, t.log_scale));
    boltzmann.power = boltzmann.power + exponent;
    N strength = boltzmann.times(t.strength * power_of_two(-exponent) * factor * emission);

    // Each of these is a sum over the broadeners.
    SpeedDependence<N> line{
        t.doppler * gas.root * (2 * N::Table::sqrt_half), {0, 0}, {0, 0}, {0, 0}, {0, 0}};
    at += sizeof t / sizeof(N) * job.stride;
    GPUERF_KEEP_LOOP
    for (int b = 0; b < job.broadeners; ++b) {
      const N pressure = condition(pressures + b);
      auto scaled = [&](N value, N power) GPUERF_LAMBDA {
        return exp(power * gas.log_ratio).times(value * pressure);
      };
      auto rate = [&](Broadening<N> by) GPUERF_LAMBDA {
        return Complex<N>{scaled(by.gamma, by.gamma_exponent),
                          fma(by.delta_slope, gas.warming, by.delta) * pressure};
      };
      Complex<N> k = rate(fixed<Broadening<N>>(at));
      at += sizeof(Broadening<double>) / sizeof(double) * job.stride;
      if constexpr (Shape::has_collisions) {
        const auto more = fixed<Collisions<N>>(at);
        at += sizeof more / sizeof(N) * job.stride;
        Complex<N> c2 = rate(more.speed);
        k = fma(c2, N(-1.5), k);
        line.s = fma(k, 1 - more.eta, line.s), line.c = fma(c2, 1 - more.eta, line.c),
        line.e = fma(c2, more.eta, line.e);
        line.s.re = line.s.re + scaled(more.narrowing, more.narrowing_exponent);
        mixing = mixing + scaled(more.mixing, more.mixing_exponent);
      }
      line.k = line.k + k;
    }
    N center = t.nu + line.k.im, gamma = line.k.re;
    line.s.im = line.s.im - line.k.im, line.k.im = 0;
    if constexpr (Shape::has_collisions) gamma = min(gamma, line.s.re);
    else line.s = line.k;
    N pedestal = 0;
    if (job.has_pedestal) pedestal = trapezoid_shape(line.at(job.cutoff)).re;
    return {{center, strength, t.doppler * gas.root, gamma, 0, t.nu - job.cutoff, t.nu + job.cutoff,
             pedestal},
            line,
            mixing};
  }

  // Sets what only steers the tree.
  GPUERF_INLINE void finish(Full& r) const {
    Line<N>& line = r.line;
    N ratio = min(max(line.sigma / line.gamma, 1), 1e305);
    N depth = min(logarithm<N>({ratio, 0}) + job.limits.depth, 700);
    line.reach = line.sigma * sqrt(2 * depth);
    if constexpr (Shape::has_collisions) {
      // The poles lie on a parabola. Collisions can also make the core narrower than sigma.
      const SpeedDependence<N>& at = r.at_center;
      Complex<N> c2 = at.c + at.e;
      line.reach = fma(abs(c2.im), depth + 1.5, line.reach + abs(at.s.im));
      auto is_mild =
          (abs(at.s.re - at.k.re) + abs(at.s.im)) + (c2.re + abs(c2.im)) * 4 < 0.1 * line.sigma;
      line.sigma = select(is_mild, line.sigma, N(0));
    } else if constexpr (!Shape::needs_wings) {
      // A pure Gaussian has no wings to walk.
      N extent = select((line.gamma == 0) & (line.pedestal == 0),
                        fma(abs(line.center), 0x1p-50, line.reach + 1e-300), N::infinity());
      line.low = max(line.center - extent, line.low),
      line.high = min(line.center + extent, line.high);
    }
  }

  const Job& job;
  const double* layer;
  Load load;
};

template <class Shape, class V, class Load>
GPUERF_INLINE auto tabulator(const Job& job, long long layer, Load load) {
  return Tabulator<Shape, V, Load>(job, layer, load);
}

}  // namespace gpuerf::detail
