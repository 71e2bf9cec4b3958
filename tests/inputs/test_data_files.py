import bz2
import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

import gradcode_cli as gc
from gradcode_cli.base import limits
from gradcode_cli.inputs.data_sets import read_data

RNG = np.random.default_rng(0)
X = np.round(RNG.normal(size=(12, 3)), 9) * (RNG.random((12, 3)) < 0.8)
Y = np.array([1, 0, 0, 1, 1, 0, 1, 0, 0, 0, 1, 1])
FRAME = pd.DataFrame(X, columns=["a", "b b", "größe"]).assign(y=Y)
CSV = FRAME.to_csv(index=False, lineterminator="\n")
SHUFFLED = FRAME.set_axis(RNG.permutation(40)[:12])


def text(content, encoding="utf-8"):
    return lambda name: Path(name).write_bytes(content.encode(encoding))


def load(content, target="y"):
    Path("d.csv").write_text(content, encoding="utf-8")
    notices = []
    return read_data(Path("d.csv"), target, notices.append), " ".join(notices)


SAVERS = {
    "index.csv": FRAME.to_csv,
    "shuffled.csv": SHUFFLED.to_csv,
    "twice.csv": SHUFFLED.reset_index(names="Unnamed: 0").to_csv,
    "two-levels.csv": pd.concat([FRAME[:6], FRAME[6:]], keys=[7, 9]).to_csv,
    "id.csv": lambda name: SHUFFLED.to_csv(name, index_label="PatientId"),
    "r.txt": lambda name: FRAME.to_csv(name, sep=" ", index_label=False, quoting=2),
    "target-first.tsv": lambda name: FRAME.iloc[:, [3, 0, 1, 2]].to_csv(name, sep="\t"),
    "counted-heads.csv": lambda name: pd.DataFrame(X).assign(y=Y).to_csv(name, index=False),
    "european.csv": lambda name: FRAME.to_csv(name, sep=";", decimal=",", encoding="utf-8-sig"),
    "quoted.csv": lambda name: FRAME.to_csv(name, quoting=1, decimal=","),
    "savetxt.csv": lambda name: np.savetxt(name, FRAME, delimiter=",", header="a,b,c,y"),
    "savetxt.txt": lambda name: np.savetxt(name, FRAME, fmt="%26.17e", header="a b c y"),
    "excel.csv": text("Results 2024,,,\r\n,,,\r\n" + CSV + ",,,\r\n", "cp1252"),
    "units.csv": text(CSV.replace("y\n", "y\nkg,cm,m,class\n")),
    "wrapped.csv": text(CSV.replace("b b", '"b\nb"')),
    "margins.csv": text("".join(f",{line},,\n\n" for line in CSV.splitlines())),
    "unicode.txt": text(CSV.replace(",", "\t").replace("-", "−"), "utf-16"),
    "spaced.csv": text(CSV.replace(",", " , ").replace("y", "Y")),
    "d.csv.gz": FRAME.to_csv,
    "d.csv.xz": FRAME.to_csv,
    "d.parquet": FRAME.to_parquet,
    "index.parquet": SHUFFLED.rename_axis("who").to_parquet,
    "zero.svm": lambda name: dump_svmlight_file(X, Y, name, comment="mine", query_id=Y),
    "one.svm": lambda name: dump_svmlight_file(X, Y, name, zero_based=False),
}


@pytest.mark.parametrize("name", SAVERS)
def test_every_way_of_saving_gives_the_same_data(name):
    SAVERS[name](name)
    data = read_data(Path(name), "y", print)
    assert sparse.issparse(data.features) == name.endswith(".svm")
    assert np.array_equal(sparse.csr_array(data.features).toarray(), X)
    assert np.array_equal(data.target, Y) and data.classes is None
    assert data.digest == load(CSV)[0].digest


def test_a_clean_file_has_no_notice_and_any_edit_changes_the_digest():
    data, notices = load(CSV)
    edits = FRAME.assign(y=1 - Y), FRAME[::-1], FRAME.assign(a=np.nextafter(X[:, 0], 9))
    digests = {load(frame.to_csv())[0].digest for frame in edits}
    assert not notices and len(digests | {data.digest}) == 4


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_a_table_without_names(header, index):
    content = pd.DataFrame(X).assign(y=Y).set_axis(range(4), axis=1)
    data, notices = load(content.to_csv(header=header, index=index), None)
    assert np.array_equal(data.features, X) and np.array_equal(data.target, Y)
    assert "as the target" in notices and ("as an index" in notices) == index


