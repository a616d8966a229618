"""What `evaluate` and `compare` make of a policy, and what is kept of a result and its rule."""

import dataclasses
import functools
import pickle
import random
import re

import gymnasium
import pytest
import tare_rl
from models import Machine
from second_release_envs import Pair, in_order, which_in_order


def chain(last):
    """Action 1 pays 1 in the last state, and nothing else pays."""
    rows = [(s, a, s + 1 if s < last else None, 1, a * (s == last)) for s in range(last + 1) for a in (0, 1)]
    return [
        dict(zip(["state", "action", "next_state", "probability", "reward"], row, strict=True))
        for row in rows
    ]


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (lambda state, t=2: 0, "`t` is given the step, in place of its default 2"),
        (lambda state, t=0: 0, "`t` is given the step"),
        (lambda state, step=3: 0, "`step` is given the step"),
        (lambda state, k=1, step=0: 0, "`step` keeps its default"),
        (lambda state, *, step=0: 0, "`step` keeps its default"),
    ],
)
def test_a_default_that_may_be_misread_is_warned_of(policy, words):
    with pytest.warns(match=words):
        assert words in tare_rl.evaluate(chain(1), policy, horizon=2).warnings[0]


@pytest.mark.filterwarnings("error")
def test_plain_parameters_are_not():
    policies = {
        "other name": lambda state, k=1: k,
        "step": lambda state, step=0: step,
        "positional": lambda state, t, /: t,
        "bound": functools.partial(lambda state, step: step, step=1),
    }
    rows = tare_rl.compare(chain(1), policies, horizon=2).to_dict()["rows"]
    assert [row["value"] for row in rows] == [1] * 4


def test_a_policy_that_is_random_anywhere_is_played():
    coin = random.Random(0)
    late = tare_rl.evaluate(chain(300), lambda s: coin.randint(0, 1) if s == 300 else 0, gamma=1, samples=1e5)
    later = tare_rl.evaluate(chain(2), lambda s, step: coin.randint(0, 1) if step else 0, horizon=3)
    rare = tare_rl.evaluate(chain(2), lambda s: int(s == 2 and coin.random() < 0.02), gamma=1)
    assert (late.start_value, later.start_value) == pytest.approx((0.5, 0.5), abs=0.1)
    assert rare.start_value == pytest.approx(0.02, abs=0.01)


class Road(gymnasium.Env):
    """To stay at the start pays 0.4 a step, and the far end pays 1."""

    observation_space, action_space = gymnasium.spaces.Discrete(16), gymnasium.spaces.Discrete(2)

    def reset(self, seed=None, options=None):
        self.place = 0
        return 0, {}

    def step(self, action):
        if self.place == action == 0:
            return 0, 0.4, False, False, {}
        reward, self.place = float(self.place == 15), min(self.place + 1, 15)
        return self.place, reward, False, False, {}


def test_a_time_limit_is_no_end_of_the_long_run():
    env = gymnasium.wrappers.TimeLimit(Road(), 20)
    result = tare_rl.train(env, objective="average", samples=20_000)
    found = tare_rl.compare(env, {"stay": lambda place: 0, "learned": result}, rollouts=2).to_dict()
    assert [row["value"] for row in found["rows"]] == pytest.approx([0.4, 1])
    assert tare_rl.evaluate(env, lambda place: 1, objective="average", rollouts=2).gain == 1
    with pytest.warns(match="time limit"):
        assert tare_rl.evaluate(env, lambda place: 1, gamma=1, rollouts=2).start_value == 5


def test_a_result_or_its_rule_on_another_start_or_goal_names_the_keyword(root):
    result = tare_rl.solve(chain(2), gamma=0.5, start_weights={1: 0.5, 2: 0.5})
    for policy in (result, result.rules(), pickle.loads(pickle.dumps(result))):
        with pytest.warns(match="give the same `start_weights`"):
            tare_rl.evaluate(chain(2), policy)
        assert not tare_rl.evaluate(chain(2), policy, start_weights={2: 0.5, 1: 0.5}).warnings
    ladder = root / "tests/tare/fixtures/ladder.umb"
    top, over = (tare_rl.Model.load(ladder, goal=goal) for goal in ("top", "over"))
    best = tare_rl.solve(top, start_weights={"(x=1)": 0.5, "(x=2)": 0.5})
    assert best.start_value == 0.75
    assert any(
        "made for the goal `top`" in one for one in tare_rl.evaluate(over, best, partial=True).warnings
    )


