import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT

import gradcode_cli as gc


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper")
    paper = gc.sweep(ROOT / "configs" / "paper.yaml", out=out)
    grid = {"k": 100, "s": [5, 10], "delta": {"from": 0, "to": 0.9, "step": 0.1}, "trials": 5000}
    rbgc = gc.sweep({"code": "rbgc", "decoder": ["one-step", "optimal"], **grid}, out=out)
    return pd.concat([paper, rbgc])


@pytest.mark.parametrize("name", ["paper_curves.csv", "algorithmic_curves.csv"])
def test_every_reference_row_is_met_within_4_5_standard_errors(ours, name):
    theirs = pd.read_csv(DATA / name).astype({"t": float})
    both = theirs.merge(ours, on=["code", "k", "s", "delta", "decoder", "t"], validate="1:1")
    assert len(both) == len(theirs)
    allowed = 4.5 * np.hypot(both["sem"], both.error_sem) + 1e-12
    assert both[(both["mean"] - both.error_mean).abs() > allowed].empty


def test_the_interval_is_not_empty_where_no_error_was_seen(ours):
    row = ours.query("code == 'frc' and s == 10 and delta == 0.3 and decoder == 'optimal'").iloc[0]
    assert (row.error_max, row.p_exact, row.error_low) == (0, 1, 0)
    assert 1.7e-6 < row.error_high < 1e-3
