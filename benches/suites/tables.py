"""Writes the inventory and queue models that `other.toml` reads, beside this file."""

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

Row = tuple[int, int, int, float, float]


def inventory(shelf: int = 20, demand: float = 4) -> Iterator[Row]:
    weights = [demand**wanted / math.factorial(wanted) for wanted in range(12)]
    for stock in range(shelf + 1):
        for order in range(0, min(shelf - stock, 10) + 1, 2):
            held, cost = stock + order, order + (3 if order else 0)
            for wanted, weight in enumerate(weights):
                sold = min(wanted, held)
                yield stock, order, held - sold, weight / sum(weights), 3 * sold - cost - 0.2 * held


def queue(waiting_cost: float, room: int = 30) -> Iterator[Row]:
    for length in range(room + 1):
        for speed, rate in enumerate((0.2, 0.4, 0.6)):
            grows, shrinks = 0.35 * (1 - rate) * (length < room), 0.65 * rate * (length > 0)
            for change, chance in ((1, grows), (-1, shrinks), (0, 1 - grows - shrinks)):
                if chance:
                    yield length, speed, length + change, chance, -waiting_cost * length - 8 * rate**2


def write(name: str, rows: Iterable[Row]) -> None:
    with open(Path(__file__).with_name(name), "w", newline="") as file:
        csv.writer(file).writerows([("state", "action", "next_state", "probability", "reward"), *rows])


write("inventory.csv", inventory())
write("queue-cheap.csv", queue(0.2))
write("queue-costly.csv", queue(1))
