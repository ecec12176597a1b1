// The line sum on the GPU, one level of the tree at a time. GPUERF_ORDER is 8 or 16.
//
// An item is a box and a tile of lines. One block sums each item, and collect() adds the items of
// each box in order, so there are no atomics and every run gives the same bits.
#include "tree.h"

using namespace gpuerf::detail;
using V = Scalar<double>;

constexpr int order = GPUERF_ORDER, tile_lines = 128;
constexpr int whole_profile = cheap_tiers, skipped = whole_profile + 1;

struct Item {
  long long box;
  int tile, parent;  // `parent` is its row of live lines
};

GPUERF_INLINE V profile(int tier, V x, V sigma, V gamma) {
  if (tier == 0) return cheap_profile<0>(x, sigma, gamma);
  if (tier == 1) return cheap_profile<1>(x, sigma, gamma);
  if (tier == 2) return cheap_profile<2>(x, sigma, gamma);
  if (tier == 3) return cheap_profile<3>(x, sigma, gamma);
  return evaluate(VoigtProfile{}, VoigtArguments<V>{x, sigma, gamma});
}

GPUERF_INLINE Sample<V> node(Box box, int k) {
  return {box.middle, V(Chebyshev<order>::nodes()[k]) * box.half};
}

GPUERF_INLINE long long thread_index() { return blockIdx.x * 1LL * blockDim.x + threadIdx.x; }

// Sums an item's smooth lines at its nodes, and marks the others that touch it as still live.
// With `at_points`, sums all its live lines at the points of its leaf.
extern "C" __global__ void __launch_bounds__(tile_lines, 4)
    visit(const double* grid, long long points, int level, int at_points, const double* columns,
          long long stride, const Thresholds* limits, const Item* items, const bool* was_live,
          bool* is_live, bool* unfinished, double* partial) {
  __shared__ Line<V> lines[tile_lines];
  __shared__ int tiers[tile_lines];
  __shared__ V sums[tile_lines];
  const int me = threadIdx.x;
  const Item item = items[blockIdx.x];
  const Box box = Tree{grid, points}.box(level, item.box);

  int tier = skipped;
  bool stays = false;
  if (was_live[item.parent * tile_lines + me]) {
    const double* at = columns + item.tile * tile_lines + me;
    Line<V> line = read_line(at, stride, [](const double* from) { return V(*from); });
    if (at_points || any(is_smooth(line, box, *limits))) {
      tier = whole_profile;
      for (auto enough : Tiers<V>(line, box, *limits).enough) tier -= any(enough);
      lines[me] = line;
    } else {
      stays = any(touches(line, box));
    }
  }
  tiers[me] = tier;
  is_live[thread_index()] = stays;
  if (stays) unfinished[blockIdx.x] = true;
  __syncthreads();

  const int count = at_points ? leaf_points : order, k = me % count;
  Sample<V> at = at_points ? Sample<V>{0, grid[Tree::start(0, item.box) + k]} : node(box, k);
  V sum = 0;
  GPUERF_KEEP_LOOP
  for (int j = me / count; j < tile_lines; j += tile_lines / count) {
    if (tiers[j] == skipped) continue;
    const Line<V>& line = lines[j];
    if (at_points && !any((at.offset > line.low) & (at.offset <= line.high))) continue;
    V shape = profile(tiers[j], at.minus(line.center.value), line.sigma, line.gamma);
    sum = fma(shape - line.pedestal, line.strength, sum);
  }
  sums[me] = sum;
  __syncthreads();

  if (me < count) {
    for (int j = me + count; j < tile_lines; j += count) sum = sum + sums[j];
    partial[blockIdx.x * 1LL * count + me] = sum.value;
  }
}

// Adds the `count` sums of the items starts[r] to starts[r + 1] to their box's row of `target`.
extern "C" __global__ void collect(const double* partial, const Item* items, const int* starts,
                                   int runs, int count, double* target) {
  int run = thread_index() / count, k = thread_index() % count;
  if (run >= runs) return;
  double sum = 0;
  for (long long item = starts[run]; item < starts[run + 1]; ++item)
    sum += partial[item * count + k];
  target[items[starts[run]].box * count + k] += sum;
}

// Interpolates the boxes of a level onto their children, or the leaves onto the grid.
extern "C" __global__ void descend(const double* grid, long long points, int level,
                                   const double* known, long long size, double* target) {
  const long long at = thread_index();
  if (at >= size) return;
  const Tree tree{grid, points};
  const long long index = at / (level ? 2 * order : leaf_points);
  const Box box = tree.box(level, index);
  Sample<V> x = level ? node(tree.box(level - 1, at / order), at % order) : Sample<V>{0, grid[at]};
  V t = x.minus(box.middle) / box.half;
  target[at] += Chebyshev<order>::interpolate(known + index * order, t).value;
}
