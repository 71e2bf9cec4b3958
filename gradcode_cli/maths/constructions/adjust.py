"""Bringing a pattern to the size asked for, and choosing real weights for its entries."""

import numpy as np
from scipy.optimize import minimize

from ..kernels.streams import units


def resized(pattern: np.ndarray, k: int, n: int, s: int, state: np.ndarray) -> np.ndarray:
    """Cut or pad a 0/1 pattern to k × n with loads of at most s, and leave no task starved."""
    matrix, kept = np.zeros((k, n)), pattern[:k, :n]
    matrix[: len(kept), : kept.shape[1]] = kept
    holders = matrix.sum(axis=1) + units(state, k) / 2
    for column in matrix.T:
        dropped = np.argsort(-column * holders)[s : int(column.sum())]
        column[dropped] = 0
        holders[dropped] -= 1
    while holders.min() < 0.8 * holders.mean() - 1:
        poor, rich = holders.argmin(), holders.argmax()
        worker = np.argmax((matrix[rich] > matrix[poor]) * (1 + units(state, n)))
        matrix[[poor, rich], worker] = 1, 0
        holders[[poor, rich]] += 1, -1
    return matrix


def filled(pattern: np.ndarray, s: int, state: np.ndarray) -> np.ndarray:
    """Bring every load up to s, with tasks that have few holders and close few 4-cycles."""
    matrix = pattern.copy()
    for column in matrix.T[::-1]:
        while spare := s - int(column.sum()):
            crowding = (
                3 * matrix.sum(axis=1) + matrix @ (column @ matrix) + units(state, len(column))
            )
            column[np.argsort(np.where(column, np.inf, crowding))[: -(-spare // 3)]] = 1
    return matrix


def reweighted(matrix: np.ndarray, steps: int) -> np.ndarray:
    """Choose G's nonzero entries to lower ‖G − 11ᵀ/n‖₂, with every row summing to 1.

    That norm sets the cheap bound on the worst case, and is convex in the entries. Equal rows stay
    equal and 1 stays in the span of the columns, which is what keeps a layered code's mean low.
    """
    held, batch, sizes = np.unique(matrix != 0, axis=0, return_inverse=True, return_counts=True)
    (i, j), holders, roots = np.nonzero(held), held.sum(axis=1), np.sqrt(sizes)[:, None]

    def centred(change: np.ndarray) -> np.ndarray:
        return change - np.bincount(i, change)[i] / holders[i]

    def weights(change: np.ndarray) -> np.ndarray:
        chosen = np.zeros(held.shape)
        chosen[i, j] = (1 + centred(change)) / holders[i]
        return chosen

    def norm(change: np.ndarray, power: int) -> tuple[float, np.ndarray]:
        """Return log(Σσ²ᵖ)/p and its slope."""
        rest = roots * (weights(change) - 1 / held.shape[1])
        wide = rest if len(rest) <= rest.shape[1] else rest.T
        values, vectors = np.linalg.eigh(wide @ wide.T)
        top = max(values[-1], 1e-30)
        shares = np.clip(values / top, 1e-3, 1)
        total = (shares**power).sum()
        pull = (vectors * shares ** (power - 1)) @ (vectors.T @ wide)
        slope = (roots * (pull if wide is rest else pull.T))[i, j] / holders[i]
        return np.log(top) + np.log(total) / power, centred(slope) * 2 / (top * total)

    change, options = np.zeros(len(i)), {"maxfun": steps // 2, "gtol": 0}
    for power in (12, 48):
        change = minimize(norm, change, (power,), "L-BFGS-B", jac=True, options=options).x
    chosen = weights(change)
    return chosen[batch.ravel()] / abs(chosen).max()
