// Every kernel for one instruction set. The build compiles this file once for each, with
// GPUERF_LIBRARY set to its name.
//
// All that is instantiated here must depend on the lane type. Otherwise the linker could pick,
// for the whole module, a copy that needs instructions which the processor lacks.
#include "library.h"

#include <type_traits>

#include "../gpuerf.h"
#include "blocks.h"

#if defined(GPUERF_AVX512)
#include "../lanes/avx512.h"
#elif defined(GPUERF_AVX2)
#include "../lanes/avx2.h"
#elif defined(GPUERF_NEON)
#include "../lanes/neon.h"
#endif

namespace gpuerf::detail {
namespace {

template <class T>
#if defined(GPUERF_AVX512)
using Vector = Lanes<Twice<Avx512<T>>>;
#elif defined(GPUERF_AVX2)
using Vector = Lanes<Twice<Avx2<T>>>;
#elif defined(GPUERF_NEON)
using Vector = Lanes<Twice<Neon<T>>>;
#else
using Vector = Scalar<T>;
#endif

template <class T, int parts, class Kernel>
void run(RuntimeTable table, char* const* arrays, const std::ptrdiff_t* strides,
         std::ptrdiff_t size) {
  Kernel kernel{};
  if constexpr (!std::is_empty_v<Kernel>) kernel = {{}, table.values, table.size};
  Blocks<Vector<T>, Kernel, parts>::run(kernel, arrays, strides, size);
}

constexpr Loop loops[] = {
#include "loops.inc"  // written by the build, from gpuerf/_registry.py
    {}};

}  // namespace

extern const Library GPUERF_LIBRARY{loops};

}  // namespace gpuerf::detail
