"""The distribution of the error, from a per-trial table: the share of trials above each value."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas

from ..results.layout import Layout
from . import axes, words
from .charts import Chart, pages, sorted_out
from .quantity import Quantity, clopper_pearson

_STEPS = 200


def charts(trials: Any, layout: Layout) -> Iterator[Chart]:
    """Algorithmic decoding is drawn at its last step."""
    last = trials.groupby(["code", "decoder"]).t.transform("max")
    trials = trials[trials.t.isna() | (trials.t == last)]
    if trials.empty:
        return
    points = axes.some_deltas(trials).groupby(list(layout.point), dropna=False, sort=False)
    curves = [_survival(rows) for _, rows in points]
    heads = pandas.concat([curve.head(1) for curve in curves], ignore_index=True)
    labels = axes.prepared(heads, layout).filter(like="at_")
    rows = pandas.concat([curve.assign(**labels.iloc[i]) for i, curve in enumerate(curves)])
    share = Quantity("share", True, False)
    for decoder, own in rows.groupby("decoder"):
        name = "distribution" + f"-{decoder}" * (rows.decoder.nunique() > 1)
        note = f"From {words.span(own.trials, 'trial')}, with 95% bands"
        chart = sorted_out(name, own, share, "error", "code", ["stragglers", "wait"])
        yield from pages(replace(chart, note=note))


def _survival(trials: Any) -> Any:
    """Keep each distinct error, or some of them, more densely in the tail."""
    errors, count = np.sort(trials.error.to_numpy(float)), len(trials)
    ranks = [np.linspace(1, count, _STEPS // 2), np.geomspace(1, count, _STEPS // 2)]
    at = np.unique([0, *errors[count - np.rint(np.concatenate(ranks)).astype(int)]])
    above = count - np.searchsorted(errors, at, side="right")
    if len(at) > 1:
        above[-1] = above[-2]  # the last step ends at the largest error
    low, high = clopper_pearson(above, count)
    rows = trials.iloc[[0] * len(at)].assign(error=at, y=above / count, y_low=low, y_high=high)
    flags = {name: rows.get(name, False) for name in ("is_doubtful", "is_off_load")}
    return rows.assign(trials=count, is_fragile=False, **flags)
