"""Sensitivities of any method, by high-order differences."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy import special

from ._broadcast import each_market
from ._checks import Array, Real, choice, warn
from ._contracts import AsianOption, Contract, YieldOption, ZeroBond, payment_date
from ._curve import Curve, shifted
from ._equity.claim import LADDER, NO_VARIANCE, reduce
from ._methods.fitted import exercised_mean
from ._models import CIR, Dothan, EquityModel, Model
from ._pricing import look_up, price
from ._statistics import moments
from .laws import Gamma, Law, Lognormal

#: A bump moves the average by about this many of its standard deviations.
BUMP = 0.04
#: The field that plays the part of the rate in the drift, and its sign.
_RATES: dict[type, tuple[str, int]] = {CIR: ("b", -1), Dothan: ("drift", 1)}


@dataclass(frozen=True)
class Greeks:
    """Plain derivatives of a price: per unit, not per point.

    Attributes
    ----------
    delta, gamma : float or ndarray
        The first and second derivative in ``spot``. Past fixings stay put.
    vega : float or ndarray
        The derivative in ``vol``; a `Curve` moves in parallel.
    rho : float or ndarray
        The derivative in ``rate``; a `Curve` moves in parallel. The short-rate
        models have no ``rate``, so it is the derivative in what plays its
        part in the drift: ``-b`` under `CIR` and ``drift`` under `Dothan`.
    """

    delta: Real
    gamma: Real
    vega: Real
    rho: Real


def _stencil(half: int, step: float, room: float) -> tuple[Array, Array]:
    """Return bumps that stay above ``-room``, and weights for derivatives."""
    offsets = np.arange(-half, half + 1.0) + (0 if half * step < room else half)
    taylor = np.linalg.inv(np.vander(offsets, increasing=True))
    return step * offsets, np.stack([taylor[1] / step, 2 * taylor[2] / step**2])


def _bond_bumps(model: Model, time: float) -> tuple[float, float, float]:
    """Return large bumps: a bond has no kink, and near 1 small ones are rounding."""
    vol, reach = cast(float, model.vol), 0.02
    if isinstance(model, Dothan):
        # The higher moments of the integral limit a bump that exceeds the rate.
        tail = min(2 * vol**2 * time + max(model.drift * time, 0.0), 10.0)
        reach = min(max(0.04 * model.spot * time, 3e-4 * np.exp(-tail)), reach)
    return reach / time, max(0.02 * vol, 1e-4), 0.004 / time


def _move(spread: float, lever: float = 1.0) -> float:
    """Return the relative bump for an average with this relative deviation."""
    # With no spread the price is piecewise smooth, and any small bump serves.
    return min(max(BUMP * spread * lever, 1e-7), 0.01) if spread > 1e-9 else 1e-4


def _cir_move(contract: Contract, model: CIR, time: float) -> tuple[float, float]:
    """Return the relative bump, and the change of spot that it is relative to."""
    mean, square = moments(AsianOption(0, contract.maturity), model, 2)
    spread = max(square / mean**2 - 1, 0.0) ** 0.5 if mean > 0 else 0.0
    # That change doubles the mean, or reaches a skewed law's tail if further.
    scale = mean * max(spread**2, 1.0)
    scale = scale / special.exprel(-model.b * contract.maturity) or 1.0
    if isinstance(contract, YieldOption):
        scale = min(scale, 2 / time)
    return _move(spread), scale


def _equity_move(contract: Contract, model: Model) -> float:
    """Return the relative bump of the spot."""
    claim = reduce(contract, model)  # type: ignore[arg-type]
    spread = claim.average.lognormal_sum().geometric_deviation
    if spread <= 1e-9 and claim.share > 1e-9 and np.any(abs(claim.strike - 1) < 3e-4):
        warn("with no vol or time left, the Greeks do not exist at the strike")
    # A fixing today moves the strike with the spot, and so levers a bump.
    fixings = contract.fixings if isinstance(contract, AsianOption) else None
    today = isinstance(fixings, tuple) and 0 in fixings
    return _move(spread, claim.share if today else 1.0)


def _bumps(contract: Contract, model: Model) -> tuple[float, float, float]:
    """Return the bumps of spot, vol and rate."""
    time = max(payment_date(contract), 1e-6)
    if isinstance(contract, ZeroBond):
        return _bond_bumps(model, time)
    vol = max(model.vol.values) if isinstance(model.vol, Curve) else model.vol
    vol_bump = max(0.01 * vol, 1e-7) if vol else 1e-4
    if isinstance(model, CIR):
        move, scale = _cir_move(contract, model, time)
    else:
        move, scale = _equity_move(contract, model), model.spot
        vol_bump = min(vol_bump, 0.02 / time**0.5)
    return move * scale, vol_bump, min(move, 0.004) / time


def greeks(
    contract: Contract, model: Model, method: str = "exact", **options: Any
) -> Greeks:
    """Differentiate a method's price in spot, volatility and rate.

    Parameters
    ----------
    contract, model, method, **options
        As for `price`.

    Returns
    -------
    Greeks
        Delta, gamma, vega and rho; floats for scalar input.

    Notes
    -----
    Central differences of sixth order in spot and fourth order otherwise, with
    bumps scaled to the spread of the average, give five digits or more for the
    deterministic methods. They turn one-sided at zero volatility or spot.
    ``monte_carlo`` uses the same random numbers for every bump; under `CIR`
    it cannot, and is refused.

    Examples
    --------
    >>> market = oa.BlackScholes(spot=100, rate=0.05, vol=0.3)
    >>> result = oa.greeks(oa.AsianOption(100, 1.0, fixings=12), market)
    >>> print(f"{result.delta:.5f} {result.gamma:.5f}")
    0.57585 0.02062
    """
    method, _ = look_up(contract, model, method)
    if method == "monte_carlo" and isinstance(model, CIR):
        raise ValueError(
            "method monte_carlo gives no Greeks under CIR, whose exact transitions "
            "cannot share random numbers between bumps; use exact"
        )
    if method == "monte_carlo" and not isinstance(options.get("rng"), int | np.integer):
        price(contract, model, method, **{**options, "paths": 4})
        options["rng"] = int(np.random.default_rng(options.get("rng")).integers(2**63))

    def at_market(contract: Contract, model: Model) -> tuple[Real, ...]:
        def value(**changes: Any) -> Real:
            return price(contract, replace(model, **changes), method, **options).value

        return _differences(value, contract, model)

    return Greeks(*each_market(at_market, contract, model, ("strike",), outputs=4))


def _differences(
    value: Callable[..., Real], contract: Contract, model: Model
) -> tuple[Real, ...]:
    centre = value()
    spot_bump, vol_bump, rate_bump = _bumps(contract, model)

    def slope(name: str, step: float, room: float = np.inf) -> Real:
        bumps, weights = _stencil(2, step, room)
        level = getattr(model, name)
        changes = [
            value(**{name: shifted(level, bump)}) - centre if bump else 0 * centre
            for bump in bumps
        ]
        return weights[0] @ np.array(changes)

    # All the bumps of spot are one ladder, which shares its density or grid.
    bumps, weights = _stencil(3, spot_bump, model.spot)
    ladder = value(spot=(model.spot + bumps).reshape(-1, *[1] * np.ndim(centre)))
    delta, gamma = weights @ (ladder - ladder[bumps == 0])

    vols = model.vol.values if isinstance(model.vol, Curve) else [model.vol]
    vega = slope("vol", vol_bump, min(vols))
    name, sign = _RATES.get(type(model), ("rate", 1))
    rho = sign * slope(name, rate_bump)
    return tuple(
        part if np.ndim(centre) else float(part) for part in (delta, gamma, vega, rho)
    )


def stratified_delta(
    contract: AsianOption, model: EquityModel, method: str = "stratified_lognormal"
) -> Real:
    r"""Return the delta of a stratified price from its closed form.

    The fitted laws scale with the spot, so the delta of a call is the
    discounted mean of :math:`A / S_0` over the event of exercise, under the
    fitted law of each stratum. Only the part of :math:`A` still to be fixed
    counts. This is the corrected formula of the hedging note.

    Parameters
    ----------
    contract : AsianOption
        An option on an arithmetic average, seasoned or not.
    model : BlackScholes or GaussianRates
        The market.
    method : {"stratified_lognormal", "stratified_gamma"}
        The price to differentiate.

    Returns
    -------
    float or ndarray
        The derivative of that price in ``spot``.

    Examples
    --------
    >>> market = oa.BlackScholes(spot=1.5, rate=0.05, vol=1.0)
    >>> print(f"{oa.stratified_delta(oa.AsianOption(1.65, 2.0), market):.6f}")
    0.582032
    """
    laws: dict[str, type[Law]] = {
        "stratified_lognormal": Lognormal,
        "stratified_gamma": Gamma,
    }
    law = laws[choice("method", method, laws)]
    look_up(contract, model, method)
    if not isinstance(contract, AsianOption) or not isinstance(model, EquityModel):
        raise TypeError(
            "contract must be an AsianOption, and model BlackScholes or GaussianRates"
        )

    def at_market(contract: AsianOption, model: EquityModel) -> tuple[Real]:
        claim = reduce(contract, model)
        side = 1 if claim.is_call else -1
        strikes = np.array(claim.strike, ndmin=1)
        probability = 1.0 * (side * (1 - strikes) > 0)
        mean = probability.copy()
        live = (strikes > 0) & (claim.average.total_variance > NO_VARIANCE)
        if live.any():
            probability[live], mean[live] = exercised_mean(
                law, claim._replace(strike=strikes[live])
            )
        # A fixing today makes the known part of the average move with the spot.
        today = (
            reduce(contract, replace(model, spot=2 * model.spot)).known - claim.known
        )
        delta = (
            side * claim.scale / model.spot * (mean + probability * today / claim.size)
        )
        return (delta if np.ndim(claim.strike) else float(delta[0]),)

    return each_market(at_market, contract, model, LADDER, outputs=1)[0]
