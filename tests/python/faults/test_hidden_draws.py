"""An answer is called exact only if real numbers bear out its branches, the rarest too."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
import tare_rl
from one_step import Once, Stepping

pytestmark = pytest.mark.filterwarnings("ignore")
RARE = {
    "a comparison": lambda rng: rng.random() < 1e-6,
    "its other side": lambda rng: rng.random() > 1 - 1e-9,
    "within another": lambda rng: rng.random() < 1e-3 and rng.random() < 1e-3,
    "the top of a count": lambda rng: rng.poisson(3) > 18,
    "one value of a count": lambda rng: rng.poisson(3) == 15,
    "a listed chance": lambda rng: rng.choice(5, p=[0.5, 1e-7, 2e-7, 3e-7, 0.5 - 6e-7]) == 3,
    "a far tail": lambda rng: rng.normal() > 7,
}


@pytest.mark.parametrize("rare", RARE)
@pytest.mark.parametrize(
    "private", [lambda: np.random.default_rng().random(), lambda: random.Random().randrange(99)]
)
def test_a_private_generator_in_a_rare_branch_is_found(rare, private):
    result = tare_rl.train(Once(lambda rng: private() if RARE[rare](rng) else 0), samples=4000, epsilon=0.1)
    assert result.sampling != "exact"
    assert "something besides the state" in result.warnings[0] and "may have missed" in result.warnings[1]


def test_it_is_found_in_one_pair_of_very_many():
    def step(place, action, rng):
        is_struck = rng.poisson(2) > 0 and rng.random() < 1e-9
        return (place + 1) % 900, np.random.default_rng().random() if is_struck and place == 876 else 0

    with pytest.raises(tare_rl.InputError, match="state `876`.*something besides"):
        tare_rl.train(Stepping(step), sampling="exact", min_samples=0)


@pytest.mark.parametrize(
    ("damage", "mean"),
    [
        (lambda rng: ~(rng.random(2)[0] < 0.3), 0.7),
        (lambda rng: (rng.random(2)[0] < 0.5) + (rng.random(2)[0] < 0.5), 0.75),
        (lambda rng: (rng.random() < 0.5) + (rng.random() < 0.5), 1),
        (lambda rng: ~(rng.normal(size=1)[0] + 1 < 1), 0.5),
        (lambda rng: ~(rng.random() * np.float64(2) < 0.6), 0.7),
        (lambda rng: ~np.less(rng.random(), 0.3), 0.7),
        (lambda rng: ~(np.maximum(rng.random(), 0.5) < 0.6), 0.4),
        (lambda rng: ~(rng.random(1)[0] != 2), 0),
        (lambda rng: isinstance(rng.random(), float), 1),
        (lambda rng: isinstance(rng.random(), np.floating), 0),
        (lambda rng: isinstance(rng.random(1)[0], np.floating), 1),
        (lambda rng: isinstance(rng.random(1)[0].item(), np.floating), 0),
    ],
)
def test_a_lazy_number_has_the_type_of_the_real_one(damage, mean):
    result = tare_rl.train(Once(lambda rng: -1e7 * damage(rng) if rng.random() < 1e-6 else 0), min_samples=0)
    assert (result.sampling, result.start_value) == ("exact", pytest.approx(-10 * mean))


@pytest.mark.parametrize(
    ("is_beyond", "chance"),
    [
        (lambda rng: rng.normal() < -8, 6.220960574e-16),
        (lambda rng: rng.normal() > 8, 6.220960574e-16),
        (lambda rng: -rng.normal(1, 2) < -25, 1.776482112e-33),
        (lambda rng: rng.exponential(2) > 100, math.exp(-50)),
        (lambda rng: rng.gamma(2) > 60, 61 * math.exp(-60)),
        (lambda rng: rng.lognormal() > math.exp(8), 6.220960574e-16),
        (lambda rng: rng.weibull(2) > 7, math.exp(-49)),
        (lambda rng: rng.random() > 1 - 2**-50, 2**-50),
    ],
)
def test_both_tails_keep_their_digits(is_beyond, chance):
    result = tare_rl.train(Once(lambda rng: is_beyond(rng) / chance), min_samples=0)
    assert (result.sampling, result.start_value) == ("exact", pytest.approx(1, rel=1e-8))


def test_what_is_cut_off_is_counted_and_said():
    result = tare_rl.train(Once(lambda rng: round(rng.normal()) + rng.poisson(1)), sampling="exact")
    assert result.sampling == "exact" and 0 < result.loss.unseen_chance < 3e-12
    assert "which were cut off" in str(result)


def test_a_row_that_is_chosen_is_a_copy():
    def largest(rng):
        table = np.ones((2, 2))
        rng.choice(table)[0] = 9
        return table.max()

    assert tare_rl.train(Once(largest), min_samples=0).start_value == 1


@pytest.mark.parametrize("source", [lambda rng: rng.random, lambda rng: np.random.random])
def test_a_draw_in_another_thread_is_named(source):
    with ThreadPoolExecutor(1) as pool:
        env = Once(lambda rng: -1e7 * (pool.submit(source(rng)).result() < 1e-6))
        result = tare_rl.train(env, samples=3000, epsilon=0.1)
    assert result.sampling != "exact" and "draws in another thread" in result.warnings[0]


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: math.exp(rng.normal()) - 1e8 * (rng.random() < 1e-7),
        lambda rng: -1e8 * (rng.random() < 1e-7) + math.exp(rng.normal()),
        lambda rng: rng.pareto(3) - 1e8 * (rng.random() < 0.2 and rng.random() < 1e-7),
        lambda rng: math.exp(rng.normal()) - 1e8 * rng.binomial(1, 1e-7),
        lambda rng: math.log(u := rng.random()) - 1e8 * (u < 1e-7),
        lambda rng: rng.integers(10**6) - 1e8 * (rng.random() > 1 - 1e-7),
    ],
)
def test_a_sampled_pairs_rare_branch_is_found_wherever_it_stands(draw):
    result = tare_rl.train(Once(draw), min_samples=3000)
    assert ["has a branch of chance 1e-7" in warning for warning in result.warnings] == [True]


def test_a_chance_that_is_only_small_by_luck_is_no_rare_branch():
    env = Stepping(lambda s, a, rng: ((s + 1) % 200, rng.random() < math.exp(-rng.exponential())))
    assert tare_rl.train(env, min_samples=3000, epsilon=50).warnings == []


class Ladder(gym.Env):
    """A private generator matters only on the top rung, which random actions hardly ever reach."""

    observation_space, action_space = gym.spaces.Discrete(41), gym.spaces.Discrete(2)

    def __init__(self, is_held):
        self.own = np.random.default_rng(0) if is_held else None

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.rung = 0
        return 0, {}

    def step(self, climb):
        if self.rung == 40:
            return 40, 100 * (self.own or np.random.default_rng()).random() * climb, True, False, {}
        self.rung += climb
        return self.rung, 0.0, not climb, False, {}


@pytest.mark.parametrize(("is_held", "cause"), [(True, "`self.own`"), (False, "something besides")])
def test_every_pair_of_a_gymnasium_environment_is_replayed(is_held, cause):
    result = tare_rl.train(Ladder(is_held), samples=30_000, epsilon=3)
    assert result.sampling != "exact" and "state `40`" in result.warnings[0] and cause in result.warnings[0]


def test_an_environment_that_truncates_by_its_state_is_told_so():
    class Fenced(Ladder):
        def step(self, climb):
            self.rung += climb
            return self.rung, 1.0, False, self.rung == 3, {}

    with pytest.raises(tare_rl.InputError, match="state `3`.*truncates the episode"):
        tare_rl.solve(Fenced(False))


@pytest.mark.parametrize(("first", "value"), [('t "" 1 "" { 10, -10 }', 6), ('t "" 1 "" { 0, 0 }', 1)])
def test_a_game_that_its_opening_chance_ends_keeps_that_payoff(first, value):
    pyspiel = pytest.importorskip("pyspiel")
    game = f"""EFG 2 R "toss" {{ "one" "two" }} ""
c "" 1 "" {{ "luck" 1/2 "play" 1/2 }} 0
  {first}
  p "" 1 1 "" {{ "low" "high" }} 0
    t "" 2 "" {{ 0, 0 }}
    t "" 3 "" {{ 2, -2 }}
"""
    assert tare_rl.train(pyspiel.load_efg_game(game), gamma=1, min_samples=0).start_value == value
