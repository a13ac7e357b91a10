"""Moments of the average itself, for study rather than for a price."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from . import _cir
from ._broadcast import each_market
from ._checks import Array, Real, choice, integer, number, scalar, sequence
from ._contracts import AsianOption
from ._equity.claim import NO_VARIANCE, reduce
from ._equity.conditioning import Conditioned
from ._equity.moments import log_moment
from ._equity.process import Process
from ._methods.geometric import geometric_law
from ._models import CIR, BlackScholes, Dothan, EquityModel, Model
from ._numerics import REACH
from ._pricing import look_up

MAX_ORDER = 40


def _prepared(contract: AsianOption, model: Model) -> tuple[AsianOption, Any]:
    """Check the pair, and drop the strike, on which no moment depends."""
    if not isinstance(contract, AsianOption):
        raise TypeError("contract must be an AsianOption, which names the average")
    if isinstance(model, Dothan):
        model = BlackScholes(model.spot, model.drift, model.vol)
    if isinstance(model, CIR) and np.any(contract.start < 0):
        raise ValueError("start must be 0 for the moments under CIR")
    look_up(
        contract, model, "exact" if contract.average == "geometric" else "lognormal"
    )
    return replace(contract, strike=0.0), model


def moments(contract: AsianOption, model: Model, order: int = 2) -> Array:
    r"""Return the moments :math:`E[A], \dots, E[A^n]` of a contract's average.

    Parameters
    ----------
    contract : AsianOption
        Names the average, arithmetic or geometric; its strike and kind play no
        part. The time integral is ``maturity`` times a continuous average.
    model : BlackScholes, GaussianRates, CIR or Dothan
        Under `GaussianRates` the measure is that of the payment date.
    order : int, default 2
        The highest order :math:`n`: up to 40, or up to 2 under `CIR`.

    Returns
    -------
    ndarray
        The moments along the first axis.

    Examples
    --------
    >>> market = oa.BlackScholes(spot=1, rate=0.05, vol=0.5)
    >>> oa.moments(oa.AsianOption(1, 5.0), market, 2).round(4)
    array([1.1361, 2.1078])
    """
    contract, model = _prepared(contract, model)
    order = integer("order", order, 1, 2 if isinstance(model, CIR) else MAX_ORDER)
    orders = range(1, order + 1)

    def at_market(contract: AsianOption, model: Any) -> list[float]:
        if isinstance(model, CIR):
            mean, variance = _cir.average_moments(model, contract.maturity)
            return [mean, variance + mean**2][:order]
        claim = reduce(contract, model)
        if claim.geometric:
            spread = float(geometric_law(claim).log_deviation) ** 2
            logs = [n * (n - 1) / 2 * spread for n in orders]
        else:
            logs = [log_moment(claim.average, n) for n in orders]
        parts = [1.0] + [
            math.exp(logs[n - 1] + n * math.log(claim.size)) for n in orders
        ]
        known = float(claim.known)
        return [
            sum(math.comb(n, k) * known ** (n - k) * parts[k] for k in range(n + 1))
            for n in orders
        ]

    try:
        return np.array(each_market(at_market, contract, model, outputs=order))
    except OverflowError:
        raise ValueError(
            f"order {order} gives a moment too large for a float"
        ) from None


def conditional_moments(
    contract: AsianOption,
    model: Model,
    value: Real,
    *,
    given: str = "final",
    order: int = 2,
) -> Array:
    """Return the mean and central moments of an average in given strata.

    Parameters
    ----------
    contract : AsianOption
        Names an arithmetic average; its strike and kind play no part.
    model : BlackScholes, GaussianRates, CIR or Dothan
        The market. Neither it nor the contract may hold arrays.
    value : float or array_like
        The values of the variable that is given.
    given : {"final", "geometric"}, default "final"
        The price at the last fixing, or the geometric average of the fixings
        still to come. `CIR` has only the first; there a `value` of 0 with
        ``a = 0`` means the paths that were absorbed.
    order : {1, 2, 3}, default 2
        How many moments to return; up to 2 under `CIR`.

    Returns
    -------
    ndarray
        Along the first axis: the mean, the variance and the third central
        moment. They are sums that keep their digits at small volatility.

    Examples
    --------
    >>> market = oa.BlackScholes(spot=1, rate=0.05, vol=0.5)
    >>> oa.conditional_moments(oa.AsianOption(1, 1.0), market, 1.2).round(5)
    array([1.12009, 0.02679])
    """
    contract, model = _prepared(contract, model)
    if arrays := contract._arrays | model._arrays:
        raise TypeError(f"{', '.join(arrays)} must be scalar for conditional moments")
    if contract.average != "arithmetic":
        raise ValueError("average must be arithmetic for conditional moments")
    if isinstance(model, CIR):
        choice("given", given, ["final"])
        both = _cir.conditional_average_moments(
            model, contract.maturity, number("value", value, 0.0)
        )
        return np.array(both[: integer("order", order, 1, 2)])
    given = choice("given", given, ["final", "geometric"])
    order, value = (
        integer("order", order, 1, 3),
        number("value", value, positive=True),
    )
    assert not isinstance(model, Dothan)
    claim = reduce(contract, model)
    if claim.average.total_variance <= NO_VARIANCE:
        raise ValueError("vol or maturity is zero, so there is nothing to condition on")
    levels = np.ravel(value) / (model.spot * claim.average.mean)
    reach = np.abs(Conditioned(claim.average, given).score(levels)).max(initial=REACH)
    strata = Conditioned(claim.average, given, reach)
    scores = strata.score(levels)
    mean, variance = strata.moments(scores)
    result = [claim.known + claim.size * mean, claim.size**2 * variance]
    if order == 3:
        third = strata.third_moment(scores, strata.triangles(scores))
        result.append((claim.size * mean) ** 3 * third)
    return np.array(result[:order]).reshape(order, *np.shape(value))


def log_price_law(
    model: EquityModel, times: Real, payment: float | None = None
) -> tuple[Array, Array]:
    """Return the mean and the covariance matrix of the log prices.

    Parameters
    ----------
    model : BlackScholes or GaussianRates
        The market, without arrays.
    times : sequence of float
        The times of the prices.
    payment : float, optional
        The date whose forward measure is used; by default the latest time.

    Returns
    -------
    mean, covariance : ndarray
        The Gaussian law of the logarithms of the prices.

    Examples
    --------
    >>> oa.log_price_law(oa.BlackScholes(1, 0.05, 0.2), [1, 2])[1]
    array([[0.04, 0.04],
           [0.04, 0.08]])
    """
    if not isinstance(model, EquityModel) or model._arrays:
        raise TypeError("model must be BlackScholes or GaussianRates, without arrays")
    dates = np.array(sequence("times", times, 0.0))
    last = dates.max(initial=0.0)
    process = Process(
        model, last if payment is None else scalar("payment", payment, last)
    )
    mean = (
        math.log(model.spot) + process.log_forward(dates) - process.variance(dates) / 2
    )
    ordered = process.covariance(dates[:, None], np.maximum.outer(dates, dates))
    return mean, np.where(dates[:, None] <= dates, ordered, ordered.T)
