"""Broadcasting for methods that are written for one market at a time."""

import copy
import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, TypeVar

import numpy as np

from ._checks import Real, Validated, common_shape
from ._progress import progress

Item = TypeVar("Item", bound=Validated)


def part_of(item: Item, values: dict[str, Real]) -> Item:
    """Copy a model or contract, replacing arrays by checked parts of them."""
    part = copy.copy(item)
    part._store(**{name: values[name] for name in item._arrays})
    return part


def each_market(
    function: Callable[[Any, Any], Sequence[Real]],
    contract: Validated,
    model: Validated,
    shared: Collection[str] = (),
    outputs: int = 2,
) -> Sequence[Real]:
    """Call ``function(contract, model)`` once for each set of parameters.

    The fields named in `shared` reach it as floats or as vectors of one
    length, so that a ladder of strikes can share its work. All others reach
    it as floats. Each of its `outputs` results is gathered into the broadcast
    shape, or stays None.
    """
    if not (contract._arrays or model._arrays):
        return function(contract, model)
    arrays = contract._arrays | model._arrays
    shape = common_shape(arrays)
    size = math.prod(shape)
    if size == 0:
        return [np.empty(shape) for _ in range(outputs)]
    flat = {
        name: (array if array.shape == shape else np.broadcast_to(array, shape)).ravel()
        for name, array in arrays.items()
    }
    looped = [name for name in arrays if name not in shared]
    groups: Sequence[Any] = [slice(None)]
    if looped:
        rows = np.column_stack([flat[name] for name in looped])
        _, labels, counts = np.unique(
            rows, axis=0, return_inverse=True, return_counts=True
        )
        groups = np.split(np.argsort(labels.ravel()), np.cumsum(counts)[:-1])
    results: list[Real] = [np.empty(size) for _ in range(outputs)]
    for group in progress(groups, len(groups), "contracts"):
        values = {
            name: column[group] if name in shared else float(column[group[0]])
            for name, column in flat.items()
        }
        parts = function(part_of(contract, values), part_of(model, values))
        for index, part in enumerate(parts):
            if part is None:
                results[index] = None
            else:
                results[index][group] = part
    return [None if item is None else item.reshape(shape) for item in results]
