"""The column that a figure draws, with its interval and any exact value."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.errors import unknown
from ..base.registry import split_label
from ..base.values import survivors
from ..maths.theory.curves import exact_mean
from ..results import notices
from ..results.layout import Layout
from ..results.statistics import side_interval
from .axes import built_in

_POINT = ("code", "k", "n", "s", "delta", "stragglers", "decoder")
_OWN = {"error": "error_mean", "tail": "p_mean", "training": "excess_mean"}
_LABELS = {
    "p_exact": "chance of exact recovery",
    "p_mean": "P(error / k > threshold)",
    "excess_mean": "excess loss",
    "loss_mean": "loss",
    "time_mean": "time",
    "load": "mean load",
    "survivors_mean": "workers used in a round",
    "test_loss_mean": "held-out loss",
    "test_accuracy_mean": "held-out accuracy",
    "test_auc_mean": "held-out AUC",
}
_STATISTICS = {"error_max": "largest", "error_min": "smallest", "bound_mean": "upper bound on"}


@dataclass(frozen=True)
class Quantity:
    column: str
    log: bool
    own: bool
    """Whether it is the measure's main result."""
    exact: Callable[[Any], Any] | None = None
    """Gives the exact values of some rows, with NaN where none is known."""

    @classmethod
    def of(cls, layout: Layout, column: str | None, log: bool, theory: bool) -> "Quantity":
        own = _OWN[layout.measure]
        choices = [name for name in layout.shown if name not in layout.point]
        if column is not None and column not in choices:
            raise unknown(f"column for the measure {layout.measure}:", column, choices)
        column = column or own
        exact = {"error_mean": _exact_errors, "p_mean": _exact_tails}.get(column)
        log |= column in ("p_mean", "excess_mean")
        return cls(column, log, column == own, exact if theory else None)

    def label(self, rows: Any) -> str:
        if self.column == "p_mean" and rows.threshold.nunique() == 1:
            return f"P(error / k > {rows.threshold.iloc[0]:g})"
        if self.column != "error_mean" and self.column not in _STATISTICS:
            return _LABELS.get(self.column, self.column)
        decoders = {split_label(label)[0] for label in rows.decoder}
        name = decoders.pop() if len(decoders) == 1 else "decoding"
        error = f"{name} error {'‖uₜ‖² ' * (name == 'algorithmic')}/ k"
        return f"{_STATISTICS.get(self.column, '')} {error}".strip()

    def added(self, table: Any, layout: Layout) -> Any:
        """Add `y`, `y_low` and `y_high`, and what must be said of each row."""
        y = table[self.column].astype(float)
        low, high = self._interval(table, y)
        records = table.to_dict("records")
        return table.assign(
            y=y,
            y_low=low,
            y_high=high,
            is_doubtful=list(map(notices.doubtful, records)),
            is_fragile=[self.own and layout.fragile(record) for record in records],
            is_off_load=list(map(notices.off_load, records)),
        )

    def _interval(self, table: Any, y: Any) -> tuple[Any, Any]:
        if self.column == "p_exact":
            return clopper_pearson(np.rint(y * table.trials), table.trials)
        if self.column == "excess_mean":
            return y - (table.loss_mean - table.loss_low), y + (table.loss_high - table.loss_mean)
        stem = self.column.removesuffix("_mean")
        if f"{stem}_low" in table:
            return table[f"{stem}_low"], table[f"{stem}_high"]
        return side_interval(table, stem) if f"{stem}_sem" in table else (np.nan, np.nan)


def clopper_pearson(hits: Any, trials: Any) -> tuple[Any, Any]:
    """Return the exact 95% interval of a binomial share."""
    from scipy.special import betaincinv

    low = betaincinv(np.maximum(hits, 1), trials - hits + 1, 0.025)
    high = betaincinv(hits + 1, np.maximum(trials - hits, 1), 0.975)
    return np.where(hits > 0, low, 0.0), np.where(hits < trials, high, 1.0)


def _each(formula: Callable[..., float | None], rows: Any, names: tuple[str, ...]) -> Any:
    points = zip(*(rows[name].tolist() for name in names), strict=True)
    return np.array([formula(*point) for point in points], dtype=float)


def _exact_errors(rows: Any) -> Any:
    rows = rows.assign(code=list(map(built_in, rows.to_dict("records"))))
    return np.where(rows.wait == "first", _each(exact_mean, rows, _POINT), np.nan)


def _exact_tails(rows: Any) -> Any:
    return _each(_frc_tail, rows, (*_POINT, "threshold"))


def _frc_tail(
    code: str, k: int, n: int, s: int, delta: float, stragglers: str, decoder: str, threshold: float
) -> float | None:
    if (code, decoder) != ("frc", "optimal"):
        return None
    from ..maths.tails.exact import Blocks

    # Errors are multiples of s, so half a task's margin tells a tie from an excess.
    law, limit = Blocks(k, k // s, s, n * s // k), np.floor(threshold * k * (1 + 1e-9)) + 0.5
    if stragglers == "iid":
        return law.independently(limit, delta).chance
    return law.exactly(limit, survivors(n, delta)).chance
