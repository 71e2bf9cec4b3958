"""What a sweep will cost in time and memory, and how many jobs fit."""

from collections.abc import Callable, Sequence

from ..base.console import amount, counted
from ..base.errors import InputError
from ..maths.decoders.cost import Cost
from .memory import free_memory, most_jobs
from .plan import Group


def per_trial(group: Group) -> Cost:
    return group.measure.cost(group.work)


def fitting_jobs(groups: Sequence[Group], jobs: int, warn: Callable[[str], None]) -> int:
    """Lower the number of jobs to what memory holds, or refuse a sweep that cannot run at all."""
    largest = max(groups, key=lambda group: per_trial(group).bytes)
    need, free = per_trial(largest).bytes, free_memory()
    if need > max(free, 20e6):
        raise InputError(
            f"one trial of {largest.work.instance} needs about {amount(need)} of memory, and "
            f"{amount(free)} is free. Lower k or s, or use a larger machine."
        )
    fitting = max(1, int(min(free // need, most_jobs(need))))
    if fitting < jobs:
        warn(f"Running {counted(fitting, 'job')}, not {jobs}: each needs about {amount(need)}.")
    return min(jobs, fitting)
