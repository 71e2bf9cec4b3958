"""Data sets: the built-in one, the user's own, and the problem that either poses."""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from ...base.errors import InputError
from ...base.registry import Choice
from ...base.values import survivors
from ..kernels.streams import states, units
from . import DataSet
from .features import Features
from .optimum import solver_bytes
from .problem import HeldOut, Problem

_MOST_ENTRIES = 5 * 10**7

Examples = tuple[Any, np.ndarray]
"""Features, dense or sparse, and their target."""

_posed: WeakValueDictionary[tuple[Choice[DataSet], bool, float], Problem] = WeakValueDictionary()
"""The problems in use, so that all the codes of a sweep share one copy and one optimum."""


def problem_of(data: Choice[DataSet], logistic: bool, l2: float) -> Problem:
    if known := _posed.get((data, logistic, l2)):
        return known
    try:
        (x, y), *test = _examples(data, logistic)
        if data.arguments["shuffle"]:
            order = _shuffled("shuffle", len(y))
            x, y = x[order], y[order]
        how = {name: data.arguments[name] for name in ("standardize", "intercept")}
        features, *unseen = Features.alike([x, *(rows for rows, _ in test)], **how)
        del x
        problem = Problem.of(features, y, logistic, l2)
        if test:
            problem = replace(problem, test=HeldOut.of(unseen[0], test[0][1], logistic))
    except InputError as error:
        raise InputError(f"data {data.label}: {error}") from None
    except MemoryError:
        raise InputError(f"data {data.label}: it does not fit in memory; use less.") from None
    alike = (other for key, other in list(_posed.items()) if key[:2] == (data, logistic))
    twin = next(alike, problem)
    problem = _posed[data, logistic, l2] = replace(problem, bands=twin.bands, test=twin.test)
    return problem


def setup_bytes(data: Choice[DataSet], logistic: bool, l2: float) -> float:
    """Return about the most memory that `problem_of` will take."""
    if (data, logistic, l2) in _posed:
        return 0.0
    if isinstance(data.entry.rows, _Given):
        parts = [x for x, _ in data.entry.rows.parts]
        rows, width = sum(x.shape[0] for x in parts), parts[0].shape[1]
        entries = sum(x.nnz if sparse.issparse(x) else np.count_nonzero(x) for x in parts)
    else:
        rows, width = data.arguments["rows"], data.arguments["features"]
        entries = rows * width if rows * width <= _MOST_ENTRIES else 0  # which is refused by name
    return 80.0 * entries + 100 * (rows + width) + solver_bytes(rows, width + 1)


def _examples(data: Choice[DataSet], logistic: bool) -> list[Examples]:
    """Return the training rows, and then any test rows."""
    source, own = data.entry.rows, data.arguments
    if isinstance(source, _Given):
        return source.coded(logistic)
    share = own.pop("test", None)
    for name in ("standardize", "intercept", "shuffle"):
        del own[name]
    x, y = source(logistic, **own)
    if share is None:
        return [(x, y)]
    test = held_out(len(y), share)
    return [(x[~test], y[~test]), (x[test], y[test])]


def held_out(rows: int, share: float) -> np.ndarray:
    """Say which rows are test rows. They depend on no seed, and so are the same in every trial."""
    count = rows - survivors(rows, share)
    if not 0 < count < rows:
        side = "test" if count == 0 else "train on"
        raise InputError(f"test: {share:g} of {rows:,} rows leaves none to {side}; change it.")
    test = np.zeros(rows, dtype=bool)
    test[_shuffled("held out", rows)[:count]] = True
    return test


def _shuffled(purpose: str, rows: int) -> np.ndarray:
    return np.argsort(units(states(purpose, 0, 1)[0], rows), kind="stable")


def synthetic(
    logistic: bool, rows: int, features: int, skew: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return standard normal features, and a target that follows the model.

    The true θ has length 2. Least squares adds standard normal noise. `skew` only reorders the
    rows, from at random (0) to sorted by target (1), so the loss and its optimum stay the same.
    """
    if rows * features > _MOST_ENTRIES:
        raise InputError(f"rows × features is past the limit of {_MOST_ENTRIES:,}; lower one.")
    table, truth, noise, mixing = states(f"synthetic {seed}", 0, 4)
    x, theta = _normals(table, rows * features).reshape(rows, features), _normals(truth, features)
    margins = (x * (2 * theta / np.sqrt((theta**2).sum()))).sum(axis=1)
    if logistic:
        y = (units(noise, rows) < 1 / (1 + np.exp(-margins))).astype(float)
    else:
        y = margins + _normals(noise, rows)
    ranks = np.argsort(np.argsort(y, kind="stable")) / rows
    order = np.argsort(skew * ranks + (1 - skew) * units(mixing, rows), kind="stable")
    return x[order], y[order]


def _normals(state: np.ndarray, count: int) -> np.ndarray:
    """The Box-Muller transform."""
    lengths, angles = units(state, count), units(state, count)
    return np.sqrt(-2 * np.log1p(-lengths)) * np.cos(2 * np.pi * angles)


@dataclass(frozen=True, eq=False)
class _Given:
    parts: list[Examples]
    """The training rows, and then any test rows."""

    def __call__(self, logistic: bool, /, **reading: Any) -> Examples:
        return self.coded(logistic)[0]

    def coded(self, logistic: bool) -> list[Examples]:
        """For logistic regression, make the training rows' two classes 0 and 1."""
        if not logistic:
            return self.parts
        classes = np.unique(self.parts[0][1])
        shown = ", ".join(f"{value:g}" for value in classes[:4]) + ", …" * (len(classes) > 4)
        if len(classes) != 2:
            raise InputError(
                f"logistic regression needs two classes, and the target has {len(classes):,} "
                f"({shown}); check `target`, or write `model: least-squares`."
            )
        for stranger in np.setdiff1d(self.parts[-1][1], classes)[:1]:
            raise InputError(
                f"a test row has the class {stranger:g}, and the training rows have {shown}; "
                "write the classes the same way in both."
            )
        return [(x, y == classes[1]) for x, y in self.parts]


def with_rows(
    choice: Choice[DataSet],
    features: Any,
    target: np.ndarray,
    digest: str,
    test: Examples | None = None,
) -> Choice[DataSet]:
    """Attach its rows to the data set `file`, with their hash as version."""
    rows = _Given([(features, target), *([test] if test else [])])
    return Choice(replace(choice.entry, rows=rows, version=lambda: digest), choice.settings)


def unread(*args: Any, **parameters: Any) -> tuple[Any, np.ndarray]:
    raise InputError("the data set `file` has no rows here; name the file in a config.")
