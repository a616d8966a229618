"""Draws from a Python environment. It is a pure function of its seeds, so it can run anywhere, or twice."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

# A state, an action, a number of draws, and their seed.
Job = tuple[Any, Any, int, int]
# Each next state with the count, mean and scatter of its rewards; then the lowest and the highest reward.
Counts = tuple[list[list[Any]], float, float]


def identity(value: Any) -> Hashable:
    """What tells states apart. Lists, arrays, sets and dictionaries go by their contents."""
    if isinstance(value, np.ndarray | np.generic):
        return identity(value.tolist())
    if isinstance(value, dict):
        return frozenset((key, identity(entry)) for key, entry in value.items())
    if isinstance(value, set):
        return frozenset(value)
    return tuple(map(identity, value)) if isinstance(value, list | tuple) else value


def transition(returned: Any) -> tuple[Any, float]:
    try:
        following, reward = returned
        return following, float(reward)
    except (TypeError, ValueError):
        raise TypeError(f"`step` must return (next state or None, reward), but gave {returned!r}") from None


def draw(env: Any, jobs: Iterable[Job]) -> Iterator[Counts]:
    for state, action, count, seed in jobs:
        rng = np.random.default_rng(seed)
        tallies: dict[Hashable, list[Any]] = {}
        low, high = math.inf, -math.inf
        for _ in range(count):
            following, reward = transition(env.step(state, action, rng))
            try:
                key, tally = following, tallies.get(following)
            except TypeError:
                key = identity(following)
                tally = tallies.get(key)
            if tally is None:
                tallies[key] = [following, 1, reward, 0.0]
            else:
                tally[1] += 1
                shift = reward - tally[2]
                if shift == 0:
                    continue
                tally[2] += shift / tally[1]
                tally[3] = math.hypot(tally[3], shift * math.sqrt(1 - 1 / tally[1]))
            low, high = min(low, reward), max(high, reward)
        yield list(tallies.values()), low, high
