"""Draws from a Python environment. They are a pure function of their names, so they can be made anywhere."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any

from . import _core
from ._errors import InputError
from ._labels import label
from ._random import loan
from ._random.rng import RNG
from ._values import ATOMS, copied, identity, is_frozen, plain_objects

Job = tuple[Any, Any, tuple[int, int, int, bool]]
"""A state, an action, and the key, the first index, the number and the stratification of their draws."""
Counts = tuple[list[list[Any]], tuple[float, float], float, list[bool]]
"""Each next state with the count, mean and scatter of its rewards, and its draws in the first half less those
in the second; the range of the rewards; the rewards of the first half less those of the second; and whether
any draw took none of its numbers, and whether any took some."""
Step = Callable[[Any, Any, Any], Any]


def guarded(step: Step, state: Any, action: Any) -> Step:
    """`step`, kept from changing this state and this action."""
    if is_frozen(state) and is_frozen(action):
        return step
    shared = plain_objects((state, action))
    before = identity(shared)

    def step_on_copies(state: Any, action: Any, rng: Any) -> Any:
        returned = step(copied(state), copied(action), rng)
        if shared and identity(shared) != before:
            raise InputError(
                f"`step` changed the {type(shared[0]).__name__} that it was given, which is now "
                f"{label(shared[0])}. Return a new one, or make its class a dataclass, which tare copies"
            )
        return returned

    return step_on_copies


def transition(returned: Any) -> tuple[Any, float]:
    try:
        following, reward = returned
        return following, float(reward)
    except (TypeError, ValueError):
        raise TypeError(f"`step` must return (next state or None, reward), but gave {returned!r}") from None


def draw(env: Any, job: Job) -> Counts:
    state, action, draws = job
    step = guarded(env.step, state, action)
    loan.begin_job(draws[0] ^ draws[1])
    tallies: dict[Hashable, list[Any]] = {}
    low, high, reward_lead = math.inf, -math.inf, 0.0
    each_draw = _core.EachDraw(*draws)
    for half in each_draw:
        if _core.take_untidy():
            loan.tidy()
        following, reward = transition(step(state, action, RNG))
        reward_lead += half * reward
        try:
            tally = tallies.get(following)
        except TypeError:
            tally = None
        if tally is None:
            key = following if type(following) in ATOMS else identity(following)
            tally = tallies.get(key)
        if tally is None:
            tallies[key] = [copied(following), 1, reward, 0.0, half]
        else:
            tally[1] += 1
            tally[4] += half
            shift = reward - tally[2]
            if shift == 0:
                continue
            tally[2] += shift / tally[1]
            tally[3] = math.hypot(tally[3], shift * math.sqrt(1 - 1 / tally[1]))
        if reward < low:
            low = reward
        if reward > high:
            high = reward
    return list(tallies.values()), (low, high), reward_lead, each_draw.took_numbers
