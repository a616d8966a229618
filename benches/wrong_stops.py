"""How often the default stop is wrong on problems that invite it, and how late it is on a large one.

The argument is a folder with `qvbs/consensus-2.csv` and `sepsis/sepsis.csv`.
"""

import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import tare_rl

SEEDS = range(200)
WORN, RUIN, RUIN_CHANCE = 3, -5000.0, 1 / 2000


class Wear:
    """Running a worn machine pays a little more than a service, until it fails."""

    def start(self, rng: Any) -> int:
        return 0

    def actions(self, wear: int) -> list[str]:
        return ["service", "run"]

    def step(self, wear: int, action: str, rng: Any) -> tuple[int, float]:
        if action == "service":
            return 0, rng.normal(7, 1)
        if wear >= WORN and rng.random() < RUIN_CHANCE:
            return 0, RUIN
        return min(wear + (rng.random() < 0.5), 5), rng.normal(10, 1)


class Machine:
    """The README's example."""

    def start(self, rng: Any) -> int:
        return 0

    def actions(self, wear: int) -> list[str]:
        return ["run", "repair"]

    def step(self, wear: int, action: str, rng: Any) -> tuple[int, float]:
        if action == "repair":
            return 0, -1.0
        return min(wear + (rng.random() < 0.3), 3), 1 - wear / 3


def wear_values(runs: Any) -> Any:
    """The exact values of the policy that runs the machine in the states where `runs` is true."""
    moves, rewards = np.zeros((6, 6)), np.full(6, 7.0)
    for wear in range(6):
        reset = RUIN_CHANCE * (wear >= WORN) if runs[wear] else 1.0
        moves[wear, 0] += reset
        moves[wear, wear] += (1 - reset) / 2
        moves[wear, min(wear + 1, 5)] += (1 - reset) / 2
        if runs[wear]:
            rewards[wear] = reset * RUIN + (1 - reset) * 10
    return np.linalg.solve(np.eye(6) - 0.95 * moves, rewards)


def is_wrong_on_wear(seed: int) -> bool:
    result = tare_rl.train(Wear(), gamma=0.95, epsilon=2, seed=seed, sampling="stratified", workers=1)
    best = np.max([wear_values(runs) for runs in np.ndindex(*[2] * 6)], axis=0)
    return bool((best - wear_values([result.policy(wear) == "run" for wear in range(6)])).max() > 2)


def misses_a_state(seed: int) -> bool:
    result = tare_rl.train(Machine(), gamma=0.95, epsilon=0.05, seed=seed, sampling="stratified", workers=1)
    return len(result.to_dict()["states"]) < 4


def is_wrong_on_consensus(seed: int) -> bool:
    table = Path(sys.argv[1], "qvbs/consensus-2.csv")
    return bool(tare_rl.train(table, gamma=1, epsilon=0.01, seed=seed, workers=1).loss.exact > 0.01)


def sepsis_stop(seed: int) -> tuple[int, bool]:
    table = Path(sys.argv[1], "sepsis/sepsis.csv")
    result = tare_rl.train(table, gamma=0.99, epsilon=0.05, min_samples=0, seed=seed, workers=1)
    return result.samples, result.loss.exact > 0.05


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for fault in (is_wrong_on_wear, misses_a_state, is_wrong_on_consensus):
            print(f"{fault.__name__}: {sum(pool.map(fault, SEEDS))} of {len(SEEDS)}", flush=True)
        stops, wrong = zip(*pool.map(sepsis_stop, range(10)), strict=True)
    spread = f"{statistics.median(stops):,.0f} ({min(stops):,} to {max(stops):,})"
    print(f"sepsis stops at {spread}, {sum(wrong)} wrong")
