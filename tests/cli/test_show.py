import io
import os
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from support import finish, start, sweep


def test_show_prints_every_digit_as_csv(cli):
    table = sweep(decoder=["optimal", "algorithmic(steps=2)"])
    exactly = dict.fromkeys(table.filter(regex="error_|load"), float)
    shown = pd.read_csv(io.StringIO(cli("show", "results", "--csv").stdout), converters=exactly)
    pd.testing.assert_frame_equal(shown, table[shown.columns], check_exact=True, check_dtype=False)
    assert f"{table.error_mean[0]:.6g}" in cli("show", "results").stdout


@pytest.mark.parametrize("label", ["=1+1", "+x", "-x", "@x", "\t=x"])
def test_csv_text_cannot_become_a_formula(cli, label):
    sweep().assign(code=label).to_parquet("edited.parquet")
    shown = pd.read_csv(io.StringIO(cli("show", "edited.parquet", "--csv").stdout))
    assert shown.code[0].startswith("'")


def test_piping_into_head():
    sweep(decoder="algorithmic(steps=2000)", trials=2)
    process = start("show", "results")
    assert "code" in process.stdout.readline()
    process.stdout.close()
    assert process.stderr.read() == "" and process.wait() == 0


def read(text):
    return pd.read_csv(io.BytesIO(text.encode()), engine="pyarrow")


@pytest.mark.parametrize(
    ("conditions", "query"),
    [
        ("code=sbc", "code == 'sbc'"),
        ("code=SBC(p=0.9)", "code == 'sbc(p=0.9)'"),
        ("δ=10% code=frc", "delta == 0.1 and code == 'frc'"),
        ("code=frc code=sbc", "code in ['frc', 'sbc']"),
        ("code=frc,sbc(p=0.9) r=10", "code != 'sbc' and r == 10"),
        ("decoder=one_step", "decoder != 'optimal'"),
    ],
)
def test_where_keeps_some_rows(cli, conditions, query):
    table = sweep(code=["frc", "sbc", "sbc(p=0.9)"], decoder=["optimal", "one-step(rho=0.5)"])
    flags = [word for condition in conditions.split() for word in ("--where", condition)]
    shown = read(cli("show", "results", "--csv", *flags).stdout)
    assert list(shown.error_mean) == list(table.query(query).error_mean)


@pytest.mark.parametrize(
    ("condition", "words"), [("s", "KEY=VALUE"), ("cod=frc", "'code'"), ("delta=0.2", "0.1, 0.5")]
)
def test_a_bad_condition_is_explained(cli, condition, words):
    sweep()
    assert words in cli("show", "results", "--where", condition, status=2).stderr


def test_wide_has_a_column_for_each_line(cli):
    table = sweep(code=["frc", "bgc"], s=[2, 4])
    shown = read(cli("show", "results", "--wide", "--csv").stdout).set_index("delta")
    assert list(shown) == ["BGC, s = 2", "BGC, s = 4", "FRC, s = 2", "FRC, s = 4"]
    assert list(shown.to_numpy().T.ravel()) == list(table.error_mean)


@pytest.mark.parametrize("flags", [[], ["--wide"], ["--latex"], ["--wide", "--latex"]])
def test_an_all_zero_point_shows_its_upper_limit(cli, flags):
    assert sweep(code="frc", delta=0.1).error_high.item() == pytest.approx(0.0711, abs=1e-4)
    shown = cli("show", "results", *flags).stdout
    assert "<0.071" in shown.replace("{<}", "<")


def test_labels_stay_text_in_latex(cli):
    label = r"[a]_b^c & 50% #1 $x$ {~} \input <δ> ς Α ϵ ≤ − é ² → 中"
    sweep().assign(code=label).to_parquet("edited.parquet")
    tables = [cli("show", "edited.parquet", "--latex", *wide).stdout for wide in ([], ["--wide"])]
    start = (
        r"{[}a{]}\_b\textasciicircum{}c \& 50\% \#1 \$x\$ \{\textasciitilde{}\} \textbackslash{}"
    )
    assert all(start in table and r"\toprule" in table for table in tables)
    if shutil.which("pdflatex"):
        body = "\n".join([r"\documentclass{article}\usepackage{booktabs}\begin{document}", *tables])
        Path("t.tex").write_text(body + r"\end{document}", "utf-8")
        subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], check=True, capture_output=True)


def test_csv_keeps_its_labels_under_a_legacy_code_page():
    sweep().assign(code="код").to_parquet("edited.parquet")
    process = start(
        "show", "edited.parquet", "--csv", env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert read(process.stdout.read()).code[0] == "код"
    finish(process)


def test_training_gets_a_line_for_each_scheme(cli):
    keys = {
        "code": "uncoded",
        "delta": [0, 0.5],
        "decoder": "one-step",
        "stragglers": "exponential",
    }
    table = sweep(measure="training", iterations=30, trials=4, **keys).query("delta == 0")
    target = table.excess_mean.iloc[20] * 1.001
    shown = cli("show", "results", "--target", target).stdout.splitlines()
    assert len(shown) == 3 and shown[2].startswith("uncoded, wait for all")
    pace, excess, rounds, time = re.split(r"\s{2,}", shown[2])[-4:]
    assert float(excess) == pytest.approx(table.excess_mean.iloc[30], rel=1e-5) and rounds == "20"
    for cell, true in ((pace, table.time_mean.iloc[30] / 30), (time, table.time_mean.iloc[20])):
        value, low, high = map(float, re.findall(r"[\d.]+", cell))
        assert low < true < high and abs(value - true) <= (high - low) / 4
    assert "not reached" in cli("show", "results", "--target", 1e-30).stdout
