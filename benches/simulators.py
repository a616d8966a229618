"""Textbook problems as people write them, each beside its exact model for scoring.

`SeatPricing` and `TandemQueue` are kept out of all tuning.
"""

import itertools
import math
import random
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import stats

Outcome = tuple[float, Any, float]


def poisson(mean: float, most: int) -> list[tuple[int, float]]:
    """Each count with its chance; the last stands for all that are larger too."""
    chances = [*stats.poisson.pmf(range(most), mean), stats.poisson.sf(most - 1, mean)]
    return list(enumerate(chances))


def binomial(trials: int, chance: float) -> list[tuple[int, float]]:
    return list(enumerate(stats.binom.pmf(range(trials + 1), trials, chance)))


def coin(chance: float) -> list[tuple[int, float]]:
    return [(0, 1 - chance), (1, chance)]


class Simulator:
    """`move` is what a step does once its random numbers are known, and `laws` are their distributions."""

    gamma = 0.95

    def start(self, rng: Any) -> Any:
        return self.all_states()[0]

    def all_states(self) -> list[Any]:
        raise NotImplementedError

    def laws(self, state: Any, action: Any) -> list[list[tuple[int, float]]]:
        raise NotImplementedError

    def move(self, state: Any, action: Any, *drawn: int) -> tuple[Any, float]:
        raise NotImplementedError

    def exact(self, state: Any, action: Any) -> Iterator[Outcome]:
        for each in itertools.product(*self.laws(state, action)):
            drawn, chances = zip(*each, strict=True)
            yield math.prod(chances), *self.move(state, action, *drawn)


class Inventory(Simulator):
    """Lost sales with a fixed cost an order. One number a step, from `np.random`."""

    def all_states(self) -> list[Any]:
        return list(range(21))

    def actions(self, stock: int) -> Iterable[int]:
        return range(0, 21 - stock, 2)

    def laws(self, stock: int, order: int) -> list[list[tuple[int, float]]]:
        return [poisson(4, 25)]

    def move(self, stock: int, order: int, *drawn: int) -> tuple[int, float]:
        sold = min(stock + order, drawn[0])
        left = stock + order - sold
        return left, 5 * sold - 2 * order - 6 * (order > 0) - 0.3 * left

    def step(self, stock: int, order: int, rng: Any) -> tuple[int, float]:
        return self.move(stock, order, np.random.poisson(4))


class Replacement(Simulator):
    """A machine that wears, and may break. Two numbers a step, from `random`."""

    def all_states(self) -> list[Any]:
        return list(range(16))

    def actions(self, wear: int) -> list[str]:
        return ["run", "service", "replace"]

    def laws(self, wear: int, action: str) -> list[list[tuple[int, float]]]:
        return [[(0, 1 / 3), (1, 1 / 3), (2, 1 / 3)], coin(0.02 + 0.02 * wear)]

    def move(self, wear: int, action: str, *drawn: int) -> tuple[int, float]:
        more, breaks = drawn
        if action == "replace":
            return 0, -12.0
        if action == "service":
            return max(0, wear - 1 - more), -3.0
        return (0, -25.0) if breaks else (min(15, wear + more), 5 - 0.25 * wear)

    def step(self, wear: int, action: str, rng: Any) -> tuple[int, float]:
        return self.move(wear, action, random.choice([0, 1, 2]), random.random() < 0.02 + 0.02 * wear)


class AccessControl(Simulator):
    """Sutton and Barto's ten servers and four priorities. Two numbers a step, from `np.random`."""

    def all_states(self) -> list[Any]:
        return [(free, priority) for free in range(10, -1, -1) for priority in range(4)]

    def actions(self, state: tuple[int, int]) -> list[int]:
        return [0, 1] if state[0] else [0]

    def laws(self, state: tuple[int, int], accept: int) -> list[list[tuple[int, float]]]:
        return [binomial(10 - state[0] + accept, 0.06), [(priority, 0.25) for priority in range(4)]]

    def move(self, state: tuple[int, int], accept: int, *drawn: int) -> tuple[Any, float]:
        return (state[0] - accept + drawn[0], drawn[1]), accept * 2 ** state[1]

    def step(self, state: tuple[int, int], accept: int, rng: Any) -> tuple[Any, float]:
        return self.move(
            state, accept, np.random.binomial(10 - state[0] + accept, 0.06), np.random.randint(4)
        )


