"""Python environments as the native layer sees them: with a number for each state and action."""

from __future__ import annotations

import ast
import json
import math
import pickle
import threading
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np

from . import _gym
from ._cluster import Cluster
from ._draws import draw, identity, transition
from ._symmetry import Symmetry


class Numbering:
    def __init__(self) -> None:
        self.values: list[Any] = []
        self.numbers: dict[Hashable, int] = {}
        self.lock = threading.Lock()

    def __call__(self, value: Any) -> int:
        try:
            return self.numbers[value]
        except (KeyError, TypeError):
            with self.lock:
                number = self.numbers.setdefault(identity(value), len(self.values))
                if number == len(self.values):
                    self.values.append(value)
            return number

    def or_end(self, value: Any) -> int | None:
        return None if value is None else self(value)


def plain(value: Any) -> Any:
    """A value with Python's own numbers in place of NumPy's."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return type(value)(map(plain, value)) if type(value) in (list, tuple) else value


class Adapter:
    """What both kinds of environment share."""

    generative: bool
    name: str

    def __init__(self, env: Any, cluster: Cluster | None) -> None:
        self.env, self.cluster = env, cluster
        self.state, self.action = Numbering(), Numbering()
        self.symmetry = Symmetry()
        kinds = (bool, int, float, str)
        self.parameters = {name: x for name, x in getattr(env, "__dict__", {}).items() if type(x) in kinds}

    def declared(self, name: str) -> Any:
        """An optional extra, which may be a method or an attribute."""
        extra = getattr(self.env, name, None)
        return extra() if callable(extra) else extra

    def label(self, value: Any) -> str:
        kind: Any = type(value)
        # An object with no words of its own would be labelled by its address, which no two runs share.
        if kind.__repr__ is object.__repr__ and kind.__str__ is object.__str__ and hasattr(value, "__dict__"):
            return f"{kind.__name__}({', '.join(f'{name}={x!r}' for name, x in vars(value).items())})"
        return str(plain(value))

    def from_label(self, label: str) -> Any:
        return ast.literal_eval(label)

    def state_of(self, observation: Any) -> Any:
        return observation

    def move_of(self, action: Any) -> Any:
        return action

    def actions_of(self, state: Any) -> Any:
        return self.env.actions(state)

    def actions(self, states: list[int]) -> list[list[int]]:
        return [[self.action(action) for action in self.actions_of(self.state.values[s])] for s in states]

    def reward_range(self) -> tuple[float, float] | None:
        low, high = map(float, self.declared("reward_range") or (-math.inf, math.inf))
        return (low, high) if math.isfinite(high - low) else None

    def listed(self) -> list[int] | None:
        return None

    def knows_outcomes(self) -> bool:
        return False

    def outcomes(self, state: int, action: int) -> list[tuple[float, int | None, float]] | None:
        return None

    def threads(self) -> int:
        return self.cluster.threads() if self.cluster else 1

    def symmetry_shape(self) -> tuple[int, bool]:
        return len(self.symmetry._maps), self.symmetry._canonical

    def move_state(self, generator: int, state: int) -> int:
        return self.state(self.symmetry._maps[generator][0](self.state.values[state]))

    def move_action(self, generator: int, state: int, action: int) -> int:
        move = self.symmetry._maps[generator][1]
        return self.action(move(self.state.values[state], self.action.values[action]))

    def state_label(self, state: int) -> str:
        return self.label(self.state.values[state])

    def action_label(self, action: int) -> str:
        return self.label(self.action.values[action])

    def parse_state(self, label: str, like: int | None) -> int:
        is_text = like is not None and isinstance(self.state.values[like], str)
        return self.state(label if is_text else self.from_label(label))

    def store(self, states: list[tuple[int, list[int]]]) -> bytes:
        found = [(self.state.values[s], [self.action.values[a] for a in actions]) for s, actions in states]
        return pickle.dumps((self.parameters, found), protocol=4)

    def restore(self, stored: bytes) -> list[tuple[int, list[int]]]:
        parameters, found = pickle.loads(stored)
        changed = [name for name, then in parameters.items() if self.parameters.get(name, then) != then]
        if changed and self.generative:
            message = f"the checkpoint's {self.name} had another {', '.join(changed)}; its samples are kept"
            warnings.warn(message, stacklevel=1)
        return [(self.state(state), [self.action(action) for action in actions]) for state, actions in found]

    def release(self) -> None:
        """Forgets any seed."""


class Generative(Adapter):
    """An object with `start`, `actions` and `step`."""

    generative = True

    def __init__(self, env: Any, cluster: Cluster | None) -> None:
        missing = [name for name in ("start", "actions", "step") if not callable(getattr(env, name, None))]
        if missing:
            raise TypeError(
                "expected an ENV string, a Gymnasium environment, a Model, or an object with start, actions "
                f"and step; {type(env).__name__} has no method {', '.join(missing)}"
            )
        super().__init__(env, cluster)
        self.name = type(env).__name__
        if cluster:
            cluster.send(env)

    def start(self, seed: int) -> int:
        return self.state(self.env.start(np.random.default_rng(seed)))

    def step(self, state: int, action: int, seed: int) -> tuple[int | None, float, bool]:
        rng = np.random.default_rng(seed)
        following, reward = transition(
            self.env.step(self.state.values[state], self.action.values[action], rng)
        )
        return self.state.or_end(following), reward, False

    def sample(self, questions: list[tuple[int, int, int, int]], answers: list[Any]) -> None:
        jobs = [(self.state.values[s], self.action.values[a], count, seed) for s, a, count, seed in questions]
        for tallies, low, high in self.cluster.draw(self.env, jobs) if self.cluster else draw(self.env, jobs):
            answers.append(([(self.state.or_end(to), *rewards) for to, *rewards in tallies], low, high))

    def listed(self) -> list[int] | None:
        states = getattr(self.env, "states", None)
        return [self.state(state) for state in states()] if callable(states) else None

    def knows_outcomes(self) -> bool:
        return callable(getattr(self.env, "outcomes", None))

    def outcomes(self, state: int, action: int) -> list[tuple[float, int | None, float]] | None:
        if not self.knows_outcomes():
            return None
        outcomes = self.env.outcomes(self.state.values[state], self.action.values[action])
        return [(float(chance), self.state.or_end(to), float(reward)) for chance, to, reward in outcomes]


class Walked(Adapter):
    """A Gymnasium environment, through `reset` and `step` alone."""

    generative = False

    def __init__(self, env: Any) -> None:
        super().__init__(env, None)
        self.walk = _gym.Walk(env)
        self.name = name_of(env)
        self.met: dict[Hashable, int] = {}

    def declared(self, name: str) -> Any:
        extra = self.env.get_wrapper_attr(name) if self.env.has_wrapper_attr(name) else None
        return extra() if callable(extra) else extra

    def label(self, value: Any) -> str:
        return _gym.label(plain(value))

    def from_label(self, label: str) -> Any:
        return _gym.frozen(json.loads(label))

    def state_of(self, observation: Any) -> Any:
        return self.walk.key(observation)

    def move_of(self, action: Any) -> Any:
        return self.walk.moves[action]

    def actions_of(self, state: Any) -> Any:
        return self.walk.actions(state)

    def start(self, seed: int) -> int:
        return self.state(self.walk.reset(seed))

    def step(self, state: int, action: int, seed: int) -> tuple[int | None, float, bool]:
        # A walk spends its time here, so a state that is known takes no call beside the environment's own.
        walk = self.walk
        observation, reward, terminated, truncated, info = walk.env.step(
            walk.moves[self.action.values[action]]
        )
        if terminated:
            return None, float(reward), False
        number = self.met.get(key := walk.key(observation))
        if number is None:
            number = self.met[key] = self.state(walk.meet(observation, info))
        return number, float(reward), bool(truncated)

    def release(self) -> None:
        self.walk.seeded = False


def name_of(env: Any) -> str:
    """A Gymnasium environment as an ENV string, where it was made from an id."""
    spec = env.unwrapped.spec
    if spec is None:
        return type(env.unwrapped).__name__
    shown = {name: x for name, x in spec.kwargs.items() if isinstance(x, int | float | str | list | tuple)}
    return f"gym:{spec.id}:{','.join(f'{name}={x}' for name, x in shown.items())}".rstrip(":")
