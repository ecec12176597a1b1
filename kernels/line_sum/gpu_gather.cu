// The transpose of the line sum on the GPU: a thread walks the tree for each line.
#include "physics.h"

using namespace gpuerf::detail;
using V = Scalar<double>;

constexpr int order = GPUERF_ORDER;

GPUERF_INLINE long long thread_index() { return blockIdx.x * 1LL * blockDim.x + threadIdx.x; }

extern "C" __global__ void lift(const Job job, long long level, const double* at_points,
                                double* at_nodes) {
  const long long index = thread_index();
  if (job.tree.start(level, index) >= job.tree.points) return;
  V sums[order] = {};
  lift_weights<order>(
      job.tree, level, index, at_points, at_nodes, [](const double* from) { return V(*from); },
      sums);
  GPUERF_UNROLL
  for (int k = 0; k < order; ++k)
    at_nodes[job.tree.slot(level, index) * order + k] =
        (sums[k] * Chebyshev<order>::weights()[k]).value;
}

extern "C" __global__ void gather(const Job job, const double* at_points, const double* at_nodes,
                                  double* results) {
  if (thread_index() >= job.lines) return;
  const Tree& tree = job.tree;
  Several<V, columns_of<VoigtLines>> members;
  auto make = tabulator<VoigtLines, V>(job, 0, [](const double* from) { return V(*from); });
  make(thread_index(), [&](int k, V value) { members.of[k] = value; });
  const auto line = bit_cast<Line<V>>(members);

  LinePartials<V> sum{0, 0, 0, 0};
  int level = tree.height;
  for (long long index = 0; tree.start(level, index) < tree.points;) {
    const Box box = tree.box(level, index);
    const bool smooth = any(is_smooth(line, box, job.limits)), touched = any(touches(line, box));
    if (touched && !smooth && level > 0) {
      --level, index *= 2;
      continue;
    }
    const V::Mask enough[] = {{},
                              is_voigt_tier_enough<1>(line, box, job.limits),
                              is_voigt_tier_enough<2>(line, box, job.limits),
                              is_voigt_tier_enough<rational_tier>(line, box, job.limits)};
    GPUERF_KEEP_LOOP
    for (int k = 0; touched && k < (smooth ? order : leaf_points); ++k) {
      const long long point = tree.start(0, index) + k;
      if (!smooth && (point >= tree.points ||
                      !any((tree.grid[point] > line.low) & (tree.grid[point] <= line.high))))
        continue;
      V x = smooth ? fma(V(Chebyshev<order>::nodes()[k]), box.half, box.middle - line.center)
                   : tree.grid[point] - line.center;
      LinePartials<V> partials = any(enough[1])   ? voigt_partials<1>(x, line.sigma, line.gamma)
                                 : any(enough[2]) ? voigt_partials<2>(x, line.sigma, line.gamma)
                                 : any(enough[rational_tier])
                                     ? voigt_partials<rational_tier>(x, line.sigma, line.gamma)
                                     : whole_partials(x, line.sigma, line.gamma);
      sum = fma(partials, smooth ? at_nodes[tree.slot(level, index) * order + k] : at_points[point],
                sum);
    }
    for (++index; index % 2 == 0 && level < tree.height; index /= 2) ++level;
  }
  auto columns = bit_cast<Several<double, 4>>(sum);
  for (int k = 0; k < 4; ++k) results[k * job.stride + thread_index()] = columns.of[k];
}
