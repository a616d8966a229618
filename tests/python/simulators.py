import os
import time

import tare_rl


class Line:
    """A slippery line from -3 to 3 that favours its middle."""

    def __init__(self, wait=0.0):
        self.wait = wait

    def start(self, rng):
        return 0

    def actions(self, state):
        return [-1, 1]

    def step(self, state, action, rng):
        if self.wait:
            time.sleep(self.wait)
        following = max(-3, min(3, state + (action if rng.random() < 0.8 else -action)))
        return following, rng.random() - abs(following)


class Mirrored(Line):
    def symmetry(self):
        return tare_rl.Symmetry.generators((lambda state: -state, lambda state, action: -action))


class Tracked(Line):
    """Notes each process that receives it."""

    def __init__(self, folder, wait=0.0):
        self.folder, self.wait = folder, wait

    def __setstate__(self, state):
        vars(self).update(state)
        with open(os.path.join(self.folder, "received"), "a") as file:
            print(os.getpid(), file=file)
