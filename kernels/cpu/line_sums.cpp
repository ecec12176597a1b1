// The line sum, for one instruction set.
#include "../line_sum/cpu_walk.h"
#include "chosen.h"
#include "library.h"

namespace gpuerf::detail::GPUERF_LIBRARY {

template <int order>
using Walk = LineWalk<Lanes<Isa<double>>, order>;

void add_lines(int order, const LineBatch& batch) {
  const Loop& profile = *find_loop(loops, "gpuerf_voigt_profile_float64");
  order == 8 ? Walk<8>(batch, profile).run() : Walk<16>(batch, profile).run();
}

void descend(int order, const Tree& tree) {
  (order == 8 ? Walk<8>::descend : Walk<16>::descend)(tree, tree.height, 0);
}

}  // namespace gpuerf::detail::GPUERF_LIBRARY
