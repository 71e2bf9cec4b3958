"""Coded gradient descent in the plainest NumPy, independent of the product."""

import numpy as np


def prepared(x, standardize=True, intercept=True):
    if standardize:
        varies = np.ptp(x, axis=0) > 0
        x = varies * (x - x.mean(axis=0)) / np.where(varies, x.std(axis=0), 1)
    return np.c_[x, np.ones(len(x))] if intercept else x


def loss(logistic, x, y, theta, l2):
    margin = x @ theta
    each = np.logaddexp(0, margin) - y * margin if logistic else (margin - y) ** 2 / 2
    return each.mean() + l2 / 2 * theta @ theta


def gradient(logistic, x, y, theta):
    margin = x @ theta
    return x.T @ ((1 / (1 + np.exp(-margin)) if logistic else margin) - y)


def least_squares(a):
    return np.linalg.lstsq(a, np.ones(len(a)), rcond=1e-11)[0]


def one_round(matrix, finish, r, at_most=None, deadline=None):
    """Return the workers whose answers are used, and when the round ends."""
    first = np.argsort(finish, kind="stable")[:r]
    if deadline is not None and finish[first].max(initial=0) > deadline:
        return first[finish[first] <= deadline], deadline
    first = first[np.isfinite(finish[first])]
    for count in range(1, len(first)) if at_most is not None else ():
        a = matrix[:, first[:count]]
        if np.mean((a @ least_squares(a) - 1) ** 2) <= at_most + 1e-14:
            first = first[:count]
            break
    return first, finish[first].max(initial=0)


def descend(
    logistic,
    x,
    y,
    matrix,
    r,
    times,
    step,
    l2,
    decode=least_squares,
    beta=None,
    decay=np.inf,
    **wait,
):
    """Yield θ, the clock and the workers used, from iteration 0. `times` is rounds × workers."""
    tasks = np.array_split(np.arange(len(x)), len(matrix))
    theta = before = np.zeros(x.shape[1])
    yield theta, (clock := 0.0), np.nan
    for t, finish in enumerate(times):
        first, end = one_round(matrix, finish, r, **wait)
        a, ahead = matrix[:, first], theta + (beta(t) if beta else 0) * (theta - before)
        messages = a.T @ np.array([gradient(logistic, x[task], y[task], ahead) for task in tasks])
        summed = decode(a) @ messages if len(first) else 0
        if len(first) or not wait:
            before, theta = theta, ahead - step / (1 + t / decay) * (summed / len(x) + l2 * ahead)
        yield theta, (clock := clock + end), len(first)


def train(logistic, x, y, matrix, r, times, step, l2=0.0, *args, **more):
    """Return the loss and the clock from iteration 0."""
    rounds = descend(logistic, x, y, matrix, r, times, step, l2, *args, **more)
    return np.array([(loss(logistic, x, y, theta, l2), clock) for theta, clock, _ in rounds]).T
