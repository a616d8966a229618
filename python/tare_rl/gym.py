"""tare's environments for Gymnasium, and the balanced reward as a wrapper.

Importing this registers each built-in under an id such as `tare/tic-tac-toe-v0`.
"""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._answer.result import Result
from ._errors import InputError
from ._gym import episodes
from ._gym.other_interfaces import convert
from ._model import Model

__all__ = ["BalancedReward", "Discretize", "ModelEnv", "convert", "make"]
episodes.check_version()


class ModelEnv(gymnasium.Env[int, int]):
    """A known model as an environment.

    Observations are positions in `state_labels`, and one more stands for the end. Actions are positions
    in `action_labels`. `info["action_mask"]` marks those of the present state; any other acts as the
    first of them. A table of costs pays them as negative rewards.
    """

    metadata = {"render_modes": ["ansi"], "render_fps": 4}

    def __init__(self, model: Model | str, render_mode: str | None = None, **options: Any) -> None:
        # Libraries ask for pictures whether or not they will look at them.
        self.render_mode = render_mode if render_mode == "ansi" else None
        if isinstance(model, str):
            given = ",".join(f"{name}={value}" for name, value in options.items())
            model = Model.load(f"{model}:{given}" if given else model)
        elif options:
            raise InputError(f"a Model takes no parameters, but was given {', '.join(options)}")
        choices, about = model._native.choices(), model._about
        if about["is_cut"] or not all(choices):
            raise InputError("the model has states that nobody has explored, so it cannot be played")
        if about["has_durations"] or about["second_player"]:
            lost = "its durations" if about["has_durations"] else "its second player"
            warnings.warn(f"Gymnasium has no place for {lost}, so this is another problem", stacklevel=2)
        self._sign = -1.0 if about["are_costs"] else 1.0
        self.state_labels = model.states
        self.action_labels = list(dict.fromkeys(label for state in choices for label, _ in state))
        position = {label: at for at, label in enumerate(self.action_labels)}
        self._end = len(choices)
        self._moves = [{position[label]: outcomes for label, outcomes in state} for state in choices]
        self._moves.append({0: [(1.0, None, 0.0)]})
        self._starts = model._native.start()
        self._state = self._end
        self.observation_space = gymnasium.spaces.Discrete(self._end + 1)  # type: ignore[assignment]
        self.action_space = gymnasium.spaces.Discrete(len(position))  # type: ignore[assignment]

    def _move(self, outcomes: list[Any]) -> Any:
        left = self.np_random.random()
        for outcome in outcomes:
            left -= outcome[0]
            if left < 0:
                break
        self._state = self._end if outcome[1] is None else outcome[1]
        return outcome

    def render(self) -> Any:
        """With `render_mode="ansi"`, the label of the present state."""
        return [*self.state_labels, "(end)"][self._state] if self.render_mode else None

    def _info(self) -> dict[str, Any]:
        mask = np.zeros(len(self.action_labels), dtype=np.int8)
        mask[list(self._moves[self._state])] = 1
        return {"action_mask": mask}

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[int, dict[str, Any]]:
        super().reset(seed=seed)
        self._move(self._starts)
        return self._state, self._info()

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        moves = self._moves[self._state]
        _, following, reward = self._move(moves.get(int(action)) or next(iter(moves.values())))
        return self._state, self._sign * reward, following is None, False, self._info()


def make(env: Model | str) -> gymnasium.Env[int, int]:
    """A `Model`, or an ENV string with a known model, as a Gymnasium environment."""
    spec = gymnasium.envs.registration.EnvSpec("tare/model-v0", partial(ModelEnv, env))
    return gymnasium.make(spec)


class BalancedReward(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Pays r + γV(s') − V(s), with the values of a result.

    No advantage changes, so the best policy stays the best; but with good values the mean reward of an
    action is its gap, which even a short-sighted learner can follow. A state that the result lacks is
    worth 0. `info["original_reward"]` keeps what the environment paid.
    """

    def __init__(self, env: gymnasium.Env[Any, Any], result: Result) -> None:
        super().__init__(env)
        self._result = result
        self._value = 0.0

    def _value_of(self, observation: Any) -> float:
        try:
            return self._result.value(observation)
        except KeyError:
            return 0.0

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._value = self._value_of(observation)
        return observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        before, self._value = self._value, 0.0 if terminated else self._value_of(observation)
        balanced = float(reward) + self._result.gamma * self._value - before
        return observation, balanced, terminated, truncated, {**info, "original_reward": reward}


class Discretize(gymnasium.ObservationWrapper[Any, Any, Any]):
    """Cuts each number of a `Box` observation into equal bins between `low` and `high`.

    Each argument is one number, or one for each of the observation's. The bounds default to the space's, and
    are needed where that is unbounded. A value beyond them falls into the first or the last bin.
    """

    def __init__(
        self, env: Any, bins: ArrayLike, low: ArrayLike | None = None, high: ArrayLike | None = None
    ):
        super().__init__(env)
        space = env.observation_space
        if not isinstance(space, gymnasium.spaces.Box):
            raise InputError(f"Discretize needs a Box observation, but the space is {space}")
        given = (bins, space.low if low is None else low, space.high if high is None else high)
        try:
            counts, first, last = (np.broadcast_to(np.asarray(each, float), space.shape) for each in given)
        except ValueError:
            raise InputError(
                f"bins, low and high must each be a number, or of the shape {space.shape}"
            ) from None
        # Environments also write "no bound" as the largest number that their type holds.
        is_bounded = (np.maximum(abs(first), abs(last)) < 1e30) & (first < last)
        if not is_bounded.all():
            unbounded = np.flatnonzero(~is_bounded).tolist()
            raise InputError(f"give a finite `low` below `high` for the observation's numbers {unbounded}")
        if not np.all((counts >= 1) & (counts % 1 == 0)):
            raise InputError(f"bins must be whole numbers from 1, but is {bins!r}")
        self._low, self._scale, self._last = first, counts / (last - first), counts - 1
        self.observation_space = gymnasium.spaces.MultiDiscrete(counts.astype(np.int64))

    def observation(self, observation: Any) -> Any:
        return np.minimum(np.maximum((observation - self._low) * self._scale, 0), self._last).astype(np.int64)


for _name in _core.builtins():
    gymnasium.register(f"tare/{_name}-v0", f"{__name__}:ModelEnv", kwargs={"model": _name})
