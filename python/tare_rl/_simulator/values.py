"""States and actions as people write them: what tells them apart, and how to copy them."""

from __future__ import annotations

import copy
import dataclasses
import enum
import types
from collections import deque
from collections.abc import Hashable
from typing import Any

import numpy as np

ATOMS = frozenset({int, float, str, bool, bytes, complex, range, type(None)})
NAMED = (enum.Enum, type, types.FunctionType, types.BuiltinFunctionType, types.MethodType)
MOST_OBJECTS = 200
"""A plain object that leads to more of them than this is a part of the world, such as a graph's node."""


class Tangled(Exception):
    """A plain object leads back to itself, or to very many others."""


def is_plain_object(value: Any) -> bool:
    """Whether its class leaves equality to `object`."""
    kind: Any = type(value)
    return kind.__eq__ is object.__eq__ and not isinstance(value, NAMED) and value is not None


def is_record(value: Any) -> bool:
    return dataclasses.is_dataclass(value) and not isinstance(value, type)


def attributes(value: Any) -> dict[str, Any]:
    """What an object holds, less the fields that its dataclass does not compare."""
    if is_record(value):
        return {
            field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.compare
        }
    slots = [
        slot
        for kind in type(value).__mro__
        for slot in vars(kind).values()
        if type(slot) is types.MemberDescriptorType
    ]
    held = {slot.__name__: getattr(value, slot.__name__) for slot in slots if hasattr(value, slot.__name__)}
    return held | getattr(value, "__dict__", {})


def is_frozen(value: Any) -> bool:
    """Whether nothing can change it, so that it is its own key and needs no copy."""
    if type(value) in ATOMS or issubclass(type(value), (np.number, np.bool_, str, *NAMED)):
        return True
    if isinstance(value, tuple | frozenset):
        return all(map(is_frozen, value))
    if is_record(value) and value.__dataclass_params__.frozen and not is_plain_object(value):
        return all(map(is_frozen, attributes(value).values()))
    return False


def identity(value: Any) -> Hashable:
    """What tells states apart: their contents. It shares nothing that can change with the value."""
    try:
        return contents(value, [])
    except Tangled:
        return contents(value, None)


def contents(value: Any, met: list[Any] | None) -> Hashable:
    """`met` gathers the plain objects on the way. Without it, each of those stands for itself."""
    if type(value) in ATOMS:
        return value  # type: ignore[no-any-return]
    if isinstance(value, np.ndarray | np.generic):
        return contents(value.tolist(), met)
    if isinstance(value, list | tuple | deque):
        return tuple([part if type(part) in ATOMS else contents(part, met) for part in value])
    if isinstance(value, dict):
        return frozenset((contents(key, met), contents(part, met)) for key, part in value.items())
    if isinstance(value, set | frozenset):
        return frozenset(contents(part, met) for part in value)
    if isinstance(value, bytearray):
        return bytes(value)
    if is_frozen(value):
        return value  # type: ignore[no-any-return]
    if is_plain_object(value):
        if met is None or not attributes(value):
            return value  # type: ignore[no-any-return]
        met.append(value)
        if len(met) > MOST_OBJECTS:
            raise Tangled
    elif type(value).__hash__ is not None and not is_record(value):
        return copied(value)  # type: ignore[no-any-return]
    if not attributes(value) and not is_record(value):
        raise TypeError(f"a {type(value).__name__} has no contents to tell it by; use a tuple")
    return id(type(value)), contents(attributes(value), met)


def plain_objects(value: Any) -> list[Any]:
    """The objects in a value that are compared by their address. They are never copied."""
    if is_frozen(value):
        return []
    if is_plain_object(value):
        return [value]
    if isinstance(value, dict):
        parts = [*value, *value.values()]
    elif isinstance(value, list | tuple | set | frozenset | deque):
        parts = list(value)
    else:
        parts = list(attributes(value).values()) if is_record(value) else []
    return [found for part in parts for found in plain_objects(part)]


def copied(value: Any) -> Any:
    """A copy that a simulator may change. A plain object in it stays itself, for the sake of `is`."""
    kind = type(value)
    if kind in ATOMS:
        return value
    if kind is np.ndarray and value.dtype != object:
        return value.copy()
    if kind is tuple and ATOMS.issuperset(map(type, value)):
        return value
    if kind is list or kind is tuple:
        return kind([part if type(part) in ATOMS else copied(part) for part in value])
    if kind is dict:
        return {key: copied(part) for key, part in value.items()}
    if kind is set:
        return set(value)
    if is_frozen(value):
        return value
    try:
        return copy.deepcopy(value, {id(found): found for found in plain_objects(value)})
    except TypeError:
        return value


def plain(value: Any) -> Any:
    """A value with Python's own numbers in place of NumPy's."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return type(value)(map(plain, value)) if type(value) in (list, tuple) else value
