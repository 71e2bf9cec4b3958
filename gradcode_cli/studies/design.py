"""The smallest load s at which a code meets a demand, with optimal decoding and n = k."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.special import betainccinv, betaincinv

from ..base import limits
from ..base.errors import GradcodeError, InputError
from ..base.registry import Choice
from ..base.values import survivors
from ..engine.plan import Curve
from ..engine.trials import Task, relative_errors
from ..maths.codes import Code
from ..maths.codes.instance import Instance
from ..maths.decoders import DECODERS, cost
from ..maths.stragglers import STRAGGLERS
from ..maths.theory import optimal
from ..maths.theory.lost_blocks import lost_blocks

CONFIDENCE = 0.95

_LOOKS = 5
"""Trials double this many times. Each look may confirm, so they share the 5% between them."""

_RULE_OUT = 1e-4
"""The chance, at each look, of dropping an s that meets the demand."""

_MOST_TRIALS = 200_000
_MOST_SECONDS = 30.0
"""For the fewest trials that could confirm one s, by the cost model. More are run if cheap."""

_EACH_UP_TO = 128
"""Loads tried one by one. Past them the search bisects, taking a larger s to be no worse."""


@dataclass(frozen=True)
class Demand:
    """P(err/k ≤ max_error) ≥ probability."""

    k: int
    delta: float
    max_error: float
    probability: float

    @property
    def r(self) -> int:
        return survivors(self.k, self.delta)

    def blocks_spared(self, s: int) -> int:
        """Return the largest α with αs/k ≤ max_error."""
        return int(Decimal(repr(self.max_error)) * self.k // s)


@dataclass(frozen=True)
class Answer:
    code: str
    s: int | None
    note: str
    method: str | None = None
    probability: float | None = None
    """At this s: the exact chance, or the lower confidence bound on it."""


class _Verdict(NamedTuple):
    enough: bool | None
    """None if simulation could neither confirm it nor rule it out."""
    probability: float = 0.0
    trials: int = 0


def theorem_8(demand: Demand) -> int | None:
    """Return the least s for which Theorem 8 keeps FRC within the error, with chance 1 − 1/k."""
    if demand.delta == 1:
        return None
    k, delta = demand.k, demand.delta
    first, last = math.ceil(math.log(k) / (1 - delta)), optimal.sufficient_load(k, delta)
    loads = range(max(first, 1), min(last, k + 1))
    return next(
        (s for s in loads if s >= optimal.sufficient_load(k, delta, demand.blocks_spared(s))), last
    )


def smallest_loads(codes: Sequence[Choice[Code]], demand: Demand, seed: int) -> list[Answer]:
    if any(code.name == "file" for code in codes):
        raise InputError("a matrix file has one s only; use `gradcode sweep` to measure it.")
    searches = (delayed(_Search(code, demand, seed).run)() for code in codes)
    return list(Parallel(-1, backend="threading")(searches))


class _Search:
    def __init__(self, code: Choice[Code], demand: Demand, seed: int) -> None:
        self.code, self.demand, self.seed = code, demand, seed
        self.verdicts: dict[int, _Verdict] = {}
        p = demand.probability
        # With no failure among these, the bound just reaches p.
        self.fewest = math.log((1 - CONFIDENCE) / _LOOKS) / math.log(p) if 0 < p < 1 else math.inf

    def instance(self, s: int) -> Instance:
        return Instance(self.code, self.demand.k, self.demand.k, s, self.seed)

    def run(self) -> Answer:
        k, label = self.demand.k, self.code.label
        loads = self._loads()
        if not loads:
            return Answer(label, None, f"it does not exist at k = n = {k}")
        try:
            found = self._first_enough(loads)
        except GradcodeError as error:
            return Answer(label, None, f"not simulated to the end: {error}")
        unsure = sorted(s for s, verdict in self.verdicts.items() if verdict.enough is None)
        if found is None:
            return Answer(label, None, self._why_none(unsure))
        verdict = self.verdicts[found]
        note = f"exact: P = {_floored(verdict.probability)}"
        if verdict.trials:
            note = f"simulated: P ≥ {_floored(verdict.probability)} from {verdict.trials:,} trials"
        if unsure and unsure[0] < found:
            note += f"; s = {unsure[0]} is neither confirmed nor ruled out"
        method = "simulated" if verdict.trials else "exact"
        return Answer(label, found, note, method, verdict.probability)

    def _loads(self) -> Sequence[int]:
        """List the s for which the code exists."""
        k = self.demand.k
        if self.code.name in ("frc", "sbc"):
            candidates: Sequence[int] = [s for s in range(1, k + 1) if k % s == 0]
        elif self.code.name in ("bibd", "graph"):
            candidates = sorted({2, math.isqrt(k - 1) + 1})
        else:
            candidates = range(1, min(k, limits.NONZEROS // k) + 1)
        return [s for s in candidates if not self.instance(s).obstacle()]

    def _first_enough(self, loads: Sequence[int]) -> int | None:
        for s in loads[:_EACH_UP_TO]:
            if self._enough(s):
                return s
        low = high = _EACH_UP_TO - 1
        while high < len(loads) - 1:
            low, high = high, min(2 * high, len(loads) - 1)
            if self._enough(loads[high]):
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (low, middle) if self._enough(loads[middle]) else (middle, high)
                return loads[high]
        return None

    def _why_none(self, unsure: list[int]) -> str:
        if not unsure:
            return "no s is enough"
        if self.fewest > _MOST_TRIALS:
            return "the probability is too near 1 to confirm by simulation"
        if self.verdicts[unsure[0]].trials:
            return f"no s is confirmed; s = {unsure[0]} is too close to call"
        below = "no smaller s is enough, and " if unsure[0] > min(self.verdicts) else ""
        return f"{below}s = {unsure[0]} takes too long to simulate at this k and probability"

    def _enough(self, s: int) -> bool:
        chance = self._exact_failure(s)
        if chance is None:
            self.verdicts[s] = self._simulate(s)
        else:
            allowed = float(1 - Decimal(repr(self.demand.probability)))
            self.verdicts[s] = _Verdict(chance <= allowed * (1 + 1e-9), 1 - chance)
        return bool(self.verdicts[s].enough)

    def _exact_failure(self, s: int) -> float | None:
        """Return P(err/k > max_error) where it is known."""
        demand, name = self.demand, self.code.name
        k, r = demand.k, demand.r
        if demand.max_error == 1 or (name == "cyclic" and s > k - r):
            return 0.0
        if r == 0:
            return 1.0
        if name == "bibd":
            return float(optimal.plane_error(s, r) > demand.max_error * k * (1 + 1e-12))
        if name != "frc":
            return None
        if (k - r) // s <= demand.blocks_spared(s):
            return 0.0
        lost, chances = lost_blocks(k // s, k, r)
        return min(1.0, max(float(chances[lost > demand.blocks_spared(s)].sum()), 1e-300))

    def _simulate(self, s: int) -> _Verdict:
        """Judge one s by Clopper-Pearson bounds, looking each time that the trials double."""
        demand, entry = self.demand, self.code.entry
        shape = cost.Shape(demand.k, s, [demand.r], entry.weighted)
        seconds = entry.seconds(demand.k, demand.k, s) + cost.optimal(shape).seconds
        fewest = 16 if demand.probability == 0 else max(self.fewest, 64)
        if fewest > _MOST_TRIALS or fewest * seconds > _MOST_SECONDS:
            return _Verdict(None)
        looks = [math.ceil(fewest) << look for look in range(_LOOKS)]
        looks = looks[:1] + [n for n in looks[1:] if n <= min(_MOST_TRIALS, 3 / seconds)]
        curve = Curve(DECODERS.choose("optimal"), (demand.delta,), (demand.r,))
        done = failed = 0
        for trials in sorted({*looks, *(4**i for i in range(1, 9) if 4**i < looks[0])}):
            task = Task(
                self.instance(s), STRAGGLERS.choose("random"), (curve,), done, trials - done
            )
            failed += int(np.sum(relative_errors(task) > demand.max_error * (1 + 1e-9)))
            done, passed = trials, trials - failed
            low = betaincinv(passed, failed + 1, (1 - CONFIDENCE) / _LOOKS) if passed else 0.0
            if trials in looks and low >= demand.probability:
                return _Verdict(True, float(low), trials)
            if failed and betainccinv(passed + 1, failed, _RULE_OUT) < demand.probability:
                return _Verdict(False, float(low), trials)
        return _Verdict(None, float(low), done)


def _floored(probability: float) -> str:
    """Round down, so that a chance under 1 never shows as 1."""
    return f"{math.floor(probability * 1e6 + 1e-9) / 1e6:.6g}"
