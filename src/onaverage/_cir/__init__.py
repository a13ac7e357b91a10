"""The time integral of the square-root process: its law, fits and samples."""

from .._checks import Real
from .._models import CIR
from .bridge import Bridge, require_noise
from .integral import Integral

__all__ = ["average_moments", "conditional_average_moments"]


def average_moments(model: CIR, maturity: float) -> tuple[float, float]:
    """Return the mean and the variance of the average up to `maturity`."""
    return Integral(model, maturity).average_moments


def conditional_average_moments(
    model: CIR, maturity: float, final: Real
) -> tuple[Real, Real]:
    """Return the mean and the variance of the average given the final value."""
    integral = Integral(model, maturity)
    require_noise(integral)
    mean, variance = Bridge(integral).moments(final)
    return mean / maturity, variance / maturity**2
