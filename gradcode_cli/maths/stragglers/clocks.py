"""Straggler models that draw a finish time for each worker in each round."""

from collections.abc import Iterator

import numpy as np

from ..kernels.compiler import kernel
from ..kernels.streams import unit
from . import Workers


def exponential(
    workers: Workers, rounds: int, mean: float, task_time: float
) -> Iterator[np.ndarray]:
    """task_time·load + Exp(mean)."""
    loads = workers.loads[:, None]
    while True:
        yield task_time * loads + mean * _exponentials(_units(workers, rounds, 1)[0])


def shifted_exponential(
    workers: Workers, rounds: int, shift: float, mean: float
) -> Iterator[np.ndarray]:
    """load·(shift + Exp(mean))."""
    loads = workers.loads[:, None]
    for times in exponential(workers, rounds, mean, 0.0):
        yield loads * (shift + times)


def sticky(
    workers: Workers,
    rounds: int,
    mean: float,
    task_time: float,
    slow: float,
    slowdown: float,
    persistence: float,
) -> Iterator[np.ndarray]:
    """task_time·load + Exp(mean), or Exp(slowdown·mean) while the worker is slow.

    Each round a worker keeps its state with probability `persistence`, or else draws a new one.
    The first round draws them all, so the chain starts in its stationary law.
    """
    loads, before = workers.loads[:, None], None
    while True:
        delays, renewals, draws = _units(workers, rounds, 3)
        is_slow, renewed = draws < slow, renewals >= persistence
        if before is not None:
            is_slow[:, 0] = np.where(renewed[:, 0], is_slow[:, 0], before)
        latest = np.maximum.accumulate(renewed * np.arange(rounds)[:, None], axis=1)
        is_slow = np.take_along_axis(is_slow, latest, axis=1)
        before = is_slow[:, -1]
        yield task_time * loads + np.where(is_slow, slowdown * mean, mean) * _exponentials(delays)


def _exponentials(units: np.ndarray) -> np.ndarray:
    return -np.log1p(-units)


def _units(workers: Workers, rounds: int, kinds: int) -> np.ndarray:
    """Draw kinds × trials × rounds × n uniform numbers, round by round from each trial's stream."""
    trials, n = workers.loads.shape
    out = np.empty((trials, rounds * kinds * n))
    _fill(workers.states, out)
    return np.moveaxis(out.reshape(trials, rounds, kinds, n), 2, 0)


@kernel
def _fill(states: np.ndarray, out: np.ndarray) -> None:
    for trial in range(len(out)):
        state = states[trial]
        for i in range(out.shape[1]):
            out[trial, i] = unit(state)
