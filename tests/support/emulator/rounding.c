// What NumPy lacks: a fused multiply-add, in each of PTX's rounding modes.
#include <fenv.h>
#include <math.h>

static const int modes[] = {FE_TONEAREST, FE_TOWARDZERO, FE_DOWNWARD, FE_UPWARD};

#define DEFINE(T, function)                                             \
  void fused_##T(int mode, long count, T* a, const T* b, const T* c) {  \
    fesetround(modes[mode]);                                            \
    for (long k = 0; k < count; ++k) a[k] = function(a[k], b[k], c[k]); \
    fesetround(FE_TONEAREST);                                           \
  }

DEFINE(double, fma)
DEFINE(float, fmaf)
