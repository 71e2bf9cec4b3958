"""The side value `load`, which every measure records."""

import numpy as np

from ..maths.codes.instance import Instance
from ..maths.columns import Columns
from ..maths.loads import loads


def mean_loads(instance: Instance, code: Columns) -> np.ndarray:
    """Return the mean number of tasks a worker in each matrix, as a column."""
    if len(code.values) and (instance.code.entry.plugin or instance.code.entry.shape):
        return loads(code).reshape(-1, code.n).mean(axis=1, keepdims=True)  # it may hold noise
    return np.diff(code.starts[:: code.n])[:, None] / code.n
