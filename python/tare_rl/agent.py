"""Agents of your own. Pass a subclass of `Agent` to `train` as `agent=`, or to `bench` in `agents=`.

An agent sees numbers only. States count from 0, and so do the state-action *pairs*, state by state.
Symmetry has been divided out already, and tare sees to the budget, the stopping and the statistics.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["Agent", "Samples", "Task"]


@dataclass(frozen=True)
class Task:
    """All that an agent knows besides its samples. States are added as they are found."""

    first_pairs: NDArray[np.int64]
    """The first pair of each state, and then the number of pairs."""
    gamma: float
    epsilon: float | None
    """The loss that the user would accept, if they have said."""
    seed: int
    """A seed for the agent's own randomness."""

    @property
    def states(self) -> int:
        """The number of states so far."""
        return len(self.first_pairs) - 1

    @property
    def pairs(self) -> int:
        """The number of pairs so far."""
        return int(self.first_pairs[-1])

    def pairs_of(self, state: int) -> range:
        """The pairs of a state, one for each of its actions."""
        return range(self.first_pairs[state], self.first_pairs[state + 1])


@dataclass(frozen=True)
class Samples:
    """Draws as columns, in the order in which they were made."""

    pair: NDArray[np.int64]
    next: NDArray[np.int64]
    """The next state, or -1 if the episode ended."""
    reward: NDArray[np.float64]
    count: NDArray[np.int64]
    """How many draws the row stands for; `reward` is their mean. In sweeps and walks it is 1."""


class Agent(ABC):
    """A way to learn a policy from samples.

    To learn where there is only reset and step, add `act(task, state)`, which returns one of the
    state's pairs. To be resumed, add `save()`, which returns bytes, and `load(saved)`.
    """

    @abstractmethod
    def learn(self, task: Task, samples: Samples) -> None:
        """Takes samples. A simulator's pairs are drawn once as they are found, asked for or not."""

    @abstractmethod
    def q_values(self, task: Task) -> ArrayLike:
        """A value for each pair. The policy takes the pair of the highest value in each state."""

    def request(self, task: Task, left: int) -> ArrayLike | Literal["sweeps", "done"]:
        """The draws that it wants of each pair, at most `left` in all; or sweeps; or no more."""
        return "sweeps"
