"""`decode` against NumPy's `lstsq`, and trials of scaled files, layers and error targets."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import gradcode_cli as gc
from gradcode_cli.engine.plan import plan
from gradcode_cli.measures import read_config

from . import measure
from .report import Report

GRID = {"decoder": "optimal", "delta": {"from": 0, "to": 0.9, "step": 0.05}, "trials": 1}
SIZE = {"k": 100, "s": 10}
TRIALS = 1000


def run(report: Report) -> None:
    _decode(report)
    print("CPU time of a trial at k = 100, s = 10, with optimal decoding at 19 values of δ.")
    with tempfile.TemporaryDirectory() as folder:
        _trials(report, Path(folder))
    _targets(report)


def _decode(report: Report) -> None:
    print("CPU time of one call on a 100 × 70 matrix.")
    bgc, frc = (gc.make_code(code, **SIZE).toarray() for code in ("bgc", "frc"))
    rng = np.random.default_rng(0)
    survivors = rng.permutation(100)[:70]
    dense = np.ascontiguousarray(bgc[:, survivors])
    for title, matrix, target in (
        ("dense 0/1", dense, 4),
        ("dense Gaussian", rng.normal(size=(100, 70)), 4),
        ("sparse 0/1", sparse.csc_array(dense), 4),
        ("FRC, of rank 10", frc[:, survivors], None),
    ):
        plain = matrix.toarray() if sparse.issparse(matrix) else matrix
        ours, theirs = measure.in_turns(
            _timer(partial(gc.decode, matrix), 100),
            _timer(partial(np.linalg.lstsq, plain, np.ones(100)), 25),
            rounds=21,
        )
        report.figure(f"Optimal decode, {title}", ours, "µs")
        against = f"  faster than lstsq, at {theirs:.0f} µs, by", theirs / ours, "×"
        if target:
            report.at_least(*against, target)
        else:
            report.figure(*against)
    for title, matrix in (("dense", dense), ("sparse", sparse.csc_array(dense))):
        (ours,) = measure.in_turns(_timer(partial(gc.decode, matrix, "one-step", s=10), 200))
        report.figure(f"One-step decode, {title} 0/1", ours, "µs")


def _trials(report: Report, folder: Path) -> None:
    def file(name: str, matrix: np.ndarray) -> dict[str, Any]:
        np.save(folder / name, matrix)
        return {"code": {"name": "file", "path": str(folder / name), "workers": "columns"}}

    bgc, layered = (gc.make_code(code, **SIZE).toarray() for code in ("bgc", "layered"))
    plain, drawn = file("plain.npy", bgc), SIZE | {"code": "bgc"}
    rows = [
        ("A file scaled by 1/s, against the 0/1 file", file("s.npy", bgc / 10), plain, 1.4),
        ("  with each column's sum 1", file("sums.npy", bgc / bgc.sum(axis=0)), plain, 1.4),
        ("A layered code as a file, against bgc", file("layered.npy", layered), drawn, 1),
    ]
    for layers in range(1, 6):
        code = SIZE | {"code": {"name": "layered", "layers": layers}}
        rows.append((f"layered(layers={layers}), against bgc", code, drawn, 1))
    for title, keys, rival, target in rows:
        ours, theirs = measure.in_turns(_trial_timer(keys), _trial_timer(rival))
        report.under(f"{title} ({theirs / TRIALS:.0f} µs)", ours / theirs, "×", target)


def _targets(report: Report) -> None:
    print("Ten error targets from 0 to 0.5, against ten values of δ from 0 to 0.9.")
    at_most = [0, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5]
    for code, stragglers in product(("bgc", "regular", "frc", "cyclic"), ("random", "exponential")):
        keys = SIZE | {"code": code, "stragglers": stragglers}
        ours, theirs = measure.in_turns(
            _trial_timer(keys | {"delta": 0, "wait": {"name": "error", "at_most": at_most}}),
            _trial_timer(keys | {"delta": {"from": 0, "to": 0.9, "step": 0.1}}),
        )
        ratio = f"{code}, {stragglers} ({theirs / TRIALS:.0f} µs)", ours / theirs, "×"
        if code == "frc":  # its errors are counted, not factored, so there is no cost to share
            report.figure(*ratio)
        else:
            report.under(*ratio, 1.5)


def _trial_timer(keys: dict[str, Any]) -> Callable[[], float]:
    (group,) = plan(read_config(GRID | keys, (), print), print)
    return _timer(lambda: group.measure.run(group.work, 0, TRIALS, {}), 1)


def _timer(call: Callable[[], object], calls: int) -> Callable[[], float]:
    def microseconds() -> float:
        began = time.thread_time()
        for _ in range(calls):
            call()
        return (time.thread_time() - began) / calls * 1e6

    call()  # it may compile
    return microseconds
