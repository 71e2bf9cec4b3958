"""The keys of a config, and the checks that span several of them."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...base import limits, values
from ...base.console import Console
from ...base.errors import InputError, brief
from ...base.files import decode_text, read_bytes
from ...base.registry import Choice, Registry
from ...maths.codes import CODES, Code
from ...maths.codes.instance import check_size
from ...maths.decoders import DECODERS
from ...maths.stragglers import STRAGGLERS
from . import axes, syntax
from .model import Config, Grid
from .nodes import Mistakes, Node, from_python

_CHOICES: dict[str, Registry[Any]] = {"code": CODES, "decoder": DECODERS, "stragglers": STRAGGLERS}
_NUMBERS: dict[str, Callable[[object], Any]] = {
    "k": values.size,
    "n": values.size,
    "s": values.size,
    "delta": values.fraction,
}
_SINGLES: dict[str, Callable[[object], Any]] = {
    "seed": values.seed,
    "trials": values.whole(1, limits.TRIALS),
    "precision": lambda value: None if value is None else values.positive(value),
    "keep_trials": values.boolean,
}
GRID_KEYS = (*_CHOICES, *_NUMBERS, *_SINGLES)
KEYS = ("name", *GRID_KEYS, "sweeps")
_EXAMPLES = {"code": "bgc", "k": "100", "s": "5", "delta": "[0.1, 0.5]", "decoder": "optimal"}


def read_config(given: object, overrides: Sequence[str] = ()) -> Config:
    """Read a path or a mapping. Each `KEY=VALUE` override holds for every entry of `sweeps`."""
    mistakes = Mistakes()
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        root = syntax.parse(decode_text(read_bytes(path, limits.CONFIG_BYTES)), str(path), mistakes)
    else:
        path, root = Path("sweep"), from_python(given, "config")
    if not isinstance(root.value, dict):
        found = "is empty" if root.value is None else "is not a set of `key: value` lines"
        example = "; ".join(f"{key}: {value}" for key, value in _EXAMPLES.items())
        mistakes.add(root, "", f"the config {found}. It needs a line for each of: {example}")
        mistakes.report()
    reader = _Reader(path.parent, mistakes)
    forced = _overrides(overrides, mistakes)
    top = axes.keys(root, KEYS, mistakes) | forced
    name_node = top.pop("name", Node(path.stem, root.source))
    with mistakes.at(name_node, "name"):
        name = _name(name_node.value)
    entries = _entries(top.pop("sweeps", None), root, mistakes)
    forced = {key: node for key, node in forced.items() if key in top}
    for key, node in top.items():  # checked even where every entry overrides it
        reader.value(key, node)
    grids = [reader.grid(entry, top | own | forced) for entry, own in entries]
    mistakes.report()
    return Config(name, root.source, tuple(grids))


def _overrides(overrides: Sequence[str], mistakes: Mistakes) -> dict[str, Node]:
    found: dict[str, Node] = {}
    for override in overrides:
        key, equals, text = override.partition("=")
        source = f"--set {override[:60]}"
        if not equals:
            mistakes.add(Node(None, source), "", "write KEY=VALUE, as in --set trials=100.")
            continue
        node = syntax.parse(text, source, mistakes, lines=False)
        found |= axes.keys(Node({key: node}, source), KEYS, mistakes)
    return found


def _name(value: object) -> str:
    name = values.text(value)
    if re.search(r"[/\\:]|^\.", name):
        raise InputError(
            f"{brief(name)} would leave the output folder or hide in it; use a plain file name, "
            "with no slash, colon or leading dot, and choose the folder with --out."
        )
    if len(name.encode()) > 180:
        raise InputError("it is too long for a file name; use at most 180 bytes.")
    return name


def _entries(
    sweeps: Node | None, root: Node, mistakes: Mistakes
) -> list[tuple[Node, dict[str, Node]]]:
    if sweeps is None:
        return [(root, {})]
    if not isinstance(sweeps.value, list) or not sweeps.value:
        mistakes.add(sweeps, "sweeps", "give a list with at least one entry, or remove the key.")
        return []
    entries = []
    for entry in sweeps.value:
        if isinstance(entry.value, dict):
            entries.append((entry, axes.keys(entry, GRID_KEYS, mistakes)))
        else:
            mistakes.add(entry, "sweeps", "write each entry as keys, like `- code: bgc` or `- {}`.")
    return entries


class _Reader:
    """Reads each node once, however many entries share it."""

    def __init__(self, folder: Path, mistakes: Mistakes) -> None:
        self.folder, self.mistakes = folder, mistakes
        self.known: dict[Node, Any] = {}
        self.numbers = self.points = 0

    def value(self, key: str, node: Node) -> Any:
        if node not in self.known:
            self.known[node] = ()
            if key in _NUMBERS:
                room = limits.GRID_POINTS + limits.CONFIG_VALUES - self.numbers
                self.known[node] = axes.numbers(key, node, _NUMBERS[key], self.mistakes, room)
                self.numbers += len(self.known[node])
            elif key in _CHOICES:
                finish = self._with_matrix
                self.known[node] = axes.choices(key, node, _CHOICES[key], self.mistakes, finish)
            else:
                with self.mistakes.at(node, key):
                    self.known[node] = _SINGLES[key](node.value)
        return self.known[node]

    def _with_matrix(self, choice: Choice[Code]) -> Choice[Code]:
        if choice.entry is not CODES.find("file"):
            return choice
        from ..matrix_files import load_code

        return load_code(choice, self.folder, Console().warn)

    def grid(self, entry: Node, nodes: Mapping[str, Node]) -> Grid:
        found = {key: self.value(key, node) for key, node in nodes.items()}
        found.setdefault("stragglers", (STRAGGLERS.choose("random"),))
        drawn = "code" not in found or any(not code.entry.shape for code in found["code"])
        for key, example in _EXAMPLES.items():
            if key not in found and (drawn or key not in ("k", "s")):
                self.mistakes.add(entry, key, f"it is missing; add a line like `{key}: {example}`.")
                found[key] = ()
        grid = Grid(**found)
        self._check_sizes(grid, nodes)
        within = self.points <= limits.GRID_POINTS
        self.points += grid.size() if within else 0
        if within and self.points > limits.GRID_POINTS:
            longest = max(
                (key for key in nodes if key not in _SINGLES), key=lambda k: len(found[k])
            )
            message = (
                f"the grid has {self.points:,} points, past the limit of {limits.GRID_POINTS:,}; "
                "shorten an axis, or split the config."
            )
            self.mistakes.add(nodes[longest], longest, message)
        return grid

    def _check_sizes(self, grid: Grid, nodes: Mapping[str, Node]) -> None:
        tasks = [code.entry.shape[0] for code in grid.code if code.entry.shape]
        if self.points > limits.GRID_POINTS or not grid.s or not (grid.k or tasks):
            return
        k = max([*grid.k, *tasks])
        with self.mistakes.at(nodes["s"], "s"):
            check_size(k, max(grid.n, default=k), max(grid.s))
