// Complex erf, erfc and erfi. For Re z >= 0, with S and T taken at iz,
//
//   erfc z = exp(-z^2) S + (1 + T),   erf z = -exp(-z^2) S - T.
//
// Worst relative errors found, in double and in single precision:
//   erf   7.1e-16 at -1.31477849 - 2.00003864i
//         4.3e-7  at 0.00220131106 - 1.203125i
//   erfc  8.2e-16 at 0.0274489249 + 0.875031077i
//         4.0e-7  at 0.00220131106 - 1.203125i
//   erfi  8.0e-16 at -1.99900564 + 1.42501783i
//         4.3e-7  at -1.95274007 - 1.25800431i
#pragma once

#include "../methods/regions.h"

namespace gpuerf::detail {

// The regions are those of w(iz).
template <int inverse_origin_radius>
struct OverTheTurnedPlane : OverThePlane<inverse_origin_radius> {
  template <class V>
  static GPUERF_INLINE Place<V> locate(Complex<V> z) {
    return place_of(swap_parts(z));
  }
};

// exp(-z^2) S, T and 1 + T for z folded into the first quadrant, where w(iz) = conj w(y + ix).
template <class Region, class V>
struct ErfTerms {
  Complex<V> tail, t, one_plus_t;

  GPUERF_INLINE explicit ErfTerms(Complex<V> z) {
    Complex<V> folded = Region::fold(z);
    Lifted<V> at = lift(folded);
    Complex<V> sum = conj(Region::sum(swap_parts(Region::hold(at.z))));
    tail = gaussian<Region::bounded>(at.z).times(sum, {at.drop, -0.0});
    Residue<V> r = Region::residue(swap_parts(folded));
    t = conj(r.t);
    one_plus_t = conj(r.one_plus_t);
  }
};

struct Erf : OverTheTurnedPlane<1> {
  template <class V>
  GPUERF_INLINE Complex<V> operator()(Disc, Complex<V> z) const {
    return odd_series(V::Table::erf_taylor(), z);
  }

  template <class Region, class V>
  GPUERF_INLINE Complex<V> operator()(Region, Complex<V> z) const {
    ErfTerms<Region, V> terms(z);
    Complex<V> value = Region::limit(-(terms.tail + terms.t), z, V(0) == 0);
    // Adding zero gives an imaginary part that has vanished the sign of y.
    return {flip_sign(select(z.re == 0, V(0), value.re), z.re),
            flip_sign(select(z.im == 0, V(0), value.im + 0), z.im)};
  }
};

struct Erfc : OverTheTurnedPlane<2> {
  template <class V>
  GPUERF_INLINE Complex<V> operator()(Disc, Complex<V> z) const {
    Complex<V> erf = odd_series(V::Table::erf_taylor(), z);
    return {1 - erf.re, -erf.im};
  }

  template <class Region, class V>
  GPUERF_INLINE Complex<V> operator()(Region, Complex<V> z) const {
    ErfTerms<Region, V> terms(z);
    Complex<V> value = terms.tail + terms.one_plus_t;
    value.re = select(z.re < 0, 2 - value.re, value.re);
    value = Region::limit(value, z, V(0) == 0);
    return {select(z.re == 0, V(1), value.re),
            flip_sign(select(z.im == 0, V(-0.0), value.im), z.im)};
  }
};

// erfi z = -i erf iz, which by the symmetries of erf is erf with the axes exchanged.
struct Erfi : OverThePlane<1> {
  template <class V>
  static GPUERF_INLINE Place<V> locate(Complex<V> z) {
    return Erf::locate(swap_parts(z));
  }
  template <class Region, class V>
  GPUERF_INLINE Complex<V> operator()(Region region, Complex<V> z) const {
    return swap_parts(Erf{}(region, swap_parts(z)));
  }
};

}  // namespace gpuerf::detail
