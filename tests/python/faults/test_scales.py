"""Tolerances follow the figure that they guard, and nothing sound is refused."""

import math

import gymnasium as gym
import numpy as np
import pytest
import tare_rl
from one_step import Once, Stepping

pytestmark = pytest.mark.filterwarnings("ignore")


def exactly(step, actions=("go",), **asked):
    result = tare_rl.train(Stepping(step, actions), min_samples=0, **asked)
    assert result.sampling == "exact"
    return result


@pytest.mark.parametrize("scale", [1e-3, 1e-7, 1e-9, 1e-10, 1e-12])
def test_a_small_bound_is_kept(scale):
    plans = {"guard": (1, scale / 2), "hurry": (1.8, 5 * scale), "gamble": (2, 0.1)}

    def step(state, action, rng):
        return None, plans[action][0], {"risk": plans[action][1]}

    result = exactly(step, list(plans), gamma=1, subject_to=f"risk<={scale}")
    assert (result.policy(0), result.measures["risk"]) == ("guard", pytest.approx(scale / 2, abs=0))
    assert result.randomised.start_value == pytest.approx(1 + 0.8 / 9)


def test_a_bound_is_met_whatever_that_costs():
    def step(state, action, rng):
        return (None, 0, {"wear": 1e12}) if state else (None, -1) if action else (1, -3e11)

    assert exactly(step, [0, 1], objective="average", subject_to="wear>=3.2e11").gain == pytest.approx(
        -1.5e11
    )


@pytest.mark.parametrize("leak", [1e-12, 1e-15])
@pytest.mark.parametrize(("after", "best"), [(3, "leak"), (1, "stay")])
@pytest.mark.parametrize("order", [["stay", "leak"], ["leak", "stay"]])
def test_the_average_sees_a_tiny_leak(leak, after, best, order):
    def step(state, action, rng):
        if state:
            return 1, after
        return (0, 2) if action == "stay" else (int(rng.random() < leak), 5 - after)

    result = exactly(step, order, objective="average")
    assert (result.policy(0), result.gain) == (best, pytest.approx(max(after, 2)))


def test_the_average_tells_rewards_near_a_trillion_apart():
    def step(state, action, rng):
        return (state, 1e12 + state) if state or action == "stay" else (1, 1e12 - 1e7)

    result = exactly(step, ["stay", "move"], objective="average")
    assert (result.policy(0), result.gain) == ("move", 1e12 + 1)


@pytest.mark.parametrize("prize", [-1, 3])
def test_a_game_sees_a_tiny_leak(prize):
    class Game(Stepping):
        def player(self, state):
            return 1

    def step(state, action, rng):
        return (None, 1) if action == "leave" else (None, prize) if rng.random() < 1e-15 else (0, 0)

    result = tare_rl.train(Game(step, ["wait", "leave"]), players=2, gamma=1, min_samples=0)
    assert (result.policy(0), result.start_value) == (
        "wait" if prize < 1 else "leave",
        pytest.approx(min(prize, 1)),
    )


def test_a_loop_that_pays_only_as_it_leaks_is_not_free():
    def step(state, action, rng):
        return (
            (1, 0) if state == 0 else (0, 0) if action == 0 else (None, 1) if rng.random() < 1e-15 else (1, 0)
        )

    assert exactly(step, [0, 1], gamma=1).start_value == pytest.approx(1)


def test_time_that_passes_only_in_a_rare_branch_keeps_its_digits():
    def step(state, action, rng):
        return (None, 0, {"duration": 7}) if rng.random() < 1e-15 else (None, -1, {"duration": 0})

    assert exactly(step, objective="average").gain == pytest.approx(-1 / 7e-15)


def test_sampled_durations_serve_a_gamma_near_one():
    env = Stepping(lambda s, a, rng: (0, -1, {"duration": 2}))
    result = tare_rl.train(env, gamma=0.999999, sampling="plain", samples=2500, seed=1889388568)
    assert result.start_value == pytest.approx(-500_000.25)


def test_a_frontier_is_no_loop_that_takes_no_time():
    def turn(points, action, rng):
        return (0, 1) if points == 39 else (points + 1, 0, {"duration": 0})

    assert exactly(turn, objective="average", loss_from="start").gain == pytest.approx(1)


def test_a_rare_way_out_of_a_timeless_loop_is_waited_for():
    def step(state, action, rng):
        return (0, 1, {"duration": 1}) if rng.random() < 2e-4 else (0, 0, {"duration": 0})

    result = tare_rl.train(Stepping(step), objective="average", sampling="plain", min_samples=0, epsilon=0.1)
    assert result.gain == pytest.approx(1)


def saving(wealth, spent, rng):
    """Spending more than one has is forbidden, and leads to a state that does not exist."""
    if spent > wealth + 1:
        return -99, -math.inf
    return min(wealth + 1 - spent + int(rng.random() < 0.5), 3), math.sqrt(spent)


