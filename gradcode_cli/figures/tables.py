"""Results as tables: a row per point, a column per line, or a row per training scheme.

The first kind does without pandas, and so is instant. The others import their work late.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..results import notices
from ..results.layout import Layout
from ..results.schema import to_frame
from ..results.statistics import side_interval
from ..results.store import Stored
from . import axes, race, words
from .sheet import Estimate, Sheet, is_missing

_SCORES = {"test_loss": "test loss", "test_accuracy": "test accuracy", "test_auc": "test AUC"}


def sheets(
    file: Stored, wide: bool, for_paper: bool, best: bool, target: float | None
) -> Iterator[Sheet]:
    if not len(file.table):
        return
    if not (wide or file.layout.round):
        sheet = _by_point(file)
        yield _compact(sheet, [*file.layout.point, "trials"]) if for_paper else sheet
        return
    from .draw import prepared
    from .quantity import Quantity
    from .training import PROBLEM, with_schemes

    layout, y = file.layout, Quantity.of(file.layout, None, False, False)
    table = prepared(to_frame(file.table), layout, y)
    if layout.round and wide:
        problems = [name for name in PROBLEM if name in axes.varying(table)]
        yield _by_line(with_schemes(table, best), layout, y, "iteration", ["scheme", *problems])
    elif layout.round:
        table = with_schemes(table, best)
        for problem in axes.distinct(table, PROBLEM):
            yield _by_scheme(axes.where(table, PROBLEM, problem), target, PROBLEM)
    else:
        steps, rest = table[table.t.notna()], table[table.t.isna()]
        views = [*(axes.views(rest) if len(rest) else ()), *[("t", steps)] * bool(len(steps))]
        for axis, rows in views:
            line = list(dict.fromkeys(["code", *axes.varying(rows, axis)]))
            yield _by_line(rows, layout, y, axis, line)


def whole(files: Sequence[Stored]) -> Sheet:
    """Every statistic of every file, under one set of heads."""
    names = list(dict.fromkeys(name for file in files for name in file.layout.shown))
    return Sheet(names, [list(map(r.get, names)) for file in files for r in file.table.to_pylist()])


def _by_point(file: Stored) -> Sheet:
    """The main result with its interval, and any other column that has something to say."""
    layout, records = file.layout, file.table.to_pylist()
    mean, stem = f"{layout.value}_mean", layout.value
    names = [*layout.point, "trials", mean, f"{stem}_low", f"{stem}_high", "p_exact", "bound_mean"]
    names += ["time_mean", "time_sem", "survivors_mean", "survivors_sem"]
    if all(record["wait"] == "first" for record in records):
        names = [name for name in names if not name.startswith(("wait", "survivors"))]
    names = [name for name in names if not all(is_missing(r.get(name)) for r in records)]
    names += ["doubtful"] * any(map(notices.doubtful, records))
    names += ["load"] * any(map(notices.off_load, records))
    rows = [[Estimate.of(layout, r, mean) if n == mean else r[n] for n in names] for r in records]
    return Sheet(names, rows)


def _compact(sheet: Sheet, keep: Sequence[str]) -> Sheet:
    """Move the settings that all rows share into a note, for a table that must fit a page."""
    columns = dict(zip(sheet.heads, zip(*sheet.rows, strict=True), strict=True))
    same = [name for name in keep if len(set(columns.get(name, ()))) == 1 and name != "code"]
    rest = [name for name in sheet.heads if name not in same]
    note = ", ".join(f"{'δ' if name == 'delta' else name} = {columns[name][0]}" for name in same)
    rows = [list(row) for row in zip(*(columns[name] for name in rest), strict=True)]
    return Sheet(rest, rows, [*[f"{note}."] * bool(note), *sheet.notes])


def _by_line(rows: Any, layout: Layout, y: Any, axis: str, line: list[str]) -> Sheet:
    """A column for each line of the figure, and a row for each value along its axis."""

    def cell(record: Any) -> Estimate:
        interval = (record["y_low"], record["y_high"]) if layout.round else None
        return replace(Estimate.of(layout, record, y.column), interval=interval)

    along, heads, columns = sorted(set(rows[axis])), [], []
    for values in axes.distinct(rows, line):
        own = axes.where(rows, line, values)
        cells = {record[axis]: cell(record) for record in own.to_dict("records")}
        heads.append(words.described(line, values, own))
        columns.append([cells.get(at) for at in along])
    common = [name for name in axes.identity(rows) if name not in (axis, "copy", "source", *line)]
    if not layout.axes and "(" not in rows.decoder.iloc[0]:  # the value's own name says it
        common = [name for name in common if name != "decoder"]
    trials = words.span(rows.trials, "trial")
    note = ", ".join(filter(None, [f"{y.label(rows)} over {trials}", words.shared(rows, common)]))
    places = [at if axis in ("delta", "threshold") else int(at) for at in along]
    return Sheet(
        [axis, *heads], [list(row) for row in zip(places, *columns, strict=True)], [f"{note}."]
    )


def _by_scheme(rows: Any, target: float | None, problem: Sequence[str]) -> Sheet:
    """How fast each scheme's rounds are, where it ends, and when it arrives."""
    goal = target or race.default_target(rows)
    scores = [name for name in _SCORES if rows[f"{name}_mean"].notna().any()]
    heads = ["scheme", "trials", "rounds", "time a round", *(_SCORES[name] for name in scores)]
    heads += ["final excess loss", f"rounds to {goal:g}", f"time to {goal:g}"]
    cells = []
    for name, own in rows.groupby("at_scheme"):
        run = race.Run(own, goal)
        last, rounds = run.rows.iloc[-1], int(run.rows.iteration.iloc[-1])
        row = [words.described(["scheme"], [name], own), int(last.trials), rounds]
        row += [_side(last, "time", rounds) if rounds else None]
        row += [_side(last, score) for score in scores]
        marks = "?" * bool(own.is_doubtful.any())
        final = Estimate(last.excess_mean, None, marks, (last.y_low, last.y_high))
        if last.y_high < 1e-10 * last.loss_mean:  # the loss's rounding leaves it few digits
            final = Estimate(float(f"{last.excess_mean:.2g}"), None, marks)
        if last.diverged:
            row += ["diverged", None, None]
        elif run.arrives:
            both = run.rounds, run.time
            row += [final, *(Estimate(each.value, interval=each[1:]) for each in both)]
        else:
            row += [final, "not reached", "not reached"]
        cells.append(row)
    common = words.shared(rows, [*problem, "optimizer", "k", "n"])
    note = f"The target is a mean excess loss of {goal:g}; --target sets another."
    return Sheet(heads, cells, [f"{common}.", note])


def _side(row: Any, name: str, divisor: int = 1) -> Estimate:
    low, high = side_interval(row, name)
    return Estimate(row[f"{name}_mean"] / divisor, interval=(low / divisor, high / divisor))
