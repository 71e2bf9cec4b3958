import numpy as np
import pytest
from scipy import stats
from support import sweep, write_config

from gradcode_cli.maths.theory.curves import exact_mean
from gradcode_cli.maths.theory.lost_blocks import lost_blocks
from gradcode_cli.measures.error.columns import LAYOUT
from gradcode_cli.results.rows import Point, Tallies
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


def test_a_tiny_error_does_not_remove_the_allowance_for_a_large_one():
    """With chance 0.9¹⁰⁰ nobody holds a given task, so the mean is above that."""
    keys = {"k": 100, "s": 10, "delta": 0, "sweeps": [{"seed": seed} for seed in range(8)]}
    for goal in ({"precision": 0.001, "trials": 10**5}, {"trials": 320}):
        table = sweep(None, **keys, **goal)
        assert (table.error_high > 0.9**100).all()
    assert (table.error_max.between(1e-14, 1e-3)).any()


@pytest.mark.parametrize("trials", [30, 300, 3000])
def test_coverage_holds_for_tiny_errors_mixed_with_rare_large_ones(trials):
    rng, shape = np.random.default_rng(trials), (1000, trials)
    tiny = 1e-6 * rng.exponential(size=shape) * (rng.random(shape) < 0.05)
    point = Point("mine", 100, 100, 10, 0.0, 100, "random", "optimal", None, 0)
    for size, chance in ((0.01, 0.003), (0.1, 0.0005), (1, 0.0005)):
        found = tallies(tiny + size * (rng.random(shape) < chance))
        found.sums.update(dict.fromkeys(LAYOUT.summed, found.zeros), checked=found.trials)
        ends, mean = LAYOUT.report(found, [point] * 1000), 5e-8 + size * chance
        assert ((ends["error_low"] <= mean) & (mean <= ends["error_high"])).mean() >= 0.93


def test_a_well_behaved_interval_stays_near_students():
    table = sweep(code=["bgc", "regular"], k=100, s=10, delta=[0.05, 0.3], trials=1000)
    assert ((table.error_high - table.error_low) < 1.1 * 3.92 * table.error_sem).all()


@pytest.mark.parametrize(
    ("keys", "fragile"),
    [
        ({"code": "cyclic", "decoder": "one-step"}, True),
        ({"decoder": "algorithmic(nu=lemma17, steps=10)", "delta": 0.5}, True),
        ({"decoder": ["one-step", "algorithmic"], "delta": [0, 0.9]}, False),
        ({"code": "frc", "delta": [0.4, 0.5]}, False),
    ],
)
def test_a_mean_that_a_few_trials_carry_is_reported(cli, keys, fragile):
    config = write_config(**{"k": 30, "s": 6, "delta": 0.1, "trials": 1000} | keys)
    for command in (["sweep", config], ["show", "results"]):
        assert ("few trials carry" in cli(*command).stderr) == fragile
