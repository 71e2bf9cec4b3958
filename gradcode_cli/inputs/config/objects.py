"""Matrices and functions that stand for a name, in a config that comes from Python."""

from typing import Any

from ...base import values
from ...base.errors import InputError
from ...base.registry import Choice, Registry
from ...maths.codes import CODES
from .nodes import is_matrix, is_single


def choice_of(registry: Registry[Any], name: Any, given: dict[str, Any]) -> Choice[Any] | None:
    """Return the choice that an object stands for, or None for a plain name.

    A key is ours only where it holds such an object. A parameter is always a single value, so
    a plugin's may be called anything.
    """
    if callable(name):
        return _function(registry, name, None, given)
    if callable(given.get("function")):
        return _function(registry, given.pop("function"), name, given)
    if is_matrix(name):
        name, given = "matrix", {"matrix": name, **given}
    if registry is CODES and not is_single(given.get("matrix")):
        return _matrix(name, given)
    return None


def _function(
    registry: Registry[Any], function: Any, name: object, given: dict[str, Any]
) -> Choice[Any]:
    from ..plugins import unregistered

    entry = unregistered(registry, function, name)
    return Registry(registry.kind, entry).choose(entry.name, given)


def _matrix(name: object, given: dict[str, Any]) -> Choice[Any]:
    from ...maths.codes.given import named_matrix
    from ...maths.columns import Columns
    from ..plugins import free_name

    matrix, workers = Columns.of(given.pop("matrix")), given.pop("workers", "columns")
    if given:
        raise InputError(f"a matrix takes `name` and `workers` only; remove `{next(iter(given))}`.")
    orientation = next(p for p in CODES.find("file").parameters if p.name == "workers")
    if values.named("workers", orientation.read, workers) == "rows":
        matrix = Columns.of(matrix.sparse().T)
    return named_matrix(free_name(CODES, name), matrix)
