"""Jack's car rental, from Sutton and Barto: two lots of 20 cars, and up to 5 moved each night for 2 each."""

from typing import Any

import tare_rl

Lots = tuple[int, ...]  # the cars in each lot


class CarRental:
    def start(self, rng: Any) -> Lots:
        return 0, 0

    def actions(self, lots: Lots) -> range:
        return range(-min(lots[1], 5), min(lots[0], 5) + 1)

    def step(self, lots: Lots, moved: int, rng: Any) -> tuple[Lots, int]:
        cars, income = [min(lots[0] - moved, 20), min(lots[1] + moved, 20)], -2 * abs(moved)
        for lot, (asked, returned) in enumerate([(3, 3), (4, 2)]):
            tare_rl.junction(lot, *cars)
            rented = min(cars[lot], rng.poisson(asked))
            cars[lot] -= rented
            income += 10 * rented
            tare_rl.junction(lot, *cars)
            cars[lot] = min(cars[lot] + rng.poisson(returned), 20)
        return tuple(cars), income


result = tare_rl.train(CarRental(), gamma=0.9)
print(f"empty lots are worth {result.start_value:.3f}")
for first in (20, 15, 10, 5, 0):
    moves = [result.policy((first, second)) for second in (0, 5, 10, 15, 20)]
    print(f"with {first} in the first lot, and 0, 5, 10, 15 or 20 in the second, move {moves}")
