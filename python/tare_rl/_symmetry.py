from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

StateMap = Callable[[Any], Any]
ActionMap = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Symmetry:
    """Which states and actions are interchangeable. Return one from an environment's `symmetry()`,
    or pass it as `symmetry=`."""

    _maps: tuple[tuple[StateMap, ActionMap], ...] = ()
    _canonical: bool = False

    @classmethod
    def generators(cls, *maps: tuple[StateMap, ActionMap]) -> Symmetry:
        """The group that some permutations generate. Each is a pair: where a state goes, and where an
        action taken in that state goes."""
        return cls(maps)

    @classmethod
    def canonical(cls, state: StateMap, action: ActionMap) -> Symmetry:
        """A canonical form: the state that stands for an orbit, and the action that does there what
        the given one does in the given state."""
        return cls(((state, action),), True)