@dataclasses.dataclass(frozen=True)
class Up:
    age: int


@dataclasses.dataclass(frozen=True)
class Down:
    age: int


class Flicker:
    def start(self, rng):
        return Up(0)

    def actions(self, state):
        return ["run", "fix"]

    def step(self, state, action, rng):
        kind = Up if rng.random() < 0.5 else Down
        return kind(int(rng.integers(3))), float((action == "run") == isinstance(state, Up))


def test_states_of_two_classes_are_told_apart():
    rule = tare_rl.train(Flicker(), gamma=0.5, samples=3000).rules()
    assert rule.loss == 0 and sorted(repr(rule).splitlines()) == ["fix if type is Down", "run if type is Up"]
    assert (rule(Up(9)), rule(Down(9))) == ("run", "fix")


@pytest.mark.parametrize("objective", [{"gamma": 0.95}, {"horizon": 6}, {"objective": "average"}])
def test_a_rule_pickles(objective):
    rule = tare_rl.solve(Machine(), **objective).rules(0)
    thawed = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(rule))))
    assert (repr(thawed), thawed.loss, thawed.tolerance) == (repr(rule), rule.loss, rule.tolerance)
    places = [(wear, step) for wear in (0, 3, 9, 40) for step in (0, 5)]
    assert [thawed(*place) for place in places] == [rule(*place) for place in places]
    assert tare_rl.evaluate(Machine(), thawed).loss.exact == pytest.approx(0, abs=1e-6)


@dataclasses.dataclass(frozen=True)
class Place:
    x: int


class Line:
    def start(self, rng):
        return Place(3)

    def actions(self, place):
        return [-1, 1]

    def step(self, place, move, rng):
        return Place(max(-3, min(place.x + move, 3))), -abs(place.x)

    def symmetry(self):
        return tare_rl.Symmetry.canonical(
            lambda at: Place(abs(at.x)), lambda at, move: -move if at.x < 0 else move
        )


@pytest.mark.filterwarnings("ignore:a stored result")
def test_a_loaded_result_with_its_environment_answers_for_any_state():
    made = tare_rl.train(Line(), gamma=0.5, samples=500, out="line")
    for ask in (tare_rl.load("line").policy, tare_rl.load("line").value):
        with pytest.raises(KeyError, match="given its environment"):
            ask(Place(-2))
    loaded = tare_rl.load("line", Line())
    assert (loaded.policy(Place(-2)), loaded.policy(Place(2)), loaded.rules()(Place(-2))) == (1, -1, 1)
    assert loaded.value(Place(-2)) == made.value(Place(2)) and loaded.policy(Place(9), default=0) == 0
    assert list(loaded.to_frame().state) == list(made.to_frame().state)

    symmetry = tare_rl.Symmetry.canonical(in_order, which_in_order)
    tare_rl.train(Pair(), symmetry=symmetry, samples=500, out="pair")
    assert tare_rl.load("pair", env=Pair(), symmetry=symmetry).policy((2, 0)) == 1
    for env, cause in [(Pair(), "no canonical form"), (Line(), "made for `Pair`")]:
        with pytest.raises(tare_rl.InputError, match=cause):
            tare_rl.load("pair", env)


def test_so_does_one_of_a_built_in():
    env = "fleet:machines=15,levels=3"
    made = tare_rl.train(env, samples=1e5, out="run")
    listed = made.to_dict()["states"][40]["state"]
    digits = re.findall(r"\d", listed)
    other = re.sub(r"\d", lambda _: digits.pop(), listed)
    assert other != listed and tare_rl.load("run", env).policy(other) == made.policy(other)
