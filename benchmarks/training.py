"""Coded training against a plain NumPy loop, and at ten times the data and the trials."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from threadpoolctl import threadpool_limits

import gradcode_cli as gc

from . import measure
from .report import Report

ROWS, FEATURES, K, S, ROUNDS, TRIALS = 3000, 40, 60, 6, 100, 200
CONFIG = {
    **{"measure": "training", "code": "frc", "k": K, "s": S, "delta": 0.5, "decoder": "optimal"},
    **{"stragglers": "exponential(mean=0.5, task_time=0.02)", "optimizer": "gd(step=3)"},
    **{"iterations": ROUNDS, "trials": TRIALS, "data": f"synthetic(rows={ROWS})"},
}
_PLAIN_TRIALS = 10
"""The plain loop's trials are alike, so a few are timed for all."""


def run(report: Report) -> None:
    for code, delta in (("frc", 0.5), ("bgc", 0.5), ("layered", 0.5), ("cyclic", (S - 1) / K)):
        sweep = partial(gc.sweep, CONFIG | {"code": code, "delta": delta}, out=None, jobs=1)
        sweep(quiet=True)
        matrix = sparse.csc_array(gc.make_code(code, k=K, s=S)).toarray()
        ours, plain = measure.in_turns(
            partial(measure.seconds, partial(sweep, quiet=True)),
            partial(_plain_seconds, matrix, round((1 - delta) * K)),
            rounds=3,
        )
        report.figure(f"{code}, δ = {delta:.2g}: {TRIALS} trials on one core", ours, "s")
        report.at_least("  against the plain loop", plain / ours, "×", 10)
    shipped = measure.ROOT / "configs" / "training.yaml"
    whole = measure.warm_gradcode("sweep", shipped, "--jobs", 2, repeats=3)
    report.under("configs/training.yaml on two cores", whole.seconds, "s", 20)
    _growth(report)


def _growth(report: Report) -> None:
    small, more_trials, more_rows, more_features = (
        measure.warm_sweep(CONFIG | keys, 1)
        for keys in (
            {},
            {"trials": 10 * TRIALS},
            {"data": f"synthetic(rows={10 * ROWS})"},
            {"data": f"synthetic(features={10 * FEATURES})"},
        )
    )
    report.under("10 × the rows: time grows by", more_rows.seconds / small.seconds, "×", 11)
    report.under("10 × the features: time grows by", more_features.seconds / small.seconds, "×", 11)
    report.figure("10 × the trials: peak memory", more_trials.megabytes, "MB")
    report.under("  memory grows by", more_trials.megabytes / small.megabytes, "×", 1.2)
    with tempfile.TemporaryDirectory() as folder:
        keys = {"l2": 0.01, "optimizer": "gd", "trials": 48}
        configs = [CONFIG | keys | {"data": _sparse(Path(folder), n)} for n in (ROWS, 10 * ROWS)]
        short, long = (measure.warm_sweep(config, 1) for config in configs)
    report.under("Sparse, 10 × the nonzeros: time grows by", long.seconds / short.seconds, "×", 11)
    report.figure("  peak memory, where dense rows would take 1,200 MB", long.megabytes, "MB")


def _sparse(folder: Path, rows: int) -> dict[str, str]:
    """Write rows with about 40 of 5,000 features each."""
    rng, path = np.random.default_rng(0), str(folder / f"{rows}.svm")
    x = sparse.random_array((rows, 5000), density=FEATURES / 5000, format="csr", rng=rng)
    dump_svmlight_file(x, x @ rng.normal(size=5000) > rng.logistic(size=rows), path)
    return {"name": "file", "path": path}


def _plain_seconds(matrix: np.ndarray, r: int) -> float:
    rng = np.random.default_rng(0)
    x = rng.normal(size=(ROWS, FEATURES))
    y = (x @ rng.normal(0, 0.3, FEATURES) > rng.logistic(size=ROWS)).astype(float)
    times = rng.exponential(0.5, (_PLAIN_TRIALS, ROUNDS, K)) + 0.02 * S
    with threadpool_limits(1):
        taken = measure.seconds(lambda: [_plain(x, y, matrix, r, each) for each in times])
    return taken * TRIALS / _PLAIN_TRIALS


def _plain(
    x: np.ndarray, y: np.ndarray, matrix: np.ndarray, r: int, times: np.ndarray
) -> list[tuple[float, float]]:
    """One trial as it is usually written: a gradient for each task, and `lstsq` in each round."""
    tasks = np.array_split(np.arange(len(x)), len(matrix))
    theta, clock, rows = np.zeros(x.shape[1]), 0.0, []
    for finish in times:
        first = np.argsort(finish, kind="stable")[:r]
        A, parts = matrix[:, first], ((x[task], y[task]) for task in tasks)
        gradients = np.array([X.T @ (1 / (1 + np.exp(-(X @ theta))) - Y) for X, Y in parts])
        weights = np.linalg.lstsq(A, np.ones(len(A)), rcond=1e-11)[0]
        theta = theta - 3 * weights @ (A.T @ gradients) / len(x)
        margins, clock = x @ theta, clock + finish[first].max()
        rows.append((np.mean(np.logaddexp(0, margins) - y * margins), clock))
    return rows
