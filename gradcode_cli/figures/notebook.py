"""Figures that appear in a notebook when they are made, as pyplot's do, and only once."""

import sys
from collections.abc import Iterable

from matplotlib.figure import Figure

from ..base.console import kernel


class Figures(list[Figure]):
    def __init__(self, figures: Iterable[Figure], show: bool) -> None:
        super().__init__(figures)
        self._shown_in = getattr(kernel(), "execution_count", None) if not show else None
        if show and kernel():
            self._ipython_display_()

    def _ipython_display_(self) -> None:
        display, cell = (
            sys.modules["IPython.display"].display,
            getattr(kernel(), "execution_count", -1),
        )
        if cell != self._shown_in or cell == -1:
            display(*self)
        self._shown_in = cell
