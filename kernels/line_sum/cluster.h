// 64 neighbouring lines, which from far enough away act as one.
//
// A Voigt profile is the mean of Im 1/(x - q)/pi over poles q = center + i gamma + sigma N, with
// N standard normal. Far from the poles that is a series in 1/x whose coefficients are their
// moments, and the moments of many lines add up. In a dense list this replaces most of the work.
#pragma once

#include "tree.h"

namespace gpuerf::detail {

template <class V, int terms>
class Cluster {
 public:
  static constexpr int size = 64;

  // A cluster that is never used.
  void disable() { radius = __builtin_nan(""); }

  // The lines are sorted by centre.
  void measure(const double* columns, long long stride) {
    center = columns[0] / 2 + columns[size - 1] / 2;
    V extent = 1e-100, latest = -V::infinity(), earliest = V::infinity();
    for (int at = 0; at < size; at += V::width) {
      Line<V> line = read(columns + at, stride);
      extent = max(extent, abs(line.center - center) + line.gamma + line.reach);
      latest = max(latest, line.low);
      earliest = min(earliest, line.high);
    }
    radius = largest(extent), low = largest(latest), high = -largest(-earliest);

    // Always eight partial sums, so that every vector width adds in the same order.
    V sums[terms + 1][8 / V::width] = {};
    for (int at = 0; at < size; at += V::width) {
      Line<V> line = read(columns + at, stride);
      V scale = 1 / radius, sigma = line.sigma * scale, variance = sigma * sigma;
      V weight = line.strength * scale * V::Table::inv_pi;
      Complex<V> pole{(line.center - center) * scale, line.gamma * scale};
      Complex<V> before{1, 0}, moment = pole;
      int slot = at % 8 / V::width;
      GPUERF_UNROLL
      for (int k = 0; k < terms; ++k) {
        sums[k][slot] = fma(weight, moment.im, sums[k][slot]);
        Complex<V> next = pole * moment + before * (variance * (k + 1));
        before = moment, moment = next;
      }
      sums[terms][slot] = fma(line.strength, line.pedestal, sums[terms][slot]);
    }
    for (int k = 0; k <= terms; ++k) {
      auto partial = bit_cast<Numbers<8>>(sums[k]);
      double& total = k < terms ? moments[k] : pedestal;
      total = 0;
      for (double value : partial.of) total += value;
    }
  }

  // Every line is smooth over the box, and the series holds there.
  GPUERF_INLINE bool is_far(Box box, const Thresholds& limits) const {
    double distance = __builtin_fabs(center - box.middle);
    return distance - radius > box.half * limits.separation &&
           distance - box.half > radius * limits.cluster_distance && low < box.first &&
           high >= box.last;
  }

  // Every line touches the box, and none is smooth over it.
  GPUERF_INLINE bool is_near(Box box, const Thresholds& limits) const {
    double distance = __builtin_fabs(center - box.middle);
    return radius < box.half && distance + radius < box.half * limits.separation &&
           low < box.last && high >= box.first;
  }

  GPUERF_INLINE V at(Sample<V> x) const {
    V t = radius / x.minus(center);
    return fma(horner(moments, t) * t, t, -pedestal);
  }

 private:
  template <int count>
  struct Numbers {
    double of[count];
  };

  static GPUERF_INLINE Line<V> read(const double* at, long long stride) {
    return read_line(at, stride, [](const double* from) { return V::from(V::Isa::load(from)); });
  }

  static GPUERF_INLINE double largest(V values) {
    double most = -__builtin_inf();
    for (double value : bit_cast<Numbers<V::width>>(values).of) most = value > most ? value : most;
    return most;
  }

  double center, radius, low, high, pedestal, moments[terms];
};

}  // namespace gpuerf::detail
