"""Term structures of rates, dividends and volatilities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ._checks import Real, Validated, sequence


@dataclass(frozen=True, eq=False)
class Curve(Validated):
    """A piecewise-constant instantaneous rate, dividend yield or volatility.

    Parameters
    ----------
    times : sequence of float
        Positive, increasing times in years.
    values : sequence of float
        ``values[i]`` holds up to ``times[i]``; the last one also beyond.

    Notes
    -----
    Curves go with discrete fixings. They hold forward rates and forward
    volatilities, not zero rates or implied volatilities.

    Examples
    --------
    >>> Curve([0.5, 1.0], [0.35, 0.25])
    Curve(times=(0.5, 1.0), values=(0.35, 0.25))
    """

    times: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        times = sequence("times", self.times, positive=True)
        values = sequence("values", self.values)
        if not times or np.any(np.diff(times) <= 0):
            raise ValueError("times must be non-empty and strictly increasing")
        if len(values) != len(times):
            raise ValueError(
                f"values must have one entry for each of the {len(times)} "
                f"times, got {len(values)}"
            )
        self._store(times=times, values=values)


def integral(level: Curve | Real, time: Real, power: int = 1) -> Real:
    """Integrate a power of a constant or a curve from 0 to `time`."""
    if not isinstance(level, Curve):
        return level**power * time
    knots = np.array((0.0, *level.times))
    values = np.array(level.values) ** power
    totals = np.append(0.0, np.cumsum(values * np.diff(knots)))
    beyond = np.maximum(time - knots[-1], 0.0)
    return np.interp(time, knots, totals) + values[-1] * beyond


def response(level: Curve | Real, time: Real, unit: Callable[[Real], Real]) -> Real:
    """Superpose `unit`, the response to a unit step, over a curve's jumps."""
    if not isinstance(level, Curve):
        return level * unit(time)
    jumps = np.diff(level.values, prepend=0.0)
    return sum(
        jump * unit(np.maximum(time - knot, 0.0))
        for knot, jump in zip((0.0, *level.times[:-1]), jumps, strict=True)
    )


def shifted(level: Curve | Real, shift: Real) -> Curve | Real:
    """Move a constant or a whole curve in parallel."""
    if isinstance(level, Curve):
        return Curve(level.times, [value + shift for value in level.values])
    return level + shift
