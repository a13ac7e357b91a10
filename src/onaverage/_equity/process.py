"""The Gaussian law of the log price under the payment date's measure."""

import numpy as np
from scipy import special

from .._checks import Array, Real
from .._curve import integral, response
from .._models import EquityModel
from .._numerics import gauss_legendre


class Process:
    """The log price over spot, with the bond paying at `horizon` as numeraire.

    For s <= t its covariance is ``variance(s) - coupling(s) * duration(t - s)``
    (Nielsen and Sandmann 1996). The coupling vanishes with the rate
    volatility, which leaves the independent increments of Black-Scholes.
    """

    def __init__(self, model: EquityModel, horizon: Real) -> None:
        self.model, self.horizon = model, horizon
        self.rate_vol: float = getattr(model, "rate_vol", 0.0)
        self.correlation: float = getattr(model, "bond_correlation", 0.0)
        self.independent = self.rate_vol == 0
        self.mean_reversion: float = (
            0.0 if self.independent else getattr(model, "mean_reversion", 0.0)
        )

    def duration(self, time: Real) -> Real:
        """Return a bond's sensitivity to the short rate; Ho-Lee's is `time`."""
        return time * special.exprel(-self.mean_reversion * time)

    def _duration_integral(self, time: Real, power: int = 1) -> Real:
        """Integrate ``duration**power``, for a power of 1 or 2, from zero."""
        # The closed forms cancel below one mean-reversion time, where a short
        # Gauss rule is exact to rounding; beyond it they lose nothing.
        speed = self.mean_reversion
        if speed == 0:
            return time ** (power + 1) / (power + 1)
        nodes, weights = gauss_legendre(10)
        inner = self.duration(np.multiply.outer(time, nodes)) ** power
        short = time * (inner @ weights)
        if speed * np.max(time) <= 1:
            return short
        closed = (time - self.duration(time)) / speed
        if power == 2:
            closed = (closed - self.duration(time) ** 2 / 2) / speed
        return np.where(speed * time > 1, closed, short)

    def coupling(self, time: Real) -> Real:
        """Return minus the covariance of the log price with the short rate."""
        share = self.correlation * response(self.model.vol, time, self.duration)
        bond = self.rate_vol * self.duration(time) ** 2 / 2
        return self.rate_vol * (share - bond)

    def log_forward(self, time: Real) -> Real:
        """Return the logarithm of the expected price over spot."""
        model = self.model
        carry = integral(model.rate, time) - integral(model.dividend, time)
        if self.independent:
            return carry
        return carry + self.coupling(time) * self.duration(self.horizon - time)

    def variance(self, time: Real) -> Real:
        """Return the variance of the log price."""
        own = integral(self.model.vol, time, 2)
        if self.independent:
            return own
        cross = response(self.model.vol, time, self._duration_integral)
        rates = self.rate_vol * self._duration_integral(time, 2)
        return own + self.rate_vol * (rates - 2 * self.correlation * cross)

    def covariance(self, earlier: Real, later: Real) -> Real:
        """Return the covariance, continued smoothly to ``earlier > later``."""
        if self.independent:
            return self.variance(earlier) + np.zeros_like(later)
        decay = self.coupling(earlier) * self.duration(later - earlier)
        return self.variance(earlier) - decay

    def simulate(self, times: Array, count: int, rng: np.random.Generator) -> Array:
        """Draw centred log prices, a row for each time, by exact steps."""
        variance = self.variance(times)
        steps = np.diff(variance, prepend=0.0)
        shocks = rng.standard_normal((times.size, count))
        if self.independent:
            shocks *= np.sqrt(np.maximum(steps, 0.0))[:, None]
            return np.cumsum(shocks, axis=0, out=shocks)
        # The log price and the bond factor (minus the short rate's noise) are
        # jointly Markov. Their innovations are what the last state leaves open.
        gaps = np.diff(times, prepend=0.0)
        before, speed = times - gaps, self.mean_reversion
        lag, decay = self.duration(gaps), np.exp(-speed * gaps)
        held = self.rate_vol**2 * before * special.exprel(-2 * speed * before)
        fresh = self.rate_vol**2 * gaps * special.exprel(-2 * speed * gaps)
        coupled = self.coupling(before)
        joint = self.coupling(times) - decay * (coupled - lag * held)
        shared = joint / np.sqrt(np.maximum(fresh, 1e-300))
        own = steps + 2 * lag * coupled - lag**2 * held - shared**2
        shocks *= np.sqrt(np.maximum(own, 0.0))[:, None]
        factor = np.zeros(count)
        for i in range(times.size):
            bond_shock = rng.standard_normal(count)
            shocks[i] += shared[i] * bond_shock - lag[i] * factor
            factor = decay[i] * factor + np.sqrt(fresh[i]) * bond_shock
        return np.cumsum(shocks, axis=0, out=shocks)


class Reversed:
    """The log of S(T - t) / S(T), with the share as numeraire.

    An average-strike option is a fixed-strike option on this process.
    """

    def __init__(self, forward: Process) -> None:
        self.forward, self.horizon = forward, forward.horizon
        self.independent = forward.independent
        self.mean_reversion = forward.mean_reversion

    def log_forward(self, time: Real) -> Real:
        """Return the logarithm of the expected ratio."""
        at = self.forward.log_forward
        return at(self.horizon - time) - at(self.horizon)

    def variance(self, time: Real) -> Real:
        """Return the variance of the log ratio."""
        return self.covariance(time, time)

    def covariance(self, earlier: Real, later: Real) -> Real:
        """Return the covariance, continued smoothly to ``earlier > later``."""
        end, between = self.horizon, self.forward.covariance
        first, second = end - later, end - earlier
        return (between(first, second) - between(first, end)) + (
            between(end, end) - between(second, end)
        )

    def simulate(self, times: Array, count: int, rng: np.random.Generator) -> Array:
        """Draw centred log ratios, a row for each time."""
        dates = self.horizon - np.append(times[::-1], 0.0)
        paths = self.forward.simulate(dates, count, rng)
        return paths[-2::-1] - paths[-1]
