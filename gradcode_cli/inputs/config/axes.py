"""An axis of the grid: one value, a list, or a range."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, TypeVar

from ...base import limits, values
from ...base.errors import InputError, unknown
from ...base.registry import Choice, Registry
from . import objects
from .nodes import Mistakes, Node

T = TypeVar("T")

_RANGE = "{from: 0, to: 0.9, step: 0.1}"


def keys(node: Node, known: Iterable[str], mistakes: Mistakes) -> dict[str, Node]:
    """Check a mapping's keys, and return it with their spellings made standard."""
    names = {values.plain_name(name): name for name in known}
    found: dict[str, Node] = {}
    for key, child in node.value.items():
        name = names.get(values.plain_name(key).replace("δ", "delta"))
        if name is None:
            mistakes.add(child, key, _stray(key) or unknown("key", key, names.values()))
        elif name in found:
            mistakes.add(child, key, f"the key repeats `{name}`; keep one of the two.")
        else:
            found[name] = child
    return found


def _stray(key: str) -> str | None:
    if key.rstrip("%").isdigit():
        return "this looks like the rest of a number with a decimal comma; write 0.5, not 0,5."
    return "put a space after the colon." if ":" in key else None


def _items(key: str, node: Node, mistakes: Mistakes) -> list[Node]:
    if isinstance(node.value, list) and not node.value:
        mistakes.add(node, key, "the list is empty; give at least one value.")
    return node.value if isinstance(node.value, list) else [node]


def numbers(
    key: str, node: Node, read: Callable[[object], T], mistakes: Mistakes, room: int
) -> tuple[T, ...]:
    """Read an axis of numbers, whose ranges may hold `room` values between them."""
    found: dict[T, None] = {}
    before = None
    for item in _items(key, node, mistakes):
        try:
            spread = isinstance(item.value, dict)
            listed = _range(item, read, room, mistakes) if spread else [item.value]
            room -= len(listed)
            found.update(dict.fromkeys(map(read, listed)))
        except InputError as error:
            split = (
                isinstance(before, str)
                and before == "0"
                and isinstance(item.value, str)
                and item.value.isdigit()
            )
            hint = f" If 0,{item.value} has a decimal comma, write 0.{item.value}." if split else ""
            mistakes.add(item, key, f"{error}{hint}")
        before = item.value
    return tuple(found)


def _range(node: Node, read: Callable[[object], Any], room: int, mistakes: Mistakes) -> list[Any]:
    """Step in decimal arithmetic, so that both ends are hit exactly."""
    given = keys(node, ("from", "to", "step"), mistakes)
    needed = ("from", "to", "step") if read is values.fraction else ("from", "to")
    if missing := [name for name in needed if name not in given]:
        raise InputError(f"the range has no `{missing[0]}`; write it like {_RANGE}.")
    for end in ("from", "to"):
        values.named(end, read, given[end].value)
    first, last = (values.decimal(given[end].value) for end in ("from", "to"))
    step = values.named("step", values.decimal, given["step"].value if "step" in given else 1)
    if not step:
        raise InputError("a step of zero never ends; use a step above 0.")
    if (last - first) * step < 0:
        raise InputError(f"a step of {step} leads away from {last}; swap `from` and `to`.")
    # The allowance is for a step such as 1/3 that came from Python as a float.
    count = int((last - first) / step + Decimal("1e-9")) + 1
    if count > room:
        raise InputError(
            f"the range is past the limit of {limits.GRID_POINTS:,} grid points; use a larger step."
        )
    listed = [first + index * step for index in range(count)]
    if abs(listed[-1] - last) <= abs(step) * Decimal("1e-9"):
        listed[-1] = last
    return listed


def _plain(node: Node) -> Any:
    """A list of nodes becomes a tuple of their values. A matrix in lists is no such list."""
    listed = isinstance(node.value, list) and all(isinstance(item, Node) for item in node.value)
    return tuple(map(_plain, node.value)) if listed else node.value


def choices(
    key: str,
    node: Node,
    registry: Registry[Any],
    mistakes: Mistakes,
    finish: Callable[[Choice[Any]], Choice[Any]] = lambda choice: choice,
) -> tuple[Choice[Any], ...]:
    """Read names, labels and `{name: …, parameter: …}` mappings."""
    found: dict[Choice[Any], Choice[Any]] = {}
    for item in _items(key, node, mistakes):
        with mistakes.at(item, key):
            name, given = item.value, {}
            if isinstance(name, dict):
                given = {values.plain_name(key): _plain(child) for key, child in name.items()}
                if len(given) < len(name):
                    raise InputError("a parameter is repeated; keep one.")
                if stray := next(filter(None, map(_stray, given)), None):
                    raise InputError(stray)
                if not {"name", "matrix", "function"} & set(given):
                    example = f"{{name: {registry.names()[0]}}}"
                    raise InputError(f"the mapping has no `name`; write it like {example}.")
                name = given.pop("name", "matrix" if "matrix" in given else None)
            elif isinstance(name, str) and "," in name and "(" not in name:
                raise InputError(f"put a list in brackets: [{name[:60]}].")
            choice = objects.choice_of(registry, name, given) or registry.choose(name, given)
            found[choice] = found.get(choice) or finish(choice)
    return tuple(found.values())
