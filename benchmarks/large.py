"""Time a trial and peak memory from k = 10² to 10⁶ at s = 10 on one core, and SciPy's LSQR."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import lsqr

import gradcode_cli as gc
from gradcode_cli.maths.decoders.optimal.iterative import TOLERANCE

from . import measure
from .report import Report

CODES = ("frc", "bgc", "rbgc", "regular")
CURVE = {"decoder": "one-step", "delta": {"from": 0, "to": 0.9, "step": 0.05}}
POINT = {"decoder": "optimal", "delta": 0.3}
TRIALS = {
    10**2: (20_000, 5_000),
    10**3: (2_000, 200),
    10**4: (200, 30),
    10**5: (20, 5),
    10**6: (4, 1),
}
"""At each k: trials of the one-step curve, and of the optimal point."""


def run(report: Report) -> None:
    _against_lsqr(report)
    curves = _table("One-step, 19 values of δ", CURVE, CODES, 0)
    _table("Optimal, δ = 0.3", POINT, ("frc", "bgc"), 1)
    slowest, largest = (max(values) for values in zip(*curves, strict=True))
    report.under("One-step curve at k = 10⁶: the slowest code", slowest, "s", 2)
    report.under("  the largest process", largest, "MB", 1000)


def _table(
    title: str, keys: dict[str, Any], codes: tuple[str, ...], which: int
) -> list[tuple[float, float]]:
    """Print a row for each k, and return the last."""
    print(f"{title}\n{'k':>10}" + "".join(f"{code:>22}" for code in codes))
    for k, trials in TRIALS.items():
        config = keys | {"k": k, "s": 10, "trials": trials[which]}
        runs = [measure.warm_sweep(config | {"code": code}, jobs=1) for code in codes]
        row = [(run.seconds / trials[which], run.megabytes) for run in runs]
        cells = (f"{1000 * seconds:11.4g} ms {size:4.0f} MB" for seconds, size in row)
        print(f"{k:>10,}" + "".join(cells), flush=True)
    return row


def _against_lsqr(report: Report, k: int = 10**5) -> None:
    """LSQR is given the fewest iterations that reach gradcode's tolerance, found in advance."""
    A = gc.make_code("bgc", k=k, s=10, seed=1)[:, : k * 7 // 10]

    def error(iterations: int) -> float:
        x = lsqr(A, np.ones(k), atol=0, btol=0, conlim=0, iter_lim=iterations)[0]
        return float(np.sum((A @ x - 1) ** 2)) / k

    low, high = 0, 400
    optimum = error(high)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if error(middle) - optimum < TOLERANCE else (middle, high)
    gap = abs(gc.decode(A, "optimal").error / k - optimum)
    ours, theirs = measure.in_turns(
        lambda: measure.seconds(lambda: gc.decode(A, "optimal")),
        lambda: measure.seconds(lambda: error(high)),
        rounds=21,
    )
    report.figure("Optimal decoding of BGC, k = 10⁵, δ = 0.3", ours, "s")
    report.under("  its err/k is off the optimum by", gap, "", TOLERANCE)
    report.figure(f"  LSQR, stopped after {high} iterations", theirs, "s")
    report.at_least("  gradcode is faster by", theirs / ours, "×", 2)
