"""A sweep from start to finish."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from joblib import cpu_count

from ..base.console import Console, counted
from ..base.errors import GradcodeError
from ..inputs.config import Config
from ..maths.kernels.compiler import compile_notice
from ..results.lock import locked
from .estimate import fitting_jobs
from .plan import Group, plan
from .pool import Pool, local_pool, outcomes
from .schedule import Schedule
from .state import State


@dataclass(frozen=True)
class Summary:
    path: Path
    points: int
    trials: int
    """Trials run just now. Each serves every δ and decoder of its code."""
    jobs: int
    seconds_saving: float


def results_path(config: Config, out: Path) -> Path:
    return out / f"{config.name}.parquet"


def sweep(
    config: Config,
    out: Path,
    jobs: int | None,
    fresh: bool,
    scheduler: str | None,
    console: Console,
) -> Summary:
    """Run what is missing. On Ctrl-C or SIGTERM, save and raise `KeyboardInterrupt`."""
    groups, path = plan(config, console.warn), results_path(config, out)
    if scheduler is None:
        jobs = fitting_jobs(groups, jobs or cpu_count(), console.warn)
    trials = 0
    with locked(path):
        state = State(path, config, groups, fresh, console.warn)
        state.recover()
        if any(ledger.remaining() for ledger in state.ledgers):
            with _pool(groups, jobs or 1, scheduler) as pool, compile_notice(console.tell):
                jobs = pool.jobs
                trials = _drive(state, pool, console)
    _report_capped(state, console)
    points = sum(len(group.points) for group in groups)
    return Summary(path, points, trials, jobs or 1, state.seconds_saving)


def _pool(groups: list[Group], jobs: int, scheduler: str | None) -> AbstractContextManager[Pool]:
    if scheduler is not None:
        from .cluster import cluster_pool

        return cluster_pool(scheduler)
    choices = [c for g in groups for c in (g.instance.code, *(curve.decoder for curve in g.curves))]
    return local_pool(jobs, plugins=any(choice.entry.plugin for choice in choices))


def _drive(state: State, pool: Pool, console: Console) -> int:
    schedule = Schedule(state.ledgers, pool.jobs, pool.task_seconds)
    trials, show_at = 0, 0.0
    with _stop_requests() as stop, closing(outcomes(pool, schedule)) as stream:
        try:
            for outcome in stream:
                if outcome and outcome.failure:
                    raise GradcodeError(outcome.failure)
                if outcome:
                    schedule.fold(outcome, state.log)
                    trials += len(outcome.errors)
                    state.unsaved = True
                if stop.is_set():
                    break
                state.save_if_due()
                if trials and time.monotonic() > show_at:
                    console.progress(state.path.stem, schedule.share_done())
                    show_at = time.monotonic() + 0.1 + 2e-4 * len(state.ledgers)
        except Exception:
            if not stop.is_set():  # else the same signal has just killed the workers
                raise
        finally:
            console.end_progress()
            try:
                state.save()
            finally:
                state.log.abandon()
    if stop.is_set():
        saved = f"Finished trials are in {state.path}. " if state.path.exists() else ""
        again = "the same command without --fresh" if state.was_fresh else "the same command again"
        raise KeyboardInterrupt(f"{saved}Run {again} to continue.")
    return trials


@contextmanager
def _stop_requests() -> Iterator[threading.Event]:
    """Turn signals into a flag, so that none can land in the middle of a fold or a save."""
    stop, before = threading.Event(), {}
    if threading.current_thread() is threading.main_thread():
        wanted = [signal.SIGINT, signal.SIGTERM]
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            wanted.append(signal.SIGHUP)
        before = {number: signal.signal(number, lambda *_: stop.set()) for number in wanted}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _report_capped(state: State, console: Console) -> None:
    capped = [point for ledger in state.ledgers for point in ledger.capped()]
    if capped:
        lines = [
            f"{counted(len(capped), 'point')} hit the cap short of `precision`; raise `trials`:"
        ]
        for point in capped[:10]:
            step = f", t = {point.t}" if point.t else ""
            size = f"k = {point.k}, s = {point.s}, δ = {point.delta:g}"
            lines.append(f"{point.code}, {size}, {point.decoder}{step}")
        console.warn("\n  ".join(lines + ["…"] * (len(capped) > 10)))
