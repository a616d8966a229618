"""A table's values as the cells of a CSV, and the way back from its labels to those values."""

from __future__ import annotations

import datetime
import json
import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

from .._answer.vocabulary import label_of
from .._errors import InputError
from .._simulator.values import identity, plain

JSON_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def is_missing(value: Any) -> bool:
    return (
        value is None
        or type(value).__name__ in ("NAType", "NaTType")
        or (isinstance(value, float) and value != value)
    )


def are_whole(column: Sequence[Any]) -> bool:
    """Whether it holds only integers, which spell themselves."""
    return set(map(type, column)) <= {int}


def cell(label: str) -> str:
    """A label that the reader would trim stands in quotes."""
    return label if label == label.strip() and label else f"'{label}'"


def other_cells(column: Sequence[Any]) -> Sequence[Any]:
    """The cells of a column that holds no states or actions."""

    def spelt(value: Any) -> str:
        value = plain(value)
        if isinstance(value, datetime.timedelta) and "day" not in str(value):
            return f"0 days {value}"
        return "" if is_missing(value) else cell(label_of(value))

    return column if are_whole(column) else list(map(spelt, column))


class Spelling:
    """Gives equal values one label, as a simulator's states have: that of the first of them."""

    def __init__(self) -> None:
        self.labels: dict[Hashable, str] = {}

    def label(self, value: Any) -> str:
        with suppress(TypeError):
            contents = identity(value)
            if contents not in self.labels:
                self.labels[contents] = label_of(value)
            return self.labels[contents]
        return label_of(value)

    def cells(self, header: str, column: Sequence[Any]) -> Sequence[Any]:
        if are_whole(column) and all(self.label(value) == str(value) for value in set(column)):
            return column
        labels = [None if is_missing(value) else self.label(value) for value in column]
        texts = {value for value in column if isinstance(value, str)}
        others = (label for label, value in zip(labels, column, strict=True) if not isinstance(value, str))
        if twice := texts.intersection(others):
            raise InputError(f"the column `{header}` has `{min(twice)}` both as text and as another type")
        return ["" if label is None else cell(label) for label in labels]


def values_by_label(parts: list[tuple[Spelling, Sequence[Any]]]) -> dict[str, Any]:
    """The states or actions in these columns, unless their labels spell them. Several make a tuple."""
    if all(are_whole(column) for _, column in parts):
        return {}
    found: dict[str, Any] = {}
    for row in zip(*(column for _, column in parts), strict=True):
        if any(map(is_missing, row)):
            continue
        labels = [spelling.label(value) for (spelling, _), value in zip(parts, row, strict=True)]
        if len(row) > 1:
            found.setdefault(joined(labels), row)
        elif not (isinstance(row[0], float) and row[0].is_integer()):
            found.setdefault(labels[0], row[0])
    return found


def joined(labels: list[str]) -> str:
    """The label that the reader gives to what spans several columns."""
    parts = (
        label if JSON_NUMBER.fullmatch(label) else json.dumps(label, ensure_ascii=False) for label in labels
    )
    return f"[{','.join(parts)}]"
