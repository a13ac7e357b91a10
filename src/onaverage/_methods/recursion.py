"""The exact recursion for an average with independent increments.

The average is ``terms[0] + X[0] * (terms[1] + X[1] * (terms[2] + ...))`` for
independent lognormal X of mean one. The law of the logarithm of each bracket
is carried outwards as masses on a grid.

`capped_mean` is the kernel. The functions that drive it keep to what Numba
can compile, so `compiled` replaces the kernel alone.
"""

import math

import numpy as np
from scipy import special

from .._checks import Array

#: A step with less than this share of the variance is merged with the last.
NEGLIGIBLE_STEP = 1e-10
#: The numbers of trapezoid steps from which a continuous average extrapolates.
LEVELS = np.array(
    [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768]
)
#: The most levels that enter one extrapolation.
DEPTH = 8


def capped_mean(
    terms: Array, deviations: Array, spacings: Array, reach: float, strikes: Array
) -> Array:
    """Return the mean of the lesser of the average and each strike."""
    logs, masses = np.log(terms[-1:]), np.ones(1)
    lightest = math.exp(-(reach**2) / 2) / 10
    for step in range(deviations.size - 1, 0, -1):
        # Spread each mass over a band of an even grid with the step's Gaussian.
        deviation, spacing = deviations[step], spacings[step]
        half = math.ceil(reach * deviation / spacing)
        band = np.arange(2 * half + 1)
        position = (logs - logs[0]) / spacing
        first = np.rint(position).astype(np.intp)
        spread = np.zeros(first[-1] + band.size)
        chunk = max(2**20 // band.size, 1)
        for start in range(0, logs.size, chunk):
            rows = slice(start, start + chunk)
            cells = first[rows, None] + band
            distance = cells - (position[rows, None] + half)
            shares = np.exp(distance**2 * (-0.5 * (spacing / deviation) ** 2))
            shares *= masses[rows, None]
            spread += np.bincount(cells.ravel(), shares.ravel(), spread.size)
        spread /= spread.sum()
        # Drop the empty ends, then add this fixing's term.
        kept = np.flatnonzero(spread > lightest * spacing / deviation)
        grid = np.arange(kept[0] - half, kept[-1] + 1 - half) * spacing
        logs = np.log(terms[step] + np.exp(grid + (logs[0] - deviation**2 / 2)))
        masses = spread[kept[0] : kept[-1] + 1]

    # The first step is Black's formula for each mass.
    deviation, result = deviations[0], strikes.copy()
    masses = masses / masses.sum()
    means = masses * np.exp(logs)
    for index in np.flatnonzero(strikes > terms[0]):
        rest = strikes[index] - terms[0]
        score = (logs - math.log(rest)) / deviation - deviation / 2
        above = rest * (masses @ special.ndtr(score))
        result[index] = terms[0] + above + means @ special.ndtr(-score - deviation)
    return result


def discrete(
    terms: Array, variances: Array, strikes: Array, tol: float
) -> tuple[Array, Array]:
    """Return time values and their errors, given the fixings' log variances."""
    count = terms.size
    weights, steps = np.zeros(2 * count + 1), np.empty(2 * count)
    size, reached, moved, log_variance, left = 0, 0.0, 0.0, 0.0, 1.0
    for index in range(count):
        step = variances[index] - reached
        if step > NEGLIGIBLE_STEP * variances[-1]:
            if size > 0 and index + 1 < count:
                # Between two short steps, a long one would take every fine
                # mass to every fine cell. A stop halfway keeps the band narrow.
                following = variances[index + 1] - variances[index]
                if step > 100 * max(steps[size - 1], following):
                    step /= 2
                    steps[size] = step
                    size += 1
            steps[size] = step
            size += 1
            reached = variances[index]
        else:
            moved += terms[index] * abs(step)
        weights[size] += terms[index]
        log_variance += left**2 * (
            variances[index] - (variances[index - 1] if index else 0.0)
        )
        left -= terms[index]

    # The trapezoid rule's error falls like exp(-constant / spacing**2), and the
    # tails' like exp(-reach**2 / 2). Both are set a hundredth below `tol`.
    digits = -math.log(max(min(tol, 1e-4), 1e-13) / 100)
    deviations = np.sqrt(steps[:size])
    spacings = np.empty(size)
    for index in range(1, size):
        shortest = min(deviations[index], deviations[index - 1], 0.6)
        spacings[index] = shortest * SPACING[0] / math.sqrt(digits)
    reach = math.sqrt(2 * digits)
    capped = capped_mean(weights[: size + 1], deviations, spacings, reach, strikes)

    error = math.exp(-digits) * (10 + size / 10) + 2e-15 * (4 + size)
    error += moved / math.sqrt(max(log_variance, moved, 1e-300))
    farthest = math.exp(reach * math.sqrt(variances[-1]))
    errors = error * np.minimum(np.maximum(strikes, 1.0), farthest)
    return np.minimum(strikes, 1.0) - capped, errors


SPACING = np.array([3.7])


def trapezoid(
    growth: float, variance: float, lead: float, steps: int
) -> tuple[Array, Array]:
    """Return the terms and log variances of a trapezoid-weighted average."""
    times = np.arange(steps + 1) / steps
    terms = np.exp(growth * times)
    terms[0] /= 2
    terms[-1] /= 2
    return terms / terms.sum(), lead + variance * times


def continuous(
    growth: float, variance: float, lead: float, strikes: Array, tol: float
) -> tuple[Array, Array]:
    """Extrapolate trapezoid averages, whose error is even in the step."""
    values, errors = np.zeros(strikes.size), np.zeros(strikes.size)
    if variance + lead <= 1e-26:
        return values, errors + math.sqrt(abs(variance + lead))
    levels = LEVELS[min((variance + abs(growth)) / 2, 32.0) <= LEVELS]
    table = np.zeros((DEPTH, strikes.size))
    changes = np.ones(strikes.size)
    for level in range(levels.size):
        terms, variances = trapezoid(growth, variance, lead, levels[level])
        plain, noise = discrete(terms, variances, strikes, tol)
        worst = 0.0
        for index in range(strikes.size):
            # Neville's scheme: table[k] is the last estimate from k + 1 levels.
            value = plain[index]
            depth = min(level, DEPTH - 1)
            for order in range(depth):
                ratio = (levels[level] / levels[level - order - 1]) ** 2
                better = value + (value - table[order, index]) / (ratio - 1)
                table[order, index], value = value, better
            table[depth, index] = value
            # One change can be small by luck, so the one before has a say.
            change = abs(value - values[index])
            estimate = max(change, changes[index] / 100)
            values[index], changes[index] = value, change
            errors[index] = estimate + 2 * noise[index]
            worst = max(worst, min(errors[index] / tol, estimate / noise[index]))
        if level >= 3 and worst <= 1:
            break
    return values, errors


def continuous_batch(
    windows: Array, strikes: Array, tols: Array
) -> tuple[Array, Array]:
    """Apply `continuous` to each row of windows and its row of strikes."""
    values, errors = np.empty(strikes.shape), np.empty(strikes.shape)
    for row in range(strikes.shape[0]):
        growth, variance, lead = (windows[row, 0], windows[row, 1], windows[row, 2])
        values[row], errors[row] = continuous(
            growth, variance, lead, strikes[row], tols[row]
        )
    return values, errors
