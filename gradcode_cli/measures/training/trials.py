"""A trial of the measure `training`: draw one matrix, and train with it."""

from collections import defaultdict

import numpy as np

from ...base.errors import GradcodeError
from ...maths.training.runs import History, Scheme, Training
from ..load import mean_loads
from ..measure import Values, Work
from .columns import ROUNDING


def run(work: Work, first: int, count: int) -> Values:
    problem, optimizer, instance = work.setting["problem"], work.setting["optimizer"], work.instance
    batches = instance.batches(first, count)
    load = [np.broadcast_to(mean_loads(instance, code), (size, 1)) for code, _, size in batches]
    found = np.full((len(History._fields), count, work.size), np.nan)
    failures: dict[str, None] = {}
    pending = list(_by_length(work).items())
    for rows, starts in pending:
        training = Training(problem, optimizer, instance, work.stragglers, rows - 1)
        try:
            history = training.run(list(starts), first, count)
            found[:, :, np.add.outer(list(starts.values()), np.arange(rows))] = history
        except GradcodeError as error:
            if len(starts) == 1:
                failures[str(error)] = None
            else:  # find the schemes at fault, so that the others finish
                pending += [(rows, {scheme: start}) for scheme, start in starts.items()]
    loss, clock, short, doubtful = found
    least = problem.optimum
    sides = {
        "load": np.vstack(load),
        "doubtful": doubtful > 0,
        "excess": np.where(loss > least.loss * (1 + ROUNDING), loss - least.loss, 0.0),
        "time": clock,
        "diverged": np.isinf(loss),
        "short": short,
        "unattained": not least.attained,
        "unconverged": not least.converged,
    }
    return Values(loss, sides, " ".join(failures) or None)


def _by_length(work: Work) -> dict[int, dict[Scheme, int]]:
    """Sort the schemes by their number of rows, and say where among the points each starts."""
    found: dict[int, dict[Scheme, int]] = defaultdict(dict)
    start = 0
    for curve in work.curves:
        for delta in curve.deltas:
            found[curve.rows][curve.decoder, delta] = start
            start += curve.rows
    return found
