"""Choices that name a file: reading it once, so that its content travels with the work."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..base.registry import Choice
from ..maths.codes import CODES


def attached(choice: Choice[Any], folder: Path, warn: Callable[[str], None]) -> Choice[Any]:
    """Return the choice with its file's content, or as it is if it names none."""
    if choice.entry is CODES.find("file"):
        from .matrix_files import load_code

        return load_code(choice, folder, warn)
    return choice
