"""What a sweep can compute. A new measure is a subclass of `Measure` and one entry here."""

from collections.abc import Callable, Iterator, Sequence

from ..inputs import config
from ..results.notices import Record, row_notices
from .error import Error
from .measure import Measure
from .tail import Tail
from .training import Training

MEASURES: dict[str, Measure] = {each.name: each for each in (Error(), Tail(), Training())}
"""The first is the default."""

LAYOUTS = [measure.layout for measure in MEASURES.values()]


def read_config(
    given: object, overrides: Sequence[str] = (), warn: Callable[[str], None] = print
) -> config.Config:
    return config.read_config(given, list(MEASURES.values()), overrides, warn)


def notices(measure: Measure, records: Sequence[Record]) -> Iterator[str]:
    """Yield all that a reader of these rows must be told."""
    yield from row_notices(measure.layout, records)
    yield from measure.notices(records)
