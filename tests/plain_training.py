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


def train(logistic, x, y, matrix, r, times, step, l2=0.0, decode=least_squares, beta=lambda t: 0):
    """Return the loss and the clock from iteration 0. `times` is rounds × workers."""
    tasks = np.array_split(np.arange(len(x)), len(matrix))
    theta = before = np.zeros(x.shape[1])
    rows = [(loss(logistic, x, y, theta, l2), 0.0)]
    for t, finish in enumerate(times):
        first = np.argsort(finish, kind="stable")[:r]
        first = first[np.isfinite(finish[first])]
        a, ahead = matrix[:, first], theta + beta(t) * (theta - before)
        messages = a.T @ np.array([gradient(logistic, x[task], y[task], ahead) for task in tasks])
        summed = decode(a) @ messages if len(first) else 0
        before, theta = theta, ahead - step * (summed / len(x) + l2 * ahead)
        rows.append((loss(logistic, x, y, theta, l2), rows[-1][1] + finish[first].max(initial=0)))
    return np.array(rows).T
