"""The array layouts of pymdptoolbox and QuantEcon, as sparse rows."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._errors import InputError

Numbers = NDArray[Any]
Shape = tuple[int, ...]
SHAPES = {"ass": "(actions, states, states)", "sas": "(states, actions, states)"}


def is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocsr")


def stacked(given: Any, name: str) -> tuple[Any, Shape]:
    """An array with its last axis as columns and all others as rows, and the shape that it had."""
    is_list = isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object)
    if is_list and any(map(is_sparse, given)):
        import scipy.sparse

        matrices = [scipy.sparse.csr_matrix(matrix) for matrix in given]
        if len(shapes := {matrix.shape for matrix in matrices}) > 1:
            raise InputError(f"the matrices of {name} must have one shape, but have {sorted(shapes)}")
        return scipy.sparse.vstack(matrices).tocsr(), (len(matrices), *matrices[0].shape)
    if is_sparse(given):
        matrix = given.reshape((-1, given.shape[-1])).tocsr().copy()
        matrix.sum_duplicates()
        return matrix, given.shape
    try:
        dense = np.asarray(list(given) if is_list else given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is no array of numbers: {error}") from None
    if dense.size == 0 or dense.ndim == 0:
        raise InputError(f"{name} must be a non-empty array, but has the shape {dense.shape}")
    return dense.reshape(-1, dense.shape[-1]), dense.shape


def as_dense(matrix: Any) -> Numbers:
    return np.asarray(matrix.toarray() if is_sparse(matrix) else matrix, dtype=np.float64)


def settled_layout(matrix: Any, shape: Shape, layout: str | None) -> str:
    """The layout that the user named, if it fits; or else the one that does."""
    if len(shape) == 2:
        if layout is None and 1 < shape[1] < shape[0]:
            raise InputError(
                "P has a row a pair, in an order that its shape does not show. Say layout='sas' if the rows "
                "go state by state, as in QuantEcon, or layout='ass' if they go action by action"
            )
        return layout or "sas"
    fitting = [name for name, axis in (("ass", 1), ("sas", 0)) if shape[axis] == shape[2]]
    if not fitting or (layout and layout not in fitting):
        wanted = SHAPES[layout] if layout else " or ".join(SHAPES.values())
        raise InputError(
            f"{f'layout {layout!r}' if layout else 'P'} needs the shape {wanted}, but got {shape}"
        )
    if layout is None and len(fitting) == 2:
        swapped = np.arange(matrix.shape[0]).reshape(shape[:2]).T.ravel()
        if abs(matrix - matrix[swapped]).sum():
            warnings.warn(
                f"P has the shape {shape}, which fits both layouts, and is read as P[action, state, next]. "
                "Say layout='ass' if that is right, or layout='sas' for P[state, action, next]",
                stacklevel=4,
            )
    return layout or fitting[0]


def indexed(pairs: int, states: int, indices: tuple[Any, Any]) -> tuple[Numbers, Numbers]:
    """The state and the action of each row, as the user names them."""
    given = [np.asarray([] if numbers is None else numbers) for numbers in indices]
    state, action = (numbers.astype(np.int64) for numbers in given)
    is_whole = np.array_equal(state, given[0]) and np.array_equal(action, given[1])
    fits = is_whole and state.shape == action.shape == (pairs,) and min(state.min(), action.min()) >= 0
    if not fits or state.max() >= states or action.max() >= 2**24:
        raise InputError(f"s_indices and a_indices must each name one of P's {pairs} rows' state and action")
    order = np.lexsort((action, state))
    for at in np.flatnonzero((np.diff(state[order]) == 0) & (np.diff(action[order]) == 0))[:1]:
        first, second = order[at : at + 2]
        raise InputError(
            f"state {state[first]}, action {action[first]} is given twice, in rows {first} and {second}"
        )
    return state, action


def in_order(pairs: int, states: int, layout: str) -> tuple[Numbers, Numbers]:
    """The state and the action of each row, as a layout orders them."""
    if pairs % states:
        raise InputError(f"P has {pairs} rows, which is no multiple of its {states} states")
    if layout == "ass":
        return np.arange(pairs) % states, np.arange(pairs) // states
    return np.arange(pairs) // (pairs // states), np.arange(pairs) % (pairs // states)


def rewards_of(
    R: Any, shape: Shape, state: Numbers, action: Numbers, pair: Numbers, following: Numbers
) -> Numbers:
    """The reward of each transition, which is in the row `pair` of P and leads to `following`."""
    matrix, given = stacked(R, "R")
    by_pair = (shape[-1], int(action.max()) + 1)
    if given == by_pair:
        return np.asarray(as_dense(matrix)[state, action][pair])
    if given in (shape, (len(state), shape[-1])):
        return as_dense(matrix[pair, following]).ravel()
    if given in (state.shape, shape[-1:]):
        return np.asarray(as_dense(matrix).ravel()[pair if given == state.shape else state[pair]])
    raise InputError(f"R must have the shape {by_pair}, or that of P, but has {given}")


def model(
    P: Any, R: Any, layout: str | None, indices: tuple[Any, Any], are_costs: bool
) -> tuple[_core.Model, bool]:
    """The model, and whether an infinity has marked any action."""
    if layout not in (None, *SHAPES):
        raise InputError(f"layout must be 'ass' or 'sas', but is {layout!r}")
    matrix, shape = stacked(P, "P")
    if len(shape) not in (2, 3):
        raise InputError(f"expected a non-empty array with three dimensions, but got the shape {shape}")
    if indices[0] is None and indices[1] is None:
        state, action = in_order(matrix.shape[0], shape[-1], settled_layout(matrix, shape, layout))
    else:
        state, action = indexed(matrix.shape[0], shape[-1], indices)

    order = np.lexsort((action, state))
    ordered = matrix[order]
    row, following = ordered.nonzero()
    probability = as_dense(ordered[row, following]).ravel() if len(row) else np.zeros(0)
    reward = rewards_of(R, shape, state, action, order[row], following)

    # Minus infinity, or a row of zeros, marks an action that the state does not have.
    lengths = np.bincount(row, minlength=len(order))
    is_barred = reward == (np.inf if are_costs else -np.inf)
    if not are_costs and np.any(reward == np.inf):
        raise InputError(
            "the reward inf is not finite; if the numbers are costs, give `from_arrays` minimize=True"
        )
    is_available = (lengths > 0) & (np.bincount(row, is_barred, len(order)) == 0)
    widths = np.bincount(state[order[is_available]], minlength=shape[-1])
    if not widths.all():
        raise InputError(f"state {int(widths.argmin())} has no action with a finite reward and a next state")
    kept = is_available[row]
    native = _core.Model.from_rows(
        [
            np.ascontiguousarray(part, np.uint32)
            for part in (widths, action[order[is_available]], following[kept])
        ],
        np.concatenate([[0], np.cumsum(lengths[is_available])]).astype(np.int64),
        np.ascontiguousarray(probability[kept]),
        np.ascontiguousarray(reward[kept]),
    )
    return native, bool(is_barred.any())
