"""The environments that the fixtures of 63589f5 were made with. Those name this module and its classes."""

import enum
import math
from typing import NamedTuple

import gymnasium
import numpy as np


class Counted:
    calls = 0

    def count(self):
        self.calls += 1


class Call(enum.Enum):
    EVEN = 0
    ODD = 1


class Square(NamedTuple):
    number: int


class Dice(Counted):
    """A ring of squares. To call the square's parity pays the roll, 2.5 on average."""

    SQUARES = 12

    def start(self, rng):
        return Square(0)

    def actions(self, square):
        return list(Call)

    def step(self, square, call, rng):
        self.count()
        roll = int(rng.integers(6))
        paid = roll if call.value == square.number % 2 else self.consolation(rng)
        return Square((square.number + roll) % self.SQUARES), paid

    def consolation(self, rng):
        return 0


class NoisyDice(Dice):
    """A wrong call pays a number that has no branches."""

    def consolation(self, rng):
        return math.sin(rng.random())


class Queue(Counted):
    """It has no cap. Its numbers are costs."""

    def start(self, rng):
        return 0

    def actions(self, jobs):
        return ["slow", "fast"]

    def step(self, jobs, speed, rng):
        self.count()
        arrives = rng.random() < 0.3
        leaves = jobs > 0 and rng.random() < (0.25 if speed == "slow" else 0.6)
        return jobs + int(arrives) - int(leaves), 0.2 * jobs + 2 * (speed == "fast")


class Line(Counted):
    """It has no end on the left. A move costs 1 and works 4 times in 5, so the goal costs 6.25."""

    GOAL = 5

    def start(self, rng):
        return 0

    def actions(self, place):
        return [-1, 1]

    def step(self, place, move, rng):
        self.count()
        place += move if rng.random() < 0.8 else 0
        return (None if place == self.GOAL else place), 1

    def value_bound(self, place):
        return self.GOAL - place


class Machine(Counted):
    """A day costs 9/17 if it is run until it breaks, and 8/11 if it is serviced when worn."""

    def start(self, rng):
        return "new"

    def actions(self, state):
        return {"new": ["run"], "worn": ["run", "service"], "broken": ["repair"]}[state]

    def step(self, state, action, rng):
        self.count()
        if action == "service":
            return "new", 4, {"duration": 0.5}
        if action == "repair":
            return "new", 6, {"duration": 3, "down": 3}
        if state == "new":
            return ("worn" if rng.random() < 0.2 else "new"), 0
        return ("broken" if rng.random() < 0.3 else "worn"), 0


class Sticks(Counted):
    """Take 1 or 2 sticks. Whoever takes the last one wins, so whoever moves at a multiple of 3 loses."""

    def start(self, rng):
        return 6, 0

    def actions(self, state):
        return [1, 2][: state[0]]

    def player(self, state):
        return state[1]

    def step(self, state, take, rng):
        self.count()
        sticks, player = state
        if take == sticks:
            return None, 1 if player == 0 else -1
        return (sticks - take, 1 - player), 0


class Corridor(Counted, gymnasium.Env):
    """It is best to go right, which is action 1, in each of its three cells."""

    observation_space = gymnasium.spaces.Discrete(3)
    action_space = gymnasium.spaces.Discrete(2)

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.cell = 0
        return 0, {}

    def step(self, action):
        self.count()
        if self.moves():
            self.cell = max(self.cell + 2 * int(action) - 1, 0)
        is_out = self.cell == 3
        return min(self.cell, 2), float(is_out), is_out, False, {"hours": 2, "steps": 1}

    def moves(self):
        return self.np_random.random() < 0.9


class PrivateCorridor(Corridor):
    """It has a generator of its own, so no route can be steered."""

    def __init__(self):
        self.generator = np.random.default_rng(0)

    def moves(self):
        return self.generator.random() < 0.9
