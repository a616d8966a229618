"""The constructions of "On Reward-Balancing Methods for Reinforcement Learning".

>>> from tare_rl import Model
>>> rewards = Rewards(Model.load("corridor"), 0.9)
>>> rewards.apply(rewards.optimal_values()).is_normal()
True

A law of your own is a function from a `Round` to one input a state. Pass it as `law=`.
"""

from __future__ import annotations

import json
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._answer.vocabulary import Vocabulary
from ._call import Call, Law, Round
from ._core import Rewards, deviation_probability, input_decay, noise_probability, value_deviation
from ._model import Model
from ._problem import problem

__all__ = [
    "Quotient",
    "Rewards",
    "Round",
    "deviation_probability",
    "experiment",
    "input_decay",
    "is_invariant",
    "noise_probability",
    "value_deviation",
]


class Quotient:
    """A known model with its symmetry divided out. `symmetry` is as for `train`."""

    def __init__(self, env: Any, symmetry: Any = "auto") -> None:
        with Call("solve", {"symmetry": symmetry}) as call:
            self._native = _core.Quotient(problem(env, call).native, call.options())
        self.model = Model(self._native.model(), "quotient", Vocabulary("text"))
        """The model on orbits, labelled by their representatives."""
        self.orbits = self._native.orbits()
        """For each original state, with any end last, its state in the quotient."""

    def is_invariant(self, input: ArrayLike) -> bool:
        """Whether an input to the original model is constant on orbits, and so keeps the symmetry."""
        return self._native.is_invariant(input)


def is_invariant(env: Any, symmetry: Any = "auto") -> bool:
    """Whether a known model's rewards and transitions are invariant under a symmetry."""
    with Call("solve", {"symmetry": symmetry}) as call:
        return _core.Quotient.exists(problem(env, call).native, call.options())


def experiment(law: str | Law = "output", runs: int = 500, **options: Any) -> dict[str, Any]:
    """The paper's experiment under one law, as a row of `tare bench paper --json`."""
    with Call("solve", {"law": law, **options}) as call:
        return dict(json.loads(_core.experiment(runs, call.options())))
