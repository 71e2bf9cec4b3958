import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import gradcode_cli as gc
from gradcode_cli.studies import verify as package
from gradcode_cli.studies.verify import Subject, verify

PUBLIC = {name: getattr(gc, name) for name in ("make_code", "decode", "error_curve")}


def failures(**swapped):
    return {finding.claim for finding in verify(Subject(**PUBLIC | swapped)) if not finding.ok}


def test_every_claim_holds_and_the_misprints_show(cli):
    rows = {row["claim"]: row for row in json.loads(cli("verify", "--json").stdout)}
    theorems = [f"Theorem {n}" for n in (5, 6, 7, 8, 10, 11, 20, 21, 23, 24)]
    assert {*theorems, *(f"Lemma {n}" for n in (4, 12, 14, 15, 16, 17)), "Corollary 9"} < set(rows)
    assert all(row["ok"] for row in rows.values())
    assert {claim for claim, row in rows.items() if "misprint" in row["verdict"]} == {
        *("Lemma 4", "Theorem 5", "Theorem 6", "Theorem 10", "Theorem 11", "Lemma 14"),
        *("Section 6.2", "After Theorem 3"),
    }


@pytest.mark.parametrize(
    ("wrong", "claims"),
    [
        ("optimal", {"Theorem 6", "Theorem 10", "Lemma 12", "Inequality (2.3)"}),
        ("one-step", {"Theorem 5", "Theorem 11"}),
        ("algorithmic", {"Lemma 12", "Lemma 15", "Section 6.2"}),
    ],
)
def test_a_wrong_decoder_is_caught(wrong, claims):
    def decode(a, name, **parameters):
        found = gc.decode(a, name, **parameters)
        return replace(found, error=0.99 * found.error) if name == wrong else found

    assert claims <= failures(decode=decode)


def test_wrong_codes_are_caught():
    def make_code(name, k, s, **rest):
        if name == "frc":
            return sparse.csc_array(sum(np.roll(np.eye(k), i, axis=0) for i in range(s)))
        if name == "uniform":  # every worker crowds on the first tasks
            return sparse.vstack(
                [gc.make_code(name, k=k // 10, n=k, s=s), sparse.csc_array((k - k // 10, k))]
            ).tocsc()
        return gc.make_code("bgc" if name == "rbgc" else name, k=k, s=s, **rest)

    caught = failures(make_code=make_code)
    assert {"Theorem 6", "Theorem 10", "rBGC load limit", "Remark on uniform"} <= caught


def test_a_failed_claim_sets_the_exit_status(cli, monkeypatch):
    monkeypatch.setattr(
        package, "verify", lambda _: [package.Finding.of("Lemma 4", "a", "b", False)]
    )
    result = cli("verify", status=1)
    assert "FAILS" in result.stdout and "Lemma 4" in result.stderr
