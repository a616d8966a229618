"""Steps whose junction has a key that leaves something out. Each must be found out."""

import itertools
import random

import pytest
import tare_rl
from test_net import CASES, SEED

GAMMA, STATES, ACTIONS = 0.5, 3, 2
# A false key that changes this share of the calls is found. So is one that changes all through a branch.
SHARE = 1 / 2000


class Forgetful:
    """Its first draw may set a flag, which the key leaves out. With an unlucky second, that matters."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.changed = rng.choice(["next", "reward", "chances", "draws"])
        self.flagged, self.unlucky = rng.choice(
            [(1e-9, 1), (0.5, 2 * SHARE), (SHARE**0.5, SHARE**0.5), (0.3, 0.3)]
        )
        self.pairs = list(itertools.product(range(STATES), range(ACTIONS)))
        self.flagging = [rng.choice(self.pairs)] if self.unlucky == 1 else self.pairs
        self.sides = rng.randrange(2, 9)
        self.pays = {pair: [rng.random() for _ in range(self.sides)] for pair in self.pairs}

    def start(self, rng):
        return 0

    def actions(self, state):
        return range(ACTIONS)

    def step(self, state, action, rng):
        side = int(rng.integers(self.sides))
        is_flagged = (state, action) in self.flagging and rng.random() < self.flagged
        place, reward = (state + action + side) % STATES, self.pays[state, action][side]
        tare_rl.junction(place)
        change = self.changed if rng.random() < self.unlucky and is_flagged else None
        tare_rl.junction(place, change)
        moves = rng.random() < (0.9 if change == "chances" else 0.5)
        if change == "draws":
            moves = moves or rng.random() < 0.5
        return (place + moves + (change == "next")) % STATES, reward + place + (change == "reward") * (
            1 + moves
        )


@pytest.mark.parametrize("case", range(CASES // 10))
def test_a_false_key_is_an_error_that_names_its_line(case):
    simulator = Forgetful(f"{SEED} {case}")
    with pytest.raises(
        ValueError, match=r"junction at .*test_false_keys.py, line \d+.* leaves something out"
    ):
        tare_rl.train(simulator, gamma=GAMMA, seed=case)
