"""Between a user's states and actions and their labels, which is all that the native layer knows of them."""

from __future__ import annotations

import ast
import enum
import json
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

from .. import _core
from .._errors import InputError
from .._gym import spaces
from .._simulator import labels as python_labels
from .._simulator.adapters import Adapter
from .._simulator.numbering import Numbering
from .._simulator.values import copied, identity, plain
from . import encoding

Labels = Callable[[], tuple[list[str], list[str]]]
"""Gives the labels of some states, and of their actions."""
FORMAT = 1
UNREADABLE = (ValueError, SyntaxError, TypeError, RecursionError, MemoryError)
UNDECODABLE = (encoding.Unencodable, KeyError, ZeroDivisionError, OverflowError, *UNREADABLE)


def label_of(value: Any) -> str:
    """The label that a table gives a value: text as it is, and numbers and tuples as compact JSON."""
    value = plain(value)
    if type(value) is float:
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else repr(value)
    if isinstance(value, enum.Enum) and not isinstance(value, int):
        return str(value)
    try:
        return spaces.label(value)
    except TypeError:
        return python_labels.label(value)


def by_contents(labels: Iterable[str], value_of: Callable[[str], Any]) -> dict[Hashable, str]:
    found = {}
    for label in labels:
        with suppress(TypeError):
            found[identity(value_of(label))] = label
    return found


class Vocabulary:
    """That of a table or a program. Labels that spell numbers or lists stand for those.

    `kind` is "text" where the labels are a file's own text, so that whoever asks with text gets text back;
    "program" where they are JSON; "python" or "gym" for such an environment; else "numbers".
    """

    def __init__(
        self, kind: str, states: dict[str, Any] | None = None, actions: dict[str, Any] | None = None
    ):
        self.kind = kind
        self.states, self.actions = states or {}, actions or {}
        """The values that their labels do not spell."""
        self.keys: list[str] = []
        """The order of the keys, where observations are dictionaries."""
        self.first: str | None = None
        """The action of a Gymnasium environment in a state that was never met."""

    def spelt(self, label: str) -> Any:
        with suppress(*UNREADABLE):
            found = json.loads(label)
            return found if self.kind == "program" else spaces.frozen(found)
        with suppress(*UNREADABLE):
            return ast.literal_eval(label) if self.kind == "python" else label
        return label

    def state(self, label: str) -> Any:
        return copied(self.states[label]) if label in self.states else self.spelt(label)

    def action(self, label: str) -> Any:
        return copied(self.actions[label]) if label in self.actions else self.spelt(label)

    def answer(self, label: str, state: Any) -> Any:
        """An action, for whoever has asked with this state."""
        return label if self.kind == "text" and isinstance(state, str) else self.action(label)

    def state_label(self, state: Any) -> str:
        if self.kind == "gym":
            if isinstance(state, dict) and set(state) == set(self.keys):
                state = [state[key] for key in self.keys]
            return spaces.label(spaces.by_contents(state))
        return self.label_among(self.state_labels, state)

    def action_label(self, action: Any) -> str:
        return self.label_among(self.action_labels, action)

    @cached_property
    def state_labels(self) -> dict[Hashable, str]:
        return by_contents(self.states, self.state)

    @cached_property
    def action_labels(self) -> dict[Hashable, str]:
        return by_contents(self.actions, self.action)

    def label_among(self, known: dict[Hashable, str], value: Any) -> str:
        """The label of an equal value that is known, or else the value's own."""
        with suppress(TypeError, KeyError):
            return known[identity(value)]
        if self.kind == "program":
            return spaces.label(plain(value))
        return python_labels.label(value) if self.kind == "python" else label_of(value)

    def detached(self, labels: Labels) -> Vocabulary:
        """The same for the states and actions with these labels, which needs no environment."""
        return self

    def types(self, labels: Labels) -> dict[str, Any]:
        """What is stored of it. The labels are asked for only if they may not spell their values."""
        is_spelt = type(self) is Vocabulary and not (self.states or self.actions)
        return self.encoded(*(([], []) if is_spelt else labels()))

    def encoded(self, states: Iterable[str], actions: Iterable[str]) -> dict[str, Any]:
        """What `types.json` holds for these labels."""

        def each(labels: Iterable[str], value_of: Callable[[str], Any]) -> dict[str, Any]:
            found = {}
            for label in labels:
                with suppress(encoding.Unencodable, RecursionError):
                    value, usual = value_of(label), self.spelt(label)
                    if type(value) is not type(usual) or type(value) not in (int, str) or value != usual:
                        found[label] = encoding.encoded(value)
            return found

        named = {"states": each(states, self.state), "actions": each(actions, self.action)}
        return {"format": FORMAT, "kind": self.kind, "keys": self.keys, "first": self.first, **named}


