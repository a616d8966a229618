"""The names under which a global generator's methods are reached, and what stands in for them during a
run."""

from __future__ import annotations

import functools
import os
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator
from typing import Any

from .. import _core

Namespace = dict[str, Any]
LIBRARIES = tuple({sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")})


class Names:
    """Those of one generator. A stand-in draws tare's numbers while `feeding` is on, and is the real method
    otherwise. So one that a simulator keeps is still right after a seed, and after the run."""

    def __init__(self, generator: Any, feeding: _core.Switch, fed: dict[str, Callable[..., Any]]) -> None:
        self.generator = generator
        self.stand_ins = {name: feeding.between(draw, getattr(generator, name)) for name, draw in fed.items()}
        self.replaced: list[tuple[Namespace, str, Any, Any]] = []
        """Each place, with the real method and its stand-in."""

    def replace_in(self, namespace: Namespace) -> None:
        for name, value in list(namespace.items()):
            is_method = type(value) in (types.MethodType, types.BuiltinMethodType)
            if is_method and value.__self__ is self.generator and value.__name__ in self.stand_ins:
                self.replaced.append((namespace, name, value, self.stand_ins[value.__name__]))
                namespace[name] = self.stand_ins[value.__name__]

    def put_back(self) -> None:
        for namespace, name, real, stand_in in self.replaced:
            if namespace.get(name) is stand_in:
                namespace[name] = real
        self.replaced.clear()


def while_steered(
    stream: _core.Stream, ours: Callable[..., Any], real: Callable[..., Any]
) -> Callable[..., Any]:
    """A function that is ours while a call's branches are visited. What ours refuses goes to the real one."""

    def draw(*arguments: Any, **keywords: Any) -> Any:
        if stream.is_steered():
            try:
                return ours(*arguments, **keywords)
            except (TypeError, ValueError):
                pass
        return real(*arguments, **keywords)

    return draw


def namespaces_of(env: Any) -> Iterator[Namespace]:
    """The globals of the modules in which an environment's methods are written."""
    seen = set()
    for kind in type(getattr(env, "unwrapped", env)).__mro__:
        for method in vars(kind).values():
            if isinstance(method, types.FunctionType) and id(method.__globals__) not in seen:
                seen.add(id(method.__globals__))
                yield method.__globals__


def users_namespaces() -> list[Namespace]:
    """The globals of the modules that are no installed library."""
    return namespaces_among(len(sys.modules))


@functools.lru_cache(maxsize=1)
def namespaces_among(_count: int) -> list[Namespace]:
    modules = [vars(module) for module in list(sys.modules.values()) if type(module) is types.ModuleType]
    files = [(namespace, namespace.get("__file__")) for namespace in modules]
    return [
        namespace for namespace, file in files if isinstance(file, str) and not file.startswith(LIBRARIES)
    ]
