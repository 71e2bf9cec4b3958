import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import read_matrix
from scipy import linalg, sparse
from support import DATA

import gradcode_cli as gc

SAMPLES = DATA / "inputs"
FANO, PETERSEN = (
    np.loadtxt(SAMPLES / f"{name}.csv", delimiter=",") for name in ("fano", "petersen")
)
BLOCKS = [np.flatnonzero(row) + 1 for row in FANO]


def lines(rows, mark=" "):
    return "".join(mark.join(f"{value:.17g}" for value in row) + "\n" for row in rows)


def read(content, **more):
    Path("g.txt").write_text(content)
    return read_matrix("g.txt", **more)


def alist(matrix, padded):
    sides = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
    weights = [list(map(len, side)) for side in sides]
    lists = [
        [*line, *[0] * (max(weight) - len(line)) * padded]
        for side, weight in zip(sides, weights, strict=True)
        for line in side
    ]
    return lines([matrix.T.shape, map(max, weights), *weights, *lists])


@pytest.mark.parametrize(
    ("name", "asks", "expected"),
    [
        ("triplets.txt", {"layout": "triplets"}, FANO),
        ("block_list.txt", {"layout": "lists"}, FANO.T[[0, 6, 4, 1, 5, 2, 3]]),
        ("edge_list.csv", {}, PETERSEN),
        ("bit_rows.txt", {}, FANO),
        ("float_header.csv", {"header": True}, FANO),
        ("float_index.txt", {"index": True}, FANO),
        ("pandas_column_subset.csv", {"header": True}, FANO[:, [0, 2, 3, 5, 6]]),
        ("pandas_saved_twice.csv", {}, FANO),
        ("symmetric_both_triangles.mtx", {}, PETERSEN),
        ("fano.alist", {}, FANO),
        ("size_line.txt", {}, FANO),
        ("csr_parts.npz", {}, FANO),
        ("struct.mat", {}, FANO),
        ("cell.mat", {}, FANO.T),
    ],
)
def test_files_as_the_field_saves_them(name, asks, expected):
    for key in asks:
        with pytest.raises(gc.InputError, match=f"`{key}"):
            read_matrix(SAMPLES / name)
    assert np.array_equal(read_matrix(SAMPLES / name, **asks), expected)


@pytest.mark.parametrize("name", ["fano.csv", "scaled_by_1_over_d.txt", "solver_noise.txt"])
def test_weights_and_noise_leave_the_one_step_error_alone(name, cli):
    flags = ["--delta=0.3", "--json", "--workers=columns", "--decoder=one-step"]
    found = json.loads(cli("attack", "--matrix", SAMPLES / name, *flags).stdout)
    assert found["s"] == 3 and found["error"] == pytest.approx(28 / 45)


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.integers(0, 1), st.sampled_from([" ", ",", "\t", ";"]))
def test_random_matrices_come_back_from_every_layout(seed, base, mark):
    rng = np.random.default_rng(seed)
    k, n = rng.integers(4, 16, size=2)
    ones = (rng.random((k, n)) < rng.uniform(0.15, 0.6)).astype(float)
    ones[0, 0] = ones[-1, -1] = 1  # a listing cannot show an empty first or last line
    real = ones * rng.normal(size=(k, n))
    settled = {"header": False, "index": False}

    lists = [lines([rng.permutation(np.flatnonzero(row)) + base], mark) for row in ones]
    content = "".join(line if line.strip() else "-\n" for line in lists)
    assert np.array_equal(read(content, layout="lists", **settled), ones)
    bits = lines(ones, "")
    for content in (bits, f"{k} {n}\n{bits}", alist(ones, base), lines([(k, n), *ones], mark)):
        assert np.array_equal(read(content), ones)
    for matrix in (ones, real):
        assert np.array_equal(read(lines(matrix, mark), **settled), matrix)
        i, j = np.nonzero(matrix)
        triplets = rng.permutation(np.c_[i + base, j + base, matrix[i, j]])
        assert np.array_equal(read(lines(triplets, mark), layout="triplets", **settled), matrix)
        assert np.array_equal(read(lines([(k, n), *triplets], mark), layout="triplets"), matrix)
        np.save("g.npy", triplets)
        assert np.array_equal(read_matrix("g.npy", layout="triplets"), matrix)
        rows = sparse.csr_array(matrix)
        np.savez("g.npz", data=rows.data, indices=rows.indices, indptr=rows.indptr, shape=(k, n))
        assert np.array_equal(read_matrix("g.npz"), matrix)

        graph = sparse.block_array([[None, rows], [rows.T, None]]).toarray()
        i, j = np.nonzero(graph if seed % 2 else np.triu(graph))
        edges = np.c_[i + base, j + base, graph[i, j]][:, : 2 + (matrix is real)]
        content = lines(rng.permutation(edges), mark)
        assert np.array_equal(read(content, layout="edges", workers=None, **settled), graph)


