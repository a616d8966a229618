"""Random starts, runs that are cut short, the defaults, and a hidden clock."""

import random
import time

import gymnasium
import numpy as np
import pytest
import tare_rl


class Blackjack:
    """Gymnasium's, with its state set by hand."""

    def __init__(self):
        self.game = gymnasium.make("Blackjack-v1").unwrapped

    def start(self, rng):
        self.game.np_random = rng
        return self.game.reset()[0]

    def actions(self, state):
        return [0, 1]

    def step(self, state, action, rng):
        total, shown, has_ace = state
        self.game.player = [1, total - 11] if has_ace else [total - 2, 2, 0]
        self.game.dealer = [shown, min(10, int(rng.integers(1, 14)))]
        following, reward, has_ended, *_ = self.game.step(action)
        return None if has_ended else following, reward


def test_blackjack_lists_all_its_states():
    runs = (tare_rl.train(Blackjack(), gamma=1, samples=4000, seed=seed) for seed in range(20))
    assert [run.size.states for run in runs] == [280] * 20


class Pick:
    def __init__(self, count):
        self.count = count

    def start(self, rng):
        return int(rng.integers(self.count))

    def actions(self, state):
        return ["skip", "take"]

    def step(self, state, action, rng):
        return None, float(action == "take")


def test_every_one_of_many_starts_joins_the_model():
    result = tare_rl.train(Pick(2000), gamma=1, sampling="stratified")
    assert all(result.policy(state) == "take" for state in range(2000))
    assert (result.stopped, result.warnings, result.to_dict()["unseen_starts"]) == ("epsilon", [], 0)


def test_starts_that_stay_unseen_count_in_the_loss():
    class Tail(Pick):
        def start(self, rng):
            return int(1 / rng.random())

    with pytest.warns(UserWarning, match="still finding states"):
        result = tare_rl.train(Tail(0), gamma=1, samples=100_000, loss_from="start")
    met = np.array([int(row["state"]) for row in result.to_dict()["states"]], float)
    unseen = 1 - np.sum(1 / met - 1 / (met + 1))
    assert unseen <= result.to_dict()["unseen_starts"] <= 2 * unseen
    assert result.loss.estimate >= unseen and result.start_value_interval[0] <= 1 - unseen


def test_a_start_that_never_repeats_is_an_error():
    class Real(Pick):
        def start(self, rng):
            return rng.random()

    with pytest.raises(tare_rl.InputError, match="start states keep growing"):
        tare_rl.train(Real(0), max_new_states=5000)


class Throw:
    def start(self, rng):
        return tuple(sorted(random.Random(rng.random()).choices(range(6), k=5)))

    def actions(self, dice):
        return ["fold", "show"]

    def outcomes(self, dice, action):
        return [(1.0, None, float(action == "show" and dice.count(dice[2]) >= 4))]

    def step(self, dice, action, rng):
        return self.outcomes(dice, action)[0][1:]


def test_a_sampled_start_is_not_called_exact():
    best = tare_rl.solve(Throw(), gamma=1)
    for result in (best, tare_rl.evaluate(Throw(), best)):
        low, high = result.start_value_interval
        assert result.size.states == 252 and low < 156 / 7776 < high < low + 0.005
        assert "estimated from" in repr(result)


def test_a_start_that_has_branches_is_exact():
    class Steered(Throw):
        def start(self, rng):
            return tuple(sorted(random.choices(range(6), k=5)))

    best = tare_rl.solve(Steered(), gamma=1)
    assert (best.start_value, best.start_value_interval) == (pytest.approx(156 / 7776, abs=1e-12), None)


@pytest.mark.filterwarnings("ignore")
def test_a_run_that_has_seen_no_reward_gives_no_interval():
    class Track(Pick):
        def step(self, place, action, rng):
            time.sleep(0.001)
            return (None, 1) if place == 3000 else (place + 1, 0)

    assert tare_rl.train(Track(1), gamma=1, seconds=0.2).start_value_interval is None
    lake = gymnasium.make("FrozenLake-v1", map_name="8x8")
    assert tare_rl.train(lake, samples=200).start_value_interval is None


class Machine:
    def __init__(self, fee, choices=("run", "repair")):
        self.fee, self.choices = fee, choices

    def start(self, rng):
        return 0

    def actions(self, wear):
        return self.choices

    def step(self, wear, action, rng):
        if action == "repair":
            return 0, self.fee - 1.0
        return min(wear + (rng.random() < 0.3), 3), self.fee + 1 - wear / 3


@pytest.mark.parametrize("objective", [{"gamma": 0.95}, {"horizon": 20}, {"objective": "average"}])
def test_a_flat_fee_leaves_the_default_epsilon_as_it_is(objective):
    free, paid = (tare_rl.train(Machine(fee), sampling="stratified", **objective) for fee in (0, 1000))
    assert paid.to_dict()["epsilon"] == pytest.approx(free.to_dict()["epsilon"], rel=0.05)
    assert 0.002 < free.to_dict()["epsilon"] / free.start_value <= 0.01


def test_one_action_or_a_near_tie_leaves_an_epsilon_that_can_be_reached():
    class Tie(Machine):
        def step(self, state, action, rng):
            return 0, self.fee + rng.normal() + 1e-9 * (action == "run")

    class Fixed(Machine):
        def step(self, state, action, rng):
            return 0, 5

    for env in (Machine(1000, ["run"]), Tie(1000), Fixed(0)):
        result = tare_rl.train(env, gamma=0.9)
        assert result.stopped == "epsilon" and result.to_dict()["epsilon"] > 0.005


class Offers(gymnasium.Env):
    """Ten offers of 0 to 9 come, and three may be taken. The observation lacks the count."""

    observation_space, action_space = gymnasium.spaces.MultiDiscrete([4, 10]), gymnasium.spaces.Discrete(2)

    def offer(self):
        self.offered = self.np_random.integers(10)
        return np.array([self.room, self.offered])

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.room, self.steps = 3, 0
        return self.offer(), {}

    def step(self, take):
        paid, self.room, self.steps = take * self.offered, self.room - take, self.steps + 1
        return self.offer(), paid, self.room == 0 or self.steps == 10, False, {}


def test_a_hidden_clock_is_named_and_its_advice_works():
    with pytest.warns(UserWarning, match="after 10 steps.*horizon.10"):
        tare_rl.train(Offers(), gamma=1, samples=20_000)
    result = tare_rl.train(Offers(), horizon=10, samples=50_000)
    assert result.start_value == pytest.approx(21.776, abs=0.1) and not result.warnings
