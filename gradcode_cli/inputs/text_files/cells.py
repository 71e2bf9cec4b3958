"""Splitting a text file into rows of cells, and telling what one cell holds."""

import csv
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from ...base.errors import InputError, brief, reason

NUMBER = r"[+-]?(\d+(\.\d*|,\d+)?|[.,]\d+)(e[+-]?\d+)?"
TRUTHS = {"false": "0", "true": "1"}
_NUMBER = re.compile(NUMBER, re.ASCII)
_MISSING = re.compile(r"|[+-]?(nan|inf|infinity|∞)|na|<na>|n/a|null|none|-|\?|#[\w/]+[!?a]")
_SEPARATORS = (";", "\t", ",", "|", " ")
_NUMERIC = tuple("0123456789-")
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"[^"]*$')


class Row(NamedTuple):
    line: int
    """Its line in the file, which is also its row in a spreadsheet."""
    cells: list[str]
    slots: int
    """The number of cells, with the empty ones at its end."""


def plain(cell: str) -> str:
    text = cell.lower().replace("−", "-")
    return TRUTHS.get(text, text)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(cell)))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(plain(cell)))


def is_label(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell) and any(map(str.isalpha, cell))


@lru_cache(4096)
def value(cell: str) -> float:
    """Return the number in a cell, or NaN. This is for sniffing; `numbers.read` is strict."""
    return float(plain(cell).replace(",", ".")) if is_number(cell) else float("nan")


def is_index_head(head: str) -> bool:
    """Whether pandas would give this head to an index."""
    return bool(
        re.fullmatch(r"|unnamed: \d+(\.\d+)*|index|level_\d|__index_level_\d__", plain(head))
    )


def stem(head: str) -> str:
    """Return what `w1` and `w12` have in common."""
    return re.sub(r"\d+(\.\d+)?", "#", head)


def refuse_totals(*labels: str) -> None:
    for label in labels:
        if label.lower().rstrip(":s") in ("total", "sum", "grand total", "mean", "average"):
            raise InputError(f"the row or column {brief(label)} only sums up others; delete it.")


def split(text: str) -> tuple[list[Row], str]:
    """Return the rows that hold anything, and their separator."""
    numbers, lines = filled_lines(text)
    mark = separator(lines)
    return [row(number, line, mark) for number, line in zip(numbers, lines, strict=True)], mark


def filled_lines(text: str) -> tuple[list[int], list[str]]:
    """Return the numbers and the text of the lines that are neither blank nor comments."""
    lines = text.split("\n")
    _unwrap_heads(lines)
    numbers = [
        number
        for number, line in enumerate(lines, 1)
        if line.startswith(_NUMERIC) or (line.strip(' \t,;|"') and not _is_comment(line.strip()))
    ]
    return numbers, [lines[number - 1] for number in numbers]


def _unwrap_heads(lines: list[str]) -> None:
    """Join up the quoted heads that a spreadsheet has wrapped over several lines."""
    for i in range(min(len(lines) - 1, 1000)):
        opens = lines[i].count('"') % 2 and _OPEN_QUOTE.search(lines[i])
        if opens and any('"' in line for line in lines[i + 1 : i + 4]):
            lines[i : i + 2] = "", f"{lines[i]} {lines[i + 1]}"


def _is_comment(line: str) -> bool:
    if line.startswith(("#", "%")):
        return not is_missing(re.split(r"[\s,;|]", line, maxsplit=1)[0])
    return len(line) < 12 and bool(re.fullmatch(r'"?sep=.?"?|```\w*', line))


def separator(lines: Sequence[str]) -> str:
    """Choose the separator that leaves the most numbers in the last lines that have any."""
    last = list(islice((line for line in reversed(lines) if re.search(r"\S[\s,;|]+\S", line)), 20))
    if not last:
        return max(_SEPARATORS, key="".join(lines[-1:]).count)
    best = max(_SEPARATORS, key=lambda candidate: _fit(last, candidate))
    if best == " " and not any(re.search(r"\d +[-+.\d]|\t ", line) for line in last):
        # Tabs in a row either align the columns, or stand round an empty cell.
        table = [line.split("\t") for line in last]
        even = len(set(map(len, table))) == 1 and len(table[0]) > 1
        if even and all(map(any, zip(*table, strict=True))):
            return "\t"
    return best


def _fit(lines: list[str], mark: str) -> float:
    """Score a separator by the share of numbers that it leaves. One that splits nothing loses."""
    rows = [row(0, line[:2000], mark).cells for line in lines]
    return sum(
        sum(map(is_number, cells)) / len(cells) for cells in rows if sum(map(bool, cells)) > 1
    )


def row(number: int, line: str, mark: str) -> Row:
    if '"' not in line:
        cells = line.split(None if mark == " " else mark)
    else:
        line = " ".join(line.split()) if mark == " " else line
        try:
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
        except csv.Error as error:
            if "field limit" not in str(error):
                raise InputError(
                    f"row {number} cannot be read ({reason(error)}); correct it."
                ) from None
            cells = [line]
    cells = [cell.strip() for cell in cells]
    slots = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells, slots)
