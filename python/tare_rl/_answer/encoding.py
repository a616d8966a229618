"""States and actions as JSON, in their own types. Decoding imports nothing, and calls no constructor."""

from __future__ import annotations

import dataclasses
import enum
import math
import sys
from collections import deque
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

COLLECTIONS: dict[str, Any] = {kind.__name__: kind for kind in (tuple, list, set, frozenset, deque)}


class Unencodable(Exception):
    """A value is no plain data, or its class is not at hand."""


def name_of(kind: type) -> list[str]:
    return [kind.__module__, kind.__qualname__]


def encoded(value: Any) -> Any:
    kind = type(value)
    if isinstance(value, enum.Enum):
        return ["enum", name_of(kind), value.name, value.value if isinstance(value, enum.Flag) else None]
    if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
        return ["array" if kind is np.ndarray else "scalar", value.dtype.str, encoded(value.tolist())]
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return ["named", name_of(kind), [encoded(part) for part in value]]
    if dataclasses.is_dataclass(value):
        return [
            "record",
            name_of(kind),
            {one.name: encoded(getattr(value, one.name)) for one in dataclasses.fields(value)},
        ]
    if kind in COLLECTIONS.values():
        return [kind.__name__, [encoded(part) for part in value]]
    if isinstance(value, dict):
        return ["dict", [[encoded(key), encoded(part)] for key, part in value.items()]]
    if kind is Fraction:
        return ["fraction", value.numerator, value.denominator]
    if kind in (float, bytes):
        return [kind.__name__, value.hex()]
    raise Unencodable(kind.__name__)


def imported(name: list[str], is_fit: Callable[[type], bool]) -> Any:
    """A class that this process has already. A script's own may have been imported under another name."""
    home, path = name
    is_script = home in ("__main__", "__mp_main__")
    for module in [
        sys.modules.get(home),
        sys.modules.get("__main__"),
        *(list(sys.modules.values()) if is_script else []),
    ]:
        found: Any = module
        for part in path.split("."):
            found = getattr(found, "__dict__", {}).get(part)
        if isinstance(found, type) and is_fit(found):
            return found
    raise Unencodable(path)


def decoded(data: Any) -> Any:
    match data:
        case ["enum", name, member, bits]:
            kind = imported(name, lambda kind: issubclass(kind, enum.Enum))
            is_mix = issubclass(kind, enum.Flag) and member not in kind.__members__
            return kind(bits) if is_mix else kind.__members__[member]
        case ["array" | "scalar" as shape, str(kind), parts] if (
            np.dtype(kind).kind in "biufU" and len(kind) < 7
        ):
            array = np.array(decoded(parts), kind)
            return array if shape == "array" else array[()]
        case ["named", name, parts]:
            try:
                kind = imported(name, lambda kind: issubclass(kind, tuple) and hasattr(kind, "_fields"))
            except Unencodable:
                kind = tuple
            return tuple.__new__(kind, map(decoded, parts))
        case ["record", name, dict(parts)]:
            return record(imported(name, dataclasses.is_dataclass), parts)
        case ["dict", items]:
            return {decoded(key): decoded(part) for key, part in items}
        case ["fraction", int(above), int(below)]:
            return Fraction(above, below)
        case ["float" | "bytes" as kind, str(digits)]:
            return float.fromhex(digits) if kind == "float" else bytes.fromhex(digits)
        case [str(kind), list(parts)] if kind in COLLECTIONS:
            return COLLECTIONS[kind](map(decoded, parts))
        case list() | dict():
            raise Unencodable(str(data)[:50])
    return data


def record(kind: Any, parts: dict[str, Any]) -> Any:
    """A dataclass's instance, made without its `__init__`."""
    if set(parts) != {field.name for field in dataclasses.fields(kind)}:
        raise Unencodable(kind.__name__)
    made = object.__new__(kind)
    for name, part in parts.items():
        object.__setattr__(made, name, decoded(part))
    return made
