"""Running tasks through joblib while the main thread stays free to save and to stop."""

import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from joblib import Parallel, delayed
from joblib.externals.loky import BrokenProcessPool
from joblib.parallel import LokyBackend
from threadpoolctl import threadpool_limits

from ..base.errors import GradcodeError
from . import trials
from .plan import Group

_TICK = 0.1

Gather = Callable[[Sequence[Callable[[], Any]]], list[Any]]
"""Runs some calls on the workers, and returns their results in order."""


class Source(Protocol):
    @property
    def exhausted(self) -> bool: ...

    def tasks(self) -> Iterator[Callable[[], Any]]: ...


@dataclass(frozen=True)
class Pool:
    parallel: Any
    jobs: int
    run: Callable[[Any], Any]
    task_seconds: float
    """How long a task should take: long enough to hide its overhead, and no longer."""
    check: Callable[[], None] = lambda: None
    """Raises if the workers are gone for good."""


def ordered(backend: Any, jobs: int, **options: Any) -> Any:
    return Parallel(jobs, backend=backend, return_as="generator", batch_size=1, **options)


@contextmanager
def local_pool(jobs: int, plugins: bool) -> Iterator[Pool]:
    """Use threads, since kernels release the GIL. A plugin is plain Python and needs processes."""
    if jobs == 1 or not plugins:
        with threadpool_limits(1):
            yield Pool(ordered("threading", jobs), jobs, trials.run, 0.06)
        return
    backend = _Processes(nesting_level=0, initializer=_follow_parent, initargs=(os.getpid(),))
    with ordered(backend, jobs, max_nbytes=None) as parallel:
        try:
            yield Pool(parallel, jobs, trials.run_elsewhere, 0.1)
        finally:
            backend.abort_everything()


class _Processes(LokyBackend):
    """Workers that stay stopped. joblib restarts its own, and raises if they are stopped twice."""

    def abort_everything(self, ensure_ready: bool = False) -> None:
        with suppress(AttributeError):
            super().abort_everything(ensure_ready=False)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit when it is gone: joblib's workers would stay."""
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.Error):
            while psutil.Process(parent).status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def outcomes(pool: Pool, schedule: Source) -> Generator[Any, None, None]:
    """Yield outcomes in the order of their tasks, and None now and then while waiting."""
    results: queue.Queue[Any] = queue.Queue()
    closed = threading.Event()

    def calls() -> Iterator[Any]:
        for task in schedule.tasks():
            if closed.is_set():
                return
            yield delayed(pool.run)(task)

    def pump() -> None:
        if hasattr(signal, "pthread_sigmask"):  # inherited by workers while they start up
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            # joblib never waits for its consumer, so the schedule ends a round when it gets
            # too far ahead, and the next begins once the results have been taken.
            while not (schedule.exhausted or closed.is_set()):
                for outcome in pool.parallel(calls()):
                    results.put(outcome)
                while results.qsize() > 1 and not closed.is_set():
                    time.sleep(0.002)
            results.put(None)
        except BaseException as error:
            results.put(error)

    threading.Thread(target=pump, daemon=True).start()
    try:
        while True:
            try:
                result = results.get(timeout=_TICK)
            except queue.Empty:
                pool.check()
                yield None
                continue
            if result is None:
                return
            if isinstance(result, BrokenProcessPool):
                raise GradcodeError(
                    "a worker process died: a plugin crashed it, or memory ran out. "
                    "Try --jobs 1 to find out which."
                )
            if isinstance(result, BaseException):
                raise result
            yield result
    finally:
        closed.set()


class Workers(ExitStack):
    """A sweep's pool, started only once there is something to run."""

    def __init__(self, groups: Sequence[Group], jobs: int, scheduler: str | None) -> None:
        super().__init__()
        self._jobs, self._scheduler = jobs, scheduler
        self._plugins = any(c.entry.plugin for group in groups for c in group.work.choices)

    @cached_property
    def pool(self) -> Pool:
        if self._scheduler is None:
            return self.enter_context(local_pool(self._jobs, self._plugins))
        from .cluster import cluster_pool

        return self.enter_context(cluster_pool(self._scheduler))

    def gather(self, calls: Sequence[Callable[[], Any]]) -> list[Any]:
        return [result for result in outcomes(self.pool, _Listed(calls)) if result is not None]


class _Listed:
    def __init__(self, calls: Sequence[Callable[[], Any]]) -> None:
        self._calls, self.exhausted = calls, False

    def tasks(self) -> Iterator[Callable[[], Any]]:
        yield from self._calls
        self.exhausted = True
