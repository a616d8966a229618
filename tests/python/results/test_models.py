"""A model is read off a simulator once, and then answers every question without it."""

import collections
import enum
import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import tare_rl
from quantecon.markov import DiscreteDP
from tare_rl import Model

Shelf = collections.namedtuple("Shelf", "stock")
OBJECTIVES = [
    {"gamma": 0.9},
    {"gamma": 0.5, "minimize": True},
    {"objective": "average"},
    {"horizon": 4},
    {"gamma": 0.9, "subject_to": "lost<=2"},
]


class Order(enum.Enum):
    NONE = 0
    SOME = 2
    MANY = 4


class Shop:
    def __init__(self, fatal_call=None):
        self.calls, self.fatal_call = 0, fatal_call

    def start(self, rng):
        return Shelf(int(rng.integers(2)))

    def actions(self, shelf):
        return list(Order)

    def step(self, shelf, order, rng):
        self.calls += 1
        if self.calls == self.fatal_call:
            raise KeyboardInterrupt
        if shelf.stock + order.value > 6:
            return shelf, -math.inf if self.forbids else -9, {"lost": 0}
        demand = int(rng.integers(5))
        sold = min(demand, shelf.stock + order.value)
        reward = 3 * sold - 2.5 * order.value - 0.2 * demand
        return Shelf(shelf.stock + order.value - sold), reward, {"lost": demand - sold}

    forbids = False

    def terminal_value(self, shelf):
        return shelf.stock


class Queue:
    def start(self, rng):
        return 0

    def actions(self, jobs):
        return ["slow", "fast"]

    def step(self, jobs, speed, rng):
        leaves = jobs > 0 and rng.random() < (0.25 if speed == "slow" else 0.6)
        return jobs + int(rng.random() < 0.3) - int(leaves), 0.2 * jobs + 2 * (speed == "fast")


pytestmark = pytest.mark.filterwarnings("ignore:`terminal_value`")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("asked", OBJECTIVES, ids=str)
def test_a_model_answers_as_its_simulator_does(asked):
    shop = Shop()
    model, calls = Model.from_simulator(shop), shop.calls
    solved, trained = tare_rl.solve(model, **asked), tare_rl.train(Shop(), **asked)
    assert model.exact and (solved.samples, solved.sampling) == (0, "exact")
    assert solved.start_value == pytest.approx(trained.start_value, rel=1e-9)
    assert solved.measures == pytest.approx(trained.measures)
    assert solved.policy(Shelf(0)) is trained.policy(Shelf(0))
    assert tare_rl.evaluate(model, solved, **asked).start_value == pytest.approx(solved.start_value)
    assert tare_rl.solve(trained.model, **OBJECTIVES[2]).gain == pytest.approx(
        tare_rl.solve(model, **OBJECTIVES[2]).gain
    )
    assert shop.calls == calls


def test_a_saved_model_is_solved_and_scored_in_another_process():
    Model.from_simulator(Shop()).save("shop")
    tare_rl.train(Shop(), gamma=0.9, out="run")
    script = f"""
import json, tare_rl
model = tare_rl.Model.load("shop")
solved = [tare_rl.solve(model, **asked).start_value for asked in {OBJECTIVES}]
print(json.dumps([*solved, tare_rl.evaluate(model, "run/result.json").start_value]))
"""
    found = json.loads(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)
    expected = [tare_rl.train(Shop(), **asked).start_value for asked in (*OBJECTIVES, OBJECTIVES[0])]
    assert found == pytest.approx(expected, rel=1e-9)
    assert tare_rl.solve("run/model.tare", gamma=0.9).policy(Shelf(0)) in Order


@pytest.mark.parametrize("env", [Shop(), gym.make("FrozenLake-v1")], ids=["shop", "lake"])
def test_quantecon_solves_the_arrays_to_the_same_values(env):
    model = Model.from_simulator(env)
    rewards, chances, states, actions = model.to_arrays()
    theirs = DiscreteDP(rewards, chances, 0.9, states, actions).solve("policy_iteration")
    assert theirs.v[: len(model.states)] == pytest.approx(tare_rl.solve(model, gamma=0.9).values, abs=1e-9)
    has_end = not isinstance(env, Shop)
    assert len(theirs.v) == len(model.states) + has_end and len(model.pairs) == len(rewards) - has_end


def test_a_frame_has_each_branchs_own_reward_and_is_a_table():
    model = tare_rl.train(Shop(), gamma=0.9).model
    frame = model.to_frame()
    assert list(frame) == ["state", "action", "next_state", "probability", "reward", "terminated", "lost"]
    empty = frame[(frame.state.map(lambda shelf: shelf.stock) == 0) & (frame.action == Order.NONE)]
    assert sorted(empty.reward) == pytest.approx([-0.8, -0.6, -0.4, -0.2, 0])
    assert set(empty.next_state) == {Shelf(0)} and sorted(empty.lost) == [0, 1, 2, 3, 4]
    lake = Model.load("gridworld")
    assert tare_rl.solve(lake.to_frame(), gamma=0.9).start_value == pytest.approx(
        tare_rl.solve(lake, gamma=0.9).start_value
    )


