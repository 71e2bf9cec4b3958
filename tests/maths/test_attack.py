import json

import numpy as np
import pandas as pd
import pytest
import reference
from support import DATA, sweep

import gradcode_cli as gc

EXPECTED = pd.read_csv(DATA / "attacks" / "expected.csv")


@pytest.fixture
def attack(cli):
    def run(g, delta, decoder, *more):
        np.save("g.npy", g)
        source = "--matrix", "g.npy", "--workers", "columns"
        found = json.loads(
            cli("attack", *source, "--delta", delta, "--decoder", decoder, "--json", *more).stdout
        )
        a = np.delete(g, found["stragglers"], axis=1)
        again = reference.optimal(a) if decoder == "optimal" else reference.one_step(a, found["s"])
        assert a.shape[1] == found["r"]
        assert found["error"] == pytest.approx(again, abs=1e-8)
        assert found["relative_error"] == pytest.approx(again / len(g), abs=1e-8)
        return found

    return run


@pytest.mark.parametrize(
    "case", list(EXPECTED.itertuples()), ids=lambda c: f"{c.matrix}-{c.decoder}"
)
def test_reference_attacks_are_met(attack, case):
    g = np.loadtxt(DATA / "attacks" / case.matrix, delimiter=",")
    found = attack(g, 1 - case.r / len(g), case.decoder, "--s", case.s)
    assert found["proven"] == (case.how == "exhaustive")
    if found["proven"]:
        assert found["error"] == pytest.approx(case.worst_error)
    assert found["error"] >= 0.99 * case.worst_error
    if case.matrix.startswith("regular"):
        assert found["error"] <= found["spectral_bound"]


def test_a_shuffled_frc_is_attacked_exactly(attack):
    rng = np.random.default_rng(0)
    g = gc.make_code("frc", k=200, s=8).toarray()[rng.permutation(200)][:, rng.permutation(200)]
    found = attack(g, 0.3, "optimal")
    assert (found["error"], found["proven"]) == (56, True)


@pytest.mark.parametrize("decoder", ["one-step", "optimal"])
@pytest.mark.parametrize("kind", ["frc", "bibd", "real", "uneven blocks"])
def test_a_proven_attack_is_the_worst_of_all_sets(attack, kind, decoder):
    rng = np.random.default_rng(1)
    g = {
        "frc": gc.make_code("frc", k=9, s=3).toarray(),
        "bibd": gc.make_code("bibd", k=7, s=3).toarray(),
        "real": rng.normal(size=(6, 8)) * (rng.random((6, 8)) < 0.5),
        "uneven blocks": np.kron(np.eye(3), np.ones((2, 1)))[:, [0, 0, 0, 0, 1, 2, 2]],
    }[kind]
    n = g.shape[1]
    for r in range(n + 1):
        found = attack(g, 1 - r / n, decoder, "--s", 3)
        error = reference.optimal if decoder == "optimal" else lambda a: reference.one_step(a, 3)
        assert found["proven"]
        assert found["error"] == pytest.approx(max(map(error, reference.every_set(g, r))), abs=1e-9)


def test_the_search_is_seeded_and_its_effort_counts(cli):
    def run(*more):
        code = "--code", "regular", "--k", 100, "--s", 5, "--delta", 0.3, "--decoder", "optimal"
        return cli("attack", *code, *more).stdout

    quick = run("--effort", 0.02)
    assert quick == run("--effort", 0.02) != run("--effort", 0.02, "--seed", 1)
    assert "lower bound" in quick and "Spectral upper bound" in quick
    errors = [json.loads(run("--effort", effort, "--json"))["error"] for effort in (1e-6, 0.3)]
    assert errors[0] < errors[1]


def test_adversarial_stragglers_work_in_a_sweep():
    models = ["random", {"name": "adversarial", "effort": 0.01}]
    table = sweep(code=["frc", "bgc"], k=60, s=5, delta=0.3, stragglers=models, trials=4)
    errors = table.pivot(index="code", columns="stragglers", values="error_mean")
    assert errors.loc["frc", "adversarial(effort=0.01)"] == 0.25
    assert (errors["adversarial(effort=0.01)"] > 1.5 * errors["random"]).all()


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ("", "either --code"),
        ("--code bgc --k 10", "--k and --s"),
        ("--code frc --k 10 --s 3", "s = 2 or 5"),
        ("--code bgc --k 10 --s 2 --workers rows", "goes with --matrix"),
        ("--matrix none.csv", "cannot read"),
        ("--code bgc --k 10 --s 2 --delta 2", "outside"),
    ],
)
def test_bad_flags_are_explained(cli, args, words):
    assert (
        words
        in cli("attack", "--delta", 0.3, "--decoder", "optimal", *args.split(), status=2).stderr
    )
