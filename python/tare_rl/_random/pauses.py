"""The times during a run at which the global generators' names must be the real ones.

A module that is imported then would keep the stand-ins for good. numba knows the real functions by their
identity, both when it loads and whenever it compiles.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import ModuleType
from typing import Any

COMPILING = "numba:compiler_lock"


class Pauses:
    """Calls `pause` before each of those times and `resume` after it, until it is closed. They may be
    nested."""

    def __init__(self, pause: Callable[[], None], resume: Callable[[], None]) -> None:
        self.pause, self.resume = pause, resume
        self.numba_listener: Any = None
        sys.meta_path.insert(0, self)
        self.listen_to_numba()

    def close(self) -> None:
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
        if self.numba_listener:
            sys.modules["numba.core.event"].unregister(COMPILING, self.numba_listener)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Has the other finders find a module, and watches its code run."""
        others = [finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec")]
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and type(spec.loader) is SourceFileLoader:
            self.watch(spec.loader)
        return spec

    def watch(self, loader: SourceFileLoader) -> None:
        def exec_module(module: ModuleType) -> None:
            del vars(loader)["exec_module"]
            if self not in sys.meta_path:
                loader.exec_module(module)
                return
            self.pause()
            try:
                loader.exec_module(module)
            finally:
                self.resume()
            if module.__name__ == "numba":
                self.listen_to_numba()

        vars(loader)["exec_module"] = exec_module

    def listen_to_numba(self) -> None:
        events = sys.modules.get("numba.core.event")
        if events and not self.numba_listener:
            methods = {"on_start": lambda *_: self.pause(), "on_end": lambda *_: self.resume()}
            self.numba_listener = type("Listener", (events.Listener,), methods)()
            events.register(COMPILING, self.numba_listener)
