"""What a worker does: draw the code, pick the stragglers, decode."""

import time
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ..base.errors import GradcodeError
from ..base.registry import Choice
from ..base.values import survivors
from ..maths.codes.instance import Instance
from ..maths.columns import Columns, Survivors
from ..maths.decoders import evaluate
from ..maths.stragglers import Stragglers
from ..maths.stragglers.arrivals import Arrivals
from .plan import Curve

_BATCH_ENTRIES = 2**18
"""Matrix entries drawn at a time: enough to hide Python's overhead, and still in cache."""


@dataclass(frozen=True)
class Task:
    """Trials `first` … `first + count − 1` of some points. It holds all that a worker needs."""

    instance: Instance
    stragglers: Choice[Stragglers]
    curves: tuple[Curve, ...]
    first: int
    count: int
    proven: dict[tuple[str, int], float] = field(default_factory=dict)
    """Worst cases of a code with no randomness, which one task leaves for the next."""


@dataclass(frozen=True)
class Outcome:
    errors: np.ndarray
    """err/k, trials × points."""
    seconds: float
    failure: str | None = None


def run(task: Task) -> Outcome:
    """Run a task. A failure is returned, so that the outcomes ahead of it are still folded."""
    began = time.perf_counter()
    try:
        return Outcome(relative_errors(task), time.perf_counter() - began)
    except GradcodeError as error:
        why = str(error)
    except MemoryError:
        why = "memory ran out; use fewer --jobs, or a smaller k."
    return Outcome(np.empty((0, 0)), 0.0, f"{task.instance}: {why}")


def run_elsewhere(task: Task) -> Outcome:
    """Run a task in another process, where BLAS must not start threads of its own."""
    _one_blas_thread()
    return run(task)


@cache
def _one_blas_thread() -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def relative_errors(task: Task) -> np.ndarray:
    instance, end = task.instance, task.first + task.count
    batch = max(1, _BATCH_ENTRIES // (instance.n * instance.s))
    if instance.code.entry.plugin and instance.code.entry.random:
        batch = 1  # a draw with real entries would change the method for the 0/1 draws beside it
    evaluate_batch = _by_chance if task.stragglers.entry.count else _attacked
    parts = []
    for first in range(task.first, end, batch):
        count = min(batch, end - first)
        parts.append(np.hstack(evaluate_batch(task, instance.draw(first, count), first, count)))
    return np.vstack(parts) / instance.k


def _by_chance(task: Task, code: Columns, first: int, count: int) -> list[np.ndarray]:
    instance = task.instance
    arrivals = Arrivals(task.stragglers, instance, code, first, count)
    found = []
    for curve in task.curves:
        counts, s = arrivals.counts(curve.deltas), instance.s_for(curve.decoder)
        sets = Survivors(code, s, arrivals.order, counts, curve.counts)
        found.append(evaluate.errors(curve.decoder, sets).reshape(count, -1))
    return found


def _attacked(task: Task, code: Columns, first: int, count: int) -> list[np.ndarray]:
    from ..maths.attack import worst

    instance, effort = task.instance, task.stragglers.arguments["effort"]
    found = [np.empty((count, len(curve.deltas))) for curve in task.curves]
    for trial in range(count):
        matrix = code.matrix(trial)
        for curve, errors in zip(task.curves, found, strict=True):
            for point, delta in enumerate(curve.deltas):
                key = curve.decoder.label, survivors(code.n, delta)
                if key in task.proven:
                    errors[trial, point] = task.proven[key]
                    continue
                state = instance.states("attack", first + trial, 1)[0]
                attack = worst(matrix, instance.s, key[1], curve.decoder, state, effort)
                errors[trial, point] = attack.error
                if attack.proven and not instance.code.entry.random:
                    task.proven[key] = attack.error
    return found
