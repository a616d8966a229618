"""The labels of a Python environment's states and actions. Equal values get the same one in every process."""

from __future__ import annotations

import ast
import dataclasses
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from .values import ATOMS, NAMED, attributes, is_plain_object, is_record, plain

DEEPEST = 3
"""Objects inside objects are spelt out this far, since they may lead in a circle."""


def label(value: Any) -> str:
    """What `str` gives, with sets and dictionaries in order, and with no addresses or NumPy types."""
    value = plain(value)
    kind: Any = type(value)
    has_words = kind.__str__ is not object.__str__
    return str(value) if has_words else spelt(value, 0)


def in_order(texts: Iterable[str]) -> str:
    def natural(text: str) -> list[Any]:
        # `int` is quadratic in the digits, and refuses very many.
        return [Decimal(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", text))]

    return ", ".join(sorted(texts, key=lambda text: (natural(text), text)))


def spelt(value: Any, depth: int) -> str:
    value = plain(value)
    kind: Any = type(value)
    if kind in ATOMS:
        return repr(value)
    if kind in (list, tuple):
        parts = ", ".join(spelt(part, depth) for part in value)
        return f"[{parts}]" if kind is list else f"({parts}{',' * (len(value) == 1)})"
    if isinstance(value, set | frozenset) and value:
        parts = "{" + in_order(spelt(part, depth) for part in value) + "}"
        return parts if kind is set else f"{kind.__name__}({parts})"
    if isinstance(value, dict):
        parts = (
            "{" + in_order(f"{spelt(key, depth)}: {spelt(part, depth)}" for key, part in value.items()) + "}"
        )
        return parts if kind is dict else f"{kind.__name__}({parts})"
    if isinstance(value, tuple) and hasattr(value, "_asdict") and kind.__repr__.__module__ == "collections":
        return called(kind.__name__, value._asdict(), depth)
    if is_record(value) and hasattr(kind.__repr__, "__wrapped__"):
        shown = [field.name for field in dataclasses.fields(value) if field.repr or field.compare]
        return called(kind.__qualname__, {name: getattr(value, name) for name in shown}, depth)
    if " at 0x" not in (text := repr(value)):
        return text
    if isinstance(value, NAMED):
        return str(getattr(value, "__qualname__", text))
    if depth >= DEEPEST and is_plain_object(value):
        return f"{kind.__name__}(…)"
    return called(kind.__name__, attributes(value), depth + 1)


def called(name: str, fields: dict[str, Any], depth: int) -> str:
    return f"{name}({', '.join(f'{field}={spelt(part, depth)}' for field, part in fields.items())})"


def respelled(old: str) -> str | None:
    """Today's label for one that has its sets and dictionaries in another order, or NumPy's types in it."""
    try:
        return rewritten(ast.parse(old, mode="eval").body, old.encode().splitlines(keepends=True))
    # The parser reports deep nesting as a lack of memory.
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def segment(node: ast.expr, lines: list[bytes]) -> str:
    """A node's text. `ast.get_source_segment` would go through the whole source for each."""
    first, *later = lines[node.lineno - 1 : node.end_lineno]
    if not later:
        return first[node.col_offset : node.end_col_offset].decode()
    return b"".join([first[node.col_offset :], *later[:-1], later[-1][: node.end_col_offset]]).decode()


def rewritten(node: ast.expr, source: list[bytes]) -> str:
    def each(nodes: Iterable[Any]) -> list[str]:
        return [rewritten(part, source) for part in nodes]

    match node:
        case ast.Set(parts):
            return "{" + in_order(each(parts)) + "}"
        case ast.Dict(keys, parts) if None not in keys:
            return "{" + in_order(map("{}: {}".format, each(keys), each(parts))) + "}"
        case ast.List(parts):
            return f"[{', '.join(each(parts))}]"
        case ast.Tuple(parts):
            return f"({', '.join(each(parts))}{',' * (len(parts) == 1)})"
        case ast.Call(ast.Attribute(ast.Name("np")), [number], []):
            return rewritten(number, source)
        case ast.Attribute(ast.Name("np"), "True_" | "False_" as truth):
            return truth[:-1]
        case ast.Call(name, parts, named):
            fields = [f"{one.arg}={rewritten(one.value, source)}" for one in named]
            return f"{ast.unparse(name)}({', '.join(each(parts) + fields)})"
    return segment(node, source)
