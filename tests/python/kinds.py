"""One machine, with its wear held in each kind of state. Run as a script, it compares executors."""

import collections
import dataclasses
import enum
import multiprocessing
import operator
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import tare_rl


class Act(enum.Enum):
    RUN = 0
    REPAIR = 1


class Level(enum.Enum):
    NEW, USED, WORN, BROKEN = range(4)


@dataclasses.dataclass(frozen=True)
class Frozen:
    wear: int


@dataclasses.dataclass
class Mutable:
    wear: int


Named = collections.namedtuple("Named", "wear")
FAULTS = ["belt", "gear", "pump"]


def faults(wear):
    return set(FAULTS[:wear])


def array(wear):
    return np.array([wear])


class Wear:
    def __init__(self, make, read):
        self.make, self.read = make, read

    def start(self, rng):
        return self.make(0)

    def actions(self, state):
        return set(Act)

    def step(self, state, action, rng):
        # It keeps the state on itself for a moment, as a wrapped simulator does.
        self.wear = self.read(state)
        if action is Act.REPAIR:
            return self.make(0), -1.0
        worse = rng.random() < 0.3
        return self.make(min(self.wear + worse, 3)), 1 - self.wear / 3


wear = operator.attrgetter("wear")
KINDS = {
    "enum": Wear(Level, operator.attrgetter("value")),
    "frozen dataclass": Wear(Frozen, wear),
    "dataclass": Wear(Mutable, wear),
    "named tuple": Wear(Named, wear),
    "set": Wear(faults, len),
    "array": Wear(array, sum),
}

if __name__ == "__main__":
    from loopback import cluster

    sys.setswitchinterval(1e-5)
    with ExitStack() as stack:
        pools = [ProcessPoolExecutor(2, multiprocessing.get_context(way)) for way in ("fork", "spawn")]
        pools[0].submit(int).result()
        executors = [
            *map(stack.enter_context, [*pools, ThreadPoolExecutor(3)]),
            stack.enter_context(cluster(2))[0],
        ]
        for name, env in KINDS.items():
            local = tare_rl.train(env, gamma=0.9, samples=1500)
            for executor in executors:
                shared = tare_rl.train(env, gamma=0.9, samples=1500, executor=executor)
                assert shared.to_dict() == local.to_dict(), (name, executor)
                assert shared.policy(env.make(3)) is Act.REPAIR
