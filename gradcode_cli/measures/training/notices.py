"""What a reader of training results must be told."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...base.console import counted
from ...maths.training import GROWTH
from ...results.notices import Record, listed, number
from ...results.rows import Point
from .columns import LAYOUT

_LOWER = "Lower the step, as in `optimizer: {name: gd, step: 0.1}`:"
_RISE = 1.001
"""Where there is nothing to learn, a code's noise alone lifts the loss a little."""


def training_notices(records: Sequence[Record]) -> Iterator[str]:
    schemes: dict[Point, list[Record]] = defaultdict(list)
    for record in sorted(records, key=lambda record: record["iteration"]):
        schemes[LAYOUT.point_of(record)._replace(round=None)].append(record)
    yield from _unstable(schemes)
    if short := {point: rows[-1] for point, rows in schemes.items() if _any(rows[-1], "short")}:
        yield listed(
            "In some rounds fewer than r workers ever answered. Such a round used those who did, "
            "and ended with the last of them; a real master would wait for a timeout.",
            (
                f"{_named(point)}: {last['short_sum']:,.0f} of "
                f"{counted(last['trials'] * last['iteration'], 'round')}"
                for point, last in short.items()
            ),
        )
    if uneven := [p for p, rows in schemes.items() if len({row["trials"] for row in rows}) > 1]:
        yield listed(
            "The rounds of these schemes rest on different numbers of trials, so they do not form "
            "one curve. Run the sweep again with its longest `iterations` to even them out:",
            map(_named, uneven),
        )
    starts, ends = ([rows[at] for rows in schemes.values()] for at in (0, -1))
    scored = [row for row in starts if number(row, "test_accuracy_mean") >= 0]
    for data in dict.fromkeys(row["data"] for row in scored if row["test_auc_mean"] is None):
        yield f"The test rows of {data} hold one class alone, so they have no AUC: it is null."
    for data in dict.fromkeys(end["data"] for end in ends if _any(end, "unattained")):
        yield (
            f"The classes of {data} are separable, wholly or in part, so with l2 = 0 no θ attains "
            "the optimum. `excess_mean` is above the loss's infimum, and falls slowly; set `l2`."
        )
    for data, l2 in dict.fromkeys((e["data"], e["l2"]) for e in ends if _any(e, "unconverged")):
        yield (
            f"The search for the optimum of {data} at l2 = {l2:g} did not converge, so "
            "`excess_mean` may be too small. The losses are right; a larger `l2` helps the search."
        )


def _unstable(schemes: dict[Point, list[Record]]) -> Iterator[str]:
    diverged, rising = [], []
    for point, rows in schemes.items():
        if lost := [row for row in rows if row["diverged"]]:
            share = f"{lost[-1]['diverged']:,} of {counted(lost[-1]['trials'], 'trial')}"
            diverged.append(f"{_named(point)}: {share}, from iteration {lost[0]['iteration']}")
        elif rows[0]["iteration"] == 0 and rows[-1]["loss_mean"] > _RISE * rows[0]["loss_mean"]:
            start, end = rows[0]["loss_mean"], rows[-1]["loss_mean"]
            rising.append(f"{_named(point)}: from {start:.3g} to {end:.3g}")
    if diverged:
        head = f"{counted(len(diverged), 'scheme')} diverged, to over {GROWTH:,} times the"
        yield listed(f"{head} first loss. {_LOWER}", diverged)
    if rising:
        head = f"{counted(len(rising), 'scheme')} ended above the first loss, and may have"
        yield listed(f"{head} diverged. {_LOWER}", rising)


def _any(record: Record, side: str) -> bool:
    return number(record, f"{side}_sum") > 0


def _named(point: Point) -> str:
    size = f"k = {point.k}, s = {point.s}, δ = {point.delta:g}"
    return f"{point.code}, {size}, {point.decoder}{point.rule}, {point.own[0]}, {point.own[-1]}"