def index_tables(rng):
    k, s, base = 2 * rng.integers(4, 15), rng.integers(3, 5), rng.integers(2)
    lists = np.array([rng.choice(k, s, replace=False) for _ in range(k)]) + base
    edges = np.array(nx.random_regular_graph(3, int(k), seed=int(k)).edges) + base
    pairs = np.c_[np.repeat(np.arange(k) + base, s), lists.ravel()]
    yield from (lists, np.sort(lists), np.sort(lists).T, np.arange(k * s).reshape(k, s) % (2 * s))
    yield from (edges, np.r_[edges, edges[:, ::-1]], np.r_[edges, edges], pairs)
    for table in (edges, pairs):
        for weights in (1, rng.random(len(table)), rng.integers(1, 5, len(table))):
            yield np.c_[table, weights * np.ones(len(table))]
    yield np.r_[[[k, k, len(pairs)]], np.c_[pairs, np.ones(len(pairs))]]


@pytest.mark.parametrize("seed", range(4))
def test_indices_are_never_read_as_entries_in_silence(seed, capsys):
    def refuses(load, *args):
        try:
            load(*args)
        except gc.InputError as error:
            return "`layout" in str(error)
        assert "`layout" in capsys.readouterr().out
        return False

    for table in index_tables(np.random.default_rng(seed)):
        frame = pd.DataFrame(table)
        ordered = (np.diff(table) > 0).all() or (np.diff(table[:, 0]) >= 0).all()
        np.save("g.npy", table)
        for content in (lines(table), frame.to_csv(), frame.add_prefix("c").to_csv(index=False)):
            assert refuses(read, content) == refuses(read_matrix, "g.npy") >= ordered
        assert np.array_equal(read(frame.to_csv(), layout="dense"), table)


@pytest.mark.parametrize(
    "matrix",
    [
        [[2, 1, 5], [4, 3, 1], [1, 5, 2], [3, 2, 4], [5, 4, 3], [2, 5, 1]],
        [[1, 2], [2, 3], [3, 1], [1, 99999999999]],
        [[3, 1, 4, 2], [2, 5, 1, 6], [6, 3, 2, 1]],
        [[2, 1, 3]],
    ],
)
def test_small_matrices_of_whole_numbers_are_dense_with_a_notice(matrix, capsys):
    np.save("g.npy", matrix)
    assert read(lines(matrix, ",")).tolist() == read_matrix("g.npy").tolist() == matrix
    assert capsys.readouterr().out.count("`layout: dense`") == 2


def test_ordinary_dense_matrices_need_no_option():
    rng = np.random.default_rng(0)
    matrices = [linalg.pascal(6), linalg.hilbert(5), linalg.circulant([3, 1, 2]), 2 * np.eye(2)]
    matrices += [np.array([[1, 0], [0, 2]]), np.array([[1, 0], [1, 2], [0, 1]])]
    for shape in [(4, 4), (9, 3), (3, 9), (12, 12)]:
        matrices += [np.vander(np.arange(1, shape[0] + 1), shape[1], up) for up in (True, False)]
    for shape in [(30, 2), (30, 3), (3, 30), (8, 8), (20, 6)] * 5:
        matrices += [rng.integers(2, size=shape), rng.normal(size=shape)]
    matrices += [rng.integers(top, size=(10, 10)) for top in (3, 5, 10, 100)]
    for matrix in matrices:
        for turned in (matrix, matrix.T):
            assert np.array_equal(read(lines(turned, ",")), turned)


