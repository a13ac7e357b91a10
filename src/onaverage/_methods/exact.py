"""The exact price of an arithmetic average: choose a solver and run it."""

import math
import os
from functools import cache
from types import ModuleType

import numpy as np

from .._checks import Array, Real
from .._equity.average import Continuous
from .._equity.claim import Claim
from .._progress import progress
from . import recursion, sobol

#: The default errors, relative to spot.
RECURSION_TOL = 1e-10
SOBOL_TOL = 2e-7
#: Contracts given to the kernel at a time, between reports of progress.
_CHUNK = 500


@cache
def solver() -> ModuleType:
    """Return the compiled recursion if Numba is there, else the NumPy one."""
    if os.environ.get("ONAVERAGE_NUMBA") != "0":
        try:
            from . import compiled
        except ImportError:
            return recursion
        return compiled
    return recursion


def exact(
    claim: Claim, *, tol: float | None = None, workers: int = 1
) -> tuple[Real, Real]:
    """Return the time value and an estimate that covers its error."""
    average = claim.average
    if tol is None:
        tol = RECURSION_TOL if average.process.independent else SOBOL_TOL
    # An error in the claim's variable counts this many times the spot.
    worth = claim.scale / claim.spot
    if isinstance(average, Continuous):
        return _continuous(average, claim.strike, tol / np.maximum(worth, 1.0), workers)
    if workers > 1:
        raise ValueError("workers applies to continuous averages only")
    tol /= max(worth if isinstance(worth, float) else worth.max(), 1.0)
    if not average.process.independent:
        return sobol.time_value(average, claim.strike, tol)
    return solver().discrete(average.terms, average.variances, claim.strike, tol)


def _continuous(
    average: Continuous, strike: Real, tol: Real, workers: int
) -> tuple[Real, Real]:
    if all(isinstance(part, float) for part in average.window):
        # One density serves every strike.
        strikes = np.asarray(strike)
        strictest = float(tol if isinstance(tol, float) else tol.min(initial=1.0))
        values, errors = solver().continuous(
            *average.window, strikes.ravel(), strictest
        )
        return values.reshape(strikes.shape)[()], errors.reshape(strikes.shape)[()]

    # Axes along which only the strike varies still share a density.
    *parts, strike, tol = np.broadcast_arrays(*average.window, strike, tol)
    shared = [
        axis
        for axis in range(strike.ndim)
        if not any(part.strides[axis] for part in parts)
    ]
    order = [axis for axis in range(strike.ndim) if axis not in shared] + shared
    width = math.prod(strike.shape[axis] for axis in shared)
    if strike.size == 0:
        return np.empty(strike.shape), np.empty(strike.shape)

    def rows(array: Array) -> Array:
        return np.ascontiguousarray(array.transpose(order)).reshape(-1, width)

    windows = np.column_stack([rows(part)[:, 0] for part in parts])
    results = _in_chunks(windows, rows(strike).copy(), rows(tol).min(axis=1), workers)
    shape, back = strike.transpose(order).shape, np.argsort(order)
    values, errors = (part.reshape(shape).transpose(back) for part in results)
    return values, errors


def _in_chunks(windows: Array, strikes: Array, tols: Array, workers: int) -> Array:
    from concurrent.futures import ThreadPoolExecutor

    batch = solver().continuous_batch
    starts = range(0, tols.size, _CHUNK)

    def run(start: int) -> tuple[Array, Array]:
        rows = slice(start, start + _CHUNK)
        return batch(windows[rows], strikes[rows], tols[rows])

    with ThreadPoolExecutor(workers) as pool:
        results = (pool.map if workers > 1 else map)(run, starts)
        return np.concatenate(list(progress(results, len(starts), "exact")), axis=1)
