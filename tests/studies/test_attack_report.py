"""What `attack` reports, from Python and from the command line."""

import json

import numpy as np
import pytest
import reference
from scipy import linalg, sparse

import gradcode_cli as gc
from gradcode_cli import attack

G = gc.make_code("bgc", k=30, n=40, s=4).toarray()


@pytest.fixture
def command(cli):
    def run(g, delta, decoder, *more):
        np.save("g.npy", g)
        source = "--matrix", "g.npy", "--workers", "columns"
        return cli("attack", *source, "--delta", delta, "--decoder", decoder, *more).stdout

    return run


@pytest.mark.parametrize("decoder", ["optimal", "one-step", "one-step(rho=0.2)"])
def test_python_gives_the_commands_numbers(command, decoder):
    printed = json.loads(command(G / 3, 0.3, decoder, "--effort", 0.03, "--seed", 4, "--json"))
    found = attack(sparse.csr_array(G / 3), 0.3, decoder, effort=0.03, seed=4)
    assert found.as_json() | {"code": printed["code"]} == printed
    assert found.error < found.upper_bound and not (found.proven or found.doubtful)


def test_the_bracket_is_printed_with_its_bound_rounded_up():
    found = attack(G, 0.3, effort=0.03)
    low, _, _, _, high = str(found).splitlines()[3].split()[2:7]
    assert float(low) == pytest.approx(found.error, 1e-5)
    assert found.upper_bound <= float(high) == pytest.approx(found.upper_bound, 1e-5)


def test_a_proof_by_enumeration_makes_the_error_the_bound():
    found = attack(G[:, :10], 0.3, "one-step", rho=0.5)
    worst = max(np.square(a.sum(axis=1) / 2 - 1).sum() for a in reference.every_set(G[:, :10], 7))
    assert found.proven and found.upper_bound == found.error == pytest.approx(worst)


def test_meeting_the_bound_is_a_proof():
    sizes = [2, 8, 3, 5, 7, 2, 6, 4, 9, 3]
    found = attack(linalg.block_diag(*(np.ones((size, 5)) for size in sizes)), 0.3, effort=0.5)
    assert found.proven and "upper bound" in found.method
    assert found.error == pytest.approx(9 + 8 + 7) and 24 <= found.upper_bound < 24.00001


@pytest.mark.parametrize("scale", [0.25, -3, 1e-200])
def test_a_matrix_gives_its_own_scale_unless_s_is_given(scale):
    g = gc.make_code("regular", k=12, s=4).toarray()
    assert attack(scale * g, 0.25, "one-step").error == pytest.approx(
        max(reference.one_step(a, 4) for a in reference.every_set(g, 9))
    )
    assert attack(scale * g, 0.25, "one-step", s=4).error == pytest.approx(
        max(reference.one_step(a, 4) for a in reference.every_set(scale * g, 9))
    )


@pytest.mark.parametrize(("delta", "effort"), [(0, 1), (0.1, 1), (0.25, 0.003)])
def test_a_doubtful_attack_is_never_proven(command, delta, effort):
    flags = linalg.hilbert(20), delta, "optimal", "--effort", effort
    found = json.loads(command(*flags, "--json"))
    assert found["doubtful"] and not found["proven"] and found["upper_bound"] >= found["error"]
    assert "no: the error is doubtful" in command(*flags)


def test_a_plugin_decoder_is_attacked_without_a_bound():
    @gc.register("decoder")
    def quarter(a):
        return np.full(a.shape[1], 0.25)

    found = attack(G, 0.3, "quarter", effort=0.02)
    assert found.upper_bound is None and "no upper bound" in str(found)
    assert found.error >= 0.95 * attack(G, 0.3, "one-step", rho=0.25, effort=0.02).error


def test_the_layout_flag_reaches_the_reader(cli, tmp_path):
    (tmp_path / "fano.txt").write_text("0 1 2\n0 3 4\n0 5 6\n1 3 5\n1 4 6\n2 3 6\n2 4 5\n")
    source = "--matrix", "fano.txt", "--layout", "lists", "--workers", "rows"
    flags = "--delta", 2 / 7, "--decoder", "optimal", "--json"
    found = json.loads(cli("attack", *source, *flags).stdout)
    assert (found["k"], found["s"], found["error"]) == (7, 3, pytest.approx(4 / 7))


def test_uncoded_needs_no_s(cli):
    flags = "--code", "uncoded", "--k", 50, "--delta", 0.2, "--decoder", "optimal", "--json"
    for more in ((), ("--s", 5)):
        found = json.loads(cli("attack", *flags, *more).stdout)
        assert (found["s"], found["error"], found["proven"]) == (1, 10, True)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"delta": 30}, "delta.*outside"),
        ({"decoder": "optimum"}, "Did you mean 'optimal'"),
        ({"decoder": "algorithmic"}, "cannot be attacked"),
        ({"effort": 0}, "effort"),
        ({"s": 99}, "more than the k"),
        ({"rho": 1}, "rho"),
        ({"matrix": [1, 2]}, "two dimensions"),
        ({"matrix": np.ones((3, 0))}, "no columns"),
    ],
)
def test_bad_arguments_are_explained(given, words):
    with pytest.raises(gc.InputError, match=words):
        attack(**{"matrix": G, "delta": 0.3} | given)
