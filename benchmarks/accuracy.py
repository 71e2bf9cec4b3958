"""Checks too long for the tests: errors against an SVD, doubts, and the graph sampler's bias."""

import numpy as np
from joblib import Parallel, delayed

import gradcode_cli as gc
from gradcode_cli.maths.codes import CODES
from gradcode_cli.maths.codes.instance import Instance
from gradcode_cli.maths.columns import Survivors
from gradcode_cli.maths.decoders import DECODERS, evaluate
from gradcode_cli.maths.stragglers.chance import shuffle

from .report import Report

DRAWS, CHUNKS = 100_000, 100
ORDINARY = [("cyclic", 30, 6), ("cyclic", 100, 5), ("cyclic", 100, 10), ("bgc", 100, 3)]
ORDINARY += [(code, 100, 5) for code in ("bgc", "rbgc", "regular", "sbc", "layered")]


def run(report: Report) -> None:
    gaps = Parallel(-1)(delayed(_largest_gap)(seed) for seed in range(CHUNKS))
    report.under("BGC, k = 100, δ = 0 and 0.05: largest gap to the SVD", max(gaps), "", 1e-7)
    _doubts(report)
    print("Triangles in a random 4-regular graph, as a multiple of their mean in a uniform one:")
    for k in (10, 30, 100):
        (ours, spread), (exact, noise) = _mean(_sampled(k, 4)), _mean(_uniform(k, 4))
        print(f"  k = {k}: {ours / exact:.3f} ± {np.hypot(spread, noise) / exact:.3f}", flush=True)


def _doubts(report: Report, trials: int = 20_000) -> None:
    print(f"Trials that are doubtful at any r, out of {trials:,}:")
    for code, k, s in ORDINARY:
        instance, doubtful = Instance(CODES.choose(code), k, k, s, 0), 0
        counts = np.tile(np.arange(k + 1), (250, 1))
        for first in range(0, trials, len(counts)):
            drawn = instance.draw(first, len(counts))
            order = shuffle(drawn, instance.states("order", first, len(counts)))
            found = evaluate.attempt(DECODERS.choose("optimal"), Survivors(drawn, s, order, counts))
            doubtful += found.doubtful.any(axis=1).sum()
        report.under(f"  {instance}", doubtful, "", trials / 1000)


def _largest_gap(seed: int) -> float:
    rng, gap = np.random.default_rng(seed), 0.0
    for draw in range(DRAWS // CHUNKS):
        G = (rng.random((100, 100)) < (5, 10)[draw % 2] / 100).astype(float)
        curve = gc.error_curve(G, "optimal")
        for r in (100, 95):
            basis, singular, _ = np.linalg.svd(G[:, :r], full_matrices=False)
            reached = basis[:, singular > 1e-12 * singular[0]].sum(axis=0)
            gap = max(gap, abs(curve[r] - (100 - reached @ reached)))
    return gap


def _mean(triangles: list[float]) -> tuple[float, float]:
    return np.mean(triangles), np.std(triangles) / np.sqrt(len(triangles))


def _triangles(adjacency: np.ndarray) -> float:
    return np.sum(adjacency @ adjacency * adjacency) / 6


def _sampled(k: int, s: int) -> list[float]:
    drawn = Instance(CODES.choose("regular"), k, k, s, 0).draw(0, DRAWS)
    return [_triangles(drawn.matrix(i).dense()) for i in range(DRAWS)]


def _uniform(k: int, s: int) -> list[float]:
    """Pair the stubs at random and keep only simple graphs, which is exactly uniform."""
    rng, found = np.random.default_rng(0), []
    while len(found) < DRAWS:
        stubs = rng.permuted(np.tile(np.arange(k * s) // s, (5000, 1)), axis=1)
        low, high = np.moveaxis(np.sort(stubs.reshape(5000, -1, 2)), 2, 0)
        simple = (low < high).all(axis=1) & np.diff(np.sort(low * k + high)).all(axis=1)
        for u, v in zip(low[simple], high[simple], strict=True):
            adjacency = np.zeros((k, k))
            adjacency[u, v] = adjacency[v, u] = 1
            found.append(_triangles(adjacency))
    return found