def test_a_forbidden_action_is_not_in_the_model():
    shop = Shop()
    shop.forbids = True
    model = Model.from_simulator(shop)
    assert (Shelf(6), Order.NONE) in model.pairs and (Shelf(6), Order.SOME) not in model.pairs
    assert len(set(model.pairs)) == len(model.pairs)


def test_what_cannot_be_enumerated_has_no_exact_model():
    class Vague(Queue):
        def step(self, jobs, speed, rng):
            return None, math.exp(rng.normal())

    with pytest.raises(tare_rl.InputError, match="cannot be enumerated at state `0`"):
        Model.from_simulator(Vague())
    with pytest.raises(TypeError, match="no use for `law`"):
        Model.from_simulator(Vague(), law="span")


@pytest.mark.parametrize("asked", [{"sampling": "stratified"}, {"walk": True}], ids=str)
def test_an_estimated_model_is_never_called_exact(asked):
    trained = tare_rl.train(Shop(), gamma=0.9, samples=20_000, out="run", **asked)
    for model in (trained.model, Model.load("run/model.tare")):
        solved = tare_rl.solve(model, gamma=0.9)
        assert not model.exact and not solved.model.exact
        assert solved.start_value == pytest.approx(trained.start_value, rel=1e-4)
        compared = tare_rl.compare(model, {"one": solved, "none": lambda shelf: Order.NONE})
        others = [tare_rl.evaluate(model, solved), tare_rl.train(model, gamma=0.9, sampling="exact")]
        for result in (solved, *others):
            assert (result.loss.exact, result.sampling) == (None, None) and not result.model.exact
        assert all(
            "exact" not in str(shown) and "estimated" in str(shown) for shown in (solved, compared, *others)
        )


def test_sampled_durations_hold_only_for_their_discount():
    class Slow(Queue):
        def step(self, jobs, speed, rng):
            return 0, 1, {"duration": rng.exponential()}

    trained = tare_rl.train(Slow(), gamma=0.5, samples=4000)
    assert tare_rl.solve(trained.model, gamma=0.5).start_value == pytest.approx(trained.start_value)
    with pytest.raises(tare_rl.InputError, match="only for gamma 0.5, since its durations were sampled"):
        tare_rl.solve(trained.model, gamma=0.9)
    with pytest.raises(tare_rl.InputError, match="durations"):
        trained.model.to_arrays()


def test_solve_takes_an_endless_problem_and_its_model_knows_its_reach():
    asked = {"gamma": 0.9, "minimize": True}
    solved = tare_rl.solve(Queue(), loss_from="start", **asked)
    assert solved.frontier and solved.start_value == pytest.approx(
        tare_rl.train(Queue(), loss_from="start", **asked).start_value
    )
    solved.model.save("queue")
    model = Model.load("queue")
    assert tare_rl.solve(model, **asked).start_value == pytest.approx(solved.start_value)
    assert tare_rl.evaluate(model, solved).start_value == pytest.approx(solved.start_value)
    nearer = tare_rl.train(Queue(), gamma=0.5, minimize=True, loss_from="start")
    assert tare_rl.solve(model, gamma=0.5, minimize=True).start_value == pytest.approx(nearer.start_value)
    for ask in (
        lambda: tare_rl.solve(model, gamma=0.9999),
        lambda: tare_rl.evaluate(model, lambda jobs: "slow", objective="average", minimize=True),
        lambda: tare_rl.evaluate(model, solved, rollouts=10),
        lambda: tare_rl.train(model),
    ):
        with pytest.raises(tare_rl.InputError, match="beyond the model's reach"):
            ask()
    with pytest.raises(tare_rl.InputError, match="cut short"):
        model.to_arrays()


def test_a_model_that_was_cut_at_a_horizon_holds_up_to_there():
    model = Model.from_simulator(Queue(), horizon=20)
    steps = len(model.states) - 1
    for horizon in (5, 20, steps):
        solved = tare_rl.solve(model, horizon=horizon, minimize=True)
        assert solved.start_value == pytest.approx(
            tare_rl.train(Queue(), horizon=horizon, minimize=True).start_value
        )
        assert tare_rl.evaluate(model, solved).loss.exact == 0
    for asked in ({"horizon": steps + 1}, {"gamma": 0.9}):
        with pytest.raises(tare_rl.InputError, match=f"beyond the model's reach.* up to {steps} steps"):
            tare_rl.solve(model, **asked)


def test_a_folded_model_answers_in_every_state():
    result = tare_rl.solve("tic-tac-toe", out="run")
    again = tare_rl.solve("run/model.tare", gamma=result.gamma)
    assert len(result.model.states) == result.size.state_orbits < result.size.states
    assert again.size == result.size and again.values == pytest.approx(result.values)


