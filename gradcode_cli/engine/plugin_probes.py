"""The half of a plugin's version that comes from what it does.

Its text cannot show everything that it depends on: a module that it imports while it runs, an
object's state, a data file. So a few fixed trials are run before each sweep, and hashed.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.errors import GradcodeError
from ..maths.columns import Columns, Survivors
from ..maths.decoders import evaluate
from ..maths.stragglers.arrivals import Arrivals
from ..measures.measure import Curve, Work
from .plan import Group
from .pool import Gather

_DRAWS, _ENTRIES = 16, 200_000
"""A code is drawn this many times, or fewer if that would pass so many entries."""


def probed(groups: Sequence[Group], gather: Gather) -> list[Group]:
    """Add its plugins' behaviour to each row's version. They run where their trials will."""
    calls = {
        _key(group.work, curve): partial(_digest, group.work, curve)
        for group in groups
        for curve in group.work.curves
        if any(choice.entry.plugin for choice in (*group.work.choices[:2], curve.decoder))
    }
    found = dict(zip(calls, gather(list(calls.values())), strict=True)) if calls else {}

    def versions(group: Group) -> Iterator[str]:
        known = iter(group.versions)
        for curve in group.work.curves:
            digest = found.get(_key(group.work, curve), "")
            yield from (next(known) + digest for _ in range(len(curve.deltas) * curve.rows))

    return [replace(group, versions=tuple(versions(group))) for group in groups]


def _key(work: Work, curve: Curve) -> tuple[object, ...]:
    decoder = curve.decoder.label if curve.decoder.entry.plugin else None
    return replace(work.instance, seed=0), work.stragglers.label, decoder


def _digest(work: Work, curve: Curve) -> str:
    """Hash trials of seed 0, so that the rows of all seeds can be merged."""
    instance, digest = replace(work.instance, seed=0), hashlib.sha256()

    def matrices() -> Iterator[object]:
        count = min(_DRAWS, 1 + _ENTRIES // (instance.n * instance.s))
        for trial in range(count if instance.code.entry.random else 1):
            matrix = instance.draw(trial, 1).sparse()
            tasks, workers, entries = matrix.indices, matrix.indptr, matrix.data
            if (entries == 1).all():
                yield tasks.tolist(), workers.tolist()
            else:  # one sum, which another processor's rounding all but never moves
                places = np.sin(tasks * 1.7 + np.repeat(np.arange(instance.n), np.diff(workers)))
                yield f"{(2 + places) @ (np.abs(entries) + entries / 2):.7g}"

    def arrivals() -> Iterator[object]:
        for trial in range(4):
            found = Arrivals(work.stragglers, instance, instance.draw(trial, 1), trial, 1)
            yield found.order.tolist(), found.times is None or [f"{t:.7g}" for t in found.times[0]]

    def errors() -> Iterator[object]:
        code: Columns = instance.draw(0, 1)
        order = np.argsort(np.sin(np.arange(code.n) ** 2.0), kind="stable")[None]
        for quarters in range(1, 5):
            counts = np.array([[max(1, code.n * quarters // 4)]])
            sets = Survivors(code, instance.s_for(curve.decoder), order, counts)
            yield _tried(lambda s=sets: f"{evaluate.errors(curve.decoder, s).sum():.7g}")

    probes = matrices, arrivals, errors
    for choice, probe in zip((*work.choices[:2], curve.decoder), probes, strict=True):
        if choice.entry.plugin:
            seen = _tried(lambda p=probe: list(p()))
            # A decoder may draw from NumPy's global state. Then only its text can speak for it.
            if probe is not errors or seen == _tried(lambda: list(errors())):
                digest.update(repr(seen).encode())
    return f"+behaviour:{digest.hexdigest()[:16]}"


def _tried(call: Callable[..., object]) -> object:
    """A failure is behaviour too. The trials will report it, if they meet it."""
    try:
        return call()
    except GradcodeError:
        return None
