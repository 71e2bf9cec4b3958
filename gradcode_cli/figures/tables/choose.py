"""Which tables some results give. Only the long ones do without pandas, and so are instant."""

from collections.abc import Iterator

from ...results.store import Stored
from . import long
from .sheet import Sheet


def sheets(file: Stored, wide: bool, for_paper: bool, target: float | None) -> Iterator[Sheet]:
    if not len(file.table):
        return
    if wide or file.layout.round:
        from ...results.schema import to_frame
        from . import schemes
        from . import wide as by_line

        table = to_frame(file.table)
        yield from (
            by_line.sheets(table, file.layout)
            if wide
            else schemes.sheets(table, file.layout, target)
        )
    else:
        sheet = long.brief(file)
        yield long.compact(sheet, [*file.layout.point, "trials"]) if for_paper else sheet
