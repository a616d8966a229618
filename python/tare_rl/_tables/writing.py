"""A model in the forms that other tools take."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._answer.frames import import_pandas, values_column
from .._answer.vocabulary import Vocabulary
from .._errors import InputError

FIRST_COLUMNS = ("pair", "next", "probability", "reward", "duration")


def transitions(native: _core.Model, about: dict[str, Any]) -> list[NDArray[Any]]:
    """An array for each of those columns, and for each measure. The next state of an end is -1."""
    pair, following, *numbers = (
        native.transitions().reshape(-1, len(FIRST_COLUMNS) + len(about["measures"])).T
    )
    return [pair.astype(np.int64), following.astype(np.int64), *numbers]


def frame(native: _core.Model, about: dict[str, Any], words: Vocabulary) -> Any:
    pandas, pairs = import_pandas(), native.pairs()
    pair, following, probability, reward, duration, *measures = transitions(native, about)
    state = np.array([state for state, *_ in pairs], dtype=np.int64)[pair]
    states = [*map(words.state, native.states()), None]
    actions = [words.action(action) for *_, action in pairs]
    columns = {
        "state": values_column([states[number] for number in state]),
        "action": values_column([actions[number] for number in pair]),
        "next_state": values_column([states[number] for number in following]),
        "probability": probability,
        "cost" if about["are_costs"] else "reward": reward,
        "terminated": following < 0,
    }
    others = [("duration", duration)] * about["has_durations"] + list(
        zip(about["measures"], measures, strict=True)
    )
    if about["second_player"]:
        others.append(("player", np.array(about["second_player"], dtype=np.int64)[state]))
    table = pandas.DataFrame(columns)
    for name, column in others:
        table.insert(table.shape[1], name, column, allow_duplicates=True)
    # A table starts in its first state.
    _, start = max(native.start(), key=lambda start: start[0])
    return table.iloc[np.argsort(state != start, kind="stable")].reset_index(drop=True)


def why_no_arrays(native: _core.Model, about: dict[str, Any], states_with_pairs: int) -> str | None:
    if about["has_durations"]:
        return "its steps have durations"
    if about["second_player"]:
        return "it is a game of two players"
    if about["is_cut"]:
        return "it was cut short at a horizon or a frontier"
    if states_with_pairs < native.size()[0]:
        return "it has states in which no action was tried"
    return None


def arrays(native: _core.Model, about: dict[str, Any]) -> tuple[Any, Any, Any, Any]:
    try:
        from scipy.sparse import csr_matrix
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("`to_arrays` needs SciPy: pip install 'tare-rl[scipy]'") from error
    places = [(state, position) for state, position, _ in native.pairs()]
    if why := why_no_arrays(native, about, len({state for state, _ in places})):
        raise InputError(f"arrays cannot hold this model, since {why}; `to_frame` gives its transitions")
    pair, following, probability, reward, *_ = transitions(native, about)
    count = end = native.size()[0]
    if np.any(following < 0):
        following = np.append(np.where(following < 0, end, following), end)
        pair, probability, reward = (
            np.append(pair, len(places)),
            np.append(probability, 1.0),
            np.append(reward, 0.0),
        )
        places.append((end, 0))
        count += 1
    chances = csr_matrix((probability, (pair, following)), shape=(len(places), count))
    states, actions = np.array(places, dtype=np.int64).T
    return np.bincount(pair, probability * reward), chances, states.copy(), actions.copy()
