"""Simulators that are no more than a function."""


class Once:
    """One step, which pays a draw."""

    def __init__(self, draw):
        self.draw = draw

    def start(self, rng):
        return 0

    def actions(self, state):
        return ["go"]

    def step(self, state, action, rng):
        return None, self.draw(rng)


class Stepping:
    """It starts in 0, has the same actions everywhere, and counts its calls."""

    def __init__(self, step, actions=("go",)):
        self.function, self.moves, self.calls = step, actions, []

    def start(self, rng):
        return 0

    def actions(self, state):
        return self.moves

    def step(self, state, action, rng):
        self.calls.append(state)
        return self.function(state, action, rng)
