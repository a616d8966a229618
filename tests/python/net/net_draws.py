"""The ways in which a simulator may draw. All the ways of one table have the same distribution."""

import math
import random
from bisect import bisect_right
from fractions import Fraction
from itertools import accumulate
from statistics import NormalDist

import numpy as np

normal_quantile = NormalDist().inv_cdf


def shares(weights):
    return [weight / sum(weights) for weight in weights]


def cuts(weights):
    """Where one outcome gives way to the next, on the range from 0 to 1."""
    return [total / sum(weights) for total in accumulate(weights[:-1])]


def owner(ticket, weights):
    """The outcome that holds a ticket, if each holds as many as its weight."""
    return bisect_right(list(accumulate(weights)), ticket)


def place(number, limits):
    return next((index for index, limit in enumerate(limits) if number < limit), len(limits))


def coins(rng, weights):
    for index, weight in enumerate(weights[:-1]):
        if rng.binomial(1, weight / sum(weights[index:])):
            return index
    return len(weights) - 1


def rejection(rng, weights):
    while rng.random() < 1e-3:
        pass
    return place(rng.random(), cuts(weights))


def geometric(rng, weights):
    """The counts above 1 make up a tenth, which is taken out of the first outcome's share."""
    if rng.geometric(0.9) > 1:
        return 0
    return place(rng.uniform(0.1, 1), cuts(weights))


def negated(rng, weights):
    """`~` negates a NumPy bool, but makes -1 or -2 of Python's."""
    number = rng.random(2)[0]
    return sum(int(~(number < cut)) for cut in cuts(weights)) % len(weights)


def either(rng, weights):
    """The sum of NumPy bools is their `or`, but that of Python's may be 2."""
    number = rng.random(2)[1]
    return sum(int((number >= cut) + (number >= cut)) for cut in cuts(weights)) % len(weights)


def typed(rng, weights):
    number = rng.random()
    return place(number, cuts(weights)) if isinstance(number, float) else 0


# Each takes the generator and whole weights, and gives the index of an outcome.
WAYS = {
    "threshold": lambda rng, weights: place(rng.random(), cuts(weights)),
    "integers": lambda rng, weights: owner(rng.integers(sum(weights)), weights),
    "choice": lambda rng, weights: rng.choice(len(weights), p=shares(weights)),
    "coins": coins,
    "rejection": rejection,
    "geometric": geometric,
    "multinomial": lambda rng, weights: rng.multinomial(1, shares(weights)).argmax(),
    "np.random": lambda _, weights: place(np.random.rand(), cuts(weights)),
    "random.choices": lambda _, weights: random.choices(range(len(weights)), weights)[0],
    "random.sample": lambda _, weights: owner(random.sample(range(sum(weights)), 1)[0], weights),
    "int": lambda rng, weights: owner(int(rng.random() * sum(weights)), weights),
    "floor": lambda rng, weights: owner(math.floor(rng.uniform(-2, sum(weights) - 2)) + 2, weights),
    "round": lambda rng, weights: owner(round(rng.uniform(0, sum(weights)) - 0.5), weights),
    "reversed": lambda rng, weights: place(1 - rng.random(), cuts(weights)),
    "normal": lambda rng, weights: place(
        rng.normal(3, 2), [3 + 2 * normal_quantile(cut) for cut in cuts(weights)]
    ),
    "exponential": lambda rng, weights: place(
        rng.exponential(2), [-2 * math.log1p(-cut) for cut in cuts(weights)]
    ),
    "negated": negated,
    "either": either,
    "typed": typed,
    "square root": lambda rng, weights: place(math.sqrt(rng.random()), list(map(math.sqrt, cuts(weights)))),
}

# Each takes the generator and a small chance, and says whether the event happens.
RARE_WAYS = {
    "below": lambda rng, chance: rng.random() < chance,
    "above": lambda rng, chance: rng.random() >= 1 - chance,
    "twice": lambda rng, chance: rng.random() < 0.25 and rng.random() < 4 * chance,
    "choice": lambda rng, chance: rng.choice([False, True], p=[1 - chance, chance]),
    "normal, low": lambda rng, chance: rng.normal() < normal_quantile(chance),
    "normal, high": lambda rng, chance: rng.normal() > -normal_quantile(chance),
    "exponential, low": lambda rng, chance: rng.exponential() < -math.log1p(-chance),
    "exponential, high": lambda rng, chance: rng.exponential() > -math.log(chance),
}

# Each takes tare's generator and the simulator's own, and has a mean of 0.
NOISES = {
    "normal": lambda rng, _: rng.normal(),
    "uniform": lambda rng, _: rng.uniform(-1, 1),
    "exponential": lambda rng, _: rng.exponential() - 1,
    "difference": lambda rng, _: rng.random() - rng.random(),
    "held generator": lambda _, own: own.uniform(-1, 1),
    "fresh generator": lambda _, own: np.random.default_rng().uniform(-1, 1),
    "fresh Random": lambda _, own: random.Random().uniform(-1, 1),
}

PRIVATE_NOISES = ("held generator", "fresh generator", "fresh Random")
# The manual does not promise that these can be enumerated.
OPAQUE_WAYS = ("negated", "either", "typed", "square root")
OPAQUE_NOISES = ("difference", *PRIVATE_NOISES)


def rare_chance(rare):
    """The true chance, which for one way is what is left after `1 - chance` is rounded."""
    return 1 - Fraction(1 - rare.chance) if rare.way == "above" else Fraction(rare.chance)


def chances(pair):
    """Each outcome of a pair, after its true chance."""
    rare = [(rare_chance(pair.rare), pair.rare.outcome)] if pair.rare else []
    rest = 1 - sum(chance for chance, _ in rare)
    total = sum(outcome.weight for outcome in pair.outcomes)
    return [(rest * Fraction(outcome.weight, total), outcome) for outcome in pair.outcomes] + rare


def draw_outcome(pair, rng):
    if pair.rare and RARE_WAYS[pair.rare.way](rng, pair.rare.chance):
        return pair.rare.outcome
    return pair.outcomes[WAYS[pair.way](rng, [outcome.weight for outcome in pair.outcomes])]


def is_opaque(pair):
    return pair.way in OPAQUE_WAYS or any(outcome.noise in OPAQUE_NOISES for outcome in pair.every_outcome())


def has_opaque_draws(world):
    return any(map(is_opaque, [world.start, *world.pairs()]))


def has_private_draws(world):
    return any(outcome.noise in PRIVATE_NOISES for outcome in world.outcomes())
