"""Tables 1 to 4 of Nielsen and Sandmann (1996), recomputed cell by cell."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Chebyshev

from .. import AsianOption, GaussianRates, log_price_law, moments, price
from .._checks import Array, Real
from ._printed import printed

#: The columns of Tables 2 to 4 that are formulas, and the method for each.
METHODS = {
    "Bd": "vorst_lower",
    "log_appr": "lognormal",
    "TW": "edgeworth",
    "Vorst": "vorst",
    "Bu": "vorst_upper",
}
#: How to read the damaged cells, by table, correlation, strike and column.
READINGS = {
    ("2", -0.5, 95, "MC_asian"): 7.94068,
    ("3", -0.5, 110, "exact_geo"): 3.24568,
    ("3", 0.1, 95, "Vorst"): 9.95257,
    ("4", 0.5, 100, "log_appr"): 12.86165,
}
#: A simulated cell agrees if it is within this many standard errors.
NOISE = 3.0
#: The antithetic pairs in each of the paper's simulations.
PAIRS = 100_000


def market(correlation: Real) -> GaussianRates:
    """Return the paper's Ho-Lee market at a correlation with bond prices."""
    return GaussianRates(100, math.log(1.06), 0.25, 0.1, correlation)


def option(strike: Real, maturity: float, average: Any = "arithmetic") -> AsianOption:
    """Return the paper's call, which has 120 fixings a year."""
    return AsianOption(strike, maturity, fixings=round(120 * maturity), average=average)


def _geometric_moments(log_mean: float, log_variance: float) -> dict[str, float]:
    mean = math.exp(log_mean + log_variance / 2)
    return {
        "E[G]": mean,
        "E[G^2]": mean**2 * math.exp(log_variance),
        "sd[G]": mean * math.sqrt(math.expm1(log_variance)),
    }


def _statistics(maturity: float, correlation: float) -> pd.DataFrame:
    """Return one market's statistics, and those of G with the paper's variance."""
    model, count = market(correlation), round(120 * maturity)
    means, covariance = log_price_law(model, np.arange(1, count + 1) / 120)
    raw = moments(option(0, maturity), model, 4)
    values = dict(zip(["E[A]", "E[A^2]", "E[A^3]", "E[A^4]"], raw, strict=True))
    values["sd[A]"] = math.sqrt(raw[1] - raw[0] ** 2)
    values |= _geometric_moments(means.mean(), covariance.mean())
    forwards = np.exp(means + covariance.diagonal() / 2)
    joint = values["E[G]"] * np.mean(forwards * np.expm1(covariance.mean(axis=1)))
    values["Corr_A_G"] = joint / values["sd[A]"] / values["sd[G]"]
    shortfall = (model.rate_vol / 120) ** 2 * maturity / 3
    imitated = _geometric_moments(means.mean(), covariance.mean() - shortfall)
    noise = _standard_errors(maturity, model)
    return pd.DataFrame({"recomputed": values, "imitated": imitated, "noise": noise})


def _standard_errors(maturity: float, model: GaussianRates) -> dict[str, float]:
    """Estimate the noise in a simulated row of Table 1, which prints none.

    The spread of each statistic over small batches is scaled to the paper's
    number of pairs. A coarse grid of fixings is enough for a standard error.
    """
    batches, pairs, steps = 100, 250, 12
    means, covariance = log_price_law(
        model, (np.arange(steps) + 0.5) * maturity / steps, maturity
    )
    shocks = np.random.default_rng(0).multivariate_normal(
        np.zeros(steps), covariance, (batches, pairs), method="cholesky"
    )
    logs = means + np.concatenate([shocks, -shocks], axis=1)
    averages = {"A": np.exp(logs).mean(axis=2), "G": np.exp(logs.mean(axis=2))}
    estimates = {"Corr_A_G": np.diag(np.corrcoef(*averages.values()), batches)}
    for name, sample in averages.items():
        estimates[f"E[{name}]"] = sample.mean(axis=1)
        estimates[f"sd[{name}]"] = sample.std(axis=1)
        for order in (2, 3, 4) if name == "A" else (2,):
            estimates[f"E[{name}^{order}]"] = (sample**order).mean(axis=1)
    scale = math.sqrt(pairs / PAIRS)
    return {name: scale * values.std(ddof=1) for name, values in estimates.items()}


def _judge(table: pd.DataFrame, reproduced: pd.Series, corrected: pd.Series) -> None:
    table["verdict"] = np.select(
        [table["tolerance"].isna(), reproduced, corrected],
        ["not comparable", "reproduced", "corrected"],
        "unexplained",
    )


