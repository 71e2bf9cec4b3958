"""Accuracy and AUC on held-out rows."""

import numpy as np

from ..kernels.compiler import kernel


def accuracy_and_auc(margins: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Score each row of margins along the last axis, in which class 0 comes first, as in `target`.

    A positive margin predicts class 1. The AUC is the chance that a row of class 1 outscores one
    of class 0, with ties counted as half, and is NaN with one class. The margins are left sorted.
    """
    zeros = len(target) - np.count_nonzero(target)
    margins[..., :zeros].sort()
    margins[..., zeros:].sort()
    out = np.empty((2, *margins.shape[:-1]))
    _count(margins.reshape(-1, len(target)), zeros, *out.reshape(2, -1))
    return out


@kernel
def _count(margins: np.ndarray, zeros: int, accuracy: np.ndarray, auc: np.ndarray) -> None:
    rows = margins.shape[1]
    for run, scores in enumerate(margins):
        right = halves = below = upto = 0
        for i in range(zeros):
            right += scores[i] <= 0
        for i in range(zeros, rows):
            right += scores[i] > 0
            while below < zeros and scores[below] < scores[i]:
                below += 1
            upto = max(upto, below)
            while upto < zeros and scores[upto] == scores[i]:
                upto += 1
            halves += below + upto
        accuracy[run], auc[run] = right / rows, halves / (2.0 * zeros * (rows - zeros))
