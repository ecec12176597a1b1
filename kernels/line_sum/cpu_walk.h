// The line sum on the CPU: a depth-first walk of the tree, carrying a batch of lines.
//
// Tests run across lines and evaluations across nodes, and each box adds its lines in their own
// order. So the result depends neither on the vector width nor on how the leaves are shared out.
#pragma once

#include <cstdint>

#include "../cpu/library.h"
#include "cluster.h"
#include "tree.h"

namespace gpuerf::detail {

template <class V, int order>
class LineWalk {
  using Isa = typename V::Isa;
  using Word = std::uint64_t;

 public:
  // `profile` is the loop of voigt_profile.
  LineWalk(const LineBatch& batch, const Loop& profile)
      : batch(batch), tree(batch.tree), profile(profile) {}

  __attribute__((flatten)) void run() {
    Set all;
    for (int w = 0; w * 64 < batch.lines; ++w) {
      int left = batch.lines - w * 64;
      if (left < 64) clusters[w].disable();
      else clusters[w].measure(batch.columns + w * 64, batch.stride);
      all.put(w, left < 64 ? (Word(1) << left) - 1 : ~Word(0));
    }
    visit(tree.height, 0, all);
    flush();
  }

  static void descend(const Tree& tree, int level, long long index) {
    Box box = tree.box(level, index);
    const double* known = tree.nodes_of<order>(level, index);
    auto add = [&](double* target, Sample<V> at) {
      V value = Chebyshev<order>::interpolate(known, at.minus(box.middle) / box.half);
      Isa::store(target, (load(target) + value).value);
    };
    if (level == 0) {
      for (long long k = tree.start(0, index); k < tree.start(0, index + 1); k += V::width) {
        add(tree.values + k, {0, load(tree.grid + k)});
      }
      return;
    }
    for (long long child = 2 * index; child <= 2 * index + 1; ++child) {
      if (tree.start(level - 1, child) >= tree.points) return;
      Box inner = tree.box(level - 1, child);
      for (int k = 0; k < order; k += V::width) {
        add(tree.nodes_of<order>(level - 1, child) + k, node(inner, k));
      }
      descend(tree, level - 1, child);
    }
  }

 private:
  // Some of the batch's lines.
  struct Set {
    Word occupied = 0, words[LineBatch::capacity / 64];

    GPUERF_INLINE void put(int w, Word bits) {
      words[w] = bits;
      occupied |= Word(bits != 0) << w;
    }
  };

  template <class Action>
  static GPUERF_INLINE void for_each_bit(Word bits, Action action) {
    for (; bits; bits &= bits - 1) action(__builtin_ctzll(bits));
  }

  static GPUERF_INLINE V load(const double* from) { return V::from(Isa::load(from)); }
  static GPUERF_INLINE Word bits(typename V::Mask mask) { return Isa::bits(mask.flags); }
  static GPUERF_INLINE Sample<V> node(Box box, int k) {
    return {box.middle, load(Chebyshev<order>::nodes() + k) * box.half};
  }

  GPUERF_INLINE Line<double> line(int at) const {
    return read_line(batch.columns + at, batch.stride, [](const double* from) { return *from; });
  }

  // Calls action(lines, shift) for each vector of word `w` that has a line in `chosen`.
  template <class Action>
  GPUERF_INLINE void for_each_vector(int w, Word chosen, Action action) const {
    while (chosen) {
      int shift = __builtin_ctzll(chosen) & -V::width;
      const double* first = batch.columns + w * 64 + shift;
      action(read_line(first, batch.stride, [](const double* from) { return load(from); }), shift);
      chosen &= ~(((Word(1) << V::width) - 1) << shift);
    }
  }

  __attribute__((noinline, flatten)) void visit(int level, long long index, const Set& live) {
    long long start = tree.start(level, index);
    if (start >= batch.end || tree.start(level, index + 1) <= batch.begin) return;
    Box box = tree.box(level, index);
    // A box that several shares of the leaves pass through belongs to the first of them.
    double* nodes = start >= batch.begin ? tree.nodes_of<order>(level, index) : nullptr;
    Set smooth, rest;
    for_each_bit(live.occupied, [&](int w) {
      if (clusters[w].is_near(box, batch.thresholds)) return rest.put(w, live.words[w]);
      if (live.words[w] == ~Word(0) && clusters[w].is_far(box, batch.thresholds)) {
        if (nodes) add_cluster(nodes, box, clusters[w]);
        return;
      }
      Word accepted = 0, touching = 0;
      for_each_vector(w, live.words[w], [&](const Line<V>& lines, int shift) {
        accepted |= bits(is_smooth(lines, box, batch.thresholds)) << shift;
        touching |= bits(touches(lines, box)) << shift;
      });
      smooth.put(w, live.words[w] & accepted);
      rest.put(w, live.words[w] & touching & ~accepted);
    });
    if (nodes && smooth.occupied) add<order, false>(nodes, box, smooth, nullptr);
    if (!rest.occupied) return;
    if (level == 0)
      return add<leaf_points, true>(tree.values + start, box, rest, tree.grid + start);
    visit(level - 1, 2 * index, rest);
    visit(level - 1, 2 * index + 1, rest);
  }