def moment_cells() -> pd.DataFrame:
    """Recompute Table 1; `cells` describes the result."""
    table = printed("nielsen_sandmann_moments").rename(columns={"quantity": "column"})
    found = {key: _statistics(*key) for key, _ in table.groupby(["T", "rho"])}
    table = table.join(pd.concat(found), on=["T", "rho", "column"])
    table.insert(0, "table", "1")
    table["simulated"] = table.pop("kind") == "simul"
    rounding = 0.5 * 10.0 ** -table["decimals"]
    table["tolerance"] = rounding + NOISE * table.pop("noise") * table["simulated"]

    def agrees(values: pd.Series) -> pd.Series:
        return (table["printed"] - values).abs() <= table["tolerance"]

    _judge(table, agrees(table["recomputed"]), agrees(table.pop("imitated")))
    return table


def implied_correlations(maturity: float, strikes: Array, targets: Array) -> Array:
    """Return the correlations at which Vorst's formula gives the target prices.

    The result is NaN where none in [-1, 1] does, and the largest of several.
    The price is analytic in the correlation, so one polynomial for each strike
    stands in for it.
    """
    levels, position = np.unique(strikes, return_inverse=True)
    nodes = np.polynomial.chebyshev.chebpts1(24)
    values = price(option(levels[:, None], maturity), market(nodes), "vorst").value
    curves = [Chebyshev.fit(nodes, row, nodes.size - 1, [-1, 1]) for row in values]
    result = []
    for index, target in zip(position, targets, strict=True):
        roots = (curves[index] - target).roots()
        inside = roots.real[(roots.imag == 0) & (np.abs(roots) <= 1)]
        result.append(max(inside, default=math.nan))
    return np.array(result)


def _prices(maturity: float, rows: pd.DataFrame) -> pd.DataFrame:
    """Recompute one of Tables 2 to 4, given as it is read."""
    rhos, strikes = rows.index.remove_unused_levels().levels
    model = market(rhos.to_numpy()[:, None])
    call, geometric = (
        option(strikes.to_numpy(), maturity, average)
        for average in ("arithmetic", "geometric")
    )
    values = {
        column: price(call, model, method).value
        for column, method in (METHODS | {"MC_asian": "curran_2m_plus"}).items()
    }
    values["exact_geo"] = values["MC_geo"] = price(geometric, model).value
    means = moments(replace(call, strike=0), model, 1)[0]
    values["E[A]"] = np.repeat(means, strikes.size, axis=1)
    result = pd.DataFrame(
        {column: np.ravel(grid) for column, grid in values.items()}, index=rows.index
    )
    result["rho_Vorst"] = implied_correlations(
        maturity, rows.index.get_level_values("strike"), rows["MC_asian"]
    )
    return result


def price_cells() -> pd.DataFrame:
    """Recompute Tables 2 to 4; `cells` describes the result."""
    table = printed("nielsen_sandmann_prices")
    keys = table[["table", "rho", "strike", "column"]].itertuples(index=False)
    read = pd.Series([READINGS.get(key, math.nan) for key in keys])
    read = read.fillna(table["printed"])
    row = ["T", "rho", "strike"]
    wide = table.assign(read=read).pivot(index=row, columns="column", values="read")
    found = pd.concat({T: _prices(T, wide.loc[T]) for T in table["T"].unique()})
    allowed = pd.DataFrame(1e-4, wide.index, found.columns).assign(
        rho_Vorst=2e-4,
        MC_asian=NOISE * wide["sigma_c_asian"],
        MC_geo=NOISE * wide["sigma_geo"],
    )
    for name, frame in [("recomputed", found), ("tolerance", allowed)]:
        table = table.join(frame.stack().rename(name), on=[*row, "column"])
    table["simulated"] = table["column"].str.match("MC|sigma")
    unsolved = read.isna() & table["recomputed"].isna()
    agrees = unsolved | ((read - table["recomputed"]).abs() <= table["tolerance"])
    intact = read.isna() | (read == table["printed"])
    _judge(table, agrees & intact, agrees)
    return table


def cells() -> pd.DataFrame:
    """Recompute every printed cell of Tables 1 to 4.

    Returns
    -------
    DataFrame
        A row for each cell, named by ``table``, ``T``, ``rho``, ``strike``,
        ``column`` and ``simulated``, with ``printed``, ``recomputed``, the
        ``tolerance`` between them and a ``verdict``. "No solution" is NaN.

    Notes
    -----
    A cell is "reproduced" within its tolerance: rounding in Table 1, 1e-4 for
    prices, 2e-4 for implied correlations, and three standard errors for a
    simulation. Simulated arithmetic prices are set beside ``curran_2m_plus``,
    whose error here is below 1e-4.

    It is "corrected" if it agrees once read as in `READINGS`, or once the
    variance of log G is lowered as the paper's numbers imply. The simulated
    price among the readings is within noise either way; its row's implied
    correlation is what tells the two apart.

    The paper's standard errors are "not comparable". Anything else is
    "unexplained".

    Examples
    --------
    >>> row = moment_cells().query("T == 3 and not simulated").iloc[0]
    >>> print(row["column"], row["printed"], row["verdict"])
    E[A] 107.0543 reproduced
    """
    return pd.concat([price_cells(), moment_cells()]).sort_values(
        "table", kind="stable", ignore_index=True
    )
