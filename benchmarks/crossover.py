"""Factoring against iterating, on BGC at s = 10: measured, and as `decoders/cost.py` chooses."""

from functools import partial
from timeit import repeat
from unittest.mock import patch

import gradcode_cli as gc
from gradcode_cli.maths.columns import Columns, Survivors
from gradcode_cli.maths.decoders import cost, optimal

from .report import Report

GRIDS = {"δ = 0.3": [70], "δ = 0.05": [95], "19 δ": list(range(10, 101, 5))}


def run(report: Report) -> None:
    print(f"{'':10}{'k':>6}{'factored':>13}{'iterative':>13}  chosen")
    regret = gap = 0.0
    for title, percents in GRIDS.items():
        for k in (300, 500, 1000, 2000, 4000):
            counts = [k * percent // 100 for percent in percents]
            sets = Survivors.prefixes(Columns.of(gc.make_code("bgc", k=k, s=10)), 10, counts)
            times, errors = {}, {}
            for dense in (True, False):
                with patch.object(cost, "prefers_dense", return_value=dense):
                    errors[dense] = optimal.errors(sets).errors
                    times[dense] = min(repeat(partial(optimal.errors, sets), number=1))
            chosen = cost.prefers_dense(cost.Shape(k, 10, counts, False))
            regret = max(regret, times[chosen] / min(times.values()))
            gap = max(gap, abs(errors[True] - errors[False]).max() / k)
            cells = "".join(f"{1000 * seconds:10.1f} ms" for seconds in times.values())
            print(f"{title:10}{k:6}{cells}  {'factored' if chosen else 'iterative'}", flush=True)
    report.under("The choice is slower than the better method by at most", regret, "×", 2)
    report.under("The two methods' err/k differ by at most", gap, "", 1e-7)
