"""The front door: look a method up, check its options and its result."""

import math
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from ._checks import Real, choice, common_shape, warn
from ._contracts import AsianOption, Contract
from ._curve import Curve
from ._methods.table import TABLE, Case, Pricer, option_names, pricers
from ._models import CIR, EquityModel, Model
from ._options import CHECKS

_CONTRACTS, _MODELS = get_args(Contract), get_args(Model)
#: An exact price warns, with no `tol` given, if its error over spot is larger.
LOOSEST_EXACT = 1e-6


@dataclass(frozen=True)
class Price:
    """The result of `price`; ``float()`` works on a scalar one.

    Attributes
    ----------
    value : float or ndarray
        The price today.
    error : float, ndarray or None
        For ``exact``, an estimate that covers the true error. For
        ``monte_carlo``, the standard error. Otherwise None.
    method : str
        The name of the method.
    """

    value: Real
    error: Real
    method: str

    def __float__(self) -> float:
        if not isinstance(self.value, float):
            raise TypeError("this Price holds an array: use its .value")
        return self.value


def _applicable(contract: Contract, model: Model) -> dict[str, Pricer]:
    for name, given, classes in (
        ("contract", contract, _CONTRACTS),
        ("model", model, _MODELS),
    ):
        if type(given) not in classes:
            allowed = ", ".join(item.__name__ for item in classes)
            raise TypeError(
                f"{name} must be one of {allowed}; got {type(given).__name__}"
            )
    geometric = getattr(contract, "average", None) == "geometric"
    continuous = getattr(contract, "fixings", None) is None
    return pricers(Case(type(contract), type(model), geometric, continuous))


def _obstacle(contract: Contract, model: Model) -> str | None:
    """Say why no method applies, where the types alone do not tell."""
    if isinstance(model, CIR):
        if isinstance(contract, AsianOption) and np.any(contract.start > 0):
            return "start must not be positive under CIR, which has no forward start"
    elif getattr(contract, "fixings", 0) is None:
        for name, level in vars(model).items():
            if type(level) is Curve:
                return f"a Curve for {name} needs discrete fixings"
    return None


def methods(contract: Contract, model: Model) -> list[str]:
    """List the methods that can price a contract under a model.

    Parameters
    ----------
    contract : AsianOption, AverageStrikeOption, YieldOption or ZeroBond
        What is priced.
    model : BlackScholes, GaussianRates, CIR or Dothan
        The market.

    Returns
    -------
    list of str
        Names that `price` accepts; empty if the two do not go together.

    Examples
    --------
    >>> option = oa.AsianOption(100, 1.0, average="geometric")
    >>> oa.methods(option, oa.BlackScholes(100, 0.05, 0.3))
    ['exact', 'monte_carlo']
    """
    available = _applicable(contract, model)
    return [] if _obstacle(contract, model) else list(available)


def look_up(contract: Contract, model: Model, method: str) -> tuple[str, Pricer]:
    """Return a method's proper name and its pricer, or say what would apply."""
    available = _applicable(contract, model)
    if obstacle := _obstacle(contract, model):
        raise ValueError(obstacle)
    if type(method) is str and method in available:
        return method, available[method]
    subject = f"{type(contract).__name__} under {type(model).__name__}"
    if hasattr(contract, "average"):
        timing = (
            "continuous" if getattr(contract, "fixings", None) is None else "discrete"
        )
        subject += f" (average: {contract.average}, fixings: {timing})"
    if not available:
        raise ValueError(f"no method prices this contract and model: {subject}")
    if isinstance(method, str) and any(
        method.lower() == name not in available for name, *_ in TABLE
    ):
        raise ValueError(
            f"method {method!r} does not apply to {subject}; "
            f"those that do are {', '.join(available)}"
        )
    name = choice("method", method, available)
    return name, available[name]


def _checked_options(
    method: str, pricer: Pricer, options: dict[str, Any]
) -> dict[str, Any]:
    allowed = option_names(pricer)
    for name in options:
        if name not in allowed:
            raise TypeError(
                f"{name} is not an option of method {method!r}, which takes "
                f"{', '.join(allowed) or 'none'}"
            )
    return {name: CHECKS[name](name, value) for name, value in options.items()}


def price(
    contract: Contract, model: Model, method: str = "exact", **options: Any
) -> Price:
    """Price a contract under a model.

    Parameters
    ----------
    contract : AsianOption, AverageStrikeOption, YieldOption or ZeroBond
        What is priced.
    model : BlackScholes, GaussianRates, CIR or Dothan
        The market. Its arrays broadcast with those of the contract.
    method : str, default "exact"
        One of the names that `methods` lists.
    **options
        The method's own settings, such as ``tol`` for ``exact`` or ``paths``
        and ``rng`` for ``monte_carlo``. The API page has the full table.

    Returns
    -------
    Price
        Python floats for scalar input, arrays otherwise.

    Raises
    ------
    ValueError or TypeError
        If the method or an option does not apply, or the input is beyond the
        method's limits. The message names the argument.

    Warns
    -----
    AccuracyWarning
        If an exact price misses its tolerance, or a method has left the range
        in which it can be trusted.

    Examples
    --------
    >>> market = oa.BlackScholes(spot=100, rate=0.05, vol=0.3)
    >>> option = oa.AsianOption(strike=100, maturity=1.0, fixings=12)
    >>> print(f"{oa.price(option, market).value:.8f}")
    8.47428954
    """
    method, pricer = look_up(contract, model, method)
    if options:
        options = _checked_options(method, pricer, options)
    arrays = contract._arrays | model._arrays
    shape = common_shape(arrays) if arrays else ()
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
            value, error = pricer(contract, model, **options)
        value = _shaped(value, shape)
        error = None if error is None else _shaped(error, shape)
    except (FloatingPointError, OverflowError) as cause:
        raise ValueError(
            f"method {method!r} cannot work in double precision at this vol, "
            f"maturity and strike ({cause})"
        ) from cause
    if method == "exact":
        _warn_if_loose(value, error, model, options.get("tol") or LOOSEST_EXACT)
    return Price(value, error, method)


def _shaped(result: Real, shape: tuple[int, ...]) -> Real:
    if not shape:
        result = float(result)
    elif np.shape(result) != shape:
        result = np.broadcast_to(result, shape).copy()
    if not math.isfinite(result.sum() if shape else result):
        raise FloatingPointError("the result is not finite")
    return result


def _warn_if_loose(value: Real, error: Real, model: Model, tol: float) -> None:
    yardstick = model.spot
    if not isinstance(model, EquityModel):
        # A short rate is no yardstick: the notional of 1 is, or a larger price.
        yardstick = np.maximum(np.maximum(model.spot, 1.0), value)
    relative = error / yardstick
    worst = relative if isinstance(relative, float) else relative.max(initial=0.0)
    if worst > tol:
        warn(
            f"the exact price's error estimate is {worst:.1e}, "
            f"above the tol of {tol:.1e}"
        )
