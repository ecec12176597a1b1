// The primitives that work on a number's bits, for any register of floats or doubles.
#pragma once

#include "platform.h"

namespace gpuerf::detail {

template <class To, class From>
GPUERF_INLINE To bit_cast(const From& from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
#ifdef __CUDACC__
  memcpy(&to, &from, sizeof to);
#else
  __builtin_memcpy(&to, &from, sizeof to);
#endif
  return to;
}

// An array that can be returned.
template <class X, int count>
struct Several {
  X of[count];
};

template <class T>
struct Format;

template <>
struct Format<double> {
  using Word = unsigned long long;
  static constexpr int fraction_bits = 52, bias = 1023;
};

template <>
struct Format<float> {
  using Word = unsigned;
  static constexpr int fraction_bits = 23, bias = 127;
};

// R is a T or a vector of them, and W the unsigned integers of the same shape.
template <class T, class R, class W>
struct Encoding {
  using Scalar = T;
  using Register = R;
  static constexpr int width = sizeof(R) / sizeof(T);
  static constexpr bool has_ldexp = false;

  static GPUERF_INLINE R abs(R a) { return bit_cast<R>(bit_cast<W>(a) & ~sign); }
  static GPUERF_INLINE R infinity() { return bit_cast<R>(W{} | exponent_field); }
  static GPUERF_INLINE R nan() { return bit_cast<R>(W{} | exponent_field | unit >> 1); }

  static GPUERF_INLINE R flip_sign(R a, R b) {
    return bit_cast<R>(bit_cast<W>(a) ^ (bit_cast<W>(b) & sign));
  }

  // Adding `unit` to a small whole number leaves that number in the low bits.
  static GPUERF_INLINE R power_of_two(R k) {
    return bit_cast<R>(bit_cast<W>(k + T(unit + bias)) << fraction_bits);
  }
  static GPUERF_INLINE R exponent_of(R a) {
    W biased = bit_cast<W>(a) >> fraction_bits;
    return bit_cast<R>(biased | Word(bias + fraction_bits) << fraction_bits) - T(unit + bias);
  }

 protected:
  using Word = typename Format<T>::Word;
  static constexpr int fraction_bits = Format<T>::fraction_bits, bias = Format<T>::bias;
  static constexpr Word unit = Word(1) << fraction_bits, sign = ~(~Word(0) >> 1);
  static constexpr Word exponent_field = sign - unit;
};

// The arithmetic that C++ has operators for. Compilers must not fuse it: -ffp-contract=off.
template <class T, class R, class W>
struct Operators : Encoding<T, R, W> {
  static GPUERF_INLINE R broadcast(T c) { return c - R{}; }
  static GPUERF_INLINE R load(const void* from) {
    R a;
    __builtin_memcpy(&a, from, sizeof a);
    return a;
  }
  static GPUERF_INLINE void store(void* to, R a) { __builtin_memcpy(to, &a, sizeof a); }
  static GPUERF_INLINE R add(R a, R b) { return a + b; }
  static GPUERF_INLINE R sub(R a, R b) { return a - b; }
  static GPUERF_INLINE R mul(R a, R b) { return a * b; }
  static GPUERF_INLINE R div(R a, R b) { return a / b; }
  static GPUERF_INLINE R neg(R a) { return -a; }
};

}  // namespace gpuerf::detail
