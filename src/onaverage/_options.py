"""The options of the methods, checked before any work starts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._checks import choice, integer, scalar


def _rng(name: str, value: Any) -> object:
    try:
        np.random.default_rng(value)
    except (TypeError, ValueError) as refusal:
        raise type(refusal)(
            f"{name} must be a seed of 0 or more, a NumPy Generator or None, "
            f"got {value!r:.60}"
        ) from None
    return value


def _optional(check: Callable[..., object], *limits: object) -> Callable[..., object]:
    return lambda name, value: None if value is None else check(name, value, *limits)


#: One check for each option name; a method's signature says which it takes.
CHECKS: dict[str, Callable[[str, Any], object]] = {
    "tol": _optional(scalar, 1e-14, 1.0),
    "workers": lambda name, value: integer(name, value, 1, 256),
    "paths": lambda name, value: integer(name, value, 4, 10**10),
    "rng": _rng,
    "scheme": lambda name, value: choice(
        name, value, ("crank_nicolson", "implicit", "explicit")
    ),
    "space_steps": _optional(integer, 10, 100_000),
    "time_steps": _optional(integer, 1, 1_000_000),
    "lower_end": _optional(scalar, -1e12),
    "scaled_vol": _optional(scalar, 0.0, 100.0),
}
