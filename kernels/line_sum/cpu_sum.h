// The line sum on the CPU, and its transpose, which gives every line's gradient at once.
#pragma once

#include "cpu_walk.h"

namespace gpuerf::detail {

// The nodes of a box, or the points of a leaf, which a cut-off may cross.
template <class V, int count, bool at_points>
struct Samples {
  static constexpr int vectors = count / V::width;
  Sample<V> at[vectors];

  GPUERF_INLINE Samples(Box box, const double* from) {
    GPUERF_UNROLL
    for (int v = 0; v < vectors; ++v) {
      V place = V::from(V::Isa::load(from + v * V::width));
      at[v] = at_points ? Sample<V>{0, place} : Sample<V>{box.middle, place * box.half};
    }
  }
  GPUERF_INLINE V distance(int v, const Line<V>& line) const {
    return at_points ? at[v].offset - line.center : (at[v].origin - line.center) + at[v].offset;
  }
  GPUERF_INLINE V where_counted(int v, const Line<V>& line, V value) const {
    return at_points ? select((at[v].offset > line.low) & (at[v].offset <= line.high), value, V(0))
                     : value;
  }
};

template <class V, int order, class Shape>
class LineSum : public LineWalk<V, order, Shape, LineSum<V, order, Shape>> {
  using Walk = LineWalk<V, order, Shape, LineSum>;
  using Walk::load, Walk::store, Walk::job, Walk::terms;
  friend Walk;

 public:
  LineSum(const Job& job, double* boxes, double* values)
      : Walk(job), boxes(boxes), values(values) {}

  // Interpolates parents onto children, and leaves onto the grid. It leaves the boxes at zero.
  void descend(int level, long long index) {
    const Tree& tree = job.tree;
    Box box = tree.box(level, index);
    double* known = boxes + tree.slot(level, index) * order;
    auto add = [&](double* target, Sample<V> at) GPUERF_LAMBDA {
      store(target,
            load(target) + Chebyshev<order>::interpolate(known, at.minus(box.middle) / box.half));
    };
    for (int k = 0; level == 0 && k < leaf_points; k += V::width) {
      add(values + tree.start(0, index) + k, {0, load(tree.grid + tree.start(0, index) + k)});
    }
    for (long long child = 2 * index; level > 0 && child <= 2 * index + 1; ++child) {
      if (tree.start(level - 1, child) >= tree.points) break;
      Box inner = tree.box(level - 1, child);
      for (int k = 0; k < order; k += V::width)
        add(boxes + tree.slot(level - 1, child) * order + k, Walk::node(inner, k));
      descend(level - 1, child);
    }
    for (int k = 0; k < order; ++k) known[k] = 0;
  }

 private:
  GPUERF_INLINE void prepare_cluster(int w) {
    // Always eight partial sums, so that every vector width adds in the same order.
    V sums[terms + 1][8 / V::width] = {};
    for (int at = 0; at < cluster_size; at += V::width) {
      auto lines = this->lines_from(w * 64 + at);
      int slot = at % 8 / V::width;
      this->clusters[w].expand(lines.line, [&](int k, LinePartials<V> part) GPUERF_LAMBDA {
        sums[k][slot] = sums[k][slot] + Shape::moment(part, lines);
      });
      sums[terms][slot] = sums[terms][slot] + Shape::pedestal(lines);
    }
    for (int k = 0; k <= terms; ++k) {
      double& total = k < terms ? this->clusters[w].moments[k] : this->clusters[w].pedestal;
      total = 0;
      for (double value : bit_cast<Several<double, 8>>(sums[k]).of) total += value;
    }
  }

  GPUERF_INLINE void take_cluster(double* nodes, Box box, int w) {
    GPUERF_UNROLL
    for (int k = 0; k < order; k += V::width)
      store(nodes + k, load(nodes + k) + this->clusters[w].at(Walk::node(box, k)));
  }

  template <int count, bool at_points>
  __attribute__((noinline, flatten)) void take(double* target, Box box,
                                               const typename Walk::Set& lines,
                                               const double* grid) {
    const Samples<V, count, at_points> samples(box, at_points ? grid : Chebyshev<order>::nodes());
    V sum[samples.vectors] = {};
    this->for_each_line(lines, box, [&](auto tier, int, const auto& record) GPUERF_LAMBDA {
      _Pragma("GCC unroll 4") for (int v = 0; v < count / V::width; ++v) {
        V term = Shape::template term<tier.value>(samples.distance(v, record.line), record);
        sum[v] = sum[v] + samples.where_counted(v, record.line, term);
      }
    });
    for (int v = 0; v < samples.vectors; ++v)
      store(target + v * V::width, load(target + v * V::width) + sum[v]);
  }