def test_the_target_may_be_a_column_s_number():
    bare = FRAME.to_csv(header=False, index=False)
    assert np.array_equal(load(bare, "2")[0].target, X[:, 1])
    assert np.array_equal(load(bare, "-1")[0].target, Y)
    for target, words in (("y", "no header"), ("0", "from 1 to 4")):
        with pytest.raises(gc.InputError, match=words):
            load(bare, target)


@pytest.mark.parametrize("pair", [("benign", "malignant"), (False, True), ("+", "-"), (-1, 1)])
def test_two_classes(pair):
    frame = FRAME.assign(y=np.array(pair)[Y])
    frame.astype({"y": "category"}).to_parquet("d.parquet")
    classes = None if pair == (-1, 1) else tuple(str(word).lower() for word in pair)
    bare = frame.to_csv(header=False, index=False)
    found = load(frame.to_csv())[0], load(bare, None)[0], read_data(Path("d.parquet"), "y", print)
    for data in found:
        assert data.classes == classes and np.array_equal(data.target, Y if classes else frame.y)


def test_a_counting_feature_is_kept_with_a_notice():
    data, notices = load(FRAME.to_csv(index_label="dose"))
    assert data.features.shape == (12, 4) and "like an id: 'dose'; `drop`" in notices


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a,b,y\nx,5,1\n2,1,1\n7,4,1\n", "row 2, column 1 .* is text"),
        ("a,b,y\n1,5,0\n2,inf,1\n", "row 3, column 2 .* infinite"),
        ("a,b,y\n1,5,\n2,3,\n", r"row 2, column 3 \('y'\) is empty"),
        ("a,b,y\n1,5,0\n2,3,1,4\n3,3,1\n1,1,1\n", "row 3, column 4 is one too many"),
        ("y,a\nno,1\nno,1\nYes,5\nyes,2\nyes,2\n", "row 4, column 1 .* two classes"),
        ("y,a\n0,1\nx,5\n1,2\n", "row 3, column 1 .* is text"),
        ('a,y\n"1,000",0\n5,1\n', "thousands"),
        ('a,y\n1,no\n2,"yes\n5,no\n7,no\n8,no\n', "row 3 has a quote"),
        (",a,y\n0,5,1\n1,7,0\nTotal,12,1\n", "'Total'"),
        ("a,y,\n5,1,0\n7,0,1\n3,1,2\n9,1,3\nx,1,4\n", r"row 6, column 1 \('a'\) is text"),
        ("a,yy\n1,0\n", "Did you mean 'yy'"),
        ("y,a,y\n1,0,5\n", "both be the target"),
        ("y\n1\n0\n", "no feature"),
        ("a,b,y\n", "no row of numbers"),
        ("", "no row of numbers"),
        ("1 1:2 3:4\n0 2:x\n", "row 2, column 2 is text"),
        ("1 1:2 3:4\n0 2:1 7\n", "row 2, column 3 is '7'"),
        ("1 1:2 3:4\n0 2:1 5:1 2:1\n", "row 2, column 4 .* second time"),
        ("1 1:2 3:4\n2:1 3:1\n", "row 2, column 1"),
        ("1 1:2 3:4\n1,2 3:1\n", "one target"),
        ("1 1:2 99999999999999999999999:4\n", "limit of 10,000,000"),
        ("PK\x03\x04\x00\x00", "workbook"),
    ],
)
def test_a_fault_is_located(content, words):
    with pytest.raises(gc.InputError, match=rf"d\.csv: .*{words}"):
        load(content)


def test_a_column_of_lists_in_parquet_is_located():
    FRAME.assign(a=[[1, 2]] * 12).to_parquet("d.parquet")
    with pytest.raises(gc.InputError, match=r"row 1, column 1 .* list.*`drop`"):
        read_data(Path("d.parquet"), "y", print)
    assert np.array_equal(read_data(Path("d.parquet"), "y", print, drop=["a"]).features, X[:, 1:])


def test_limits_hold_for_what_a_file_unpacks_to(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_FILE_BYTES", 5000)
    monkeypatch.setattr(limits, "TABLE_CELLS", 40)
    FRAME.to_parquet("d.parquet")
    Path("d.gz").write_bytes(gzip.compress(b"1,2\n" * 2000))
    Path("d.bz2").write_bytes(bz2.compress(CSV.encode()))
    for name in ("d.parquet", "d.gz", "d.bz2"):
        with pytest.raises(gc.InputError, match="limit of"):
            read_data(Path(name), "y", print)
