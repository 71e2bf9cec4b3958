"""The columns of the measure `error`."""

from collections.abc import Sequence

import numpy as np

from ...results.cautions import Record
from ...results.layout import Layout, side_mean
from ...results.rows import Point, Tallies
from ...results.statistics import interval, standard_deviation, standard_error


def _report(tallies: Tallies, points: Sequence[Point]) -> dict[str, np.ndarray]:
    low, high = interval(tallies)
    attacked = [point.stragglers.startswith("adversarial") for point in points]
    return {
        "error_std": standard_deviation(tallies),
        "error_sem": standard_error(tallies),
        "error_low": low,
        "error_high": high,
        "p_exact": tallies.zeros / tallies.trials,
        "bound_mean": np.where(attacked, side_mean(tallies, "bound"), np.nan),
    }


def _fragile(record: Record) -> bool:
    return False


LAYOUT = Layout(
    measure="error",
    value="error",
    reported={
        **{f"error_{name}": float for name in ("mean", "std", "sem", "low", "high", "min", "max")},
        "p_exact": float,
    },
    later={"bound_mean": float},
    sides=("bound",),
    report=_report,
    fragile=_fragile,
)
