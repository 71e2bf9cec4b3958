"""Running a sweep, and opening its results."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base import limits, values
from ..base.console import Console

if TYPE_CHECKING:
    import pandas

PathLike = str | os.PathLike[str]


def sweep(
    config: PathLike | Mapping[str, Any],
    out: PathLike = "results",
    *,
    jobs: int | None = None,
    fresh: bool = False,
    quiet: bool = False,
    scheduler: str | None = None,
) -> "pandas.DataFrame":
    """Run or continue a sweep, as `gradcode sweep` does, and return its table."""
    from ..engine import run
    from ..inputs.config import read_config

    if jobs is not None:
        jobs = values.named("jobs", values.whole(1, limits.JOBS), jobs)
    return load(
        run.sweep(read_config(config), Path(out), jobs, fresh, scheduler, Console(quiet)).path
    )


def load(path: PathLike, *more: PathLike) -> "pandas.DataFrame":
    """Read results files, or folders of them, into one table."""
    import pandas

    from ..results.folders import frames

    tables = frames(map(Path, (path, *more)), Console().warn)
    return pandas.concat(tables.values(), ignore_index=True)
