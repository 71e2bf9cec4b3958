"""The smallest load s at which a code meets a demand, with optimal decoding and n = k."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from joblib import Parallel, delayed

from ...base.errors import InputError
from ...base.registry import Choice, split_label
from ...base.values import plain_name
from ...inputs.config.objects import choice_of
from ...maths.codes import CODES, Code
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


def _code(item: object) -> Choice[Code]:
    """Read a code as a config would hold it: a name, a label, a mapping or a function."""
    given = dict(item) if isinstance(item, Mapping) else {"name": item}
    name = given.pop("name", None)
    stored = isinstance(name, str) and plain_name(split_label(name)[0]) == "file"
    code = None if stored else choice_of(CODES, name, given) or CODES.choose(name, given)
    if code is None or code.entry.shape:
        raise InputError("a matrix has one s only; use `gradcode sweep` to measure it.")
    return code


def design(chosen: Sequence[object], demand: Demand, seed: int) -> Plan:
    """Answer for the chosen codes, or for every code but `file`."""
    codes = [_code(item) for item in chosen or [name for name in CODES.names() if name != "file"]]
    searches = (delayed(Search(code, demand, seed).run)() for code in codes)
    return Plan(demand, list(Parallel(-1, backend="threading")(searches)), theorem_8(demand))
