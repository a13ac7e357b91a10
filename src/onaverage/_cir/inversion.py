"""Inversion of a Laplace transform along a contour through its saddle point.

The transform L is singular only on the real axis left of ``-edge``. The
integral of ``exp(s k) L(s) / s**n`` over a contour right of the origin gives
the density (n = 0), the mass below k (1) and the put (2). A contour between
``-edge`` and the origin gives the upper tail instead, with no subtraction.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array, Real

EPSILON = float(np.finfo(float).eps)
#: The contour leans left by this slope, halfway to where a normal law diverges.
_LEAN = math.tan(math.pi / 8)
_STEP, _REACH = 0.04, 5.6
_SEARCH = 2.0 ** np.arange(38)


class Inverse(NamedTuple):
    """One tail beyond each level.

    Attributes
    ----------
    side : ndarray
        1 where the tail is the upper one, -1 where it is the lower.
    values, errors : ndarray
        Along the first axis: the density at the level, the mass of the tail,
        and the integral over the tail of the distance from the level.
    """

    side: Array
    values: Array
    errors: Array


def _saddle(
    log_transform: Callable[[Real], Real], levels: Array, side: Array, edge: float
) -> tuple[Array, Array, Array]:
    """Return the saddle points, their widths, and the log of a bound."""
    level, upper = levels[:, None], side[:, None] > 0
    sizes = _SEARCH / level
    cap = np.where(upper, edge - np.maximum(1 / level, 0.05 * edge), np.inf)
    sizes = sizes / (1 + sizes / cap)
    room = np.where(upper, np.minimum(sizes, edge - sizes), sizes)
    # A small imaginary step gives the slope along with the value.
    points = -side[:, None] * sizes + 1e-3j * room
    exponent = points * level + log_transform(points)
    slopes = -side[:, None] * exponent.imag / points.imag - 2 / sizes
    rows, after = np.arange(levels.size), (slopes > 0).argmax(axis=1)
    found = after > 0
    after[~found] = 1
    near, far = sizes[rows, after - 1], sizes[rows, after]
    fall, rise = slopes[rows, after - 1], slopes[rows, after]
    curvature = np.where(found, (rise - fall) / (far - near), 1.0)
    size = np.where(found, near - fall / curvature, sizes[:, -1])
    width = np.where(side > 0, np.minimum(size, edge - size), size)
    width = np.where(found, np.minimum(width, 1.5 / np.sqrt(curvature)), width)
    return -side * size, width, exponent.real.min(axis=1)


def invert(
    log_transform: Callable[[Real], Real],
    levels: Array,
    mean: float,
    edge: float,
    refinement: int = 0,
) -> Inverse:
    """Invert at a vector of positive levels, each on the side of its tail.

    The error adds the change from a rule of twice the step, the last terms of
    the sum, and the rounding of the exponents. Each `refinement` halves the
    step and lengthens the contour.
    """
    levels = np.clip(levels, 1e-100, 1e100)
    side = np.where((levels > mean) & (levels * edge > 5), 1.0, -1.0)
    centre, width, bound = _saddle(log_transform, levels, side, edge)
    values, errors = np.zeros((2, 3, levels.size))
    live = bound > -300
    if not live.any():
        return Inverse(side, values, errors + 1e-100)

    step = _STEP / 2**refinement
    u = step * np.arange(2 * round((_REACH + refinement) / step / 2) + 1)
    sinh, cosh = np.sinh(u), np.cosh(u)
    s = centre[live, None] + width[live, None] * (1j * sinh - _LEAN * (cosh - 1))
    weights = (cosh + 1j * _LEAN * sinh) * (step / np.pi)
    weights[0] /= 2
    linear, logarithm = s * levels[live, None], log_transform(s)
    terms = width[live, None] * weights * np.exp(linear + logarithm)
    terms = np.stack([terms, -side[live, None] * terms / s, terms / s / s])
    values[:, live] = total = terms.real.sum(axis=-1)
    sizes = np.abs(terms)
    rounding = 8 * EPSILON * (1 + np.abs(linear) + np.abs(logarithm))
    errors[:, live] = (
        np.abs(total - 2 * terms.real[..., ::2].sum(axis=-1))
        + sizes[..., -1] / step
        + (sizes * rounding).sum(axis=-1)
    )
    return Inverse(side, np.maximum(values, 0.0), errors + 1e-100)
