"""A proven upper bound on the worst case, for any matrix."""

import numpy as np

from .target import Target


def upper_bound(target: Target, effort: float = 1.0) -> float | None:
    """Return an absolute error that no r survivors exceed, or None if the decoder has no bound."""
    code, r, name = target.code, target.r, target.decoder.name
    if name not in ("one-step", "optimal"):
        return None
    if not r:
        return float(code.k)
    if code.k * code.n > 10**6:
        return float(code.k) if name == "optimal" else None
    matrix = target.rho * code.dense()
    centre = matrix.mean(axis=1, keepdims=True)
    spread = np.linalg.norm(matrix - centre, 2) * np.sqrt(r * (code.n - r) / code.n)
    found = float((np.linalg.norm(r * centre - 1) + spread) ** 2) * (1 + 1e-9)
    return min(found, code.k) if name == "optimal" else found
