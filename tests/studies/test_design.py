import json

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import linalg
from support import sweep

import gradcode_cli as gc
from gradcode_cli.maths.codes import CODES
from gradcode_cli.maths.codes.instance import Instance
from gradcode_cli.studies.design import Demand
from gradcode_cli.studies.design import search as module
from gradcode_cli.studies.design.verdicts import judge


@pytest.fixture
def design(cli):
    def run(k, delta, error, probability, *codes):
        demand = "--k", k, "--delta", delta, "--max-error", error, "--probability", probability
        only = [word for code in codes for word in ("--code", code)]
        return {
            row["code"]: row for row in json.loads(cli("design", *demand, *only, "--json").stdout)
        }

    return run


def test_exact_recovery_at_half_the_workers(design):
    found = design(100, 0.5, 0, 0.99)
    assert (found["frc"]["s"], found["frc"]["theorem_8_s"], found["cyclic"]["s"]) == (10, 19, 51)
    assert found["frc"]["probability"] == pytest.approx(1 - 0.0059302, abs=1e-7)
    assert found["regular"]["s"] is None and "no s is enough" in found["regular"]["note"]


@pytest.mark.parametrize(("error", "probability"), [(0, 0.9), (0.25, 0.9), (0.25, 1), (0.5, 0.5)])
def test_frc_matches_enumeration(design, error, probability):
    def chance(s):
        sets = reference.every_set(gc.make_code("frc", k=12, s=s).toarray(), 6)
        return np.mean([(~a.any(axis=1)).sum() <= 12 * error for a in sets])

    expected = next(s for s in (1, 2, 3, 4, 6, 12) if chance(s) >= probability)
    assert design(12, 0.5, error, probability, "frc")["frc"]["s"] == expected


def test_a_simulated_answer_holds_on_fresh_trials(design):
    s = design(40, 0.3, 0.1, 0.9, "bgc")["bgc"]["s"]
    sweep(k=40, s=[s - 2, s], delta=0.3, trials=3000, seed=5, keep_trials=True)
    trials = pd.read_parquet("results/sweep.trials")
    share = (trials.error <= 0.1).groupby(trials.s).mean()
    assert share[s - 2] < 0.9 < share[s] + 3 * np.sqrt(0.09 / 3000)


def test_bisection_finds_what_the_plain_scan_does(design, monkeypatch):
    expected = design(60, 0.5, 0.05, 0.8, "bgc")["bgc"]["s"]
    monkeypatch.setattr(module, "_EACH_UP_TO", 2)
    assert design(60, 0.5, 0.05, 0.8, "bgc")["bgc"]["s"] == expected > 8


@pytest.mark.parametrize("probability", [0.9999999, 1])
def test_a_probability_near_1_is_left_to_exact_codes(design, probability):
    found = design(100, 0.5, 0.05, probability, "frc", "bgc")
    assert found["frc"]["s"] >= 20
    assert found["bgc"]["s"] is None and "too near 1" in found["bgc"]["note"]


def test_the_table_shows_theorem_8_beside_the_answer(cli):
    demand = "--k", 100, "--max-error", 0, "--probability", 0.99, "--code", "frc"
    assert "s ≥ 19" in cli("design", *demand, "--delta", 0.5).stdout
    assert "no s is enough" in cli("design", *demand, "--delta", 1).stdout


def test_python_gives_the_commands_table(design):
    codes = "frc", "layered", "layered(layers=1)", "uncoded", "bibd"
    table = gc.design(k=60, delta=0.25, max_error=0, probability=0.99, code=codes)
    assert json.loads(table.to_json(orient="records", double_precision=15)) == [
        pytest.approx(row) for row in design(60, 0.25, 0, 0.99, *codes).values()
    ]
    assert list(table.method[:3]) == ["exact", "simulated", "exact"]
    assert table.s[0] == table.s[2] <= table.s[1] and table.s[3:].isna().all()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"k": 0}, "k"),
        ({"probability": 99}, "probability"),
        ({"code": "file"}, "one s only"),
        ({"code": np.eye(20)}, "one s only"),
        ({"code": 5}, "not a name"),
    ],
)
def test_bad_arguments_are_explained(given, words):
    with pytest.raises(gc.InputError, match=words):
        gc.design(**{"k": 20, "delta": 0.2, "max_error": 0, "probability": 0.9} | given)


@pytest.mark.parametrize(("max_error", "probability"), [(0, 0.1), (0.1, 0.95)])
def test_doubtful_trials_neither_confirm_nor_rule_out(max_error, probability):
    @gc.register("code")
    def hilbert(k):
        return linalg.hilbert(k)

    instance = Instance(CODES.choose("hilbert"), 20, 20, 20, 0)
    verdict = judge(instance, Demand(20, 0.1, max_error, probability))
    assert verdict.enough is None and verdict.doubtful > 0.1 * verdict.trials


def test_a_function_or_a_mapping_is_a_code():
    def windows(k, s):
        return sum(np.roll(np.eye(k), shift, axis=0) for shift in range(s))

    def chance(s):
        return np.mean(
            [reference.optimal(a) <= 1.2 for a in reference.every_set(windows(12, s), 9)]
        )

    table = gc.design(12, 0.25, 0.1, 0.9, code=[windows, {"name": "layered", "layers": 2}])
    assert list(table.code) == ["windows", "layered(layers=2)"]
    assert chance(table.s[0] - 1) < 0.9 < chance(table.s[0])
