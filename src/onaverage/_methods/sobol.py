"""The exact price under Gaussian rates, where increments are not independent.

One Gaussian direction, the geometric average, is integrated in closed form.
What is left is smooth and nearly quadratic in the remaining noise, so Sobol
points on its principal components converge fast once controls with known
means have taken out the leading terms.
"""

import numpy as np
from scipy import special

from .._checks import Array
from .._equity.average import LognormalSum
from .._equity.conditioning import Conditioned, exercise_boundary, put_between
from .._progress import progress

MAX_FIXINGS = 3000
#: Independent scrambles, whose spread measures the error.
SCRAMBLES = 16
#: Standard errors in the reported error; Student's t puts 2e-5 beyond them.
COVERAGE = 6.0
#: The most points times fixings that one price may use.
BUDGET = 2**25


def time_value(
    average: LognormalSum, strikes: Array, tol: float
) -> tuple[Array, Array]:
    """Double the points until the error is below `tol`; seeded, so repeatable."""
    from scipy.stats import qmc

    size = average.times.size
    if size > MAX_FIXINGS:
        raise ValueError(
            f"exact takes at most {MAX_FIXINGS:,} fixings when rate_vol is positive"
        )
    strata = Conditioned(average, "geometric")
    estimator = _Estimator(strata, strikes)
    rng = np.random.default_rng(0)
    engines = [qmc.Sobol(size, rng=rng) for _ in range(SCRAMBLES)]
    # Per scramble and strike, the sums of products of (1, controls, value).
    sums = np.zeros((SCRAMBLES, strikes.size, estimator.width, estimator.width))
    count = 0
    while True:
        more = max(count, 128)
        chunk = min(more, 2 ** max(int(np.log2(2**16 / size)), 4))
        for scramble in progress(range(SCRAMBLES), SCRAMBLES, "exact"):
            for _ in range(more // chunk):
                points = engines[scramble].random(chunk) + 2.0**-31
                sums[scramble] += estimator.products(special.ndtri(points))
        count += more
        means = sums / count
        estimates = means[..., 0, -1] if estimator.skewed else _controlled(means)
        error = (
            COVERAGE * estimates.std(axis=0, ddof=1) / np.sqrt(SCRAMBLES) + tol / 100
        )
        if error.max() <= tol or 2 * count * SCRAMBLES * (size + 16) > BUDGET:
            value = estimates.mean(axis=0) - np.maximum(strikes - 1, 0.0)
            return np.maximum(value, 0.0), error


def _controlled(means: Array) -> Array:
    """Correct each scramble's mean with slopes fitted to the other scrambles."""
    others = (means.sum(axis=0) - means) / (SCRAMBLES - 1)
    centred = others - others[..., :1] * others[..., :1, :]
    gram, identity = centred[..., 1:-1, 1:-1], np.eye(means.shape[-1] - 2)
    # The ridge mutes controls that repeat another or are rounding alone.
    slopes = np.linalg.solve(
        gram + identity * (1e-10 * np.abs(gram) + 1e-24), centred[..., 1:-1, -1:]
    )
    return means[..., 0, -1] - (slopes[..., 0] * means[..., 0, 1:-1]).sum(axis=-1)


class _Estimator:
    """The put given the residual noise, and controls of mean zero."""

    width = 8

    def __init__(self, strata: Conditioned, strikes: Array) -> None:
        self.strata, self.strikes = strata, strikes
        loadings, ordered = strata.loadings, strata.sum.ordered_pairs()
        residual = ordered + ordered.T - np.outer(loadings, loadings)
        eigenvalues, vectors = np.linalg.eigh(residual)
        # Fixing the signs keeps the price smooth in the model's parameters.
        vectors *= np.where(vectors[-1] < 0, -1.0, 1.0)
        self.root = (vectors * np.sqrt(np.maximum(eigenvalues, 0.0))).T[::-1].copy()
        # Beyond this the controls' tails are too heavy for their sample
        # variance to be believed. The put itself is bounded.
        self.skewed = residual.diagonal().max() > 0.75
        self.centring = np.exp(-residual.diagonal() / 2)

        _, self.scores = strata.boundary(strikes)
        at_boundary = strata.terms(self.scores)
        totals = at_boundary.sum(axis=1, keepdims=True)
        shares = at_boundary / totals
        exercised = strata.sum.terms * special.ndtr(loadings - self.scores[:, None])
        exercised -= strata.sum.terms * (self.scores[:, None] < 0)
        self.directions = np.stack([exercised, shares, shares * loadings], axis=-1)
        pulls = shares @ strata.kernel + shares @ strata.kernel.T
        self.second = np.einsum("si,sij->sj", pulls, self.directions[..., 1:])
        self.third = strata.third_moment(self.scores, strata.triangles(self.scores))

    def products(self, normals: Array) -> Array:
        """Sum the outer products of (1, controls, value) over antithetic pairs."""
        strata = self.strata
        noise = normals @ self.root
        noise = np.concatenate([noise, -noise])
        factors = np.exp(noise) * self.centring
        logs = noise + (strata.logs + np.log(self.centring))
        result = np.empty((self.strikes.size, self.width, self.width))
        for index, strike in enumerate(self.strikes):
            linear, gap, tilt = ((factors - 1) @ self.directions[index]).T
            slope = self.directions[index, :, 2].sum() + tilt
            guess = self.scores[index] - np.log1p(gap) * (1 + gap) / np.maximum(
                slope, 1e-300
            )
            ends = exercise_boundary(
                logs, strata.loadings, np.log(strike), np.clip(guess, -9, 9)
            )
            put = put_between(
                factors * strata.sum.terms, strata.loadings, strike, *ends
            )
            square, cross = self.second[index]
            columns = np.stack(
                [
                    np.ones_like(gap),
                    linear,
                    gap,
                    tilt,
                    gap * gap - square,
                    gap * tilt - cross,
                    gap**3 - self.third[index],
                    put,
                ]
            )
            pairs = columns.reshape(self.width, 2, -1).mean(axis=1)
            result[index] = pairs @ pairs.T
        return result
