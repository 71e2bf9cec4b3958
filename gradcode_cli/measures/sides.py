"""Side values that several measures record: the load, and how a round ended."""

from typing import Any

import numpy as np

from ..maths.codes.instance import Instance
from ..maths.columns import Columns
from ..maths.loads import loads


def mean_loads(instance: Instance, code: Columns) -> np.ndarray:
    """Return the mean number of tasks a worker in each matrix, as a column."""
    if len(code.values) and (instance.code.entry.plugin or instance.code.entry.shape):
        return loads(code).reshape(-1, code.n).mean(axis=1, keepdims=True)  # it may hold noise
    return np.diff(code.starts[:: code.n])[:, None] / code.n


def with_square(name: str, value: np.ndarray) -> dict[str, Any]:
    """Record a side with its square, which gives its standard error."""
    with np.errstate(over="ignore"):
        return {name: value, f"{name}_square": value * value}


def round_sides(survivors: np.ndarray, time: np.ndarray | None) -> dict[str, Any]:
    """`counted` and `timed` count the trials, as rows of older formats recorded neither."""
    if (survivors == survivors[0]).all():  # as is usual, and then one row waits to be folded
        survivors = survivors[:1].copy()
    clock = {} if time is None else {"timed": 1.0, **with_square("time", time)}
    return {"counted": 1.0, **with_square("survivors", survivors), **clock}
