"""Matrices and functions that stand for a name, in a config that comes from Python."""

from typing import Any

from ...base import values
from ...base.errors import InputError
from ...base.registry import Choice, Registry
from ...maths.codes import CODES
from .nodes import is_matrix


def choice_of(registry: Registry[Any], name: Any, given: dict[str, Any]) -> Choice[Any] | None:
    """Return the choice that an object stands for, or None for a plain name."""
    if callable(name):
        name, given = None, {"function": name, **given}
    elif is_matrix(name):
        name, given = "matrix", {"matrix": name, **given}
    if callable(given.get("function")):
        from ..plugins import unregistered

        entry = unregistered(registry, given.pop("function"), name)
        return Registry(registry.kind, entry).choose(entry.name, given)
    if registry is not CODES or isinstance(given.get("matrix", ""), str):
        return None
    from ...maths.codes.given import named_matrix
    from ...maths.columns import Columns
    from ..plugins import free_name

    matrix, workers = Columns.of(given.pop("matrix")), given.pop("workers", "columns")
    if given:
        raise InputError(f"a matrix takes `name` and `workers` only; remove `{next(iter(given))}`.")
    if not matrix.n:
        raise InputError("the matrix has no columns; it needs at least one worker.")
    orientation = next(p for p in CODES.find("file").parameters if p.name == "workers")
    if values.named("workers", orientation.read, workers) == "rows":
        matrix = Columns.of(matrix.sparse().T)
    return named_matrix(free_name(CODES, name), matrix)
