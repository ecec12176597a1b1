// What the extension module knows about the code compiled for one instruction set.
#pragma once

#include <cstddef>

namespace gpuerf::detail {

// Coefficients that are only known at run time.
struct RuntimeTable {
  const double* values;
  int size;
};

struct Loop {
  const char* name;
  void (*run)(RuntimeTable, char* const* arrays, const std::ptrdiff_t* strides, std::ptrdiff_t size);
};

struct Library {
  const Loop* loops;  // the last has no name
};

}  // namespace gpuerf::detail
