import copy
import pickle
import random

import numpy as np
import pytest
import scipy.stats as st
import tare_rl

# Each distribution: the truth, then how `rng`, `np.random` and `random` draw it.
LAWS = {
    "poisson": (st.poisson(3), lambda g: g.poisson(3), None),
    "large poisson": (st.poisson(400), lambda g: g.poisson(400), None),
    "binomial": (st.binom(200, 0.3), lambda g: g.binomial(200, 0.3), None),
    "negative binomial": (st.nbinom(4, 0.4), lambda g: g.negative_binomial(4, 0.4), None),
    "geometric": (st.geom(0.2), lambda g: g.geometric(0.2), None),
    "normal": (st.norm(1, 2), lambda g: g.normal(1, 2), lambda: random.gauss(1, 2)),
    "lognormal": (st.lognorm(0.5), lambda g: g.lognormal(0, 0.5), lambda: random.lognormvariate(0, 0.5)),
    "exponential": (st.expon(scale=2), lambda g: g.exponential(2), lambda: random.expovariate(0.5)),
    "gamma": (st.gamma(2.5, scale=2), lambda g: g.gamma(2.5, 2), lambda: random.gammavariate(2.5, 2)),
    "weibull": (st.weibull_min(1.5), lambda g: g.weibull(1.5), lambda: random.weibullvariate(1, 1.5)),
    "choice": (st.randint(0, 7), lambda g: g.choice(7), lambda: random.choice(range(7))),
    "randint": (st.randint(0, 7), lambda g: g.randint(0, 7), lambda: random.randint(0, 6)),
    "array": (st.poisson(5), lambda g: g.poisson([2, 5])[1], None),
}
WAYS = {
    "rng": lambda law: law[1],
    "np.random": lambda law: lambda _: law[1](np.random),
    "scipy": lambda law: lambda _: law[0].rvs(),
    "random": lambda law: law[2] and (lambda _: law[2]()),
}
CASES = [
    (name, way)
    for name in LAWS
    for way in WAYS
    if WAYS[way](LAWS[name]) and (name, way) != ("array", "scipy")
]


class Once:
    def __init__(self, draw):
        self.draw, self.drawn = draw, []

    def start(self, rng):
        return 0

    def actions(self, state):
        return [0]

    def step(self, state, action, rng):
        self.drawn.append(self.draw(rng))
        return None, self.drawn[-1]


def draws(draw, count, **options):
    env = Once(draw)
    tare_rl.train(env, samples=count, **options)
    return np.array(env.drawn, dtype=float)


@pytest.mark.parametrize(("name", "way"), CASES)
def test_each_distribution_is_right_unbiased_and_gains(name, way):
    truth, draw = LAWS[name][0], WAYS[way](LAWS[name])
    sets = np.array([draws(draw, 64, seed=seed) for seed in range(24)])
    points = truth.ppf(np.linspace(0.05, 0.95, 19))
    assert np.abs((sets.reshape(-1, 1) <= points).mean(axis=0) - truth.cdf(points)).max() < 0.015
    means = sets.mean(axis=1)
    assert abs(means.mean() - truth.mean()) < 4 * means.std(ddof=1) / np.sqrt(len(means))
    assert truth.var() / 64 > 8 * means.var()


def test_plain_draws_are_independent():
    means = [draws(LAWS["normal"][1], 64, seed=seed, sampling="plain").mean() for seed in range(100)]
    assert 0.6 < np.var(means) / (4 / 64) < 1.5


def test_rng_stays_a_generator_that_can_be_copied_pickled_and_spawned():
    seen = set()

    def draw(rng):
        seen.add(id(rng))
        assert isinstance(rng, np.random.Generator)
        twin, thawed = copy.deepcopy(rng), pickle.loads(pickle.dumps(rng))
        assert twin.random() == thawed.random() == rng.random()
        first, second = rng.spawn(2)
        assert first.random() != second.random()
        assert rng.normal([0, 1], 1, size=(3, 2)).shape == (3, 2)
        with pytest.raises(ValueError):
            rng.poisson(-1)
        return rng.dirichlet([1, 1])[0] + rng.rand()

    assert abs(draws(draw, 400).mean() - 1) < 0.06
    assert len(seen) == 1


def test_check_reports_the_gain_that_it_sees():
    def gain(draw):
        return tare_rl.check(Once(draw), samples=20_000).to_dict()["gain"]

    assert gain(lambda rng: rng.poisson(3)) > 20
    assert gain(lambda rng: random.Random(rng.random()).random()) < 5


class Wear:
    def start(self, rng):
        return 0

    def actions(self, s):
        return ["service", "run"]

    def step(self, s, a, rng):
        if a == "service":
            return 0, rng.normal(7, 1)
        if s >= 3 and rng.random() < 1 / 2000:
            return 0, -5000.0
        return min(s + (rng.random() < 0.5), 5), rng.normal(10, 1)


def test_a_rare_disaster_is_found_within_the_minimum_of_samples():
    for seed in range(5):
        result = tare_rl.train(Wear(), gamma=0.95, epsilon=2, seed=seed, sampling="stratified")
        assert result.policy(3) == "service" and result.samples >= 100_000
        assert result.loss.unseen_chance < 1e-3 and "rarer than 1 in" in repr(result)
        assert "at most 0 " not in repr(result)
