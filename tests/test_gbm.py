import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import onaverage as oa
from onaverage import gbm

MARKET = oa.BlackScholes(100, 0.05, 0.3)


def log_definition(u, tau, digits):
    """Sum the oscillating integral as it stands, with digits to spare."""
    with mpmath.workdps(digits):
        u, tau, pi = mpmath.mpf(u), mpmath.mpf(tau), mpmath.pi
        step = min(tau / 2, mpmath.mpf(2) / digits)
        end = min(mpmath.sqrt(6 * digits * tau) + tau, mpmath.acosh(1 + 3 * digits / u))
        total = step * mpmath.fsum(
            mpmath.exp((pi**2 - x**2) / (2 * tau) - u * mpmath.cosh(x))
            * mpmath.sinh(x)
            * mpmath.sin(pi * x / tau)
            for x in mpmath.arange(step, end, step)
        )
        return float(mpmath.log(u * total / mpmath.sqrt(2 * pi**3 * tau)))


@pytest.mark.parametrize("tau", [0.05, 0.3, 2.0, 25.0, 1000.0])
@pytest.mark.parametrize("rho", [1e-2, 0.9, 1.0, 1.1, 12.0])
def test_function_matches_its_definition(rho, tau):
    expected = log_definition(rho / tau, tau, 40 + int(25 / tau) // 2)
    assert abs(gbm.hartman_watson(rho / tau, tau, log=True) - expected) < 1e-12


@pytest.mark.parametrize(("u", "order"), [(0.01, 1.0), (1.0, 2.0), (200.0, 30.0)])
def test_laplace_transform_in_tau_is_a_bessel_function(u, order):
    logs, step = np.linspace(-9, 5, 500, retstep=True)
    tau = np.exp(logs)
    terms = gbm.hartman_watson(u, tau, log=True) - order**2 * tau / 2 - u + logs
    assert step * np.exp(terms).sum() == pytest.approx(special.ive(order, u), rel=1e-11)


@pytest.mark.parametrize("variance", [1e-6, 1e-3, 0.1, 1.0, 10.0, 100.0])
@pytest.mark.parametrize("score", [-4.0, 0.0, 2.5])
def test_mass_mean_and_variance(variance, score):
    market = oa.BlackScholes(7.0, 0.03, math.sqrt(variance / 2), 0.01)
    final = 7.0 * math.exp(score * math.sqrt(variance))
    mean, spread = 2 * oa.conditional_moments(oa.AsianOption(0, 2.0), market, final)
    width = math.sqrt(variance / 12)
    step = min(width / 2, 0.25)
    x = mean * np.exp(
        np.arange(-12 * width - variance / 8, 14 * width + variance, step)
    )
    masses = step * x * gbm.conditional_density(market, 2.0, x, final)
    found = masses.sum(), masses @ x / mean, masses @ (x - mean) ** 2 / (2 * spread)
    assert found == pytest.approx((1, 1, 1), abs=1e-10 + 1e-13 / variance)


def test_reversing_time_swaps_spot_and_final_price():
    x = np.linspace(60, 200, 8)
    forward = gbm.conditional_density(MARKET, 1, x, 130)
    backward = gbm.conditional_density(oa.BlackScholes(130, -0.2, 0.3, 0.1), 1, x, 100)
    assert forward == pytest.approx(backward, rel=1e-11, abs=0)


def test_shapes():
    table = gbm.conditional_density(MARKET, 1, [0, 90, 100], [[90], [110]])
    single = gbm.conditional_density(MARKET, 1, 100, 110)
    assert table.shape == (2, 3) and not table[:, 0].any()
    assert type(single) is float and table[1, 2] == pytest.approx(single, rel=1e-12)
    assert gbm.conditional_density(MARKET, 1, [], 100).shape == (0,)
    assert gbm.hartman_watson([1, 2, 3], [[1], [2]]).shape == (2, 3)
    assert type(gbm.hartman_watson(1, 1, log=True)) is float


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.floats(-6, 2.39), st.floats(-300, 300), st.floats(-300, 300))
def test_extreme_arguments_give_a_finite_density(variance, integral, final):
    market = oa.BlackScholes(1, 0, 10 ** (variance / 2))
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        density = gbm.conditional_density(market, 1, 10**integral, 10**final)
    assert 0 <= density < math.inf


@pytest.mark.parametrize(
    ("arguments", "refusal", "name"),
    [
        ((0, 1), ValueError, "u must"),
        ((math.nan, 1), ValueError, "u must"),
        ((1, 1e-8), ValueError, "tau"),
        ((1, 2000), ValueError, "tau"),
        ((1, "1"), TypeError, "tau"),
        (([1, 2], [1, 2, 3]), ValueError, "broadcast"),
        ((1000, 0.001), ValueError, "log=True"),
    ],
)
def test_function_refuses(arguments, refusal, name):
    with pytest.raises(refusal, match=name):
        gbm.hartman_watson(*arguments)


@pytest.mark.parametrize(
    ("change", "refusal", "name"),
    [
        ({"model": oa.Dothan(1, 0, 0.3)}, TypeError, "model"),
        ({"model": oa.BlackScholes([1, 2], 0, 0.3)}, TypeError, "spot"),
        ({"model": oa.BlackScholes(1, oa.Curve([1], [0]), 0.3)}, TypeError, "rate"),
        ({"model": oa.BlackScholes(1, 0, 0)}, ValueError, "vol"),
        ({"model": oa.BlackScholes(1, 0, 30)}, ValueError, "vol"),
        ({"maturity": 0}, ValueError, "maturity"),
        ({"maturity": [1, 2]}, TypeError, "maturity"),
        ({"integral": -1}, ValueError, "integral"),
        ({"final": 0}, ValueError, "final"),
        ({"integral": [1, 2], "final": [1, 2, 3]}, ValueError, "broadcast"),
    ],
)
def test_density_refuses(change, refusal, name):
    arguments = {"model": MARKET, "maturity": 1, "integral": 100, "final": 100}
    with pytest.raises(refusal, match=name):
        gbm.conditional_density(**arguments | change)
