// The line sum, for one instruction set.
#include <memory>
#include <new>

#include "../line_sum/cpu_sum.h"
#include "chosen.h"
#include "environment.h"
#include "library.h"

namespace gpuerf::detail::GPUERF_LIBRARY {
namespace {

using V = Lanes<Isa<double>>;

int batch_size(const Share& share, long long first) {
  return share.lines[1] - first < batch_lines ? share.lines[1] - first : batch_lines;
}

template <int order, class Shape>
Outcome add(const Job& job, const Share& share) {
  using Sum = LineSum<V, order, Shape>;
  std::unique_ptr<Sum> sum(new (std::nothrow) Sum(job, share.boxes, share.values));
  if (!sum) return Outcome::no_memory;
  for (long long layer = share.layers[0]; layer < share.layers[1]; ++layer) {
    for (long long first = share.lines[0]; first < share.lines[1]; first += batch_lines) {
      if (!sum->run(layer, first, batch_size(share, first), share.points[0], share.points[1]))
        return Outcome::faulty_line;
    }
    if (share.step == Share::add) continue;
    sum->descend(job.tree.height, 0);
    // Interpolation can undershoot where the sum underflows.
    const double floor = job.is_positive ? 0 : -__builtin_inf();
    for (long long k = 0; k < share.size; ++k) {
      double value = share.values[share.places ? share.places[k] : k];
      share.results[layer * share.size + k] += value < floor ? floor : value;
    }
    for (long long k = 0; k < job.tree.points; ++k) share.values[k] = 0;
  }
  return Outcome::done;
}

template <int order>
Outcome lift_weights(const Tree& tree, const Share& share) {
  for (int level = 0; level <= tree.height; ++level) {
    for (long long index = 0; tree.start(level, index) < tree.points; ++index) {
      for (int k = 0; k < order; k += V::width) {
        V node = V::from(V::Isa::load(Chebyshev<order>::nodes() + k));
        V weight = V::from(V::Isa::load(Chebyshev<order>::weights() + k));
        V sum = lifted_weights<order>(tree, level, index, node, weight, share.values, share.boxes);
        V::Isa::store(share.boxes + tree.slot(level, index) * order + k, sum.value);
      }
    }
  }
  return Outcome::done;
}

template <int order>
Outcome gather(const Job& job, const Share& share) {
  using Gather = LineGather<V, order>;
  std::unique_ptr<Gather> walk(new (std::nothrow) Gather(job, share.boxes, share.values));
  if (!walk) return Outcome::no_memory;
  for (long long first = share.lines[0]; first < share.lines[1]; first += batch_lines) {
    const int count = batch_size(share, first);
    if (!walk->gather(share.layers[0], first, count, share.results)) return Outcome::faulty_line;
    // Any layers are one gas with several tangents. Each has a row after those of the partials.
    double* changes = share.results + 4 * job.stride;
    for (long long k = share.layers[0]; job.layers && k < share.layers[1];
         ++k, changes += job.stride)
      project<V>(job, k, first, count, share.results, changes);
  }
  return Outcome::done;
}

template <int order>
Outcome run(const Job& job, const Share& share) {
  if (share.step == Share::lift_weights) return lift_weights<order>(job.tree, share);
  if (share.step == Share::gather) return gather<order>(job, share);
  constexpr Outcome (*by_shape[])(const Job&, const Share&) = {
      add<order, Voigt>, add<order, Colliding>, add<order, VoigtTangent>,
      add<order, CollidingTangent>};
  return by_shape[share.shape](job, share);
}

}  // namespace

Outcome sum_lines(const Job& job, const Share& share) {
  DefaultEnvironment environment;
  return share.order == 8 ? run<8>(job, share) : run<16>(job, share);
}

}  // namespace gpuerf::detail::GPUERF_LIBRARY
