"""Simulation of an equity average, antithetic and with a geometric control."""

import math

import numpy as np

from .._checks import Array
from .._equity.average import Continuous, LognormalSum
from .._equity.claim import Claim
from ..laws import Lognormal
from .simulation import DEFAULT_PATHS, Seed, sample_mean

#: Above this variance of the log price, a call's payoff is so skewed that its
#: sample variance misleads. The bounded put is simulated, and parity applied.
SKEWED = 2.0


def levels(claim: Claim, paths: int) -> list[tuple[float, LognormalSum]]:
    """Return discrete averages whose weighted prices stand for the claim's.

    A continuous average takes two trapezoid rules on the same paths, combined
    so that the bias is of fourth order in the step. The step shrinks with the
    standard error, like the eighth root of the paths.
    """
    average = claim.average
    if not isinstance(average, Continuous):
        return [(1.0, average)]
    growth, variance, _ = average.window
    coarse = math.ceil((3 + abs(growth) + abs(variance) / 4) * paths ** (1 / 8))
    return [(4 / 3, average.trapezoid(2 * coarse)), (-1 / 3, average.trapezoid(coarse))]


def _payoff(values: Array, strikes: Array, side: int) -> Array:
    """Return each strike's payoff, averaged over antithetic pairs."""
    return np.maximum(side * (values - strikes[:, None, None]), 0.0).mean(axis=1)


def _side(claim: Claim) -> tuple[int, Array]:
    """Return the side to simulate and its intrinsic value."""
    side = 1 if claim.is_call and claim.average.total_variance <= SKEWED else -1
    return side, np.maximum(side * (1 - claim.strike), 0.0)


def arithmetic(
    claim: Claim, *, paths: int = DEFAULT_PATHS, rng: Seed = None
) -> tuple[Array, Array]:
    """Simulate the payoff less that of the geometric option, which is known."""
    side, intrinsic = _side(claim)
    parts, strikes = levels(claim, paths), claim.strike
    finest = parts[0][1]
    centres = [part.geometric_log_mean for _, part in parts]

    def draw(count: int, generator: np.random.Generator) -> Array:
        noise = finest.process.simulate(finest.times, count, generator)
        growth = np.exp(noise)
        factors = np.stack([growth, 1 / growth])
        total = np.zeros((strikes.size, count))
        for stride, (weight, part) in enumerate(parts, start=1):
            average = (part.terms * np.exp(-part.variances / 2)) @ factors[:, ::stride]
            shock = part.weights @ noise[::stride]
            geometric = np.exp(centres[stride - 1] + np.stack([shock, -shock]))
            total += weight * (
                _payoff(average, strikes, side) - _payoff(geometric, strikes, side)
            )
        return total

    width = finest.times.size + strikes.size
    mean, error = sample_mean(draw, (paths + 1) // 2, width, rng)
    for weight, part in parts:
        law = Lognormal(*part.geometric_moments())
        mean += weight * (law.call(strikes) if side == 1 else law.put(strikes))
    return mean - intrinsic, error


def geometric(
    claim: Claim, *, paths: int = DEFAULT_PATHS, rng: Seed = None
) -> tuple[Array, Array]:
    """Simulate a geometric average with no control, since it is the control.

    Its logarithm is normal, so one draw for each path is exact.
    """
    side, intrinsic = _side(claim)
    nodes = claim.average.lognormal_sum()
    deviation = claim.share * nodes.projection(nodes.weights)[1]

    def draw(count: int, generator: np.random.Generator) -> Array:
        shock = deviation * generator.standard_normal(count)
        values = np.exp(np.stack([shock, -shock]) - deviation**2 / 2)
        return _payoff(values, claim.strike, side)

    mean, error = sample_mean(draw, (paths + 1) // 2, 1 + claim.strike.size, rng)
    return mean - intrinsic, error