class Allowed(Stepping):
    def actions(self, wealth):
        return [spent for spent in self.moves if spent <= wealth + 1]


@pytest.mark.parametrize("command", [tare_rl.train, tare_rl.solve])
@pytest.mark.parametrize("objective", [{"gamma": 0.9}, {"objective": "average"}, {"horizon": 4}])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_infinite_penalty_forbids_its_action(command, objective, sign):
    def step(*pair):
        following, reward = saving(*pair)
        return following, sign * reward

    env, asked = Stepping(step, [5, 4, 3, 2, 1, 0]), {"minimize": sign < 0, **objective}
    result, truth = command(env, **asked), command(Allowed(step, env.moves), **asked)
    assert (result.start_value, result.samples) == (pytest.approx(truth.start_value), len(env.calls))
    assert (result.size.states, result.size.pairs) == (truth.size.states, truth.size.pairs)
    assert list(result.to_dict()["states"][0]["advantages"]) == ["1", "0"]
    assert [result.policy(wealth) for wealth in range(4)] == [truth.policy(wealth) for wealth in range(4)]


@pytest.mark.parametrize("asked", [{}, {"walk": True}, {"agent": "q-learning"}])
def test_samples_forbid_it_too_and_a_resumed_run_remembers(asked):
    env, asked = (
        Stepping(saving, [5, 1, 0, 2]),
        {"gamma": 0.5, "sampling": "stratified", "out": "run", **asked},
    )
    tare_rl.train(env, samples=5000, **asked)
    result = tare_rl.train(env, samples=6000, resume=True, **asked)
    assert result.start_value == pytest.approx(tare_rl.solve(env, gamma=0.5).start_value, abs=0.05)
    assert list(result.to_dict()["states"][0]["advantages"]) == ["1", "0"] and -99 not in env.calls


def test_gymnasium_forbids_it_by_routes():
    class Barred(gym.Env):
        observation_space, action_space = gym.spaces.Discrete(1), gym.spaces.Discrete(2)

        def reset(self, seed=None, options=None):
            super().reset(seed=seed)
            return 0, {}

        def step(self, action):
            return 0, np.float64(1 if action else -np.inf), False, False, {}

    result = tare_rl.train(Barred(), gamma=0.9)
    assert (result.sampling, result.policy(0), result.start_value) == ("exact", 1, pytest.approx(10))


@pytest.mark.parametrize(
    ("reward", "cause"),
    [
        (-math.inf, "state `0`: every action has the reward -inf"),
        (math.inf, "only -inf may be"),
        (math.nan, "not finite"),
    ],
)
def test_any_other_infinity_is_an_error(reward, cause):
    with pytest.raises(tare_rl.InputError, match=cause):
        tare_rl.train(Stepping(lambda s, a, rng: (0, reward), [0, 1]))


def test_a_rare_and_huge_reward_leaves_the_usual_one_its_digits():
    env = Once(lambda rng: 3e5 if rng.random() < 1e-12 else 2e-7)
    assert tare_rl.train(env, min_samples=0).start_value == pytest.approx(5e-7, rel=1e-9, abs=0)


def test_a_policy_has_its_exact_value_though_another_gains_for_ever():
    env = Stepping(lambda state, action, rng: (0, 1) if action == "stay" else (None, 5), ["stay", "leave"])
    scored = tare_rl.evaluate(env, lambda state: "leave", gamma=1)
    assert (scored.start_value, scored.sampling, scored.loss.exact) == (5, "exact", None)
    assert "no optimum" in scored.warnings[0]


def test_a_forbidden_action_is_no_pair():
    env = Stepping(lambda state, action, rng: (None, -math.inf if action else 1), [0, 1])
    result = tare_rl.train(env, min_samples=0)
    assert (result.size.pairs, result.size.pair_orbits) == (1, 1)


def test_a_bound_that_only_a_ninth_digit_meets_is_met():
    env = Stepping(lambda state, action, rng: (None, -action, {"wear": 1e11 + 3000 * action}), [0, 1])
    assert tare_rl.train(env, subject_to=f"wear>={1e11 + 1000}", min_samples=0).policy(0) == 1


def test_time_that_seldom_passes_keeps_its_digits():
    env = Stepping(lambda state, action, rng: (0, 1, {"duration": float(rng.random() < 1e-12)}))
    assert tare_rl.train(env, gamma=0.7, min_samples=0).start_value == pytest.approx(1e12 / 0.3, rel=1e-9)


def test_a_measure_that_cancels_meets_a_bound_of_zero():
    outcomes = [(0, 1, {"wear": -1})] * 3 + [(None, 0, {"wear": 2}), (None, 1, {"wear": 1})]
    env = Stepping(lambda state, action, rng: outcomes[rng.integers(5)])
    for bound in "wear<=0", "wear>=0":
        assert tare_rl.train(env, subject_to=bound, min_samples=0).measures["wear"] == pytest.approx(0)
