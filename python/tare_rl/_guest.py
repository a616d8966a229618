"""A user's agent, as the native layer calls it."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from .agent import Samples, Task


class Guest:
    task: Task

    def __init__(self, agent: Any) -> None:
        for method in ("learn", "q_values"):
            if not callable(getattr(agent, method, None)):
                raise TypeError(f"an agent needs the method `{method}`, and {agent!r} has none")
        self.agent = agent
        self.can_walk = hasattr(agent, "act")

    def describe(self, *task: Any) -> None:
        self.task = Task(*task)

    def learn(self, *columns: Any) -> None:
        self.agent.learn(self.task, Samples(*columns))

    def q_values(self) -> NDArray[np.float64]:
        return np.asarray(self.agent.q_values(self.task), dtype=np.float64).ravel()

    def request(self, left: int) -> list[int] | str:
        wanted = self.agent.request(self.task, left) if hasattr(self.agent, "request") else "sweeps"
        if isinstance(wanted, str) and wanted in ("sweeps", "done"):
            return wanted
        draws = np.asarray(wanted).ravel()
        if draws.dtype.kind not in "iufb" or not np.all(np.isfinite(draws) & (draws >= 0) & (draws % 1 == 0)):
            raise InputError(f"`request` must give whole numbers from 0, 'sweeps' or 'done', not {wanted!r}")
        return [int(count) for count in draws]

    def act(self, state: int) -> Any:
        return self.agent.act(self.task, state)

    def save(self) -> bytes:
        return bytes(self.agent.save()) if hasattr(self.agent, "save") else b""

    def load(self, saved: bytes) -> None:
        if not hasattr(self.agent, "load"):
            raise InputError("the agent has no `load`, so its run cannot be resumed")
        self.agent.load(saved)


def is_factory(agent: Any) -> bool:
    return isinstance(agent, type) or (callable(agent) and not hasattr(agent, "learn"))


def name_of(agent: Any) -> str:
    return str(getattr(agent, "__name__", type(agent).__name__)).replace("<lambda>", "custom")


def maker(agent: Any, *, copies: bool) -> Callable[[], Guest]:
    """What makes a guest for each run. With `copies`, an instance is never itself trained."""
    if is_factory(agent):
        return lambda: Guest(agent())
    return lambda: Guest(copy.deepcopy(agent) if copies else agent)
