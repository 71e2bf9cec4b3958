"""Families of matrices that plain double precision gets wrong. Each takes an rng and a size."""

import numpy as np
from scipy import linalg


def _scales(rng, count, power):
    return 10.0 ** rng.uniform(-power, power, size=count)


def _sparse(rng, k):
    return rng.random((k, k)) < 4 / k


def band(k, offsets):
    return sum(np.eye(k, k=-offset) for offset in offsets)


def _nearly_repeated(rng, k):
    g = rng.normal(size=(k, k))
    g[:, 1::2] = g[:, : k - 1 : 2] + 10.0 ** -rng.integers(6, 13) * rng.normal(size=(k, k // 2))
    return g


def _kahan(rng, k):
    angle = rng.uniform(0.1, 0.6)
    upper = np.eye(k) - np.cos(angle) * np.triu(np.ones((k, k)), 1)
    return np.sin(angle) ** np.arange(k)[:, None] * upper


def _graded(rng, k):
    left, right = (np.linalg.qr(rng.normal(size=(k, k)))[0] for _ in range(2))
    return left * np.logspace(0, -20, k) @ right


SETTLED = {
    "integer Vandermonde": lambda rng, k: np.vander(np.arange(2.0, 2 + min(k, 14)), None, True).T,
    "Pascal": lambda rng, k: linalg.pascal(min(k, 22))[:, 1:].astype(float),
    "large integers": lambda rng, k: 1e14 + rng.integers(3, size=(k, k)) * (np.arange(k) % 2),
    "scaled rows": lambda rng, k: _scales(rng, (k, 1), 8) * rng.normal(size=(k, k)),
    "two scales": lambda rng, k: rng.choice([1e-8, 1e8], (k, 1)) * rng.normal(size=(k, k)),
    "scaled 0/1 rows": lambda rng, k: _scales(rng, (k, 1), 8) * _sparse(rng, k),
    "scaled sparse rows": lambda rng, k: (
        _scales(rng, (k, 1), 8) * _sparse(rng, k) * rng.normal(size=(k, k))
    ),
    "scaled both ways": lambda rng, k: (
        _scales(rng, (k, 1), 8) * rng.normal(size=(k, k)) * _scales(rng, k, 20)
    ),
    "0/1 band": lambda rng, k: band(5 * k, [0, 1, 3]),
    "0/1 band, transposed": lambda rng, k: band(5 * k, [0, 2, 3, 5, 6, 9]).T,
    "0/1 band, not triangular": lambda rng, k: band(5 * k, [-1, 1, 2, 5]),
    "integer bidiagonal": lambda rng, k: np.eye(k) - 7 * np.eye(k, k=1),
}
"""Families in which every error is to be right and unmarked."""

HARDER = {
    "real Vandermonde": lambda rng, k: np.vander(rng.uniform(0.1, 0.9, k), None, True).T,
    "large Vandermonde": lambda rng, k: np.vander(np.arange(2.0, 2 + k), None, True).T,
    "polynomial, tall": lambda rng, k: np.vander(np.linspace(0.5, 3, k + 5), k + 1)[:, :-1],
    "polynomial, wide": lambda rng, k: np.vander(rng.uniform(-3, 3, k + 8), k, True).T,
    "Hilbert": lambda rng, k: linalg.hilbert(k),
    "Cauchy": lambda rng, k: 1 / (rng.random((k, 1)) + rng.random(k)),
    "Gaussian kernel": lambda rng, k: np.exp(-9 * (rng.random((k, 1)) - rng.random(k)) ** 2),
    "Kahan": _kahan,
    "graded spectrum": _graded,
    "nearly repeated": _nearly_repeated,
    "real bidiagonal": lambda rng, k: np.eye(k) + np.diag(rng.uniform(4, 30, k - 1), -1),
    "real triangular": lambda rng, k: np.triu(rng.normal(size=(k, k)), 1) + 0.05 * np.eye(k),
    "rows scaled by 1e±20": lambda rng, k: _scales(rng, (k, 1), 20) * rng.normal(size=(k, k)),
    "sparse, scaled both ways": lambda rng, k: (
        _scales(rng, (k, 1), 8) * _sparse(rng, k) * rng.normal(size=(k, k)) * _scales(rng, k, 8)
    ),
    "scaled entries": lambda rng, k: _scales(rng, (k, k), 12) * _sparse(rng, k),
}
"""Families in which every error is to be right or marked."""


def _powers(rng, k, base, most):
    shape = k, k + rng.integers(-1, 3)
    return base ** rng.integers(-most, most + 1, shape) * (rng.random(shape) < 0.75)


def _signed(rng, g):
    return g * rng.choice([-1, 1], g.shape)


def _blurred(rng, g, share):
    return g * (1 + share * rng.normal(size=g.shape))


def lopsided(rng, k):
    """Powers of two in which two minors cancel, and only a far smaller term gives full rank."""
    g = np.triu(2.0 ** rng.integers(-3, 4, (k, k)))
    g[-1] = g[-2]
    g[-1, 0], g[0, 1:-2] = 2.0 ** -rng.integers(45, 90), 0
    g[0, -1] = 3 * g[0, -2] * g[-1, -1] / g[-1, -2]
    return 2.0 ** rng.integers(-20, 21, (k, 1)) * g * 2.0 ** rng.integers(-20, 21, k)


CANCELLING = {
    "powers of two": lambda rng, k: _powers(rng, k, 2.0, 30),
    "signed powers of 2**16": lambda rng, k: _signed(rng, _powers(rng, k, 2.0**16, 4)),
    "nearly powers of two": lambda rng, k: _blurred(rng, _powers(rng, k, 2.0, 30), 1e-6),
    "nearly powers of ten": lambda rng, k: _blurred(rng, _powers(rng, k, 10.0, 9), 1e-7),
}
"""Badly scaled families whose leading terms cancel now and then, which looks like low rank."""
