"""What `optimize` is asked, and what it reports. Every error is err/k."""

from dataclasses import asdict, dataclass, field, fields
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import TYPE_CHECKING, Any

from ...base import values
from ...base.errors import InputError, unknown
from ...maths.attack.bound import meeting
from ...maths.codes.instance import check_size
from ...maths.stragglers import read_effort
from ...maths.theory import floors

if TYPE_CHECKING:
    import scipy.sparse

MOST_TASKS, MOST_WORKERS = 3000, 1500
"""Candidates are scored as dense matrices, in time that grows as n³."""

TIE = 1 + 1e-9
"""Figures within this ratio differ only by rounding."""


@dataclass(frozen=True)
class Question:
    k: int
    n: int
    s: int
    delta: float
    r: int
    objective: str
    max_mean: float | None
    effort: float
    seed: int
    mean_floor: float
    worst_floor: float

    @staticmethod
    def read(
        k: int,
        n: int | None,
        s: int,
        delta: float,
        objective: str,
        max_mean: float | None,
        effort: float,
        seed: int,
    ) -> "Question":
        """Check the arguments, and refuse what no search could answer."""
        k = values.named("k", values.whole(1, MOST_TASKS), k)
        n = values.named("n", values.whole(1, MOST_WORKERS), k if n is None else n)
        s, delta = values.named("s", values.size, s), values.named("delta", values.fraction, delta)
        check_size(k, n, s)
        if values.plain_name(objective) not in ("worst", "mean"):
            raise unknown("objective", objective, ("worst", "mean"))
        r = values.survivors(n, delta)
        least = floors.mean(k, n, s, r) / k, floors.worst(k, n, s, r) / k
        if max_mean is not None:
            max_mean = values.named("max_mean", values.fraction, max_mean)
            if max_mean * TIE < least[0]:
                raise InputError(
                    f"no code of this size and load has a mean err/k of {max_mean:g}: the floor is "
                    f"{rounded_up(least[0])}. Raise --max-mean or s, or lower δ."
                )
        work = values.named("effort", read_effort, effort), values.named("seed", values.seed, seed)
        return Question(k, n, s, delta, r, values.plain_name(objective), max_mean, *work, *least)

    def meets_floor(self, objective: str, upper_bound: float) -> bool:
        if objective == "mean":
            return upper_bound <= self.mean_floor * TIE
        return upper_bound <= meeting(self.worst_floor, 1)


@dataclass(frozen=True)
class Figures:
    construction: str
    mean: float
    mean_low: float
    mean_high: float
    trials: int
    """The fresh trials behind the mean and its 95% interval, or 0 if the mean is exact."""
    worst_found: float
    worst_bound: float

    def cells(self) -> list[str]:
        mean, worst = f"{self.mean:.4g}, exact", f"{self.worst_bound:.4g}, exact"
        if self.trials:
            mean = (
                f"{self.mean:.4g} ({_rounded_down(self.mean_low)} to {rounded_up(self.mean_high)})"
            )
        if self.worst_bound > self.worst_found * (1 + 1e-6):
            worst = f"{_rounded_down(self.worst_found)} to {rounded_up(self.worst_bound)}"
        return [mean, worst]


@dataclass(frozen=True)
class BestCode(Figures, Question):
    """The question, the winner's figures and its matrix. It prints as words."""

    optimal: bool
    """Whether it is proven to meet the objective's floor."""
    weighted: bool
    """Whether it has entries other than 0 and 1."""
    rival: Figures | None
    """The best built-in code, if any fits the size and is confirmed to be within `max_mean`."""
    notes: list[str]
    matrix: "scipy.sparse.csc_array" = field(repr=False, compare=False)
    """G, with a row per task and a column per worker."""

    def as_json(self) -> dict[str, Any]:
        found = {key.name: getattr(self, key.name) for key in fields(self) if key.name != "matrix"}
        return found | {"rival": self.rival and asdict(self.rival)}

    def __str__(self) -> str:
        aim = "mean" if self.objective == "mean" else "proven worst case"
        limit = "" if self.max_mean is None else f", with a mean of at most {self.max_mean:g}"
        rows = [
            ["err/k, optimal decoding", "mean", "worst: found to proven"],
            ["Best found", *self.cells()],
        ]
        if self.rival:
            rows.append([f"Built-in: {self.rival.construction}", *self.rival.cells()])
        rows.append(["Floor for any code", f"{self.mean_floor:.4g}", f"{self.worst_floor:.4g}"])
        name, mean = (max(len(row[i]) for row in rows) for i in range(2))
        lines = [
            f"Least {aim} at k = {self.k}, n = {self.n}, s = {self.s}, r = {self.r}{limit}",
            f"Best found: {self.construction}\n",
            *(f"{a:{name}}  {b:{mean}}  {c}" for a, b, c in rows),
            "",
        ]
        if self.trials:
            lines.append(f"Its mean and 95% interval are from {self.trials:,} fresh trials.")
        for figure, most in (("mean", self.mean_high), ("worst case", self.worst_bound)):
            if self.meets_floor(figure, most):
                lines.append(f"Its {figure} meets the floor, and so is optimal.")
        return "\n".join(lines + self.notes).rstrip()


def rounded_up(bound: float) -> str:
    """Keep four digits of an upper bound, so that it is still one as printed."""
    return f"{float(Context(4, ROUND_CEILING).create_decimal(f'{bound:.12g}')):.4g}"


def _rounded_down(bound: float) -> str:
    return f"{float(Context(4, ROUND_FLOOR).create_decimal(f'{bound:.12g}')):.4g}"
