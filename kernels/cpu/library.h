// What the extension module knows about the code compiled for one instruction set.
#pragma once

#include <cstddef>

#include "../lanes/platform.h"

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

struct Job;

// A part of a Job, as gpuerf/_backends/native/line_sum.py packs it. Each range is [begin, end).
struct Share {
  enum Step : long long { add, add_and_finish, gather, project } step;
  long long order, shape;  // The shape's bits are: has collisions, is a tangent.
  long long layers[2], lines[2], points[2];
  double *boxes, *values;  // a thread's own, or those of the layer that threads share
  // A finished layer is added to its row of `results`, whose points are at `places` of the grid.
  const long long* places;
  long long size;
  double* results;
  // For the transposes: a row like that for each layer, unless `boxes` and `values` are ready.
  const double* weights;
  long long tangents;
};

enum class Outcome { done, faulty_line, no_memory };

struct Library {
  const Loop* loops;
  bool (*has_sound_arithmetic)();
  Outcome (*sum_lines)(const Job&, const Share&);
};

#define GPUERF_DECLARE_LIBRARY(name)                                 \
  namespace name {                                                   \
  extern const Loop loops[];                                         \
  bool has_sound_arithmetic();                                       \
  Outcome sum_lines(const Job&, const Share&);                       \
  constexpr Library library{loops, has_sound_arithmetic, sum_lines}; \
  }
GPUERF_DECLARE_LIBRARY(avx512)
GPUERF_DECLARE_LIBRARY(avx2)
GPUERF_DECLARE_LIBRARY(neon)
GPUERF_DECLARE_LIBRARY(scalar)
#undef GPUERF_DECLARE_LIBRARY

}  // namespace gpuerf::detail
