"""The recomputed tables of Dong's thesis, and the imitations of its slips."""

import numpy as np
import pytest
import references

import onaverage as oa
from onaverage.book import dong

REFERENCE = references.reference("dong_tables")


def test_every_cell_matches_the_reference():
    cells = dong.cells()
    keys = ["table", "moneyness", "method", "quantity"]
    assert cells[keys].to_numpy().tolist() == REFERENCE[keys].to_numpy().tolist()
    # The reference's own quadrature of 3M+ at thirty years is off by up to 4e-5.
    rough = (cells["method"] == "Curran 3M+") & (cells["T"] == 30)
    misses = (cells["recomputed"] - REFERENCE["recomputed"]).abs()
    assert np.all(misses < np.where(rough, 5e-5, 5e-6))


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ("table in ['1a', '1d'] and method == 'Con Gamma'", "reproduced"),
        ("method == 'PDE' and quantity == 'gamma'", "not printed"),
        ("method == 'Levy/2M' and quantity in ['price', 'error']", "corrected"),
        ("method == 'Curran 3M+' and quantity != 'gamma'", "corrected"),
        ("table in ['2a', '2b', '2c'] and method == 'Con Lognormal'", "corrected"),
        ("table == '2a' and method == 'Inv Gamma'", "unexplained"),
        ("table == '2b' and method == 'Inv Gamma'", "corrected"),
        ("method in ['PDE', 'LB_GA'] and quantity == 'price'", "unexplained"),
    ],
)
def test_verdicts(rows, verdict):
    assert set(dong.cells().query(rows)["verdict"]) == {verdict}


def test_the_exact_column_is_the_right_value_of_the_pde_column():
    cells = dong.cells()
    keys = ["table", "moneyness", "quantity"]
    right = REFERENCE[REFERENCE["method"] == "PDE"][[*keys, "recomputed"]]
    both = cells[[*keys, "exact"]].merge(right, how="left").fillna({"recomputed": 0})
    np.testing.assert_allclose(both["exact"], both["recomputed"], atol=2e-6)


def test_a_caller_cannot_change_the_cached_cells():
    del dong.cells()["verdict"]
    assert "verdict" in dong.cells()


@pytest.mark.parametrize("maturity", [5, 30])
def test_imitations_become_the_methods_without_their_slips(maturity):
    option, market = dong.ladder(maturity), dong.MARKET
    whole = dong.truncated_lognormal(option, market, reach=10)
    stratified = oa.price(option, market, "stratified_lognormal").value
    np.testing.assert_allclose(whole, stratified, atol=1e-5)

    best = dong.exact_part(option, market, np.linspace(-3, 3, 6001)[:, None])
    bound = oa.price(option, market, "lower_geometric").value
    np.testing.assert_allclose(best.max(axis=0), bound, atol=1e-5)
