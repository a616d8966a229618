"""Gymnasium's spaces as finite sets."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._errors import InputError

MOST_ACTIONS = 100_000

Key = Any
"""A value of a space as a number or a text, or as nested tuples of those."""


def label(key: Key) -> str:
    """A string is its own label; anything else is labelled by its compact JSON."""
    return key if isinstance(key, str) else json.dumps(key, separators=(",", ":"))


def frozen(value: Any) -> Key:
    """Nested lists as nested tuples."""
    return tuple(map(frozen, value)) if isinstance(value, list) else value


def number(value: Any) -> int | float:
    """An int if the value is whole. A fraction is kept, whatever the space declares."""
    whole = int(value) if math.isfinite(value) else None
    if whole is None:
        raise InputError(f"an observation holds {value}, which is no state")
    return whole if whole == value else float(value)


def numbers(value: Any) -> Key:
    array = np.asarray(value)
    if array.dtype.kind in "iu":
        return tuple(array.ravel().tolist())
    return tuple(map(number, array.ravel().tolist()))


def has_fraction(key: Key) -> bool:
    return any(map(has_fraction, key)) if isinstance(key, tuple) else isinstance(key, float)


def by_contents(value: Any) -> Key:
    """The key of a value whose space says nothing that helps."""
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return tuple(by_contents(value[name]) for name in sorted(value))
    if isinstance(value, list | tuple):
        return tuple(map(by_contents, value))
    if isinstance(value, np.ndarray):
        return numbers(value)
    if isinstance(value, int | float | np.number | np.bool_):
        return number(value)
    raise InputError(f"an observation holds a {type(value).__name__}; tare tells numbers and text apart")


def keyer(space: Any) -> Callable[[Any], Key]:
    """What turns a value of the space into its key, so that equal values of other types are one."""
    from gymnasium import spaces

    if isinstance(space, spaces.Discrete):
        return lambda value: value if type(value) is int else number(np.asarray(value).item())
    if isinstance(space, spaces.Tuple):
        parts = [keyer(part) for part in space.spaces]
        return lambda value: tuple([key(part) for key, part in zip(parts, value, strict=True)])
    if isinstance(space, spaces.Dict):
        named = [(name, keyer(part)) for name, part in space.spaces.items()]
        return lambda value: tuple([key(value[name]) for name, key in named])
    if isinstance(space, spaces.OneOf):
        kinds = [keyer(part) for part in space.spaces]
        return lambda value: (int(value[0]), kinds[int(value[0])](value[1]))
    is_array = isinstance(space, spaces.Box | spaces.MultiDiscrete | spaces.MultiBinary)
    return numbers if is_array else by_contents


def members(space: Any) -> list[Any]:
    """Every action of a finite space, as the environment expects it."""
    from gymnasium import spaces

    def product(parts: list[Any]) -> Iterable[tuple[Any, ...]]:
        if math.prod(map(len, parts)) > MOST_ACTIONS:
            raise InputError(f"the action space {space} has more than {MOST_ACTIONS:,} actions")
        return itertools.product(*parts)

    if isinstance(space, spaces.Discrete):
        return [one for (one,) in product([range(int(space.start), int(space.start + space.n))])]
    if isinstance(space, spaces.Tuple):
        return list(product([members(part) for part in space.spaces]))
    if isinstance(space, spaces.Dict):
        combinations = product([members(part) for part in space.spaces.values()])
        return [dict(zip(space.spaces, values, strict=True)) for values in combinations]
    if isinstance(space, spaces.OneOf):
        return [(kind, action) for kind, part in enumerate(space.spaces) for action in members(part)]
    low: Any
    high: Any
    if isinstance(space, spaces.MultiDiscrete):
        low, high = space.start, space.start.astype(np.int64) + space.nvec - 1
    elif isinstance(space, spaces.MultiBinary):
        low, high = np.zeros(space.shape), np.ones(space.shape)
    elif isinstance(space, spaces.Box) and np.dtype(space.dtype).kind in "iub":
        low, high = space.low, space.high
    elif isinstance(space, spaces.Box):
        raise InputError(
            f"the action space {space} is continuous, and tare needs a finite one. "
            "Wrap the environment in gymnasium.wrappers.DiscretizeAction(env, bins=5)"
        )
    else:
        raise InputError(f"the actions of {space} cannot be listed")
    ranges = [range(int(first), int(last) + 1) for first, last in zip(low.flat, high.flat, strict=True)]
    return [np.array(values, dtype=space.dtype).reshape(space.shape) for values in product(ranges)]
