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
_KNOTS = np.arange(-288, 289) / 32
_TAYLOR = np.column_stack(
    [
        special.ndtr(_KNOTS),
        hermite_e.hermevander(-_KNOTS, 5)
        * normal_density(_KNOTS)[:, None]
        / special.factorial(np.arange(1, 7)),
    ]
)


@register_jitable(**_OPTIONS)
def _normal(z: float) -> float:
    if z <= -9:
        return 0.0
    z = min(z, 9.0)
    knot = int(z * 32 + 288.5)
    offset, value = z - (knot - 288) / 32, 0.0
    for power in range(6, -1, -1):
        value = value * offset + _TAYLOR[np.uint64(knot), power]
    return value


def _capped_mean(
    terms: Array, deviations: Array, spacings: Array, reach: float, strikes: Array
) -> Array:
    logs, masses = np.full(1, math.log(terms[-1])), np.ones(1)
    lightest = math.exp(-(reach**2) / 2) / 10
    for step in range(deviations.size - 1, 0, -1):
        deviation, spacing = deviations[step], spacings[step]
        half = math.ceil(reach * deviation / spacing)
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
        for index in range(masses.size):
            masses[index] /= total
            logs[index] = math.log(terms[step] + math.exp(origin + index * spacing))

    deviation, result = deviations[0], strikes.copy()
    masses /= masses.sum()
    means = masses * np.exp(logs)
    for column in range(strikes.size):
        rest = strikes[column] - terms[0]
        if rest > 0:
            level, above, below = math.log(rest) + deviation**2 / 2, 0.0, 0.0
            for index in range(logs.size):
                score = (logs[index] - level) / deviation
                above += masses[index] * _normal(score)
                below += means[index] * _normal(-score - deviation)
            result[column] = terms[0] + rest * above + below
    return result


overload(recursion.capped_mean, jit_options=_OPTIONS, strict=False)(
    lambda terms, deviations, spacings, reach, strikes: _capped_mean
)
for _driver in (
    recursion.discrete,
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
