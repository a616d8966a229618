"""Gymnasium environments as finite ones.

The `tare` command runs this file and those that it imports without the rest of the package.
"""

from __future__ import annotations

import ast
import copy
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._errors import InputError
from .masks import Masks, fingerprint
from .spaces import Key, has_fraction, keyer, label, members

HARMLESS = (
    "TimeLimit",
    "OrderEnforcing",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "StepAPICompatibility",
)
"""The wrappers that change no observation, action or reward."""
MOST_NEW_FRACTIONS = 5000
"""So many new states in a row, each with a fraction in it, show a space to be continuous."""


def check_version() -> None:
    import gymnasium

    if int(gymnasium.__version__.split(".")[0]) < 1:
        raise InputError(
            f"tare needs Gymnasium 1.0 or later, not {gymnasium.__version__}: pip install -U gymnasium"
        )


def make(spec: str) -> Any:
    """The environment of `ID`, `module:ID` or either with `:name=value,…`."""
    import gymnasium

    check_version()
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
        raise InputError(f"Gymnasium cannot make `{spec}`: {type(error).__name__}: {error}") from error


def wrappers(env: Any) -> Iterator[Any]:
    """An environment's wrappers, from the outside in."""
    while env is not getattr(env, "unwrapped", env) and hasattr(env, "env"):
        yield env
        env = env.env


def all_wrappers(env: Any) -> list[Any]:
    """The same, and then those of an environment that `convert` has adapted."""
    return [*wrappers(env), *wrappers(getattr(env.unwrapped, "converted_env", None))]


def bare(env: Any) -> Any:
    """An environment without any of those."""
    inner = env.unwrapped
    return inner.without_wrappers() if hasattr(inner, "converted_env") else inner


def declared(env: Any, name: str) -> Any:
    """An attribute that says something of the environment, unless a wrapper may have made it untrue."""
    for layer in (*wrappers(env), env.unwrapped):
        if hasattr(layer, name):
            return getattr(layer, name)
        if type(layer).__name__ not in HARMLESS:
            break
    return None


def time_limit(env: Any) -> int | None:
    """The steps after which the environment cuts an episode short, if it says."""
    limits = [vars(layer).get("_max_episode_steps") for layer in all_wrappers(env)]
    limits.append(vars(env.unwrapped).get("max_steps"))
    return min((int(limit) for limit in limits if limit), default=None)


@contextmanager
def without_time_limit(env: Any) -> Iterator[None]:
    """Lifts the limit of each `TimeLimit` wrapper for a while."""
    timed = [
        (layer, layer._max_episode_steps)
        for layer in all_wrappers(env)
        if type(layer).__name__ == "TimeLimit"
    ]
    try:
        for layer, _ in timed:
            layer._max_episode_steps = math.inf
        yield
    finally:
        for layer, limit in timed:
            layer._max_episode_steps = limit


class Walk:
    """An environment's `reset` and `step`, over keys."""

    def __init__(self, env: Any, duration: str | None = None, measures: Sequence[str] = ()) -> None:
        """`duration` and `measures` are keys of `info`."""
        check_version()
        self.duration, self.measures = duration, measures
        self.figures: list[float] = []
        """The duration and then the measures of the latest step, if any are asked for."""
        self.env = env
        self.key = keyer(env.observation_space)
        self.action_key = keyer(env.action_space)
        self.moves = {self.action_key(action): action for action in members(env.action_space)}
        self.masks = Masks(env, list(self.moves.values()))
        self.allowed: dict[Key, list[Key]] = {}
        """The actions of each state that has been met."""
        self.fingerprints: dict[Key, Any] = {}
        """The masks that each has shown."""
        self.new_fractions = 0
        self.is_seeded = False
        self.steps = 0

    def move(self, action: Key) -> Any:
        """An action as the environment expects it. It is a copy, so the environment may change it."""
        move = self.moves[action]
        return move if type(move) is int else copy.deepcopy(move)

    def meet(self, observation: Any, info: dict[str, Any]) -> Key:
        """The state that was observed."""
        state = self.key(observation)
        shown = self.masks.shown(observation, info)
        if state not in self.allowed:
            self.count_new(state)
        elif not shown or [fingerprint(mask) for _, mask in shown] == self.fingerprints[state]:
            self.new_fractions = 0
            return state
        allowed = list(itertools.compress(self.moves, self.masks.allowed(shown)))
        if self.allowed.setdefault(state, allowed) != allowed:
            raise InputError(
                f"the mask of the observation {label(state)} has changed between two visits. Give it with "
                "every `reset` and `step`, and put whatever it depends on into the observation"
            )
        self.fingerprints[state] = [fingerprint(mask) for _, mask in shown]
        return state

    def count_new(self, state: Key) -> None:
        self.new_fractions = self.new_fractions + 1 if has_fraction(state) else 0
        if self.new_fractions > MOST_NEW_FRACTIONS:
            raise InputError(
                f"the observations of {self.env.observation_space} are continuous: "
                f"{MOST_NEW_FRACTIONS:,} in a row were new. Wrap the environment in "
                "tare_rl.gym.Discretize(env, bins=6), with `low` and `high` where its space is unbounded"
            )

    def actions(self, state: Key) -> list[Key]:
        return self.allowed[state] if state in self.allowed else list(self.moves)

    def reset(self, seed: int) -> Key:
        observation, info = self.env.reset() if self.is_seeded else self.env.reset(seed=seed)
        self.is_seeded = True
        return self.meet(observation, info)

    def figures_of(self, info: dict[str, Any]) -> list[float]:
        if self.duration and self.duration not in info:
            raise InputError(f"`info` has no key `{self.duration}` for the duration; it has {list(info)}")
        figures = [] if self.duration else [1.0]
        for key in ([self.duration] if self.duration else []) + list(self.measures):
            try:
                figures.append(float(info.get(key, 0)))
            except (TypeError, ValueError):
                raise InputError(f"`{key}` in `info` must be a number, but is {info[key]!r}") from None
        return figures

    def step(self, action: Key) -> tuple[Key | None, float, bool]:
        self.steps += 1
        observation, reward, terminated, truncated, info = self.env.step(self.move(action))
        if self.duration or self.measures:
            self.figures = self.figures_of(info)
        if type(reward) is not float:
            reward = scalar(reward)
        if terminated:
            return None, reward, False
        return self.meet(observation, info), reward, bool(truncated)


def scalar(reward: Any) -> float:
    if type(reward) is int:
        return float(reward)
    if hasattr(reward, "as_reward"):
        return float(reward.as_reward())
    if isinstance(reward, list | tuple | dict) or getattr(reward, "size", 1) != 1:
        raise InputError(
            f"the reward {reward!r} is a vector, and tare needs one number. Weigh its parts, as in "
            "gymnasium.wrappers.TransformReward(env, lambda reward: float(sum(reward)))"
        )
    return float(reward.item() if hasattr(reward, "item") else reward)
