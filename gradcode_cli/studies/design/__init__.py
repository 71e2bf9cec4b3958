"""The smallest load s at which a code meets a demand, with optimal decoding and n = k."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from joblib import Parallel, delayed

from ...base.errors import InputError
from ...base.registry import split_label
from ...maths.codes import CODES
from .demand import Demand as Demand
from .demand import theorem_8
from .search import Answer, Search
from .verdicts import CONFIDENCE


@dataclass(frozen=True)
class Plan:
    demand: Demand
    answers: list[Answer]
    theorem_8_s: int | None

    def rows(self) -> list[dict[str, Any]]:
        return [asdict(answer) | {"theorem_8_s": self.theorem_8_s} for answer in self.answers]

    def heading(self) -> str:
        demand = self.demand
        return (
            f"Smallest s with P(err/k ≤ {demand.max_error:g}) ≥ {demand.probability:.15g} at "
            f"k = {demand.k}, δ = {demand.delta:g}, with random stragglers and optimal decoding"
        )

    def footnote(self) -> str:
        k, asked = self.demand.k, self.theorem_8_s
        first = f"A simulated bound is one-sided, at {CONFIDENCE:.0%} confidence.\n"
        if asked is None:
            return f"{first}Theorem 8 says nothing when no worker survives."
        case = "" if self.demand.allowed >= asked else " with α = 0 (Corollary 9)"
        return (
            f"{first}Theorem 8{case} asks for s ≥ {asked} in FRC, "
            f"and promises 1 − 1/k = {1 - 1 / k:.15g}."
        )


def design(names: Sequence[object], demand: Demand, seed: int) -> Plan:
    """Answer for the named codes, or for every code but `file`."""
    if "file" in (CODES.find(split_label(n)[0] if isinstance(n, str) else n).name for n in names):
        raise InputError("a matrix file has one s only; use `gradcode sweep` to measure it.")
    codes = [CODES.choose(name) for name in names or CODES.names() if name != "file"]
    searches = (delayed(Search(code, demand, seed).run)() for code in codes)
    return Plan(demand, list(Parallel(-1, backend="threading")(searches)), theorem_8(demand))
