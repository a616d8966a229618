"""Gymnasium environments as finite ones: their states, actions, masks and tables.

The `tare` command also runs this file by itself, as a program that speaks the `exec:` protocol,
so it imports nothing from the package.
"""

from __future__ import annotations

import ast
import itertools
import json
import math
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from typing import Any

MOST_ACTIONS = 100_000

# A value of a space as an int, or as nested tuples of ints.
Key = Any


def label(key: Key) -> str:
    """A string is its own label; anything else is labelled by its compact JSON."""
    return key if isinstance(key, str) else json.dumps(key, separators=(",", ":"))


def frozen(value: Any) -> Key:
    """Nested lists as nested tuples."""
    return tuple(map(frozen, value)) if isinstance(value, list) else value


def make(spec: str) -> Any:
    """The environment of `ID`, `module:ID` or either with `:name=value,…`."""
    import gymnasium

    match = re.fullmatch(r"(.*?)(?::(\w+=.*))?", spec, re.DOTALL)
    assert match is not None
    keywords = {}
    for option in re.split(r",\s*(?=\w+=)", match[2]) if match[2] else []:
        name, _, text = option.partition("=")
        try:
            keywords[name] = ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
        except (ValueError, SyntaxError):
            keywords[name] = text
    try:
        return gymnasium.make(match[1], **keywords)
    except (gymnasium.error.Error, ImportError, TypeError, KeyError) as error:
        raise ValueError(f"Gymnasium cannot make `{spec}`: {type(error).__name__}: {error}") from error


def keyer(space: Any, role: str) -> Callable[[Any], Key]:
    """What turns a value of the space into its key, so that equal values of other types are one."""
    import numpy as np
    from gymnasium import spaces

    if isinstance(space, spaces.Discrete):
        return int
    if isinstance(space, spaces.Text):
        return str
    if isinstance(space, spaces.Tuple):
        parts = [keyer(part, role) for part in space.spaces]
        return lambda value: tuple([key(part) for key, part in zip(parts, value, strict=True)])
    if isinstance(space, spaces.Dict):
        named = [(name, keyer(part, role)) for name, part in space.spaces.items()]
        return lambda value: tuple([key(value[name]) for name, key in named])
    if isinstance(space, spaces.OneOf):
        kinds = [keyer(part, role) for part in space.spaces]
        return lambda value: (int(value[0]), kinds[int(value[0])](value[1]))
    is_array = isinstance(space, spaces.Box | spaces.MultiDiscrete | spaces.MultiBinary)
    if is_array and np.dtype(space.dtype).kind in "iub":
        return lambda value: tuple(np.asarray(value, dtype=np.int64).ravel().tolist())
    raise ValueError(
        f"the {role} space {space} is continuous or unbounded, and tare needs a finite one. "
        f"Discretise it with a wrapper, such as gymnasium.wrappers.Discretize{role.title()}"
    )


def members(space: Any) -> list[Any]:
    """Every action of a finite space, as the environment expects it."""
    import numpy as np
    from gymnasium import spaces

    def product(parts: list[Any]) -> Iterable[tuple[Any, ...]]:
        if math.prod(map(len, parts)) > MOST_ACTIONS:
            raise ValueError(f"the action space {space} has more than {MOST_ACTIONS:,} actions")
        return itertools.product(*parts)

    if isinstance(space, spaces.Discrete):
        return [one for (one,) in product([range(int(space.start), int(space.start + space.n))])]
    if isinstance(space, spaces.Tuple):
        return list(product([members(part) for part in space.spaces]))
    if isinstance(space, spaces.Dict):
        combinations = product([members(part) for part in space.spaces.values()])
        return [dict(zip(space.spaces, values, strict=True)) for values in combinations]
    if isinstance(space, spaces.MultiDiscrete):
        low, high = space.start, space.start + space.nvec - 1
    elif isinstance(space, spaces.MultiBinary):
        low, high = np.zeros(space.shape), np.ones(space.shape)
    elif isinstance(space, spaces.Box):
        low, high = space.low, space.high
    else:
        raise ValueError(f"the actions of {space} cannot be listed")
    ranges = [range(int(first), int(last) + 1) for first, last in zip(low.flat, high.flat, strict=True)]
    return [np.array(values, dtype=space.dtype).reshape(space.shape) for values in product(ranges)]


