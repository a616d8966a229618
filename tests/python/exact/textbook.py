"""Simulators whose optimum is known from elsewhere."""

import random


class Pig:
    """Solitaire, in the fewest turns: gamma=1, minimize=True."""

    def start(self, rng):
        return 0, 0

    def actions(self, state):
        return ["roll", "hold"]

    def step(self, state, action, rng):
        banked, turn = state
        if action == "hold":
            return (banked + turn, 0), 1
        die = random.randint(1, 6)
        if die == 1:
            return (banked, 0), 1
        return (None, 1) if banked + turn + die >= 100 else ((banked, turn + die), 0)


class AccessControl:
    """objective="average"."""

    def start(self, rng):
        return 10, int(rng.integers(4))

    def actions(self, state):
        return [0, 1] if state[0] else [0]

    def step(self, state, accept, rng):
        free = state[0] - accept
        return (free + int(rng.binomial(10 - free, 0.06)), int(rng.integers(4))), accept * 2 ** state[1]


class CappedStock:
    """objective="average", minimize=True."""

    def start(self, rng):
        return 0

    def actions(self, stock):
        return range(31 - stock)

    def step(self, stock, order, rng):
        stock += order - int(rng.poisson(6))
        return max(stock, -20), 5 * (order > 0) + max(stock, -4 * stock)
