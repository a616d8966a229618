"""Data frames, lists of transitions and Gymnasium's `P`. Each is read as a CSV would be."""

from __future__ import annotations

import csv
import dataclasses
import io
import itertools
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._answer.vocabulary import Vocabulary, label_of
from .._call import Call
from .._errors import InputError
from .._gym.table import items
from .cells import Spelling, other_cells, values_by_label

Columns = dict[str, Sequence[Any]]
SURVEYED = 10_000
"""So many rows settle the order of bare tuples."""


def is_table(env: Any) -> bool:
    is_frame = type(env).__module__.partition(".")[0] in ("pandas", "polars") and hasattr(env, "columns")
    return is_frame or (
        isinstance(env, Mapping | Iterator | list | tuple | np.ndarray) and not hasattr(env, "step")
    )


def of_frame(frame: Any) -> Columns:
    # A pandas frame has an attribute for each column, so it is the class that must have `collect`.
    if hasattr(type(frame), "collect"):
        frame = frame.collect()
    index, names = {}, getattr(getattr(frame, "index", None), "names", [])
    for level, name in enumerate(names if any(name is not None for name in names) else []):
        index[f"level_{level}" if name is None else str(name)] = frame.index.get_level_values(level).to_list()
    if len(set(map(str, frame.columns))) < len(frame.columns):
        raise InputError("two columns of the data frame have the same name")
    columns = {str(name): frame[name].to_list() for name in frame.columns}
    for name in index.keys() & columns.keys():
        if list(other_cells(index[name])) != list(other_cells(columns[name])):
            raise InputError(f"the data frame's index and its column `{name}` differ; drop one of them")
    return {**index, **columns}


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


def as_csv(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    # The writer quotes a cell that holds either character of its line ending.
    csv.writer(text, lineterminator="\r\n").writerows(rows)
    return text.getvalue()


def read(table: Any, call: Call) -> tuple[_core.Problem, Vocabulary]:
    named = columns_of(table, call)
    if call.headers and list(named) != call.headers:
        raise InputError("this table names its columns itself; give `columns` as a dictionary of roles")
    call.keywords.setdefault("decimal", "point")
    headers, columns = list(named), list(named.values())
    state, following, action = _core.Problem.label_columns(as_csv([headers]), call.options())
    spellings = {at: Spelling() for at in [*state, *action]}
    spellings.update(zip(following, [spellings[at] for at in state], strict=False))
    # The state's columns come first, so that their spelling is the one that is kept.
    labelled = {at: spelling.cells(headers[at], columns[at]) for at, spelling in spellings.items()}
    cells = [labelled[at] if at in labelled else other_cells(column) for at, column in enumerate(columns)]
    text = as_csv(itertools.chain([headers], zip(*cells, strict=True)))
    name = type(table).__name__ if hasattr(table, "columns") else "table"
    native = _core.Problem.from_csv(name, text.encode(), call.options())
    states, actions = (
        values_by_label([(spellings[at], columns[at]) for at in own]) for own in (state, action)
    )
    return native, Vocabulary("numbers", states, actions)
