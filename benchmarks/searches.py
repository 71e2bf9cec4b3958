"""`attack`, `design`, `verify` and the other shipped configs, as whole warm processes."""

import csv

from . import measure
from .report import Report

ATTACKS = measure.ROOT / "tests" / "data" / "attacks"


def run(report: Report) -> None:
    def seconds(*args: object) -> float:
        return measure.warm_gradcode(*args, repeats=1).seconds

    with (ATTACKS / "expected.csv").open() as file:
        cases = list(csv.DictReader(file))
    slowest = max(seconds("attack", *_flags(case)) for case in cases)
    report.under(f"The slowest of {len(cases)} attacks at k = 18 and 100", slowest, "s", 5)
    demand = "--k", 100, "--delta", 0.5, "--max-error", 0, "--probability", 0.99
    report.under("design at k = 100, every code", seconds("design", *demand), "s", 20)
    report.under("verify", seconds("verify"), "s", 60)
    for name in ("adversarial", "rivals", "scaling"):
        config = f"configs/{name}.yaml"
        report.under(config, seconds("sweep", measure.ROOT / config), "s", 60)


def _flags(case: dict[str, str]) -> list[object]:
    path = ATTACKS / case["matrix"]
    n = len(path.read_text().splitlines()[0].split(","))
    matrix = "--matrix", path, "--workers", "columns", "--s", case["s"]
    return [*matrix, "--delta", 1 - int(case["r"]) / n, "--decoder", case["decoder"]]
