from collections import Counter
from math import comb

import networkx as nx
import numpy as np
import pytest
import reference
from scipy import stats

import gradcode_cli as gc
from gradcode_cli.maths.codes import CODES, cyclic, graphs
from gradcode_cli.maths.codes.instance import Instance
from gradcode_cli.maths.kernels import streams
from gradcode_cli.maths.stragglers import chance
from gradcode_cli.maths.theory import spectrum


def draws(code, k, s, count, n=None):
    drawn = Instance(CODES.choose(code), k, n or k, s, 7).draw(0, count)
    return np.array([drawn.matrix(i).dense() for i in range(count)])


def assert_law(samples, law):
    """A chi-square test, with the rare outcomes pooled."""
    expected = len(samples) * np.asarray(law)
    seen = np.bincount(np.asarray(samples, dtype=int), minlength=len(expected))
    assert not seen[expected == 0].any()
    common = expected > 20
    rest = (
        [[seen[~common].sum()], [expected[~common].sum()]] if expected[~common].any() else [[], []]
    )
    test = stats.chisquare([*seen[common], *rest[0]], [*expected[common], *rest[1]])
    assert test.pvalue > 1e-4


def test_the_generator_is_xoshiro256_plus_plus():
    state, mask = [1, 2, 3, 4], 2**64 - 1
    ours = np.array(state, dtype=np.uint64)

    def rotate(x, by):
        return (x << by | x >> 64 - by) & mask

    for _ in range(50):
        assert streams.bits(ours) == (rotate((state[0] + state[3]) & mask, 23) + state[0]) & mask
        shifted = state[1] << 17 & mask
        state[2] ^= state[0]
        state[3] ^= state[1]
        state[1] ^= state[2]
        state[0] ^= state[3]
        state[2] ^= shifted
        state[3] = rotate(state[3], 45)


def test_every_order_of_the_workers_is_equally_likely():
    instance = Instance(CODES.choose("frc"), 4, 4, 2, 0)
    orders = chance.shuffle(instance.draw(0, 1), instance.states("order", 0, 24_000))
    assert_law(np.unique(orders, axis=0, return_inverse=True)[1].ravel(), [1 / 24] * 24)


def test_iid_survivors_are_binomial_and_nested():
    counts = chance.independently(20, [1, 0.7, 0.2, 0], streams.states("iid", 0, 20_000))
    assert_law(counts[:, 1], stats.binom.pmf(range(21), 20, 0.3))
    assert (np.diff(counts) >= 0).all() and (counts[:, [0, 3]] == [0, 20]).all()


@pytest.mark.parametrize(("n", "copies"), [(12, 3), (8, 2), (24, 6)])
def test_frc_is_block_diagonal(n, copies):
    found = gc.make_code("frc", k=12, s=3, n=n).toarray()
    assert (found == np.kron(np.eye(4), np.ones((3, copies)))).all()


def test_bgc_has_the_law_of_a_coin_per_entry():
    g = draws("bgc", 4, 1, 4000, n=6)
    patterns = np.einsum("tkn,k->tn", g, 2 ** np.arange(4)).ravel()
    assert_law(patterns, [0.25 ** i.bit_count() * 0.75 ** (4 - i.bit_count()) for i in range(16)])
    assert_law(g.sum(axis=2).ravel(), stats.binom.pmf(range(7), 6, 0.25))


def test_rbgc_cuts_heavy_columns_down_to_s():
    law = stats.binom.pmf(range(31), 30, 2 / 30)
    law[2] += law[5:].sum()
    law[5:] = 0
    assert_law(draws("rbgc", 30, 2, 1000).sum(axis=1).ravel(), law)


def test_uniform_draws_with_and_without_replacement():
    g = draws("uniform", 5, 2, 2000)
    assert_law(
        np.unique(g.transpose(0, 2, 1).reshape(-1, 5), axis=0, return_inverse=True)[1], [0.1] * 10
    )
    g = draws("uniform(replace=true)", 5, 3, 2000)
    assert g.max() == 1
    assert_law(g.sum(axis=1).ravel(), [0, 1 / 25, 12 / 25, 12 / 25])


