"""Races on the simulators of `simulators.py`.

Name `stops`, `n90` or `q` to run only those, and a seed as a number.
Epsilon is 1% of what a random policy loses in its worst state.
"""

import csv
import functools
import itertools
import statistics
import sys
import tempfile
import warnings
from collections import defaultdict
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import tare_rl
from simulators import FEW_NUMBERS, LITTLE_TO_GAIN

SEEDS = 20
CONFIRMATIONS = 3
RIVALS = ["plug-in", "q-learning-tuned", "plug-in-stratified", "q-learning-tuned-stratified"]
FIRST_SEED = next((int(word) for word in sys.argv[1:] if word.isdigit()), 0)
# An older tare has neither keyword, so that this file can measure it too.


class Exact:
    """A simulator's exact model, which scores policies."""

    def __init__(self, kind: Any) -> None:
        self.env = kind()
        self.states = self.env.all_states()
        self.pairs = [(state, action) for state in self.states for action in self.env.actions(state)]
        self.outcomes: list[dict[tuple[Any, float], float]] = [defaultdict(float) for _ in self.pairs]
        place = {state: at for at, state in enumerate(self.states)}
        self.moves = np.zeros((len(self.pairs), len(self.states)))
        self.rewards = np.zeros(len(self.pairs))
        for row, pair in enumerate(self.pairs):
            for chance, following, reward in self.env.exact(*pair):
                self.outcomes[row][following, reward] += chance
                self.rewards[row] += chance * reward
                if following is not None:
                    self.moves[row, place[following]] += chance
        self.owners = np.array([[state == pair[0] for pair in self.pairs] for state in self.states])
        self.best = np.zeros(len(self.states))
        for _ in range(2000):
            self.best = np.where(
                self.owners, self.rewards + self.env.gamma * self.moves @ self.best, -np.inf
            ).max(1)
        self.epsilon = 0.01 * self.loss(self.owners / self.owners.sum(axis=1, keepdims=True))

    def loss(self, choices: Any) -> float:
        """The loss of a policy, given as each state's chance of each pair."""
        system = np.eye(len(self.states)) - self.env.gamma * choices @ self.moves
        return float((self.best - np.linalg.solve(system, choices @ self.rewards)).max())

    def loss_of(self, result: tare_rl.Result) -> float:
        taken = {state: result.policy(state) for state in self.states}
        return self.loss(self.owners * [taken[state] == action for state, action in self.pairs])

    def write(self, path: Path) -> None:
        with path.open("w", newline="") as file:
            table = csv.writer(file)
            table.writerow(["state", "action", "next_state", "probability", "reward"])
            for pair, outcomes in zip(self.pairs, self.outcomes, strict=True):
                table.writerows([*pair, to, chance, reward] for (to, reward), chance in outcomes.items())


exact = functools.cache(Exact)


def run(kind: Any, options: dict[str, Any], seed: int) -> tuple[int, bool]:
    """The samples of one run, and whether its policy is within epsilon."""
    warnings.simplefilter("ignore")
    env, model = kind(), exact(kind)
    env.states = env.all_states
    result = tare_rl.train(env, gamma=env.gamma, seed=FIRST_SEED + seed, workers=1, **options)
    return result.samples, model.loss_of(result) <= model.epsilon


def runs(pool: Executor, kind: Any, **options: Any) -> list[tuple[int, bool]]:
    return list(pool.map(functools.partial(run, kind, options), range(SEEDS)))


def stops(pool: Executor) -> None:
    """Where `balancer` stops by its own estimate."""
    ways = [(kind, way) for kind in FEW_NUMBERS + LITTLE_TO_GAIN for way in ("stratified", "auto")]
    for kind, way in ways + [(kind, "plain") for kind in LITTLE_TO_GAIN]:
        options = {"sampling": way}
        found = runs(pool, kind, epsilon=exact(kind).epsilon, samples=3e6, min_samples=0, **options)
        low, *_, high = statistics.quantiles([samples for samples, _ in found], n=10)
        middle, wrong = statistics.median(samples for samples, _ in found), sum(not ok for _, ok in found)
        print(
            f"{kind.__name__} {options or ''}: stops at {middle:,.0f} "
            f"({low:,.0f} to {high:,.0f}), {wrong} wrong",
            flush=True,
        )


def n90(pool: Executor) -> None:
    plain = [(kind, {"sampling": "plain"}) for kind in LITTLE_TO_GAIN]
    for kind, options in [(kind, {}) for kind in FEW_NUMBERS + LITTLE_TO_GAIN] + plain:
        passed: list[int] = []
        for step in itertools.count(2):
            budget = len(exact(kind).pairs) * round(2 ** (step / 2))
            within = sum(ok for _, ok in runs(pool, kind, samples=budget, **options))
            passed = [*passed, budget] if within >= 0.9 * SEEDS else []
            if len(passed) > CONFIRMATIONS:
                break
        print(f"{kind.__name__} {options or ''}: N90 {passed[0]:,}", flush=True)


def q(_: Executor) -> None:
    """The rivals race on the tables: the same to them on plain draws, and the best case on stratified."""
    with tempfile.TemporaryDirectory() as folder:
        suite = f"seeds = {SEEDS}\nagents = {RIVALS}\n"
        for kind in FEW_NUMBERS + LITTLE_TO_GAIN[:1]:
            exact(kind).write(Path(folder, f"{kind.__name__}.csv"))
            suite += f"[[task]]\nenv = '{kind.__name__}.csv'\n"
            suite += f"gamma = {kind.gamma}\nepsilon = {exact(kind).epsilon}\n"
        Path(folder, "suite.toml").write_text(suite)
        print(tare_rl.bench(Path(folder, "suite.toml"), seed=FIRST_SEED))


if __name__ == "__main__":
    for kind in FEW_NUMBERS + LITTLE_TO_GAIN:
        exact(kind)
    sections = [section for section in (stops, n90, q) if section.__name__ in sys.argv] or [stops, n90, q]
    with ProcessPoolExecutor() as pool:
        for section in sections:
            section(pool)
