"""tare does not change what a simulator does, however the simulator draws."""

import functools
import random
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from random import gauss as early_gauss
from random import random as early_random

import numpy as np
import pytest
import scipy.stats as st
import tare_rl
from numpy.random import normal as early_normal

pytestmark = pytest.mark.filterwarnings("ignore:the step seems to keep random numbers")


def bound(function, *arguments, **keywords):
    """A draw through a name that no run can replace."""
    call = functools.partial(function, *arguments, **keywords)
    return lambda rng: call()


def buffered(fill):
    buffer = []

    def draw(rng):
        if not buffer:
            buffer.extend(fill(rng))
        return buffer.pop()

    return draw


def beside_a_draw(draw):
    return lambda rng: 0 * rng.random() + draw(rng)


def a_step_ahead():
    kept = [0.5]

    def draw(rng):
        kept.append(rng.random())
        return kept.pop(0)

    return draw


def thrice(draw):
    return lambda rng: (draw(rng) + draw(rng) + draw(rng)) / 3**0.5


def rejected(rng):
    while (number := rng.random()) > 0.5:
        pass
    return 2 * number


def shuffled(shuffle):
    cards = list(range(6))
    shuffle(cards)
    return cards[0]


NORMAL, UNIFORM, DIE = st.norm(), st.uniform(), st.randint(0, 6)
WAYS = {
    "rng.random": (UNIFORM, lambda rng: rng.random()),
    "rng.random, single precision": (UNIFORM, lambda rng: rng.random(3, np.float32)[2]),
    "rng.normal": (NORMAL, lambda rng: rng.normal()),
    "rng.integers": (DIE, lambda rng: rng.integers(6)),
    "rng.integers, bytes": (DIE, lambda rng: rng.integers(6, size=3, dtype=np.uint8)[2]),
    "rng.permutation": (DIE, lambda rng: rng.permutation(6)[1]),
    "rng.multinomial": (st.binom(9, 0.2), lambda rng: rng.multinomial(9, [0.5, 0.2, 0.3])[1]),
    "rng.beta": (st.beta(2, 3), lambda rng: rng.beta(2, 3)),
    "rng.triangular": (st.triang(0.5), lambda rng: rng.triangular(0, 0.5, 1)),
    "a large array": (NORMAL, lambda rng: rng.normal(size=300)[-1]),
    "raw bits": (UNIFORM, lambda rng: rng.bit_generator.random_raw() % 1024 / 1023),
    "a generator seeded from rng": (NORMAL, lambda rng: random.Random(rng.random()).gauss(0, 1)),
    "rejection": (UNIFORM, rejected),
    "np.random.normal": (NORMAL, lambda rng: np.random.normal()),
    "np.random.wald": (st.wald(), lambda rng: np.random.wald(1, 1)),
    "np.random.standard_t": (st.t(12), lambda rng: np.random.standard_t(12)),
    "np.random.shuffle": (DIE, lambda rng: shuffled(np.random.shuffle)),
    "np.random.multivariate_normal": (NORMAL, lambda rng: np.random.multivariate_normal([0], [[1]])[0]),
    "random.gauss": (NORMAL, lambda rng: random.gauss(0, 1)),
    "random.sample": (DIE, lambda rng: random.sample(range(6), 2)[1]),
    "random.shuffle": (DIE, lambda rng: shuffled(random.shuffle)),
    "random.betavariate": (st.beta(2, 3), lambda rng: random.betavariate(2, 3)),
    "random.getrandbits": (st.randint(0, 8), lambda rng: random.getrandbits(3)),
    "scipy": (st.skewnorm(2), lambda rng: st.skewnorm.rvs(2)),
    "imported gauss": (NORMAL, lambda rng: early_gauss(0, 1)),
    "imported random": (UNIFORM, lambda rng: early_random()),
    "imported normal": (NORMAL, lambda rng: early_normal()),
    "partial normal": (NORMAL, bound(np.random.normal)),
    "partial randn": (NORMAL, bound(np.random.randn)),
    "partial lognormal": (st.lognorm(0.3), bound(np.random.lognormal, 0, 0.3)),
    "partial gamma": (st.gamma(3), bound(np.random.gamma, 3)),
    "partial poisson": (st.poisson(20), bound(np.random.poisson, lam=20)),
    "partial randint": (DIE, bound(np.random.randint, 6)),
    "partial gauss": (NORMAL, bound(random.gauss, 0, 1)),
    "partial normalvariate": (NORMAL, bound(random.normalvariate, 0, 1)),
    "partial random": (UNIFORM, bound(random.random)),
    "partial choice": (DIE, bound(random.choice, range(6))),
    "three bound normals": (NORMAL, thrice(bound(np.random.normal))),
    "three bound gausses": (NORMAL, thrice(bound(random.gauss, 0, 1))),
    "a buffer of 2": (NORMAL, buffered(lambda rng: rng.normal(size=2))),
    "a buffer of 16": (UNIFORM, buffered(lambda rng: rng.random(16))),
    "a buffer of single draws": (UNIFORM, buffered(lambda rng: [random.random() for _ in range(4)])),
    "a buffer beside a draw": (UNIFORM, beside_a_draw(buffered(lambda rng: rng.random(2)))),
    "a number for the next step": (UNIFORM, a_step_ahead()),
}
PAIRS, DRAWS, SEEDS = 8, 128, 4


class Arms:
    def __init__(self, draw, arms=1):
        self.draw, self.drawn = draw, [[] for _ in range(arms)]

    def start(self, rng):
        return 0

    def actions(self, state):
        return range(len(self.drawn))

    def step(self, state, arm, rng):
        self.drawn[arm].append(float(self.draw(rng)))
        return None, self.drawn[arm][-1]


