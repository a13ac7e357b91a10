"""Reduce every equity contract to one problem: an option on a mean of one.

Past fixings and today's move the strike, late payment moves the discount, and
an average strike reverses time. No method has to know about any of them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._broadcast import each_market
from .._checks import Array, Real, warn
from .._contracts import AsianOption, EquityContract, payment_date
from .._curve import Curve, integral
from .._models import BlackScholes, EquityModel
from .average import Average, Continuous, LognormalSum
from .process import Process, Reversed

#: The limits on the variance of the log price and on rates times time.
MAX_VARIANCE = 250.0
MAX_GROWTH = 100.0
#: The time value of an average with less variance is below 1e-13.
NO_VARIANCE = 1e-26
#: The share of a finished average that is left open, so as to divide by it.
_SLIVER = 1e-60
#: The fields that move only the strike and the scale of a claim.
LADDER = ("strike", "spot", "past_average")


class Claim(NamedTuple):
    """``scale`` options struck at ``strike`` on a variable of mean one."""

    average: Average
    strike: Real
    is_call: bool
    scale: Real
    spot: Real
    #: The contract's own average is ``known + size * variable``.
    known: Real
    size: Real
    #: The weight of the fixings still to come.
    share: Real
    #: If true, the variable is their geometric average to the power `share`.
    geometric: bool


def _schedule(contract: EquityContract) -> tuple[Array, Array, Array]:
    """Return the times to come, their weights and those of past fixings."""
    fixings, past = (contract.fixings, len(getattr(contract, "past_fixings", ())))
    if isinstance(fixings, int):
        start = getattr(contract, "start", 0.0)
        steps = np.arange(fixings - 1.0, -1.0, -1.0)
        times = contract.maturity - steps * (
            (contract.maturity - start) / (fixings or 1)
        )
    else:
        times = np.clip(np.array(fixings), 0.0, contract.maturity)
    given = getattr(contract, "weights", None)
    if given is None:
        weights = np.full(past + times.size, 1 / (past + times.size))
    else:
        weights = np.array(given)
        if weights.size == times.size:
            weights = np.append(np.full(past, weights.mean()), weights)
        weights /= weights.sum()
    return times, weights[past:], weights[:past]


def _discrete(
    contract: EquityContract, process: Process | Reversed, today: Real, form: Any
) -> tuple[Average, Real, Real]:
    times, weights, past_weights = _schedule(contract)
    if isinstance(process, Reversed):
        times, weights = (np.maximum(contract.maturity - times[::-1], 0), weights[::-1])
    known, share = 0.0, 1.0
    if isinstance(contract, AsianOption) and contract.past_fixings:
        known = past_weights @ form(np.array(contract.past_fixings))
    if past_weights.size or times[0] == 0 or np.count_nonzero(weights) < times.size:
        known = known + weights[times == 0].sum() * form(today)
        open_ = (times > 0) & (weights > 0)
        times, weights = times[open_], weights[open_]
        if times.size == 0:
            times, weights = np.zeros(1), np.full(1, _SLIVER)
        share = weights.sum()
        weights = weights / share
    return LognormalSum(process, times, weights), known, share


def _continuous(
    contract: EquityContract, process: Process | Reversed, form: Any
) -> tuple[Average, Real, Real]:
    start, end = getattr(contract, "start", 0.0), contract.maturity
    past_average = getattr(contract, "past_average", None)
    if past_average is None:
        return Continuous(process, start, end), 0.0, 1.0
    elapsed = np.maximum(-start, 0.0)
    length = np.maximum(end + elapsed, _SLIVER)
    share = np.where(elapsed > 0, np.maximum(end / length, _SLIVER), 1.0)[()]
    known = elapsed / length * form(past_average)
    return Continuous(process, start + elapsed, end), known, share


def _largest(values: Real) -> float:
    if isinstance(values, float):
        return abs(values)
    return float(np.abs(values).max(initial=0.0))


def _check_limits(contract: EquityContract, process: Process) -> None:
    model = process.model
    for name in ("rate", "dividend"):
        level = getattr(model, name)
        if isinstance(level, Curve):
            level = Curve(level.times, np.abs(level.values).tolist())
        if _largest(integral(level, process.horizon)) > MAX_GROWTH:
            raise ValueError(
                f"{name} times maturity must be within {MAX_GROWTH:g} of zero"
            )
    if _largest(process.variance(contract.maturity)) > MAX_VARIANCE + 1e-9:
        source = "" if process.independent else ", with rate_vol's share,"
        raise ValueError(
            f"vol**2 * maturity{source} must be at most {MAX_VARIANCE:g}; "
            "a vol of 30% is written 0.3"
        )


def reduce(contract: EquityContract, model: EquityModel) -> Claim:
    """Return the claim that a contract is worth.

    The fields in `LADDER` may be arrays; for a continuous arithmetic average
    under `BlackScholes`, all may.
    """
    forward = Process(model, payment_date(contract))
    _check_limits(contract, forward)
    is_call = contract.kind == "call"
    process: Process | Reversed
    if isinstance(contract, AsianOption):
        process, today, strike = forward, model.spot, contract.strike
        numeraire = np.exp(-integral(model.rate, forward.horizon))
    else:
        process, today, strike, is_call = (Reversed(forward), 1.0, 1.0, not is_call)
        numeraire = model.spot * np.exp(-integral(model.dividend, forward.horizon))
    geometric = contract.average == "geometric"
    form = np.log if geometric else lambda price: price
    if contract.fixings is None:
        average, known, share = _continuous(contract, process, form)
    else:
        average, known, share = _discrete(contract, process, today, form)
    if geometric:
        average = average.lognormal_sum()
        deviation = average.geometric_deviation
        centre = np.log(today * average.mean) + average.geometric_log_mean
        size = np.exp(known + share * centre + (share * deviation) ** 2 / 2)
        known = 0.0
    else:
        size = share * today * average.mean
    return Claim(
        average,
        (strike - known) / size,
        is_call,
        numeraire * size,
        model.spot,
        known,
        size,
        share,
        geometric,
    )


def through_claim(
    method: Callable[..., Any], *, batch: bool = False, measured: bool = False
) -> Callable[..., Any]:
    """Turn a function for a claim's time value into a pricer of contracts.

    ``method(claim, **options)`` returns the expected payoff less the intrinsic
    value. That is the same for a call and a put, so parity holds by
    construction. It sees one average that is random and a vector of positive
    strikes. A `batch` method also takes whole arrays of continuous
    Black-Scholes averages, degenerate ones included. A `measured` one returns
    its error as well.
    """

    def pricer(contract: EquityContract, model: EquityModel, **options: Any) -> Any:
        whole = batch and contract.fixings is None and type(model) is BlackScholes

        def value(contract: EquityContract, model: EquityModel) -> Any:
            claim = reduce(contract, model)
            if whole:
                result = method(claim, **options)
                time_value, error = result if measured else (result, None)
            else:
                time_value, error = _random_part(method, claim, measured, options)
            payoff = 1 - claim.strike if claim.is_call else claim.strike - 1
            price = claim.scale * ((payoff + abs(payoff)) / 2 + time_value)
            if error is None:
                return price, None
            return price, claim.scale * (error + 1e-14 * (1 + abs(claim.strike)))

        if whole:
            return value(contract, model)
        return each_market(value, contract, model, LADDER)

    pricer.__wrapped__ = method  # type: ignore[attr-defined]
    return pricer


def _random_part(
    method: Callable[..., Any], claim: Claim, measured: bool, options: dict[str, Any]
) -> tuple[Real, Real]:
    """Apply a method to the strikes whose exercise is not certain."""
    scalar, variance = isinstance(claim.strike, float), claim.average.total_variance
    strikes = np.array(claim.strike, ndmin=1)

    def run(strikes: Array) -> tuple[Real, Real]:
        result = method(Claim(claim.average, strikes, *claim[2:]), **options)
        return result if measured else (result, None)

    if variance > NO_VARIANCE and (claim.strike if scalar else strikes.min()) > 0:
        value, error = run(strikes)
    else:
        value, error = np.zeros((2, strikes.size))
        if variance <= NO_VARIANCE:
            error += abs(variance) ** 0.5
        elif (live := strikes > 0).any():
            value[live], error[live] = run(strikes[live])
    index = 0 if scalar else slice(None)
    return value[index], error[index] if measured else None


def warn_of_arbitrage(claim: Claim, time_value: Array, method: str, why: str) -> None:
    """Warn if a call is outside its intrinsic value and the average's mean."""
    if np.any((time_value < -1e-14) | (time_value > np.minimum(claim.strike, 1.0))):
        warn(f"the {method} price breaks the no-arbitrage bounds: {why}")
