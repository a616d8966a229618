"""The environments that the fixtures of 0505f49 were made with. Those name this module and its classes."""

import dataclasses
import enum
from typing import NamedTuple

import gymnasium
import numpy as np


class Move(enum.Enum):
    RUN = 0
    FIX = 1


class Place(NamedTuple):
    row: int
    name: str


@dataclasses.dataclass(frozen=True)
class Wear:
    level: int
    place: Place = Place(0, "hall")


class Machine:
    """It is best to run it at the levels 0 and 1, and to fix it at 2."""

    def __init__(self):
        self.calls = []

    def start(self, rng):
        return Wear(0)

    def actions(self, wear):
        return list(Move)

    def step(self, wear, move, rng):
        self.calls.append(move)
        if move is Move.FIX:
            return Wear(0), -1
        return Wear(min(wear.level + int(rng.random() < 0.3), 2)), (1, 0.9, -1)[wear.level]


class Pair:
    """Two interchangeable counters. Raising the lower one pays 1, and a full one falls back to 0."""

    def start(self, rng):
        return (0, 0)

    def actions(self, counters):
        return [0, 1]

    def step(self, counters, which, rng):
        raised = tuple((count + (at == which)) % 3 for at, count in enumerate(counters))
        return raised, float(counters[which] == min(counters))


def in_order(counters):
    return tuple(sorted(counters))


def which_in_order(counters, which):
    return which if counters[0] <= counters[1] else 1 - which


class Corridor(gymnasium.Env):
    """It is best to go right, which is action 1, in each of its three cells."""

    observation_space = gymnasium.spaces.Dict({"cell": gymnasium.spaces.Discrete(3)})
    action_space = gymnasium.spaces.MultiDiscrete([2])

    def __init__(self):
        self.calls = []

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.cell = 0
        return {"cell": 0}, {}

    def step(self, action):
        self.calls.append(action)
        moves = self.np_random.random() < 0.9
        self.cell = max(self.cell + moves * (2 * int(np.ravel(action)[0]) - 1), 0)
        return {"cell": min(self.cell, 2)}, float(self.cell == 3), self.cell == 3, False, {}