class CarRental(Simulator):
    """Jack's two sites, with room for six cars each. Four numbers a step."""

    gamma = 0.9
    MEANS = (1.5, 2.5, 2.0, 1.0)

    def all_states(self) -> list[Any]:
        return list(itertools.product(range(7), repeat=2))

    def actions(self, cars: tuple[int, int]) -> Iterable[int]:
        return range(-min(2, cars[1]), min(2, cars[0]) + 1)

    def laws(self, cars: tuple[int, int], moved: int) -> list[list[tuple[int, float]]]:
        return [poisson(mean, 6) for mean in self.MEANS]

    def move(self, cars: tuple[int, int], moved: int, *drawn: int) -> tuple[Any, float]:
        first, second = min(6, cars[0] - moved), min(6, cars[1] + moved)
        rented = min(first, drawn[0]), min(second, drawn[1])
        following = min(6, first - rented[0] + drawn[2]), min(6, second - rented[1] + drawn[3])
        return following, 10 * sum(rented) - 2 * abs(moved)

    def step(self, cars: tuple[int, int], moved: int, rng: Any) -> tuple[Any, float]:
        return self.move(cars, moved, *(rng.poisson(mean) for mean in self.MEANS))


class SeatPricing(Simulator):
    """Eight seats to sell in ten days, at one of four fares. Two numbers a step."""

    gamma = 1.0

    def all_states(self) -> list[Any]:
        return [
            (days, seats) for days in range(10, 0, -1) for seats in range(8, 0, -1) if days < 10 or seats == 8
        ]

    def actions(self, state: tuple[int, int]) -> list[int]:
        return [60, 90, 120, 160]

    def laws(self, state: tuple[int, int], fare: int) -> list[list[tuple[int, float]]]:
        return [poisson(2.5 * math.exp(-fare / 120), 8)]

    def move(self, state: tuple[int, int], fare: int, *drawn: int) -> tuple[Any, float]:
        days, seats = state[0] - 1, max(0, state[1] - drawn[0])
        return (days, seats) if days and seats else None, fare * (state[1] - seats)

    def step(self, state: tuple[int, int], fare: int, rng: Any) -> tuple[Any, float]:
        return self.move(state, fare, rng.binomial(rng.poisson(2.5), math.exp(-fare / 120)))


class TandemQueue(Simulator):
    """Two queues in a row, and one helper to speed up either. Three numbers a step."""

    def all_states(self) -> list[Any]:
        return list(itertools.product(range(7), repeat=2))

    def actions(self, queues: tuple[int, int]) -> list[int]:
        return [0, 1, 2]

    def chances(self, helped: int) -> list[float]:
        return [0.45, 0.35 + 0.4 * (helped == 1), 0.35 + 0.4 * (helped == 2)]

    def laws(self, queues: tuple[int, int], helped: int) -> list[list[tuple[int, float]]]:
        return list(map(coin, self.chances(helped)))

    def move(self, queues: tuple[int, int], helped: int, *drawn: int) -> tuple[Any, float]:
        arrives, passes, leaves = map(int, drawn)
        passes, leaves = min(passes, queues[0], 6 - queues[1]), min(leaves, queues[1])
        first = queues[0] - passes + arrives
        cost = queues[0] + 1.5 * queues[1] + 2 * (helped > 0) + 20 * (first > 6)
        return (min(6, first), queues[1] + passes - leaves), -cost

    def step(self, queues: tuple[int, int], helped: int, rng: Any) -> tuple[Any, float]:
        return self.move(queues, helped, *(rng.random() < chance for chance in self.chances(helped)))


class Herd(Simulator):
    """An infection among 80 animals, each with a number of its own. The state is the sick, in tens."""

    gamma = 0.9

    def all_states(self) -> list[Any]:
        return list(range(9))

    def actions(self, sick: int) -> list[int]:
        return [0, 1, 2]

    def chance(self, sick: int, measures: int) -> float:
        return (0.08 + 0.1 * sick) * (1 - 0.25 * measures)

    def laws(self, sick: int, measures: int) -> list[list[tuple[int, float]]]:
        return [binomial(80, self.chance(sick, measures))]

    def move(self, sick: int, measures: int, *drawn: int) -> tuple[int, float]:
        return (drawn[0] + 5) // 10, -drawn[0] - 6.0 * measures**2

    def step(self, sick: int, measures: int, rng: Any) -> tuple[int, float]:
        return self.move(sick, measures, int((rng.random(80) < self.chance(sick, measures)).sum()))


class Elsewhere(Inventory):
    """The inventory, with a generator that it keeps to itself."""

    def start(self, rng: Any) -> int:
        self.own = np.random.default_rng(rng.integers(2**32))
        return 0

    def step(self, stock: int, order: int, rng: Any) -> tuple[int, float]:
        return self.move(stock, order, self.own.poisson(4))


FEW_NUMBERS = [Inventory, Replacement, AccessControl, CarRental, SeatPricing, TandemQueue]
LITTLE_TO_GAIN = [Herd, Elsewhere]
