"""Which column is the target, and which only label the rows."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...base.errors import InputError, unknown
from ..text_files import cells
from .table import Table

Warn = Callable[[str], None]

_TARGETS = ("y", "target", "label", "class")
_IDENTIFIER = re.compile(
    r"(?i:(.*[ _.-])?(id|idx|index)|#|no\.?|nr\.?|name|row ?_?(names?|number)?|sample)|.*[a-z]I[dD]"
)
_ROUND = re.compile(r"(?i)round|iter(ation)?|step|epoch|trial|run|date|time_?(stamp)?")


def target(table: Table, name: str | None, warn: Warn) -> int:
    heads = table.heads or []
    width = len(table.columns)
    if name is None:
        usual = [j for j, head in enumerate(heads) if head.lower() in _TARGETS]
        chosen = usual[0] if len(usual) == 1 else width - 1
        if chosen in table.index:
            chosen = max(set(range(width)) - set(table.index), default=chosen)
        warn(f"{table.name(chosen)} is taken as the target; choose another with `target`.")
        return chosen
    for spelled in (str, lambda head: " ".join(head.lower().split())):
        matches = [j for j, head in enumerate(heads) if spelled(head) == spelled(name)]
        if len(matches) > 1:
            both = " and ".join(map(table.name, matches[:2]))
            raise InputError(f"{both} could both be the target; rename one.")
        if matches:
            return matches[0]
    # Among heads that are numbers themselves, a column's number would be ambiguous.
    if re.fullmatch(r"-?[0-9]{1,9}", name) and not any(map(str.isdigit, heads)):
        if not 1 <= abs(int(name)) <= width:
            raise InputError(f"it has no column {name}; give a `target` from 1 to {width}.")
        return int(name) - 1 if int(name) > 0 else width + int(name)
    if not heads:
        raise InputError(
            f"it has no header, so no column is called {name!r}; give the target's number, from 1 "
            f"to {width}, or add a header."
        )
    raise unknown("target column", name, [head for head in heads if head][:200])


def features(table: Table, chosen: int, warn: Warn) -> list[int]:
    others = [j for j in _filled(table) if j != chosen]
    kept = []
    for j in others:
        counts = len(table.lines) > 3 and _counts(table, j)
        if _is_index(table, j) or (counts and not table.heads and j == others[0] != others[-1]):
            _leave_out(table, j, warn)
            continue
        if counts:
            warn(
                f"{table.name(j)} numbers the rows, as an index does, and is used as a feature. "
                "If it is an index, call it `id`."
            )
        kept.append(j)
    if not kept:
        raise InputError("it has no feature beside the target; check what separates the cells.")
    return kept


def workers(table: Table, warn: Warn) -> list[int]:
    filled = _filled(table)
    kept = []
    for j in filled:
        if _is_index(table, j) or (j == filled[0] != filled[-1] and _names_rounds(table, j)):
            _leave_out(table, j, warn)
        else:
            kept.append(j)
    if not kept:
        raise InputError("it has no column of delays; it needs one for each worker.")
    if table.heads:
        _check_worker_heads([table.heads[j] for j in kept], warn)
    return kept


def _check_worker_heads(heads: list[str], warn: Warn) -> None:
    cells.refuse_totals(heads[-1])
    numbers = [tuple(map(int, re.findall(r"[0-9]{1,18}", head))) for head in heads]
    if len(set(map(cells.stem, heads))) == 1 and numbers != sorted(numbers):
        warn(
            f"its heads ({', '.join(heads[:4])} …) are not in the order of their numbers. Columns "
            "go to the code's workers by position; reorder them if the numbers should decide."
        )


def _filled(table: Table) -> list[int]:
    """Leave out a spreadsheet's margins: the empty columns with no head."""
    columns = [
        j
        for j, column in enumerate(table.columns)
        if (table.heads and table.heads[j])
        or column[0].as_py() != ""
        or pc.any(pc.not_equal(column, "")).as_py()
    ]
    # Without a header, an empty column between others may be one whose values were lost.
    return columns if table.heads or not columns else list(range(columns[0], columns[-1] + 1))


def _is_index(table: Table, j: int) -> bool:
    if j in table.index or not table.heads:
        return j in table.index
    if not table.heads[j]:
        return all(map(cells.is_index_head, table.heads[:j])) or _counts(table, j)
    if table.heads[j].lower().startswith("unnamed: 0"):
        return True
    named = cells.is_index_head(table.heads[j]) or _IDENTIFIER.fullmatch(table.heads[j])
    if not named:
        return False
    texts = table.texts(j)
    fractions = pc.any(pc.match_substring_regex(texts, r"^[+-]?\d*[.,]\d*[1-9]")).as_py()
    # A head such as heat_index may be a measurement, so it has to count the rows as well.
    if re.search(r".(?i:index)$", table.heads[j]):
        return _counts(table, j)
    return not fractions and (table.heads[j].lower() == "id" or len(pc.unique(texts)) == len(texts))


def _names_rounds(table: Table, j: int) -> bool:
    if table.heads:
        stems = [cells.stem(head) for head in table.heads[j : j + 2]]
        if stems[0] == stems[1] or _ROUND.fullmatch(table.heads[j]):
            return stems[0] != stems[1]
    texts = table.texts(j)
    top = texts[:20].to_pylist()
    if not any(cells.is_number(cell) or cells.is_missing(cell) for cell in top):
        return len(pc.unique(texts)) == len(texts) > 1
    beside = table.texts(j + 1)[:20].to_pylist()
    apart = all(map(str.isdigit, top)) and not any(map(str.isdigit, beside))
    return len(texts) > (1 if apart else 3) and _counts(table, j)


def _counts(table: Table, j: int) -> bool:
    """Whether a column holds a run of whole numbers, once each and in any order."""
    column = table.columns[j]
    try:
        for part in (column[:8], column):
            values = pc.cast(part, pa.float64(), safe=False).to_numpy()
            if len(np.unique(values)) < len(values) or (values != np.round(values)).any():
                return False
    except pa.ArrowException:
        return False
    return bool(np.abs(values).max() < 2**53 and np.ptp(values) == len(values) - 1)


def _leave_out(table: Table, j: int, warn: Warn) -> None:
    if j not in table.index:
        cells.refuse_totals(table.texts(j)[-1].as_py())
    warn(f"{table.name(j)} is taken as an index and left out. To keep it, give it another head.")
