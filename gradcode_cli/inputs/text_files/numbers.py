"""Reading many cells as numbers at once, and saying where the first fault is."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...base.errors import InputError, brief
from . import cells

_THOUSANDS = r"^[+-]?[1-9]\d{0,2},\d{3}$"


def read(
    texts: Any, mark: str, place: Callable[[int], str], fix: str, infinite: bool = False
) -> np.ndarray:
    """Convert a list or an Arrow array of cells, from a file whose separator is `mark`.

    `place` names the cell at a position, and `fix` says what to do about an empty one.
    """
    texts = pa.array(texts, pa.large_string()) if isinstance(texts, list) else texts
    try:
        numbers = pc.cast(texts, pa.float64())
    except pa.ArrowInvalid:
        numbers = _read_leniently(trimmed(texts), mark, place)
    found = numbers.to_numpy(zero_copy_only=False)
    faulty = np.isnan(found) if infinite else ~np.isfinite(found)
    if faulty.any():
        at = int(faulty.argmax())
        raise InputError(f"{place(at)} {fault(trimmed(texts[at : at + 1])[0].as_py(), fix)}")
    return found


def trimmed(texts: Any) -> Any:
    return pc.utf8_trim(pc.fill_null(texts, ""), ' \t"')


def first(mask: Any) -> int:
    """Return the position of the first true value, or -1."""
    return pc.index(mask, True).as_py()


def fault(cell: str, fix: str) -> str:
    if not cell:
        return f"is empty (NaN); {fix}."
    kind = "is NaN or infinite" if cells.is_missing(cell) or cells.is_number(cell) else "is text"
    return f"{kind}: {brief(cell)}. Put a finite number there."


def _read_leniently(texts: Any, mark: str, place: Callable[[int], str]) -> Any:
    """Allow decimal commas, truth values and typographic signs. Other text becomes null."""
    try:
        numbers = pc.cast(pc.replace_substring(texts, ",", "."), pa.float64())
    except pa.ArrowInvalid:
        texts = pc.replace_substring(pc.ascii_lower(texts), "−", "-")
        for word, number in {**cells.TRUTHS, "∞": "inf"}.items():
            texts = pc.if_else(pc.equal(texts, word), pa.scalar(number, texts.type), texts)
        sound = pc.match_substring_regex(texts, rf"^({cells.NUMBER}|[+-]?inf(inity)?)$")
        texts = pc.if_else(sound, texts, pa.scalar(None, texts.type))
        numbers = pc.cast(pc.replace_substring(texts, ",", "."), pa.float64())
    if not numbers.null_count:
        _check_commas(texts, mark, place)
    return numbers


def _check_commas(texts: Any, mark: str, place: Callable[[int], str]) -> None:
    """Refuse commas that may mark thousands rather than decimals."""
    commas = pc.match_substring(texts, ",")
    if (at := first(commas)) < 0:
        return
    if (point := first(pc.match_substring(texts, "."))) >= 0:
        why = f"has a comma, while {place(point)} has a decimal point; use one mark throughout."
    elif mark != ";" and pc.all(pc.match_substring_regex(texts.filter(commas), _THOUSANDS)).as_py():
        why = "may have a decimal comma or a thousands mark; write it with a point, or neither."
    else:
        return
    raise InputError(f"{place(at)} ({texts[at].as_py()}) {why}")
