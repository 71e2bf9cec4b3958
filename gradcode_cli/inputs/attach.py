"""Choices that name a file: reading it once, so that its content travels with the work."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..base.registry import Choice
from ..maths.codes import CODES
from ..maths.stragglers import STRAGGLERS
from ..maths.training import DATA_SETS


def attached(choice: Choice[Any], folder: Path, warn: Callable[[str], None]) -> Choice[Any]:
    """Return the choice with its file's content, or as it is if it names none."""
    if choice.entry is CODES.find("file"):
        from .matrix_files import load_code

        return load_code(choice, folder, warn)
    if choice.entry is STRAGGLERS.find("trace"):
        from ..maths.stragglers.trace import with_delays
        from .data_files import read_trace

        return with_delays(choice, read_trace(_path(choice, folder), warn))
    if choice.entry is DATA_SETS.find("file"):
        from ..maths.training.data import with_rows
        from .data_files import read_data

        data = read_data(_path(choice, folder), choice.arguments["target"], warn)
        return with_rows(choice, data.features, data.target, data.digest)
    return choice


def _path(choice: Choice[Any], folder: Path) -> Path:
    return folder / Path(choice.arguments["path"]).expanduser()
