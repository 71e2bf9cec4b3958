"""When a column counts as dependent on the ones before it.

Let w be the combination of earlier unit columns that comes nearest. The distance left over
carries a rounding error of about ε·‖(w, 1)‖, and ‖w‖ can be huge, so no fixed threshold on the
distance works. Both factorisations estimate ‖(w, 1)‖² at almost no cost, by carrying random
probes along as extra right-hand sides, and judge the distance against that.
"""

from functools import lru_cache

import numpy as np

from ...kernels import streams
from ...kernels.lanes import LANES

TOLERANCE = 1e-12
"""A column is dependent if its distance is under this multiple of ‖(w, 1)‖."""

ACCURACY = 1e-9
"""An err/k is settled if rounding cannot have moved it by more than this."""


@lru_cache(maxsize=8)
def probes(count: int) -> np.ndarray:
    """Return count × 8 fixed numbers: lane 0 is zero, and each row has mean square length 1."""
    draws = streams.units(streams.states("probes", 0, 1)[0], count * LANES * 4)
    table = (draws.reshape(count, LANES, 4).sum(axis=2) - 2) * np.sqrt(3 / (LANES - 1))
    table[:, 0] = 0
    return table
