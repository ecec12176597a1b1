// Every kernel for one instruction set. The build compiles this file once for each, with
// GPUERF_LIBRARY set to its name.
//
// All that is instantiated here must depend on the lane type. Otherwise the linker could pick,
// for the whole module, a copy that needs instructions which the processor lacks.
#include "library.h"

#include <type_traits>

#include "../gpuerf.h"
#include "../lanes/vector.h"
#include "../line_sum/cpu_walk.h"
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
using Isa = Avx512<T>;
#elif defined(GPUERF_AVX2)
using Isa = Avx2<T>;
#elif defined(GPUERF_NEON)
using Isa = Neon<T>;
#else
using Isa = ScalarIsa<T>;
#endif

template <class T>
using Vector = Lanes<std::conditional_t<Isa<T>::width == 1, Isa<T>, Twice<Isa<T>>>>;

template <class T, int parts, class Kernel>
void run(RuntimeTable table, char* const* arrays, const std::ptrdiff_t* strides,
         std::ptrdiff_t size) {
  Kernel kernel{};
  if constexpr (!std::is_empty_v<Kernel>) kernel = {{}, table.values, table.size};
  Blocks<Vector<T>, Kernel, parts>::run(kernel, arrays, strides, size);
}

constexpr Loop loops[] = {
#include "loops.inc"  // written by the build, from gpuerf/_backends/loop.py
    {}};

template <int order>
using Walk = LineWalk<Lanes<Isa<double>>, order>;

void add_lines(int order, const LineBatch& batch) {
  constexpr Loop profile{"", run<double, 1, VoigtProfile>};
  order == 8 ? Walk<8>(batch, profile).run() : Walk<16>(batch, profile).run();
}

void descend(int order, const Tree& tree) {
  (order == 8 ? Walk<8>::descend : Walk<16>::descend)(tree, tree.height, 0);
}

}  // namespace

extern const Library GPUERF_LIBRARY{loops, add_lines, descend};

}  // namespace gpuerf::detail
