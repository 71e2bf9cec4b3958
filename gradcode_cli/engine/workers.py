"""A sweep's pool, started only once there is something to run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import Any

from .plan import Group
from .pool import Pool, local_pool, outcomes


class Workers(ExitStack):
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
