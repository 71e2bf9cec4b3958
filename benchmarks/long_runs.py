"""Ten times the trials of Figures 2-4, without start-up, and the cost of saving."""

from . import measure
from .paper import part
from .report import Report


def run(report: Report) -> None:
    for title, keys, trials in (
        ("Statistics only", {}, 20_000),
        ("With keep_trials", {"keep_trials": True}, 2_000),
    ):
        configs = [part(0) | keys | {"trials": count} for count in (trials, 10 * trials)]
        rounds = [[measure.warm_sweep(config) for config in configs] for _ in range(3)]
        short, long = map(measure.typical, zip(*rounds, strict=True))
        report.figure(f"{title}: {trials:,} trials", short.seconds, "s")
        report.figure(f"  {10 * trials:,} trials", long.seconds, "s")
        report.under("  time grows by", long.seconds / short.seconds, "×", 11)
        report.figure("  peak memory", long.megabytes, "MB")
        report.under("  memory grows by", long.megabytes / short.megabytes, "×", 1.2)
        report.under("  time spent saving the results", 100 * long.saving / long.seconds, "%", 5)
