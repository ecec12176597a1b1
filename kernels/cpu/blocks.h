// Runs a piecewise kernel over arrays.
//
// Blending regions within a vector would pay for every region that the vector touches. So the
// points of a block are sorted by region, and each formula runs on full vectors of its own.
#pragma once

#include <cstddef>
#include <cstdint>

#include "../math/piecewise.h"

namespace gpuerf::detail {

// `parts` is 2 for arrays of complex numbers, and 1 for real ones.
template <class V, class Kernel, int parts>
class Blocks {
  using Isa = typename V::Isa;
  using T = typename V::Scalar;
  using In = typename Kernel::template Input<V>;
  using Out = decltype(evaluate(Kernel{}, In{}));
  using Regions = typename Kernel::Regions;
  using Word = std::uint64_t;  // one bit a point

  static constexpr int inputs = sizeof(In) / sizeof(V) / parts;
  static constexpr int outputs = sizeof(Out) / sizeof(V) / parts;
  static constexpr int item = parts * sizeof(T);
  static constexpr int capacity = 4096 / sizeof(T), words = capacity / 64;

 public:
  // `arrays` and `strides` list the inputs and then the outputs, as a NumPy loop gets them.
  static void run(Kernel kernel, char* const* arrays, const std::ptrdiff_t* strides,
                  std::ptrdiff_t size) {
    Blocks blocks(kernel, strides);
    for (std::ptrdiff_t start = 0; start < size; start += capacity) {
      blocks.count = size - start < capacity ? size - start : capacity;
      for (int k = 0; k < inputs + outputs; ++k) {
        blocks.array[k] = arrays[k] + start * strides[k];
        blocks.next_block[k] = std::uintptr_t(blocks.array[k]) + capacity * strides[k];
      }
      blocks.make_inputs_contiguous(start == 0);
      blocks.sort(Regions{});
    }
  }

 private:
  Blocks(Kernel kernel, const std::ptrdiff_t* strides) : kernel(kernel), stride(strides) {}

  static GPUERF_INLINE int padded(int points) { return (points + V::width - 1) & -V::width; }
  static GPUERF_INLINE void copy(char* to, const char* from) { __builtin_memcpy(to, from, item); }

  // The last vector is filled with copies of the first point, which is in the right region.
  static GPUERF_INLINE void pad(char* buffer, int points) {
    for (int at = points; at < padded(points); ++at) copy(buffer + at * item, buffer);
  }

  void make_inputs_contiguous(bool first_block) {
    for (int k = 0; k < inputs; ++k) {
      if (stride[k] == item && count == padded(count)) continue;
      if (stride[k] != 0 || first_block) {
        const char* from = array[k];
        for (std::ptrdiff_t at = 0, end = count, step = stride[k]; at < end; ++at) {
          copy(contiguous[k] + at * item, from + at * step);
        }
        pad(contiguous[k], count);
      }
      array[k] = contiguous[k];
    }
  }

  template <int size>
  struct Planes {
    typename V::Register plane[size][parts];
  };

  static GPUERF_INLINE In load(char* const* from, int at) {
    Planes<inputs> in;
    GPUERF_UNROLL
    for (int k = 0; k < inputs; ++k) {
      in.plane[k][0] = Isa::load(from[k] + at * item);
      if constexpr (parts == 2) {
        in.plane[k][1] = Isa::load(from[k] + at * item + sizeof(V));
        Isa::unzip(in.plane[k][0], in.plane[k][1]);
      }
    }
    return bit_cast<In>(in);
  }

  static GPUERF_INLINE void store(char* const* to, int at, Out value) {
    auto out = bit_cast<Planes<outputs>>(value);
    GPUERF_UNROLL
    for (int k = 0; k < outputs; ++k) {
      if constexpr (parts == 2) {
        Isa::zip(out.plane[k][0], out.plane[k][1]);
        Isa::store(to[k] + at * item + sizeof(V), out.plane[k][1]);
      }
      Isa::store(to[k] + at * item, out.plane[k][0]);
    }
  }

