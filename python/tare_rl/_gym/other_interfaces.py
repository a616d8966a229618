"""Environments of old Gym and of dm_env, as Gymnasium's."""

from __future__ import annotations

import inspect
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from .._errors import InputError
from .episodes import HARMLESS, wrappers

OF_THE_MODEL = ("P", "initial_state_distrib", "isd", "fickle_passenger", "action_mask", "max_steps")
OF_THE_STEPS = ("reward_range", "state_fields")
"""What a wrapper may have made untrue."""


def from_old_space(space: Any) -> spaces.Space[Any]:
    match type(space).__name__:
        case "Discrete":
            return spaces.Discrete(int(space.n), start=int(getattr(space, "start", 0)))
        case "Box":
            return spaces.Box(space.low, space.high, space.shape, space.dtype)
        case "MultiDiscrete":
            return spaces.MultiDiscrete(space.nvec)
        case "MultiBinary":
            return spaces.MultiBinary(space.n)
        case "Tuple":
            return spaces.Tuple([from_old_space(part) for part in space.spaces])
        case "Dict":
            return spaces.Dict([(key, from_old_space(part)) for key, part in space.spaces.items()])
    raise InputError(f"the space {space} has no counterpart that tare can use")


def from_spec(spec: Any) -> spaces.Space[Any]:
    if isinstance(spec, dict):
        return spaces.Dict([(key, from_spec(part)) for key, part in spec.items()])
    if isinstance(spec, list | tuple):
        return spaces.Tuple([from_spec(part) for part in spec])
    if hasattr(spec, "num_values"):
        return spaces.Discrete(int(spec.num_values))
    if hasattr(spec, "minimum"):
        low, high = (np.broadcast_to(bound, spec.shape) for bound in (spec.minimum, spec.maximum))
        return spaces.Box(low, high, spec.shape, spec.dtype)
    return spaces.Box(-np.inf, np.inf, spec.shape, np.float64)


def takes(method: Any, keyword: str) -> bool:
    return keyword in inspect.signature(method).parameters


def passes_on(wrapper: Any, keyword: str) -> bool:
    """Whether a wrapper's `reset` can be given this keyword."""
    parameters = inspect.signature(wrapper.reset).parameters.values()
    return any(one.name == keyword or one.kind is one.VAR_KEYWORD for one in parameters)


class Converted(gymnasium.Env[Any, Any]):
    """What tare reads of an environment besides its steps is taken over from the one that is converted."""

    def __init__(self, env: Any) -> None:
        self.env = env
        layers = list(wrappers(env))
        is_unchanged = all(type(layer).__name__ in HARMLESS for layer in layers)
        for name in (*OF_THE_MODEL, *(OF_THE_STEPS if is_unchanged else ())):
            if hasattr(self.core, name):
                setattr(self, name, getattr(self.core, name))
        if masking := [layer for layer in [*layers, self.core] if hasattr(layer, "action_masks")]:
            self.action_masks = masking[0].action_masks

    @property
    def converted_env(self) -> Any:
        return self.env

    @property
    def core(self) -> Any:
        return getattr(self.env, "unwrapped", self.env)

    def without_wrappers(self) -> Converted:
        return type(self)(self.core)


class FromGym(Converted):
    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.observation_space = from_old_space(env.observation_space)
        self.action_space = from_old_space(env.action_space)

    def reaches_the_core(self, keyword: str) -> bool:
        return takes(self.core.reset, keyword) and all(
            passes_on(layer, keyword) for layer in wrappers(self.env)
        )

    @cached_property
    def reset_keywords(self) -> dict[str, Any]:
        """Some versions give the `info` of a reset, and so its mask, only when asked."""
        return {"return_info": True} if self.reaches_the_core("return_info") else {}

    def seed_the_core(self, seed: int) -> None:
        if takes(self.core.reset, "seed"):
            self.core.reset(seed=seed)
        elif callable(method := getattr(self.core, "seed", None)) and inspect.signature(method).parameters:
            method(seed)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        keywords = self.reset_keywords
        if seed is not None and self.reaches_the_core("seed"):
            keywords = {**keywords, "seed": seed}
        elif seed is not None:
            self.seed_the_core(seed)
        returned = self.env.reset(**keywords)
        return returned if self.has_info(returned) else (returned, {})

    def has_info(self, returned: Any) -> bool:
        """Whether a reset has given an observation and its `info`, and not an observation that looks so."""
        if not (isinstance(returned, tuple) and len(returned) == 2 and isinstance(returned[1], dict)):
            return False
        space = self.observation_space
        last = space.spaces[-1] if isinstance(space, spaces.Tuple) and len(space.spaces) == 2 else None
        return not (isinstance(last, spaces.Dict) and set(last.spaces) == set(returned[1]))

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, done, *flags, info = self.env.step(action)
        if flags:
            return observation, reward, bool(done), bool(flags[0]), info
        is_cut = bool(info.get("TimeLimit.truncated"))
        return observation, reward, bool(done) and not is_cut, is_cut, info


class FromDmEnv(Converted):
    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.observation_space = from_spec(env.observation_spec())
        self.action_space = from_spec(env.action_spec())

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        return self.env.reset().observation, {}

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        step = self.env.step(action)
        ends = bool(step.discount == 0)
        if not ends and step.discount != 1:
            raise InputError(f"a step has the discount {step.discount}, and tare has one gamma for all steps")
        return step.observation, step.reward, ends, step.last() and not ends, {}


def convert(env: Any) -> gymnasium.Env[Any, Any]:
    """An environment of old Gym or of dm_env as one of Gymnasium. A time limit stays a truncation."""
    return FromDmEnv(env) if hasattr(env, "observation_spec") else FromGym(env)
