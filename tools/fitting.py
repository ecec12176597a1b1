"""Near-minimax polynomial and rational fits in relative error, at mpmath's working precision."""

from collections.abc import Callable

from flint import acb, acb_poly, arb, arb_mat, ctx
from mpmath import mp, mpf

Function = Callable[[mpf], mpf]
_REWEIGHTINGS, _LAWSON_ROUNDS = 5, 12


def chebyshev_points(low: float, high: float, count: int) -> list[mpf]:
    """Chebyshev points of the first kind, which avoid both ends."""
    middle, half = (mpf(low) + high) / 2, (mpf(high) - low) / 2
    return [middle - half * mp.cospi((k + mpf(0.5)) / count) for k in range(count)]


def half_line_points(scale: float, count: int) -> list[mpf]:
    """Chebyshev points mapped onto (0, inf), half of them below `scale`."""
    return [scale * t / (1 - t) for t in chebyshev_points(0, 1, count)]


def _least_squares(rows: list[list[mpf]], target: list[mpf]) -> list[mpf]:
    """The real solution, also of complex equations."""
    parts = (mp.re, mp.im) if any(map(mp.im, target)) else (mp.re,)
    with ctx.workprec(mp.prec):
        matrix = arb_mat([[arb(part(x)) for x in row] for part in parts for row in rows])
        right = arb_mat([[arb(part(x))] for part in parts for x in target])
        return [mpf(x) for x in _solve(matrix, right).entries()]


def _solve(matrix: arb_mat, right: arb_mat) -> arb_mat:
    across = matrix.transpose()
    return (across * matrix).solve(across * right, algorithm="approx").mid()


def polynomial(function: Function, low: float, high: float, terms: int) -> list[mpf]:
    """Coefficients, constant first, that interpolate `function` at Chebyshev points."""
    points = chebyshev_points(low, high, terms)
    powers = mp.matrix([[x**k for k in range(terms)] for x in points])
    return list(mp.lu_solve(powers, mp.matrix([function(x) for x in points])))


def rational(
    function: Function,
    points: list[mpf],
    terms: tuple[int, int],
    at_zero: mpf,
    scale: Function | None = None,
) -> tuple[list[mpf], list[mpf]]:
    """Real P and Q with Q(0) = 1 and P(0) = `at_zero`, by Sanathanan and Koerner's iteration.

    The error is measured against `scale(x)` where that is given, and else against the value.
    """
    values = [function(x) for x in points]
    sizes = [scale(x) for x in points] if scale else values
    above, below = terms
    denominators = [(1 + x) ** (below - 1) for x in points]
    for _ in range(_REWEIGHTINGS):
        rows, target = [], []
        for x, f, size, q in zip(points, values, sizes, denominators, strict=True):
            row = [x**k for k in range(1, above)] + [-f * x**k for k in range(1, below)]
            rows.append([entry / (size * q) for entry in row])
            target.append((f - at_zero) / (size * q))
        solution = _least_squares(rows, target)
        top, bottom = [at_zero, *solution[: above - 1]], [mpf(1), *solution[above - 1 :]]
        denominators = [mp.polyval(bottom[::-1], x) for x in points]
    return top, bottom


def minimax(
    points: list[acb], values: list[acb], gains: list[list[acb]], terms: tuple[int, int]
) -> tuple[acb_poly, acb_poly]:
    """Real P and Q with Q(0) = 1 that make the largest Re(gain (P/Q - value)) nearly least.

    A point may have several gains. The iteration of `rational` runs first, and then Lawson's,
    which moves the weight to the equations whose errors are largest.
    """
    above, below = terms
    rows = [
        [x**k for k in range(above)] + [-f * x**k for k in range(1, below)] + [f]
        for x, f in zip(points, values, strict=True)
    ]
    equations = [(at, gain) for at, each in enumerate(gains) for gain in each]
    weights = [arb(1)] * len(equations)
    bottom = acb_poly([1, 0.25]) ** (below - 1)
    for turn in range(_REWEIGHTINGS + _LAWSON_ROUNDS):
        denominators, system = [bottom(x) for x in points], []
        for (at, gain), weight in zip(equations, weights, strict=True):
            factor = (gain * weight / denominators[at]).mid()
            system.append([(factor * entry).real.mid() for entry in rows[at]])
        matrix, right = arb_mat([r[:-1] for r in system]), arb_mat([r[-1:] for r in system])
        solution = _solve(matrix, right).entries()
        top, bottom = acb_poly(solution[:above]), acb_poly([1, *solution[above:]])
        if turn >= _REWEIGHTINGS:
            misses = [top(x) / bottom(x) - f for x, f in zip(points, values, strict=True)]
            errors = [abs((gain * misses[at]).real).mid() for at, gain in equations]
            worst = max(errors)
            weights = [(w * (e / worst).sqrt()).mid() for w, e in zip(weights, errors, strict=True)]
    return top, bottom
