"""The Hartmann-Tran profile. kernels/methods/speed_average.h has the method and the names."""

from typing import Any

import numpy as np

from gpuerf._backends.numpy import tables
from gpuerf._backends.numpy.arithmetic import Array
from gpuerf._backends.numpy.dual import Dual, exp, expm1, split, sqrt, value, where

__all__ = ["hartmann_tran", "hartmann_tran_curvature", "hartmann_tran_slope"]

_STEP = tables.SPEED_STEP
_DECAY = 2 * tables.PI / _STEP


def _clearance(z: Array, offset: float) -> Any:
    steps = z.imag / _STEP - offset
    return np.hypot(z.real / _STEP, steps - np.rint(steps))


def _poles(a: Any, s: Any, c: Any) -> tuple[Any, Any, Any]:
    """Where the whole steps are the better nodes, and what the poles add to A and to B."""
    root = sqrt(a * a + 4 * c * s)
    on_cut = (value(root).real == 0) & (value(root).imag * value(c).imag < 0)
    z = 2 * s / (a + where(on_cut, -root, root))
    has_second = 40 * abs(value(c)) > value(a)
    gap = where(has_second, a / c, 0)
    both = value(z), value(z + gap)
    whole = np.minimum(*(_clearance(p, 0) for p in both)) > np.minimum(
        *(_clearance(p, 0.5) for p in both)
    )
    near = both[0].real < _DECAY / 2
    has_second &= both[1].real < _DECAY / 2 + 0.5

    r = exp(-_DECAY * z) * np.where(whole, 1, -1)
    first = exp(z * z) * r / (1 - r) * (-2 * tables.SQRT_PI) / a
    spread, change = gap * (2 * z + gap), r * expm1(-_DECAY * gap)
    left = -(expm1(spread - _DECAY * gap) * (1 - r) + change) / (1 - r - change)
    ratio = exp(spread - _DECAY * gap) * (1 - r) / (1 - r - change)
    by_b = where(has_second, spread * ratio - z * z * left, -z * z)
    return whole, where(near, first * where(has_second, left, 1), 0), where(near, first * by_b, 0)


def shape(a: Any, k: Any, s: Any, c: Any, e: Any) -> Any:
    """I, which is complex."""
    sizes = np.broadcast_arrays(abs(value(s)), abs(value(c)), value(a), abs(value(k)) * 2.0**-30)
    scale = np.ldexp(1.0, -np.frexp(np.max(sizes, axis=0))[1].clip(-1022, 1022))
    a, k, s, c, e = (part * scale for part in (a, k, s, c, e))
    a = where(value(a) > tables.LEAST_DOPPLER, a, tables.LEAST_DOPPLER)

    bare = value(s).real + value(c).real < value(a) * tables.SPEED_BARE
    radius = tables.SPEED_RADIUS
    in_core = bare | (abs(value(s)) < radius * (value(a) + radius * abs(value(c))))
    wings = np.array([(tt, w / tt) for tt, w in np.reshape(tables.HERMITE_NODES, (-1, 2))])
    by_a = by_b = m0 = m1 = m2 = 0
    if in_core.any():
        whole, *by_poles = _poles(a, s, c)
        by_a, by_b = (where(in_core, term, 0) for term in by_poles)
    rows = np.reshape(tables.SPEED_NODES, (-1, 2, 2))[::-1] if in_core.any() else wings
    for number, row in enumerate(rows):
        tt, weight = wings[number] if number < len(wings) else (0, 0)
        if in_core.any():
            tt = np.where(in_core, np.where(whole, *row[:, 0]), tt)
            weight = np.where(in_core, np.where(whole, *row[:, 1]), weight)
        u = s + c * tt
        term = weight / (u * u + a * a * tt)
        m0, m1, m2 = m0 + term, m1 + term * tt, m2 + term * (tt * tt)
    b = by_b + (s * m1 - c * m2)
    j = (3 * s * c + a * a) * m1 + c * c * m2 - s * by_a
    total = where(in_core, s * m0 - c * m1 + by_a, (1 - j) / where(in_core, 1, s))
    return tables.INV_PI / (k + e + (j + e * b) / total) * scale


def hartmann_tran(*arguments: Any) -> Any:
    x, sigma, gamma, delta, gamma2, delta2, narrowing, eta, mixing = arguments
    width, c2 = gamma - 1.5 * gamma2, gamma2 + 1j * delta2
    width, offset = where(value(width) < 0, 0, width), (delta - x) - 1.5 * delta2
    shift = delta - 1.5 * delta2
    drift = where(value(eta) < 0.5, offset - eta * shift, (1 - eta) * shift - x)
    s = ((1 - eta) * width + narrowing) + 1j * drift
    line = shape(sigma * (2 * tables.SQRT_HALF), width + 1j * offset, s, (1 - eta) * c2, eta * c2)
    dispersion = where(np.isinf(value(line).imag), tables.LARGEST, line.imag)
    return _limit(line.real + mixing * dispersion, np.array(list(map(value, arguments))))


def _limit(profile: Any, arguments: Array) -> Any:
    x, sigma, gamma, delta, gamma2, delta2, narrowing, eta, _ = arguments
    valid = (sigma >= 0) & (gamma2 >= 0) & (gamma2 <= gamma * (2 / 3 * (1 + 2.0**-50)))
    valid &= (narrowing >= 0) & (narrowing <= (sigma + gamma) * 1e15)
    valid &= (eta >= 0) & (eta <= 1) & ~np.isnan(x)
    valid &= np.isfinite(arguments[3:]).all(axis=0)
    spike = (sigma == 0) & (gamma == 0) & (delta2 == 0) & (x == delta)
    profile = where(
        abs(arguments[:7]).max(axis=0) < tables.LARGEST / 4, where(spike, np.inf, profile), 0
    )
    return profile * np.where(valid, 1, np.nan)


def _seeded(arguments: Any, number: float) -> list[Dual]:
    return [Dual(a, np.float64(k == number)) for k, a in enumerate(arguments)]


def hartmann_tran_slope(*arguments: Any) -> Any:
    return hartmann_tran(*_seeded(arguments[:9], arguments[9])).tangent


def hartmann_tran_curvature(*arguments: Any) -> Any:
    return split(hartmann_tran_slope(*_seeded(arguments[:9], arguments[10]), arguments[9]))[1]
