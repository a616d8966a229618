"""From whatever a user passes as a policy to what the native layer scores."""

from __future__ import annotations

import inspect
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ._result import Result
from ._vocabulary import Vocabulary


def takes_a_step(function: Any) -> bool:
    """Whether it has a parameter `step`, or needs a second argument."""
    with suppress(ValueError, TypeError):
        parameters = list(inspect.signature(function).parameters.values())[1:2]
        return any(
            one.kind is one.POSITIONAL_OR_KEYWORD and (one.name == "step" or one.default is one.empty)
            for one in parameters
        )
    return False


def native(policy: Any, name: str, words: Vocabulary) -> object:
    if isinstance(policy, Result):
        return policy._native
    if isinstance(policy, str | os.PathLike):
        return os.fspath(policy)
    if isinstance(policy, Mapping):
        listed = {words.state_label(state): words.action_label(action) for state, action in policy.items()}
        return name, False, lambda label, _: listed.get(label)
    if not callable(policy):
        raise TypeError(
            f"a policy is a result, a file, a function or a dictionary, not a {type(policy).__name__}"
        )
    is_by_step = takes_a_step(policy)

    def ask(label: str, step: int) -> str:
        state = words.state(label)
        return words.action_label(policy(state, step) if is_by_step else policy(state))

    return name, is_by_step, ask
