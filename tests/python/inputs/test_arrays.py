import numpy as np
import pytest
import scipy.sparse
import tare_rl
from tare_rl import InputError, Model

RNG = np.random.default_rng(0)
P = RNG.dirichlet(np.ones(4), (2, 4))
BY_STATE = P.transpose(1, 0, 2)
R = RNG.random((4, 2))


def values(*arrays, **more):
    return tare_rl.solve(Model.from_arrays(*arrays, **more), gamma=0.9).values


def exact(reward):
    value = np.zeros(4)
    for _ in range(400):
        value = (reward + 0.9 * BY_STATE @ value).max(axis=1)
    return pytest.approx(value)


@pytest.mark.parametrize(
    "form", [np.asarray, scipy.sparse.coo_array, lambda P: list(map(scipy.sparse.csr_matrix, P))]
)
def test_dense_and_sparse_arrays_get_the_same_checks(form):
    assert values(form(P), R) == exact(R) and values(form(BY_STATE), R) == exact(R)
    for array, layout in [(P, "sas"), (BY_STATE, "ass")]:
        with pytest.raises(InputError, match="needs the shape"):
            values(form(array), R, layout)


def test_a_shape_that_fits_both_layouts_is_not_passed_over():
    with pytest.raises(InputError, match="layout='sas'"):
        values(BY_STATE.reshape(8, 4), R.ravel())
    cube = RNG.dirichlet(np.ones(2), (2, 2))
    with pytest.warns(match="fits both layouts"):
        values(cube, R[:2])


def test_a_pair_given_twice_is_an_error():
    with pytest.raises(InputError, match="state 1, action 0 is given twice, in rows 0 and 2"):
        values([(1, 0), (0, 1), (0, 1)], [1, 2, 3], s_indices=[1, 0, 1], a_indices=[0, 0, 0])


def test_an_action_is_marked_as_unavailable_in_any_way():
    lacking, emptied = R.copy(), P.copy()
    lacking[0, 1], emptied[1, 0] = -np.inf, 0
    by_outcome = np.repeat(lacking.T[:, :, None], 4, axis=2)
    for arrays in [(P, lacking), (emptied, R + 9 * np.isinf(lacking)), (P, by_outcome), (emptied, lacking)]:
        assert values(*arrays) == exact(lacking)
