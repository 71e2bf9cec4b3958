"""The least loss, by Newton's method with each step solved as a least-squares problem.

Normal equations would square the condition number, and lose features that are nearly collinear.
"""

from dataclasses import dataclass

import numpy as np

from .features import Features

_RANK_CUT = 1e-12
"""A direction this weak, with columns scaled to one length, is rounding."""

_DENSE_ENTRIES, _DENSE_WORK = 2**24, 4e9
_MOST_STEPS = 200


@dataclass(frozen=True)
class Optimum:
    loss: float
    attained: bool = True
    """False for separable classes with l2 = 0, where `loss` is the infimum."""
    converged: bool = True
    """False if `loss` is merely the lowest that was found."""


@dataclass(frozen=True)
class _Loss:
    features: Features
    target: np.ndarray
    logistic: bool
    l2: float

    @property
    def signs(self) -> np.ndarray:
        """+1 for class 1 and −1 for class 0."""
        return 2 * self.target - 1

    def at(self, theta: np.ndarray) -> float:
        margins = self.features.times(theta)
        if self.logistic:
            each = np.logaddexp(0, -self.signs * margins)
        else:
            each = (margins - self.target) ** 2 / 2
        return float(each.mean() + self.l2 / 2 * (theta @ theta))

    def slopes_and_curvatures(self, margins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the first two derivatives of the loss in each row's margin."""
        rows = len(margins)
        if not self.logistic:
            return (margins - self.target) / rows, np.full(rows, 1 / rows)
        wrong = np.exp(-np.logaddexp(0, np.minimum(self.signs * margins, 200)))
        # Far on the wrong side a row has a slope and no curvature, which would swamp the solve.
        return -self.signs * wrong / rows, wrong * np.maximum(1 - wrong, 1e-6) / rows


def optimum(features: Features, target: np.ndarray, logistic: bool, l2: float) -> Optimum:
    loss, solver = _Loss(features, target, logistic, l2), _Solver(features, l2)
    theta = np.zeros(features.shape[1])
    least = start = loss.at(theta)
    may_separate, separates = logistic and not l2, False
    for _ in range(_MOST_STEPS):
        margins = features.times(theta)
        if may_separate and (loss.signs * margins).min() > 1e-6:
            return Optimum(0.0, attained=False)
        slopes, curvatures = loss.slopes_and_curvatures(margins)
        move, solved = solver.step(theta, slopes, curvatures)
        shifts = features.times(move)
        if may_separate and shifts.any():
            # A direction that helps some rows and harms none can be followed for ever.
            gains = loss.signs * shifts
            separates |= gains.max() > 0.5 and gains.min() > -1e-7 * gains.max()
        promised, before = -(slopes @ shifts + l2 * (theta @ move)) / 2, least
        for length in 0.5 ** np.arange(30):
            if (found := loss.at(theta + length * move)) < least:
                theta, least = theta + length * move, found
                break
        settled = promised <= 1e-15 * least + 1e-28 * start or least == before
        if (settled and solved) or solver.spent:
            separates |= may_separate and solved and np.abs(shifts).max() > 0.5
            return Optimum(least, not separates, bool(solved and promised <= 1e-10 * start))
    return Optimum(least, not separates, converged=False)


def solver_bytes(rows: int, width: int) -> float:
    """Return the memory that factoring takes, or 0 for a problem that is too large for it."""
    entries = (rows + width) * width
    return 32.0 * entries if entries <= _DENSE_ENTRIES and entries * width <= _DENSE_WORK else 0.0


class _Solver:
    """Factors a small problem, and gives a large one to LSMR, within a budget."""

    def __init__(self, features: Features, l2: float) -> None:
        self._features, self._root = features, np.sqrt(l2)
        rows, width = features.shape
        self._dense = solver_bytes(rows, width) > 0
        self._left = int(np.clip(1e10 / (features.stored.nnz + rows + width), 2000, 50_000))
        self._allowed = 12

    @property
    def spent(self) -> bool:
        return self._left <= 0

    def step(
        self, theta: np.ndarray, slopes: np.ndarray, curvatures: np.ndarray
    ) -> tuple[np.ndarray, bool]:
        """Return Newton's step, and whether it was solved to full accuracy."""
        features, root, roots = self._features, self._root, np.sqrt(curvatures)
        lengths = np.sqrt(features.squared_lengths(curvatures) + root**2)
        scales = 1 / np.where(lengths > 0, lengths, np.inf)
        wanted = -np.concatenate([slopes / roots, root * theta])
        if self._dense:
            matrix = np.vstack([roots[:, None] * features.dense(), root * np.eye(len(theta))])
            return scales * np.linalg.lstsq(matrix * scales, wanted, _RANK_CUT)[0], True
        from scipy.sparse.linalg import LinearOperator, lsmr

        rows = len(roots)
        operator = LinearOperator(
            (len(wanted), len(theta)),
            lambda v: np.concatenate([roots * features.times(scales * v), root * scales * v]),
            lambda u: scales * (features.transposed_times(roots * u[:rows]) + root * u[rows:]),
            dtype=float,
        )
        # Early steps need no accuracy, so each is allowed more iterations than the last.
        self._allowed = min(self._allowed * 3 // 2, self._left)
        found, why, used = lsmr(operator, wanted, 0, _RANK_CUT, _RANK_CUT, 0, self._allowed)[:3]
        self._left -= used
        return scales * found, why not in (3, 6, 7)