class Stored(Vocabulary):
    """That of a loaded result. A value is decoded when it is asked for, so its class may be imported late."""

    def __init__(self, stored: Any) -> None:
        match stored:
            case {
                "format": 1,
                "kind": str(kind),
                "states": dict(states),
                "actions": dict(actions),
                "keys": list(keys),
            }:
                super().__init__(kind, states, actions)
                self.keys, self.first = keys, stored.get("first")
            case {"format": int(other)} if other > FORMAT:
                raise InputError(f"it has format {other}, from a newer tare; this one reads format {FORMAT}")
            case _:
                raise InputError("it does not hold the types of a result")

    def decoded(self, known: dict[str, Any], label: str) -> Any:
        try:
            return encoding.decoded(known[label]) if label in known else self.spelt(label)
        except UNDECODABLE:
            return label

    def state(self, label: str) -> Any:
        return self.decoded(self.states, label)

    def action(self, label: str) -> Any:
        return self.decoded(self.actions, label)

    def encoded(self, states: Iterable[str], actions: Iterable[str]) -> dict[str, Any]:
        return {**super().encoded([], []), "states": self.states, "actions": self.actions}


class Live(Vocabulary):
    """That of a Python or a Gymnasium environment that is at hand."""

    def __init__(self, adapter: Adapter) -> None:
        super().__init__("python" if adapter.generative else "gym")
        self.adapter, self.keys = adapter, adapter.observation_keys()
        self.labelled = [0, 0]
        if not adapter.generative:
            self.first = adapter.label(adapter.actions_of(None)[0])

    def learn(self, stored: Vocabulary) -> None:
        """Takes over the values of a loaded result, which the environment may not have shown yet."""
        if self.adapter.generative:
            self.states.update({label: stored.state(label) for label in stored.states})
            self.actions.update({label: stored.action(label) for label in stored.actions})

    def detached(self, labels: Labels) -> Vocabulary:
        states, actions = labels()
        own = Vocabulary(
            self.kind, {one: self.state(one) for one in states}, {one: self.action(one) for one in actions}
        )
        own.keys, own.first = self.keys, self.first
        return own

    def find(self, label: str, known: dict[str, Any], numbering: Numbering) -> Any:
        which = int(known is self.actions)
        for value in numbering.values[self.labelled[which] :]:
            known.setdefault(self.adapter.label(value), value)
            self.labelled[which] += 1
        return known[label] if label in known else self.spelt(label)

    def state(self, label: str) -> Any:
        return copied(self.find(label, self.states, self.adapter.state))

    def action(self, label: str) -> Any:
        return self.adapter.move_of(self.find(label, self.actions, self.adapter.action))

    def state_label(self, state: Any) -> str:
        number = self.adapter.state(self.adapter.state_of(state))
        label = self.adapter.state_label(number)
        self.adapter.asked_about[label] = number
        return label

    def action_label(self, action: Any) -> str:
        return self.adapter.action_label(self.adapter.action(self.adapter.action_of(action)))


def of_name(env: str, is_python: bool = False) -> Vocabulary:
    """The vocabulary that goes with an ENV string, or with the name of a Python class."""
    kinds = {"exec": "program", "gym": "gym", "arrays": "numbers"}
    return Vocabulary("python" if is_python else kinds.get(env.partition(":")[0], "text"))


def is_class_name(env: str) -> bool:
    return env.isidentifier() and env not in (*_core.builtins(), "arrays")


def of_problem(problem: _core.Problem, name: str) -> Vocabulary | None:
    """That of a model's file, or `None` if the ENV with this name is no such file."""
    env, types = problem.origin()
    if types is None:
        return None if env == name else of_name(env, is_class_name(env))
    try:
        return Stored(json.loads(types))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: its types cannot be read: {error}") from error
