"""The definitions, written as plainly as possible and sharing nothing with gradcode."""

from fractions import Fraction
from itertools import combinations

import numpy as np


def one_step(a, s):
    k, r = a.shape
    return float(np.square(a.sum(axis=1) * k / (r * s) - 1).sum()) if r else k


def optimal(a):
    """Project 1 on the span of the columns, by SVD."""
    a = a[:, np.abs(a).max(axis=0, initial=0) > 0]
    if not a.size:
        return len(a)
    u, sigma, _ = np.linalg.svd(a / np.abs(a).max(axis=0), full_matrices=False)
    span = u[:, sigma > 1e-12 * sigma[0]]
    return float(np.square(1 - span @ span.sum(axis=0)).sum())


def algorithmic(a, steps, nu=None):
    u = np.ones(len(a))
    if a.any():
        nu = nu or np.linalg.norm(a, 2) ** 2
        u = np.linalg.matrix_power(np.eye(len(a)) - a @ a.T / nu, steps) @ u
    return float(u @ u)


def exact_one_step(a, s):
    k, r = a.shape
    return sum((Fraction(int(y) * k, r * s) - 1) ** 2 for y in a.sum(axis=1))


def exact_optimal(a):
    """Gram-Schmidt in fractions."""
    left, basis = np.array([Fraction(1)] * len(a)), []
    for column in a.T:
        v = np.array([Fraction(int(entry)) for entry in column])
        for b in basis:
            v = v - b * (v @ b / (b @ b))
        if v.any():
            basis.append(v)
            left = left - v * (left @ v / (v @ v))
    return left @ left


def exact_curve(a):
    """Every prefix's optimal error, with the entries as rationals, by Bareiss's elimination."""
    columns = [[Fraction(entry) for entry in column] for column in a.T.tolist()]
    whole = [[int(e * max(f.denominator for f in column)) for e in column] for column in columns]
    b = np.array([*whole, [1] * len(a)], dtype=object)
    gram, previous, curve = b @ b.T, 1, [float(len(a))]
    while len(gram) > 1:
        pivot, edge, gram = gram[0, 0], gram[0, 1:], gram[1:, 1:]
        if pivot:
            gram, previous = (pivot * gram - np.outer(edge, edge)) // previous, pivot
        curve.append(gram[-1, -1] / previous)
    return np.array(curve)


def every_set(g, r):
    return [g[:, chosen] for chosen in combinations(range(g.shape[1]), r)]