  double *boxes, *values;
};

// `boxes` and `values` hold weights, and each line gathers them times its partial derivatives.
template <class V, int order>
class LineGather : public LineWalk<V, order, VoigtWithWings, LineGather<V, order>> {
  using Walk = LineWalk<V, order, VoigtWithWings, LineGather>;
  using Walk::load, Walk::terms;
  friend Walk;

 public:
  LineGather(const Job& job, double* boxes, double* values)
      : Walk(job), boxes(boxes), values(values) {}

  // Writes four columns, in the order of LinePartials. Returns whether all the lines are sound.
  __attribute__((flatten)) bool gather(long long layer, long long first, int count,
                                       double* results) {
    for (int at = 0; at < count; ++at) gathered[at] = {0, 0, 0, 0};
    if (!this->run(layer, first, count, 0, this->job.tree.points)) return false;
    for (int at = 0; at < count; at += V::width) {
      LinePartials<V> far{0, 0, 0, 0};
      if (int w = at / 64; w < count / 64) {
        this->clusters[w].expand(this->lines_from(at).line,
                                 [&](int k, LinePartials<V> part) GPUERF_LAMBDA {
                                   far = fma(part, sum_of(weights[w][k]), far);
                                 });
      }
      auto columns = bit_cast<Several<double, 4 * V::width>>(far);
      for (int lane = 0; lane < V::width && at + lane < count; ++lane) {
        auto near = bit_cast<Several<V, 4>>(gathered[at + lane]);
        for (int k = 0; k < 4; ++k)
          results[k * this->job.stride + first + at + lane] =
              columns.of[k * V::width + lane] + sum_of(near.of[k]);
      }
    }
    return true;
  }

 private:
  static GPUERF_INLINE double sum_of(V lanes) {
    double total = 0;
    for (double value : bit_cast<Several<double, V::width>>(lanes).of) total += value;
    return total;
  }

  GPUERF_INLINE void prepare_cluster(int w) {
    for (V& weight : weights[w]) weight = 0;
  }

  GPUERF_INLINE void take_cluster(const double* nodes, Box box, int w) {
    for (int k = 0; k < order; k += V::width) {
      V t = this->clusters[w].radius / Walk::node(box, k).minus(this->clusters[w].center),
        power = load(nodes + k) * t;
      GPUERF_UNROLL
      for (V& weight : weights[w]) power = power * t, weight = weight + power;
    }
  }

  template <int count, bool at_points>
  __attribute__((noinline, flatten)) void take(const double* known, Box box,
                                               const typename Walk::Set& lines,
                                               const double* grid) {
    const Samples<V, count, at_points> samples(box, at_points ? grid : Chebyshev<order>::nodes());
    this->for_each_line(lines, box, [&](auto tier, int at, const auto& record) GPUERF_LAMBDA {
      const Line<V>& line = record.line;
      LinePartials<V> sum = gathered[at];
      _Pragma("GCC unroll 2") for (int v = 0; v < count / V::width; ++v) {
        V weight = samples.where_counted(v, line, load(known + v * V::width));
        sum = fma(voigt_partials<tier.value>(samples.distance(v, line), line.sigma, line.gamma),
                  weight, sum);
      }
      gathered[at] = sum;
    });
  }

  double *boxes, *values;
  V weights[batch_lines / 64][terms];  // of each cluster's moments
  LinePartials<V> gathered[batch_lines];
};

// The chain rule: writes each line's gathered partials, taken along the tangent in `layer`.
template <class V>
__attribute__((flatten)) void project(const Job& job, long long layer, long long first, int count,
                                      const double* gathered, double* changes) {
  auto load = [](const double* from) GPUERF_LAMBDA { return V::from(V::Isa::load(from)); };
  auto tabulate = tabulator<VoigtTangent, V>(job, layer, load);
  for (long long at = first; at < first + count; at += V::width) {
    Several<V, columns_of<VoigtTangent>> columns;
    tabulate(at, [&](int k, V value) GPUERF_LAMBDA { columns.of[k] = value; });
    auto record = bit_cast<VoigtTangent::Record<V>>(columns);
    auto partials = read<LinePartials<V>>(gathered + at, job.stride, load);
    V::Isa::store(changes + at, partials.along(record.line, record.step).value);
  }
}

}  // namespace gpuerf::detail