@pytest.mark.parametrize(
    "content",
    [
        "Fano plane\n" + lines(BLOCKS),
        "7 7\n" + lines(BLOCKS),
        lines(BLOCKS).replace("\n", "\n\n"),
        json.dumps([block.tolist() for block in BLOCKS]),
        "".join(f"{{{', '.join(map(str, block))}}}\n" for block in BLOCKS),
        "".join(f"{j}: {lines([block], ',')}" for j, block in enumerate(BLOCKS)),
        "".join(f"w{j} {lines([block])}" for j, block in enumerate(BLOCKS)),
        pd.DataFrame(BLOCKS).to_csv(),
        pd.DataFrame({"worker": range(7), "tasks": [b.tolist() for b in BLOCKS]}).to_csv(
            index=False
        ),
    ],
)
def test_lists_as_people_write_them(content):
    assert np.array_equal(read(content, layout="lists"), FANO)


def test_what_can_only_be_one_thing_needs_no_layout(capsys):
    assert read("1 2 4\n2 3\n1 3 4\n4\n").sum(axis=1).tolist() == [3, 2, 3, 1]
    assert "list of indices" in capsys.readouterr().out
    graph = nx.petersen_graph()
    nx.write_edgelist(graph, "g.edges")
    assert np.array_equal(read_matrix("g.edges"), PETERSEN)
    cycle = nx.to_pandas_edgelist(nx.cycle_graph(6, nx.DiGraph)).assign(weight=0.5)
    assert np.array_equal(read(cycle.to_csv()), linalg.circulant([0, 0.5, 0, 0, 0, 0.5]))
    i, j = np.nonzero(FANO)
    assert np.array_equal(
        read(pd.DataFrame({"value": 1, "col": j, "row": i}).to_csv(index=False)), FANO
    )


def test_named_columns_of_pairs_hold_whichever_way_round():
    i, j = np.nonzero(FANO)
    content = pd.DataFrame({"worker": j, "task": i}).to_csv(index=False)
    for workers in ("rows", "columns"):
        assert np.array_equal(read(content, layout="triplets", workers=workers), FANO)


def test_a_size_line_gives_what_the_indices_cannot():
    assert read("12 15\n" + lines(nx.petersen_graph().edges), layout="edges").shape == (12, 12)
    assert read("4 5\n1 1 0.5\n2 3 2\n", layout="triplets").shape == (4, 5)


@pytest.mark.parametrize(
    ("layout", "content", "words"),
    [
        ("lists", "1 2\n2 99999999999\n", "row 2 .* limit of 10,000"),
        ("edges", "0 1\n1 9999999\n", "row 2 .* limit of 10,000"),
        ("triplets", "1 1 1\n1e300 1 1\n", "row 2 .* limit of 10,000"),
        ("triplets", "9999999 9999999\n1 1 1\n2 2 1\n", "size of 9999999, past the limit"),
        (None, "1 2\n2 3\n1 3\n", "`layout"),
        (None, "%%MatrixMarket matrix coordinate real general\n99999999999 2 1\n1 1 1", "limit"),
        ("lists", "1 2 3\n2 2 4\n", "row 2 lists 2 twice"),
        ("lists", "1 2 3\n\n2 3 4\n1 4\n", "row 2 is blank"),
        ("lists", "1 2 3\n2 4 -1\n", "row 2 has -1"),
        ("lists", "1 2 3\n2 4.5\n", "row 2 has 4.5"),
        ("lists", "x 2 3\n2 1 4\n", "row 1, column 1 is text"),
        ("lists", ",2,3\n2,1,4\n", "row 1, column 1 is empty"),
        ("edges", "about 0,1\n1,2\n", "row 1, column 1 is text"),
        (None, "row,col,value\n0,1,\n2,2,\n", "row 2, column 3 is empty"),
        ("lists", "1 2 3\n2 x 4\n", "row 2, column 2 is text"),
        ("lists", "0,1,2\n" + lines(BLOCKS, ","), "may be a header"),
        ("lists", "7 3\n" + lines(BLOCKS), "may give the size"),
        ("edges", "1 2 5\n2 3 1\n2 1 6\n", "row 3 gives the pair of row 1 with another weight"),
        ("edges", "1 2\n2 3\n4\n", "row 3 has 1 number"),
        ("triplets", "1 2 5\n2 3 1\n1 2 5\n", "row 3 gives the pair of row 1 again"),
        (None, "1,2,3\n4,5\n6,7,8\n", "row 2, column 3"),
        (None, "7 6\n" + lines(FANO), "is not its size, 7 × 7"),
        (None, "101\n11\n011\n", "row 2, column 3"),
        (None, "1000 0101\n0110 0010\n", "group of bits"),
        (None, "124 235 346 457 156 267 137\n", "`layout"),
        (None, alist(FANO, False)[:-6], "cut short"),
        (None, alist(FANO, False)[:-2] + "5\n", "disagree"),
        (
            None,
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 3",
            "two values",
        ),
    ],
)
def test_a_fault_in_a_layout_is_refused(layout, content, words):
    with pytest.raises(gc.InputError, match=words):
        read(content, layout=layout)