def test_sbc_has_its_two_densities_and_is_frc_at_p_1():
    g, inside = draws("sbc(p=0.7)", 12, 3, 2000), gc.make_code("frc", k=12, s=3).toarray() > 0
    for where, p in ((inside, 0.7), (~inside, 0.1)):
        assert abs(g[:, where].mean(axis=0) - p).max() < 4.5 * np.sqrt(p * (1 - p) / 2000)
    assert (gc.make_code("sbc", k=12, s=3, p=1).toarray() == inside).all()


@pytest.mark.parametrize("k", [2, 5, 8, 13, 30, 100])
def test_regular_is_simple_at_every_degree(k):
    for s in (s for s in range(1, k) if k * s % 2 == 0):
        g = draws("regular", k, s, 10)
        assert (g == g.transpose(0, 2, 1)).all() and (g.sum(axis=1) == s).all()
        assert not np.trace(g, axis1=1, axis2=2).any()


def test_regular_is_uniform_at_low_degree():
    seen = Counter(g.tobytes() for g in draws("regular", 6, 2, 14_000))
    assert len(seen) == 70  # the labelled 2-regular graphs on 6 vertices
    assert stats.chisquare(list(seen.values())).pvalue > 1e-4


def test_regular_has_as_many_triangles_as_networkx_gives():
    theirs = np.array([nx.to_numpy_array(nx.random_regular_graph(6, 30, i)) for i in range(600)])
    counts = [
        np.trace(g @ g @ g, axis1=1, axis2=2) for g in (draws("regular", 30, 6, 3000), theirs)
    ]
    assert stats.ttest_ind(*counts, equal_var=False).pvalue > 1e-4


@pytest.mark.parametrize(("k", "s", "count"), [(40, 3, 100), (100, 10, 20), (600, 4, 6)])
def test_ramanujan_meets_its_bound(k, s, count):
    eigenvalues = np.linalg.eigvalsh(draws("ramanujan", k, s, count))
    assert abs(eigenvalues[:, :-1]).max() <= 2 * np.sqrt(s - 1) + 1e-9


@pytest.mark.parametrize(("k", "s"), [(8, 3), (20, 3), (12, 9), (100, 10), (402, 3)])
def test_ramanujan_is_the_first_regular_graph_of_its_stream_within_the_bound(k, s):
    states = streams.states("graphs", 0, 6000 // k)
    drawn, tries = graphs.ramanujan(k, k, s, states.copy()), 0
    for trial, state in enumerate(states):
        while tries := tries + 1:
            graph = graphs.regular(k, k, s, state[None])
            if np.abs(np.linalg.eigvalsh(graph.dense())[:-1]).max() <= 2 * np.sqrt(s - 1) + 1e-9:
                break
        assert np.array_equal(drawn.matrix(trial).rows, graph.rows)
    assert tries > len(states) or 2 * s > k


@pytest.mark.parametrize(
    "graph",
    [
        nx.petersen_graph(),
        nx.complete_bipartite_graph(4, 4),
        nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(4)),
        nx.random_regular_graph(200, 400, seed=0),
    ],
)
def test_the_definiteness_test_turns_at_the_second_eigenvalue(graph):
    lists = np.array([list(graph[vertex]) for vertex in sorted(graph)], dtype=np.uint32)
    eigenvalue = np.abs(np.linalg.eigvalsh(nx.to_numpy_array(graph))[:-1]).max()
    assert spectrum.expands(lists, eigenvalue + 1e-10)
    assert not spectrum.expands(lists, eigenvalue - 1e-10)


def test_ramanujan_gives_up_with_a_message(monkeypatch):
    monkeypatch.setattr(graphs, "expands", lambda *_: False)
    with pytest.raises(gc.GradcodeError, match="none of 200"):
        gc.make_code("ramanujan", k=10, s=3)


@pytest.mark.parametrize(
    ("k", "s"), [(2, 2), (5, 5), (9, 2), (17, 4), (100, 10), (43, 39), (43, 40)]
)
def test_cyclic_solves_its_systems_as_well_as_lapack(k, s):
    states = streams.states("cyclic", 0, 40 if s < 20 else 2)
    drawn = cyclic.cyclic(k, k, s, states.copy()).values.reshape(-1, k, s)
    for state, coefficients in zip(states, drawn, strict=True):
        radius, angle = (streams.units(state, k * (s - 1)).reshape(k, -1) for _ in range(2))
        h = np.sqrt(-2 * np.log1p(-radius)) * np.cos(2 * np.pi * angle)
        h -= h.mean(axis=0)
        for j, x in enumerate(coefficients):
            held = h[(j + np.arange(s)) % k].T
            expected = np.append(1, np.linalg.solve(held[:, 1:], -held[:, 0]))
            size = np.linalg.norm(expected)
            assert np.linalg.norm(held @ x) < 4e-16 * np.linalg.norm(held) * size
            assert np.linalg.norm(x - expected) < 1e-14 * np.linalg.cond(held[:, 1:]) * size


