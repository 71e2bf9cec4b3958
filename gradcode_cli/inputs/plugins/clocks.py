"""A plugin behind the interface of a straggler model's clock, with its output checked."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...maths.stragglers import Workers
from ...maths.stragglers.trace import USABLE, usable
from .plugin import Plugin


def clock(plugin: Plugin, workers: Workers, rounds: int, /, **own: Any) -> Iterator[np.ndarray]:
    """Call the plugin once a round, with one generator for all the rounds of a trial."""
    point = workers.loads.shape[1], *own.items()
    if point not in plugin.checked:
        loads, state = workers.loads[0], workers.states[0]
        once, again = (_times(plugin, loads, _rng(state), own) for _ in range(2))
        if not np.array_equal(once, again):
            raise plugin.failure(
                "gave two sets of times for one round, so its results could not be reproduced. "
                "Take an argument `rng`, and draw only from that."
            )
        plugin.checked.add(point)
    trials = list(zip(workers.loads, map(_rng, workers.states), strict=True))
    while True:
        yield np.array([[_times(plugin, *trial, own) for _ in range(rounds)] for trial in trials])


def _rng(state: np.ndarray) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(state.tolist()))


def _times(
    plugin: Plugin, loads: np.ndarray, rng: np.random.Generator, own: dict[str, Any]
) -> np.ndarray:
    n = len(loads)
    returned = plugin.call(supplied={"n": n, "load": loads.copy(), "rng": rng}, own=own)
    try:
        found = np.asarray(returned)
    except (TypeError, ValueError):
        found = np.asarray(None)
    fix = f"return a finish time for each of the {n} workers."
    if found.dtype.kind not in "iuf":
        what = "booleans" if found.dtype.kind == "b" else type(returned).__name__
        raise plugin.failure(f"returned {what}, not real numbers; {fix}")
    if found.shape not in ((n,), (n, 1), (1, n)):
        raise plugin.failure(f"returned an array of shape {found.shape}; {fix}")
    times = found.astype(float).ravel()
    if not (fine := usable(times)).all():
        raise plugin.failure(f"returned the time {times[~fine][0]:g}; {USABLE}")
    return times
