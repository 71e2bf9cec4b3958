"""CSV, TSV and space-separated tables. The top is sniffed here, and Arrow splits the rest."""

from collections import Counter
from collections.abc import Callable

import pyarrow as pa
from pyarrow import csv

from ...base.console import counted
from ...base.errors import InputError, reason
from ..text_files import cells
from ..text_files.cells import Row, is_missing, is_number
from .table import Table, check_size

_TOP = 100
"""The lines within which titles and the header must end."""


def read(text: str, target: str | None, warn: Callable[[str], None]) -> Table:
    numbers, lines = cells.filled_lines(text)
    check_size(len(lines), 1)
    mark = cells.separator(lines)

    def row(at: int) -> Row:
        return cells.row(numbers[at], lines[at], mark)

    sample = [row(at).cells for at in range(len(lines) // 2, len(lines))[-20:]]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    sample = [cells for cells in sample if len(cells) == width]
    numeric = [j for j in range(width) if any(is_number(cells[j]) for cells in sample)]
    tops = (at for at in range(len(lines))[:_TOP] if not _is_words(row(at).cells, width, numeric))
    top = next(tops, len(lines)) if numeric else len(lines)
    check_size(len(lines) - top, width)
    if len(lines) > top + 1 and _is_header(row(top), sample, numeric, target, top > 0, warn):
        top += 1
    above = [_padded(row(at), width) for at in range(top)]
    if numbers[top] > 1:  # NumPy writes its header as a comment
        comment = text.split("\n", numbers[top] - 1)[numbers[top] - 2].strip()
        heads = cells.row(0, comment[1:], mark).cells
        if comment[:1] in ("#", "%") and len(heads) == width:
            above.insert(0, heads)
    header = _header(
        above, width, mark, target, [row(at).cells for at in range(top, len(lines))[:20]]
    )
    width = max(width, len(header or ()))
    columns = _split(lines[top:], numbers[top:], mark, width, header)
    return Table(header, columns, numbers[top:], mark)


def _padded(row: Row, width: int) -> list[str]:
    """Give a header back the empty head of its last column."""
    return [*row.cells, ""] if 1 < len(row.cells) == width - 1 < row.slots else row.cells


def _is_words(row: list[str], width: int, numeric: list[int]) -> bool:
    """A title, or a header of words. A row of data with a slip or a gap in it is neither."""
    filled = [cell for cell in row if not is_missing(cell)]
    if filled and not any(map(is_number, filled)):
        return len(row) != width or not all(is_missing(row[j]) for j in numeric)
    if len(row) != width:
        return bool(filled) and 0 in numeric and not is_number(filled[0])
    words = sum(not is_number(row[j]) and not is_missing(row[j]) for j in numeric)
    return words > max(1, len(numeric) / 2)


def _is_header(
    first: Row,
    sample: list[list[str]],
    numeric: list[int],
    target: str | None,
    headed: bool,
    warn: Callable[[str], None],
) -> bool:
    """Whether a row that is mostly numbers holds heads, such as pandas' 0, 1, 2 …"""
    row = first.cells
    if target in row and cells.is_label(target) and not any(target in other for other in sample):
        return True
    labels = [cell for cell in row if is_number(cell)]
    counts = [cells.value(label) - at for at, label in enumerate(labels)]
    if set(counts) not in ({0}, {1}):
        return False
    under = [j for j in numeric if j < len(row)]
    worded = any(cells.is_label(row[j]) for j in under) and (len(labels) > 1 or not counts[0])
    if not headed and (worded or (len(labels) > 1 and not row[0] and 0 in numeric)):
        return True
    others = [[cell for cell in other if is_number(cell)] for other in sample]
    if len(labels) < 2 or any(sorted(other) == sorted(labels) for other in others):
        return False
    spelled_apart = all(map(str.isdigit, labels)) and all(
        sum(not cell.isdigit() for cell in other) >= len(other) / 2 for other in others
    )
    taken = (spelled_apart and len(labels) > 2 * counts[0]) or len(labels) > 3 + 4 * counts[0]
    shown = f"row {first.line} counts {labels[0]}, {labels[1]} …"
    if taken and not headed:
        warn(f"{shown} and is taken as a header. If it is data, put a row of names above it.")
    elif len(labels) > 2 and not headed:
        warn(f"{shown} and is taken as data. If it is a header, delete it or put names in it.")
    return taken and not headed


def _header(
    above: list[list[str]], width: int, mark: str, target: str | None, body: list[list[str]]
) -> list[str] | None:
    """Choose among the rows above the data: the one that names the target, else the nearest."""
    wide = [row for row in above if max(width - 1, min(width, 2)) <= len(row)]
    wide = [row for row in wide if len(row) <= width or mark != " "]
    if not wide:
        return None
    heads = next((row for row in wide if target in row), wide[-1])
    if len(heads) >= width:
        return heads
    side = [row[0] for row in body]
    if len(set(side)) == len(side) and all(c.isdigit() or not is_number(c) for c in side):
        return ["", *heads]  # R writes no head over its row names
    if mark == " " and target not in heads:
        return None
    raise InputError(
        f"its header has {len(heads)} cells and its rows have {width}; give every column a head."
    )


def _split(
    lines: list[str], numbers: list[int], mark: str, width: int, heads: list[str] | None
) -> list[pa.ChunkedArray]:
    if mark == " ":
        body = "\n".join([" ".join(line.split()) for line in lines]).encode()
    else:
        body = "\n".join([line.rstrip(f"{mark} \t") for line in lines]).encode()
    names = [str(j) for j in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(body + b"\n"),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(body) + 2),
            csv.ParseOptions(delimiter=mark),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
        if len(table) == len(lines):
            return table.columns
        why = "a quote is not closed"
    except pa.ArrowInvalid as error:
        why = reason(error)[:100]
    for at, (number, line) in enumerate(zip(numbers, lines, strict=True)):
        if line.count('"') % 2:
            raise InputError(f"row {number} has a quote that is not closed; correct it.")
        if (length := len(cells.row(number, line, mark).cells)) != width:
            place = Table(heads if length < width else None, [], numbers).place
            fault = "is empty or missing" if length < width else "is one too many"
            raise InputError(
                f"{place(at, min(length, width))} {fault}: the row has {counted(length, 'cell')} "
                f"and the table has {width}. Correct the row, or delete it."
            )
    raise InputError(f"it is not a sound table ({why}); save it again.")
