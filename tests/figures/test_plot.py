from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import sweep

from gradcode_cli.figures.charts import charts
from gradcode_cli.figures.figure import render
from gradcode_cli.figures.style import code_looks


def figures(table, log=False, theory=False):
    looks = code_looks(set(table.code))
    return {chart.name: render(chart, looks, log, theory) for chart in charts(table)}


def lines(figure, label=None):
    found = [line for ax in figure.axes for line in ax.get_lines()]
    return [x for x in found if x.get_label()[0] != "_" and label in (None, x.get_label())]


def drawn(figure):
    return sorted(y for line in lines(figure) for y in line.get_ydata())


def test_the_papers_four_figures_hold_the_tables_numbers():
    grid = {"code": ["frc", "bgc", "regular"], "decoder": ["one-step", "optimal"]}
    table = sweep(s=[2, 4], sweeps=[grid, {"decoder": "algorithmic(steps=4)"}])
    found = figures(table)
    panels = {name: len(figure.axes) for name, figure in found.items()}
    assert panels == {"one-step": 2, "optimal": 2, "decoders": 6, "algorithmic": 2}
    for name in ("one-step", "optimal", "algorithmic"):
        assert drawn(found[name]) == sorted(table[table.decoder == name].error_mean)
    for ax in found["optimal"].axes:
        assert "δ" in ax.get_xlabel() and len(ax.collections) == 3
    frc, regular = (lines(found["one-step"], label)[0] for label in ("FRC", "regular"))
    assert frc.get_linewidth() > regular.get_linewidth() and regular.get_markerfacecolor() == "none"
    assert frc.get_color() == lines(found["decoders"], "FRC, optimal")[0].get_color()


@pytest.mark.parametrize(
    ("axis", "values"), [("k", [20, 30, 40]), ("s", [2, 3, 4]), ("n", [10, 30])]
)
def test_a_fixed_delta_plots_against_the_axis_that_varies(axis, values):
    (line,) = lines(figures(sweep(delta=0.5, **{axis: values}))["optimal"])
    assert list(line.get_xdata()) == values and line.axes.get_xlabel().endswith(axis)


def test_points_that_differ_never_share_a_line():
    keys = {
        "code": ["sbc", "sbc(p=0.5)"],
        "k": [20, 40],
        "n": [20, 40],
        "stragglers": ["random", "iid"],
    }
    table = sweep(
        decoder=["one-step", "one-step(rho=0.5)"],
        sweeps=[{"seed": 1}, {"seed": 2}],
        trials=3,
        **keys,
    )
    table = pd.concat([table, table.head(2)])
    figure = figures(table)["one-step"]
    assert [list(line.get_xdata()) for line in lines(figure)] == [[0.1, 0.5]] * (len(table) // 2)
    for ax in figure.axes:
        labels = [line.get_label() for line in ax.get_lines()]
        assert len(set(labels)) == len(labels)


def test_entries_along_different_axes_get_a_figure_each():
    found = figures(sweep(sweeps=[{"delta": [0.1, 0.3, 0.5, 0.7]}, {"delta": 0.5, "k": [30, 40]}]))
    assert list(lines(found["optimal-by-k"])[0].get_xdata()) == [20, 30, 40]
    assert len(drawn(found["optimal"])) == 4


def test_a_load_that_grows_with_k_is_one_labelled_line():
    table = sweep(delta=0.5, sweeps=[{"k": k, "s": [2, k // 5]} for k in (20, 30, 40)])
    labels = {line.get_label() for line in lines(figures(table)["optimal"])}
    assert labels == {"BGC, s = 2", "BGC, s = 4…8"}


def test_the_exact_curve_shows_where_simulation_sees_zeros():
    table = sweep(code="frc", k=100, s=10, delta=[0.2, 0.3])
    assert not table.error_max.any()
    (exact,) = lines(figures(table, log=True, theory=True)["optimal"], "exact mean")
    assert exact.get_ydata()[1] == pytest.approx(1.7e-6, rel=0.03)
    assert exact.axes.get_ylim()[0] < np.min(exact.get_ydata())
    assert not lines(figures(table, log=True)["optimal"], "exact mean")


@pytest.mark.parametrize("flags", [[], ["--log"], ["--log", "--no-theory"]])
@pytest.mark.parametrize(
    "keys",
    [
        {"delta": 0.5, "trials": 1},
        {"code": "frc", "delta": [0, 0.1]},
        {"code": "frc", "delta": 0, "stragglers": "adversarial"},
        {"delta": 1, "decoder": "algorithmic(steps=1)"},
    ],
)
def test_one_point_and_all_zeros_draw(cli, keys, flags):
    sweep(**keys)
    assert Path(cli("plot", "results", *flags).stdout.strip()).read_bytes()[1:4] == b"PNG"


def test_formats_folders_and_flags(cli):
    sweep("a", decoder="one-step", stragglers="adversarial(effort=0.001)", code="frc")
    sweep("b", decoder="one-step")
    written = cli("plot", "a", "b", "--out", "figs", "--format", "pdf").stdout.split()
    assert len(set(written)) == 2 and all(Path(p).read_bytes()[:4] == b"%PDF" for p in written)

    def svg(*flags):
        return Path(cli("plot", "a", "--format", "svg", *flags).stdout.strip()).read_text("utf-8")

    assert svg() == svg() != svg("--log")
    assert (
        "lower bound" in svg() and "exact mean" in svg() and "exact mean" not in svg("--no-theory")
    )


@pytest.mark.parametrize("name", [r"$\frac{$", "_mine", "$x_1$", "код", "符号"])
def test_names_stay_plain_text(cli, name):
    sweep(decoder=["one-step", "optimal"]).assign(code=name).to_parquet("edited.parquet")
    for path in cli("plot", "edited.parquet", "--format", "svg").stdout.split():
        assert f">{name}" in Path(path).read_text("utf-8")
