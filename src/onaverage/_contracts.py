"""The four contracts: frozen, validated terms and nothing else."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np

from ._checks import Real, Validated, choice, integer, number, sequence

MAX_FIXINGS = 10_000
#: Times this close, in years, differ by rounding alone.
ROUNDING = 1e-12

Fixings: TypeAlias = int | Sequence[float] | None


def _fixings(fixings: object, maturity: Real, seasoned: bool) -> Fixings:
    if fixings is None:
        return None
    if np.isscalar(fixings):
        return integer("fixings", fixings, 0 if seasoned else 1, MAX_FIXINGS)
    times = sequence("fixings", fixings, -ROUNDING)
    if len(times) > MAX_FIXINGS:
        raise ValueError(f"fixings may list at most {MAX_FIXINGS:,} times")
    if not times and not seasoned:
        raise ValueError("fixings may be empty only if past_fixings are given")
    if np.any(np.diff(times) <= 0):
        raise ValueError(
            "fixings must be strictly increasing; "
            "use weights for a date that counts twice"
        )
    if times and np.any(times[-1] > maturity + ROUNDING):
        raise ValueError(f"fixings must not pass maturity, got {times[-1]:g}")
    return times


def _average_terms(
    option: "AsianOption | AverageStrikeOption", seasoned: bool = False
) -> dict[str, Real]:
    maturity = number("maturity", option.maturity, 0.0)
    return {
        "maturity": maturity,
        "kind": choice("kind", option.kind, ("call", "put")),
        "fixings": _fixings(option.fixings, maturity, seasoned),
        "average": choice("average", option.average, ("arithmetic", "geometric")),
    }


@dataclass(frozen=True, eq=False)
class AsianOption(Validated):
    """A call :math:`(A - K)^+` or a put :math:`(K - A)^+` on an average.

    Parameters
    ----------
    strike : float or array_like
        The strike :math:`K`.
    maturity : float or array_like
        Years from today to the end of the averaging.
    kind : {"call", "put"}, default "call"
        The side of the option.
    fixings : int or sequence of float, optional
        By default the average is continuous over ``[start, maturity]``. An
        integer ``n`` means the times ``start + i * (maturity - start) / n``
        for ``i = 1..n``. A sequence lists the times still to come; time 0
        is today's spot. At most 10,000.
    average : {"arithmetic", "geometric"}, default "arithmetic"
        The kind of average.
    weights : sequence of float, optional
        Relative weights, one for each time in the sequence `fixings`. Each
        past fixing then weighs as much as the mean future one. To weight the
        past too, give one for each past fixing followed by those to come.
    start : float or array_like, default 0
        When the averaging begins. Negative for a continuous average that is
        under way, which needs `past_average`.
    past_average : float or array_like, optional
        The continuous average, of the contract's kind, over ``[start, 0]``.
    past_fixings : sequence of float, default ()
        The prices already fixed in a discrete average.
    payment : float or array_like, optional
        When the payoff is paid; by default at `maturity`.

    Examples
    --------
    >>> option = AsianOption(100, 0.5, fixings=6, past_fixings=[98, 103])
    >>> option.past_fixings
    (98.0, 103.0)
    """

    strike: Real
    maturity: Real
    kind: str = "call"
    _: KW_ONLY
    fixings: Fixings = None
    average: str = "arithmetic"
    weights: Sequence[float] | None = None
    start: Real = 0.0
    past_average: Real = None
    past_fixings: Sequence[float] = ()
    payment: Real = None

    def __post_init__(self) -> None:
        past = self.past_fixings
        if type(past) is not tuple or past:
            past = sequence("past_fixings", past, positive=True)
        terms = _average_terms(self, seasoned=bool(past))
        if self.weights is not None:
            terms["weights"] = sequence("weights", self.weights, 0.0)
        if self.past_average is not None:
            terms["past_average"] = number(
                "past_average", self.past_average, positive=True
            )
        if self.payment is not None:
            terms["payment"] = number("payment", self.payment)
        self._store(
            **terms,
            strike=number("strike", self.strike),
            start=number("start", self.start),
            past_fixings=past,
        )
        if past and self.fixings is None:
            raise ValueError(
                "past_fixings need discrete fixings; a continuous average "
                "takes start < 0 and past_average"
            )
        if self.payment is not None and np.any(self.payment < self.maturity - ROUNDING):
            raise ValueError("payment must not come before maturity")
        if self.weights is not None:
            self._check_weights(self.weights)
        if "start" in self._arrays or self.start or self.past_average is not None:
            self._check_start()

    def _check_weights(self, weights: Sequence[float]) -> None:
        if not isinstance(self.fixings, tuple):
            raise ValueError("weights need fixings given as a sequence of times")
        count = len(self.fixings)
        if len(weights) not in (count, count + len(self.past_fixings)):
            raise ValueError(
                f"weights must have one entry for each of the {count} "
                f"fixings, got {len(weights)}"
            )
        if not any(weights):
            raise ValueError("weights must include a positive one")

    def _check_start(self) -> None:
        under_way = np.any(self.start < 0)
        if np.any((self.start > 0) & (self.start >= self.maturity)):
            raise ValueError("start must come before maturity")
        if self.fixings is not None and (under_way or self.past_average is not None):
            raise ValueError(
                "start < 0 and past_average describe a continuous average; "
                "with discrete fixings give past_fixings"
            )
        if under_way and self.past_average is None:
            raise ValueError("start < 0 needs past_average, the average so far")
        if not under_way and self.past_average is not None:
            raise ValueError("past_average needs start < 0")
        if isinstance(self.fixings, tuple) and np.any(self.start):
            raise ValueError("start has no meaning when fixings lists the times")


@dataclass(frozen=True, eq=False)
class AverageStrikeOption(Validated):
    """A call :math:`(S_T - A)^+` or a put :math:`(A - S_T)^+`.

    Parameters
    ----------
    maturity : float or array_like
        Years from today to the payment.
    kind : {"call", "put"}, default "call"
        The side of the option.
    fixings : int or sequence of float, optional
        As for `AsianOption`; the averaging starts today.
    average : {"arithmetic", "geometric"}, default "arithmetic"
        The kind of average.

    Examples
    --------
    >>> AverageStrikeOption(1.0, fixings=12).kind
    'call'
    """

    maturity: Real
    kind: str = "call"
    _: KW_ONLY
    fixings: Fixings = None
    average: str = "arithmetic"

    def __post_init__(self) -> None:
        self._store(**_average_terms(self))


@dataclass(frozen=True, eq=False)
class YieldOption(Validated):
    r"""A cap or a floor on the average short rate :math:`\Lambda_T / T`.

    Every payoff is discounted by :math:`e^{-\Lambda_T}`, where
    :math:`\Lambda_T` is the time integral of the rate.

    Parameters
    ----------
    strike : float or array_like
        The strike rate :math:`K`.
    maturity : float or array_like
        The maturity :math:`T` in years; positive.
    kind : {"cap", "floor"}, default "cap"
        A cap pays when :math:`\Lambda_T > KT`, a floor otherwise.
    payoff : {"regular", "cash_binary", "rate_binary"}, default "regular"
        What is then paid: :math:`|\Lambda_T / T - K|`, 1 or
        :math:`\Lambda_T`.

    Examples
    --------
    >>> YieldOption(0.08, 5.0, payoff="cash_binary").kind
    'cap'
    """

    strike: Real
    maturity: Real
    kind: str = "cap"
    _: KW_ONLY
    payoff: str = "regular"

    def __post_init__(self) -> None:
        self._store(
            strike=number("strike", self.strike),
            maturity=number("maturity", self.maturity, positive=True),
            kind=choice("kind", self.kind, ("cap", "floor")),
            payoff=choice(
                "payoff", self.payoff, ("regular", "cash_binary", "rate_binary")
            ),
        )


@dataclass(frozen=True, eq=False)
class ZeroBond(Validated):
    r"""A zero-coupon bond, worth :math:`E[\exp(-\int_0^T S_t\,dt)]`.

    Parameters
    ----------
    maturity : float or array_like
        The maturity :math:`T` in years.

    Examples
    --------
    >>> ZeroBond(10)
    ZeroBond(maturity=10.0)
    """

    maturity: Real

    def __post_init__(self) -> None:
        self._store(maturity=number("maturity", self.maturity, 0.0))


EquityContract: TypeAlias = AsianOption | AverageStrikeOption
Contract: TypeAlias = AsianOption | AverageStrikeOption | YieldOption | ZeroBond


def payment_date(contract: Contract) -> Real:
    """Return the time at which a contract pays."""
    payment = getattr(contract, "payment", None)
    return contract.maturity if payment is None else payment
