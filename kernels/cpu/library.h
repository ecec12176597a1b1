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

struct Loop {
  const char* name;
  void (*run)(RuntimeTable, char* const* arrays, const std::ptrdiff_t* strides,
              std::ptrdiff_t size);
};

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
  const Loop* loops;  // the last has no name
  void (*add_lines)(int order, const LineBatch&);
  void (*descend)(int order, const Tree&);
};

}  // namespace gpuerf::detail
