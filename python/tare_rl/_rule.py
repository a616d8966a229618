from __future__ import annotations

from typing import Any

from . import _core
from ._vocabulary import Vocabulary


class Rule:
    """A small decision tree over the fields of the state. It prints a line a leaf.

    Where a state lacks the action that it names, it takes the nearest number, or else its first action.
    """

    loss: float
    """How much less it is worth than the policy, where the result measures its loss."""
    tolerance: float
    """The loss that was allowed."""

    def __init__(self, native: _core.Rule, vocabulary: Vocabulary) -> None:
        self._native, self._vocabulary = native, vocabulary
        self.loss, self.tolerance, self._text = native.facts()

    def __call__(self, state: Any, step: int = 0) -> Any:
        action = self._native.action(self._vocabulary.state_label(state), step)
        if action is None:
            raise KeyError(f"the state {state!r} has other fields than those that the rule was made for")
        return self._vocabulary.answer(action, state)

    def __repr__(self) -> str:
        return self._text
