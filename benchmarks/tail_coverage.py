"""How often the 95% intervals of tail probabilities hold the exact value. It takes minutes."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg import block_diag

import gradcode_cli as gc
from gradcode_cli.maths.columns import Columns
from gradcode_cli.maths.decoders import DECODERS
from gradcode_cli.maths.kernels.streams import states
from gradcode_cli.maths.tails.event import Decoding
from gradcode_cli.maths.tails.exact import Blocks
from gradcode_cli.maths.tails.one_step import Splitting
from gradcode_cli.maths.tails.optimal import Growth
from gradcode_cli.measures.tail.columns import limits
from gradcode_cli.results.rows import Tallies

from .measure import ROOT
from .report import Report

SUMS = ROOT / "tests" / "data" / "direct_sums"
POOL, RUNS, GROUPS = 320, 32, 4000
"""Independent runs of each case; the runs behind an interval; the intervals drawn from the pool."""


class Case(NamedTuple):
    name: str
    exact: np.ndarray
    estimate: Callable[[np.ndarray], list]
    """One run, with an estimate for each exact value."""
    promised: bool = True


def run(report: Report) -> None:
    for case in cases():
        pool = np.array([case.estimate(state) for state in states(case.name, 0, POOL)])
        covered = coverage(pool, case.exact)
        nearest = (np.abs(np.log(case.exact / aim)).argmin() for aim in (1e-6, 1e-10))
        for i in dict.fromkeys(nearest):
            what = f"{case.name}, at {case.exact[i]:.1e}"
            if case.promised:
                report.at_least(what, covered[i], "%", 90)
            else:
                report.figure(what, covered[i], "%")
        i = covered.argmin()
        report.figure(f"  the lowest of {len(covered)}, at {case.exact[i]:.1e}", covered[i], "%")


def coverage(pool: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Resample runs × points × fields into groups. Return each point's coverage, in percent."""
    groups = np.random.default_rng(0).integers(len(pool), size=(GROUPS, RUNS))
    covered = []
    for point, value in enumerate(exact):
        chance, unseen = pool[groups, point, 0], pool[groups, point, 1]
        moments = chance.mean(1), RUNS * chance.var(1), chance.min(1), chance.max(1)
        sums = {"unseen": unseen.sum(1), "exact": np.zeros(GROUPS)}
        low, high = limits(Tallies(np.full(GROUPS, RUNS), *moments, (chance == 0).sum(1), sums))
        covered.append(100 * np.mean((low <= value) & (value <= high)))
    return np.array(covered)


def cases() -> Iterator[Case]:
    with (SUMS / "tails.csv").open() as file:
        rows = list(csv.DictReader(file))
    for s in (3, 5):
        name = f"sum_{s}.csv"
        matrix = np.loadtxt(SUMS / name, delimiter=",")
        own = [row for row in rows if row["matrix"] == name and row["decoder"] == "optimal"]
        law = {int(row["r"]): float(row["probability"]) for row in own}
        yield _optimal(f"{name}, optimal", matrix, float(own[0]["threshold"]), law)
        own = [row for row in rows if row["matrix"] == name and row["decoder"] == "one-step"]
        yield _one_step(f"{name}, one-step", matrix, s, own[1:3])
    law = {r: Blocks(100, 20, 5, 5).exactly(10.5, r).chance for r in range(40, 86)}
    yield _optimal("FRC, sampled", gc.make_code("frc", 100, 5).toarray(), 0.1, law)
    matrix, law = _two_ways_to_fail()
    yield _optimal("A weak spot", matrix, 9.5 / len(matrix), law)
    yield _optimal("A hidden weak spot", matrix, 9.5 / len(matrix), law, hide=True)


def _optimal(
    name: str, matrix: np.ndarray, threshold: float, law: dict, hide: bool = False
) -> Case:
    """`hide` forgets the wipe-outs, as when a weak spot does not show in the zeros of G."""
    decoding = Decoding(Columns.of(matrix), 1, DECODERS.choose("optimal"))
    growth = Growth.of(decoding, decoding.limit(threshold))
    if hide:
        growth = replace(growth, known=growth.known[:0])

    def estimate(state: np.ndarray) -> list:
        return np.array(growth.run(max(law), state))[list(law)].tolist()

    return Case(name, np.array(list(law.values())), estimate, promised=not hide)


def _one_step(name: str, matrix: np.ndarray, s: int, rows: list[dict[str, str]]) -> Case:
    decoding = Decoding(Columns.of(matrix), s, DECODERS.choose("one-step"))
    points = [
        (Splitting.of(decoding, decoding.limit(float(row["threshold"]))), int(row["r"]))
        for row in rows
    ]
    exact = np.array([float(row["probability"]) for row in rows])
    return Case(name, exact, lambda state: [each.exactly(r, state) for each, r in points])


def _two_ways_to_fail() -> tuple[np.ndarray, dict[int, float]]:
    """Ten tasks are lost with 10 of 24 triples of workers, or with one group of 20 workers."""
    matrix = block_diag(*[np.ones((1, 3))] * 24, np.ones((10, 20)))
    matrix = np.random.default_rng(0).permutation(matrix, axis=1)
    held = [polynomial.polypow([0, 3, 3, 1], 24 - lost) * comb(24, lost) for lost in range(10, 25)]
    group = [0, *(comb(20, r) for r in range(1, 21))]
    ways = np.convolve(sum(np.pad(each, (0, 73 - len(each))) for each in held), group)
    return matrix, {r: (ways[r] + comb(72, r)) / comb(92, r) for r in range(30, 73)}
