"""A Gymnasium environment as the native layer calls it, through `reset` and `step` alone."""

from __future__ import annotations

import json
from typing import Any

from .._random.own_generators import OwnGenerators
from .._simulator.adapters import Adapter
from .._simulator.values import plain
from . import episodes
from . import spaces as gym_spaces


class Walked(Adapter):
    generative = False

    def __init__(self, env: Any, duration: str | None, measures: list[str]) -> None:
        super().__init__(env, None)
        self.walk = episodes.Walk(env, duration, measures)
        self.measures.positions = {name: position for position, name in enumerate(measures)}
        self.name = name_of(env)
        self.displaced: Any = None
        """The environment's own `np_random`, while ours stands in for it."""
        self.own_generators: OwnGenerators | None = None

    def method(self, name: str) -> Any:
        return episodes.declared(self.env, name)

    def label(self, value: Any) -> str:
        return gym_spaces.label(plain(value))

    def from_label(self, label: str) -> Any:
        return gym_spaces.frozen(json.loads(label))

    def state_of(self, observation: Any) -> Any:
        return self.walk.key(observation)

    def action_of(self, move: Any) -> Any:
        return self.walk.action_key(move)

    def observation_keys(self) -> list[str]:
        spaces = getattr(self.env.observation_space, "spaces", None)
        return [str(key) for key in spaces] if isinstance(spaces, dict) else []

    def move_of(self, action: Any) -> Any:
        return self.walk.move(action)

    def actions_of(self, state: Any) -> list[Any]:
        return self.walk.actions(state)

    def start(self, seed: int) -> int:
        is_first = not self.walk.is_seeded
        rng = self.numbers.for_job(seed) if is_first else self.numbers.for_call()
        state = self.walk.reset(seed % 2**32)
        if is_first:
            inner = self.env.unwrapped
            self.displaced, inner._np_random = inner._np_random, rng
            self.own_generators = OwnGenerators(inner)
        return self.state(state)

    def step(self, state: int, action: int) -> tuple[int | None, float, bool, list[float]]:
        self.numbers.for_call()
        following, reward, truncated = self.walk.step(self.action.values[action])
        if following is None:
            return None, reward, False, self.walk.figures
        number = self.state.numbers.get(following)
        return self.state(following) if number is None else number, reward, truncated, self.walk.figures

    def hidden_generators(self) -> str | None:
        return self.own_generators.complaint("Draw from `self.np_random`") if self.own_generators else None

    def leave_untouched(self, seed: int | None) -> None:
        self.release()
        super().leave_untouched(seed)

    def release(self) -> None:
        self.walk.is_seeded = False
        if self.env.unwrapped._np_random is self.numbers.rng:
            self.env.unwrapped._np_random = self.displaced


def name_of(env: Any) -> str:
    """A Gymnasium environment as an ENV string, where it was made from an id."""
    spec = env.unwrapped.spec
    if spec is None:
        return type(env.unwrapped).__name__
    shown = {name: x for name, x in spec.kwargs.items() if isinstance(x, int | float | str | list | tuple)}
    return f"gym:{spec.id}:{','.join(f'{name}={x}' for name, x in shown.items())}".rstrip(":")
