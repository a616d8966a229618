"""A run that ends early, or at a frontier, shows only figures that hold for its policy."""

import math
import pickle
import warnings

import pytest
import tare_rl
from one_step import Stepping

pytestmark = pytest.mark.filterwarnings("ignore")


def shelves(stock, order, rng):
    """A finite stock, too large for a small budget. Whatever is left on the last shelf is thrown away."""
    new, middle, old = stock or (0, 0, 0)
    demand = int(rng.poisson(4))
    return (order, new, middle), 3 * order + 5 * max(demand - old, 0) + 7 * max(old - demand, 0)


@pytest.mark.parametrize("objective", [{"gamma": 0.99}, {"objective": "average"}])
def test_a_finite_model_that_does_not_fit_says_how_far_it_got_and_gives_no_figure(objective):
    result = tare_rl.train(
        Stepping(shelves, range(12)), minimize=True, samples=20_000, epsilon=0.1, **objective
    )
    assert math.isnan(result.start_value) and result.start_value_interval is result.loss.estimate is None
    assert math.isnan(result.value(0)) and "not known" in str(result) and "NaN" not in str(result)
    assert (
        "the listing had tried" in result.warnings[0] and "to try them all takes about" in result.warnings[0]
    )
    assert not any("unstable queue" in warning for warning in result.warnings)
    result.save("run")
    for copy in tare_rl.load("run"), pickle.loads(pickle.dumps(result)):
        assert math.isnan(copy.start_value) and copy.to_dict() == result.to_dict()


def test_a_leak_that_decides_the_long_run_is_followed_to_its_end():
    def ledge(depth, action, rng):
        if depth == 0:
            return int(rng.random() < 1e-9), 2
        return (depth, 0) if depth == 8000 else (depth + int(rng.random() < 0.5), 2)

    result = tare_rl.train(Stepping(ledge), objective="average", loss_from="start")
    assert (result.gain, result.frontier) == (0, 0)


@pytest.mark.parametrize(
    "step",
    [
        lambda s, a, rng: ((s + 1 if rng.random() < 0.5 else s - 1) if s >= 0 else None, 1),
        lambda s, a, rng: (s + 1 if s or rng.random() < 1e-12 else None, 1),
    ],
    ids=["a fair walk", "a rare way without end"],
)
def test_an_infinite_time_is_given_no_figure(step):
    result = tare_rl.train(
        Stepping(step), gamma=1, minimize=True, loss_from="start", samples=150_000, epsilon=400
    )
    assert math.isnan(result.start_value) and result.start_value_interval is None
    assert result.stopped != "epsilon" and "unless the values grow without end" in result.warnings[0]


def savings(stock, action, rng):
    return stock + (action == "save"), float(action == "save")


@pytest.mark.parametrize("asked", [{}, {"loss_from": "start"}])
def test_a_horizon_lists_no_state_beyond_its_last_step(asked):
    env = Stepping(savings, ["save", "rest"])
    result = tare_rl.train(env, horizon=3, **asked)
    assert (result.start_value, result.sampling, result.warnings) == (3, "exact", [])
    assert (result.size.states, result.frontier, result.loss_from) == (3, 0, "start")
    assert result.samples == len(env.calls) < 13_000 and result.value(2, step=2) == 1
    assert max(env.calls) == 2 or not asked


def test_a_step_may_fail_beyond_the_horizon():
    prices = [3, 1, 2]
    result = tare_rl.train(Stepping(lambda day, sell, rng: (day + 1, sell * prices[day]), [0, 1]), horizon=3)
    assert (result.start_value, result.sampling, result.value(1, step=1)) == (6, "exact", 3)
    assert math.isnan(result.value(1, step=0))
    with pytest.warns(UserWarning, match="cannot be reached by step 0"):
        result.policy(1)


def test_a_small_model_still_answers_in_every_state_at_every_step():
    result = tare_rl.train(Stepping(lambda s, a, rng: (min(s + 1, 9), s)), horizon=2)
    assert (result.size.states, result.loss_from, result.value(7)) == (10, "all", 15)


def test_many_warnings_of_one_kind_are_one():
    result = tare_rl.train(Stepping(lambda s, a, rng: (0, 1)), min_samples=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert [result.policy(state) for state in range(1, 100)] == ["go"] * 99
    assert len(caught) == 1


def test_a_whole_log_is_not_told_to_raise_samples():
    log = [{"state": 0, "action": action, "reward": action, "next_state": 0} for action in (0, 1)]
    result = tare_rl.train(log, gamma=0.5)
    assert "`samples`" not in str(result) + " ".join(result.warnings)


def test_a_rule_gives_an_action_that_the_state_has():
    class Queue(Stepping):
        def actions(self, jobs):
            return ["slow", "fast"] if jobs < 10**6 else ["closed"]

    def step(jobs, speed, rng):
        leaves = jobs > 0 and rng.random() < (0.25 if speed == "slow" else 0.6)
        return jobs + (rng.random() < 0.3) - leaves, 0.2 * jobs + 2 * (speed == "fast")

    rule = tare_rl.train(Queue(step), gamma=0.9, minimize=True, loss_from="start").rules()
    assert (rule(500), rule(10**6)) == ("slow", "closed")


def test_a_rare_way_into_a_better_long_run_claims_no_epsilon():
    def step(place, action, rng):
        if place:
            return place + 1, 2
        return (int(rng.random() < 1e-12), 0) if action == "wait" else (0, 1)

    asked = {"objective": "average", "loss_from": "start", "samples": 4000, "epsilon": 0.01}
    result = tare_rl.train(Stepping(step, ["earn", "wait"]), **asked)
    assert result.stopped != "epsilon" and result.loss.estimate is None


def test_a_forbidden_action_on_the_frontier_is_counted_once():
    def step(place, action, rng):
        return place + 1, -math.inf if action else 0

    result = tare_rl.train(Stepping(step, [0, 1, 2]), horizon=2, loss_from="start", min_samples=0)
    assert result.size.pairs == result.size.pair_orbits == 2


class Count:
    """It counts up for ever, or jumps back for a fee."""

    def start(self, rng):
        return 0

    def actions(self, count):
        return ["up", "back"]

    def step(self, count, action, rng):
        return (count + 1, 0.0, {"wear": 1}) if action == "up" else (0, -1.0, {"wear": 0})


def test_the_last_step_under_a_constraint_has_the_closing_value_of_where_it_leads():
    asked = {"horizon": 1, "loss_from": "start", "subject_to": "wear>=0.5"}
    result = tare_rl.train(Count(), terminal_values=lambda count: 100 * count + 2, **asked)
    assert result.randomised.start_value == result.start_value == 102


def test_an_endless_problem_that_pays_nothing_is_settled():
    class Unpaid(Count):
        def step(self, count, action, rng):
            return count + 1, 0.0

    result = tare_rl.train(Unpaid(), gamma=0.9, loss_from="start", sampling="exact")
    assert result.start_value == pytest.approx(0, abs=1e-300) and result.samples < 100_000
