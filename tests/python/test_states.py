"""States and actions as people write them."""

import collections
import dataclasses
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tare_rl
from kinds import KINDS, Wear

OPTIONS = {"gamma": 0.9, "samples": 2000}


class Box:
    def __init__(self, wear):
        self.wear = wear


class Slotted:
    __slots__ = ("wear",)

    def __init__(self, wear):
        self.wear = wear


@dataclasses.dataclass
class Record:
    wear: int


def expected():
    return tare_rl.train(Wear(int, int), **OPTIONS).values.tolist()


@pytest.mark.parametrize("kind", [Box, Slotted, Record])
def test_objects_are_told_apart_by_their_contents(kind):
    result = tare_rl.train(Wear(kind, lambda state: state.wear), **OPTIONS)
    assert result.values.tolist() == expected() and result.policy(kind(3)).name == "REPAIR"


class InPlace(Wear):
    def __init__(self, make, read, write):
        super().__init__(make, read)
        self.write = write

    def step(self, state, action, rng):
        following, reward = super().step(state, action, rng)
        self.write(state, self.read(following))
        return state, reward


def first(state):
    return state[0]


def set_first(state, wear):
    state[0] = wear


def set_wear(state, wear):
    state.wear = wear


@pytest.mark.parametrize(
    "env",
    [
        InPlace(lambda wear: [wear], first, set_first),
        InPlace(lambda wear: np.array([wear]), first, set_first),
        InPlace(lambda wear: {0: wear}, first, set_first),
        InPlace(lambda wear: ([wear], "x"), lambda s: s[0][0], lambda s, wear: set_first(s[0], wear)),
        InPlace(Record, lambda state: state.wear, set_wear),
    ],
)
def test_a_step_that_changes_its_state_does_no_harm(env):
    assert tare_rl.train(env, **OPTIONS).values.tolist() == expected()
    assert tare_rl.check(env, samples=2000)


@pytest.mark.parametrize("command", [tare_rl.train, tare_rl.check])
def test_a_plain_object_that_is_changed_is_caught(command):
    with pytest.raises(tare_rl.InputError, match="`step` changed the Box"):
        command(InPlace(Box, lambda state: state.wear, set_wear), samples=2000)


def test_the_nodes_of_a_graph_stay_themselves():
    home, shop = Box(0), Box(1)
    home.other, shop.other = shop, home

    class Commute:
        def start(self, rng):
            return home

        def actions(self, node):
            return [node, node.other]

        def step(self, node, to, rng):
            return to, float(to is shop)

    assert tare_rl.train(Commute(), **OPTIONS).policy(home) is shop


def test_an_action_that_is_changed_does_no_harm():
    class Spender(Wear):
        def actions(self, state):
            return [[1], [2]]

        def step(self, state, action, rng):
            return None, action.pop()

    assert tare_rl.train(Spender(int, int), **OPTIONS).policy(0) == [2]


@pytest.mark.parametrize("endless", [itertools.count, lambda: range(10**12)])
def test_endless_actions_meet_a_limit(endless):
    env = Wear(int, int)
    env.actions = lambda state: endless()
    with pytest.raises(tare_rl.InputError, match="`actions` gives more than the limit of 1,000,000"):
        tare_rl.check(env)


def test_labels_are_the_same_in_every_process():
    program = (
        "import json, kinds, tare_rl;"
        "print(json.dumps([tare_rl.train(env, samples=500).to_dict() for env in kinds.KINDS.values()]))"
    )
    path = str(Path(__file__).parent)
    one, other = (
        subprocess.check_output(
            [sys.executable, "-c", program], env={**os.environ, "PYTHONHASHSEED": seed, "PYTHONPATH": path}
        )
        for seed in "12"
    )
    assert one == other
    for env, result in zip(KINDS.values(), json.loads(one), strict=True):
        Path("result.json").write_text(json.dumps(result))
        assert tare_rl.evaluate(env, "result.json", rollouts=2).samples > 0


def test_a_policy_with_an_older_spelling_still_loads():
    point = collections.namedtuple("Point", "x")
    spellings = {
        "{{'z': {0}, 'a': 0}}": Wear(lambda wear: {"z": wear, "a": 0}, lambda state: state["z"]),
        "Point(x=np.int64({0}))": Wear(lambda wear: point(np.int64(wear)), first),
    }
    for spelling, env in spellings.items():
        states = [{"state": spelling.format(wear), "action": "Act.REPAIR"} for wear in range(4)]
        Path("old.json").write_text(json.dumps({"format": 1, "gamma": 0.5, "states": states}))
        assert tare_rl.evaluate(env, "old.json", rollouts=2).start_value == pytest.approx(-2, abs=1e-4)


def test_actions_that_are_a_count_get_advice():
    class Counting:
        def start(self, rng):
            return 0

        def actions(self, state):
            return 3

        def step(self, state, action, rng):
            return None, action

    with pytest.raises(TypeError, match=r"`actions` must return a list.*range\(3\)"):
        tare_rl.train(Counting())
