"""Turning a text matrix's cells into numbers."""

import re
from collections.abc import Callable

import numpy as np

from ..text_files.cells import NUMBER

_PLAIN = re.compile(NUMBER, re.ASCII | re.IGNORECASE)


def read(texts: list[str], mark: str, place: Callable[[int], str], fix: str) -> np.ndarray:
    """As `text_files.numbers.read`. Plain numbers skip Arrow, which takes a second to load."""
    known = {text: float(text) for text in set(texts) if "," not in text and _PLAIN.fullmatch(text)}
    found = np.array([known.get(text, np.nan) for text in texts], dtype=float)
    if np.isfinite(found).all():
        return found
    from ..text_files import numbers

    return numbers.read(texts, mark, place, fix)
