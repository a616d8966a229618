from __future__ import annotations

import os
import warnings
from typing import Any, Literal

from .. import _core
from .._answer.vocabulary import Vocabulary
from .._call import Call
from .._gym import table as gym_table
from .._gym.walked import name_of
from . import arrays, reading


class Model:
    """A known model. `solve` finds its optimum, and `train` draws samples from it."""

    def __init__(
        self, native: _core.Model, name: str, vocabulary: Vocabulary, are_costs: bool = False
    ) -> None:
        self._native, self._name, self._vocabulary = native, name, vocabulary
        self._problem = _core.Problem.from_model(name, native, are_costs)
        self._are_rewards = False

    @classmethod
    def load(cls, env: Any, **options: Any) -> Model:
        """The model of an ENV string, such as a built-in or a file, or of a table in memory."""
        with Call("export", options) as call:
            if reading.is_table(env):
                name, (problem, vocabulary) = "table", reading.read(env, call)
            else:
                name = os.fspath(env)
                problem, vocabulary = _core.Problem.parse(name, call.options()), Vocabulary("text")
            problem = problem.tabulated(call.options())
            model = cls(problem.model(call.options()), name, vocabulary)
            model._problem = problem
            return model

    @classmethod
    def from_gymnasium(cls, env: Any) -> Model:
        """The model in `env.unwrapped.P`. It lacks whatever the wrappers do."""
        return cls._of_table(gym_table.table(env), name_of(env))

    @classmethod
    def _of_table(cls, table: dict[str, Any], name: str) -> Model:
        model = cls(_core.Model.from_table(table["rows"], table["start"]), name, Vocabulary("numbers"))
        for warning in table["warnings"]:
            warnings.warn(warning, stacklevel=3)
            model._problem = model._problem.with_warning(warning)
        return model

    @classmethod
    def from_arrays(
        cls,
        P: Any,
        R: Any,
        layout: Literal["ass", "sas"] | None = None,
        *,
        s_indices: Any = None,
        a_indices: Any = None,
        minimize: bool = False,
    ) -> Model:
        """A model from dense or sparse arrays. It starts in state 0.

        With "ass" (pymdptoolbox), `P[a][s, s']` is an array or a list of sparse matrices. With "sas"
        (QuantEcon), it is `P[s, a, s']`, or one matrix with a row a pair, whose states and actions
        `s_indices` and `a_indices` may give. `R` is `R[s, a]`, `R[s]`, one reward a row, or has the
        shape of `P`. Without a `layout`, the shapes decide. A reward of minus infinity, or a row of
        zeros, marks an action that the state does not have. With `minimize`, `R` holds costs, and
        infinity does.
        """
        native, is_marked = arrays.model(P, R, layout, (s_indices, a_indices), minimize)
        model = cls(native, "arrays", Vocabulary("numbers"), are_costs=minimize)
        model._are_rewards = is_marked and not minimize
        return model

    @property
    def states(self) -> list[str]:
        """The label of each state."""
        return self._native.states()

    def __deepcopy__(self, _: object) -> Model:
        """A model never changes, so it is its own copy."""
        return self

    def __repr__(self) -> str:
        states, pairs = self._native.size()
        return f"<Model {self._name}: {states:,} states, {pairs:,} pairs>"
