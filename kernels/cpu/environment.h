// The floating-point environment that the kernels run in.
#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>
#else
#include <cfenv>
#endif

namespace gpuerf::detail {

// Rounds to nearest and keeps subnormals while it lives, whatever another library has set.
// Then it restores the caller's flags, so that NumPy finds nothing to warn about.
class DefaultEnvironment {
#if defined(__x86_64__)
  unsigned saved = _mm_getcsr();

 public:
  DefaultEnvironment() { _mm_setcsr(_MM_MASK_MASK); }
  ~DefaultEnvironment() { _mm_setcsr(saved); }
#else
  std::fenv_t saved;

 public:
  DefaultEnvironment() {
    std::fegetenv(&saved);
    std::fesetenv(FE_DFL_ENV);
  }
  ~DefaultEnvironment() { std::fesetenv(&saved); }
#endif
};

}  // namespace gpuerf::detail
