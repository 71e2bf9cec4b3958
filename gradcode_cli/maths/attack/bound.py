"""A proven upper bound on the worst case, for any matrix.

One-step decoding gives every survivor the weight ρ. Optimal decoding is no worse than any fixed
weights, so its bound takes the best that can be found. Each bound includes its own rounding.
"""

import numpy as np

from . import relaxation
from .sphere import Sphere
from .target import Target


def meeting(error: float, k: int) -> float:
    """Return the largest bound that counts as meeting an error. The gap is the bound's rounding."""
    return error * (1 + 1e-7) + 1e-11 * k


def upper_bound(target: Target, effort: float = 1.0, found: float = 0.0) -> float | None:
    """Return an absolute error that no r survivors exceed, or None if the decoder has no bound.

    The work grows with `effort`, and 0 gives the cheap form alone. It ends early on meeting
    `found`, an error that some set is known to have.
    """
    code, r, name = target.code, target.r, target.decoder.name
    if name not in ("one-step", "optimal"):
        return None
    if not r or not len(code.rows):
        return float(code.k)
    enough = meeting(found, code.k)
    if name == "optimal":
        return min(_optimal(target, effort, enough), float(code.k))
    with np.errstate(over="ignore"):
        matrix = target.rho * code.sparse()
    if not abs(matrix.data).max() < 1e60:
        return None
    sphere = Sphere(matrix, r, effort)
    least, steps = sphere.at(1), relaxation.steps_allowed(code.n, effort)
    if not steps or least <= enough or not sphere.top > 1e-12 * least / code.n:
        return least
    tight = relaxation.Relaxation(matrix, r, np.ones(code.n), free=False)
    return tight.lower(steps, sphere.top, least, enough)


def _optimal(target: Target, effort: float, enough: float) -> float:
    code, r = target.code, target.r
    scaled, lengths = code.normalised()
    matrix = scaled.sparse()
    # The weights that would be best for each column alone, and equal weights on G's own columns.
    shapes = [np.ones(code.k) @ matrix]
    if len(code.values):
        shapes.append(lengths / lengths.max())
    starts = []
    for shape in shapes:
        sphere = Sphere((matrix * shape).tocsc(), r, effort / len(shapes))
        rho = sphere.best_rho()
        starts.append((sphere.at(rho), rho**2 * sphere.top, rho * shape))
    least, top, weights = min(starts, key=lambda start: start[0])
    steps = relaxation.steps_allowed(code.n, effort)
    if not steps or least <= enough:
        return least
    unit = max(float(np.sqrt(np.mean(weights**2))), 0.03)
    tight = relaxation.Relaxation(unit * matrix, r, weights / unit, free=True)
    return tight.lower(steps, top, least, enough)
