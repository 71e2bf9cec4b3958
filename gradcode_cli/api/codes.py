"""Drawing a code, and decoding one matrix."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base import limits, values
from ..base.errors import InputError
from ..base.registry import Choice
from ..maths.codes import CODES
from ..maths.codes.instance import Instance
from ..maths.columns import Columns, Survivors
from ..maths.decoders import DECODERS, Decoder, evaluate

if TYPE_CHECKING:
    import scipy.sparse

_USUAL = {name: DECODERS.choose(name) for name in ("optimal", "one-step")}


def make_code(
    name: str, k: int, s: int, *, n: int | None = None, seed: int = 0, **parameters: Any
) -> "scipy.sparse.csc_array":
    """Return G, with a row per task and a column per worker.

    It is the matrix of the first trial of a sweep with this seed. `n` defaults to k, and
    `parameters` are the code's own, as `gradcode list` shows them.
    """
    sizes = {"k": k, "n": k if n is None else n, "s": s}
    k, n, s = (values.named(key, values.size, value) for key, value in sizes.items())
    code = CODES.choose(name, parameters)
    instance = Instance(
        code, k, n, code.entry.fixed_s or s, values.named("seed", values.seed, seed)
    )
    return instance.checked().draw(0, 1).sparse()


def decode(
    matrix: Any, decoder: str = "optimal", *, s: float | None = None, **parameters: Any
) -> evaluate.Decoded:
    """Decode from A, the survivors' columns. Return `.weights` x and `.error` ‖Ax − 1‖².

    One-step decoding needs `s` or `rho`. Algorithmic decoding takes `steps` and `nu`. If double
    precision cannot settle the error, or hold weights that reach it, `.doubtful` is true and a
    warning is issued.
    """
    columns = Columns.of(matrix)
    choice, load = _decoder(decoder, columns, s, parameters)
    found = evaluate.decode(choice, columns, load)
    if found.doubtful:
        reached = evaluate.error_of(columns, found.weights)
        _warn(f"the error {found.error:.6g} is doubtful, and the weights reach {reached:.6g}")
    return found


def error_curve(
    matrix: Any, decoder: str = "optimal", *, s: float | None = None, **parameters: Any
) -> np.ndarray:
    """Return the absolute error of the first r columns, for r = 0 … n, by the sweep's own path.

    The arguments are those of `decode`. Algorithmic decoding gives the error at its last step.
    A warning names the r whose errors double precision cannot settle.
    """
    columns = Columns.of(matrix)
    choice, load = _decoder(decoder, columns, s, parameters)
    if not columns.n:
        return np.array([float(columns.k)])
    sets = Survivors.prefixes(columns, load, range(columns.n + 1))
    found = evaluate.solved(choice, sets)
    if unsure := np.flatnonzero(found.doubtful[0]).tolist():
        span = f"{len(unsure)} values of r from {unsure[0]} to {unsure[-1]}"
        _warn(f"the error is doubtful at {span if len(unsure) > 1 else f'r = {unsure[0]}'}")
    return found.errors[0, :, -1].copy()


def _warn(what: str) -> None:
    cause = "the matrix is too badly conditioned for double precision"
    fix = "Bring its rows to one scale, or use a better conditioned code."
    warnings.warn(f"{what}: {cause}. {fix}", UserWarning, stacklevel=3)


def _decoder(
    name: str, matrix: Columns, s: float | None, parameters: Mapping[str, Any]
) -> tuple[Choice[Decoder], float]:
    # `decode` runs in training loops, so the usual arguments are spared their parsing.
    usual = not parameters and isinstance(name, str) and name in _USUAL
    choice = _USUAL[name] if usual else DECODERS.choose(name, parameters)
    if s is not None and type(s) in (int, float) and 0 < s <= limits.SIDE:
        return choice, float(s)
    if s is not None:
        return choice, values.named("s", values.positive, s)
    if choice.name == "one-step" and choice.arguments["rho"] is None:
        raise InputError("one-step decoding needs its weight: pass s= for ρ = k/(rs), or rho=.")
    if choice.name == "algorithmic" and choice.arguments["nu"] == "lemma17":
        raise InputError("ν = rs²/k needs the code's load: pass s=.")
    return choice, matrix.load()
