"""Coded training against a plain NumPy loop, the shipped race, and ten times the data."""

import tempfile
from bisect import bisect_left
from functools import partial
from pathlib import Path

import numpy as np
import yaml
from scipy import sparse
from scipy.stats import rankdata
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
_PLAIN_TRIALS = 5
"""The plain loop's trials are alike, so a few are timed for all."""


_RULES = (
    *((code, 0.5, {}) for code in ("frc", "bgc", "layered")),
    ("cyclic", (S - 1) / K, {}),
    *((code, 0, {"at_most": 0}) for code in ("frc", "cyclic")),
    ("bgc", 0, {"at_most": 0.1}),
    ("bgc", 0, {"time": 0.45}),
)
_UNTUNED = [
    {"code": "uncoded", "delta": [0, 0.5], "decoder": "one-step"},
    {"code": "cyclic", "delta": 0.083},
    {"code": ["frc", "bgc", "layered(layers=3)"]},
]
"""One run of each of six schemes: the yardstick for the race, which tunes them all."""


def run(report: Report) -> None:
    print(f"{TRIALS} trials of {ROUNDS} rounds on one core.")
    for code, delta, rule in _RULES:
        _against_plain(report, code, delta, rule, test=None, target=20)
    _against_plain(report, "frc", 0.5, {}, test=0.2, target=10)
    with tempfile.TemporaryDirectory() as folder:
        untuned = Path(folder, "untuned.yaml")
        untuned.write_text(yaml.safe_dump(CONFIG | {"sweeps": _UNTUNED}), "utf-8")
        once = measure.warm_gradcode("sweep", untuned, "--jobs", 2, repeats=3).seconds
    race = measure.gradcode("sweep", measure.ROOT / "configs" / "race.yaml", "--jobs", 2).seconds
    report.figure("configs/race.yaml on two cores", race, "s")
    report.under(f"  against six untuned schemes, at {once:.1f} s", race / once, "×", 30)
    _growth(report)


def _against_plain(
    report: Report, code: str, delta: float, rule: dict[str, float], test: float | None, target: int
) -> None:
    wait = {"name": "deadline" if "time" in rule else "error" if rule else "first", **rule}
    data = {"name": "synthetic", "rows": ROWS, "test": test}
    config = CONFIG | {"code": code, "delta": delta, "wait": wait, "data": data}
    sweep = partial(gc.sweep, config, out=None, jobs=1, quiet=True)
    label = sweep().wait[0] + ", a fifth held out" * bool(test)
    matrix = sparse.csc_array(gc.make_code(code, k=K, s=S)).toarray()
    ours, plain = measure.in_turns(
        partial(measure.seconds, sweep),
        partial(_plain_seconds, matrix, round((1 - delta) * K), rule, test or 0),
        rounds=7,
    )
    title = f"{code}, δ = {delta:.2g}, {label}: {ours:.2f} s, faster by"
    report.at_least(title, plain / ours, "×", target)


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


def _plain_seconds(matrix: np.ndarray, r: int, rule: dict[str, float], test: float) -> float:
    rng = np.random.default_rng(0)
    x = rng.normal(size=(ROWS, FEATURES))
    y = (x @ rng.normal(0, 0.3, FEATURES) > rng.logistic(size=ROWS)).astype(float)
    times = rng.exponential(0.5, (_PLAIN_TRIALS, ROUNDS, K)) + 0.02 * S
    cut, wait = round(ROWS * (1 - test)), partial(_survivors, matrix, r, **rule)
    parts = x[:cut], y[:cut], x[cut:], y[cut:], matrix, wait
    with threadpool_limits(1):
        taken = measure.seconds(lambda: [_plain(*parts, each) for each in times])
    return taken * TRIALS / _PLAIN_TRIALS


def _weights(A: np.ndarray) -> np.ndarray:
    return np.linalg.lstsq(A, np.ones(len(A)), rcond=1e-11)[0]


def _survivors(
    matrix: np.ndarray,
    r: int,
    finish: np.ndarray,
    at_most: float | None = None,
    time: float = np.inf,
) -> np.ndarray:
    """The error never rises with an answer, so the loop may bisect for an error target."""
    first = np.argsort(finish, kind="stable")[:r]

    def enough(count: int) -> bool:
        A = matrix[:, first[:count]]
        return np.mean((A @ _weights(A) - 1) ** 2) <= at_most + 1e-9

    if at_most is not None:
        first = first[: bisect_left(range(r), True, lo=1, key=enough)]
    return first[finish[first] <= time]


def _plain(x, y, test_x, test_y, matrix, wait, times) -> list[list[float]]:
    """One trial as it is usually written: a gradient for each task, and `lstsq` in each round."""
    tasks = np.array_split(np.arange(len(x)), len(matrix))
    theta, clock, rows = np.zeros(x.shape[1]), 0.0, []
    for finish in times:
        first = wait(finish)
        A, parts = matrix[:, first], ((x[task], y[task]) for task in tasks)
        gradients = np.array([X.T @ (1 / (1 + np.exp(-(X @ theta))) - Y) for X, Y in parts])
        theta = theta - 3 * _weights(A) @ (A.T @ gradients) / len(x)
        clock += finish[first].max()
        rows.append([_loss(x @ theta, y), clock])
        if len(test_y):
            margins, ones = test_x @ theta, test_y.sum()
            auc = (rankdata(margins) @ test_y - ones * (ones + 1) / 2) / ones / (len(test_y) - ones)
            rows[-1] += [_loss(margins, test_y), np.mean((margins > 0) == test_y), auc]
    return rows


def _loss(margins: np.ndarray, y: np.ndarray) -> float:
    return np.mean(np.logaddexp(0, margins) - y * margins)
