"""The four models: frozen, validated parameters and nothing else."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from ._checks import Real, Validated, number
from ._curve import Curve


def _level(name: str, value: object, low: float = -math.inf) -> Curve | Real:
    if isinstance(value, Curve):
        number(name, value.values, low)
        return value
    return number(name, value, low)


def _share_fields(model: "BlackScholes | GaussianRates") -> dict[str, object]:
    return {
        "spot": number("spot", model.spot, positive=True),
        "rate": _level("rate", model.rate),
        "vol": _level("vol", model.vol, 0.0),
        "dividend": _level("dividend", model.dividend),
    }


@dataclass(frozen=True, eq=False)
class BlackScholes(Validated):
    r"""Geometric Brownian motion, :math:`dS = (r - q)S\,dt + \sigma S\,dB`.

    Parameters
    ----------
    spot : float or array_like
        Today's price; positive.
    rate : float, array_like or Curve
        Continuously compounded interest rate.
    vol : float, array_like or Curve
        Volatility, such as 0.3 for 30%; zero is allowed.
    dividend : float, array_like or Curve, default 0
        Continuous dividend yield, foreign rate or convenience yield.

    Examples
    --------
    >>> BlackScholes(spot=100, rate=0.05, vol=0.3)
    BlackScholes(spot=100.0, rate=0.05, vol=0.3, dividend=0.0)
    """

    spot: Real
    rate: Curve | Real
    vol: Curve | Real
    dividend: Curve | Real = 0.0

    def __post_init__(self) -> None:
        self._store(**_share_fields(self))


@dataclass(frozen=True, eq=False)
class GaussianRates(Validated):
    """A lognormal share under Ho-Lee or Vasicek interest rates.

    The model of Nielsen and Sandmann (1996), fitted to today's discount curve.

    Parameters
    ----------
    spot : float or array_like
        Today's share price; positive.
    rate : float, array_like or Curve
        Today's instantaneous forward rate, continuously compounded.
    vol : float, array_like or Curve
        Total volatility of the share.
    rate_vol : float or array_like
        Absolute volatility of the short rate: 0.01 is 100 basis points.
    bond_correlation : float or array_like, default 0
        Correlation of the share with bond prices. Its correlation with the
        short rate has the opposite sign.
    mean_reversion : float or array_like, default 0
        Zero is Ho-Lee, above zero Vasicek.
    dividend : float, array_like or Curve, default 0
        Continuous dividend yield.

    Examples
    --------
    >>> GaussianRates(100, 0.04, 0.2, rate_vol=0.01).mean_reversion
    0.0
    """

    spot: Real
    rate: Curve | Real
    vol: Curve | Real
    rate_vol: Real
    bond_correlation: Real = 0.0
    mean_reversion: Real = 0.0
    dividend: Curve | Real = 0.0

    def __post_init__(self) -> None:
        self._store(
            **_share_fields(self),
            rate_vol=number("rate_vol", self.rate_vol, 0.0),
            bond_correlation=number(
                "bond_correlation", self.bond_correlation, -1.0, 1.0
            ),
            mean_reversion=number("mean_reversion", self.mean_reversion, 0.0),
        )


@dataclass(frozen=True, eq=False)
class CIR(Validated):
    r"""The square-root process :math:`dS = (a - bS)\,dt + \sigma\sqrt{S}\,dW`.

    Parameters
    ----------
    spot : float or array_like
        Today's short rate, or share price for an `AsianOption`; at least 0.
    a : float or array_like
        Constant part of the drift; at least 0. The Feller condition
        :math:`2a \ge \sigma^2` need not hold.
    b : float or array_like
        Speed of mean reversion, of either sign. An `AsianOption` is
        discounted at the rate ``-b``.
    vol : float or array_like
        The coefficient :math:`\sigma`; at least 0.

    Examples
    --------
    >>> CIR(spot=0.1, a=0.15, b=1.5, vol=0.2)
    CIR(spot=0.1, a=0.15, b=1.5, vol=0.2)
    """

    spot: Real
    a: Real
    b: Real
    vol: Real

    def __post_init__(self) -> None:
        self._store(
            spot=number("spot", self.spot, 0.0),
            a=number("a", self.a, 0.0),
            b=number("b", self.b),
            vol=number("vol", self.vol, 0.0),
        )


@dataclass(frozen=True, eq=False)
class Dothan(Validated):
    r"""A lognormal short rate, :math:`dS = \mu S\,dt + \sigma S\,dB`.

    Parameters
    ----------
    spot : float or array_like
        Today's short rate; positive.
    drift : float or array_like
        Its growth rate :math:`\mu`.
    vol : float or array_like
        Its volatility :math:`\sigma`; at least 0.

    Examples
    --------
    >>> Dothan(spot=0.05, drift=0.02, vol=0.3)
    Dothan(spot=0.05, drift=0.02, vol=0.3)
    """

    spot: Real
    drift: Real
    vol: Real

    def __post_init__(self) -> None:
        self._store(
            spot=number("spot", self.spot, positive=True),
            drift=number("drift", self.drift),
            vol=number("vol", self.vol, 0.0),
        )


EquityModel: TypeAlias = BlackScholes | GaussianRates
Model: TypeAlias = BlackScholes | GaussianRates | CIR | Dothan