def test_cyclic_recovers_from_any_s_minus_1_stragglers_and_no_more():
    g = gc.make_code("cyclic", k=9, s=4).toarray()
    assert ((g != 0) == sum(np.roll(np.eye(9), i, axis=0) for i in range(4))).all()
    assert max(gc.decode(a).error for a in reference.every_set(g, 6)) == 0
    assert min(gc.decode(a).error for a in reference.every_set(g, 5)) > 0


def test_cyclic_is_exact_at_k_100_with_9_stragglers():
    config = {"code": "cyclic", "k": 100, "s": 10, "delta": 0.09, "decoder": "optimal"}
    assert gc.sweep(config | {"trials": 2000}).error_max.item() < 1e-9
    for seed in range(20):
        assert gc.decode(gc.make_code("cyclic", k=100, s=10, seed=seed)[:, 9:]).error < 1e-7


@pytest.mark.parametrize("q", [2, 3, 4, 5, 7, 8, 9, 16, 25, 27])
def test_bibd_is_a_projective_plane_with_its_closed_form(q):
    s, k = q + 1, q * q + q + 1
    g = gc.make_code("bibd", k=k, s=s).toarray()
    assert (g.T @ g == q * np.eye(k) + 1).all()
    r = np.arange(k + 1)
    shuffled = g[:, np.random.default_rng(q).permutation(k)]
    assert gc.error_curve(shuffled) == pytest.approx(k - s * s * r / (s + r - 1), abs=1e-8)


def test_graph_code_errors_come_from_bipartite_components():
    g = gc.make_code("graph", k=20, n=40, s=2).toarray()
    assert (g.sum(axis=0) == 2).all() and (g.sum(axis=1) == 4).all()
    g = g[:, np.random.default_rng(0).permutation(40)]
    graph, curve = nx.empty_graph(20), gc.error_curve(g)
    for r, column in enumerate(g.T, 1):
        graph.add_edge(*np.flatnonzero(column))
        parts = [graph.subgraph(part) for part in nx.connected_components(graph)]
        sides = [list(nx.bipartite.color(p).values()) for p in parts if nx.is_bipartite(p)]
        assert curve[r] == pytest.approx(sum((2 * sum(c) - len(c)) ** 2 / len(c) for c in sides))
    assert graph.number_of_edges() == 40 <= comb(20, 2)


@pytest.mark.parametrize(
    ("code", "sizes", "words"),
    [
        ("frc", {"k": 100, "s": 7}, "s = 5 or 10"),
        ("frc", {"k": 12, "s": 3, "n": 10}, "n = 8 or 12"),
        ("regular", {"k": 9, "s": 3}, "s = 2 or 4"),
        ("regular", {"k": 9, "s": 9}, "s = 8"),
        ("bibd", {"k": 43, "s": 7}, "k = n = 31 with s = 6"),
        ("graph", {"k": 10, "s": 2, "n": 12}, "n = 10 or 15"),
        ("cyclic", {"k": 10, "s": 2, "n": 12}, "n = 10"),
        ("bgc", {"k": 5, "s": 6}, "more than"),
        ("bcg", {"k": 5, "s": 2}, "Did you mean 'bgc'"),
    ],
)
def test_an_impossible_code_names_the_nearest_that_works(code, sizes, words):
    with pytest.raises(gc.InputError, match=words):
        gc.make_code(code, **sizes)


@pytest.mark.parametrize("code", ["bgc", "rbgc", "regular", "uniform", "cyclic", "sbc"])
def test_a_trial_depends_on_its_seed_and_index_alone(code):
    instance = Instance(CODES.choose(code), 20, 20, 4, 7)
    batch = draws(code, 20, 4, 5)
    assert (instance.draw(3, 1).dense() == batch[3]).all() and (batch[3] != batch[4]).any()
    assert (gc.make_code(code, k=20, s=4, seed=7).toarray() == batch[0]).all()
    assert (gc.make_code(code, k=20, s=4, seed=8).toarray() != batch[0]).any()
