"""How an environment, its jobs and their replies get to a worker and back: all by the same pickler.

The live and the global generators travel by name, so that a copy of the environment uses the worker's.
"""

from __future__ import annotations

import copy
import io
import pickle
import random
from typing import Any

import numpy as np

from .._random import numpy_global, python_global
from .._random.rng import RNG

try:
    from cloudpickle import Pickler
except ImportError:
    from pickle import Pickler

SHARED: list[Any] = [RNG, numpy_global.RNG, np.random, random]
for names in (numpy_global.NAMES, python_global.NAMES):
    SHARED += [names.generator, *names.stand_ins.values()]
NUMBERS = {id(shared): number for number, shared in enumerate(SHARED)}


class Packer(Pickler):  # type: ignore[misc]
    def persistent_id(self, value: Any) -> int | None:
        return NUMBERS.get(id(value))


class Unpacker(pickle.Unpickler):
    def persistent_load(self, number: int) -> Any:
        return SHARED[number]


def packed(value: Any) -> bytes:
    out = io.BytesIO()
    Packer(out).dump(value)
    return out.getvalue()


def unpacked(data: bytes) -> Any:
    return Unpacker(io.BytesIO(data)).load()


def twin(env: Any) -> Any:
    """A copy for another thread of this process."""
    return copy.deepcopy(env, {id(shared): shared for shared in SHARED})
