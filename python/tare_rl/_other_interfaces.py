"""Environments of old Gym and of dm_env, as Gymnasium's."""

from __future__ import annotations

import inspect
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ._errors import InputError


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


class FromGym(gymnasium.Env[Any, Any]):
    def __init__(self, env: Any) -> None:
        self.env = env
        self.observation_space = from_old_space(env.observation_space)
        self.action_space = from_old_space(env.action_space)
        if hasattr(getattr(env, "unwrapped", env), "P"):
            self.P = getattr(env, "unwrapped", env).P

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        inner = getattr(self.env, "unwrapped", self.env)
        takes_seed = seed is not None and "seed" in inspect.signature(inner.reset).parameters
        if seed is not None and not takes_seed and hasattr(inner, "seed"):
            inner.seed(seed)
        returned = self.env.reset(seed=seed) if takes_seed else self.env.reset()
        has_info = isinstance(returned, tuple) and len(returned) == 2 and isinstance(returned[1], dict)
        return returned if has_info else (returned, {})

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, done, *flags, info = self.env.step(action)
        if flags:
            return observation, reward, bool(done), bool(flags[0]), info
        is_cut = bool(info.get("TimeLimit.truncated"))
        return observation, reward, bool(done) and not is_cut, is_cut, info


class FromDmEnv(gymnasium.Env[Any, Any]):
    def __init__(self, env: Any) -> None:
        self.env = env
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
