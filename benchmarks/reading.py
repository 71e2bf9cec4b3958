"""Time to load a long log and a data file, beside `pandas.read_csv`, and at a tenth of the rows."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from gradcode_cli.inputs.data_sets import read_data
from gradcode_cli.inputs.traces import read_trace

from . import measure
from .report import Report

WORKERS = 100


def run(report: Report) -> None:
    _compare(report, "A log of 10⁶ rows", _log, 10**6, _trace)
    _compare(report, "Data of 100,000 × 50", _numbers, 10**5, _data)
    _compare(report, "The log, shuffled, with host names", _named_log, 10**6, _trace, None)
    _compare(report, "The data, with ten columns of text and 1% gaps", _mixed, 10**5, _data, None)


def _compare(
    report: Report,
    what: str,
    make: Callable[[int], pd.DataFrame],
    rows: int,
    load: Callable[[Path], object],
    target: float | None = 2,
) -> None:
    """Files with text have no target, since pandas neither numbers nor encodes it.

    From 3.1 pandas reads on every core, so the target is for one core each.
    """
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        make(rows).to_csv(large, index=False)
        make(rows // 10).to_csv(small, index=False)
        timers = [
            partial(measure.seconds, partial(*call))
            for call in ((load, large), (load, small), (pd.read_csv, large))
        ]
        with _one_core():
            ours, tenth, theirs = measure.in_turns(*timers)
        wide, _, theirs_wide = measure.in_turns(*timers)
    report.figure(f"{what}, on one core", ours, "s")
    if target:
        report.under("  against pandas.read_csv", ours / theirs, "×", target)
    else:
        report.figure("  against pandas.read_csv", ours / theirs, "×")
    report.under("  against a tenth of the rows", ours / tenth, "×", 12)
    report.figure("  against pandas.read_csv, each on every core", wide / theirs_wide, "×")


@contextmanager
def _one_core() -> Iterator[None]:
    cores, threaded = pa.cpu_count(), hasattr(pd.options.mode, "max_threads")
    pa.set_cpu_count(1)
    with pd.option_context("mode.max_threads", 1) if threaded else nullcontext():
        yield
    pa.set_cpu_count(cores)


def _trace(path: Path) -> object:
    return read_trace(path, lambda notice: None)


def _data(path: Path) -> object:
    return read_data(path, "y", lambda notice: None).digest


def _log(rows: int) -> pd.DataFrame:
    rounds, workers = np.divmod(np.arange(rows), WORKERS)
    times = np.random.default_rng(0).exponential(size=rows).round(6)
    return pd.DataFrame({"round": rounds, "worker": workers, "time": times})


def _named_log(rows: int) -> pd.DataFrame:
    log = _log(rows)
    return log.assign(worker="node" + log.worker.astype(str)).sample(frac=1, random_state=0)


def _numbers(rows: int) -> pd.DataFrame:
    numbers = np.random.default_rng(0).normal(size=(rows, 50)).round(6)
    return pd.DataFrame(numbers, columns=[*(f"x{j}" for j in range(49)), "y"])


def _mixed(rows: int) -> pd.DataFrame:
    rng, frame = np.random.default_rng(1), _numbers(rows)
    for head in frame.columns[:10]:
        frame[head] = rng.choice(["north", "south", "east", "west"], rows)
    return frame.mask(rng.random(frame.shape) < 0.01).assign(y=frame.y)
