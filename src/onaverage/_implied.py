"""Implied volatility for any deterministic method."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ._broadcast import part_of
from ._checks import AccuracyWarning, Real, common_shape, number
from ._contracts import Contract
from ._curve import Curve
from ._models import Model
from ._pricing import look_up, price
from ._progress import progress


def implied_vol(
    value: Real, contract: Contract, model: Model, method: str = "exact", **options: Any
) -> Real:
    """Find the ``vol`` at which a method gives a price.

    Parameters
    ----------
    value : float or array_like
        The price to match. It broadcasts with the contract and the model.
    contract, model, method, **options
        As for `price`, with any method but ``monte_carlo``. The search starts
        from the model's ``vol``. A `Curve` is replaced by one flat volatility.

    Returns
    -------
    float or ndarray
        The volatility. Some prices rise and then fall with it, a geometric
        call's for one; the solution is then the first met on the way out from
        the model's ``vol``.

    Raises
    ------
    ValueError
        If no volatility reaches `value`, with the range that they do reach,
        or if the price does not depend on the volatility.

    Examples
    --------
    >>> market = oa.BlackScholes(spot=100, rate=0.05, vol=0.2)
    >>> option = oa.AsianOption(strike=100, maturity=1.0, fixings=12)
    >>> print(f"{oa.implied_vol(8.474289537, option, market):.6f}")
    0.300000
    """
    method, _ = look_up(contract, model, method)
    if method == "monte_carlo":
        raise ValueError("method must be deterministic, which monte_carlo is not")
    arrays = {"value": number("value", value), **contract._arrays, **model._arrays}
    shape = common_shape(arrays)
    arrays = {name: np.broadcast_to(array, shape) for name, array in arrays.items()}
    result = np.empty(shape)
    for index in progress(np.ndindex(shape), result.size, "implied_vol"):
        values = {name: float(array[index]) for name, array in arrays.items()}
        option, market = part_of(contract, values), part_of(model, values)

        def price_at(
            vol: float, option: Contract = option, market: Model = market
        ) -> float:
            return float(price(option, replace(market, vol=vol), method, **options))

        guess = (
            np.mean(market.vol.values) if isinstance(market.vol, Curve) else market.vol
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            result[index] = _solve(price_at, values["value"], float(guess) or 0.2)
        # Only a warning at the answer concerns the caller.
        price_at(float(result[index]))
    return result if shape else float(result)


def _solve(price_at: Callable[[float], float], target: float, guess: float) -> float:
    from scipy.optimize import brentq, minimize_scalar

    gaps: dict[float, float] = {}

    def gap(vol: float) -> float:
        if vol not in gaps:
            gaps[vol] = price_at(vol) - target
        return gaps[vol]

    # Near zero vol the price is flat, and rounding would pick any point there.
    rounding = 1e-12 * abs(target)
    try:
        at_floor = abs(price_at(0.0) - target) <= rounding
    except ValueError:
        at_floor = False

    def crossing() -> float | None:
        vols = [] if at_floor else sorted(gaps)
        for low, high in pairwise(vols):
            if gaps[low] * gaps[high] <= 0 and gaps[low] != gaps[high]:
                return float(brentq(gap, low, high, xtol=1e-13, rtol=1e-11))
        return None

    # Step outwards on both sides. Where a method refuses, step more finely.
    refusal: ValueError | None = None
    pending = [(guess, 1.0), (guess, 1.3), (guess, 1 / 1.3)]
    while pending:
        origin, factor = pending.pop(0)
        vol = origin * factor if origin * factor > 1e-4 * guess else 0.0
        try:
            gap(vol)
        except ValueError as error:
            refusal = refusal or error
            if factor < 1 and not gaps and vol > 0:
                pending.append((vol, factor))
            elif abs(math.log(factor)) > 0.03 and origin in gaps:
                pending.append((origin, math.sqrt(factor)))
            continue
        if (root := crossing()) is not None:
            return root
        if factor != 1 and 0 < vol < 1e3:
            pending.append(
                (vol, factor**1.5 if refusal is None or factor < 1 else factor)
            )
    if refusal is not None and not gaps:
        raise refusal

    vols = sorted(gaps)
    if max(gaps.values()) - min(gaps.values()) <= rounding:
        raise ValueError(
            f"value {target:g} fixes no vol: "
            f"the price is {target + gaps[vols[0]]:g} whatever the vol"
        )
    if at_floor:
        return 0.0
    closest = min(vols, key=lambda vol: abs(gaps[vol]))
    # A peak may pass the target between two of the steps.
    at, sign = vols.index(closest), math.copysign(1, gaps[closest])
    if 0 < at < len(vols) - 1:
        minimize_scalar(
            lambda vol: sign * gap(vol), bounds=(vols[at - 1], vols[at + 1])
        )
        if (root := crossing()) is not None:
            return root
    raise ValueError(
        f"no vol reaches value {target:g}: "
        f"for vol from {vols[0]:.3g} to {vols[-1]:.3g} the price lies between "
        f"{target + min(gaps.values()):.8g} and {target + max(gaps.values()):.8g}"
    )
