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

#: Discrete averages, finest first, and the weights of their payoffs.
Rules = list[tuple[float, LognormalSum]]


def two_rules(average: Continuous, steps: int) -> Rules:
    """Return trapezoid rules weighted to leave a bias of fourth order in the step."""
    return [(4 / 3, average.trapezoid(2 * steps)), (-1 / 3, average.trapezoid(steps))]


def draw_averages(
    rules: Rules, count: int, generator: np.random.Generator
) -> list[tuple[Array, Array]]:
    """Evaluate each rule on the same paths.

    Returns its average on the paths and on their mirror images, and the noise
    in the logarithm of its geometric average.
    """
    finest = rules[0][1]
    noise = finest.process.simulate(finest.times, count, generator)
    growth = np.exp(noise)
    factors = np.stack([growth, 1 / growth])
    return [
        (
            (rule.terms * np.exp(-rule.variances / 2)) @ factors[:, ::stride],
            rule.weights @ noise[::stride],
        )
        for stride, (_, rule) in enumerate(rules, start=1)
    ]


def levels(claim: Claim, paths: int) -> Rules:
    """Return the discrete averages that stand for the claim's.

    For a continuous one the step shrinks like the eighth root of the paths, so
    that the bias keeps pace with the standard error.
    """
    average = claim.average
    if not isinstance(average, Continuous):
        return [(1.0, average)]
    growth, variance, _ = average.window
    steps = math.ceil((3 + abs(growth) + abs(variance) / 4) * paths ** (1 / 8))
    return two_rules(average, steps)


def _payoff(values: Array, strikes: Array, side: int) -> Array:
    """Return each strike's payoff, averaged over antithetic pairs."""
    return np.maximum(side * (values - strikes[:, None, None]), 0.0).mean(axis=1)


def _typical(claim: Claim) -> Array:
    """Return about what a rare path pays: one deviation at the strike."""
    return claim.strike * min(math.sqrt(claim.average.total_variance / 3), 1.0)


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

    def draw(count: int, generator: np.random.Generator) -> Array:
        total = np.zeros((strikes.size, count))
        draws = draw_averages(parts, count, generator)
        for (weight, part), (average, shock) in zip(parts, draws, strict=True):
            geometric = np.exp(part.geometric_log_mean + np.stack([shock, -shock]))
            total += weight * (
                _payoff(average, strikes, side) - _payoff(geometric, strikes, side)
            )
        return total

    width = parts[0][1].times.size + strikes.size
    mean, error = sample_mean(draw, (paths + 1) // 2, width, rng, _typical(claim))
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
    deviation = claim.share * claim.average.lognormal_sum().geometric_deviation

    def draw(count: int, generator: np.random.Generator) -> Array:
        shock = deviation * generator.standard_normal(count)
        values = np.exp(np.stack([shock, -shock]) - deviation**2 / 2)
        return _payoff(values, claim.strike, side)

    mean, error = sample_mean(
        draw, (paths + 1) // 2, 1 + claim.strike.size, rng, _typical(claim)
    )
    return mean - intrinsic, error
