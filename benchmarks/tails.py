"""Whole tail curves of two direct sums, against their exact values and against plain sampling."""

import tempfile
from pathlib import Path

import pandas as pd
import yaml

import gradcode_cli as gc

from . import measure
from .report import Report

SUMS = measure.ROOT / "tests" / "data" / "direct_sums"
N, PLAIN = 96, 50_000


def run(report: Report) -> None:
    known = pd.read_csv(SUMS / "tails.csv")
    for name, rows in known.groupby("matrix"):
        code = {"name": "file", "path": str(SUMS / name), "workers": "columns"}
        common = {"measure": "tail", "code": code}
        optimal, one_step = (rows[rows.decoder == each] for each in ("optimal", "one-step"))
        whole = _axes(optimal) | {"delta": [1 - r / N for r in range(N + 1)]}
        seconds, curve = _timed(common | whole)
        report.under(f"{name}: the optimal curve at every r, 32 runs, two jobs", seconds, "s", 20)
        found = pd.concat([curve, gc.sweep(common | _axes(one_step), out=None, quiet=True)])
        found = found.merge(rows[rows.probability > 4e-13], on=["decoder", "threshold", "r"])
        noise = found.p_sem / found.p_mean
        report.under(
            f"  the largest standard error of {len(found)} rows", 100 * noise.max(), "%", 25
        )
        # The exact values are stored to about 0.2%.
        gaps = abs(found.p_mean - found.probability) / (found.p_sem + 1e-3 * found.probability)
        report.under("  the largest gap from the exact value", gaps.max(), "sem", 4)

        deep = found[(found.decoder == "optimal") & (found.probability > 1e-10)]
        last = deep.loc[deep.probability.idxmin()]
        needed = (1 - last.probability) / last.probability * (last.p_mean / last.p_sem) ** 2
        plain = {"code": code, "delta": 1 - int(last.r) / N, "decoder": "optimal", "trials": PLAIN}
        ratio = needed * measure.warm_sweep(plain, 2).seconds / PLAIN / seconds
        what = f"  plain sampling's time for that precision at {last.probability:.0e}"
        report.figure(what, ratio, "×")


def _axes(rows: pd.DataFrame) -> dict[str, object]:
    return {
        "decoder": rows.decoder.iloc[0],
        "threshold": rows.threshold.unique().tolist(),
        "delta": (1 - rows.r.unique() / N).tolist(),
    }


def _timed(config: dict[str, object]) -> tuple[float, pd.DataFrame]:
    """Time the whole command, after one run that may compile."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "curve.yaml"
        path.write_text(yaml.safe_dump(config), encoding="utf-8")
        measure.gradcode("sweep", path, "--set", "trials=1")
        seconds = measure.gradcode("sweep", path, "--jobs", 2, "--out", folder).seconds
        return seconds, gc.load(path.with_suffix(".parquet"))
