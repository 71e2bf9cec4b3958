"""The text of a figure or a table."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..base.registry import split_label
from ..measures.tail.notices import one_matrix
from . import axes

AXES = {
    "delta": "straggler fraction δ",
    "k": "tasks k",
    "n": "workers n",
    "s": "tasks per worker s",
    "t": "step t",
    "threshold": "threshold on error / k",
    "iteration": "round",
    "error": "x = error / k",
    "mean": "mean error / k",
    "time_mean": "mean time a round",
    "survivors_mean": "mean workers used in a round",
}
_CODES = {"frc": "FRC", "bgc": "BGC", "rbgc": "rBGC", "bibd": "BIBD", "sbc": "SBC"}
_BARE = ("decoder", "source", "scheme", "model", "optimizer", "wait")


def described(columns: Sequence[str], values: Sequence[Any], rows: Any) -> str:
    """Word some columns' values. n is left out where it equals k, and an unfair load is added."""
    square = (rows.n == rows.k).all()
    pairs = zip(columns, values, strict=True)
    words = [_word(*pair) for pair in pairs if pair[1] != "" and (pair[0] != "n" or not square)]
    named = {"code", "scheme"} & set(columns) and rows.is_off_load.any()
    return ", ".join(filter(None, words)) + (f" (load {_loads(rows)})" if named else "")


def _loads(rows: Any) -> str:
    loads = rows.groupby(["k", "n", "s"]).load.mean()
    return " to ".join(dict.fromkeys(f"{load:.3g}" for load in (loads.min(), loads.max())))


def code_name(label: str) -> str:
    name, given = split_label(label)
    if name == "file" and "path" in given:
        rest = [f"{key}={text}" for key, text in given.items() if key != "path"]
        return given["path"] + (f" ({', '.join(rest)})" if rest else "")
    return _CODES.get(name, name) + label.removeprefix(name)


def rule(label: str) -> str:
    """Word a wait rule for a figure. Tables keep its label, as a config writes it."""
    name, given = split_label(label)
    if name == "error":
        return f"until error ≤ {given['at_most']}" if given else "until exact"
    return f"deadline {given['time']}" if name == "deadline" else "first r"


def _word(column: str, value: Any) -> str:
    if column == "code":
        return code_name(value)
    if column in _BARE:
        return value
    if column == "against":
        return ""
    if column in ("stragglers", "data"):
        name, bracket, given = value.partition("(")
        return f"{name} {column} {bracket}{given}".strip()
    if isinstance(value, float):
        value = int(value) if value.is_integer() else value
    return f"{'δ' if column == 'delta' else column} = {value}"


def shared(rows: Any, columns: Sequence[str]) -> str:
    """Word those of the columns that have one value in all rows."""
    same = [c for c in columns if c in axes.identity(rows) and rows[f"at_{c}"].nunique() == 1]
    return described(same, [rows[f"at_{c}"].iloc[0] for c in same], rows)


def footnote(rows: Any, axis: str, note: str) -> str:
    """State what every point shares, how to read the figure, and what to be wary of."""
    columns = ["code"] * (axis == "t") + ["model", "data", "l2", "optimizer"]
    columns += ["k", "n", "s", "delta", "stragglers"] + ["wait"] * (axis != "x")
    if "(" in rows.decoder.iloc[0] or axis in ("mean", "error"):
        columns.append("decoder")
    sentences = [shared(rows, [c for c in columns if c != axis]), *_reading(rows, note)]
    return ". ".join(filter(None, [*sentences, *warnings(rows, "?")])) + "."


def span(counts: Any, noun: str) -> str:
    fewest, most = int(counts.min()), int(counts.max())
    return f"{f'{fewest:,} to ' * (fewest < most)}{most:,} {noun}{'s' * (most > 1)}"


def _reading(rows: Any, note: str) -> Iterator[str]:
    if note:
        yield note
        return
    tail = "at_threshold" in rows
    trials = span(rows.trials, "run" if tail else "trial")
    yield f"Means of {trials}, with 95% bands" if rows.y_low.notna().any() else f"From {trials}"
    if "tuned" in rows:
        goals = " or ".join(f"{goal:g}" for goal in sorted(set(rows.goal)))
        yield f"Each line is its scheme's quickest setting to an excess loss of {goals}"
    if tail and any(map(one_matrix, rows.to_dict("records"))):
        seeds = sorted(set(rows.seed.dropna()))
        seed = f"seed {seeds[0]}" if len(seeds) == 1 else "its seed"
        yield f"A random code's tail is that of one matrix, drawn from {seed}"
    attacked = rows[rows.stragglers.str.startswith("adversarial")]
    if len(attacked):
        yield "An adversarial value comes from a search: it is a lower bound on the worst case"
    if "y_bound" in rows and attacked.y_bound.notna().any():
        yield "Its band reaches up to a proven upper bound"


def warnings(rows: Any, mark: str) -> Iterator[str]:
    if rows.is_doubtful.any():
        yield f"{mark} marks doubtful points, whose error double precision may not have settled"
    if rows.is_fragile.any():
        yield "! marks points whose mean a few trials carry, so that the interval is unreliable"
    if rows.is_off_load.any():
        yield "Where a measured load is given, it differs from s"
