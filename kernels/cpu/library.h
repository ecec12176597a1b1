// What the extension module knows about the code compiled for one instruction set.
#pragma once

#include <cstddef>

#include "../line_sum/tree.h"

namespace gpuerf::detail {

// Coefficients that are only known at run time.
struct RuntimeTable {
  const double* values;
  int size;
};

constexpr int most_operands = 24;

// A kernel at one type. Both entries set the floating-point environment themselves, and return
// whether some point is a mistake.
struct Loop {
  const char* name;
  bool (*run)(const RuntimeTable*, char* const* arrays, const std::ptrdiff_t* strides,
              std::ptrdiff_t size);
  bool (*point)(const RuntimeTable*, const void* inputs, void* outputs);  // of public ones
};

// The last of `loops` has no name.
GPUERF_INLINE const Loop* find_loop(const Loop* loops, const char* name) {
  while (loops->name && __builtin_strcmp(loops->name, name)) ++loops;
  return loops->name ? loops : nullptr;
}

// Lines to add to the part of a tree that covers the points from `begin` to `end`.
struct LineBatch {
  static constexpr int capacity = 4096;

  Tree tree;
  Thresholds thresholds;
  long long begin, end;   // at the edges of leaves, or of the grid
  const double* columns;  // `stride` apart, and readable up to the next multiple of 64 lines
  long long stride;
  int lines;
};

struct Library {
  const Loop* loops;
  bool (*has_sound_arithmetic)();
  void (*add_lines)(int order, const LineBatch&);
  void (*descend)(int order, const Tree&);
};

#define GPUERF_DECLARE_LIBRARY(name)                                          \
  namespace name {                                                            \
  extern const Loop loops[];                                                  \
  bool has_sound_arithmetic();                                                \
  void add_lines(int order, const LineBatch&);                                \
  void descend(int order, const Tree&);                                       \
  constexpr Library library{loops, has_sound_arithmetic, add_lines, descend}; \
  }
GPUERF_DECLARE_LIBRARY(avx512)
GPUERF_DECLARE_LIBRARY(avx2)
GPUERF_DECLARE_LIBRARY(neon)
GPUERF_DECLARE_LIBRARY(scalar)
#undef GPUERF_DECLARE_LIBRARY

}  // namespace gpuerf::detail
