import numpy as np
import pytest
from scipy import stats
from support import sweep

from gradcode_cli.maths.theory.curves import exact_mean
from gradcode_cli.maths.theory.lost_blocks import lost_blocks
from gradcode_cli.results.rows import Tallies
from gradcode_cli.results.statistics import interval


def tallies(samples):
    count, mean = np.full(len(samples), samples.shape[1]), samples.mean(axis=1)
    m2 = np.square(samples - mean[:, None]).sum(axis=1)
    return Tallies(count, mean, m2, samples.min(axis=1), samples.max(axis=1), count * 0, {})


def coverage(seeds, **keys):
    table = sweep(sweeps=[{"seed": seed} for seed in range(seeds)], **keys)
    shares = []
    for delta, rows in table.groupby("delta"):
        exact = exact_mean(
            keys["code"], keys["k"], keys["k"], keys["s"], delta, "random", keys["decoder"]
        )
        shares.append(((rows.error_low <= exact) & (exact <= rows.error_high)).mean())
    return np.array(shares)


def test_intervals_cover_the_exact_mean_about_95_percent_of_the_time():
    shares = coverage(1500, code="bgc", k=20, s=4, delta=[0.1, 0.5], decoder="one-step", trials=300)
    assert abs(shares - 0.95).max() < 4 * np.sqrt(0.95 * 0.05 / 1500)


def test_intervals_cover_in_frcs_rare_error_range():
    deltas = [0.3, 0.4, 0.45, 0.5, 0.55, 0.6]
    assert (
        coverage(500, code="frc", k=100, s=10, delta=deltas, decoder="optimal", trials=500).min()
        >= 0.9
    )


@pytest.mark.parametrize("trials", [10, 100, 3000])
def test_coverage_holds_at_every_rarity(trials):
    rng = np.random.default_rng(trials)
    for r in range(20, 90, 4):
        lost, chances = lost_blocks(20, 100, r)
        low, high = interval(tallies(rng.choice(lost / 20, size=(1000, trials), p=chances)))
        mean = lost @ chances / 20
        assert ((low <= mean) & (mean <= high)).mean() >= 0.9, r


@pytest.mark.parametrize("trials", [2, 5, 6, 7, 30, 5000])
def test_for_symmetric_errors_it_is_students_interval(trials):
    sample = 0.5 + np.linspace(-1e-4, 1e-4, trials)
    low, high = interval(tallies(sample[None]))
    expected = stats.t.interval(0.95, trials - 1, scale=stats.sem(sample))
    assert [low[0] - 0.5, high[0] - 0.5] == pytest.approx(expected, rel=3e-3)
