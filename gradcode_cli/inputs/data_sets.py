"""A user's training data: which column is the target, and how the others become features."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..base import limits
from ..base.console import counted
from ..base.errors import InputError, brief
from ..maths.training.data import Examples, held_out
from . import libsvm
from .tables import cells, files, heading, reader
from .tables.files import Warn
from .tables.table import Table, folded

_TARGETS = ("y", "target", "label", "class")
_FEW = 12
"""So few distinct texts are categories, even if they are dates or stand among gaps."""

_USUAL = (*_TARGETS, "id")
_FIX = "put a finite number there, or name the column in `categorical` or `drop`"


@dataclass(frozen=True, eq=False)
class Data:
    features: Any
    """Rows × features of float64: a NumPy array, or a SciPy CSR array if the data are sparse."""
    target: np.ndarray
    classes: tuple[str, str] | None
    """The words for 0 and for 1, where the target was words or truth values."""
    test: Examples | None

    @property
    def digest(self) -> str:
        """A hash of where the nonzeros are and what they are, however they were saved."""
        digest = hashlib.sha256()
        for features, target in filter(None, [(self.features, self.target), self.test]):
            if sparse.issparse(features):
                starts = np.arange(len(target), dtype=np.int64) * features.shape[1]
                where: Any = [starts.repeat(np.diff(features.indptr)) + features.indices]
                entries: Any = [features.data]
            else:  # in blocks, which stay in the cache
                flat = features.ravel()
                blocks = {at: flat[at : at + 2**14] for at in range(0, len(flat), 2**14)}
                where = (at + np.flatnonzero(block != 0) for at, block in blocks.items())
                entries = (block if block.all() else block[block != 0] for block in blocks.values())
            digest.update("{} {}".format(*features.shape).encode())
            for arrays, kind in ((where, "<i8"), (entries, "<f8"), ([target + 0.0], "<f8")):
                for array in arrays:
                    digest.update(np.ascontiguousarray(array, kind).data)
        return f"sha256:{digest.hexdigest()[:16]}"


def read_data(
    path: Path,
    target: str | None,
    warn: Warn,
    header: bool | None = None,
    drop: Sequence[str] | None = None,
    categorical: Sequence[str] | None = None,
    test: Path | float | None = None,
) -> Data:
    """Read a table or LIBSVM. `test` is a file of test rows, or the share to hold out."""
    asked = {folded(name) for name in (target or "", *(drop or ()), *(categorical or ()))}

    def known(head: str) -> int:
        return cells.is_label(head) * (2 * (folded(head) in asked) + (folded(head) in _USUAL))

    coding: _Coding | None = None
    with files.opened(path, limits.TABLE_FILE_BYTES, warn) as (content, note):
        if libsvm.fits(content):
            keys = {"target": target, "header": header, "drop": drop, "categorical": categorical}
            for key in (key for key, value in keys.items() if value is not None):
                note(f"`{key}` does not apply to a LIBSVM file, and is ignored.")
            x, table, first = libsvm.read(content)
            y, classes = _target(table, 0)
            held = held_out(len(y), test) if isinstance(test, float) else None
        else:
            table = reader.read(content, header, known, note)
            kept = table.without(drop or ())
            chosen = _target_column(table, kept, target, note)
            table = _with_targets(table, chosen, note)
            y, classes = _target(table, chosen)
            held = held_out(len(y), test) if isinstance(test, float) else None
            named = {table.find(name, "categorical") for name in categorical or ()}
            coding = _Coding(table, chosen)
            coding.fit([j for j in kept if j != chosen], named, held, note)
            x = coding.encode(table, range(len(table.columns)), note)
    if held is not None:
        return Data(x[~held], y[~held], classes, (x[held], y[held]))
    if not isinstance(test, Path):
        return Data(x, y, classes, None)
    with files.opened(test, limits.TABLE_FILE_BYTES, warn) as (content, note):
        if libsvm.fits(content) != (coding is None):
            raise InputError("only one of it and the training file is LIBSVM; save both alike.")
        if coding is None:
            unseen, table, _ = libsvm.read(content, (first, x.shape[1]), note)
            return Data(x, y, classes, (unseen, _test_target(table, 0, classes, note)))
        table = reader.read(content, header, lambda head: head in (coding.table.heads or ()), note)
        where = coding.lined_up(table, note)
        table = _with_targets(table, where[chosen], note)
        unseen = coding.encode(table, where, note)
        return Data(x, y, classes, (unseen, _test_target(table, where[chosen], classes, note)))


def _target_column(table: Table, kept: list[int], name: str | None, note: Warn) -> int:
    if name is not None:
        chosen = table.find(name, "target")
        if table.head(chosen) != name and any(map(str.isdigit, table.heads or ())):
            note(f"{table.name(chosen)} is the target.")
        return chosen
    usual = [j for j in kept if table.head(j).lower() in _TARGETS]
    chosen = usual[0] if len(usual) == 1 else max(set(kept) - set(table.index), default=0)
    note(f"{table.name(chosen)} is taken as the target; choose another with `target`.")
    return chosen


def _with_targets(table: Table, j: int, note: Warn) -> Table:
    """Leave out the rows that have no target."""
    lacking = np.isnan(table.typed(j).values)
    lacking[table.typed(j).words] = False
    if lacking.any() and table.is_text(j):
        codes, words = table.levels(j, text=True)
        if np.count_nonzero(words != "") == 2:  # a class may be called `-` or `none`
            lacking = (words == "")[codes]
    if lacking.all():
        raise InputError(f"{table.place(0, j)} is empty, like all below it; name another `target`.")
    if not lacking.any():
        return table
    first = table.lines[lacking.argmax()]
    note(f"left out for having no target: {counted(int(lacking.sum()), 'row')}, from row {first}.")
    return table.take(~lacking)


def _target(table: Table, j: int) -> tuple[np.ndarray, tuple[str, str] | None]:
    """Return numbers as they are, and two words as 0 and 1 in sorted order."""
    if not table.is_text(j):
        values = table.numbers([j], "put a finite number there, or name another `target`")[:, 0]
        return values, ("false", "true") if table.typed(j).spelled else None
    codes, words = table.levels(j, text=True)
    if len(words) != 2:
        rarest = np.bincount(codes).argmin()
        raise InputError(
            f"{table.place(int(np.argmax(codes == rarest)), j)} is {brief(words[rarest])}, and the "
            f"target holds {', '.join(map(brief, words[:5]))}{' …' * (len(words) > 5)}. It needs "
            "numbers, or words for exactly two classes; correct it, or name another `target`."
        )
    return codes.astype(float), (words[0], words[1])


def _test_target(table: Table, j: int, classes: tuple[str, str] | None, note: Warn) -> np.ndarray:
    """Code the test rows' target as the training rows' is."""
    if classes is None or (classes == ("false", "true") and not table.is_text(j)):
        return table.numbers([j], "the training rows have numbers there")[:, 0]
    codes, words = table.levels(j, text=True)
    bare = [folded(word).rstrip(".") for word in classes]
    found = []
    for at, word in enumerate(words):
        if word in classes:
            found.append(classes.index(word))
        elif bare.count(folded(word).rstrip(".")) == 1:
            found.append(bare.index(folded(word).rstrip(".")))
            note(f"{brief(word)} is read as the class {brief(classes[found[-1]])}.")
        else:
            raise InputError(
                f"{table.place(int(np.argmax(codes == at)), j)} is {brief(word)}, and the training "
                f"rows have the classes {' and '.join(map(brief, classes))}; write one of those."
            )
    return np.array(found, dtype=float)[codes]


@dataclass
class _Coding:
    """How columns become features, as learned from the training rows."""

    table: Table
    target: int
    means: dict[int, float] = field(default_factory=dict)
    """What fills the gaps of each numeric column."""
    categories: dict[int, np.ndarray] = field(default_factory=dict)
    """The sorted texts or numbers of each other column."""

    def fit(self, columns: list[int], named: set[int], held: np.ndarray | None, note: Warn) -> None:
        table, train = self.table, slice(None) if held is None else ~held
        index, unique, empty, alike = [], [], [], []
        for j in columns:
            counts = not table.heads and j == columns[0] != columns[-1] and table.counts(j)
            if j not in named and (table.is_index(j) or (counts and len(table) > 3)):
                index.append(j)
            elif j in named or table.is_text(j):
                codes, kinds = table.levels(j)
                uses = np.bincount(codes[train], minlength=len(kinds))
                dates = np.count_nonzero(uses) > _FEW and table.is_dates(j)
                if np.count_nonzero(codes == codes[-1]) == 1 and j == columns[0]:
                    cells.refuse_totals(table.cell(len(table) - 1, j))
                if j not in named and (dates or _is_like_names(kinds, uses)):
                    unique.append(j)
                else:
                    self.categories[j] = kinds[uses > 0]
            elif np.isnan(values := table.typed(j).values[train]).all():
                table.numbers([j], _FIX)
                empty.append(j)
            else:
                with np.errstate(all="ignore"):
                    mean = values.mean()
                    self.means[j] = np.nanmean(values) if np.isnan(mean) else mean
                alike += [j] * (counts or _is_like_an_id(values))
        cells.refuse_totals(*(table.cell(len(table) - 1, j) for j in index if j not in table.index))
        width = sum(map(len, self.categories.values()))
        for found, words in (
            (index, "left out as an index: {}; to keep one, give it another head."),
            (unique, "left out as names or dates: {}; `categorical` keeps one."),
            (empty, "left out as empty: {}."),
            (alike, "kept as a feature, though like an id: {}; `drop` leaves one out."),
            (list(self.categories), f"one-hot encoded, as {counted(width, 'feature')}: {{}}."),
        ):
            if found:
                note(words.format(table.names(found)))
        if not self.means and not self.categories:
            raise InputError("it has no feature beside the target; check what separates the cells.")
        if width > limits.CATEGORIES:
            largest = max(self.categories, key=lambda j: len(self.categories[j]))
            raise InputError(
                f"its {width:,} categories are past the limit of {limits.CATEGORIES:,}; name some "
                f"columns in `drop`. The most are in {table.name(largest)}."
            )

    def lined_up(self, test: Table, note: Warn) -> Any:
        """Return where a test file has each column: under the same head, or at the same place."""
        own, used = self.table, sorted([self.target, *self.means, *self.categories])
        heads = [own.head(j) for j in used]
        if test.heads and all(heads) and len(set(heads)) == len(heads):
            lacking = [j for j in used if folded(own.head(j)) not in map(folded, test.heads)]
            if lacking:
                raise InputError(
                    f"it lacks {own.names(lacking)}, and a test file needs the target and every "
                    "feature. Add them, or give `test` a share such as 0.2."
                )
            return {j: test.find(own.head(j), "test") for j in used}
        if len(test.columns) != len(own.columns) or (
            own.heads and test.heads not in (None, own.heads)
        ):
            raise InputError(
                f"its {len(test.columns)} columns do not line up with the training file's "
                f"{len(own.columns)}; give both the same columns, or each column its own head."
            )
        if bool(test.heads) != bool(own.heads):
            note("only one of the two files has a header, so columns are matched by position.")
        return range(len(own.columns))

    def encode(self, table: Table, where: Any, note: Warn) -> Any:
        """Return the features of a table that has the training file's column j at `where[j]`."""
        numbers = table.numbers([where[j] for j in self.means], _FIX)
        if (gaps := np.isnan(numbers)).any():
            np.copyto(numbers, list(self.means.values()), where=gaps)
            names = table.names([where[j] for j in np.array(list(self.means))[gaps.any(axis=0)]])
            note(f"filled with the column's mean: {counted(int(gaps.sum()), 'gap')}, in {names}.")
        if not self.categories:
            return numbers
        order = sorted([*self.means, *self.categories])
        widths = [len(self.categories.get(j, [j])) for j in order]
        starts = (np.cumsum(widths) - widths).astype("i4")
        places, entries = np.tile(starts, (len(table), 1)), np.empty((len(table), len(order)))
        entries[:, np.searchsorted(order, list(self.means))] = numbers
        strange = []
        for at, j in enumerate(order):
            if (kinds := self.categories.get(j)) is not None:
                if kinds.dtype != object:
                    table.numbers([where[j]], "the training rows have numbers there")
                codes, found = table.levels(where[j], text=kinds.dtype == object)
                spots = np.minimum(np.searchsorted(kinds, found), len(kinds) - 1)
                seen = (kinds[spots] == found) | ((found != found) & (kinds != kinds)[spots])
                places[:, at] += spots[codes]
                entries[:, at] = seen[codes]
                strange += [where[j]] * (not seen.all())
        if strange:
            note(f"test rows have categories that no training row has, in {table.names(strange)}.")
        ends = np.arange(len(table) + 1, dtype="i4") * len(order)
        shape = len(table), sum(widths)
        encoded = sparse.csr_array((entries.ravel(), places.ravel(), ends), shape)
        encoded.eliminate_zeros()
        return encoded


def _is_like_an_id(values: np.ndarray) -> bool:
    """Whether these are whole numbers, nearly all distinct."""
    whole = len(values) > 3 and heading.is_whole(values[:20]) and heading.is_whole(values)
    return whole and len(np.unique(values)) > 0.95 * len(values)


def _is_like_names(texts: np.ndarray, uses: np.ndarray) -> bool:
    """Whether texts that are used so often are nearly all distinct. A rare remark or two is not."""
    distinct = np.count_nonzero(uses[texts != ""])
    return bool(distinct > 0.75 * uses[(texts != "") | (distinct <= _FEW)].sum())
