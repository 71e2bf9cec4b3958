"""What a sweep will cost in time and memory, and how many jobs fit."""

from collections.abc import Callable, Sequence

from ..base.console import amount, counted
from ..base.errors import InputError
from ..maths.decoders.cost import Cost, Shape
from .memory import free_memory
from .plan import Group

_ATTACK_SECONDS = 0.5


def per_trial(group: Group) -> Cost:
    code, k, n, s = group.instance.code.entry, group.instance.k, group.instance.n, group.instance.s
    seconds = 2e-9 * n + (code.seconds(k, n, s) if code.random else 0)
    shapes = [Shape(k, s, curve.counts, code.weighted) for curve in group.curves]
    costs = [
        curve.decoder.entry.cost(shape, **curve.decoder.arguments)
        for curve, shape in zip(group.curves, shapes, strict=True)
    ]
    if code.structured(s):
        # Their structure makes optimal decoding as cheap as one-step decoding.
        costs = [
            Cost(3e-9 * n * s, 48 * k) if curve.decoder.name == "optimal" else cost
            for curve, cost in zip(group.curves, costs, strict=True)
        ]
    seconds += sum(cost.seconds for cost in costs)
    memory = (40 if code.weighted else 10) * n * s + 64 * n + max(cost.bytes for cost in costs)
    if group.stragglers.entry.adversary:
        memory += 100 * n * s
        if code.name not in ("frc", "bibd"):
            seconds += _ATTACK_SECONDS * group.stragglers.arguments["effort"] * len(group.points)
    return Cost(seconds, memory)


def fitting_jobs(groups: Sequence[Group], jobs: int, warn: Callable[[str], None]) -> int:
    """Lower the number of jobs to what memory holds, or refuse a sweep that cannot run at all."""
    largest = max(groups, key=lambda group: per_trial(group).bytes)
    need, free = per_trial(largest).bytes, free_memory()
    if need > max(free, 20e6):
        raise InputError(
            f"one trial of {largest.instance} needs about {amount(need)} of memory, and "
            f"{amount(free)} is free. Lower k or s, or use a larger machine."
        )
    fitting = max(1, int(free // need))
    if fitting < jobs:
        warn(f"Running {counted(fitting, 'job')}, not {jobs}: each needs about {amount(need)}.")
    return min(jobs, fitting)
