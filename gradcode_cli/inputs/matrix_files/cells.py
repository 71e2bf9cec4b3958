"""Splitting a text file into rows of cells, and reading one cell."""

import csv
import re
from typing import NamedTuple

from ...base.errors import InputError, reason

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*|,\d+)?|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_TRUTHS = {"true": "1", "false": "0"}
_MISSING = re.compile(r"|[+-]?(nan|inf|infinity)|na|n/a|null|none|-|\?|#[\w/]+[!?a]")
_SEPARATORS = (";", "\t", ",", "|", " ")


class Row(NamedTuple):
    line: int
    """Its line in the file, which is also its row in a spreadsheet."""
    cells: list[str]


def plain(cell: str) -> str:
    text = cell.lower().replace("−", "-")
    return _TRUTHS.get(text, text)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(cell)))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(plain(cell)))


def is_label(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell) and any(map(str.isalpha, cell))


def split(text: str) -> tuple[list[Row], str]:
    """Return the rows that hold anything, and their separator."""
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"') and not _is_comment(line.strip())
    ]
    separator = max(_SEPARATORS, key=lambda candidate: _fit(lines[-20:], candidate))
    return [_row(*line, separator) for line in lines], separator


def _is_comment(line: str) -> bool:
    marked = line.startswith(("#", "%")) and not is_missing(re.split(r"[\s,;|]", line)[0])
    return marked or bool(re.fullmatch(r'"?sep=.?"?', line))


def _fit(lines: list[tuple[int, str]], separator: str) -> float:
    """Score a separator by the share of numbers that it leaves. One that splits nothing loses."""
    rows = [_row(number, line[:2000], separator).cells for number, line in lines]
    shares = [sum(map(is_number, row)) / len(row) for row in rows if sum(map(bool, row)) > 1]
    return sum(shares)


def _row(number: int, line: str, separator: str) -> Row:
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        if "field limit" in str(error):
            return Row(number, [line])
        raise InputError(f"row {number} cannot be read ({reason(error)}); correct it.") from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells)
