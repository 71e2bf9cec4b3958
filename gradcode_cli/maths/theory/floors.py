"""Errors that no code and decoder can beat, when each of n workers holds at most s of k tasks.

A task that no survivor holds adds 1 to the error, whatever the weights, so both count such tasks.
"""

from .optimal import floor


def mean(k: int, n: int, s: int, r: int) -> float:
    """The chance of losing a task is convex in its holders, so they are best shared evenly."""
    holders, more = divmod(n * s, k)
    return floor(n, r, [holders + 1] * more + [holders] * (k - more))


def worst(k: int, n: int, s: int, r: int) -> int:
    """Count the tasks that an adversary can always wipe out, as in Schönheim's covering bound.

    The least-held task has at most ⌊ns/k⌋ holders. Removing that many workers, its holders among
    them, leaves a code with one task fewer, to which the same applies.
    """
    for lost in range(k):
        n -= n * min(s, k - lost) // (k - lost)
        if n < r:
            return lost
    return k