  template <class Region>
  __attribute__((noinline)) static void apply(Blocks& blocks, char* const* operands, int points) {
    // Local copies, which no store can alias.
    Kernel kernel = blocks.kernel;
    char* operand[inputs + outputs];
    std::uintptr_t ahead[inputs + outputs];
    for (int k = 0; k < inputs + outputs; ++k) {
      operand[k] = operands[k];
      ahead[k] = blocks.next_block[k];
      blocks.next_block[k] += points * item;
    }
    for (int at = 0; at < points; at += V::width) {
      // Sorting would otherwise wait for memory, which is idle now.
      GPUERF_UNROLL
      for (int k = 0; k < inputs + outputs; ++k) {
        for (int byte = 0; byte < V::width * item; byte += 64) {
          __builtin_prefetch(reinterpret_cast<char*>(ahead[k] + at * item + byte), 0, 2);
        }
      }
      store(operand + inputs, at, kernel(Region{}, load(operand, at)));
    }
  }

  template <class... Region>
  void sort(RegionList<Region...>) {
    Word members[Regions::size][words];
    int sizes[Regions::size] = {};
    for (int word = 0; word * 64 < count; ++word) {
      int points = count - word * 64 < 64 ? count - word * 64 : 64;
      Word inside[Regions::size] = {}, left = ~Word(0) >> (64 - points);
      for (int at = 0; at < points; at += V::width) {
        mark(Kernel::locate(load(array, word * 64 + at)), inside, at, Regions{});
      }
      GPUERF_UNROLL
      for (int r = 0; r < Regions::size; ++r) {
        members[r][word] = inside[r] & left;
        sizes[r] += __builtin_popcountll(inside[r] & left);
        left &= ~inside[r];
      }
    }
    int r = 0;
    ((sizes[r] ? finish(apply<Region>, members[r], sizes[r]) : void(), ++r), ...);
  }

  template <class Place, class First, class... Rest>
  static GPUERF_INLINE void mark(Place place, Word* inside, int at, RegionList<First, Rest...>) {
    if constexpr (sizeof...(Rest) == 0) {
      *inside = ~Word(0);
    } else {
      Word found = Isa::bits(First::contains(place).flags);
      *inside |= found << at;
      if (found != (Word(1) << V::width) - 1) mark(place, inside + 1, at, RegionList<Rest...>{});
    }
  }

  using Formula = void (*)(Blocks&, char* const*, int);

  __attribute__((noinline)) void finish(Formula formula, const Word* members, int size) {
    char* operand[inputs + outputs];
    for (int k = 0; k < inputs + outputs; ++k) operand[k] = sorted[k];
    if (size < count) {
      gather(members, size);
      formula(*this, operand, size);
      for (int k = inputs; k < inputs + outputs; ++k) {
        scatter(k, size, [this](int at) { return origin[at]; });
      }
      return;
    }
    for (int k = 0; k < inputs + outputs; ++k) {
      if (k < inputs || (stride[k] == item && size == padded(size))) operand[k] = array[k];
    }
    formula(*this, operand, size);
    for (int k = inputs; k < inputs + outputs; ++k) {
      if (operand[k] != array[k]) scatter(k, size, [](int at) { return at; });
    }
  }

  GPUERF_INLINE void gather(const Word* members, int size) {
    const char* from[inputs];
    for (int k = 0; k < inputs; ++k) from[k] = array[k];
    for (std::size_t word = 0, to = 0; to < std::size_t(size); ++word) {
      for (Word left = members[word]; left; left &= left - 1, ++to) {
        std::size_t at = word * 64 + __builtin_ctzll(left);
        origin[to] = at;
        for (int k = 0; k < inputs; ++k) copy(sorted[k] + to * item, from[k] + at * item);
      }
    }
    for (int k = 0; k < inputs; ++k) pad(sorted[k], size);
  }

  template <class Origin>
  GPUERF_INLINE void scatter(int k, int size, Origin origin_of) {
    char* to = array[k];
    std::ptrdiff_t step = stride[k];
    for (int at = 0; at < size; ++at) copy(to + origin_of(at) * step, sorted[k] + at * item);
  }

  Kernel kernel;
  const std::ptrdiff_t* stride;
  char* array[inputs + outputs];
  std::uintptr_t next_block[inputs + outputs];  // not pointers: they may be past the end
  int count;
  std::uint16_t origin[capacity];
  alignas(64) char contiguous[inputs][capacity * item];
  alignas(64) char sorted[inputs + outputs][capacity * item];
};

}  // namespace gpuerf::detail
