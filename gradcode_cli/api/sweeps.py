"""Running a sweep, and opening its results."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas

from ..base import limits, values
from ..base.console import Console
from ..measures import LAYOUTS, read_config
from ..results import trial_table
from ..results.folders import read_all
from ..results.schema import to_frame

PathLike = str | os.PathLike[str]


def sweep(
    config: PathLike | Mapping[str, Any],
    out: PathLike | None = "results",
    *,
    jobs: int | None = None,
    fresh: bool = False,
    quiet: bool = False,
    scheduler: str | None = None,
) -> pandas.DataFrame:
    """Run or continue a sweep, as `gradcode sweep` does, and return its table.

    In a dict, a code may also be a function or `{"name": "mine", "matrix": G}`. With a folder as
    `out` the table is the whole results file, rows of earlier sweeps included. `out=None` writes
    nothing, and returns this sweep's rows alone. If a point then fails, the `GradcodeError` holds
    those rows as `.table`.
    """
    from ..engine import run

    if jobs is not None:
        jobs = values.named("jobs", values.whole(1, limits.JOBS), jobs)
    console, folder = Console(quiet), None if out is None else Path(out)
    done = run.sweep(read_config(config, (), console.warn), folder, jobs, fresh, scheduler, console)
    return load(done.path) if done.path else to_frame(done.table)


def load(path: PathLike, *more: PathLike) -> pandas.DataFrame:
    """Read results files, folders of them, or per-trial folders (`NAME.trials`) into one table."""
    paths = [Path(each) for each in (path, *more)]
    kept = [each for each in paths if trial_table.is_one(each)]
    files = read_all([each for each in paths if each not in kept], LAYOUTS, Console().warn)
    tables = [file.table for file in files] + [trial_table.read(each, LAYOUTS) for each in kept]
    return pandas.concat(map(to_frame, tables), ignore_index=True)
