"""Which function prices which contract, under which model, by which name."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from .._contracts import AsianOption, AverageStrikeOption, YieldOption, ZeroBond
from .._equity.claim import through_claim
from .._models import CIR, BlackScholes, Dothan, GaussianRates
from ..laws import Gamma, InverseGamma, Lognormal, Uniform
from . import (
    cir,
    curran,
    dothan,
    edgeworth,
    exact,
    fitted,
    geometric,
    monte_carlo,
    pde,
    thompson,
)


class Case(NamedTuple):
    """All that decides which methods apply."""

    contract: type
    model: type
    geometric: bool
    continuous: bool


#: ``pricer(contract, model, **options)`` returns a value and an error or None.
#: Its keyword-only parameters are the options that `price` accepts.
Pricer = Callable[..., Any]


def _equity(case: Case) -> bool:
    contracts, models = (
        (AsianOption, AverageStrikeOption),
        (BlackScholes, GaussianRates),
    )
    return case.contract in contracts and case.model in models


def _geometric(case: Case) -> bool:
    return _equity(case) and case.geometric


def _arithmetic(case: Case) -> bool:
    return _equity(case) and not case.geometric


def _diffusion(case: Case) -> bool:
    return _arithmetic(case) and case.continuous and case.model is BlackScholes


def _solvable(case: Case) -> bool:
    return _diffusion(case) or (_arithmetic(case) and not case.continuous)


def _cir(case: Case) -> bool:
    plain = case.continuous and not case.geometric
    return (
        case.model is CIR
        and case.contract in (AsianOption, YieldOption, ZeroBond)
        and plain
    )


def _dothan(case: Case) -> bool:
    return case.model is Dothan and case.contract is ZeroBond


def _claim(method: Callable[..., Any], *fixed: object, **traits: bool) -> Pricer:
    return through_claim(partial(method, *fixed), **traits)


TABLE: list[tuple[str, Callable[[Case], bool], Pricer]] = [
    ("exact", _solvable, _claim(exact.exact, batch=True, measured=True)),
    ("exact", _geometric, _claim(geometric.exact, measured=True)),
    ("monte_carlo", _solvable, _claim(monte_carlo.arithmetic, measured=True)),
    ("monte_carlo", _geometric, _claim(monte_carlo.geometric, measured=True)),
    ("lognormal", _arithmetic, _claim(fitted.unconditional, Lognormal, batch=True)),
    ("gamma", _arithmetic, _claim(fitted.unconditional, Gamma, batch=True)),
    (
        "inverse_gamma",
        _arithmetic,
        _claim(fitted.unconditional, InverseGamma, batch=True),
    ),
    ("stratified_lognormal", _arithmetic, _claim(fitted.stratified, Lognormal)),
    ("stratified_gamma", _arithmetic, _claim(fitted.stratified, Gamma)),
    ("edgeworth", _arithmetic, _claim(edgeworth.edgeworth)),
    ("vorst", _arithmetic, _claim(geometric.vorst)),
    ("vorst_lower", _arithmetic, _claim(geometric.vorst_lower)),
    ("vorst_upper", _arithmetic, _claim(geometric.vorst_upper)),
    ("curran_2m", _arithmetic, _claim(curran.frozen_two_moments)),
    ("curran_2m_plus", _arithmetic, _claim(curran.two_moments, Lognormal)),
    ("curran_uniform", _arithmetic, _claim(curran.two_moments, Uniform)),
    ("curran_3m_plus", _arithmetic, _claim(curran.three_moments)),
    ("lower_geometric", _arithmetic, _claim(curran.lower_bound, "geometric")),
    ("lower_first_order", _arithmetic, _claim(curran.lower_bound, "first_order")),
    ("upper_thompson", _diffusion, _claim(thompson.upper_bound)),
    ("pde_rogers_shi", _diffusion, _claim(pde.rogers_shi)),
    ("pde_vecer", _diffusion, _claim(pde.vecer)),
    ("exact", _cir, cir.exact),
    ("monte_carlo", _cir, cir.monte_carlo),
    ("lognormal", _cir, partial(cir.unconditional, Lognormal)),
    ("gamma", _cir, partial(cir.unconditional, Gamma)),
    ("stratified_lognormal", _cir, partial(cir.stratified, Lognormal)),
    ("stratified_gamma", _cir, partial(cir.stratified, Gamma)),
    ("exact", _dothan, dothan.exact),
    ("monte_carlo", _dothan, dothan.monte_carlo),
    ("lognormal", _dothan, partial(dothan.unconditional, Lognormal)),
    ("gamma", _dothan, partial(dothan.unconditional, Gamma)),
    ("stratified_lognormal", _dothan, partial(dothan.stratified, Lognormal)),
    ("stratified_gamma", _dothan, partial(dothan.stratified, Gamma)),
    ("hartman_watson", _dothan, dothan.hartman_watson),
]


@cache
def pricers(case: Case) -> dict[str, Pricer]:
    """Return the pricers that apply to a case, by name."""
    return {name: pricer for name, applies, pricer in TABLE if applies(case)}


def option_names(pricer: Pricer) -> list[str]:
    """Return the options that a pricer accepts."""
    parameters = inspect.signature(pricer).parameters.values()
    return [item.name for item in parameters if item.kind is item.KEYWORD_ONLY]
