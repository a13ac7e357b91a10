"""The fitted laws, against quadrature of their densities."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import integrate

from onaverage import laws

FITS = [
    laws.Lognormal(2.0, 0.5),
    laws.Gamma(2.0, 0.5),
    laws.InverseGamma(2.0, 0.5),
    laws.Uniform(2.0, 0.5),
    laws.ShiftedLognormal(2.0, 0.5, 1.5),
]


def expectation(law, function, low=0.0):
    edges = [low, *(x for x in (2 - 1.5**0.5, 2 + 1.5**0.5, 20) if x > low), np.inf]
    return sum(
        integrate.quad(lambda x: function(x) * law.density(x), *ends, epsabs=1e-13)[0]
        for ends in itertools.pairwise(edges)
    )


@pytest.mark.parametrize("law", FITS)
def test_moments_and_payoffs(law):
    moments = [expectation(law, lambda x, n=n: (x - 2) ** n) for n in range(3)]
    assert moments == pytest.approx([1, 0, 0.5], abs=1e-9)
    for strike in (1.5, 2.7):
        call = expectation(law, lambda x, strike=strike: x - strike, strike)
        assert law.call(strike) == pytest.approx(call, abs=1e-10)
        assert law.put(strike) == pytest.approx(call + strike - 2, abs=1e-10)


def test_the_shifted_law_has_its_skewness():
    assert expectation(FITS[-1], lambda x: (x - 2) ** 3) == pytest.approx(
        1.5 * 0.5**1.5
    )


@pytest.mark.parametrize("law", FITS[:2])
@pytest.mark.parametrize("level", [0.0, 1.8])
def test_discounted_tails(law, level):
    expected = [
        expectation(law, lambda x, n=n: x**n * math.exp(-x), level) for n in (0, 1)
    ]
    assert law.discounted_tail(level) == pytest.approx(expected, abs=1e-11)
    both = np.add(law.discounted_tail(level), law.discounted_tail(level, -1))
    assert both == pytest.approx(law.discounted_tail(0.0), abs=1e-11)


@pytest.mark.parametrize(
    "kind", [laws.Lognormal, laws.Gamma, laws.InverseGamma, laws.Uniform]
)
def test_no_variance_is_a_point_mass(kind):
    np.testing.assert_allclose(
        kind(2.0, 0.0).call(np.array([-1, 0, 1, 2, 3])), [3, 2, 1, 0, 0], atol=1e-15
    )


@pytest.mark.parametrize("shape", [9e4, 2e5, 1e8])
@pytest.mark.parametrize("score", [-4.7, 0.3])
def test_gamma_tail_at_a_huge_shape(shape, score):
    level = 1 + score / math.sqrt(shape)
    with mpmath.workdps(30):
        constant = shape * mpmath.log(shape) - mpmath.loggamma(shape)
        expected = mpmath.quad(
            lambda x: mpmath.exp(constant + (shape - 1) * mpmath.log(x) - shape * x),
            np.linspace(1 - 10 / math.sqrt(shape), level, 6),
        )
    assert laws.Gamma(1.0, 1 / shape).tail(level, -1)[0] == pytest.approx(
        float(expected), abs=1e-10
    )


@pytest.mark.parametrize(
    ("name", "moments"), [("mean", (-1, 1)), ("variance", (1, math.nan))]
)
def test_bad_moments(name, moments):
    with pytest.raises(ValueError, match=name):
        laws.Gamma(*moments)
