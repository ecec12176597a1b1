// One value a lane: a CUDA thread, or plain C++.
#pragma once

#include "encoding.h"
#include "lanes.h"

namespace gpuerf::detail {

#ifdef __CUDACC__

// The _rn intrinsics are never fused or approximated, whatever options a user compiles with.
template <class T>
struct ScalarArithmetic;

template <>
struct ScalarArithmetic<double> : Encoding<double, double, unsigned long long> {
  using T = double;
  static GPUERF_INLINE T add(T a, T b) { return __dadd_rn(a, b); }
  static GPUERF_INLINE T sub(T a, T b) { return __dsub_rn(a, b); }
  static GPUERF_INLINE T mul(T a, T b) { return __dmul_rn(a, b); }
  static GPUERF_INLINE T div(T a, T b) { return __ddiv_rn(a, b); }
  static GPUERF_INLINE T fma(T a, T b, T c) { return __fma_rn(a, b, c); }
  static GPUERF_INLINE T sqrt(T a) { return __dsqrt_rn(a); }
  static GPUERF_INLINE T rint(T a) { return ::rint(a); }
  static GPUERF_INLINE T power_of_two(T k) { return bit_cast<T>(Word(int(k) + bias) << 52); }
  static GPUERF_INLINE T exponent_of(T a) { return T(int(bit_cast<Word>(a) >> 52) - bias); }
};

template <>
struct ScalarArithmetic<float> : Encoding<float, float, unsigned> {
  using T = float;
  static GPUERF_INLINE T add(T a, T b) { return __fadd_rn(a, b); }
  static GPUERF_INLINE T sub(T a, T b) { return __fsub_rn(a, b); }
  static GPUERF_INLINE T mul(T a, T b) { return __fmul_rn(a, b); }
  static GPUERF_INLINE T div(T a, T b) { return __fdiv_rn(a, b); }
  static GPUERF_INLINE T fma(T a, T b, T c) { return __fmaf_rn(a, b, c); }
  static GPUERF_INLINE T sqrt(T a) { return __fsqrt_rn(a); }
  static GPUERF_INLINE T rint(T a) { return ::rintf(a); }
  static GPUERF_INLINE T power_of_two(T k) { return bit_cast<T>(Word(int(k) + bias) << 23); }
  static GPUERF_INLINE T exponent_of(T a) { return T(int(bit_cast<Word>(a) >> 23) - bias); }
};

#else

template <class T>
struct ScalarArithmetic : Operators<T, T, typename Format<T>::Word> {
  static GPUERF_INLINE double fma(double a, double b, double c) {
    return kept(__builtin_fma(a, b, c));
  }
  static GPUERF_INLINE float fma(float a, float b, float c) {
    return kept(__builtin_fmaf(a, b, c));
  }
  // GCC would fold a negation into the fma before it, which changes the sign of a zero.
  static GPUERF_INLINE T kept(T a) {
#if defined(__x86_64__) && !defined(__clang__)
    __asm__("" : "+x"(a));
#elif defined(__aarch64__) && !defined(__clang__)
    __asm__("" : "+w"(a));
#endif
    return a;
  }
  static GPUERF_INLINE double sqrt(double a) { return __builtin_sqrt(a); }
  static GPUERF_INLINE float sqrt(float a) { return __builtin_sqrtf(a); }
  static GPUERF_INLINE double rint(double a) { return __builtin_rint(a); }
  static GPUERF_INLINE float rint(float a) { return __builtin_rintf(a); }
};

#endif

template <class T>
struct ScalarIsa : ScalarArithmetic<T> {
  using Flags = bool;
  static GPUERF_INLINE T broadcast(T c) { return c; }
  static GPUERF_INLINE T neg(T a) { return -a; }
  static GPUERF_INLINE T min(T a, T b) { return a < b ? a : b; }
  static GPUERF_INLINE T max(T a, T b) { return a > b ? a : b; }
  static GPUERF_INLINE T select(bool flag, T a, T b) { return flag ? a : b; }
  static GPUERF_INLINE bool less(T a, T b) { return a < b; }
  static GPUERF_INLINE bool at_most(T a, T b) { return a <= b; }
  static GPUERF_INLINE bool equal(T a, T b) { return a == b; }
  static GPUERF_INLINE bool both(bool a, bool b) { return a & b; }
  static GPUERF_INLINE bool either(bool a, bool b) { return a | b; }
  static GPUERF_INLINE bool invert(bool a) { return !a; }
  static GPUERF_INLINE unsigned bits(bool a) { return a; }
};

template <class T>
using Scalar = Lanes<ScalarIsa<T>>;

}  // namespace gpuerf::detail
