"""A trial of a plugin, `cyclic` or `ramanujan`, against one of the code that it is most like."""

import time
from functools import partial

import numpy as np

import gradcode_cli as gc
from gradcode_cli.engine.plan import plan
from gradcode_cli.measures import read_config

from . import measure
from .report import Report

GRID = {"k": 100, "s": 10, "delta": {"from": 0, "to": 0.9, "step": 0.05}, "trials": 1}
TRIALS = 500


class _Own:
    """The plugins, and the CPU time that has been spent inside them."""

    seconds = 0.0

    @classmethod
    def coins(cls, k: int, n: int, s: int, rng: np.random.Generator) -> np.ndarray:
        began = time.thread_time()
        matrix = (rng.random((k, n)) < s / k).astype(float)
        cls.seconds += time.thread_time() - began
        return matrix

    @staticmethod
    def equal(A: np.ndarray, s: int) -> np.ndarray:
        return np.full(A.shape[1], A.shape[0] / (A.shape[1] * s))


def run(report: Report) -> None:
    print("CPU time of a trial at k = 100, s = 10, with optimal decoding at 19 values of δ.")
    gc.register("code")(_Own.coins)
    gc.register("decoder")(_Own.equal)
    for title, code, rival, target in (
        ("A plugin with dense 0/1 output, less its own time", "coins", "bgc", 2.5),
        ("cyclic", "cyclic", "bgc", 5),
        ("ramanujan", "ramanujan", "regular", 5),
    ):
        ours, theirs = measure.in_turns(_timer(code), _timer(rival))
        report.figure(title, ours, "µs")
        report.under(f"  against {rival}, at {theirs:.0f} µs", ours / theirs, "×", target)
    (ours,) = measure.in_turns(_timer("bgc", "equal"))
    report.figure("bgc with a plugin decoder that returns equal weights", ours, "µs")


def _timer(code: str, decoder: str = "optimal") -> partial[float]:
    config = read_config(GRID | {"code": code, "decoder": decoder}, (), print)
    (group,) = plan(config, print)

    def microseconds(trials: int) -> float:
        began, _Own.seconds = time.thread_time(), 0.0
        found = group.measure.run(group.work, 0, trials, {})
        assert not found.failure, found.failure
        return (time.thread_time() - began - _Own.seconds) / trials * 1e6

    microseconds(TRIALS)  # it may compile
    return partial(microseconds, TRIALS)
