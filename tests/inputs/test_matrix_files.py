import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from matrices import read_matrix as read
from scipy import sparse
from support import assert_same, write_config

import gradcode_cli as gc

G = np.array([[1, 0, -0.5, 0, 2], [0, 1.25, 0, 0, 1], [1, 1, 0, 3, 0], [0, 0, 1, 1e-5, 0]])
FRAME = pd.DataFrame(G)
NAMED = pd.DataFrame(G, index=list("abcd"), columns=[f"worker {j}" for j in range(5)])
CSV = FRAME.to_csv(header=False, index=False, lineterminator="\n")
SEMICOLONS = CSV.replace(",", ";").replace(".", ",")


def text(content, encoding="utf-8"):
    return lambda name: Path(name).write_bytes(content.encode(encoding))


SAVERS = {
    "savetxt.txt": lambda name: np.savetxt(name, G),
    "savetxt.csv": lambda name: np.savetxt(name, G, delimiter=",", header="k=4, n=5"),
    "savetxt.tsv.gz": lambda name: np.savetxt(name, G, delimiter="\t"),
    "aligned.dat": lambda name: np.savetxt(name, G, fmt="%12g", delimiter=" \t"),
    "pandas.csv": FRAME.to_csv,
    "pandas.tsv": lambda name: FRAME.to_csv(name, sep="\t"),
    "pandas-spaces.txt": lambda name: FRAME.to_csv(name, sep=" "),
    "index-name.csv": lambda name: FRAME.to_csv(name, index_label="task"),
    "no-corner.csv": lambda name: FRAME.to_csv(name, index_label=False),
    "named.csv": NAMED.to_csv,
    "named-spaces.txt": lambda name: NAMED.to_csv(name, sep=" "),
    "header-only.csv": lambda name: NAMED.to_csv(name, index=False),
    "index-only.csv": lambda name: NAMED.to_csv(name, header=False),
    "named-counted.csv": NAMED.reset_index(drop=True).to_csv,
    "quoted.csv": lambda name: FRAME.to_csv(name, quoting=1, decimal=","),
    "european.csv": lambda name: FRAME.to_csv(name, sep=";", decimal=",", encoding="utf-8-sig"),
    "excel.csv": text(
        "sep=;\r\nMatrice de l'été;;;;\r\n;;;;\r\n" + SEMICOLONS + ";;;;\r\n", "cp1252"
    ),
    "unicode.txt": text(CSV.replace(",", "\t").replace("-0", "−0"), "utf-16"),
    "title.txt": text("Code 4 x 5\n\n" + CSV.replace(",", " ")),
    "title-header.csv": text("Run,2024\n" + FRAME.to_csv()),
    "margins.csv": text("".join(f",,{line},,\n\n" for line in CSV.split())),
    "g.npy": lambda name: np.save(name, G),
    "dense.npz": lambda name: np.savez(name, G=G, s=3),
    "sparse.npz": lambda name: sparse.save_npz(name, sparse.csr_array(G)),
    "dense.mtx": lambda name: scipy.io.mmwrite(name, G),
    "sparse.mtx": lambda name: scipy.io.mmwrite(name, sparse.coo_array(G), comment="k = 4"),
    "dense.mat": lambda name: scipy.io.savemat(name, {"G": G, "k": 4, "note": "mine"}),
    "sparse.mat": lambda name: scipy.io.savemat(
        name, {"G": sparse.csc_array(G)}, do_compression=True
    ),
    "old.mat": lambda name: scipy.io.savemat(name, {"G": G}, format="4"),
}


@pytest.mark.parametrize("name", SAVERS)
def test_every_way_of_saving_gives_the_same_matrix(name):
    SAVERS[name](name)
    assert np.array_equal(read(name), G) and np.array_equal(read(name, "rows"), G.T)


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (3, 2), (3, 3), (1, 4), (4, 1), (6, 6)])
def test_small_0_1_matrices_are_not_taken_for_labels(shape):
    rng = np.random.default_rng(0)
    for g in rng.integers(2, size=(40, *shape)):
        np.savetxt("plain.csv", g, fmt="%d", delimiter=",")
        pd.DataFrame(g).to_csv("frame.csv")
        pd.DataFrame(g > 0).to_csv("truth.csv")
        assert all(np.array_equal(read(f"{name}.csv"), g) for name in ("plain", "frame", "truth"))


