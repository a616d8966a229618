"""The table `P` of a Gymnasium environment, for `solve`, if its `step` bears that out."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

from .. import _core
from .._call import Call
from .._errors import InputError
from .._gym import episodes, trial
from .._gym import table as gym_table
from .._gym.walked import Walked, name_of
from .._random import loan
from .known import Known

MOST_ROWS = 10_000
"""A larger table is held against a walk. Routes to each of its pairs would take too long."""


def by_routes(inner: Any) -> tuple[_core.Model | None, int]:
    """The model that the environment's branches make, if they can be had, and the steps that took."""
    adapter = Walked(inner, None, [])
    with Call("export", {"max_states": MOST_ROWS}) as call, loan.borrowed(inner):
        try:
            model = _core.Problem.from_adapter(adapter.name, adapter).model(call.options())
        except InputError:
            model = None
    return model, adapter.walk.steps


def first_difference(played: _core.Model, table: dict[str, Any], knows_start: bool) -> str | None:
    rows = defaultdict(list)
    for state, action, following, chance, reward, ends in table["rows"]:
        rows[state, action].append((chance, None if ends else following, reward))
    states = played.states()

    def name(number: int | None) -> str | None:
        return None if number is None else states[number]

    start = trial.merged((chance, name(state), 0) for chance, state in played.start())
    said = trial.merged((chance, state, 0) for chance, state in table["start"])
    if knows_start and (found := trial.difference(start, said)):
        return f"the start: {found}"
    for state, choices in zip(states, played.choices(), strict=True):
        for action, outcomes in choices:
            own = trial.merged((chance, name(following), reward) for chance, following, reward in outcomes)
            # An action that the table leaves out is one that it does not allow.
            if rows[state, action] and (found := trial.difference(own, trial.merged(rows[state, action]))):
                return f"state `{state}`, action `{action}`: {found}"
    return None


def trusted(env: Any) -> tuple[Known | None, int, str | None]:
    """The model in `P`, unless there is none or `step` contradicts it; the steps that it took to find that
    out; and what to tell the user of it."""
    has_closing_values = callable(episodes.declared(env, "terminal_value"))
    if has_closing_values or not gym_table.is_table(getattr(episodes.bare(env), "P", None)):
        return None, 0, None
    inner, table = episodes.bare(env), gym_table.table(env)
    calls = table["calls"]
    if any(math.isinf(reward) for *_, reward, _ in table["rows"]):
        # Routes know what such a reward means under the user's objective.
        return None, calls, None
    if not trial.plays_its_table(inner):
        played, steps = by_routes(inner) if len(table["rows"]) <= MOST_ROWS else (None, 0)
        calls += steps
        if played is None:
            table = gym_table.table(env, is_checked=True)
            calls += table["calls"]
        elif found := first_difference(played, table, gym_table.declared_start(inner) is not None):
            return None, calls, f"`step` and the table `P` differ at {found}; so `P` is not used"
        elif table["is_start_estimated"]:
            return None, calls, None
    return Known._of_table(table, name_of(env)), calls, None
