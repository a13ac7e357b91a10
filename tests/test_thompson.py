"""Thompson's upper bound."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import onaverage as oa

MARKET = oa.BlackScholes(100, 0.05, 0.5)


def bound(contract, market=MARKET, **options):
    return oa.price(contract, market, "upper_thompson", **options).value


def by_black(strike, start, end, scaled_vol):
    """Condition on the random strike, not on the price, and use SciPy's rules."""
    rate, vol, length = 0.05, 0.5, end - start
    y = np.linspace(-9, 9, 6001)

    def parts(time):
        s = (time - start) / length
        variance = vol**2 * length * (1 / 3 - s + s * s)
        return (
            100 * np.exp((rate - vol**2 / 2) * time),
            variance,
            vol**2 * length * s * s / 2,
        )

    def spread(time):
        median, variance, covariance = parts(time)
        size = strike * scaled_vol
        own = median**2 * vol**2 * time
        return np.sqrt(own - 2 * median * size * covariance + size**2 * variance)

    def mean(function):
        return integrate.quad(function, start, end, epsabs=1e-8)[0] / length

    level = (strike - mean(lambda time: parts(time)[0])) / mean(spread)

    def call(time):
        median, variance, covariance = parts(time)
        own = median + level * spread(time) + strike * scaled_vol * variance**0.5 * y
        rest = (vol**2 * time - covariance**2 / variance) ** 0.5
        forward = median * np.exp(covariance / variance**0.5 * y + rest**2 / 2)
        high = np.log(forward / np.maximum(own, 1e-300)) / rest + rest / 2
        black = forward * stats.norm.cdf(high) - own * stats.norm.cdf(high - rest)
        return np.trapezoid(black * stats.norm.pdf(y), y)

    return np.exp(-rate * end) * mean(call)


@pytest.mark.parametrize(
    ("strike", "start", "end", "scaled_vol"),
    [(60, 0, 5, 1.0), (350, 0, 30, 0.45), (110, 2, 3, 0.8), (120, 1, 5, 0.0)],
)
def test_matches_an_independent_quadrature(strike, start, end, scaled_vol):
    value = bound(oa.AsianOption(strike, end, start=start), scaled_vol=scaled_vol)
    assert value == pytest.approx(by_black(strike, start, end, scaled_vol), abs=1e-6)


@pytest.mark.parametrize(
    ("strike", "maturity", "vol", "rate"),
    [(113.61, 5, 0.5, 0.05), (348.17, 30, 0.5, 0.05), (270, 10, 0.1, 0.073)],
)
def test_default_beats_every_scaled_vol(strike, maturity, vol, rate):
    option, market = oa.AsianOption(strike, maturity), oa.BlackScholes(100, rate, vol)
    scan = [bound(option, market, scaled_vol=x) for x in np.linspace(0, 2, 41)]
    assert min(scan) * 0.999 < bound(option, market) <= min(scan)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    log_variance=st.floats(-8, 1.3),
    carry=st.floats(-0.3, 0.3),
    score=st.floats(-3, 3),
    start=st.sampled_from([0.0, 1e-6, 1.0, 3.9]),
    kind=st.sampled_from(["call", "put"]),
)
def test_bounds_bracket_the_exact_price(log_variance, carry, score, start, kind):
    deviation = 10 ** (log_variance / 2)
    market = oa.BlackScholes(100, 0.03, deviation / 2, dividend=0.03 - carry)
    strike = 100 * np.exp(carry * (4 + start) / 2 + score * deviation / 2)
    option = oa.AsianOption(strike, 4.0, kind, start=start)
    exact = oa.price(option, market)
    for method in ("lower_geometric", "lower_first_order"):
        assert oa.price(option, market, method).value <= exact.value + exact.error
    assert exact.value - exact.error <= bound(option, market)


@pytest.mark.parametrize("rate", [0.0, 0.125])
def test_no_singularity_at_zero_carry_or_zero_log_drift(rate):
    rates = rate + np.array([-1e-7, 0, 1e-7])
    low, middle, high = bound(
        oa.AsianOption(100, 2.0), oa.BlackScholes(100, rates, 0.5)
    )
    assert middle == pytest.approx((low + high) / 2, abs=1e-9)


def test_never_exceeds_the_mean():
    option, market = oa.AsianOption(100, 50.0), oa.BlackScholes(100, 0.0, 2.0)
    assert (
        oa.price(option, market, "lower_geometric").value < bound(option, market) <= 100
    )


def test_greeks_are_those_at_the_best_scaled_vol():
    # The envelope theorem: the optimum's own movement adds nothing to a slope.
    option = oa.AsianOption(113.61, 5.0)
    best = optimize.minimize_scalar(
        lambda x: bound(option, scaled_vol=x), bounds=(0, 2)
    ).x
    free = np.array(astuple(oa.greeks(option, MARKET, "upper_thompson")))
    held = np.array(
        astuple(oa.greeks(option, MARKET, "upper_thompson", scaled_vol=best))
    )
    assert free[[0, 2, 3]] == pytest.approx(held[[0, 2, 3]], rel=1e-5)
    assert 0.9 * held[1] < free[1] <= held[1]


@pytest.mark.parametrize("scaled_vol", [-0.1, np.nan, 1e9])
def test_bad_scaled_vol_is_refused(scaled_vol):
    with pytest.raises(ValueError, match="scaled_vol"):
        bound(oa.AsianOption(100, 1.0), scaled_vol=scaled_vol)
