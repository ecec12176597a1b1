// The sum of many lines over a sorted grid: the tree that the CPU and the GPU share.
//
// A binary tree of boxes covers the grid. A line adds its values at the Chebyshev nodes of the
// largest boxes over which it is smooth, and at grid points only where there is no such box.
// The boxes' polynomials are then interpolated onto the grid.
// docs/method.md derives the tests, and gpuerf/_backends/plan.py sets their thresholds.
#pragma once

#include "../lanes/scalar.h"

namespace gpuerf::detail {

constexpr int leaf_points = 16;

// What the tree knows of a line, whatever its shape.
template <class V>
struct Line {
  V center, strength, sigma, gamma;
  V reach;      // the distance past which the Gaussian does not count
  V low, high;  // the line counts at low < x <= high
  V pedestal;   // subtracted wherever it counts
};

// A struct of lanes, from the columns of a table.
template <class Record, class Load>
GPUERF_INLINE Record read(const double* at, long long stride, Load load) {
  using V = decltype(load(at));
  Several<V, sizeof(Record) / sizeof(V)> members;
  GPUERF_UNROLL
  for (int k = 0; k < int(sizeof(Record) / sizeof(V)); ++k) members.of[k] = load(at + k * stride);
  return bit_cast<Record>(members);
}

struct Thresholds {
  double separation;  // in the wings, a smooth box is this many half-widths from the pole
  double core_offset, core_limit;
  double cluster_distance;       // in radii; see cluster.h
  double series[3];              // 2, 4 and 8 terms do where |x + i gamma|^2 is this many sigma^2
  double rational;               // P/Q does where |x + i gamma| is under this many gamma
  double two_pairs, five_pairs;  // so many nodes of speed do where the poles are this far out
  double depth;                  // -log of the Gaussian at the reach, if gamma is not small
};

struct Box {
  double first, last, middle, half;
};

struct Tree {
  const double* grid;  // on the CPU, padded with its last point to fill a leaf
  long long points;
  long long height;  // of the root; leaves have 0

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

  // The boxes' values are stored in the order of a binary heap.
  GPUERF_INLINE long long slot(int level, long long index) const {
    return (1LL << (height - level)) + index;
  }
  GPUERF_INLINE long long slots() const { return slot(0, (points - 1) / leaf_points + 1); }
};

template <class V>
GPUERF_INLINE auto touches(const Line<V>& line, Box box) {
  return (line.low < box.last) & (line.high >= box.first);
}

// A line that is smooth over a box is smooth over its children too.
template <class V>
GPUERF_INLINE auto is_smooth(const Line<V>& line, Box box, const Thresholds& limits) {
  V distance = abs(line.center - box.middle), clear = max(distance - line.reach, 0);
  V needed = V(box.half) * limits.separation;
  auto in_wing = fma(clear, clear, line.gamma * line.gamma) > fma(needed, needed, 1e-300);
  V steepness = fma(line.sigma, limits.core_offset, min(distance, line.reach));
  auto in_core = steepness * box.half < line.sigma * line.sigma * limits.core_limit;
  return (in_wing | in_core) & (line.low < box.first) & (line.high >= box.last);
}

template <int order>
struct Chebyshev {
  static GPUERF_INLINE const double* nodes() {
    return order == 8 ? Tables<double>::nodes_8() : Tables<double>::nodes_16();
  }

  static GPUERF_INLINE const double* weights() {
    return order == 8 ? Tables<double>::weights_8() : Tables<double>::weights_16();
  }

  // The polynomial that is 1 at `node` and 0 at the others, without that node's weight.
  template <class V>
  static GPUERF_INLINE V basis(V node, V t) {
    V product = 1;
    GPUERF_UNROLL
    for (int k = 0; k < order; ++k)
      product = product * select(node == nodes()[k], V(1), t - nodes()[k]);
    return product;
  }

  // Lagrange's formula, accumulated so that it needs no division.
  template <class V>
  static GPUERF_INLINE V interpolate(const double* values, V t) {
    V sum = 0, product = 1;
    GPUERF_UNROLL
    for (int k = 0; k < order; ++k) {
      V factor = t - nodes()[k];
      sum = fma(sum, factor, product * weights()[k] * values[k]);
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

// The transpose of the interpolation: the weights at a box's nodes, from those below it.
template <int order, class V>
GPUERF_INLINE V lifted_weights(const Tree& tree, int level, long long index, V node, V weight,
                               const double* at_points, const double* at_nodes) {
  const Box box = tree.box(level, index);
  V sum = 0;
  const int count = level ? 2 * order : leaf_points;
  GPUERF_KEEP_LOOP
  for (int k = 0; k < count; ++k) {
    long long below = level ? 2 * index + k / order : tree.start(0, index) + k;
    if ((level ? tree.start(level - 1, below) : below) >= tree.points) break;
    Box inner = level ? tree.box(level - 1, below) : Box{0, 0, tree.grid[below], 0};
    V x = fma(V(Chebyshev<order>::nodes()[k % order]), inner.half, inner.middle - box.middle);
    double known =
        level ? at_nodes[tree.slot(level - 1, below) * order + k % order] : at_points[below];
    sum = fma(Chebyshev<order>::basis(node, x / box.half), known, sum);
  }
  return sum * weight;
}

}  // namespace gpuerf::detail
