import numpy as np
import pytest

from mpc.model.matrix import Matrix
from mpc.model.program import Builder


@pytest.mark.parametrize("entries", [0, 5, 60])
def test_a_list_of_entries_with_repeats_acts_as_the_dense_matrix_of_their_sums(entries):
    rng, dense = np.random.default_rng(entries), np.zeros((6, 4))
    places, value = rng.integers((6, 4), size=(entries, 2)).T, rng.normal(size=entries)
    np.add.at(dense, tuple(places), value)
    matrix, x, y = Matrix(*places, value, dense.shape), rng.normal(size=4), rng.normal(size=6)
    assert matrix @ x == pytest.approx(dense @ x)
    assert y @ matrix == pytest.approx(y @ dense)
    part = matrix.of_rows(y > 0).of_columns(x > 0).compressed()
    assert part.has_canonical_format
    assert part.toarray() == pytest.approx(dense[y > 0][:, x > 0])
    assert matrix.upper_gram().compressed().toarray() == pytest.approx(np.triu(dense.T @ dense))


def test_terms_of_different_lengths_are_refused():
    builder = Builder()
    x = builder.variables(3, 0.0, 1.0)
    builder.require([(1.0, x[:2]), (1.0, x)], high=1.0)
    with pytest.raises(ValueError, match="differ in length"):
        builder.build()
