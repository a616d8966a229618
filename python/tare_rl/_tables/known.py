"""A model as the commands take it. `Model` adds all that users do with one."""

from __future__ import annotations

import warnings
from typing import Any, TypeVar

from .. import _core
from .._answer.vocabulary import Vocabulary

Own = TypeVar("Own", bound="Known")


class Known:
    def __init__(self, native: _core.Model, name: str, vocabulary: Vocabulary) -> None:
        self._native, self._name, self._vocabulary = native, name, vocabulary
        self._problem = _core.Problem.from_model(name, native)
        self._are_rewards = False

    @classmethod
    def _of_table(cls: type[Own], table: dict[str, Any], name: str) -> Own:
        model = cls(_core.Model.from_table(table["rows"], table["start"]), name, Vocabulary("numbers"))
        for warning in table["warnings"]:
            warnings.warn(warning, stacklevel=3)
            model._problem = model._problem.with_warning(warning)
        return model

    @property
    def states(self) -> list[str]:
        """The label of each state."""
        return self._native.states()
