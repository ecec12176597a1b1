// Lanes that carry a tangent, so that any formula written in lanes also gives its derivative.
#pragma once

#include "lanes.h"

namespace gpuerf::detail {

// Inside the struct below, its own members would hide these.
template <class V>
GPUERF_INLINE V fused(V a, V b, V c) {
  return fma(a, b, c);
}
template <class V>
GPUERF_INLINE V flipped(V a, V b) {
  return flip_sign(a, b);
}
template <class V>
GPUERF_INLINE V scaled(V a, V k) {
  return ldexp(a, k);
}

template <class V>
struct DualIsa {
  using Base = typename V::Isa;
  using Scalar = typename V::Scalar;
  using Flags = typename Base::Flags;
  struct Register {
    V primal, tangent;
  };
  using R = Register;
  static constexpr int width = V::width;
  static constexpr bool has_ldexp = true;

  static GPUERF_INLINE R broadcast(Scalar c) { return {c, 0}; }
  static GPUERF_INLINE R infinity() { return {V::infinity(), 0}; }
  static GPUERF_INLINE R nan() { return {V::nan(), V::nan()}; }

  static GPUERF_INLINE R add(R a, R b) { return {a.primal + b.primal, a.tangent + b.tangent}; }
  static GPUERF_INLINE R sub(R a, R b) { return {a.primal - b.primal, a.tangent - b.tangent}; }
  static GPUERF_INLINE R neg(R a) { return {-a.primal, -a.tangent}; }
  static GPUERF_INLINE R mul(R a, R b) {
    return {a.primal * b.primal, fused(a.primal, b.tangent, a.tangent * b.primal)};
  }
  static GPUERF_INLINE R fma(R a, R b, R c) {
    return {fused(a.primal, b.primal, c.primal),
            fused(a.primal, b.tangent, fused(a.tangent, b.primal, c.tangent))};
  }
  static GPUERF_INLINE R div(R a, R b) {
    V quotient = a.primal / b.primal;
    return {quotient, fused(-quotient, b.tangent, a.tangent) / b.primal};
  }
  static GPUERF_INLINE R sqrt(R a) {
    V root = V::from(Base::sqrt(a.primal.value));
    return {root, a.tangent / (root + root)};
  }

  static GPUERF_INLINE R flip_sign(R a, R b) {
    return each(a, [&](V v) GPUERF_LAMBDA { return flipped(v, b.primal); });
  }
  static GPUERF_INLINE R ldexp(R a, R k) {
    return each(a, [&](V v) GPUERF_LAMBDA { return scaled(v, k.primal); });
  }
  static GPUERF_INLINE R abs(R a) { return flip_sign(a, a); }
  static GPUERF_INLINE R min(R a, R b) { return select(less(a, b), a, b); }
  static GPUERF_INLINE R max(R a, R b) { return select(less(b, a), a, b); }
  static GPUERF_INLINE R select(Flags flags, R a, R b) {
    return {V::from(Base::select(flags, a.primal.value, b.primal.value)),
            V::from(Base::select(flags, a.tangent.value, b.tangent.value))};
  }

  static GPUERF_INLINE R rint(R a) { return {V::from(Base::rint(a.primal.value)), 0}; }
  static GPUERF_INLINE R power_of_two(R k) {
    return {V::from(Base::power_of_two(k.primal.value)), 0};
  }
  static GPUERF_INLINE R exponent_of(R a) {
    return {V::from(Base::exponent_of(a.primal.value)), 0};
  }

  static GPUERF_INLINE Flags less(R a, R b) { return (a.primal < b.primal).flags; }
  static GPUERF_INLINE Flags at_most(R a, R b) { return (a.primal <= b.primal).flags; }
  static GPUERF_INLINE Flags equal(R a, R b) { return (a.primal == b.primal).flags; }
  static GPUERF_INLINE Flags both(Flags a, Flags b) { return Base::both(a, b); }
  static GPUERF_INLINE Flags either(Flags a, Flags b) { return Base::either(a, b); }
  static GPUERF_INLINE Flags invert(Flags a) { return Base::invert(a); }
  static GPUERF_INLINE unsigned bits(Flags a) { return Base::bits(a); }

 private:
  template <class Linear>
  static GPUERF_INLINE R each(R a, Linear linear) {
    return {linear(a.primal), linear(a.tangent)};
  }
};

template <class V>
using Dual = Lanes<DualIsa<V>>;

template <class V>
GPUERF_INLINE Dual<V> dual(V primal, V tangent) {
  return Dual<V>::from({primal, tangent});
}

template <class V>
GPUERF_INLINE V primal(Dual<V> a) {
  return a.value.primal;
}
template <class V>
GPUERF_INLINE V tangent(Dual<V> a) {
  return a.value.tangent;
}

// The same value, with no tangent.
template <class V>
GPUERF_INLINE V constant(V a) {
  return a;
}
template <class V>
GPUERF_INLINE Dual<V> constant(Dual<V> a) {
  return dual(primal(a), V(0));
}

template <class V>
struct Complex;

template <class V>
GPUERF_INLINE Complex<Dual<V>> dual(Complex<V> primal, Complex<V> tangent) {
  return {dual(primal.re, tangent.re), dual(primal.im, tangent.im)};
}
template <class V>
GPUERF_INLINE Complex<V> primal(Complex<Dual<V>> z) {
  return {primal(z.re), primal(z.im)};
}
template <class V>
GPUERF_INLINE Complex<V> tangent(Complex<Dual<V>> z) {
  return {tangent(z.re), tangent(z.im)};
}

}  // namespace gpuerf::detail
