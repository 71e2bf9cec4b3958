from pathlib import Path

import numpy as np
import pytest
import scipy.io
from matrices import read_matrix
from scipy import sparse

import gradcode_cli as gc
from gradcode_cli.maths.codes import CODES

READERS = {
    ".csv": lambda name: np.loadtxt(name, delimiter=","),
    ".tsv": lambda name: np.loadtxt(name, delimiter="\t"),
    ".txt": np.loadtxt,
    ".npy": np.load,
    ".npz": lambda name: sparse.load_npz(name).toarray(),
    ".mtx": lambda name: scipy.io.mmread(name).toarray(),
    ".mat": lambda name: scipy.io.loadmat(name)["G"],
}
SIZES = {"bibd": (13, 13, 4), "graph": (8, 12, 2), "bgc": (12, 9, 6), "uniform": (12, 2, 6)}
FRC = ("export", "--code", "frc", "--k", 6, "--s", 2)


@pytest.mark.parametrize("code", [*(c for c in CODES.names() if c != "file"), "sbc(p=0.9)"])
def test_every_code_reads_back_from_every_format(code, cli, capsys):
    k, n, s = SIZES.get(code, (24, 24, 1 if code == "uncoded" else 6))
    expected = gc.make_code(code, k, s, n=n, seed=3).toarray()
    for suffix, reader in READERS.items():
        name = f"out/g{suffix}"
        said = cli(
            "export", "--code", code, "--k", k, "--n", n, "--s", s, "--seed", 3, "--out", name
        )
        assert "a row per task and a column per worker" in said.stdout
        assert np.array_equal(reader(name), expected) and np.array_equal(
            read_matrix(name), expected
        )
    assert not capsys.readouterr().out


def test_workers_as_rows(cli):
    said = cli(*FRC, "--n", 12, "--workers", "rows", "--out", "g.csv").stdout
    assert "12 × 6, with a row per worker" in said
    assert np.array_equal(read_matrix("g.csv", "rows"), gc.make_code("frc", 6, 2, n=12).toarray())


@pytest.mark.parametrize("name", ["g.csv", "g.mat"])
def test_only_force_replaces_another_file(name, cli):
    Path(name).write_text("notes")
    assert "--force" in cli(*FRC, "--out", name, status=2).stderr
    assert Path(name).read_text() == "notes"
    cli(*FRC, "--out", name, "--force")
    assert "already holds" in cli(*FRC, "--out", name).stdout
    cli(*FRC, "--s", 3, "--out", name, status=2)
    assert read_matrix(name).sum() == 12 and [path.name for path in Path().iterdir()] == [name]


def test_a_plugin_s_code(cli):
    Path("mine.py").write_text(
        "import numpy as np, gradcode_cli as gc\n"
        "@gc.register('code')\n"
        "def thirds(k, n, s): return np.eye(k, n) / 3\n"
    )
    cli(*FRC, "--plugin", "mine.py", "--code", "thirds", "--out", "g.txt")
    assert np.array_equal(np.loadtxt("g.txt"), np.eye(6) / 3)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--out g.xlsx", ".csv, .tsv"),
        ("--out g.csv --k 100000", "use one of .npz"),
        ("--out g.csv --s 4", "there is no frc"),
        ("--out g.csv --code fcr", "Did you mean 'frc'"),
    ],
)
def test_a_mistake_writes_nothing(flags, words, cli):
    assert words in cli(*FRC, *flags.split(), status=2).stderr and not list(Path().iterdir())
