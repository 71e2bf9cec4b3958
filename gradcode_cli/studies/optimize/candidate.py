"""One matrix in the running: its bounds on the worst case, and its mean with an interval."""

from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from ...maths.attack import bound, direct_sums, exact, search, wipe_out
from ...maths.attack.target import Target
from ...maths.codes.instance import Instance
from ...maths.decoders import DECODERS
from ...maths.kernels.streams import states
from ...maths.stragglers import chance
from ...maths.theory import optimal

_STAKES = np.append(np.full(4, 0.99), 2.0 ** -np.arange(1, 7))
"""A tenth of the capital is staked at each of these shares. The largest suits rare errors."""


class Mean(NamedTuple):
    """err/k with its 95% interval. It is exact if there were no trials."""

    value: float
    low: float
    high: float
    trials: int = 0


class Candidate:
    """Every figure is err/k. `flawless` says that exact arithmetic would leave no error."""

    def __init__(self, how: str, instance: Instance, r: int, effort: float, flawless: bool) -> None:
        self.how, self.instance, self.effort, self.flawless = how, instance, effort, flawless
        self.code, self.k = instance.draw(0, 1), instance.k
        decoder = DECODERS.choose("optimal")
        self.target = Target(self.code, instance.s_for(decoder), r, decoder)
        holders = np.bincount(self.code.rows, minlength=self.k)
        self.lost = optimal.floor(instance.n, r, holders) / self.k
        """The exact mean share of tasks that no survivor holds, which the mean cannot be under."""
        self.mean = Mean(0.0, 0.0, 0.0) if flawless else Mean(self.lost, self.lost, 1.0)
        """What the search knows of the mean so far."""
        self.worst: float | None = None
        """The exact worst case, once it is known."""
        self._tried = 0.0
        self.solve(0.02)

    def solve(self, share: float = 1) -> None:
        """Work out the worst case and the mean exactly, if this share of the effort allows."""
        if self.worst is not None or share <= self._tried:
            return
        self._tried, mean = share, None
        if solved := direct_sums.solve(self.target, share * self.effort):
            survivors, mean = solved[0].survivors, solved[1] / self.k
        elif exact.all_tie(self.target):
            survivors = np.arange(self.target.r)
        else:
            return
        self.worst = self._error(survivors)
        if self.worst is not None:
            mean = self.worst if mean is None else mean
            self.mean = Mean(mean, mean, mean)

    @cached_property
    def _loose(self) -> float:
        return (bound.upper_bound(self.target, 0.1 if self.code.n <= 250 else 0) or 0) / self.k

    @property
    def quick(self) -> float:
        """A true bound on the worst case, at little cost."""
        return self._loose if self.worst is None else self.worst

    @cached_property
    def hope(self) -> float:
        """A cheap figure that `bound` is unlikely to be under. For an exact one it never is."""
        if self.worst is not None or self.flawless:
            return self.worst or 0.0
        if not exact.enumerable(self.target, self.effort):
            return 0.8 * self.quick
        greedy = wipe_out.greedy(self.target, self._states("hope", 0, 1)[0])
        orders = np.vstack([greedy, chance.shuffle(self.code, self._states("hope", 0, 500))])
        return float(self.target.errors(orders).max()) / self.k

    @cached_property
    def bound(self) -> float:
        """The bound that `attack` proves, without its search."""
        self.solve()
        if self.worst is not None:
            return self.worst
        return (bound.upper_bound(self.target, self.effort) or 0) / self.k

    def bracket(self, share: float) -> tuple[float, float]:
        """Return the error that `attack` finds with this share of the effort, and the bound."""
        if self.bound == self.worst:
            return self.bound, self.bound
        state = self.instance.states("attack", 0, 1)[0]
        found = self._error(np.sort(search.run(self.target, state, share * self.effort))) or 0.0
        # As in `attack`, an error over the bound can only be the decoder's rounding.
        return (min(found, self.bound) if found <= bound.meeting(self.bound, 1) else 0), self.bound

    def _error(self, survivors: np.ndarray) -> float | None:
        """Return None for a doubtful error, and 0 for one that is only rounding."""
        errors, doubts = self.target.attempt(survivors[None])
        if doubts[0] or errors[0] < 0:
            return None
        return float(errors[0]) / self.k if errors[0] > 1e-14 * self.k else 0.0

    @property
    def affordable(self) -> int:
        """The trials that the effort buys, by the cost model."""
        seconds = 2.5 * self.effort * max(1, self.code.n / 100) ** 1.5
        return ceil(max(64, seconds / (self.target.seconds_per_set() + 1e-5)))

    def screened(self, low: float, high: float, most: int) -> Mean:
        """Run up to `most` trials, until the mean is surely within `low` or surely above `high`."""
        while (seen := self.mean).trials < most and max(low, seen.low) < seen.high:
            if seen.low > high:
                break
            self.mean = self._sampled("search", min(most, max(16, 3 * seen.trials)))
        return self.mean

    def fresh(self, trials: int) -> Mean:
        """Return the exact mean, or else an estimate from trials that the search never saw."""
        self.solve()
        if self.worst is not None or self.flawless:
            return self.mean
        return self._sampled("fresh", trials)

    def _states(self, purpose: str, first: int, count: int) -> np.ndarray:
        """All candidates meet the same stragglers, so that chance favours none."""
        return states(f"{self.instance.seed} optimize {purpose}", first, count)

    def _sampled(self, purpose: str, trials: int) -> Mean:
        """Lost tasks have an exact mean, so only the error beyond them is left to the trials."""
        held, batch, parts = self.code.sparse() != 0, 2**20 // max(self.k, self.code.n), []
        for first in range(0, trials, batch):
            orders = chance.shuffle(
                self.code, self._states(purpose, first, min(batch, trials - first))
            )
            answers = np.zeros(orders.shape, dtype=bool)
            np.put_along_axis(answers, orders[:, : self.target.r], True, axis=1)
            errors, doubts = self.target.attempt(orders)
            beyond = errors - (~(held @ answers.T)).sum(axis=0)
            parts.append(np.where(doubts | (errors < 0), np.nan, np.maximum(beyond, 0)))
        beyond = np.concatenate(parts) / self.k
        value = self.lost + float(np.nanmean(beyond) if np.isfinite(beyond).any() else 0)
        low, high = interval(beyond, max(self.quick, 1e-12))
        low, high = self.lost + low, min(self.lost + high, self.quick)
        return Mean(value, min(low, value), max(high, value), trials)


def interval(draws: np.ndarray, most: float) -> tuple[float, float]:
    """Return a 95% interval for the mean of draws from [0, most], of which NaN may be any value.

    A mean is ruled out once betting against it has multiplied the capital by 40 (Waudby-Smith and
    Ramdas). By Ville's inequality that holds however rare the errors, and wherever the trials stop.
    """
    shares = np.minimum(draws / most, 1)
    low, high = _least_mean(np.nan_to_num(shares)), 1 - _least_mean(np.nan_to_num(1 - shares))
    return low * most, high * most


def _least_mean(draws: np.ndarray) -> float:
    values, counts = np.unique(np.floor(draws * 1e12) / 1e12, return_counts=True)

    def surplus(log_mean: float) -> float:
        gains = np.log1p(_STAKES[:, None] * (values * np.exp(-log_mean) - 1)) @ counts
        return logsumexp(gains) - np.log(40 * len(_STAKES))

    return float(np.exp(brentq(surplus, -40, 0))) if surplus(-40) > 0 else 0.0
