"""A code and a decoder of your own: gradcode sweep my_codes.yaml --plugin my_codes.py"""

import numpy as np

import gradcode_cli as gc


@gc.register("code")
def window(k, n, s, rng, width=2.0):
    """Each worker draws its s tasks from a window of width·s neighbours."""
    span = min(k, max(s, round(width * s)))
    G = np.zeros((k, n))
    for j in range(n):
        G[(j * k // n + rng.choice(span, s, replace=False)) % k, j] = 1
    return G


@gc.register("decoder")
def best_rho(A):
    """Equal weights, at the ρ that is best for this set of survivors."""
    sums = A.sum(axis=1)
    return np.full(A.shape[1], sums.sum() / (sums @ sums) if sums.any() else 0.0)
