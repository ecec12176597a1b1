// The line sum on the GPU, for every layer at once. GPUERF_ORDER is 8 or 16, and GPUERF_SHAPE is
// one of shapes.h.
//
// Each box is a block, which finds its own lines: those that are smooth over it, but not over its
// parent. It looks through groups of clusters, then clusters, then lines, and skips whatever an
// ancestor has taken. So the host plans nothing, and with no atomics every run gives the same bits.
#include "cluster.h"
#include "physics.h"

using namespace gpuerf::detail;
using V = Scalar<double>;
using Shape = GPUERF_SHAPE;
using Record = Shape::Record<V>;

constexpr int order = GPUERF_ORDER, terms = moments_for<order>, fan = cluster_size, skipped = -1;

// Each array has a part for each layer.
struct Scratch {
  double* table;  // the records' columns
  Cluster<terms>* clusters;
  Extent* groups;  // of `fan` clusters
  double*
      sums;  // for each split of the groups: the boxes' weighted nodes, and then the leaves' points
  long long padded_lines, cluster_count, group_count, splits, sum_size;

  GPUERF_INLINE double* column(long long line) const {
    return table + blockIdx.y * columns_of<Shape> * padded_lines + line;
  }
  GPUERF_INLINE Record record(long long line) const {
    return read<Record>(column(line), padded_lines, [](const double* from) { return V(*from); });
  }
  GPUERF_INLINE Cluster<terms>& cluster(long long k) const {
    return clusters[blockIdx.y * cluster_count + k];
  }
  GPUERF_INLINE Extent& group(long long k) const { return groups[blockIdx.y * group_count + k]; }
  GPUERF_INLINE double* sums_of(int split) const {
    return sums + (blockIdx.y * splits + split) * sum_size;
  }
};

GPUERF_INLINE long long thread_index() { return blockIdx.x * 1LL * blockDim.x + threadIdx.x; }
GPUERF_INLINE long long least(long long a, long long b) { return a < b ? a : b; }

GPUERF_INLINE Sample<V> node(Box box, int k) {
  return {box.middle, V(Chebyshev<order>::nodes()[k]) * box.half};
}

GPUERF_INLINE int tier_of(const Record& record, Box box, const Thresholds& limits) {
  int found = Shape::tiers - 1;
  for_each_tier<Shape::tiers - 1>([&](auto tier) {
    if (tier.value < found && any(Shape::is_enough<tier.value>(record, box, limits)))
      found = tier.value;
  });
  return found;
}

GPUERF_INLINE bool counts(const Line<V>& line, V x) {
  return any((x > line.low) & (x <= line.high));
}

extern "C" __global__ void tabulate(const Job job, const Scratch scratch, bool* has_fault) {
  const long long line = thread_index();
  if (line >= job.lines) return;
  auto make = tabulator<Shape, V>(job, blockIdx.y, [](const double* from) { return V(*from); });
  auto put = [&](int k, V value) { scratch.column(line)[k * scratch.padded_lines] = value.value; };
  if (any(make(line, put))) *has_fault = true;
}

template <class S = Shape>
GPUERF_INLINE void add_moments(Cluster<terms>& cluster,
                               const typename S::template Record<V>& record) {
  if constexpr (S::has_clusters) {
    auto add = [](double& total, V part) { total = (total + part).value; };
    cluster.expand(record.line, [&](int k, LinePartials<V> part) {
      add(cluster.moments[k], S::moment(part, record));
    });
    add(cluster.pedestal, S::pedestal(record));
  }
}

extern "C" __global__ void measure_clusters(const Job job, const Scratch scratch) {
  const long long first = thread_index() * fan, end = least(first + fan, job.lines);
  if (first >= end) return;
  GrowingExtent<V> growing{*scratch.column(first) / 2 + *scratch.column(end - 1) / 2};
  for (long long line = first; line < end; ++line) growing.add(scratch.record(line).line);
  Cluster<terms> cluster{growing.extent()};
  GPUERF_KEEP_LOOP
  for (long long line = first; line < end; ++line) add_moments(cluster, scratch.record(line));
  scratch.cluster(thread_index()) = cluster;
}

extern "C" __global__ void measure_groups(const Scratch scratch) {
  const long long first = thread_index() * fan, end = least(first + fan, scratch.cluster_count);
  if (first >= end) return;
  GrowingExtent<V> growing{scratch.cluster(first).center / 2 + scratch.cluster(end - 1).center / 2};
  for (long long k = first; k < end; ++k) {
    const Extent& own = scratch.cluster(k);
    growing.add({own.center, 0, 0, 0, own.radius, own.low, own.high});
    growing.lowest = min(growing.lowest, own.lowest),
    growing.highest = max(growing.highest, own.highest);
  }
  growing.radius = growing.radius * (1 + 0x1p-20);  // so that rounding cannot skip a cluster
  scratch.group(thread_index()) = growing.extent();
}

// What a block sums at: the nodes of a box, or the points of a leaf, whose parent is that leaf.
struct Target {
  Box box, parent;
  bool has_parent, at_points;
  const Thresholds& limits;

  // While boxes are larger than it, a cluster is taken whole or not at all.
  static GPUERF_INLINE bool is_whole(const Extent& cluster, Box box) {
    return Shape::has_clusters && cluster.radius < box.half;
  }

  GPUERF_INLINE bool needs_group(const Extent& group) const {
    double far = limits.cluster_distance + 1 > limits.separation ? limits.cluster_distance + 1
                                                                 : limits.separation;
    return group.touches(box) && !(has_parent && group.is_smooth(parent, far));
  }

