"""Validation of user input: every refusal names the argument."""

import inspect
import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
#: A float or an array of floats. Arithmetic treats the two alike, which a
#: union type cannot express without a cast at every use.
Real: TypeAlias = Any


class AccuracyWarning(UserWarning):
    """A method ran outside the range in which its result can be trusted."""


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` from the caller's own line.

    Python shows a warning once for each line, so one issued from inside the
    package would stay silent on every later call.
    """
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("onaverage."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    positive: bool = False,
) -> Real:
    """Return a finite float, or a read-only array of them, within bounds."""
    result: Real
    if type(value) is float or type(value) is int:
        result = least = most = float(value)
    else:
        result = _floats(name, value)
        if result.size == 0:
            return result
        least, most = float(result.min()), float(result.max())
        if result.ndim == 0:
            result = least
    if not math.isfinite(least + most):
        raise ValueError(f"{name} must be finite, not NaN or infinity")
    if positive and least <= 0:
        raise ValueError(f"{name} must be positive, got {least:g}")
    if least < low:
        raise ValueError(f"{name} must be at least {low:g}, got {least:g}")
    if most > high:
        raise ValueError(f"{name} must be at most {high:g}, got {most:g}")
    return result


def _floats(name: str, value: object) -> Array:
    try:
        array = np.asarray(value)
        textual = array.dtype.kind == "O" and any(
            item is None or isinstance(item, str | bytes) for item in array.flat
        )
        if array.dtype.kind in "iufO" and not textual:
            array = array.astype(float)
            array.flags.writeable = False
            return array
    except (TypeError, ValueError):
        pass
    raise TypeError(
        f"{name} must be a real number or an array of them, got {value!r:.60}"
    )


def scalar(name: str, value: object, *bounds: float, **sign: bool) -> float:
    """Return one finite float; the bounds are those of `number`."""
    result = number(name, value, *bounds, **sign)
    if not isinstance(result, float):
        raise TypeError(f"{name} must be a single number, not an array")
    return result


def sequence(
    name: str, value: object, *bounds: float, **sign: bool
) -> tuple[float, ...]:
    """Return a flat tuple of finite floats; the bounds are as in `number`."""
    result = number(name, value, *bounds, **sign)
    if np.ndim(result) != 1:
        raise TypeError(f"{name} must be a one-dimensional sequence of numbers")
    return tuple(result.tolist())


def integer(name: str, value: object, low: int, high: int) -> int:
    """Return a Python or NumPy integer within bounds as an int."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer, got {value!r:.60}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be between {low:,} and {high:,}, got {value:,}")
    return int(value)


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    """Return one of the allowed words, whatever its capitalisation."""
    if isinstance(value, str) and (word := value.lower()) in allowed:
        return word
    refusal = ValueError if isinstance(value, str) else TypeError
    raise refusal(f"{name} must be one of {', '.join(allowed)}; got {value!r}")


def common_shape(arrays: Mapping[str, Real]) -> tuple[int, ...]:
    """Return the shape to which named arrays broadcast."""
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"shapes do not broadcast: {listed}") from None


class Validated:
    """Base of the frozen models and contracts, whose fields may be arrays."""

    #: The fields that hold arrays, by name; empty for a scalar object.
    _arrays: dict[str, Array]

    def _store(self, **values: object) -> None:
        """Overwrite fields with their validated forms."""
        arrays = {
            name: value for name, value in values.items() if type(value) is np.ndarray
        }
        if len(arrays) > 1:
            common_shape(arrays)
        self.__dict__.update(values, _arrays=arrays)

    def _key(self) -> tuple[object, ...]:
        values = (getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]
        return tuple(
            (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value
            for value in values
        )

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())
