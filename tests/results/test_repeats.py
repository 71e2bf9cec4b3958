"""A run of a trace that is repeated adds no confidence."""

import numpy as np
import pytest
from support import sweep

import gradcode_cli as gc

SPREADS = {"error": ["error_sem", "error_low", "error_high", "time_sem"]}
SPREADS["training"] = ["loss_sem", "loss_low", "loss_high", "time_sem"]
TRACED = {"code": "frc", "delta": 0.6, "stragglers": "trace(path=t.csv)"}


def trace(rows):
    np.savetxt("t.csv", np.random.default_rng(0).random((rows, 20)), delimiter=",")


def keys_of(measure):
    training = {"iterations": 3, "data": "synthetic(rows=60, features=2)"}
    return TRACED | {"measure": measure} | (training if measure == "training" else {})


@pytest.mark.parametrize("measure", SPREADS)
def test_trials_past_the_end_of_a_trace_leave_the_interval_of_one_pass(measure, capsys):
    trace(20)
    once = sweep(None, trials=20, **keys_of(measure))
    assert "repeat" not in capsys.readouterr().err
    often = sweep(None, trials=400, **keys_of(measure))
    assert "20 of 400 trials" in capsys.readouterr().err and (often.trials == 400).all()
    np.testing.assert_allclose(
        often[SPREADS[measure]], once[SPREADS[measure]], rtol=1e-9, atol=1e-15
    )


@pytest.mark.parametrize("measure", SPREADS)
def test_merged_seeds_have_the_interval_of_one(measure, cli):
    trace(500)
    tables = [sweep(f"s{seed}", seed=seed, trials=30, **keys_of(measure)) for seed in range(3)]
    assert "adds no confidence" in cli("merge", "s0", "s1", "--out", "two.parquet").stderr
    cli("merge", "two.parquet", "s2", "--out", "all.parquet")
    found, expected = (table[SPREADS[measure]] for table in (gc.load("all.parquet"), tables[0]))
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-15)
    assert "adds no confidence" in cli("show", "all.parquet").stderr


def test_a_random_code_draws_a_new_matrix_and_so_repeats_nothing(capsys):
    trace(20)
    table = sweep(None, trials=400, **TRACED | {"code": "bgc"})
    assert table.error_sem.item() == pytest.approx(table.error_std.item() / 20)
    assert "repeat" not in capsys.readouterr().err


def test_precision_stops_at_the_end_of_a_trace():
    trace(40)
    assert sweep(None, trials=100_000, precision=1e-4, **TRACED).trials.item() == 40
