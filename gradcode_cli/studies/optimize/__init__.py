"""The best code for a size: build candidates, rank them cheaply, and prove only the finalists."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from math import ceil, inf

import numpy as np
from threadpoolctl import threadpool_limits

from ...base.console import Console
from ...base.errors import GradcodeError
from ...maths import constructions
from ...maths.codes import BUILT_IN
from ...maths.codes.given import named_matrix
from ...maths.codes.instance import Instance
from ...maths.columns import Columns
from ...maths.constructions import Built, adjust
from ...maths.kernels.streams import states
from ..attack import given_instance
from .candidate import Candidate
from .report import TIE, Figures, rounded_up
from .report import BestCode as BestCode
from .report import Question as Question


def optimize(question: Question, console: Console) -> BestCode:
    with threadpool_limits(1):  # the last digits steer the search, and change with the threads
        try:
            return _Search(question, console).run()
        finally:
            console.end_progress()


class _Contest:
    """Holds the best candidate so far, by its proven bound or the upper end of its mean."""

    def __init__(self, question: Question) -> None:
        self.question, self.score = question, inf
        self.best: Candidate | None = None
        self.refused: list[Candidate] = []
        """Those whose mean was not confirmed to be within the limit."""

    @property
    def optimal(self) -> bool:
        return self.question.meets_floor(self.question.objective, self.score)

    def hope(self, candidate: Candidate) -> float:
        if self.question.objective == "worst":
            return candidate.hope
        return candidate.screened(0, self.score, 16).value

    def hopeful(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        """Drop those that a few trials put above the limit, and sort the rest, best first."""
        limit = self.question.max_mean
        kept: list[Candidate] = []
        for one in candidates:
            over = limit is not None and one.screened(limit, limit, 150).low > limit * TIE
            (self.refused if over else kept).append(one)
        return sorted(kept, key=self.hope)

    def enter(self, candidates: Iterable[Candidate], few: int = 3) -> None:
        """Judge all that are solved, and the most hopeful few others. In a tie the first stays."""
        q = self.question
        finalists = tries = ceil(few * q.effort * max(1, 100 / q.n))
        for one in sorted(self.hopeful(candidates), key=lambda one: one.worst is None):
            least = one.hope if q.objective == "worst" else one.mean.low
            costly = one.worst is None
            if least * TIE >= self.score or self.optimal or (costly and not finalists):
                continue
            one.solve()
            if (limit := q.max_mean) is not None:
                # Once several have used all their trials in vain, the rest get only a few.
                mean = one.screened(limit, limit, one.affordable // (1 if tries > 0 else 8))
                if mean.high > limit * TIE:
                    self.refused.append(one)
                    tries -= mean.low <= limit
                    continue
            if q.objective == "worst":
                score = one.bound
            else:
                mean, most = one.screened(0, self.score, one.affordable // 3), 3 * one.affordable
                # With no error seen, an interval reaches about 5·bound/trials above the mean.
                if 1.02 * mean.value + 5 * one.quick / most < self.score:
                    mean = one.screened(self.score, self.score, most)
                score = mean.high
            finalists -= costly
            if score * TIE < self.score:
                self.best, self.score = one, score


class _Search:
    def __init__(self, question: Question, console: Console) -> None:
        q = self.question = question
        self.console, self.told = console, time.monotonic()
        state = states(f"{q.seed} optimize {q.k} {q.n} {q.s}", 0, 1)[0]
        self.ask = constructions.Request(q.k, q.n, q.s, q.r, q.effort, state)
        # The mean stays low while the layers' batches are fewer than the survivors.
        few = [round(share * q.r * q.s / q.k) for share in (0.15, 0.3, 0.45, 0.6, 0.75, 0.9)]
        depths = range(q.s + 1) if q.s <= 12 else {2, 3, *few, q.s // 2, q.s}
        self.depths = sorted((depth for depth in depths if 2 <= depth <= q.s), reverse=True)

    def run(self) -> BestCode:
        q = self.question
        ours, theirs = _Contest(q), _Contest(q)
        self._progress(0, "Measuring the built-in codes")
        theirs.enter(self._built_in())
        self._construct(ours)
        contest = theirs if theirs.score * TIE < ours.score else ours
        best, refused = contest.best, ours.refused + theirs.refused
        if best is None:
            raise GradcodeError(self._why_none(refused))
        self._progress(0.75, "Attacking the winner and its rival")
        figures = self._figures(best, 1)
        rival = None
        if theirs.best:
            rival = figures if best is theirs.best else self._figures(theirs.best, 0.25)
        score = figures.worst_bound if q.objective == "worst" else figures.mean_high
        return BestCode(
            **vars(q),
            **vars(figures),
            optimal=q.meets_floor(q.objective, score),
            weighted=len(best.code.values) > 0,
            rival=rival,
            notes=list(self._notes(best, figures, rival, refused)),
            matrix=best.code.sparse(),
        )

    def _built_in(self) -> Iterator[Candidate]:
        """Yield each built-in code at the highest load that fits, as `export` draws it."""
        q = self.question
        stragglers, names = q.n - q.r, [name for name in BUILT_IN.names() if name != "file"]
        for label in names + [f"layered(layers={depth})" for depth in self.depths if depth != 3]:
            code = BUILT_IN.choose(label)
            # One holder more than the stragglers makes `cyclic` exact, and more only cost time.
            top = min(q.s, stragglers + 1) if label == "cyclic" else q.s
            sizes = (Instance(code, q.k, q.n, s, q.seed) for s in range(top, 0, -1))
            fitting = (size for size in sizes if not size.obstacle())
            # FRC's worst case can rise with its load, so every load of it competes.
            for found in islice(fitting, None if label == "frc" else 1):
                how = code.label if found.s == q.s else f"{code.label} at s = {found.s}"
                with suppress(GradcodeError):  # a draw may fail, as `ramanujan`'s can
                    matrix = found.draw(0, 1)
                    if np.diff(matrix.starts).max() <= q.s:
                        yield self._candidate(how, matrix, label == "cyclic" and top > stragglers)

    def _construct(self, contest: _Contest) -> None:
        """Go from the likeliest family on, so that its score spares the others their proofs."""
        q, ask = self.question, self.ask
        contest.enter(self._candidates(constructions.blocks(ask)))
        if q.objective == "worst" and q.worst_floor:
            self._flatten(contest)
        if not contest.optimal:
            contest.enter(self._candidates(constructions.blocks_and_rest(ask)))
        if q.objective == "worst" and not q.worst_floor:
            self._flatten(contest)
        # With weights, a few layers have almost no error but their lost tasks.
        for done, depth in enumerate(self.depths[-2:] if q.objective == "mean" else ()):
            if not contest.optimal:
                self._progress(0.3 + 0.2 * done, f"Searching codes of {depth} layers")
                plain = list(self._candidates(constructions.layers(ask, depth)))
                contest.enter([*map(self._reweighted, plain), *plain])

    def _flatten(self, contest: _Contest) -> None:
        """Search for a low worst case among codes with a flat spectrum."""
        q, ask = self.question, self.ask
        # Fewer layers trade the worst case for the mean, so go down only while that can pay.
        depths = self.depths[:1] if q.max_mean is None else self.depths
        batches, first = set(), contest.best
        for done, depth in enumerate(depths):
            if contest.optimal:
                return
            self._progress(0.15 + 0.6 * done / len(depths), f"Searching codes of {depth} layers")
            built, before = constructions.layers(ask, depth), contest.best
            if (batch := q.s // depth) not in batches:
                batches.add(batch)
                built = chain(built, constructions.flat(ask, batch))
            # Searches often find one code in several orders, which its cheap bound gives away.
            distinct: dict[str, Candidate] = {}
            for one in contest.hopeful(self._candidates(built)):
                distinct.setdefault(f"{one.quick:.5g}", one)
            plain = list(distinct.values())
            self._progress(0.15 + 0.6 * (done + 0.5) / len(depths), "Proving the finalists")
            contest.enter(plain, 2)
            few = [] if contest.optimal else plain[: ceil(6 * q.effort * min(1, 250 / q.n))]
            pairs = zip(few, map(self._reweighted, few), strict=True)
            contest.enter([new for old, new in pairs if new.hope < 0.995 * old.hope], 2)
            if contest.best is before is not first:
                return

    def _candidates(self, built: Iterable[Built]) -> Iterator[Candidate]:
        for how, matrix, flawless in built:
            yield self._candidate(how, Columns.of(matrix), flawless)

    def _candidate(self, how: str, matrix: Columns, flawless: bool) -> Candidate:
        q = self.question
        self._progress(self.share, self.step)
        instance = given_instance(named_matrix("matrix", matrix), None, q.seed)
        return Candidate(how, instance, q.r, q.effort, flawless)

    def _reweighted(self, plain: Candidate) -> Candidate:
        steps = ceil(max(20, 100 * min(1, 200 / self.question.n)))
        matrix = Columns.of(adjust.reweighted(plain.code.dense(), steps))
        return self._candidate(f"{plain.how}, reweighted", matrix, False)

    def _figures(self, candidate: Candidate, share: float) -> Figures:
        """Measure at this share of the effort. A mean that was hard to confirm gets more."""
        needed = candidate.mean.trials * (1 if self.question.max_mean is None else 2)
        mean = candidate.fresh(max(needed, ceil(share * candidate.affordable / 3), 32))
        return Figures(candidate.how, *mean, *candidate.bracket(share))

    def _notes(
        self, best: Candidate, figures: Figures, rival: Figures | None, refused: list[Candidate]
    ) -> Iterator[str]:
        limit = self.question.max_mean
        if rival is None:
            within = "" if limit is None else " with a mean confirmed to be within the limit"
            yield f"No built-in code fits this size and load{within}."
        if best.flawless and best.worst is None:
            yield (
                "Its mean is that of exact arithmetic, where it has no error. With weights rounded "
                "to double precision, a few nearly singular sets of survivors may have some."
            )
        elif figures.worst_bound and not self.question.worst_floor:
            yield (
                "In exact arithmetic a cyclic code has no error here, but that could not be proven "
                "of its rounded weights. Raise --effort, or take it from --objective mean."
            )
        if limit is not None and figures.mean_high > limit * TIE:
            yield "The search's trials confirmed the limit on the mean, but the fresh ones do not."
        unsure = [one.quick for one in self._unsure(refused) if one.quick < figures.worst_bound]
        if unsure and self.question.objective == "worst":
            yield (
                f"Another code has a worst case under {rounded_up(min(unsure))}, but the limit is "
                "too small, or too near its mean, to confirm. A higher --effort runs more trials."
            )

    def _unsure(self, refused: list[Candidate]) -> list[Candidate]:
        """Return those whose trials leave the mean within the limit, without confirming it."""
        limit = self.question.max_mean or 0
        return [one for one in refused if one.mean.value <= limit]

    def _why_none(self, refused: list[Candidate]) -> str:
        q = self.question
        why = f"no code found has a mean err/k within {q.max_mean:g}"
        if self._unsure(refused):
            why = f"a mean err/k of {q.max_mean:g} is too small to confirm at --effort {q.effort:g}"
        return (
            f"{why}. The floor is {q.mean_floor:.4g}, and the least that is confirmed is "
            f"{rounded_up(min(one.mean.high for one in refused))}. Raise --max-mean, --effort or s."
        )

    def _progress(self, share: float, step: str) -> None:
        """Move the bar. A long search also names its steps, which a log keeps."""
        self.share, self.step = share, step
        self.console.progress("optimize", share)
        if time.monotonic() > self.told + 10:
            self.console.tell(f"{step} ({share:.0%} done)")
            self.told = time.monotonic()
