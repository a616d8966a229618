"""What tare's own work adds to that of a Python simulator. Name sections to run only those."""

import random
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import tare_rl
from spread import median_and_range
from two_shelves import TwoShelves

warnings.simplefilter("ignore")
TURNS = 5
SAMPLES = 1_000_000
Turn = tuple[int, int]


class Pig:
    """Solitaire, to 100, in the fewest turns."""

    def start(self, rng: Any) -> Turn:
        return 0, 0

    def actions(self, state: Turn) -> list[str]:
        return ["roll", "hold"]

    def step(self, state: Turn, action: str, rng: Any) -> tuple[Turn | None, float]:
        banked, turn = state
        if action == "hold":
            return (banked + turn, 0), 1
        die = random.randint(1, 6)
        if die == 1:
            return (banked, 0), 1
        return (None, 1) if banked + turn + die >= 100 else ((banked, turn + die), 0)


class Slow:
    """Each step works for a millisecond."""

    def start(self, rng: Any) -> int:
        return int(rng.integers(50))

    def actions(self, state: int) -> range:
        return range(4)

    def step(self, state: int, action: int, rng: Any) -> tuple[int, float]:
        until = time.process_time() + 1e-3
        while time.process_time() < until:
            pass
        return (state + action + int(rng.integers(10))) % 50, state % 3 - action / 2


class TimedShelves(TwoShelves):
    seconds = 0.0

    def step_batch(self, *arguments: Any) -> Any:
        began = time.perf_counter()
        returned = super().step_batch(*arguments)
        TimedShelves.seconds += time.perf_counter() - began
        return returned


def a_call(work: Callable[[], int]) -> float:
    """The seconds for each of the calls that some work says it has made."""
    began = time.perf_counter()
    calls = work()
    return (time.perf_counter() - began) / calls


def report(name: str, turns: list[tuple[float, float]]) -> None:
    ratios = [first / second for first, second in turns]
    first, second = (statistics.median(side) for side in zip(*turns, strict=True))
    spread = median_and_range(ratios)
    print(f"{name}: {spread}; {first:.3g} s against {second:.3g} s", flush=True)


def pig() -> None:
    def bare() -> int:
        step = Pig().step
        for _ in range(SAMPLES):
            step((20, 10), "roll", None)
        return SAMPLES

    def trained(**options: Any) -> Callable[[], int]:
        return lambda: tare_rl.train(Pig(), gamma=1, minimize=True, **options).samples

    calls = tare_rl.train(Pig(), gamma=1, minimize=True).samples
    works = [bare, trained(samples=SAMPLES), trained(samples=calls), trained()]
    alone, million, few, exact = zip(*([a_call(work) for work in works] for _ in range(TURNS)), strict=True)
    report("a sample of Pig, over a bare roll", list(zip(million, alone, strict=True)))
    report("an enumerated call, over one of a million samples", list(zip(exact, million, strict=True)))
    report(f"an enumerated call, over one of {calls:,} samples", list(zip(exact, few, strict=True)))


def shelves() -> None:
    turns = []
    for seed in range(3):
        TimedShelves.seconds, began = 0.0, time.perf_counter()
        result = tare_rl.train(TimedShelves(), objective="average", epsilon=0.045, seed=seed)
        turns.append((time.perf_counter() - began, TimedShelves.seconds))
        print(f"  {result.start_value:.4f} a day, from {result.samples:,} samples", flush=True)
    report("two shelves, over the time in step_batch", turns)


def processes() -> None:
    for name, options in {"enumerated": {"min_samples": 0}, "sampled": {"samples": 4000}}.items():
        with ProcessPoolExecutor(1) as one, ProcessPoolExecutor(2) as two:

            def on(executor: Any, options: Any = options) -> float:
                return a_call(lambda: tare_rl.train(Slow(), executor=executor, **options).samples)

            report(f"one process, over two, {name}", [(on(one), on(two)) for _ in range(3)])


if __name__ == "__main__":
    sections = [pig, shelves, processes]
    for section in [section for section in sections if section.__name__ in sys.argv] or sections:
        section()
