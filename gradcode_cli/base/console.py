"""Notices and progress, on standard error."""

import shutil
import sys
from contextlib import suppress
from typing import Any


class Console:
    """Warnings are always shown. `quiet` hides the rest."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self._bar: Any = None

    def warn(self, message: str) -> None:
        with suppress(OSError):  # a closed terminal or pipe must not cost a running sweep
            if self._bar is not None:
                self._bar.write(message, file=sys.stderr)
            else:
                print(message, file=sys.stderr, flush=True)

    def tell(self, message: str) -> None:
        if not self.quiet:
            self.warn(message)

    def progress(self, label: str, share: float) -> None:
        """Show a bar with an ETA, on a terminal only."""
        if self._bar is None:
            if self.quiet or not sys.stderr.isatty():
                return
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, ETA {remaining}"
            # Left to itself, tqdm draws nothing on a terminal that reports no size.
            size = {"ncols": shutil.get_terminal_size().columns - 1, "nrows": 24}
            self._bar = tqdm(
                desc=label, total=1, bar_format=layout, leave=False, smoothing=0.05, **size
            )
        with suppress(OSError):
            self._bar.update(min(share, 1.0) - self._bar.n)

    def end_progress(self) -> None:
        bar, self._bar = self._bar, None
        if bar is not None:
            with suppress(OSError):
                bar.close()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.1f} s"


def amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"
