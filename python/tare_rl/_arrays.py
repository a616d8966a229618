"""The array layouts of pymdptoolbox and QuantEcon, as sparse rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core

Numbers = NDArray[Any]


def is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocsr")


def holds_sparse(matrices: Any) -> bool:
    is_list = isinstance(matrices, list | tuple) or getattr(matrices, "dtype", None) == np.dtype(object)
    return is_list and any(map(is_sparse, matrices))


def stacked(matrices: Any, layout: str) -> tuple[Any, int]:
    """One matrix with a row a pair, in the layout's own order, and the number of states."""
    if holds_sparse(matrices):
        import scipy.sparse

        matrices = scipy.sparse.vstack([scipy.sparse.csr_matrix(matrix) for matrix in matrices])
    if is_sparse(matrices):
        return matrices.reshape((-1, matrices.shape[-1])).tocsr(), matrices.shape[-1]
    dense = np.asarray(matrices, dtype=np.float64)
    if dense.size == 0 or dense.ndim not in (2, 3):
        raise ValueError(f"expected a non-empty array with three dimensions, but got the shape {dense.shape}")
    if dense.ndim == 3 and dense.shape[1 if layout == "ass" else 0] != dense.shape[2]:
        wanted = "(actions, states, states)" if layout == "ass" else "(states, actions, states)"
        raise ValueError(f"layout {layout!r} needs the shape {wanted}, but got {dense.shape}")
    return dense.reshape(-1, dense.shape[-1]), dense.shape[-1]


def sparse_rows(matrix: Any) -> tuple[Numbers, Numbers, Numbers]:
    if is_sparse(matrix):
        return matrix.indptr, matrix.indices, matrix.data
    rows, columns = np.nonzero(matrix)
    return np.searchsorted(rows, np.arange(len(matrix) + 1)), columns, matrix[rows, columns]


def owners(pairs: int, states: int, layout: str, indices: tuple[Any, Any]) -> tuple[Numbers, Numbers]:
    """The state and the action of each row."""
    if indices[0] is not None or indices[1] is not None:
        state, action = (np.asarray([] if given is None else given, dtype=np.int64) for given in indices)
        fits = state.shape == action.shape == (pairs,) and min(state.min(), action.min()) >= 0
        if not fits or state.max() >= states:
            raise ValueError(
                f"s_indices and a_indices must each name one of P's {pairs} rows' state and action"
            )
        return state, action
    if pairs % states:
        raise ValueError(f"P has {pairs} rows, which is no multiple of its {states} states")
    if layout == "ass":
        return np.arange(pairs) % states, np.arange(pairs) // states
    return np.arange(pairs) // (pairs // states), np.arange(pairs) % (pairs // states)


def model(P: Any, R: Any, layout: str, indices: tuple[Any, Any]) -> _core.Model:
    if layout not in ("ass", "sas"):
        raise ValueError(f"layout must be 'ass' or 'sas', but is {layout!r}")
    matrix, states = stacked(P, layout)
    state, action = owners(matrix.shape[0], states, layout, indices)

    by_outcome = holds_sparse(R) or np.ndim(R) == 3
    by_pair = np.zeros(len(state))
    if not by_outcome:
        given = np.asarray(R.toarray() if is_sparse(R) else R, dtype=np.float64)
        if given.shape == (states, action.max() + 1):
            by_pair = given[state, action]
        elif given.shape in (state.shape, (states,)):
            by_pair = given if given.shape == state.shape else given[state]
        else:
            raise ValueError(
                f"R must have the shape {(states, int(action.max()) + 1)}, but has {given.shape}"
            )

    # QuantEcon marks an action that a state does not have with a reward of minus infinity.
    order = np.lexsort((action, state))
    order = order[by_pair[order] != -np.inf]
    widths = np.bincount(state[order], minlength=states)
    if not widths.all():
        raise ValueError(f"state {int(widths.argmin())} has no action with a finite reward")
    rows, following, probability = sparse_rows(matrix[order])
    pair = np.repeat(order, np.diff(rows))
    reward = by_pair[pair]
    if by_outcome:
        rewards, _ = stacked(R, layout)
        if rewards.shape != matrix.shape:
            raise ValueError("R has a reward for each next state, so it must have the shape of P")
        reward = np.asarray(rewards[pair, following]).ravel()
    return _core.Model.from_rows(
        [np.ascontiguousarray(part, dtype=np.uint32) for part in (widths, action[order], following)],
        np.ascontiguousarray(rows, dtype=np.int64),
        np.ascontiguousarray(probability, dtype=np.float64),
        np.ascontiguousarray(reward, dtype=np.float64),
    )
