"""`--dry-run`: the points of a sweep, and what it should cost."""

from collections.abc import Callable, Iterator
from pathlib import Path

from joblib import cpu_count

from ..base.console import amount, counted, duration
from ..inputs.config import Config
from ..inputs.config.model import steps
from .estimate import fitting_jobs, per_trial
from .memory import PROCESS_BYTES
from .plan import plan
from .run import results_path
from .state import State

_START_SECONDS = 0.4


def preview(
    config: Config, out: Path, jobs: int | None, fresh: bool, warn: Callable[[str], None]
) -> Iterator[str]:
    """Yield the lines of the report. Nothing is written."""
    groups, path = plan(config, warn), results_path(config, out)
    jobs = fitting_jobs(groups, jobs or cpu_count(), warn)
    ledgers = State(path, config, groups, fresh, warn).ledgers
    for ledger in ledgers:
        group = ledger.group
        left = counted(ledger.remaining(), "trial")
        yield f"{group.instance}, {group.stragglers.label} stragglers: {left} to run"
        for curve in group.curves:
            last = f", t = 1…{steps(curve.decoder)}" if curve.decoder.entry.stepwise else ""
            deltas = ", ".join(f"{delta:g}" for delta in reversed(curve.deltas))
            yield f"  {curve.decoder.label}{last}: δ = {deltas}"
    seconds = sum(per_trial(ledger.group).seconds * ledger.remaining() for ledger in ledgers)
    memory = PROCESS_BYTES + jobs * max(per_trial(group).bytes for group in groups)
    early = " or less, with `precision`" if any(grid.precision for grid in config.grids) else ""
    yield f"{counted(sum(len(group.points) for group in groups), 'point')}, into {path}"
    time = duration(_START_SECONDS + seconds / jobs)
    yield f"Estimated time: {time} on {counted(jobs, 'job')}{early}"
    yield f"Estimated memory: {amount(memory)}"
