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
from .._equity.claim import NO_VARIANCE

#: A step with less than this share of the variance is merged with the last.
NEGLIGIBLE_STEP = 1e-10
#: The grid resolves at least this variance, for the bend of log(term + exp(x)).
WIDEST_STEP = 0.3
#: The numbers of trapezoid steps from which a continuous average extrapolates.
LEVELS = np.sort(np.outer([2, 3], 2 ** np.arange(12)).ravel())
#: The most levels that enter one extrapolation.
DEPTH = 8


def capped_mean(
    terms: Array, deviations: Array, spacings: Array, reach: float, strikes: Array
) -> Array:
    """Return the mean of the lesser of the average and each strike."""
    logs, masses = np.log(terms[-1:]), np.ones(1)
    lightest = math.exp(-(reach**2) / 2) / (10 * deviations.size)
    for step in range(deviations.size - 1, 0, -1):
        # Spread each mass over a band of an even grid with the step's Gaussian.
        deviation, spacing = deviations[step], spacings[step]
        half = int(reach * deviation / spacing + 0.5)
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


def schedule(terms: Array, variances: Array) -> tuple[Array, Array, float]:
    """Return the terms and step variances to run, and the error of merging.

    A fixing that adds next to no variance joins the one before it, since the
    grid would have to be as fine as its step.
    """
    count = terms.size
    merged, steps = np.zeros(2 * count + 1), np.empty(2 * count)
    size, reached, moved, spread, left = 0, 0.0, 0.0, 0.0, 1.0
    for index in range(count):
        step = variances[index] - reached
        if step > NEGLIGIBLE_STEP * variances[-1]:
            spread += left**2 * step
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
        merged[size] += terms[index]
        left -= terms[index]
    # The variance that was moved, times the height of the average's density.
    error = moved / math.sqrt(max(spread, moved, 1e-300))
    return merged[: size + 1], steps[:size], error


def discrete(
    terms: Array, variances: Array, strikes: Array, tol: float
) -> tuple[Array, Array]:
    """Return time values and their errors, given the fixings' log variances."""
    terms, steps, merging = schedule(terms, variances)
    # Under a Gaussian of deviation s, the trapezoid rule with spacing h is off
    # by about exp(-2 (pi s / h)**2), and a cut at x s by exp(-x**2 / 2). Both
    # are set to `smallest`. The integrand here is the step's Gaussian times the
    # payoff smoothed by all the earlier steps, and their precisions add.
    smallest = max(min(tol, 1e-4), 1e-13) / 100
    reach = math.sqrt(-2 * math.log(smallest))
    # Over many steps the rule's errors can add up, hence the margin.
    stride = 2 * math.pi / math.sqrt(reach**2 + 2 * math.log(1 + steps.size / 10))
    spacings, earlier = np.empty(steps.size), steps[0]
    for index in range(1, steps.size):
        joint = 1 / (1 / steps[index] + 1 / earlier)
        narrowest = min(joint, steps[index - 1], WIDEST_STEP)
        spacings[index] = stride * math.sqrt(narrowest)
        earlier += steps[index]
    capped = capped_mean(terms, np.sqrt(steps), spacings, reach, strikes)

    # Mass lost from the upper tail costs up to the strike.
    farthest = math.exp(reach * math.sqrt(variances[-1]))
    lost = np.minimum(strikes, farthest) * (smallest / 2 + 1e-15 * steps.size)
    errors = lost + (5 * smallest + 1e-15 * (10 + steps.size) + merging)
    return np.maximum(np.minimum(strikes, 1.0) - capped, 0.0), errors


def trapezoid(
    growth: float, variance: float, lead: float, steps: int
) -> tuple[Array, Array]:
    """Return the terms and log variances of a trapezoid-weighted average."""
    times = np.arange(steps + 1) / steps
    terms = np.exp(growth * times)
    terms[0] /= 2
    terms[-1] /= 2
    return terms / terms.sum(), lead + variance * times


def coarsest(growth: float, variance: float, lead: float, strikes: Array) -> float:
    """Return the fewest steps from which extrapolation can be believed.

    A put struck at a small fraction x of the opening price pays on paths that
    collapse within the first x of the time. Steps that miss those all give
    zero, and agree. Such paths have a probability near exp(-2 / (variance x)),
    so below a certain x they do not count.
    """
    opening = growth / math.expm1(growth) if growth else 1.0
    negligible = 2 / (25 * variance + 10 - 5 * min(growth, 0.0))
    blur = math.exp(5 * math.sqrt(lead))
    steps = min((variance + abs(growth)) / 2, 32.0)
    for strike in strikes:
        if strike / opening * blur > negligible:
            steps = max(steps, 0.75 / max(strike / opening / blur, negligible))
    return min(steps, 512.0)


def continuous(
    growth: float, variance: float, lead: float, strikes: Array, tol: float
) -> tuple[Array, Array]:
    """Extrapolate trapezoid averages, whose error is even in the step."""
    values, errors = np.zeros(strikes.size), np.zeros(strikes.size)
    if variance + lead <= NO_VARIANCE:
        return values, errors + math.sqrt(abs(variance + lead))
    levels = LEVELS[coarsest(growth, variance, lead, strikes) <= LEVELS]
    # One change can be small by luck, so the one before has a say: a large one
    # at high variance, where successive changes shrink slowly.
    memory = min(0.01 + (variance + abs(growth) / 2) / 20, 1.0)
    table = np.zeros((DEPTH, strikes.size))
    changes = np.ones(strikes.size)
    for level in range(levels.size):
        terms, variances = trapezoid(growth, variance, lead, levels[level])
        latest, noise = discrete(terms, variances, strikes, tol)
        # Neville's scheme: table[k] is the last estimate from k + 1 levels.
        depth = min(level, DEPTH - 1)
        for order in range(depth):
            gain = 1 / ((levels[level] / levels[level - order - 1]) ** 2 - 1)
            for index in range(strikes.size):
                value = latest[index]
                latest[index] += gain * (value - table[order, index])
                table[order, index] = value
        settled = level >= 3
        for index in range(strikes.size):
            change = abs(latest[index] - values[index])
            estimate = max(change, changes[index] * memory)
            table[depth, index] = values[index] = latest[index]
            changes[index], errors[index] = change, estimate + 4 * noise[index]
            settled &= errors[index] <= tol or estimate <= noise[index]
        if settled:
            break
    return np.maximum(values, 0.0), errors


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
