"""The known model in a Gymnasium environment's `P`."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterable
from typing import Any

from .._errors import InputError
from .episodes import HARMLESS, Walk, all_wrappers, bare
from .spaces import Key, label
from .trial import Choices, contradiction, plays_its_table

RESETS = 1000
"""A start that is not declared is estimated from this many."""
MOST_STEPS = 300_000
EPISODE_STEPS = 1000


def is_table(attribute: Any) -> bool:
    """Whether it has the shape of `P`: by state and action, lists of four things each."""
    try:
        actions = next(actions for _, actions in items(attribute) if len(actions))
        outcomes = next(outcomes for _, outcomes in items(actions) if len(outcomes))
        return len(outcomes[0]) == 4 and isinstance(outcomes[0], tuple | list)
    except (TypeError, StopIteration, KeyError):
        return False


def why_no_table(env: Any) -> str | None:
    inner = bare(env)
    if not is_table(getattr(inner, "P", None)):
        return f"{inner} has no table `P`, so its model is not known; `train` can learn it"
    if getattr(inner, "fickle_passenger", False):
        return "with fickle_passenger=True, Taxi's `P` is not the environment's true model"
    return None


def items(listing: Any) -> Iterable[tuple[Any, Any]]:
    return list(listing.items() if hasattr(listing, "items") else enumerate(listing))


def table(env: Any, is_checked: bool = False) -> dict[str, Any]:
    """The rows of the environment's `P` that its masks allow, its start, and what that table lacks.

    If it `is_checked`, a table that a walk contradicts is an error.
    """
    if why := why_no_table(env):
        raise InputError(why)
    inner = bare(env)
    shows_the_same = (env.observation_space, env.action_space) == (
        inner.observation_space,
        inner.action_space,
    )
    walk = Walk(env if shows_the_same else inner)
    choices: Choices = {
        walk.key(state): {
            walk.action_key(action): [
                (float(p), walk.key(to), float(r), bool(end)) for p, to, r, end in outcomes
            ]
            for action, outcomes in items(actions)
        }
        for state, actions in items(inner.P)
    }
    start = start_of(inner, walk)
    if walk.masks.shown(*walk.env.reset(seed=0)):
        learn_masks(walk, choices, list(start))
    trial = Walk(inner)
    if is_checked and not plays_its_table(inner) and (found := contradiction(trial, choices)):
        raise InputError(f"`step` and the table `P` differ at {found}; `train` goes by `step` alone")
    rows = [
        (label(state), label(action), label(to), chance, reward, ends)
        for state, actions in choices.items()
        for action, outcomes in actions.items()
        if action in walk.allowed.get(state, actions)
        for chance, to, reward, ends in outcomes
    ]
    changing = [type(layer).__name__ for layer in all_wrappers(env) if type(layer).__name__ not in HARMLESS]
    warnings = [f"`P` lacks whatever the wrapper {name} does" for name in changing]
    is_start_estimated = len(start) > 1 and declared_start(inner) is None
    if is_start_estimated:
        warnings.append(
            f"the start is estimated from {RESETS:,} resets, so the value at the start is not exact; "
            "give the environment an `initial_state_distrib`"
        )
    return {
        "rows": rows,
        "start": [(chance, label(state)) for state, chance in start.items()],
        "warnings": warnings,
        "is_start_estimated": is_start_estimated,
        "calls": walk.steps + trial.steps,
    }


def declared_start(inner: Any) -> Any:
    """The chance of each state, under Gymnasium's name for it or the oldest Gym's."""
    return getattr(inner, "initial_state_distrib", getattr(inner, "isd", None))


def start_of(inner: Any, walk: Walk) -> dict[Key, float]:
    chances = declared_start(inner)
    if chances is None:
        firsts = Counter(walk.key(inner.reset(seed=None if number else 0)[0]) for number in range(RESETS))
        return {state: count / RESETS for state, count in firsts.items()}
    lowest = int(getattr(inner.observation_space, "start", 0))
    return {lowest + state: float(chance) for state, chance in enumerate(chances) if chance > 0}


def learn_masks(walk: Walk, choices: Choices, start: list[Key]) -> None:
    """Fills in `walk.allowed`. A mask is shown only in its state, so each state must be got to."""
    mask_of = getattr(walk.env.unwrapped, "action_mask", None)
    if callable(mask_of) and not walk.masks.method and takes_a_state(mask_of):
        for state in choices:
            allowed = walk.masks.allowed([("action_mask(state)", mask_of(state))])
            walk.allowed[state] = [action for action, flag in zip(walk.moves, allowed, strict=True) if flag]
        return
    rng, tries = random.Random(0), Counter[tuple[Key, Key]]()
    for _ in range(MOST_STEPS // EPISODE_STEPS):
        state = None
        for _ in range(EPISODE_STEPS):
            if state is None or not walk.allowed[state]:
                state = walk.reset(0)
                continue
            action = min(walk.allowed[state], key=lambda action: tries[state, action] + rng.random())
            tries[state, action] += 1
            following, _, truncated = walk.step(action)
            state = None if truncated else following
        if not (unmet := reachable(walk, choices, start) - set(walk.allowed)):
            return
    raise InputError(
        f"a walk never got to the state {label(unmet.pop())}, so its mask is not known. "
        "Give the environment a method `action_mask(state)`, or leave forbidden actions out of `P`"
    )


def takes_a_state(method: Any) -> bool:
    return bool(getattr(getattr(method, "__code__", None), "co_argcount", 0) == 2)


def reachable(walk: Walk, choices: Choices, start: list[Key]) -> set[Key]:
    """The states that allowed actions lead to, as far as the masks are known."""
    found, stack = set(start), list(start)
    while stack:
        state = stack.pop()
        for action in walk.allowed.get(state, ()):
            outcomes = choices.get(state, {}).get(action, [])
            new = {
                to for chance, to, _, ends in outcomes if chance > 0 and not ends and to in choices
            } - found
            found |= new
            stack.extend(new)
    return found