@pytest.mark.parametrize("asked", OBJECTIVES[:4], ids=str)
def test_a_loaded_result_makes_the_rule_that_a_fresh_one_does(asked):
    fresh = tare_rl.train(Shop(), out="run", **asked)
    loaded = tare_rl.load("run")
    assert str(loaded.rules()) == str(fresh.rules()) and loaded.rules()(Shelf(0)) is fresh.rules()(Shelf(0))
    loaded.save("again")
    assert tare_rl.load("again").model.states == fresh.model.states


def test_a_model_is_kept_unless_that_is_turned_off(tmp_path):
    result = tare_rl.train(Shop(), out="run")
    assert (tmp_path / "run/model.tare").exists()
    tare_rl.train(Shop(), out="run", overwrite=True, keep_model=False)
    result.save("saved", keep_model=False)
    assert tare_rl.load("run").model is tare_rl.load("saved").model is None


def test_a_model_of_costs_keeps_them_so():
    Model.from_arrays(np.ones((2, 1, 1)), np.array([[1.0, 2.0]]), "ass", minimize=True).save("costs")
    assert tare_rl.solve(Model.load("costs"), gamma=0.5).start_value == pytest.approx(2)
    assert "cost" in Model.load("costs").to_frame()


def test_a_bad_file_is_refused_with_its_cause(tmp_path):
    tare_rl.train(Shop(), out="run")
    whole = (tmp_path / "run/model.tare").read_bytes()
    with pytest.raises(tare_rl.InputError, match="checkpoint.tare: this is a checkpoint"):
        Model.load("run/checkpoint.tare")
    with pytest.raises(tare_rl.InputError, match="past the limit of 3"):
        Model.load("run/model.tare", max_states=3)
    newer = whole.replace(b"model\n\x01", b"model\n\x02", 1)
    for contents, cause in [
        (whole[:-9], "damaged"),
        (b"", "damaged"),
        (newer, "format 2, from a newer tare"),
    ]:
        (tmp_path / "run/model.tare").write_bytes(contents)
        with pytest.raises(tare_rl.InputError, match=cause):
            tare_rl.solve("run/model.tare")
        assert tare_rl.load("run").policy(Shelf(0)) in Order


def test_solve_is_interrupted_and_goes_on():
    whole = tare_rl.solve(Shop(), gamma=0.9)
    with pytest.raises(KeyboardInterrupt):
        tare_rl.solve(Shop(fatal_call=6000), gamma=0.9, out="run")
    shop = Shop()
    resumed = tare_rl.solve(shop, gamma=0.9, out="run", resume=True)
    assert resumed.to_dict() == whole.to_dict() and shop.calls < whole.samples - 5000
    assert resumed.model.to_frame().equals(whole.model.to_frame())


def test_solve_uses_an_executor():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *task):
            self.tasks += 1
            return super().submit(*task)

    with Counting(2) as pool:
        assert tare_rl.solve(Shop(), executor=pool).start_value == tare_rl.solve(Shop()).start_value
    assert pool.tasks > 0


def test_scores_are_set_against_their_bounds():
    asked = {"gamma": 0.9, "subject_to": "lost<=2"}
    best, idle = tare_rl.solve(Shop(), **asked), lambda shelf: Order.NONE
    scored = tare_rl.evaluate(Shop(), best, **asked)
    assert scored.constraints[0].met and scored.constraints[0].value == pytest.approx(best.measures["lost"])
    assert scored.loss.exact == pytest.approx(best.loss.exact)
    for played in ({}, {"rollouts": 50}):
        with pytest.warns(UserWarning, match="the policy breaks `lost<=2`"):
            broken = tare_rl.evaluate(Shop(), idle, **asked, **played)
        assert (broken.constraints[0].met, broken.loss.exact) == (False, None)
        broken.save("broken", overwrite=True)
        assert tare_rl.load("broken").constraints == broken.constraints
    with pytest.warns(UserWarning, match="`idle` breaks"):
        compared = tare_rl.compare(Shop(), {"best": best, "idle": idle}, **asked)
    assert [row["constraints"][0]["met"] for row in compared.to_dict()["rows"]] == [True, False]
    assert "breaks <=2" in str(compared)


def test_a_game_has_a_rule():
    class Nim:
        def start(self, rng):
            return 5, 0

        def actions(self, state):
            return [take for take in (1, 2) if take <= state[0]]

        def player(self, state):
            return state[1]

        def step(self, state, take, rng):
            return (None, 1 - 2 * state[1]) if take == state[0] else ((state[0] - take, 1 - state[1]), 0)

    rule = tare_rl.solve(Nim(), players=2, gamma=1).rules(tolerance=0)
    assert rule.loss == tare_rl.evaluate(Nim(), rule).loss.exact == 0
    assert isinstance(Model.from_simulator(Nim(), players=2).to_frame().player, pd.Series)
