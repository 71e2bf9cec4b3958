import numpy as np
import pytest
from scipy import sparse

import gradcode_cli as gc
from gradcode_cli.maths.columns import Columns


def frozen(g):
    g = g.copy()
    g.flags.writeable = False
    return g


FORMS = [np.array, np.asfortranarray, frozen, np.ndarray.tolist, lambda g: g.astype(">f4")]
FORMS += [lambda g: np.repeat(g, 2, axis=1)[:, ::2], lambda g: g.astype(np.int8)]
FORMS += [sparse.csc_array, sparse.csr_matrix, sparse.coo_array, sparse.lil_array]


@pytest.mark.parametrize("shape", [(1, 1), (7, 0), (9, 13), (300, 120)])
@pytest.mark.parametrize("largest", [1, 5])
def test_every_form_of_a_matrix_gives_the_same_columns(shape, largest):
    rng = np.random.default_rng(0)
    g = (rng.random(shape) < 0.3) * rng.integers(1, largest + 1, size=shape) * 1.0
    expected = sparse.csc_array(g)
    for form in FORMS:
        found = Columns.of(form(g))
        assert (found.k, found.n) == shape
        assert [array.dtype for array in found.arrays] == [np.int64, np.uint32, np.float64]
        assert found.starts.tolist() == expected.indptr.tolist()
        assert found.rows.tolist() == expected.indices.tolist()
        assert found.values.tolist() == (expected.data.tolist() if (g > 1).any() else [])


@pytest.mark.parametrize("k", [3, 40_000])
def test_repeated_positions_add_up_and_stored_zeros_go(k):
    entries = np.array([100, 100, 0, 1, -1], dtype=np.int8)
    given = sparse.csc_array((entries, [1, 1, 0, 2, 2], [0, 5]), shape=(k, 1))
    found = Columns.of(given)
    assert (found.rows.tolist(), found.values.tolist()) == ([1], [200])
    assert given.data.tolist() == entries.tolist()


@pytest.mark.parametrize("form", [np.array, sparse.csc_array, sparse.csr_array])
def test_an_entry_that_is_not_finite_is_named(form):
    with pytest.raises(gc.InputError, match=r"row 2, column 3 .* infinite"):
        Columns.of(form([[1, 0, 0], [0, 0, np.inf]]))
