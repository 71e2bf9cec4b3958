"""The loops that gradcode replaces. Each returns one trial's errors, and uses none of gradcode."""

import networkx as nx
import numpy as np
import scipy.linalg

K = 100


def draw(code: str, s: int, rng: np.random.Generator) -> np.ndarray:
    if code == "frc":
        block = np.arange(K) // s
        return (block[:, None] == block).astype(float)
    if code == "bgc":
        return (rng.random((K, K)) < s / K).astype(float)
    return nx.to_numpy_array(nx.random_regular_graph(s, K, seed=int(rng.integers(2**31))))


def _both(A: np.ndarray, s: int, x: np.ndarray) -> tuple[float, float]:
    rho = K / (A.shape[1] * s)
    return np.sum((rho * A.sum(axis=1) - 1) ** 2), np.sum((A @ x - 1) ** 2)


def plain(code: str, s: int, counts: list[int], rng: np.random.Generator) -> list[object]:
    """A new matrix and `numpy.linalg.lstsq` for each δ."""
    matrices = (draw(code, s, rng)[:, rng.permutation(K)[:r]] for r in counts)
    return [_both(A, s, np.linalg.lstsq(A, np.ones(K), rcond=1e-11)[0]) for A in matrices]


def careful(code: str, s: int, counts: list[int], rng: np.random.Generator) -> list[object]:
    """One matrix for every δ, and LAPACK's fastest solver that allows dependent columns."""
    G = np.asfortranarray(draw(code, s, rng)[:, rng.permutation(K)])
    options = {"cond": 1e-11, "lapack_driver": "gelsy", "check_finite": False}
    return [
        _both(G[:, :r], s, scipy.linalg.lstsq(G[:, :r], np.ones(K), **options)[0]) for r in counts
    ]


def algorithmic(code: str, s: int, counts: list[int], rng: np.random.Generator) -> list[object]:
    """A new matrix for each δ, ν from an SVD, and 50 dense steps."""
    errors = []
    for r in counts:
        A = draw(code, s, rng)[:, rng.permutation(K)[:r]]
        nu, u = np.linalg.norm(A, 2) ** 2, np.ones(K)
        for _ in range(50):
            u = u - A @ (A.T @ u) / nu
            errors.append(u @ u)
    return errors
