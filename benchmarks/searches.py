"""`attack`, `design`, `verify` and the other shipped configs, and the attack's two halves."""

import csv
import time

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

import gradcode_cli as gc
from gradcode_cli.maths.attack import bound, search
from gradcode_cli.maths.attack.target import Target
from gradcode_cli.maths.columns import Columns
from gradcode_cli.maths.decoders import DECODERS
from gradcode_cli.maths.kernels.streams import states

from . import measure
from .report import Report

ATTACKS = measure.ROOT / "tests" / "data" / "attacks"

PLAIN_RELAXATION = {
    ("bgc", "one-step"): 46.73,
    ("bgc", "optimal"): 35.17,
    ("regular", "one-step"): 24.25,
    ("regular", "optimal"): 19.53,
    ("layered", "one-step"): 17.92,
    ("layered", "optimal"): 15.21,
}
"""Bounds at r = 70 from the relaxation without pair terms, by an independent program."""


def run(report: Report) -> None:
    with threadpool_limits(1):
        _bounds(report)
        _structured(report)
    _commands(report)


def _target(matrix: object, r: int, decoder: str = "optimal") -> Target:
    code = Columns.of(matrix)
    return Target(code, round(code.load()), r, DECODERS.choose(decoder))


def _reference(name: str) -> np.ndarray:
    return np.loadtxt(ATTACKS / f"{name}_100.csv", delimiter=",")


def _bounds(report: Report) -> None:
    bound.upper_bound(_target(_reference("bgc"), 70), 0.05)  # the imports
    ratios, seconds = [], []
    for (name, decoder), plain in PLAIN_RELAXATION.items():
        target, began = _target(_reference(name), 70, decoder), time.process_time()
        ratios.append(bound.upper_bound(target) / plain)
        seconds.append(time.process_time() - began)
    report.under("The loosest of 6 upper bounds, over the plain relaxation", max(ratios), "×", 1.02)
    report.under("The slowest of them, at n = 100", max(seconds), "s", 2.5)


def _structured(report: Report) -> None:
    def found(target: Target, seed: int) -> float:
        return float(target.errors(search.run(target, states("bench", seed, 1)[0], 1)[None])[0])

    layered = _target(_reference("layered"), 70)
    hits = sum(found(layered, seed) > 100 / 11 - 1e-6 for seed in range(5))
    report.at_least("Seeds of 5 that find 100/11 in layered_100.csv", hits, "seeds", 5)
    n = 2000
    tasks = (np.arange(n)[:, None] + [40, 269, 307, 509, 634, 846]) % n
    circulant = sparse.csc_array((np.ones(6 * n), tasks.ravel(), np.arange(0, 6 * n + 1, 6)))
    centred = circulant.toarray() - 6 / n
    spectral = np.argsort(np.linalg.eigh(centred.T @ centred)[1][:, -1])[:1400]
    ratio = found(_target(circulant, 1400), 0) / gc.decode(circulant[:, spectral]).error
    report.at_least("A circulant at n = 2,000: the attack over a spectral set", ratio, "×", 1)


def _commands(report: Report) -> None:
    def seconds(*args: object) -> float:
        return measure.warm_gradcode(*args, repeats=1).seconds

    with (ATTACKS / "expected.csv").open() as file:
        cases = list(csv.DictReader(file))
    slowest = max(seconds("attack", *_flags(case)) for case in cases)
    report.under(f"The slowest of {len(cases)} attacks at k = 18 and 100", slowest, "s", 5)
    demand = "--k", 100, "--delta", 0.5, "--max-error", 0, "--probability", 0.99
    report.under("design at k = 100, every code", seconds("design", *demand), "s", 20)
    report.under("verify", seconds("verify"), "s", 60)
    for name in ("adversarial", "frontier", "rivals", "scaling"):
        config = f"configs/{name}.yaml"
        report.under(config, seconds("sweep", measure.ROOT / config), "s", 60)


def _flags(case: dict[str, str]) -> list[object]:
    path = ATTACKS / case["matrix"]
    n = len(path.read_text().splitlines()[0].split(","))
    matrix = "--matrix", path, "--workers", "columns", "--s", case["s"]
    return [*matrix, "--delta", 1 - int(case["r"]) / n, "--decoder", case["decoder"]]
