"""Each way to draw either comes out exact, with the right chances, or is not called exact."""

import bisect
import copy
import functools
import math
import random
import secrets
from random import random as early_random

import numpy as np
import pytest
import scipy.stats as st
import tare_rl

CHANCES = [0.2, 0.5, 0.3]
SUMS = np.cumsum(CHANCES)
DECK = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 10, 10, 10]
PLAIN = {0: 0.2, 1: 0.5, 2: 0.3}
COIN = {True: 0.3, False: 0.7}


class Once:
    """One draw, whose outcome is the next state."""

    def __init__(self, draw):
        self.draw = draw

    def start(self, rng):
        return "start"

    def actions(self, state):
        return ["go"]

    def step(self, state, action, rng):
        return (int(self.draw(rng)), 0) if state == "start" else (None, math.cos(state))


def even(*values):
    return {value: values.count(value) / len(values) for value in values}


def counts(distribution):
    return {count: distribution.pmf(count) for count in range(-5, 300)}


def rounded(distribution, offset):
    return {k: distribution.cdf(k + 1 - offset) - distribution.cdf(k - offset) for k in range(-60, 300)}


def shuffled(shuffle):
    cards = [0, 1, 1, 3]
    shuffle(cards)
    return cards[0] + 10 * cards[3]


def by_subtraction(rng):
    left = rng.random()
    for outcome, chance in enumerate(CHANCES):
        left -= chance
        if left < 0:
            return outcome
    return 2


def until_success(rng):
    tries = 1
    while rng.random() > 0.6:
        tries += 1
    return tries


def by_rejection(rng):
    while (die := random.randint(1, 4)) == 4:
        pass
    return die