@pytest.mark.parametrize("sampling", ["stratified", "plain"])
@pytest.mark.parametrize("way", WAYS)
def test_every_pair_keeps_its_mean_and_its_variance(way, sampling):
    truth, draw = WAYS[way]
    envs = [Arms(draw, PAIRS) for _ in range(SEEDS)]
    for seed, env in enumerate(envs):
        tare_rl.train(env, samples=PAIRS * DRAWS, even=True, sampling=sampling, seed=seed)
    scores = (np.concatenate([env.drawn for env in envs]) - truth.mean()) / truth.std()
    squares = (scores**2 - 1) / np.sqrt(truth.stats("k") + 2)
    for errors in (scores, squares):
        # Each pair's error, and that of all, is about that of independent draws at the most.
        assert np.mean(errors.mean(axis=1) ** 2) * DRAWS < 2.2
        assert abs(errors.mean()) * np.sqrt(errors.size) < 4


def test_a_buffer_gets_plain_draws_and_an_interval_that_holds():
    def coin(seed):
        draw = buffered(lambda rng: rng.random(16))
        return tare_rl.train(Arms(lambda rng: draw(rng) < 0.1), samples=4096, seed=seed)

    runs = [coin(seed) for seed in range(40)]
    assert sum(low <= 0.1 <= high for low, high in (run.start_value_interval for run in runs)) >= 35
    assert runs[0].sampling == "plain" and "as in a buffer" in runs[0].warnings[0]


@pytest.mark.parametrize("module", [random, np.random])
def test_a_seed_that_was_bound_early_is_obeyed(module):
    seed, randint, noise = module.seed, module.randint, getattr(module, "gauss", np.random.normal)

    def price(rng):
        noise(0, 1)
        seed(5)
        return randint(1, 100) + noise(0, 1) + module.random()

    env = Arms(price)
    tare_rl.train(env, samples=20)
    assert set(env.drawn[0]) == {price(None)}


def test_a_name_that_a_step_keeps_is_the_real_one_afterwards():
    kept = []
    tare_rl.train(Arms(lambda rng: kept.extend([np.random.poisson, random.random]) or 0), samples=4)
    np.random.seed(3)
    random.seed(3)
    assert (kept[0](50), kept[1]()) == (np.random.RandomState(3).poisson(50), random.Random(3).random())
    assert type(random._inst) is random.Random and early_random.__self__ is random._inst


NUMBA = """
import sys, numpy as np, tare_rl

def noise():
    import numba
    return numba.njit(lambda rng: np.random.normal() + rng.normal() + rng.integers(0, 3) - 1)

class Env:
    draw = None
    def start(self, rng): return 0
    def actions(self, state): return [0]
    def step(self, state, action, rng):
        self.draw = self.draw or noise()
        return None, self.draw(rng) + np.random.normal()

if sys.argv[1] == "before":
    noise()(np.random.default_rng())
assert abs(tare_rl.train(Env(), samples=2000).start_value) < 0.2
assert abs(noise()(np.random.default_rng())) < 20
"""


@pytest.mark.parametrize("first_use", ["before", "during"])
def test_numba_works_before_during_and_after_a_run(first_use):
    subprocess.run([sys.executable, "-c", NUMBA, first_use], check=True)


@pytest.mark.parametrize(
    "change",
    [lambda number: number + 0.2, lambda number: 1.5 * number],
    ids=["mean", "variance"],
)
def test_check_sees_a_step_that_behaves_otherwise_on_our_numbers(change):
    def draw(rng):
        number = rng.normal()
        return number if isinstance(rng.bit_generator, np.random.PCG64) else change(number)

    found = tare_rl.check(Arms(draw), samples=30_000)
    assert not found and "behaves otherwise on tare's numbers" in repr(found)


@pytest.mark.parametrize("way", ["partial normal", "imported gauss", "rng.permutation"])
def test_check_finds_no_difference_where_there_is_none(way):
    found = tare_rl.check(Arms(WAYS[way][1], 3), samples=30_000)
    assert found and "untouched generators agree in 3 pairs" in repr(found)


@pytest.mark.parametrize(
    ("generator", "roll"),
    [
        (random.Random, lambda own: own.randint(1, 6)),
        (np.random.RandomState, lambda own: own.randint(1, 7)),
        (np.random.default_rng, lambda own: own.integers(1, 7)),
    ],
)
def test_the_advice_of_check_keeps_a_die_fair(generator, roll):
    class Die(Arms):
        def __init__(self, advice=""):
            super().__init__(None)
            self.own, self.advice = generator(0), advice

        def start(self, rng):
            exec(self.advice, {"self": self, "rng": rng, "np": np, "random": random})
            return 0

        def step(self, state, arm, rng):
            return None, roll(self.own)

    advised = Die(re.search("Write `(.*)` in `start`", repr(tare_rl.check(Die(), samples=1000)))[1])
    assert tare_rl.check(advised, samples=1000)
    with ThreadPoolExecutor(2) as pool:
        for executor in (None, pool):
            value = tare_rl.train(advised, samples=3072, executor=executor).start_value
            assert value == pytest.approx(3.5, abs=0.01)


def test_the_gain_that_check_reports_is_that_of_the_values():
    class Demand:
        def start(self, rng):
            return 0

        def actions(self, stock):
            return [120, 130, 140]

        def step(self, stock, level, rng):
            left = level - round(rng.normal(100, 20))
            return max(left, 0), max(left, -20 * left) + 2 * (level - stock)

    assert tare_rl.check(Demand()).to_dict()["gain"] > 5
