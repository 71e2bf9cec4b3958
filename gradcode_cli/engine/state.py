"""A sweep's stored work. The results file is itself the state."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

from ..base.console import counted
from ..base.errors import InputError
from ..base.files import writing
from ..inputs.config import Config
from ..results import store
from ..results.rows import Point, Row
from ..results.trial_log import TrialLog
from .ledger import Ledger
from .plan import Group

SAVE_SECONDS = 2.0
_SAVE_SHARE = 0.025
"""Saves are spaced further apart if they would take more than this share of the time."""


class State:
    """Reads what is stored. Nothing on disk changes before `recover` or `save`."""

    def __init__(
        self,
        path: Path,
        config: Config,
        groups: Sequence[Group],
        fresh: bool,
        warn: Callable[[str], None],
    ) -> None:
        self.path, self._config, self._fresh, self._warn = path, config, fresh, warn
        self.was_fresh = fresh
        self.log = TrialLog(path)
        rows, metadata = store.read(path) if path.exists() and not fresh else ([], {})
        self._parts = metadata.get("trial_parts", 0)
        if not self.log.has_parts(self._parts):
            rows = [replace(row, kept=0) if row.kept else row for row in rows]
        stored = self._by_point(rows, groups)
        self.ledgers = [Ledger(group, stored) for group in groups]
        listed = {point for group in groups for point in group.points}
        self._others = [row for point, row in stored.items() if point not in listed]
        if self._others:
            warn(
                f"Kept {counted(len(self._others), 'stored row')} that the config does not list; "
                "--fresh would drop them."
            )
        self.unsaved = False
        self.seconds_saving = 0.0
        self._due = time.monotonic() + SAVE_SECONDS / 2

    def _by_point(self, rows: list[Row], groups: Sequence[Group]) -> dict[Point, Row]:
        """Index the rows. Those of another version get another label, and so are not continued."""
        current = {
            point.labels: version
            for group in groups
            for point, version in zip(group.points, group.versions, strict=True)
        }
        stored, outdated = {}, set()
        for row in rows:
            labels = row.set_apart(False).point.labels
            named = row.set_apart(row.version != current[labels]) if labels in current else row
            if len(named.point.code) > len(row.point.code):
                outdated.add(named.point.code)
            stored[named.point] = named
        if outdated:
            self._warn(
                "A matrix, plugin or sampler has changed since some rows were stored, so those "
                f"points start again. The old rows are kept as {', '.join(sorted(outdated))}."
            )
        return stored

    def recover(self) -> None:
        if not self._fresh:
            self.log.recover(self._parts)

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        if not self.unsaved or self.log.failed:
            return
        began, self.unsaved = time.monotonic(), False
        parts = self.log.seal()
        if self._fresh:
            self._drop_old()
        rows = chain(self._others, *(ledger.rows() for ledger in self.ledgers))
        store.write(self.path, rows, config=self._config.resolved(), trial_parts=parts)
        self.log.publish()
        spent = time.monotonic() - began
        self.seconds_saving += spent
        self._due = time.monotonic() + max(SAVE_SECONDS, spent / _SAVE_SHARE)

    def _drop_old(self) -> None:
        """Carry out --fresh, only now that there is new work to put in the old work's place."""
        self._fresh = False
        self.log.clear()
        try:
            if self.path.exists():
                store.read(self.path)
        except InputError:
            names = (self.path.with_name(f"{self.path.name}.bak{i or ''}") for i in count())
            aside = next(name for name in names if not name.exists())
            with writing(aside):
                self.path.rename(aside)
            self._warn(f"{self.path} could not be read as results, so it was moved to {aside}.")