TWO_CARDS = even(10, 10, 30, 1, 11, 31, 1, 11, 31, 3, 13, 13)
EXACT = {
    "random <": (lambda rng: rng.random() < 0.3, COIN),
    "> random": (lambda rng: 0.3 > rng.random(), COIN),  # noqa: SIM300
    "random >=": (lambda rng: rng.random() >= 0.7, COIN),
    "a NumPy number on the left": (lambda rng: np.float64(0.7) <= rng.random(), COIN),
    "isinstance": (lambda rng: isinstance(u := rng.random(), float) and u < 0.3, COIN),
    "1 - random": (lambda rng: 1 - rng.random() <= 0.3, COIN),
    "a chain of comparisons": (lambda rng: 0.5 <= rng.random() < 0.8, COIN),
    "uniform": (lambda rng: rng.uniform(-4, 6) < -1, COIN),
    "abs": (lambda rng: abs(rng.uniform(-1, 1)) < 0.3, COIN),
    "int(u * n)": (lambda rng: int(rng.random() * 3), even(0, 1, 2)),
    "int towards 0": (lambda rng: int(rng.uniform(-2, 2)), even(-1, 0, 0, 1)),
    "floor division": (lambda rng: rng.uniform(0, 6) // 2, even(0, 1, 2)),
    "subtracting chances": (by_subtraction, PLAIN),
    "searchsorted": (lambda rng: np.searchsorted(SUMS, rng.random()), PLAIN),
    "bisect": (lambda rng: bisect.bisect(SUMS.tolist(), rng.random()), PLAIN),
    "argmax of cumsum > u": (lambda rng: np.argmax(SUMS > rng.random()), PLAIN),  # noqa: SIM300
    "an array of uniforms": (lambda rng: (rng.random(3) < 0.3).sum(), counts(st.binom(3, 0.3))),
    "uniforms against an array": (lambda rng: (rng.random(2) < np.array([0.3, 1.0])).all(), COIN),
    "a rounded normal": (lambda rng: round(rng.normal(3, 2)), rounded(st.norm(3, 2), 0.5)),
    "np.round": (lambda rng: np.round(3 + 2 * rng.standard_normal()), rounded(st.norm(3, 2), 0.5)),
    "np.floor": (lambda rng: np.floor(rng.gamma(2, 0.5)), rounded(st.gamma(2, scale=0.5), 0)),
    "ceil": (lambda rng: math.ceil(rng.exponential(2)), rounded(st.expon(scale=2), 1)),
    "clipped": (lambda rng: min(1.0, max(0.0, rng.normal(1, 5))), even(0, 1)),
    "np.maximum": (lambda rng: np.maximum(0, rng.uniform(-2, 2)), even(0, 0, 0, 1)),
    "integers": (lambda rng: rng.integers(2, 5), even(2, 3, 4)),
    "integers with its end": (lambda rng: rng.integers(1, 2, size=2, endpoint=True).sum(), even(2, 3, 3, 4)),
    "choice with chances": (lambda rng: rng.choice(3, p=CHANCES), PLAIN),
    "choice from a deck": (lambda rng: rng.choice(DECK) + 0 * rng.choice(DECK), even(*DECK)),
    "choice without replacing": (lambda rng: rng.choice([0, 1, 1, 3], 2, replace=False) @ [1, 10], TWO_CARDS),
    "the same with chances": (
        lambda rng: rng.choice(3, 2, False, CHANCES)[1],
        {0: 0.2 + 0.3 * 0.2 / 0.7, 1: 0.125 + 0.3 * 0.5 / 0.7, 2: 0.075 + 0.3},
    ),
    "binomial": (lambda rng: rng.binomial(5, 0.3), counts(st.binom(5, 0.3))),
    "poisson": (lambda rng: rng.poisson(6), counts(st.poisson(6))),
    "geometric": (lambda rng: rng.geometric(0.4), counts(st.geom(0.4))),
    "negative_binomial": (lambda rng: rng.negative_binomial(2, 0.6), counts(st.nbinom(2, 0.6))),
    "hypergeometric": (lambda rng: rng.hypergeometric(4, 6, 3), counts(st.hypergeom(10, 4, 3))),
    "multinomial": (lambda rng: rng.multinomial(4, CHANCES)[1], counts(st.binom(4, 0.5))),
    "shuffle": (lambda rng: shuffled(rng.shuffle), TWO_CARDS),
    "permutation": (lambda rng: rng.permutation(3)[1], even(0, 1, 2)),
    "a loop": (until_success, counts(st.geom(0.6))),
    "np.random.rand": (lambda rng: np.random.rand() < 0.3, COIN),
    "np.random.random": (lambda rng: np.random.random() < 0.3, COIN),
    "np.random.uniform": (lambda rng: np.random.uniform(0, 10) < 3, COIN),
    "np.random.randint": (lambda rng: np.random.randint(3), even(0, 1, 2)),
    "np.random.choice": (lambda rng: np.random.choice([0, 1, 2], p=CHANCES), PLAIN),
    "np.random.shuffle": (lambda rng: shuffled(np.random.shuffle), TWO_CARDS),
    "random.random": (lambda rng: random.random() < 0.3, COIN),
    "an early import": (lambda rng: early_random() < 0.3, COIN),
    "random.choice": (lambda rng: random.choice(DECK) + 0 * random.choice(DECK), even(*DECK)),
    "random.choices": (lambda rng: random.choices(range(3), CHANCES)[0], PLAIN),
    "random.sample": (lambda rng: np.dot(random.sample([0, 1, 1, 3], 2), [1, 10]), TWO_CARDS),
    "random.shuffle": (lambda rng: shuffled(random.shuffle), TWO_CARDS),
    "random.getrandbits": (lambda rng: random.getrandbits(2), even(0, 1, 2, 3)),
    "random.gauss": (lambda rng: round(random.gauss(3, 2)), rounded(st.norm(3, 2), 0.5)),
    "random.expovariate": (lambda rng: int(random.expovariate(0.5)), rounded(st.expon(scale=2), 0)),
    "rejection": (by_rejection, even(1, 2, 3)),
    "SciPy's poisson": (lambda rng: st.poisson.rvs(2), counts(st.poisson(2))),
    "SciPy's randint": (lambda rng: st.randint(0, 3).rvs(random_state=rng), even(0, 1, 2)),
    "SciPy's norm": (lambda rng: round(st.norm.rvs(3, 2)), rounded(st.norm(3, 2), 0.5)),
    "SciPy's own values": (lambda rng: LISTED.rvs(), PLAIN),
}
LISTED = st.rv_discrete(values=([0, 1, 2], CHANCES))


@pytest.mark.parametrize("way", EXACT)
def test_a_way_to_draw_comes_out_exact(way):
    draw, chances = EXACT[way]
    asked = {"sampling": "exact"} if way == "rejection" else {}
    result = tare_rl.train(Once(draw), gamma=1, min_samples=0, **asked)
    assert (result.sampling, result.stopped, result.warnings) == ("exact", "epsilon", []), result
    assert result.start_value == pytest.approx(sum(p * math.cos(k) for k, p in chances.items()), abs=1e-9)
    assert result.replays == 1000
    assert result.loss.unseen_chance < 1e-9


def kept_for_later():
    kept = []

    def draw(rng):
        kept.append(rng.random())
        return kept[-2:][0] < 0.3

    return draw


def buffered():
    buffer = []

    def draw(rng):
        if not buffer:
            buffer.extend(rng.random(50))
        return buffer.pop() < 0.3

    return draw


def compiled():
    numba = pytest.importorskip("numba")
    coin = numba.njit(lambda: np.random.random() < 0.3)
    return lambda rng: coin()


def caught(rng):
    try:
        return np.exp(rng.random(1))[0] < math.exp(0.3)
    except (TypeError, AttributeError):
        return 0


def seeded(rng):
    random.seed(int(rng.integers(2**31)))
    return random.random() < 0.3


def given(make, use):
    return lambda: functools.partial(use, make())


def always(draw):
    return lambda: draw


NOT_EXACT = {
    "a private generator": given(lambda: np.random.default_rng(1), lambda own, rng: own.random() < 0.3),
    "a private Random": given(lambda: random.Random(1), lambda own, rng: own.random() < 0.3),
    "a bound method": given(lambda: random._inst.random, lambda own, rng: own() < 0.3),
    "a fresh generator": always(lambda rng: np.random.default_rng().random() < 0.3),
    "a child generator": always(lambda rng: rng.spawn(1)[0].random() < 0.3),
    "a copy": always(lambda rng: copy.deepcopy(rng).random() < 0.3),
    "a seed": always(seeded),
    "the system's numbers": always(lambda rng: secrets.randbelow(10) < 3),
    "numba": compiled,
    "type": always(lambda rng: type(u := rng.random()) is float and u < 0.3),
    "a failure that is caught": always(caught),
    "two draws added": always(lambda rng: rng.random() + rng.random() < math.sqrt(0.6)),
    "two draws compared": always(lambda rng: rng.random() < 0.6 * rng.random()),
    "a logarithm": always(lambda rng: math.log(rng.random()) < math.log(0.3)),
    "a square": always(lambda rng: rng.random() ** 2 < 0.09),
    "an array's exp": always(lambda rng: np.exp(rng.random(1))[0] < math.exp(0.3)),
    "raw bits": always(lambda rng: rng.bit_generator.random_raw() < 0.3 * 2**64),
    "a method without branches": always(lambda rng: rng.power(1) < 0.3),
    "a number kept for later": kept_for_later,
    "a buffer": buffered,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("way", NOT_EXACT)
def test_a_way_that_hides_its_branches_is_sampled(way):
    result = tare_rl.train(Once(NOT_EXACT[way]()), gamma=1, sampling="auto", samples=20_000, min_samples=0)
    assert result.sampling in ("mixed", "stratified", "plain")
    assert result.start_value == pytest.approx(0.7 + 0.3 * math.cos(1), abs=0.03)
    assert "state `start`" in str(result) or "went back to sampling" in result.warnings[0]


@pytest.mark.parametrize(
    ("noise", "mean"),
    [
        (lambda rng: 2 + rng.normal(1, 3), 3),
        (lambda rng: 2 - 3 * rng.exponential(2), -4),
        (lambda rng: max(0, random.gauss(0, 1)), 1 / math.sqrt(2 * math.pi)),
        (lambda rng: np.float64(2) * np.random.lognormal(0, 1), 2 * math.exp(0.5)),
    ],
)
@pytest.mark.parametrize("minimize", [False, True])
def test_noise_in_the_reward_counts_by_its_mean(noise, mean, minimize):
    class Noisy(Once):
        def step(self, state, action, rng):
            return None, noise(rng)

    result = tare_rl.train(Noisy(None), minimize=minimize, min_samples=0)
    assert (result.sampling, result.start_value) == ("exact", pytest.approx(mean, abs=1e-9))


def test_the_line_that_prevents_branches_is_named():
    env = Once(lambda rng: math.log(rng.random()) < -1)
    with pytest.raises(tare_rl.InputError, match=r"test_ways.py, line \d+ .*math.log.*real number"):
        tare_rl.train(env, sampling="exact")
    assert "math.log(rng.random())" in str(tare_rl.check(env, samples=4000))
