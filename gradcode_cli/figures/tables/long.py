"""A row for each point."""

from collections.abc import Sequence

from ...results import notices
from ...results.store import Stored
from .sheet import Estimate, Sheet, is_missing


def brief(file: Stored) -> Sheet:
    """The main result with its interval, and any other column that has something to say."""
    layout, records = file.layout, file.table.to_pylist()
    mean, stem = f"{layout.value}_mean", layout.value
    names = [*layout.point, "trials", mean, f"{stem}_low", f"{stem}_high", "p_exact", "bound_mean"]
    names = [name for name in names if not all(is_missing(r.get(name)) for r in records)]
    names += ["doubtful"] * any(map(notices.doubtful, records))
    names += ["load"] * any(map(notices.off_load, records))
    rows = [[Estimate.of(layout, r, mean) if n == mean else r[n] for n in names] for r in records]
    return Sheet(names, rows)


def whole(files: Sequence[Stored]) -> Sheet:
    """Every statistic of every file, under one set of heads."""
    names = list(dict.fromkeys(name for file in files for name in file.layout.shown))
    return Sheet(names, [list(map(r.get, names)) for file in files for r in file.table.to_pylist()])


def compact(sheet: Sheet, keep: Sequence[str]) -> Sheet:
    """Move the settings that all rows share into a note, for a table that must fit a page."""
    columns = dict(zip(sheet.heads, zip(*sheet.rows, strict=True), strict=True))
    same = [name for name in keep if len(set(columns.get(name, ()))) == 1 and name != "code"]
    rest = [name for name in sheet.heads if name not in same]
    note = ", ".join(f"{'δ' if name == 'delta' else name} = {columns[name][0]}" for name in same)
    rows = [list(row) for row in zip(*(columns[name] for name in rest), strict=True)]
    return Sheet(rest, rows, [*[f"{note}."] * bool(note), *sheet.notes])