  enum Need { nothing, its_series, its_lines, its_new_lines };
  GPUERF_INLINE Need need(const Extent& cluster) const {
    const bool was_whole = !has_parent || is_whole(cluster, parent);
    const bool is_done = has_parent && (was_whole ? cluster.is_far(parent, limits)
                                                  : cluster.is_smooth(parent, limits.separation));
    if (is_done || !cluster.touches(box)) return nothing;
    if (!at_points && is_whole(cluster, box))
      return cluster.is_far(box, limits) ? its_series : nothing;
    return was_whole ? its_lines : its_new_lines;
  }

  GPUERF_INLINE bool takes(const Line<V>& line, Need need) const {
    if (!any(at_points ? touches(line, box) : is_smooth(line, box, limits))) return false;
    return need == its_lines || !any(is_smooth(line, parent, limits));
  }
};

// The blocks are the boxes' slots and then the leaves, for each layer and each split.
extern "C" __global__ void __launch_bounds__(fan, 4) visit(const Job job, const Scratch scratch) {
  __shared__ bool open_groups[fan];
  __shared__ int needs[fan], tiers[fan];
  __shared__ Record records[fan];
  __shared__ V sums[fan];
  const Tree& tree = job.tree;
  const int me = threadIdx.x;
  const long long slots = tree.slots(), slot = blockIdx.x + 1;
  const bool at_points = slot >= slots;
  int level = 0;
  while (!at_points && tree.slot(level, 0) > slot) ++level;
  const long long index = slot - (at_points ? slots : tree.slot(level, 0));
  if (tree.start(level, index) >= tree.points) return;
  const Box box = tree.box(level, index);
  const bool has_parent = at_points || level < tree.height;
  const Target target{box, at_points || !has_parent ? box : tree.box(level + 1, index / 2),
                      has_parent, at_points, job.limits};

  // Each thread keeps one sample, and shares the lines with the others that have the same.
  const int count = at_points ? leaf_points : order, k = me % count, team = fan / count;
  const Sample<V> at =
      at_points ? Sample<V>{0, tree.grid[least(tree.start(0, index) + k, tree.points - 1)]}
                : node(box, k);
  V sum = 0;

  auto add_lines = [&](long long first, Target::Need need) {
    int tier = skipped;
    if (first + me < job.lines && target.takes(scratch.record(first + me).line, need)) {
      records[me] = scratch.record(first + me);
      tier = tier_of(records[me], box, job.limits);
    }
    tiers[me] = tier;
    __syncthreads();
    // The team's members each take every team-th line that is wanted, so that none waits idle.
    GPUERF_KEEP_LOOP
    for (int j = -1, passed = me / count + 1;; passed = team) {
      while (passed && ++j < fan) passed -= tiers[j] != skipped;
      if (passed) break;
      const Record& record = records[j];
      if (at_points && !counts(record.line, at.offset)) continue;
      for_each_tier<Shape::tiers>([&](auto form) {
        if (tiers[j] == form.value)
          sum = sum + Shape::term<form.value>(at.minus(record.line.center.value), record);
      });
    }
    __syncthreads();
  };

  auto add_group = [&](long long first) {
    needs[me] = first + me < scratch.cluster_count ? target.need(scratch.cluster(first + me))
                                                   : Target::nothing;
    __syncthreads();
    const int size = least(fan, scratch.cluster_count - first);
    GPUERF_KEEP_LOOP
    for (int j = me / count; j < size; j += team) {
      if (needs[j] == Target::its_series) sum = sum + scratch.cluster(first + j).at(at);
    }
    GPUERF_KEEP_LOOP
    for (int j = 0; j < size; ++j) {
      if (needs[j] >= Target::its_lines) add_lines((first + j) * fan, Target::Need(needs[j]));
    }
    __syncthreads();
  };

  GPUERF_KEEP_LOOP
  for (long long first = blockIdx.z; first < scratch.group_count; first += fan * scratch.splits) {
    const long long mine = first + me * scratch.splits;
    open_groups[me] = mine < scratch.group_count && target.needs_group(scratch.group(mine));
    __syncthreads();
    GPUERF_KEEP_LOOP
    for (int j = 0; j < fan && first + j * scratch.splits < scratch.group_count; ++j) {
      if (open_groups[j]) add_group((first + j * scratch.splits) * fan);
    }
    __syncthreads();
  }

  sums[me] = sum;
  __syncthreads();
  if (me >= count) return;
  for (int j = me + count; j < fan; j += count) sum = sum + sums[j];
  if (!at_points) sum = sum * Chebyshev<order>::weights()[me];
  scratch.sums_of(
      blockIdx.z)[at_points ? slots * order + index * leaf_points + me : slot * order + me] =
      sum.value;
}

// Adds to each point of the result the polynomials of all the boxes that hold it.
extern "C" __global__ void interpolate(const Job job, const Scratch scratch,
                                       const long long* places, long long size, double* results) {
  if (thread_index() >= size) return;
  const Tree& tree = job.tree;
  const long long point = places ? places[thread_index()] : thread_index();
  V sum = 0;
  for (int split = 0; split < scratch.splits; ++split) {
    const double* sums = scratch.sums_of(split);
    sum = sum + sums[tree.slots() * order + point];
    GPUERF_KEEP_LOOP
    for (int level = 0; level <= tree.height; ++level) {
      const long long index = point / leaf_points >> level;
      const Box box = tree.box(level, index);
      auto weighted = [&](int k) { return V(sums[tree.slot(level, index) * order + k]); };
      sum = sum +
            Chebyshev<order>::interpolate(weighted, V(tree.grid[point] - box.middle) / box.half);
    }
  }
  results[blockIdx.y * size + thread_index()] += (job.is_positive ? max(0, sum) : sum).value;
}