  GPUERF_INLINE void add_cluster(double* nodes, Box box, const Cluster<V, order + 4>& cluster) {
    GPUERF_UNROLL
    for (int k = 0; k < order; k += V::width) {
      Isa::store(nodes + k, (load(nodes + k) + cluster.at(node(box, k))).value);
    }
  }

  // Adds lines at the nodes of a box, or at the points of a leaf, which a cut-off may cross.
  template <int count, bool at_points>
  __attribute__((noinline, flatten)) void add(double* target, Box box, const Set& lines,
                                              const double* grid) {
    constexpr int vectors = count / V::width;
    Sample<V> at[vectors];
    V sum[vectors];
    GPUERF_UNROLL
    for (int v = 0; v < vectors; ++v) {
      at[v] = at_points ? Sample<V>{0, load(grid + v * V::width)} : node(box, v * V::width);
      sum[v] = 0;
    }
    auto counts = [&](const Line<double>& l, int v) {
      return (at[v].offset > l.low) & (at[v].offset <= l.high);
    };
    auto add_tier = [&](auto tier, int w, Word chosen) {
      for (; chosen; chosen &= chosen - 1) {
        Line<double> l = line(w * 64 + __builtin_ctzll(chosen));
        GPUERF_UNROLL
        for (int v = 0; v < vectors; ++v) {
          V shape = 0;
          if constexpr (tier.value < cheap_tiers) {
            shape = cheap_profile<tier.value, V>(at[v].minus(l.center), l.sigma, l.gamma);
          }
          V total = fma(shape - l.pedestal, l.strength, sum[v]);
          sum[v] = at_points ? select(counts(l, v), total, sum[v]) : total;
        }
      }
    };

    Set exact;
    for_each_bit(lines.occupied, [&](int w) {
      Word all = lines.words[w], enough[cheap_tiers] = {};
      for_each_vector(w, all, [&](const Line<V>& some, int shift) {
        Tiers<V> tiers(some, box, batch.thresholds);
        GPUERF_UNROLL
        for (int k = 0; k < cheap_tiers; ++k) enough[k] |= bits(tiers.enough[k]) << shift;
      });
      add_tier(Tier<0>{}, w, all & enough[0]);
      add_tier(Tier<1>{}, w, all & enough[1] & ~enough[0]);
      add_tier(Tier<2>{}, w, all & enough[2] & ~enough[1]);
      add_tier(Tier<3>{}, w, all & enough[3] & ~enough[2]);
      add_tier(Tier<4>{}, w, all & ~enough[3]);  // only their pedestals
      exact.put(w, all & ~enough[3]);
    });
    GPUERF_UNROLL
    for (int v = 0; v < vectors; ++v) {
      Isa::store(target + v * V::width, (load(target + v * V::width) + sum[v]).value);
    }

    for_each_bit(exact.occupied, [&](int w) {
      for_each_bit(exact.words[w], [&](int bit) {
        Line<double> l = line(w * 64 + bit);
        if (queued + count > queue_capacity) flush();
        debts[owed++] = {target, l.strength, count};
        GPUERF_UNROLL
        for (int v = 0; v < vectors; ++v, queued += V::width) {
          V x = at[v].minus(l.center);
          Isa::store(queue[0] + queued,
                     (at_points ? select(counts(l, v), x, V::infinity()) : x).value);
          Isa::store(queue[1] + queued, V(l.sigma).value);
          Isa::store(queue[2] + queued, V(l.gamma).value);
        }
      });
    });
  }

  // Points that need the whole profile wait in a queue until there are enough to sort by region.
  __attribute__((noinline)) void flush() {
    char* arrays[4];
    std::ptrdiff_t strides[4];
    for (int k = 0; k < 4; ++k) {
      arrays[k] = reinterpret_cast<char*>(queue[k]);
      strides[k] = sizeof(double);
    }
    profile.run({}, arrays, strides, queued);
    const double* value = queue[3];
    for (const Debt* debt = debts; debt < debts + owed; value += debt++->count) {
      for (int k = 0; k < debt->count; k += V::width) {
        V total = fma(load(value + k), debt->strength, load(debt->target + k));
        Isa::store(debt->target + k, total.value);
      }
    }
    queued = owed = 0;
  }

  template <int tier>
  struct Tier {
    static constexpr int value = tier;
  };
  struct Debt {
    double* target;
    double strength;
    int count;
  };
  static constexpr int queue_capacity = 512;

  const LineBatch batch;
  const Tree& tree;
  const Loop& profile;
  Cluster<V, order + 4> clusters[LineBatch::capacity / 64];
  int queued = 0, owed = 0;
  Debt debts[queue_capacity / order];
  alignas(64) double queue[4][queue_capacity];  // x, sigma, gamma and the profile
};

}  // namespace gpuerf::detail