class Walk:
    """An environment's `reset` and `step`, over keys."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self.key = keyer(env.observation_space, "observation")
        self.action_key = keyer(env.action_space, "action")
        self.moves = {self.action_key(action): action for action in members(env.action_space)}
        # The actions that the mask allowed when each state was first seen.
        self.allowed: dict[Key, list[Key]] = {}
        self.seeded = False

    def meet(self, observation: Any, info: dict[str, Any]) -> Key:
        """The state that was observed."""
        state = self.key(observation)
        if state not in self.allowed:
            mask = info.get("action_mask")
            fits = mask is not None and len(mask) == len(self.moves)
            self.allowed[state] = list(
                itertools.compress(self.moves, info["action_mask"]) if fits else self.moves
            )
        return state

    def actions(self, state: Key) -> list[Key]:
        return self.allowed[state] if state in self.allowed else list(self.moves)

    def reset(self, seed: int) -> Key:
        observation, info = self.env.reset() if self.seeded else self.env.reset(seed=seed)
        self.seeded = True
        return self.meet(observation, info)

    def step(self, action: Key) -> tuple[Key | None, float, bool]:
        observation, reward, terminated, truncated, info = self.env.step(self.moves[action])
        if terminated:
            return None, float(reward), False
        return self.meet(observation, info), float(reward), bool(truncated)


def table(env: Any) -> dict[str, Any]:
    """The rows of the environment's `P`, its start, and what that table lacks."""
    import gymnasium

    inner = env.unwrapped
    if not hasattr(inner, "P"):
        raise ValueError(f"{inner} has no table `P`, so its model is not known; `train` can learn it")
    if getattr(inner, "fickle_passenger", False):
        raise ValueError("with fickle_passenger=True, Taxi's `P` is not the environment's true model")

    def items(listing: Any) -> Iterable[tuple[Any, Any]]:
        return list(listing.items() if hasattr(listing, "items") else enumerate(listing))

    state_key, action_key = keyer(inner.observation_space, "observation"), keyer(inner.action_space, "action")
    rows = [
        (label(state_key(s)), label(action_key(a)), label(state_key(to)), float(p), float(r), bool(end))
        for s, actions in items(inner.P)
        for a, outcomes in items(actions)
        for p, to, r, end in outcomes
    ]
    chances = getattr(inner, "initial_state_distrib", None)
    if chances is None:
        firsts = [label(state_key(inner.reset(seed=None if n else 0)[0])) for n in range(1000)]
        start = [(firsts.count(first) / len(firsts), first) for first in dict.fromkeys(firsts)]
    else:
        lowest = int(getattr(inner.observation_space, "start", 0))
        start = [(float(p), label(lowest + s)) for s, p in enumerate(chances) if p > 0]

    harmless = ("TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics")
    warnings = []
    while isinstance(env, gymnasium.Wrapper):
        if type(env).__name__ not in harmless:
            warnings.append(f"`P` lacks whatever the wrapper {type(env).__name__} does")
        env = env.env
    return {"rows": rows, "start": start, "warnings": warnings}


class Server:
    """Answers the `exec:` protocol, and two requests of its own: `make` and `table`."""

    def __init__(self, spec: str) -> None:
        self.spec = spec
        self.made: Walk | None = None

    def walk(self) -> Walk:
        self.made = self.made or Walk(make(self.spec))
        return self.made

    def answer(self, request: dict[str, Any]) -> dict[str, Any]:
        match request["op"]:
            case "hello":
                return {"protocol": 1, "mode": "episodic"}
            case "reset":
                return {"state": self.walk().reset(request["seed"])}
            case "actions":
                return {"actions": self.walk().actions(frozen(request["state"]))}
            case "step":
                state, reward, truncated = self.walk().step(frozen(request["action"]))
                return {"next": state, "reward": reward, "truncated": truncated}
        try:
            env = self.walk().env
            return {"done": table(env) if request["op"] == "table" else True}
        except ValueError as error:
            return {"refused": str(error)}

    def serve(self) -> None:
        # Whatever the environment prints must not be taken for a reply.
        replies = os.fdopen(os.dup(1), "w")
        os.dup2(2, 1)
        for line in sys.stdin:
            try:
                reply = self.answer(json.loads(line))
            except Exception as error:
                traceback.print_exc()
                reply = {"error": f"{type(error).__name__}: {error}"}
            print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    Server(sys.argv[1]).serve()
