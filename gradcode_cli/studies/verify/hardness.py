"""Theorem 11's reduction: the worst stragglers of an incidence matrix are a densest subgraph."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from .findings import Finding, Subject, close, seeded_attack

_GRAPHS = ((6, 3), (8, 3), (10, 3), (7, 4))
_RHO = 0.5


def check(subject: Subject) -> Iterator[Finding]:
    agreed, printed_fits = [], []
    for n, degree in _GRAPHS:
        adjacency = subject.make_code("regular", k=n, s=degree, seed=11).toarray()
        edges = np.argwhere(np.triu(adjacency, 1))
        printed_fits.append(len(edges) == n * degree)
        agreed += [
            len(edges) * 2 == n * degree and _reduces(subject, adjacency, edges, degree, t)
            for t in range(2, n)
        ]
    yield Finding.corrected(
        "Theorem 11",
        "a d-regular graph has nd edges, and r = t + n(d−1) survivors find its densest t vertices",
        "it has nd/2 edges; pad the incidence matrix to a square, and take r = t + edges − n",
        f"the worst set is a densest subgraph, by brute force, in {sum(agreed)} of {len(agreed)} "
        f"cases on {len(_GRAPHS)} graphs, at ρ = {_RHO}",
        all(printed_fits),
        all(agreed),
    )


def _reduces(subject: Subject, adjacency: np.ndarray, edges: np.ndarray, d: int, t: int) -> bool:
    n, m = len(adjacency), len(edges)

    def inside(vertices: Any) -> float:
        return adjacency[np.ix_(vertices, vertices)].sum() / 2

    densest = max(map(inside, combinations(range(n), t)))
    padded = np.zeros((m, m))
    padded[np.arange(m)[:, None], edges] = 1
    attack = seeded_attack(padded, d, t + m - n, "one-step", 1, rho=_RHO)
    survivors = attack.survivors
    error = subject.decode(padded[:, survivors], "one-step", rho=_RHO).error
    chosen = survivors[survivors < n]
    expected = 2 * _RHO**2 * densest + (_RHO**2 - 2 * _RHO) * d * t + m
    return (
        attack.proven and len(chosen) == t and inside(chosen) == densest and close(error, expected)
    )
