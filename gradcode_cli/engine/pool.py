"""Running tasks through joblib while the main thread stays free to save and to stop."""

import operator
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol

from joblib import Parallel, cpu_count, delayed
from joblib.externals.loky import BrokenProcessPool
from joblib.parallel import LokyBackend
from threadpoolctl import threadpool_limits

from ..base.errors import GradcodeError
from . import memory, sending, trials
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
    call: Callable[[Any], Any]
    """Makes joblib's delayed call of a task."""
    task_seconds: float
    """How long a task should take: long enough to hide its overhead, and no longer."""
    check: Callable[[], None] = lambda: None
    """Raises if the workers are gone for good."""


def ordered(backend: Any, jobs: int, **options: Any) -> Any:
    return Parallel(jobs, backend=backend, return_as="generator", batch_size=1, **options)


def sent(run: Callable[[bytes], Any], parts: sending.Parts, task: Any) -> Any:
    """Make the call of a task for another process, which has the large parts already."""
    # As an argument, joblib would scatter the task on a cluster, where it dies with its worker.
    return delayed(partial(run, sending.packed(task, parts)))()


@contextmanager
def thread_pool(jobs: int) -> Iterator[Pool]:
    with threadpool_limits(1):
        yield Pool(ordered("threading", jobs), jobs, delayed(operator.call), 0.06)


@contextmanager
def process_pool(jobs: int, parts: dict[int, Any]) -> Iterator[Pool]:
    start = {"initializer": sending.start_process, "initargs": (os.getpid(), parts)}
    backend = _Processes(nesting_level=0, **start)
    with ordered(backend, jobs, max_nbytes=None) as parallel:
        try:
            yield Pool(parallel, jobs, partial(sent, trials.run_packed, parts), 0.1)
        finally:
            backend.abort_everything()
            parts.clear()  # joblib would keep them until the next sweep


class _Processes(LokyBackend):
    """Workers that stay stopped. joblib restarts its own, and raises if they are stopped twice."""

    def abort_everything(self, ensure_ready: bool = False) -> None:
        with suppress(AttributeError):
            super().abort_everything(ensure_ready=False)


def outcomes(pool: Pool, schedule: Source) -> Generator[Any, None, None]:
    """Yield outcomes in the order of their tasks, and None now and then while waiting."""
    results: queue.Queue[Any] = queue.Queue()
    closed = threading.Event()

    def calls() -> Iterator[Any]:
        for task in schedule.tasks():
            if closed.is_set():
                return
            yield pool.call(task)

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

    def __init__(
        self,
        groups: Sequence[Group],
        jobs: int | None,
        scheduler: str | None,
        warn: Callable[[str], None],
    ) -> None:
        """Settle how many local jobs memory holds, or refuse a trial that it cannot."""
        super().__init__()
        self.jobs, self._scheduler = jobs or 1, scheduler
        works = [group.work for group in groups]
        # Kernels release the GIL, so threads serve. A plugin is plain Python and needs processes.
        self._plugins = any(choice.entry.plugin for work in works for choice in work.choices)
        self._parts = sending.large_parts(works) if self._plugins or scheduler else {}
        copy = sum(map(sending.size, self._parts.values()))
        if scheduler is not None:
            memory.require(copy, "sending the data to the cluster")
        else:
            needs = {group: group.measure.cost(group.work).bytes for group in groups}
            largest = max(groups, key=needs.__getitem__)
            memory.require(needs[largest], f"one trial of {largest.work.instance}")
            process = copy + memory.PROCESS_BYTES if self._plugins else 0
            self.jobs = memory.fitting_jobs(needs[largest] + process, jobs or cpu_count(), warn)
            self.job_bytes = needs[largest] + process * (self.jobs > 1)

    @cached_property
    def pool(self) -> Pool:
        if self._scheduler is not None:
            from .cluster import cluster_pool

            return self.enter_context(cluster_pool(self._scheduler, self._parts))
        if self._plugins and self.jobs > 1:
            return self.enter_context(process_pool(self.jobs, self._parts))
        return self.enter_context(thread_pool(self.jobs))

    def gather(self, calls: Sequence[Callable[[], Any]]) -> list[Any]:
        return [result for result in outcomes(self.pool, _Listed(calls)) if result is not None]


class _Listed:
    def __init__(self, calls: Sequence[Callable[[], Any]]) -> None:
        self._calls, self.exhausted = calls, False

    def tasks(self) -> Iterator[Callable[[], Any]]:
        yield from self._calls
        self.exhausted = True
