"""A model, and what is scored on it, claim no more than the model holds."""

import json
import math
import random
import sys

import pytest
import tare_rl
from tare_rl import InputError, Model
from tare_rl.gym import ModelEnv


class Corridor:
    """Its only reward is at the far end."""

    def start(self, rng):
        return 0

    def actions(self, place):
        return ["on"]

    def step(self, place, action, rng):
        return (None, 1e6) if place == 8 else (place + 1, 0.0)


class Loop:
    """Staying never ends, and costs 1 and some wear each time."""

    def start(self, rng):
        return 0

    def actions(self, state):
        return ["stay", "leave"]

    def step(self, state, action, rng):
        return (0, 1.0, {"wear": 1}) if action == "stay" else (None, 3.0, {"wear": 2})


class UnsteeredStart:
    def start(self, rng):
        return int(random.Random(float(rng.random())).random() < 0.5)

    def actions(self, state):
        return ["low", "high"]

    def step(self, state, action, rng):
        return None, 10.0 * state if action == "high" else 1.0


@pytest.mark.parametrize("asked", [{"horizon": 3}, {"gamma": 0.2, "loss_from": "start"}])
def test_solve_keeps_to_a_named_start(asked):
    assert tare_rl.solve(Corridor(), start="7", **asked).start_value == 1e6 * asked.get("gamma", 1)


def test_a_horizons_model_scores_nothing_beyond_it():
    class Endless(Corridor):
        def step(self, place, action, rng):
            return place + 1, 0.0

    model = Model.from_simulator(Endless(), horizon=3)
    assert tare_rl.evaluate(model, lambda place: "on", horizon=2).start_value == 0
    with pytest.raises(InputError, match="beyond the model's reach"):
        tare_rl.evaluate(model, lambda place: "on", gamma=0.9)
    with pytest.raises(InputError, match="cannot be played"):
        ModelEnv(model)


def test_a_table_of_costs_pays_them_as_negative_rewards(tmp_path):
    (tmp_path / "costs.csv").write_text("state,action,next_state,probability,cost\na,x,a,1,4\n")
    env = ModelEnv(Model.load(tmp_path / "costs.csv"))
    env.reset(seed=0)
    assert env.step(0)[1] == -4


def test_a_policy_that_never_ends_has_the_worst_cost_when_it_is_loaded(tmp_path):
    with pytest.warns(UserWarning):
        tare_rl.evaluate(Loop(), lambda state: "stay", gamma=1, minimize=True).save(tmp_path)
    assert tare_rl.load(tmp_path).value(0) == math.inf


def test_a_comparison_gives_no_figure_for_a_measure_without_end():
    policies = {"leave": lambda state: "leave", "stay": lambda state: "stay"}
    with pytest.warns(UserWarning):
        assert "no finite figure" in str(tare_rl.compare(Loop(), policies, gamma=1, minimize=True))


def test_an_estimated_start_leaves_a_difference_in_doubt():
    policies = {"low": lambda state: "low", "high": lambda state: "high"}
    found = [tare_rl.compare(UnsteeredStart(), policies, gamma=1, seed=seed) for seed in range(10)]
    intervals = [one.to_dict()["rows"][1]["difference_interval"] for one in found]
    assert sum(3 < low < 4 < high < 5 for low, high in intervals) >= 8
    assert "exactly" not in str(found[0])


def test_training_on_an_estimate_makes_it_no_surer():
    model = tare_rl.train("fleet", samples=20_000).model
    again = tare_rl.train(model, samples=200_000).model
    assert tare_rl.solve(again, gamma=0.9).to_dict()["estimated_from"] == 20_000


def test_a_fault_on_a_rare_branch_is_told_though_episodes_miss_it():
    class Rare(Corridor):
        def step(self, place, action, rng):
            return None, math.nan if rng.random() < 1e-9 else 1.0

    with pytest.warns(UserWarning, match="may have missed this fault.*NaN"):
        assert tare_rl.evaluate(Rare(), lambda place: "on", gamma=1).start_value == 1


def test_a_misspelt_measure_is_an_error_in_played_episodes():
    with pytest.raises(InputError, match="unknown measure `waer`"):
        tare_rl.evaluate(Loop(), lambda state: "leave", rollouts=10, subject_to="waer<=1")


def test_a_scored_measure_that_cancels_meets_a_bound_of_zero():
    class Fair(Corridor):
        def step(self, place, action, rng):
            if place:
                return None, 0.0, {"net": 0}
            is_win = rng.random() < 0.1
            return 1 + is_win, 0.0, {"net": 0.9 * 0.7 if is_win else -0.07}

    for bound in "net<=0", "net>=0":
        assert tare_rl.evaluate(Fair(), lambda place: "on", subject_to=bound).constraints[0].met


def test_check_holds_declared_durations_against_the_step():
    class Slow(Loop):
        def step(self, state, action, rng):
            return 0, 1.0, {"duration": 2.0}

        def outcomes(self, state, action):
            return [(1.0, 0, 1.0, {"duration": 3.0})]

    assert "the mean of the duration is 2 against 3" in str(tare_rl.check(Slow()))


def test_a_symmetry_may_not_map_a_forbidden_action_to_an_allowed_one():
    class Lopsided:
        symmetry = tare_rl.Symmetry.generators((lambda state: state, lambda state, action: 1 - action))

        def start(self, rng):
            return 0

        def actions(self, state):
            return [0, 1]

        def step(self, state, action, rng):
            return None, -math.inf if action else 1.0

        def outcomes(self, state, action):
            return [(1.0, *self.step(state, action, None))]

    assert "only one of them forbids" in str(tare_rl.check(Lopsided()))


@pytest.mark.parametrize(
    ("greeting", "measures", "cause"),
    [({"measures": ["lost"]}, [1.5], "no object of names"), ({"players": 3}, None, "the number 1 or 2")],
)
def test_a_program_is_held_to_its_greeting(tmp_path, greeting, measures, cause):
    replies = {
        "hello": {"protocol": 1, "mode": "episodic", **greeting},
        "reset": {"state": 0},
        "actions": {"actions": [0]},
        "step": {"next": None, "reward": 1, "measures": measures},
    }
    (tmp_path / "program.py").write_text(
        f"import json, sys\nreplies = json.loads({json.dumps(replies)!r})\n"
        "for line in sys.stdin:\n    print(json.dumps(replies[json.loads(line)['op']]), flush=True)\n"
    )
    with pytest.raises(tare_rl.RunError, match=cause):
        tare_rl.train(f"exec:{sys.executable} {tmp_path / 'program.py'}", samples=100)
