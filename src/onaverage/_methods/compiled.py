"""The recursion's kernel as loops, compiled by Numba and cached on disk.

Only `exact.solver` imports this module, on the first exact price.
"""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable
from numpy.polynomial import hermite_e
from scipy import special

from .._checks import Array
from .._numerics import normal_density
from . import recursion

#: Let sums be reordered and fused, but keep the meaning of infinity and NaN.
_OPTIONS: Any = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
}

# Taylor coefficients of the normal distribution function at steps of 1/32. A
# look-up and a short polynomial are exact to rounding and faster than erfc.
_KNOTS = np.arange(-272, 273) / 32
_TAYLOR = np.column_stack(
    [
        special.ndtr(_KNOTS),
        hermite_e.hermevander(-_KNOTS, 5)
        * normal_density(_KNOTS)[:, None]
        / special.factorial(np.arange(1, 7)),
    ]
) / 32.0 ** np.arange(7)


@register_jitable(**_OPTIONS)
def _normal(z: float) -> float:
    place = min(max(z, -8.5), 8.5) * 32 + 272
    knot = np.uint64(np.int64(place + 0.5))
    offset, value = place - np.int64(knot), 0.0
    for power in range(6, -1, -1):
        value = value * offset + _TAYLOR[knot, power]
    return value


@register_jitable(**_OPTIONS)
def _walk(values: Array, index: int, target: float) -> int:
    """Count the sorted values below a target, from a guess that is near."""
    while index < values.size and values[index] < target:
        index += 1
    while index > 0 and values[index - 1] >= target:
        index -= 1
    return index


def _capped_mean(
    terms: Array, deviations: Array, spacings: Array, reach: float, strikes: Array
) -> Array:
    logs, masses = np.full(1, math.log(terms[-1])), np.ones(1)
    lightest = math.exp(-(reach**2) / 2) / (10 * deviations.size)
    for step in range(deviations.size - 1, 0, -1):
        deviation, spacing = deviations[step], spacings[step]
        half = int(reach * deviation / spacing + 0.5)
        sharpness = (spacing / deviation) ** 2
        bell = np.empty(half + 1)
        for cell in range(half + 1):
            bell[cell] = math.exp(-0.5 * sharpness * cell * cell)
        origin = logs[0]
        spread = np.zeros(int((logs[-1] - origin) / spacing + 0.5) + 2 * half + 2)
        for index in range(logs.size):
            position = (logs[index] - origin) / spacing
            centre = int(position + 0.5)
            offset = position - centre
            rise = math.exp(sharpness * offset)
            fall = 1 / rise
            up = down = masses[index] * math.exp(-0.5 * sharpness * offset * offset)
            centre += half
            spread[np.uint64(centre)] += up
            for cell in range(1, half + 1):
                up *= rise
                down *= fall
                spread[np.uint64(centre + cell)] += up * bell[np.uint64(cell)]
                spread[np.uint64(centre - cell)] += down * bell[np.uint64(cell)]
        total = spread.sum()
        floor = total * lightest * spacing / deviation
        first, last = 0, spread.size - 1
        while spread[first] <= floor:
            first += 1
        while spread[last] <= floor:
            last -= 1
        masses = spread[first : last + 1]
        logs = np.empty(masses.size)
        origin += (first - half) * spacing - deviation**2 / 2
        term, value, ratio = terms[step], 1.0, math.exp(spacing)
        for index in range(masses.size):
            # A product is cheaper than exp, but must not drift for long.
            value = value * ratio if index % 32 else math.exp(origin + index * spacing)
            masses[index] /= total
            logs[index] = math.log(term + value)

    deviation, result = deviations[0], strikes.copy()
    masses /= masses.sum()
    means = masses * np.exp(logs)
    scores = logs / deviation - deviation / 2
    # Masses far from a strike count in full, through running sums.
    masses_before, means_before = np.zeros(logs.size + 1), np.zeros(logs.size + 1)
    for index in range(logs.size):
        masses_before[index + 1] = masses_before[index] + masses[index]
        means_before[index + 1] = means_before[index] + means[index]
    first = last = 0
    for column in range(strikes.size):
        rest = strikes[column] - terms[0]
        if rest > 0:
            level = math.log(rest) / deviation
            first = _walk(scores, first, level - deviation - reach)
            last = _walk(scores, last, level + reach)
            above, below = 0.0, means_before[first]
            for index in range(np.uint64(first), np.uint64(last)):
                score = scores[index] - level
                above += masses[index] * _normal(score)
                below += means[index] * _normal(-score - deviation)
            above += masses_before[-1] - masses_before[last]
            result[column] = terms[0] + rest * above + below
    return result


overload(recursion.capped_mean, jit_options=_OPTIONS, strict=False)(
    lambda terms, deviations, spacings, reach, strikes: _capped_mean
)
for _driver in (
    recursion.schedule,
    recursion.discrete,
    recursion.coarsest,
    recursion.trapezoid,
    recursion.continuous,
    recursion.continuous_batch,
):
    register_jitable(**_OPTIONS)(_driver)


def _entry_points() -> tuple[Callable[..., Any], ...]:
    # Numba's cache notices an edit to this file, or to a value in a closure,
    # but not to `recursion`. So each entry point closes over that file's hash.
    stamp = hashlib.sha256(Path(recursion.__file__).read_bytes()).digest()[0:8].hex()

    def discrete(terms: Array, variances: Array, strikes: Array, tol: float) -> Any:
        _ = stamp
        return recursion.discrete(terms, variances, strikes, tol)

    def continuous_batch(windows: Array, strikes: Array, tols: Array) -> Any:
        _ = stamp
        return recursion.continuous_batch(windows, strikes, tols)

    def continuous(
        growth: float, variance: float, lead: float, strikes: Array, tol: float
    ) -> Any:
        _ = stamp
        return recursion.continuous(growth, variance, lead, strikes, tol)

    compile_ = numba.njit(cache=True, nogil=True)
    return compile_(discrete), compile_(continuous), compile_(continuous_batch)


discrete, continuous, continuous_batch = _entry_points()


def warm_up() -> None:
    """Compile and cache every entry point now, so that no price waits for it."""
    one = np.ones(1)
    discrete(one, one, one, 1e-6)
    continuous(0.0, 1.0, 0.0, one, 1e-6)
    continuous_batch(np.ones((1, 3)), np.ones((1, 1)), 1e-6 * one)
