"""The columns of the measure `error`."""

from collections.abc import Sequence

import numpy as np

from ...results.layout import Layout, side_columns, side_mean
from ...results.notices import Record
from ...results.rows import Point, Tallies
from ...results.statistics import interval, standard_deviation, standard_error


def _report(tallies: Tallies, points: Sequence[Point]) -> dict[str, np.ndarray]:
    low, high = interval(tallies, _unseen(tallies, points))
    attacked = [point.stragglers.startswith("adversarial") for point in points]
    return {
        "error_std": standard_deviation(tallies),
        "error_sem": standard_error(tallies),
        "error_low": low,
        "error_high": high,
        "p_exact": tallies.zeros / tallies.trials,
        "bound_mean": np.where(attacked, tallies.mean + side_mean(tallies, "gap"), np.nan),
        **side_columns(tallies, "time", "timed"),
        **side_columns(tallies, "survivors", "counted"),
    }


def _unseen(tallies: Tallies, points: Sequence[Point]) -> np.ndarray:
    """Return how large an error the interval allows for, though no trial has shown one.

    Skewed errors are a mixture, whose largest kind may not have come up yet. The allowance grows
    with the skew: to half again the largest error, then to a worker's s tasks, and to 1 while no
    trial has lost as much as a task. `benchmarks/coverage.py` measures what this achieves.
    """
    k, s = np.array([(point.k, point.s) for point in points]).reshape(-1, 2).T
    with np.errstate(invalid="ignore", divide="ignore"):
        skew = standard_deviation(tallies) / tallies.mean

    def share(first: float, last: float) -> np.ndarray:
        return np.clip((skew - first) / (last - first), 0, 1)

    further = tallies.most * (1 + share(0.5, 1.2) * (tallies.most < s / k) / 2)
    everything = share(2, 3) ** 2 * (tallies.most < 0.5 / k)
    return np.maximum.reduce([further, share(1.3, 2.3) ** 2 * s / k, everything])


def _fragile(record: Record) -> bool:
    """An error above 1 shows that the decoder has no ceiling, and Lemma 17's ν never has one."""
    trials, (mean, std, most) = (
        record["trials"],
        (record[f"error_{x}"] for x in ("mean", "std", "max")),
    )
    if not (std and std > 0 and mean > 0):
        return False
    if "lemma17" in record["decoder"] and std > 0.6 * mean and most > 3 * mean:
        return bool(trials < 300 * (std / mean) ** 2 or most > 10 * mean)
    carrying = trials / (1 + (std / mean) ** 2)  # Kish's effective sample size
    outlier = most > 5 * mean and (most - mean) ** 2 > 0.25 * (trials - 1) * std**2
    return bool(most > 1 and (carrying < min(trials / 3, 100) or outlier))


LAYOUT = Layout(
    measure="error",
    value="error",
    reported={
        **{f"error_{name}": float for name in ("mean", "std", "sem", "low", "high", "min", "max")},
        "p_exact": float,
    },
    later={"bound_mean": float},
    sides=("gap",),
    added=("time_mean", "time_sem", "survivors_mean", "survivors_sem"),
    added_sides=("timed", "time", "time_square", "counted", "survivors", "survivors_square"),
    report=_report,
    fragile=_fragile,
)
