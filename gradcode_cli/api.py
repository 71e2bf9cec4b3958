"""The public functions: they check their arguments and hand on."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import limits, values
from .codes import CODES
from .codes.instance import Instance
from .columns import Columns, Survivors
from .console import Console
from .decoders import DECODERS, Decoder, evaluate
from .errors import InputError
from .registry import Choice

if TYPE_CHECKING:
    import pandas
    import scipy.sparse

PathLike = str | os.PathLike[str]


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
    instance = Instance(code, k, n, s, values.named("seed", values.seed, seed))
    return instance.checked().draw(0, 1).sparse()


def decode(
    matrix: Any, decoder: str = "optimal", *, s: float | None = None, **parameters: Any
) -> evaluate.Decoded:
    """Decode from A, the survivors' columns. Return `.weights` x and `.error` ‖Ax − 1‖².

    One-step decoding needs `s` or `rho`. Algorithmic decoding takes `steps` and `nu`.
    """
    columns = Columns.of(matrix)
    choice, load = _decoder(decoder, columns, s, parameters)
    return evaluate.decode(choice, columns, load)


def error_curve(
    matrix: Any, decoder: str = "optimal", *, s: float | None = None, **parameters: Any
) -> np.ndarray:
    """Return the absolute error of the first r columns, for r = 0 … n, by the sweep's own path.

    The arguments are those of `decode`. Algorithmic decoding gives the error at its last step.
    """
    columns = Columns.of(matrix)
    choice, load = _decoder(decoder, columns, s, parameters)
    if not columns.n:
        return np.array([float(columns.k)])
    sets = Survivors.prefixes(columns, load, range(columns.n + 1))
    return evaluate.errors(choice, sets)[0, :, -1].copy()


def _decoder(
    name: str, matrix: Columns, s: float | None, parameters: Mapping[str, Any]
) -> tuple[Choice[Decoder], float]:
    choice = DECODERS.choose(name, parameters)
    if s is not None:
        return choice, values.named("s", values.positive, s)
    if choice.name == "one-step" and choice.arguments["rho"] is None:
        raise InputError("one-step decoding needs its weight: pass s= for ρ = k/(rs), or rho=.")
    if choice.name == "algorithmic" and choice.arguments["nu"] == "lemma17":
        raise InputError("ν = rs²/k needs the code's load: pass s=.")
    return choice, matrix.load()


def sweep(
    config: PathLike | Mapping[str, Any],
    out: PathLike = "results",
    *,
    jobs: int | None = None,
    fresh: bool = False,
    quiet: bool = False,
    scheduler: str | None = None,
) -> "pandas.DataFrame":
    """Run or continue a sweep, as `gradcode sweep` does, and return its table."""
    from .config import read_config
    from .engine import run

    if jobs is not None:
        jobs = values.named("jobs", values.whole(1, limits.JOBS), jobs)
    return load(
        run.sweep(read_config(config), Path(out), jobs, fresh, scheduler, Console(quiet)).path
    )


def load(path: PathLike, *more: PathLike) -> "pandas.DataFrame":
    """Read results files, or folders of them, into one table."""
    import pandas

    from .results.folders import frames

    tables = frames(map(Path, (path, *more)), Console().warn)
    return pandas.concat(tables.values(), ignore_index=True)
