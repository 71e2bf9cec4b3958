"""The text of a figure."""

from collections.abc import Sequence
from typing import Any

from ..base.registry import split_label
from .charts import Chart

AXES = {
    "delta": "straggler fraction δ",
    "k": "tasks k",
    "n": "workers n",
    "s": "tasks per worker s",
    "t": "step t",
}
_CODES = {"frc": "FRC", "bgc": "BGC", "rbgc": "rBGC", "bibd": "BIBD", "sbc": "SBC"}


def described(columns: Sequence[str], values: Sequence[Any], rows: Any) -> str:
    """Word some columns' values. n is left out where it equals k."""
    square = (rows.n == rows.k).all()
    pairs = zip(columns, values, strict=True)
    return ", ".join(_word(*pair) for pair in pairs if pair[0] != "n" or not square)


def _word(column: str, value: Any) -> str:
    if column == "code":
        name, given = split_label(value)
        if name == "file" and "path" in given:
            rest = [f"{key}={text}" for key, text in given.items() if key != "path"]
            return given["path"] + (f" ({', '.join(rest)})" if rest else "")
        return _CODES.get(name, name) + value.removeprefix(name)
    if column == "decoder":
        return value
    if column == "stragglers":
        name, bracket, given = value.partition("(")
        return f"{name} stragglers {bracket}{given}".strip()
    if isinstance(value, float):
        value = int(value) if value.is_integer() else value
    return f"{'δ' if column == 'delta' else column} = {value}"


def error_axis(rows: Any) -> str:
    decoders = {split_label(label)[0] for label in rows.decoder}
    if decoders == {"algorithmic"}:
        return "algorithmic error ‖uₜ‖² / k"
    return f"{decoders.pop()} error / k" if len(decoders) == 1 else "decoding error / k"


def footnote(chart: Chart) -> str:
    """State what every point shares, and how to read the figure."""
    rows = chart.rows
    columns = ["code"] * (chart.axis == "t") + ["k", "n", "s", "delta", "stragglers"]
    if "(" in rows.decoder.iloc[0]:
        columns.append("decoder")
    shared = [c for c in columns if c != chart.axis and rows[f"at_{c}"].nunique() == 1]
    settings = described(shared, [rows[f"at_{c}"].iloc[0] for c in shared], rows)
    fewest, most = rows.trials.min(), rows.trials.max()
    trials = f"{fewest:,}" if fewest == most else f"{fewest:,} to {most:,}"
    notes = [settings] if settings else []
    notes.append(f"Means of {trials} trial{'s' * int(most > 1)}, with 95% bands")
    if rows.stragglers.str.startswith("adversarial").any():
        notes.append(
            "An adversarial value comes from a search: it is a lower bound on the worst case"
        )
    return ". ".join(notes) + "."
