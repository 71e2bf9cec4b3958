"""One entry of a config: its keys' values, and the checks that span several of them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from ...base import limits, values
from ...base.errors import InputError
from ...base.registry import REQUIRED, Registry
from ...maths.codes.instance import check_size
from ..attach import attached
from . import axes
from .keys import COMMON, Vocabulary
from .model import Grid
from .nodes import Mistakes, Node, from_python


def _spread(node: Node) -> Node:
    """Write `{name: gd, step: [1, 2]}` out as a mapping for each combination of its lists."""
    found: list[Node] = []
    for item in node.value if isinstance(node.value, list) else [node]:
        given = item.value if isinstance(item.value, dict) else {}
        lists = {
            key: child.value
            for key, child in given.items()
            if isinstance(child.value, list) and child.value
            if values.plain_name(key) not in ("matrix", "drop", "categorical")
        }
        if len(found) + prod(map(len, lists.values())) > limits.CONFIG_VALUES:
            raise InputError(f"its lists give over {limits.CONFIG_VALUES:,} choices; shorten them.")
        own = (dict(zip(lists, each, strict=True)) for each in product(*lists.values()))
        found += [replace(item, value=given | each) for each in own] if lists else [item]
    return replace(node, value=found)


class GridReader:
    """Reads each node once, however many entries share it."""

    def __init__(
        self, measure: Vocabulary, folder: Path, mistakes: Mistakes, warn: Callable[[str], None]
    ) -> None:
        self.measure, self.mistakes = measure, mistakes
        self.keys = {**COMMON, **measure.keys}
        self.attach = partial(attached, folder=folder, warn=warn)
        self.defaults = {
            name: from_python(key.default, "the defaults")
            for name, key in self.keys.items()
            if key.default is not REQUIRED and key.default is not None
        }
        self.known: dict[tuple[str, Node], Any] = {}
        self.numbers = self.points = 0

    def value(self, name: str, node: Node) -> Any:
        if (name, node) not in self.known:
            self.known[name, node] = self._read(name, node)
        return self.known[name, node]

    def _read(self, name: str, node: Node) -> Any:
        key = self.keys[name]
        if isinstance(key.read, Registry):
            with self.mistakes.at(node, name):
                return axes.choices(name, _spread(node), key.read, self.mistakes, self.attach)
            return ()
        if key.axis:
            room = limits.GRID_POINTS + limits.CONFIG_VALUES - self.numbers
            found = axes.numbers(name, node, key.read, self.mistakes, room)
            self.numbers += len(found)
            return found
        with self.mistakes.at(node, name):
            return key.read(node.value)
        return key.default  # so that the other checks can go on

    def grid(self, entry: Node, nodes: Mapping[str, Node]) -> Grid:
        found = {name: self.value(name, node) for name, node in {**self.defaults, **nodes}.items()}
        codes = [code.entry for code in found.get("code", ())]
        spared = {"k": [c.shape for c in codes], "s": [c.shape or c.fixed_s for c in codes]}
        for name, key in self.keys.items():
            if name not in found and key.default is REQUIRED:
                found[name] = ()
                if not ("code" in nodes and name in spared and all(spared[name])):
                    fix = f"add a line like `{name}: {key.example}`"
                    self.mistakes.add(entry, name, f"it is missing; {fix}.")
        own = [name for name in self.keys if name not in COMMON]
        listed = {name: found.pop(name) for name in own if self.keys[name].axis}
        singles = {name: found.pop(name, None) for name in own if name not in listed}
        grid = Grid(**found, axes=listed, singles=singles)
        self._check_sizes(grid, nodes)
        self._check_points(grid, nodes)
        return grid

    def _check_sizes(self, grid: Grid, nodes: Mapping[str, Node]) -> None:
        tasks = [code.entry.shape[0] for code in grid.code if code.entry.shape]
        if self.points > limits.GRID_POINTS or not grid.s or not (grid.k or tasks):
            return
        k = max([*grid.k, *tasks])
        with self.mistakes.at(nodes["s"], "s"):
            check_size(k, max(grid.n, default=k), max(grid.s))

    def _check_points(self, grid: Grid, nodes: Mapping[str, Node]) -> None:
        within = self.points <= limits.GRID_POINTS
        self.points += grid.size(self.measure) if within else 0
        if within and self.points > limits.GRID_POINTS:
            lists = [name for name in nodes if self.keys[name].axis]
            longest = max(lists, key=lambda name: len(self.value(name, nodes[name])))
            lower = "".join(f", lower `{name}`" for name in grid.singles)
            message = (
                f"the grid has {self.points:,} points, past the limit of {limits.GRID_POINTS:,}; "
                f"shorten an axis{lower}, or split the config."
            )
            self.mistakes.add(nodes[longest], longest, message)
