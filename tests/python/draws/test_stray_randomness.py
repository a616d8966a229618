import multiprocessing
import random
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from random import gauss

import numpy as np
import pytest
import scipy.stats
import tare_rl
from numpy.random import normal

FROZEN = scipy.stats.norm(0, 1)
NOISES = {
    "np.random": lambda: np.random.normal() + np.random.rand() + np.random.randint(3),
    "random": lambda: random.gauss(0, 1) + random.random() + random.choice([0, 1, 2]),
    "imported": lambda: normal() + gauss(0, 1),
    "scipy": lambda: scipy.stats.poisson.rvs(2) + FROZEN.rvs(),
}


class Stray:
    def __init__(self, noise):
        self.noise = noise

    def start(self, rng):
        return 0

    def actions(self, state):
        return [0, 1]

    def step(self, state, action, rng):
        return action, action + NOISES[self.noise]()


def trained(env, **options):
    return tare_rl.train(env, gamma=0.5, samples=600, **options).to_dict()


@pytest.mark.parametrize("noise", NOISES)
def test_the_global_generators_follow_the_seed_and_are_left_as_they_were(noise):
    def after(work):
        np.random.seed(5)
        random.seed(5)
        NOISES[noise]()
        return work(), NOISES[noise]()

    first, next_number = after(lambda: trained(Stray(noise)))
    assert next_number == after(lambda: None)[1]
    assert (
        first == trained(Stray(noise))
        and first["start_value"] != trained(Stray(noise), seed=1)["start_value"]
    )
    for pool in [ThreadPoolExecutor(3), ProcessPoolExecutor(2, multiprocessing.get_context("fork"))]:
        with pool:
            assert trained(Stray(noise), executor=pool) == first


LATE_SCIPY = """
import sys
import tare_rl

class Late:
    def start(self, rng): return 0
    def actions(self, state): return [0]
    def step(self, state, action, rng):
        from scipy import stats
        return None, stats.poisson.rvs(30) + stats.norm.rvs()

finders = list(sys.meta_path)
assert "scipy.stats" not in sys.modules
first, second = (tare_rl.train(Late(), samples=1024).start_value for _ in range(2))
assert first == second and abs(first - 30) < 0.02, (first, second)
assert sys.meta_path == finders
"""


def test_scipy_is_stratified_even_if_a_step_is_the_first_to_import_it():
    subprocess.run([sys.executable, "-c", LATE_SCIPY], check=True)


def test_a_simulator_that_seeds_gets_that_seeds_numbers():
    class Laid(Stray):
        def step(self, state, action, rng):
            before = np.random.random() + random.random()
            np.random.seed(action)
            random.seed(action)
            return None, np.random.normal() + random.gauss(0, 1) + 0 * before

    best = max(np.random.RandomState(seed).normal() + random.Random(seed).gauss(0, 1) for seed in (0, 1))
    assert trained(Laid(None))["start_value"] == pytest.approx(best)


GENERATORS = {
    "np.random": (np.random, "get_state", "set_state", lambda seed: np.random.RandomState(seed).random()),
    "random": (random, "getstate", "setstate", lambda seed: random.Random(seed).random()),
}


@pytest.mark.parametrize("name", GENERATORS)
def test_a_step_may_save_seed_and_restore_a_global_generator(name):
    module, get, put, first_of = GENERATORS[name]
    module.seed(8)
    from_outside = getattr(module, get)()

    class Saving(Stray):
        def step(self, state, action, rng):
            if action:
                getattr(module, put)(from_outside)
                assert module.random() == first_of(8)
                module.seed()
            saved = getattr(module, get)()
            number, other = module.random(), rng.random()
            module.seed(3)
            assert module.random() == first_of(3)
            getattr(module, put)(saved)
            assert module.random() == number != other and rng.random() not in (number, other)
            module.seed()
            return None, (number + module.random()) ** 2

    class Unseeded(Stray):
        def step(self, state, action, rng):
            module.seed()
            return None, (module.random() + module.random()) ** 2

    for kind in (Saving, Unseeded):
        first = trained(kind(None))
        assert first == trained(kind(None)) and first["start_value"] == pytest.approx(7 / 6, abs=0.15)
    assert module.random() == first_of(8)


def test_check_says_where_the_numbers_come_from():
    for noise in ("np.random", "random"):
        found = tare_rl.check(Stray(noise), samples=500)
        assert found and f"it draws from `{noise}`," in repr(found)

    class Private(Stray):
        def step(self, state, action, rng):
            return 0, self.noise["demand"].random()

    found = tare_rl.check(Private({"demand": np.random.default_rng(0)}), samples=500)
    assert not found and "`self.noise['demand']`" in repr(found)
