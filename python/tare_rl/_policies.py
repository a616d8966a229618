"""From whatever a user passes as a policy to what the native layer scores."""

from __future__ import annotations

import inspect
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ._result import Result
from ._rule import Rule
from ._vocabulary import Vocabulary


def takes_a_step(function: Any) -> bool:
    """Whether it has a parameter `step` or `t`, or needs a second argument."""
    with suppress(ValueError, TypeError):
        parameters = list(inspect.signature(function).parameters.values())[1:2]
        return any(
            one.kind is one.POSITIONAL_OR_KEYWORD and (one.name in ("step", "t") or one.default is one.empty)
            for one in parameters
        )
    return False


def native(policy: Any, name: str, words: Vocabulary) -> object:
    if getattr(policy, "__func__", None) is Result.policy:
        policy = policy.__self__
    if isinstance(policy, Result):
        return policy._native
    if isinstance(policy, str | os.PathLike):
        return os.fspath(policy)
    if hasattr(policy, "__missing__"):
        return name, False, None, lambda label, _: words.action_label(policy[words.state(label)])
    if isinstance(policy, Mapping):
        listed = {words.state_label(state): words.action_label(action) for state, action in policy.items()}
        return name, False, None, lambda label, _: listed.get(label)
    if not callable(policy):
        raise TypeError(
            f"a policy is a result, a file, a function or a dictionary, not a {type(policy).__name__}"
        )
    origin = policy._origin if isinstance(policy, Rule) else None
    is_by_step = takes_a_step(policy) if origin is None else origin.horizon is not None

    def ask(label: str, step: int) -> str:
        state = words.state(label)
        return words.action_label(policy(state, step) if is_by_step else policy(state))

    return name, is_by_step, origin and origin._native, ask
