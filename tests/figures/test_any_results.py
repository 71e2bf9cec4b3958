"""Whatever a valid small config writes can be shown in each form, and drawn."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, assume, example, given, settings
from hypothesis import strategies as st

import gradcode_cli as gc

FORMS = [[], ["--wide"], ["--latex"], ["--csv"], ["--wide", "--latex"], ["--wide", "--csv"]]


def some(*values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=2, unique=True)


COMMON = {
    "code": some("frc", "bgc", "uncoded", "cyclic", "layered(layers=2)"),
    "k": some(8, 12),
    "s": some(1, 4),
    "delta": some(0, 0.5, 1),
    "trials": st.sampled_from([1, 2, 9]),
    "keep_trials": st.booleans(),
}
TIMED = {
    "decoder": some("optimal", "one-step", "algorithmic(steps=2)"),
    "stragglers": some("random", "iid", "exponential", "adversarial"),
    "wait": some("first", "error", "error(at_most=0.3)", "deadline(time=0)", "deadline(time=1)"),
}
OWN = {
    "error": TIMED,
    "tail": {
        "decoder": some("optimal", "one-step"),
        "stragglers": some("random", "iid"),
        "threshold": some(0, 0.2, 5),
    },
    "training": TIMED
    | {
        "model": some("logistic", "least-squares"),
        "data": some(*(f"synthetic(rows=30, features=2{test})" for test in ("", ", test=0.3"))),
        "optimizer": some("gd", "gd(step=1e6)", "nesterov(decay=2)"),
        "iterations": st.sampled_from([1, 4]),
    },
}
UNCODED = {"code": ["uncoded", "frc"], "k": 8, "s": 4, "delta": [0, 0.5], "decoder": "optimal"}


def present(cli, config):
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as out:
        try:
            table = gc.sweep(config, out=out, jobs=1, quiet=True)
        except gc.InputError as error:
            assert "none of its points can exist" in str(error)
            assume(False)
        for best in [[], ["--best"]][: 1 + (config["measure"] == "training")]:
            assert all(cli("show", out, *form, *best).stdout.count("\n") > 1 for form in FORMS)
            paths = cli("plot", out, *best).stdout.splitlines()
            assert paths and all(Path(path).stat().st_size for path in paths)
        assert gc.plot(table)


@pytest.mark.parametrize("measure", OWN)
def test_any_results_are_presented(cli, measure):
    @settings(max_examples=4, suppress_health_check=list(HealthCheck))
    @given(st.fixed_dictionaries(COMMON | OWN[measure]))
    @example(UNCODED | {"trials": 2} | ({"threshold": 0} if measure == "tail" else {}))
    def check(config):
        present(cli, config | {"measure": measure})

    check()
