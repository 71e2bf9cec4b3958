"""A point in doubt says so, and one that cannot be computed stops alone."""

import numpy as np
import pytest
import scipy.linalg
from support import SMALL, assert_same, sweep, write_config

import gradcode_cli as gc


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_other_points_finish_when_one_overflows(cli, jobs):
    diverging = "algorithmic(nu=0.01, steps=200)"
    config = write_config(code=["bgc", "frc"], decoder=[diverging, "optimal"], keep_trials=True)
    for _ in range(2):
        message = cli("sweep", config, "--jobs", jobs, status=1).stderr
        assert "could not be computed" in message and "larger nu" in message
    table = gc.load("results")
    direct = sweep("direct", code=["bgc", "frc"], keep_trials=True)
    assert_same(table.query("decoder == 'optimal'"), direct)
    assert (table.query("t == 1").trials == 50).all() and table.t.max() < 200
    assert len(gc.load("results/c.trials")) == table.trials.sum()


def test_a_failing_decoder_leaves_its_neighbour_and_fresh_drops_nothing_for_it():
    def broken(a):
        raise ValueError("no")

    with pytest.raises(gc.GradcodeError, match="plugin decoder broken"):
        sweep(jobs=1, decoder=[broken, "optimal"])
    assert_same(gc.load("results"), sweep("direct"))
    with pytest.raises(gc.GradcodeError):
        gc.sweep(SMALL | {"decoder": broken}, jobs=1, fresh=True)
    assert len(gc.load("results")) == 2


def test_doubtful_trials_are_counted_and_reported(cli):
    np.save("g.npy", scipy.linalg.hilbert(20))
    config = write_config(code=["file(path=g.npy)", "bgc"], s=20, delta=[0.1, 0.9], trials=10)
    assert "Doubtful trials in 1 row" in cli("sweep", config).stderr
    assert gc.load("results").doubtful.gt(0).tolist() == [False, False, True, False]
    shown = cli("show", "results")
    assert "doubtful" in shown.stdout and "Doubtful" in shown.stderr


def test_with_no_folder_the_error_carries_the_finished_table():
    def broken(a):
        raise ValueError("no")

    with pytest.raises(gc.GradcodeError, match=r"other points \(2\).*`\.table`") as raised:
        sweep(None, 1, decoder=[broken, "optimal"])
    assert_same(raised.value.table, sweep(None))
    with pytest.raises(gc.GradcodeError) as raised:
        sweep(None, 1, decoder=broken)
    assert raised.value.table.empty and gc.InputError("another").table is None
