"""The modules that pickles of earlier releases name, and where their contents are now."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType
from typing import Any

MOVED = {
    "_findings": "_answer.findings",
    "_other_interfaces": "_gym.other_interfaces",
    "_result": "_answer.result",
    "_rng": "_random.rng",
}


class Moved(ModuleType):
    """Looks into a module's new place when it is asked for something, and no sooner."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        package, _, old = self.__name__.partition(".")
        return getattr(importlib.import_module(f"{package}.{MOVED[old]}"), name)


def keep_old_names() -> None:
    for old in MOVED:
        sys.modules[f"{__package__}.{old}"] = Moved(f"{__package__}.{old}")
