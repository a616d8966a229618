"""Data frames, lists of transitions and Gymnasium's `P`. Each is read as a CSV would be."""

from __future__ import annotations

import csv
import dataclasses
import io
import itertools
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from . import _core
from ._call import Call
from ._errors import InputError
from ._gym_table import items
from ._vocabulary import Vocabulary, label_of

Columns = dict[str, Sequence[Any]]
SURVEYED = 10_000
"""So many rows settle the order of bare tuples."""


def is_table(env: Any) -> bool:
    is_frame = type(env).__module__.partition(".")[0] in ("pandas", "polars") and hasattr(env, "columns")
    return is_frame or (
        isinstance(env, Mapping | Iterator | list | tuple | np.ndarray) and not hasattr(env, "step")
    )


def of_frame(frame: Any) -> Columns:
    if hasattr(frame, "collect"):
        frame = frame.collect()
    if any(name is not None for name in getattr(getattr(frame, "index", None), "names", [])):
        frame = frame.reset_index()
    if len(set(map(str, frame.columns))) < len(frame.columns):
        raise InputError("two columns of the data frame have the same name")
    return {str(name): frame[name].to_list() for name in frame.columns}


def of_p(table: Any) -> Columns:
    try:
        rows = [
            (state, action, chance, to, reward, bool(ends))
            for state, actions in items(table)
            for action, outcomes in items(actions)
            for chance, to, reward, ends in outcomes
        ]
    except (TypeError, ValueError):
        raise InputError(
            "expected P[state][action] to be a list of (probability, next state, reward, terminated)"
        ) from None
    return of_rows(rows, ["state", "action", "probability", "next_state", "reward", "terminated"])


def of_rows(rows: Sequence[Any], headers: Sequence[str]) -> Columns:
    for number, row in enumerate(rows):
        if len(row) != len(headers):
            raise InputError(f"transition {number} has {len(row)} parts, but should have {len(headers)}")
    return {header: [row[at] for row in rows] for at, header in enumerate(headers)}


def order_of(rows: Sequence[Any]) -> list[str]:
    """Whether bare tuples have the reward before the next state or after it, if only one of the two fits."""
    rows = [row for row in rows[:SURVEYED] if len(row) == len(rows[0])]

    def chains(at: int) -> bool:
        return 2 * sum(
            label_of(row[at]) == label_of(after[0]) for row, after in itertools.pairwise(rows)
        ) >= len(rows)

    def fits(following: int, reward: int) -> bool:
        kinds = {type(row[0]) for row in rows}
        is_alike = all(row[following] is None or type(row[following]) in kinds for row in rows)
        return is_alike and all(isinstance(row[reward], numbers.Real) for row in rows)

    has_flags = all(isinstance(flag, bool | np.bool_) for row in rows for flag in row[4:])
    readings = [at for at in (2, 3) if 4 <= len(rows[0]) <= 6 and has_flags and fits(at, 5 - at)]
    readings = [at for at in readings if chains(at)] if len(readings) > 1 else readings
    if len(readings) != 1:
        raise InputError(
            "the order of the transitions' parts is not plain; name them, as in "
            'columns=["state", "action", "reward", "next_state"]'
        )
    middle = ["next_state", "reward"] if readings == [2] else ["reward", "next_state"]
    return ["state", "action", *middle, "terminated", "truncated"][: len(rows[0])]


def of_list(rows: Any, call: Call) -> Columns:
    if len(rows) == 0:
        raise InputError("there are no transitions")
    if isinstance(rows, np.ndarray):
        names, rows = rows.dtype.names, rows.tolist()
        if names:
            return of_rows(rows, names)
    first = rows[0]
    if isinstance(first, Mapping):
        return {
            str(key): [row.get(key) for row in rows]
            for key in dict.fromkeys(key for row in rows for key in row)
        }
    if dataclasses.is_dataclass(first):
        return {one.name: [getattr(row, one.name) for row in rows] for one in dataclasses.fields(first)}
    if not all(isinstance(row, Sequence | np.ndarray) and not isinstance(row, str) for row in rows):
        raise InputError("each transition must be a tuple, a dictionary or a dataclass")
    by_position = [str(at) for at in range(len(first))] if "column" in call.keywords else None
    headers = call.headers or getattr(first, "_fields", None) or by_position
    if not headers:
        headers = order_of(rows)
        call.warn(f"taking each transition as ({', '.join(headers)}); `columns` names another order")
    return of_rows(rows, headers)


def columns_of(table: Any, call: Call) -> Columns:
    if isinstance(table, Iterator):
        return of_list(list(table), call)
    if isinstance(table, list | tuple | np.ndarray):
        return of_list(table, call)
    if not isinstance(table, Mapping):
        return of_frame(table)
    if all(isinstance(key, str) for key in table) and not any(
        isinstance(part, Mapping) for part in table.values()
    ):
        if len(set(map(len, table.values()))) > 1:
            raise InputError("the table's columns differ in length")
        return {key: list(column) for key, column in table.items()}
    return of_p(table)


def is_missing(value: Any) -> bool:
    return (
        value is None
        or type(value).__name__ in ("NAType", "NaTType")
        or (isinstance(value, float) and value != value)
    )


def cells(column: Sequence[Any], values: dict[str, Any]) -> Sequence[Any]:
    """A column's cells. `values` gets each value that its label does not spell."""
    if set(map(type, column)) <= {int}:
        return column

    def cell(value: Any) -> str:
        if is_missing(value):
            return ""
        label = label_of(value)
        if not isinstance(value, float):
            values.setdefault(label, value)
        return label if label == label.strip() and label else f"'{label}'"

    return list(map(cell, column))


def read(table: Any, call: Call) -> tuple[_core.Problem, Vocabulary]:
    columns = columns_of(table, call)
    if call.headers and list(columns) != call.headers:
        raise InputError("this table names its columns itself; give `columns` as a dictionary of roles")
    values: dict[str, dict[str, Any]] = {header: {} for header in columns}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(cells(column, values[header]) for header, column in columns.items()), strict=True))
    call.keywords.setdefault("decimal", "point")
    name = type(table).__name__ if hasattr(table, "columns") else "table"
    native, headers = _core.Problem.from_csv(name, text.getvalue().encode(), call.options())
    for header in itertools.chain(*headers):
        texts = {value for value in columns[header] if isinstance(value, str)}
        others = (value for value in columns[header] if not isinstance(value, str) and not is_missing(value))
        if texts and (twice := texts.intersection(map(label_of, others))):
            raise InputError(f"the column `{header}` has `{min(twice)}` both as text and as another type")
    states, actions = (values.get(own[0], {}) if len(own) == 1 else {} for own in headers)
    return native, Vocabulary("numbers", states, actions)