@pytest.mark.parametrize("weights", [1, np.random.default_rng(0).normal(size=(7, 7))])
@pytest.mark.parametrize(
    "labels",
    [
        np.arange(7) / 10,
        [0, 2, 3, 5, 8, 9, 12],
        [4, 0, 6, 2, 1, 5, 3],
        [907, 113, 540, 268, 771, 305, 624],
    ],
)
def test_numeric_labels_are_skipped_or_asked_about(weights, labels, capsys):
    matrix = FANO * weights
    frame = pd.DataFrame(matrix, index=labels, columns=labels)
    for content in (frame.to_csv(), frame.reset_index(names="Unnamed: 0").to_csv()):
        assert np.array_equal(read(content), matrix)
    for content, keys in [
        (frame.to_csv(index=False), ["header"]),
        (frame.to_csv(header=False), ["index"]),
        (frame.reset_index().to_csv(header=False), ["index"]),
        (frame.to_csv(index_label="0"), ["header", "index"]),
    ]:
        with pytest.raises(gc.InputError, match=f"`{keys[0]}: true`"):
            read(content)
        assert np.array_equal(read(content, **dict.fromkeys(keys, True)), matrix)
    read(lines(np.c_[matrix, labels]))
    assert "last column" in capsys.readouterr().out


def test_an_index_of_two_levels():
    for names in (["rack", "slot"], None):
        levels = pd.MultiIndex.from_arrays(np.divmod(np.arange(7), 2), names=names)
        assert np.array_equal(read(pd.DataFrame(FANO, index=levels).to_csv()), FANO)


def test_a_lost_head_is_no_second_index():
    assert np.array_equal(read(pd.DataFrame(FANO).to_csv().replace(",0,", ",,", 1)), FANO)


def test_an_index_that_leaves_nothing_is_refused():
    with pytest.raises(gc.InputError, match="no columns"):
        read("1\n0\n", index=True)


def test_an_empty_last_column_is_refused():
    with pytest.raises(gc.InputError, match="row 2, column 7 is empty"):
        read_matrix(SAMPLES / "empty_last_column.csv")


def test_sparse_parts_and_matlab_containers():
    wide = FANO[:5] * 1.5
    columns, pairs = sparse.csc_array(wide), sparse.coo_array(wide)
    np.savez(
        "c.npz", data=columns.data, indices=columns.indices, indptr=columns.indptr, shape=(5, 7)
    )
    np.savez("p.npz", values=pairs.data, row=pairs.row, col=pairs.col, shape=(5, 7))
    scipy.io.savemat("g.mat", {"code": {"A": FANO, "B": sparse.csc_array(wide), "s": 3}})
    found = [read_matrix("g.mat", variable=name) for name in ("code.B", "B")]
    assert all(
        np.array_equal(m, wide) for m in (read_matrix("c.npz"), read_matrix("p.npz"), *found)
    )
    with pytest.raises(gc.InputError, match=r"code\.A, code\.B"):
        read_matrix("g.mat")
    scipy.io.savemat("c.mat", {"C": np.array([FANO, wide], dtype=object)})
    with pytest.raises(gc.InputError, match="cell array"):
        read_matrix("c.mat")
    for indices, shape, words in (([0, 9], (2, 2), "sound"), ([0, 1], (2, 10**12), "limit")):
        np.savez("bad.npz", data=[1, 1], indices=indices, indptr=[0, 1, 2], shape=shape)
        with pytest.raises(gc.InputError, match=words):
            read_matrix("bad.npz")


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("fano.csv", {"variable": "G"}),
        ("struct.mat", {"header": True}),
        ("fano.alist", {"index": False}),
        ("csr_parts.npz", {"layout": "edges"}),
        ("csr_parts.npz", {"variable": "G"}),
    ],
)
def test_an_option_that_does_not_apply_gets_a_notice(name, option, capsys):
    assert np.array_equal(read_matrix(SAMPLES / name, **option), FANO)
    assert f"--{next(iter(option))}) does not apply" in capsys.readouterr().out
