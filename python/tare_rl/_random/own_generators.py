"""Finds the random generators that a simulator keeps to itself."""

from __future__ import annotations

import pickle
import random
import types
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from . import numpy_global, python_global
from .names import namespaces_of
from .python_global import TWISTER_WORDS
from .rng import Rng

REPLACEMENTS = {np.random.Generator: "rng", np.random.RandomState: "np.random", random.Random: "random"}
"""For each kind of generator, the one that tare feeds and whose methods mean the same."""
GENERATORS = tuple(REPLACEMENTS)
MOST_OBJECTS = 20_000
MOST_ITEMS = 100
MOST_NAMED = 5
MOST_BLOCKS = 2000


def parts(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        yield from ((f"{path}[{key!r}]", part) for key, part in islice(value.items(), MOST_ITEMS))
    elif isinstance(value, list | tuple):
        yield from ((f"{path}[{at}]", part) for at, part in enumerate(value[:MOST_ITEMS]))
    elif isinstance(value, types.MethodType | types.BuiltinMethodType):
        yield path, value.__self__
    elif isinstance(value, types.FunctionType):
        cells = zip(value.__code__.co_freevars, value.__closure__ or (), strict=True)
        for name, cell in cells:
            with suppress(ValueError):  # The variable has no value yet.
                yield from [(name, cell.cell_contents)] if isinstance(cell.cell_contents, GENERATORS) else []
    elif not isinstance(value, type | types.ModuleType):
        attributes = {**vars(type(value)), **getattr(value, "__dict__", {})}
        yield from ((f"{path}.{name}", part) for name, part in attributes.items() if name[:2] != "__")


def find(env: Any) -> dict[str, Any]:
    """Each generator that an environment can reach, other than ours and the global ones, by its path."""
    queue = deque([("self", env)])
    for namespace in namespaces_of(env):
        queue.extend(item for item in list(namespace.items()) if isinstance(item[1], GENERATORS))
    found, seen = {}, {id(numpy_global.GENERATOR), id(python_global.GENERATOR)}
    while queue and len(seen) < MOST_OBJECTS:
        path, value = queue.popleft()
        if type(value) in (int, float, str, bool) or id(value) in seen:
            continue
        seen.add(id(value))
        if not isinstance(value, GENERATORS):
            queue.extend(parts(path, value))
        elif not isinstance(value, Rng | random.SystemRandom):
            found[path] = value
    return found


def state_of(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        *words, position = generator.getstate()[1]
        return {"bit_generator": "MT19937", "state": {"key": np.uint32(words), "pos": position}}
    is_legacy = isinstance(generator, np.random.RandomState)
    return generator.get_state(legacy=False) if is_legacy else generator.bit_generator.state


def went_on(before: Any, after: Any) -> bool:
    """Whether a generator was drawn from without being seeded anew."""
    if pickle.dumps(before) == pickle.dumps(after):
        return False
    if before["bit_generator"] != "MT19937":
        return bool(before["state"].get("inc") == after["state"].get("inc"))
    twister = np.random.MT19937(0)
    twister.state = before
    for _ in range(MOST_BLOCKS):
        if np.array_equal(twister.state["state"]["key"], after["state"]["key"]):
            return True
        twister.random_raw(TWISTER_WORDS)
    return False


class OwnGenerators:
    """Watches the generators that an environment holds now."""

    def __init__(self, env: Any) -> None:
        self.watched = {path: (generator, state_of(generator)) for path, generator in find(env).items()}

    def refresh(self) -> None:
        """Forgets what has been drawn so far."""
        self.watched = {
            path: (generator, state_of(generator)) for path, (generator, _) in self.watched.items()
        }

    def complaint(self, advice: str | None = None) -> str | None:
        """Names those that have been drawn from. One that the simulator seeds itself is watched no more."""
        used = []
        for path, (generator, before) in list(self.watched.items()):
            after = state_of(generator)
            if went_on(before, after):
                kind = next(kind for kind in REPLACEMENTS if isinstance(generator, kind))
                used.append((path, REPLACEMENTS[kind]))
            elif pickle.dumps(before) != pickle.dumps(after):
                del self.watched[path]
        if not used:
            return None
        names = ", ".join(f"`{path}`" for path, _ in used[:MOST_NAMED])
        mends = ", ".join(f"`{path} = {replacement}`" for path, replacement in used[:MOST_NAMED])
        return f"it draws from a generator of its own, {names}. {advice or f'Write {mends} in `start`'}"