@pytest.mark.parametrize(
    ("key", "saved"), [("header", {"index": False}), ("index", {"header": False})]
)
def test_counting_labels_are_asked_about(key, saved):
    FRAME.to_csv("g.csv", **saved)
    with pytest.raises(gc.InputError, match=f"`{key}: true`"):
        read("g.csv")
    assert np.array_equal(read("g.csv", **{key: True}), G)
    assert read("g.csv", **{key: False}).size > G.size


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,0,1\n0,1\n1,1,0\n", "row 2, column 3"),
        (",a,b,c\n0,1,0,\n1,0,1,\n2,1,1,\n", "row 2, column 4 is empty"),
        (",0,1,2\n0,1,0,\n1,0,1,\n2,1,1,\n", "row 2, column 4 is empty"),
        ("a,b,\n1,0,0\n0,1,1\n1,1,2\n", "column 3 has no head"),
        ("1,0\n0,1,1\n1,1,0\n", "row 1, column 3"),
        ("1,0,1\n0,1,1,1\n1,1,0\n", "row 2, column 4"),
        ("1,0,1\n0,nan,1\n1,1,0\n", "row 2, column 2 is NaN"),
        ("nan,nan,nan\n0,1,1\n1,1,0\n", "row 1, column 1 is NaN"),
        ("1,0,1\n0,,1\n1,1,0\n", "row 2, column 2 is empty"),
        (",0,1\n0,1,1\n1,1,0\n0,0,1\n", "row 1, column 1 is empty"),
        ("1,0,1\n#N/A,1,1\n1,1,0\n", "row 2, column 1"),
        ("1,O,1\n0,1,1\n1,1,0\n", "row 1, column 2 is text"),
        ("x,0,1\n0,1,1\n1,1,0\n", "row 1, column 1 is text"),
        ("1,0,1\n0,1,1\nx,1,0\n", "row 3, column 1 is text"),
        ("1 0 1\n0 1 1e999\n", "row 2, column 3"),
        ("1\t1,000\n0\t1\n", "thousands"),
        ("1;0.5\n0;1,5\n", "row 2, column 2"),
        ("a,1,0\nb,0,1\nTotal,1,1\n", "'Total'"),
        ("\n\n", "empty"),
        ("hello\n", "no row of numbers"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 0,5\n", "line 3"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n", "Matrix Market"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n3 1 1\n", "Matrix Market"),
    ],
)
def test_a_fault_in_a_text_file_is_located(content, words):
    Path("g.csv").write_text(content)
    with pytest.raises(gc.InputError, match=rf"g\.csv: .*{words}"):
        read("g.csv")


class Runs:
    def __reduce__(self):
        return Path("ran").touch, ()


def test_nothing_is_unpickled():
    np.save("g.npy", np.array([[Runs()]]))
    np.savez("g.npz", G=np.array([[Runs()]]))
    Path("g.pkl").write_bytes(pickle.dumps(Runs()))
    for name in ("g.npy", "g.npz", "g.pkl"):
        with pytest.raises(gc.InputError, match="pickle"):
            read(name)
    assert not Path("ran").exists()


@pytest.mark.parametrize("name", ["g.npy", "sparse.npz", "dense.mat", "savetxt.tsv.gz"])
def test_a_truncated_file_is_refused(name):
    SAVERS[name](name)
    Path(name).write_bytes(Path(name).read_bytes()[:-20])
    with pytest.raises(gc.InputError, match=name):
        read(name)


def test_a_file_with_several_matrices_needs_a_variable():
    scipy.io.savemat("g.mat", {"A": G.T, "B": G})
    Path("g.mat.gz").write_bytes(gzip.compress(Path("g.mat").read_bytes()))
    with pytest.raises(gc.InputError, match="A, B"):
        read("g.mat")
    assert np.array_equal(read("g.mat.gz", variable="B"), G)


def test_workers_is_required_unless_the_matrix_is_symmetric():
    np.save("square.npy", G[:, :4])
    np.save("symmetric.npy", G @ G.T)
    with pytest.raises(gc.InputError, match="each column is a worker"):
        read("square.npy", None)
    assert np.array_equal(read("symmetric.npy", None), G @ G.T)


def test_a_sweep_takes_its_sizes_from_the_file_and_notices_an_edit(cli):
    Path("in").mkdir()
    Path("in/g.csv").write_text(CSV)
    Path("in/c.yaml").write_text(
        "code: {name: file, path: g.csv, workers: columns}\n"
        "delta: 0.4\ndecoder: optimal\ntrials: 30\n"
    )
    cli("sweep", "in/c.yaml")
    first = gc.load("results")
    assert first[["k", "n", "s", "r"]].to_numpy().tolist() == [[4, 5, 2, 3]]
    Path("in/g.csv").write_text(CSV.replace("1.25", "7"))
    assert "start again" in cli("sweep", "in/c.yaml").stderr
    both = gc.load("results")
    assert both.version.nunique() == 2 and both.version.str.contains("sha256").all()
    assert_same(both.tail(1).drop(columns="code"), first.drop(columns="code"))
    config = write_config(code={"name": "file", "path": "in/g.csv", "workers": "rows"}, s=3)
    assert gc.sweep(config, out="rows")[["k", "n", "s"]].iloc[0].tolist() == [5, 4, 3]


def test_attack_passes_its_reading_flags_on(cli):
    FRAME.to_csv("g.csv", index=False)
    flags = (
        "--matrix g.csv --workers rows --header --no-index --delta 0.25 --decoder optimal --json"
    )
    found = json.loads(cli("attack", *flags.split()).stdout)
    assert (found["k"], found["n"], len(found["stragglers"])) == (5, 4, 1)
