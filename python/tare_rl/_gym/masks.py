"""Action masks, in every form that environments give them."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .._errors import InputError

NAMES = ("action_mask", "action_masks")
Test = Callable[[Any], bool]


class Misfit(Exception):
    """A mask does not have this form."""


def flags(mask: Any, length: int, highest: int = 1) -> list[int]:
    try:
        array = np.asarray(mask, dtype=np.float64).ravel()
    except (TypeError, ValueError):
        raise Misfit from None
    if array.size != length or not np.isin(array, range(highest + 1)).all():
        raise Misfit
    return [int(flag) for flag in array]


def choice(mask: Any, start: int, count: int) -> Test:
    """One part of an action. As in Gymnasium, a part that has nothing allowed takes its first value."""
    allowed = flags(mask, count)
    return lambda value: bool(allowed[value - start]) or (value == start and not any(allowed))


def each(tests: list[Test]) -> Test:
    return lambda parts: all(test(part) for test, part in zip(tests, parts, strict=True))


def nested(mask: Any, shape: tuple[int, ...]) -> list[Any]:
    """The innermost masks of nested tuples."""
    if not shape:
        return [mask]
    if not isinstance(mask, tuple | list | np.ndarray) or len(mask) != shape[0]:
        raise Misfit
    return [leaf for part in mask for leaf in nested(part, shape[1:])]


def as_in_gymnasium(space: Any, mask: Any) -> Test:
    """The form that `space.sample(mask=…)` takes."""
    from gymnasium import spaces

    if mask is None:
        return lambda _: True
    if isinstance(space, spaces.Discrete):
        return choice(mask, int(space.start), int(space.n))
    if isinstance(space, spaces.MultiBinary):
        # 0 and 1 fix a bit, and 2 leaves it free.
        fixed = flags(mask, int(np.prod(space.shape)), highest=2)
        return lambda action: all(flag in (2, bit) for flag, bit in zip(fixed, action.flat, strict=True))
    if isinstance(space, spaces.MultiDiscrete):
        parts = zip(nested(mask, space.shape), space.start.flat, space.nvec.flat, strict=True)
        test = each([choice(part, int(start), int(count)) for part, start, count in parts])
        return lambda action: test(action.ravel().tolist())
    if isinstance(space, spaces.Tuple | spaces.OneOf):
        tests = list(map(as_in_gymnasium, space.spaces, nested(mask, (len(space.spaces),))))
        return each(tests) if isinstance(space, spaces.Tuple) else lambda action: tests[action[0]](action[1])
    if isinstance(space, spaces.Dict) and isinstance(mask, dict) and set(mask) <= set(space.spaces):
        named = {name: as_in_gymnasium(space[name], part) for name, part in mask.items()}
        return lambda action: all(test(action[name]) for name, test in named.items())
    raise Misfit


def end_to_end(space: Any, mask: Any) -> Test:
    """Stable-Baselines3's form: the masks of an action's parts, one after another."""
    from gymnasium import spaces

    if isinstance(space, spaces.MultiBinary):
        space = spaces.MultiDiscrete(np.full(space.shape, 2))
    if not isinstance(space, spaces.MultiDiscrete):
        raise Misfit
    parts = np.split(np.array(flags(mask, int(space.nvec.sum()))), np.cumsum(space.nvec)[:-1])
    test = each(list(map(choice, parts, map(int, space.start.flat), map(int, space.nvec.flat))))
    return lambda action: test(action.ravel().tolist())


def fingerprint(mask: Any) -> Any:
    if type(mask) is np.ndarray and mask.dtype != object:
        return mask.tobytes()
    if isinstance(mask, dict):
        return tuple(map(fingerprint, mask.values()))
    return tuple(map(fingerprint, mask)) if isinstance(mask, tuple | list | np.ndarray) else mask


def are_alike(mask: Any, other: Any) -> bool:
    """Whether two flat masks have the same flags, whatever their types."""
    with suppress(TypeError, ValueError):
        return np.ndim(mask) == 1 and np.array_equal(mask, other)
    return False


def is_of_baselines(place: str) -> bool:
    return "action_masks" in place


class Masks:
    """Reads an environment's masks: in `info`, in the observation, or from `action_masks()`."""

    def __init__(self, env: Any, actions: list[Any]) -> None:
        self.space, self.actions = env.action_space, actions
        method = env.get_wrapper_attr("action_masks") if env.has_wrapper_attr("action_masks") else None
        self.method = method if callable(method) else None
        self.has_warned = False

    def shown(self, observation: Any, info: dict[str, Any]) -> list[tuple[str, Any]]:
        """The masks of the present state, each with where it stands."""
        found = [("action_masks()", self.method())] if self.method else []
        for name in NAMES:
            if info.get(name) is not None:
                found.append((f"info[{name!r}]", info[name]))
            if isinstance(observation, dict) and name in observation:
                found.append((f"observation[{name!r}]", observation[name]))
        return found

    def allowed(self, shown: list[tuple[str, Any]]) -> list[bool]:
        """For each action, whether every mask allows it. One that is shown twice is read once."""
        distinct: list[tuple[str, Any]] = []
        for place, mask in sorted(shown, key=lambda one: not is_of_baselines(one[0])):
            if not any(are_alike(mask, other) for _, other in distinct):
                distinct.append((place, mask))
        verdicts = [self.read(place, mask) for place, mask in distinct]
        return [all(verdict[at] for verdict in verdicts) for at in range(len(self.actions))]

    def one_an_action(self, mask: Any) -> list[bool]:
        if np.ndim(np.asarray(mask, dtype=object)) > 1 and isinstance(mask, tuple):
            raise Misfit
        return [bool(flag) for flag in flags(mask, len(self.actions))]

    def read(self, place: str, mask: Any) -> list[bool]:
        readings = {}
        with suppress(Misfit):
            readings["actions"] = self.one_an_action(mask)
        for name, form in (("gymnasium", as_in_gymnasium), ("baselines", end_to_end)):
            with suppress(Misfit):
                readings[name] = list(map(form(self.space, mask), self.actions))
        if not readings:
            raise InputError(
                f"the mask in {place}, {mask!r}, does not fit the action space {self.space}. Give one 0 or 1 "
                f"for each of its {len(self.actions)} actions, or the form that "
                "`action_space.sample(mask=…)` takes"
            )
        # A length can fit two forms. Under Stable-Baselines3's name, the form is that library's.
        if is_of_baselines(place) and "baselines" in readings:
            return readings["baselines"]
        first, *others = readings.values()
        if any(other != first for other in others) and not self.has_warned:
            self.has_warned = True
            warnings.warn(
                f"the mask in {place} is read as one flag for each action of {self.space}, but also fits one "
                "flag for each value of each part; if it is that, call it `action_masks`",
                stacklevel=1,
            )
        return first
