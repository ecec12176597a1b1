// The sum of many Voigt lines over a sorted grid: what the CPU and the GPU share.
//
// A binary tree of boxes covers the grid. A line adds its values at the Chebyshev nodes of the
// largest boxes over which it is smooth, and at grid points only where there is no such box.
// One downward pass then interpolates parents onto children, and leaves onto the grid.
// docs/method.md derives the tests, and gpuerf/_backends/plan.py sets their thresholds.
#pragma once

#include "../functions/voigt.h"
#include "../lanes/scalar.h"

namespace gpuerf::detail {

constexpr int leaf_points = 16;

// Every member is a column of the table of lines, in this order.
template <class V>
struct Line {
  V center, strength, sigma, gamma;
  V reach;      // the distance past which the Gaussian does not count
  V low, high;  // the line counts at low < x <= high
  V pedestal;   // subtracted wherever it counts
};

template <class Load>
GPUERF_INLINE auto read_line(const double* at, long long stride, Load load) {
  return Line<decltype(load(at))>{load(at),
                                  load(at + stride),
                                  load(at + 2 * stride),
                                  load(at + 3 * stride),
                                  load(at + 4 * stride),
                                  load(at + 5 * stride),
                                  load(at + 6 * stride),
                                  load(at + 7 * stride)};
}

struct Thresholds {
  double separation;  // in the wings, a smooth box is this many half-widths from the pole
  double core_offset, core_limit;
  double cluster_distance;  // in radii; see cluster.h
  double series[3];         // 2, 4 and 8 terms do where |x + i gamma|^2 is this many sigma^2
  double rational;          // P/Q does where |x + i gamma| is under this many gamma
};

struct Box {
  double first, last, middle, half;
};

struct Tree {
  const double* grid;  // padded with its last point to fill a leaf
  long long points;
  int height;      // of the root; leaves have 0
  double* boxes;   // the values at the nodes of each box, in the order of a binary heap
  double* values;  // at the grid's points

  static GPUERF_INLINE long long start(int level, long long index) {
    return index * leaf_points << level;
  }

  GPUERF_INLINE Box box(int level, long long index) const {
    long long end = start(level, index + 1);
    double first = grid[start(level, index)], last = grid[(end < points ? end : points) - 1];
    double middle = first / 2 + last / 2;
    double half = last - middle > middle - first ? last - middle : middle - first;
    return {first, last, middle, half > 1e-300 ? half : 1e-300};
  }

  template <int order>
  GPUERF_INLINE double* nodes_of(int level, long long index) const {
    return boxes + ((1LL << (height - level)) + index) * order;
  }
};

template <class V>
GPUERF_INLINE auto touches(const Line<V>& line, Box box) {
  return (line.low < box.last) & (line.high >= box.first);
}

template <class V>
GPUERF_INLINE auto is_smooth(const Line<V>& line, Box box, const Thresholds& limits) {
  V distance = abs(line.center - box.middle), clear = max(distance - line.reach, 0);
  V needed = V(box.half) * limits.separation;
  auto in_wing = fma(clear, clear, line.gamma * line.gamma) > fma(needed, needed, 1e-300);
  V steepness = fma(line.sigma, limits.core_offset, min(distance, line.reach));
  auto in_core = steepness * box.half < line.sigma * line.sigma * limits.core_limit;
  return (in_wing | in_core) & (line.low < box.first) & (line.high >= box.last);
}

// The cheap forms of the profile: 2, 4 and 8 terms of the asymptotic series, and then P/Q.
constexpr int series_tiers = 3, cheap_tiers = 4;

// For each tier, where it or an earlier one is enough over a whole box.
template <class V>
struct Tiers {
  typename V::Mask enough[cheap_tiers];

  GPUERF_INLINE Tiers(const Line<V>& line, Box box, const Thresholds& limits) {
    V distance = abs(line.center - box.middle), gap = max(distance - box.half, 0);
    V nearest = fma(gap, gap, line.gamma * line.gamma), variance = line.sigma * line.sigma;
    auto no_gaussian = (gap >= line.reach) | (line.gamma >= 1.5 * line.sigma);
    V farthest = distance + line.gamma + box.half;
    auto in_range = (nearest > 1e-100) & (farthest < 1e50);
    GPUERF_UNROLL
    for (int k = 0; k < series_tiers; ++k) {
      enough[k] = no_gaussian & in_range & (nearest >= variance * limits.series[k]);
    }
    auto rational = farthest < min(line.gamma * limits.rational, line.sigma * 1e8);
    enough[series_tiers] = enough[series_tiers - 1] | (in_range & rational);
  }
};

template <int tier, class V>
GPUERF_INLINE V cheap_profile(V x, V sigma, V gamma) {
  using Table = typename V::Table;
  if constexpr (tier < series_tiers) {
    V inverse = 1 / fma(x, x, gamma * gamma);
    if constexpr (tier > 0) {
      return gamma *
             voigt_wing<(2 << tier), double, V>(Table::asymptotic(), {x, gamma}, sigma, inverse);
    }
    V series = fma(sigma * sigma * inverse, fma(-4 * gamma * gamma, inverse, 3), 1);
    return gamma * Table::inv_pi * inverse * series;
  } else {
    V inverse_width = Table::sqrt_half / sigma;
    Complex<V> u = Complex<V>{gamma, x} * inverse_width;
    auto [p, q] = horner(Table::core_top(), Table::core_bottom(), u);
    return fma(p.re, q.re, p.im * q.im) / norm(q) * (inverse_width * Table::inv_sqrt_pi);
  }
}

template <int order>
struct Chebyshev {
  static GPUERF_INLINE const double* nodes() {
    return order == 8 ? Tables<double>::nodes_8() : Tables<double>::nodes_16();
  }

  // Lagrange's formula, accumulated so that it needs no division.
  template <class V>
  static GPUERF_INLINE V interpolate(const double* values, V t) {
    const double* weights = order == 8 ? Tables<double>::weights_8() : Tables<double>::weights_16();
    V sum = 0, product = 1;
    GPUERF_UNROLL
    for (int k = 0; k < order; ++k) {
      V factor = t - nodes()[k];
      sum = fma(sum, factor, product * weights[k] * values[k]);
      product = product * factor;
    }
    return sum;
  }
};

// Where a box is sampled: at origin + offset, which keeps the digits that a sum would lose.
template <class V>
struct Sample {
  double origin;
  V offset;

  GPUERF_INLINE V minus(double x) const { return V(origin - x) + offset; }
};

}  // namespace gpuerf::detail
