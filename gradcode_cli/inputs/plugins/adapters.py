"""A plugin behind the interface of a built-in code or decoder, with its output checked."""

from typing import Any

import numpy as np

from ...base.errors import InputError
from ...maths.columns import Columns, Survivors
from ...maths.decoders.evaluate import error_of
from .plugin import Plugin


def draw_seconds(k: int, n: int, s: int) -> float:
    return 3e-4 + 1e-7 * n * s


def draw(plugin: Plugin, k: int, n: int, s: int, states: np.ndarray, /, **own: Any) -> Columns:
    drawn = [
        _matrix(plugin, k, n, s, state, own)
        for state in states[: None if "rng" in plugin.wanted else 1]
    ]
    point = k, n, s, *own.items()
    if point not in plugin.checked:
        again = _matrix(plugin, k, n, s, states[0], own)
        if not all(map(np.array_equal, drawn[0].arrays, again.arrays)):
            raise plugin.failure(
                "gave two matrices for one trial, so its results could not be reproduced. "
                "Take an argument `rng`, and draw only from that."
            )
        plugin.checked.add(point)
    return Columns.join(drawn)


def _matrix(
    plugin: Plugin, k: int, n: int, s: int, state: np.ndarray, own: dict[str, Any]
) -> Columns:
    rng = np.random.Generator(np.random.PCG64(state.tolist()))
    returned = plugin.call(supplied={"k": k, "n": n, "s": s, "rng": rng}, own=own)
    if returned is None:
        raise plugin.failure("returned nothing; return the k × n matrix.")
    try:
        matrix = Columns.of(returned)
    except InputError as error:
        raise plugin.failure(f"returned no usable matrix: {error}") from None
    if (matrix.k, matrix.n) != (k, n):
        raise plugin.failure(
            f"returned a matrix of shape {matrix.k} × {matrix.n}; return k × n = {k} × {n}, "
            "with a row per task and a column per worker."
        )
    return matrix


def weights(plugin: Plugin, matrix: Columns, s: float, /, **own: Any) -> np.ndarray:
    return _weights(plugin, matrix, s, own, f" at r = {matrix.n}")


def errors(plugin: Plugin, sets: Survivors, /, **own: Any) -> np.ndarray:
    out = np.full(sets.counts.shape, float(sets.code.k))
    for trial, point in np.argwhere(sets.counts):
        matrix = sets.matrix(trial, point)
        at = f" at r = {matrix.n} (δ = {1 - matrix.n / sets.code.n:.3g})"
        out[trial, point] = error_of(matrix, _weights(plugin, matrix, sets.s, own, at))
    return out


def _weights(plugin: Plugin, matrix: Columns, s: float, own: dict[str, Any], at: str) -> np.ndarray:
    returned = plugin.call(matrix.sparse(), supplied={"s": s}, own=own, at=at)
    try:
        found = np.asarray(returned)
    except (TypeError, ValueError):
        found = np.asarray(None)
    fix = f"{at}; return one finite real weight for each of the {matrix.n} columns."
    if found.dtype.kind not in "biuf":
        raise plugin.failure(f"returned {type(returned).__name__}, not real numbers,{fix}")
    if found.shape not in ((matrix.n,), (matrix.n, 1), (1, matrix.n)):
        raise plugin.failure(f"returned an array of shape {found.shape}{fix}")
    if not np.isfinite(found).all():
        raise plugin.failure(f"returned NaN or infinity{fix}")
    return found.astype(float).ravel()
