from __future__ import annotations

import json
import warnings
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _spaces
from ._adapters import Adapter
from ._values import plain


class Result:
    """A policy, and what is known of it. Its attributes are the fields of `to_dict()`."""

    env: str
    agent: str
    gamma: float
    seed: int
    samples: int
    stopped: str
    start_value: float
    start_value_interval: list[float] | None
    sampling: str | None
    loss: SimpleNamespace
    """Its `estimate`, `bound`, `exact` and `unseen_chance`; each may be `None`."""
    size: SimpleNamespace
    """Its `states`, `pairs`, `state_orbits` and `pair_orbits`."""
    warnings: list[str]

    def __init__(self, native: _core.Solution, adapter: Adapter | None, numbered: bool) -> None:
        self._native, self._adapter, self._numbered = native, adapter, numbered
        vars(self).update(vars(json.loads(native.heading(), object_hook=lambda got: SimpleNamespace(**got))))

    def policy(self, state: Any) -> Any:
        """The action to take in a state, both as the environment's own values.

        In a state that the run never met, a Python or Gymnasium environment gets its first action and
        a warning. Any other raises `KeyError`.
        """
        if self._adapter is None:
            return self._labelled_policy(state)
        adapter = self._adapter
        state = adapter.state_of(state)
        number = self._native.choose(adapter.state(state))
        if number is not None:
            return adapter.move_of(adapter.action.values[number])
        for first in adapter.actions_of(state):
            warnings.warn(
                "the run never met some states, so the policy takes their first action", stacklevel=2
            )
            return adapter.move_of(first)
        raise KeyError(f"the state {state!r} has no action")

    def _labelled_policy(self, state: Any) -> Any:
        if self.env.startswith("exec:") and (move := self._native.choose_json(json.dumps(plain(state)))):
            return json.loads(move)
        action, _ = self._decision(state)
        # A file's labels are text, but whoever asks with a number wants a number back.
        if self._numbered or not isinstance(state, str):
            with suppress(ValueError):
                return _spaces.frozen(json.loads(action))
        return action

    def _decision(self, state: Any) -> tuple[str, float]:
        adapter = self._adapter
        label = (
            adapter.state_label(adapter.state(adapter.state_of(state)))
            if adapter
            else _spaces.label(plain(state))
        )
        decision = self._native.decision(label)
        if decision is None:
            raise KeyError(f"the result has no state {label!r}")
        return decision

    def value(self, state: Any) -> float:
        """The value of a state. It raises `KeyError` if the run never met it."""
        return self._decision(state)[1]

    @property
    def values(self) -> NDArray[np.float64]:
        """The value of each state, in the order of `to_dict()["states"]`."""
        return self._native.values()

    def to_dict(self) -> dict[str, Any]:
        """The result, as `--json` prints it."""
        return dict(json.loads(self._native.json()))

    def __repr__(self) -> str:
        return self._native.summary().rstrip()

    def _repr_html_(self) -> str:
        return self._native.html()


class Conformance:
    """What `check` found. It is true if every test passed."""

    def __init__(self, found: str, summary: str) -> None:
        self._found, self._summary = found, summary
        self.passed: bool = self.to_dict()["passed"]

    def to_dict(self) -> dict[str, Any]:
        """The findings, as `--json` prints them."""
        return dict(json.loads(self._found))

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self._summary.rstrip()


class Benchmark:
    """What `bench` found. It prints as a table."""

    def __init__(self, found: str, summary: str) -> None:
        self._found, self._summary = found, summary

    def to_dict(self) -> dict[str, Any]:
        """The findings, as `--json` prints them. Its `rows` are one for each task and agent."""
        return dict(json.loads(self._found))

    def __repr__(self) -> str:
        return self._summary.rstrip()
