"""Data sets: the built-in one, the user's own, and the problem that either poses."""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ...base.errors import InputError
from ...base.registry import Choice
from ..kernels.streams import states, units
from . import DataSet
from .features import Features
from .problem import Problem

_MOST_ENTRIES = 5 * 10**7

_posed: WeakValueDictionary[tuple[Choice[DataSet], bool, float], Problem] = WeakValueDictionary()
"""The problems in use, so that all the codes of a sweep share one copy and one optimum."""


def problem_of(data: Choice[DataSet], logistic: bool, l2: float) -> Problem:
    if known := _posed.get((data, logistic, l2)):
        return known
    own = data.arguments
    standardize, intercept, shuffle = map(own.pop, ("standardize", "intercept", "shuffle"))
    try:
        x, y = data.entry.rows(logistic, **own)
        if shuffle:
            order = np.argsort(units(states("shuffle", 0, 1)[0], len(y)), kind="stable")
            x, y = x[order], y[order]
        features = Features.of(x, standardize=standardize, intercept=intercept)
        problem = Problem.of(features, y, logistic, l2)
    except InputError as error:
        raise InputError(f"data {data.label}: {error}") from None
    except MemoryError:
        raise InputError(f"data {data.label}: it does not fit in memory; use less.") from None
    alike = (other for key, other in list(_posed.items()) if key[:2] == (data, logistic))
    problem = _posed[data, logistic, l2] = replace(problem, bands=next(alike, problem).bands)
    return problem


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
    features: Any
    target: np.ndarray

    def __call__(self, logistic: bool, /, **reading: Any) -> tuple[Any, np.ndarray]:
        if not logistic:
            return self.features, self.target
        classes = np.unique(self.target)
        if len(classes) != 2:
            shown = ", ".join(f"{value:g}" for value in classes[:4]) + ", …" * (len(classes) > 4)
            raise InputError(
                f"logistic regression needs two classes, and the target has {len(classes):,} "
                f"({shown}); check `target`, or write `model: least-squares`."
            )
        return self.features, self.target == classes[1]


def with_rows(
    choice: Choice[DataSet], features: Any, target: np.ndarray, digest: str
) -> Choice[DataSet]:
    """Attach its rows to the data set `file`, with their hash as version."""
    entry = replace(choice.entry, rows=_Given(features, target), version=lambda: digest)
    return Choice(entry, choice.settings)


def unread(*args: Any, **parameters: Any) -> tuple[Any, np.ndarray]:
    raise InputError("the data set `file` has no rows here; name the file in a config.")
