// Dawson's integral of a complex argument: dawsn z = -i (sqrt(pi)/2) (S + exp(-z^2) T).
//
// Worst relative errors found, in double and in single precision:
//   dawsn  7.1e-16 at -0.250000319 - 7.06646597e-06i
//          3.8e-7  at -3.58820963 + 1i
#pragma once

#include "../methods/regions.h"

namespace gpuerf::detail {

// The disc about the real function's maximum. There the imaginary part is y times a slope that
// vanishes, so S and T would cancel.
struct Crest {
  template <class V>
  struct Location : Place<V> {
    V crest_norm;
  };
  template <class V>
  static GPUERF_INLINE Complex<V> offset(Complex<V> z) {
    return {abs(z.re) - V::Table::dawsn_crest, z.im};
  }
  template <class V>
  static GPUERF_INLINE auto contains(Location<V> place) {
    return place.crest_norm < 0.5;
  }
};

struct Dawsn : OverThePlane<1> {
  using Regions = RegionList<Distant, Crest, Disc, Strip, Bulk, Far, Edge>;

  template <class V>
  static GPUERF_INLINE Crest::Location<V> locate(Complex<V> z) {
    return {place_of(z), norm(Crest::offset(z))};
  }

  template <class V>
  GPUERF_INLINE Complex<V> operator()(Crest, Complex<V> z) const {
    Complex<V> value = horner(V::Table::dawsn_crest_taylor(), Crest::offset(z));
    return {flip_sign(value.re, z.re), value.im};
  }

  template <class V>
  GPUERF_INLINE Complex<V> operator()(Disc, Complex<V> z) const {
    return odd_series(V::Table::dawsn_taylor(), z);
  }

  template <class Region, class V>
  GPUERF_INLINE Complex<V> operator()(Region, Complex<V> z) const {
    Complex<V> folded = Region::fold(z);
    V factor = V::Table::sqrt_pi / 2;
    Complex<V> sum = Region::sum(folded) * factor;
    Lifted<V> at = Region::lift(folded);
    Complex<V> weight = Region::residue(folded).t * factor;
    Complex<V> term = gaussian<Region::bounded>(at.z).times(weight, {-0.0, at.drop});
    Complex<V> value = Region::limit(-times_i(sum + term), z, V(0) == 0);
    // Outside the disc the real function falls, so a zero imaginary part changes its sign.
    return {flip_sign(select(z.re == 0, V(0), value.re), z.re),
            flip_sign(select(z.im == 0, V(-0.0), value.im), z.im)};
  }
};

}  // namespace gpuerf::detail
