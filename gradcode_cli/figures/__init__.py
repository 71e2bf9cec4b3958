"""From results to figure files."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import matplotlib.style

from ..base.files import replacing, writable_folder
from ..measures import LAYOUTS
from ..results.folders import read_all
from ..results.schema import to_frame
from . import style
from .charts import charts
from .figure import render

_NO_DATE: dict[str, Any] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def draw_files(
    paths: Iterable[Path],
    out: Path | None,
    file_format: str,
    log: bool,
    theory: bool,
    warn: Callable[[str], None],
) -> Iterator[Path]:
    """Draw each results file, and yield the figures' paths as they are written."""
    tables = {file.path: to_frame(file.table) for file in read_all(paths, LAYOUTS, warn)}
    looks = style.code_looks({code for table in tables.values() for code in table["code"]})
    written: set[str] = set()
    for path, table in tables.items():
        folder = out or path.parent / "figures"
        if table.empty:
            warn(f"{path} has no rows to draw.")
        for chart in charts(table):
            writable_folder(folder)
            name = f"{path.stem}-{re.sub(r'[^0-9A-Za-z.]+', '-', chart.name).strip('-')[:50]}"
            names = (folder / f"{name}{f'-{i}' * (i > 1)}.{file_format}" for i in count(1))
            target = next(each for each in names if str(each).lower() not in written)
            written.add(str(target).lower())
            content = io.BytesIO()
            with (
                matplotlib.style.context(["default", style.settings()]),
                warnings.catch_warnings(record=True) as caught,
            ):
                warnings.simplefilter("always")
                figure = render(chart, looks, log, theory)
                figure.savefig(content, format=file_format, metadata=_NO_DATE[file_format])
            if file_format != "svg" and any("Glyph" in str(each.message) for each in caught):
                warn(f"No installed font has every character in {target}; try --format svg.")
            with replacing(target) as file:
                file.write(content.getvalue())
            yield target
