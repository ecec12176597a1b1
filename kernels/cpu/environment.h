// The floating-point environment that the kernels run in.
#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>
#else
#include <cfenv>
#endif

#include "../lanes/platform.h"

namespace gpuerf::detail {

// Rounds to nearest and keeps subnormals while it lives, whatever another library has set.
// Then it restores the caller's flags, so that NumPy finds nothing to warn about.
class DefaultEnvironment {
#if defined(__x86_64__)
  unsigned saved = _mm_getcsr();

 public:
  // Writing the register takes longer than a point does, so it is written only if need be.
  GPUERF_INLINE DefaultEnvironment() {
    if ((saved & ~_MM_EXCEPT_MASK) != _MM_MASK_MASK) _mm_setcsr(_MM_MASK_MASK);
    fence();
  }
  GPUERF_INLINE ~DefaultEnvironment() {
    fence();
    if ((_mm_getcsr() ^ saved) & ~_MM_EXCEPT_INEXACT) _mm_setcsr(saved);
  }
#else
  std::fenv_t saved;

 public:
  GPUERF_INLINE DefaultEnvironment() {
    std::fegetenv(&saved);
    std::fesetenv(FE_DFL_ENV);
    fence();
  }
  GPUERF_INLINE ~DefaultEnvironment() {
    fence();
    std::fesetenv(&saved);
  }
#endif

 private:
  // No load or store moves across this.
  static GPUERF_INLINE void fence() { __asm__ volatile("" ::: "memory"); }
};

}  // namespace gpuerf::detail
