"""Walks real Gymnasium environments over 20 seeds, and scores each policy exactly.

Name `budgets` or `n90` to run only that.
"""

import functools
import itertools
import sys
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

import tare_rl

LAKE, TAXI, BLACKJACK = "gym:FrozenLake8x8-v1", "gym:Taxi-v4:is_rainy=True", "gym:Blackjack-v1:sab=False"
CLIFF = "gym:CliffWalking-v1:is_slippery=True"
TASKS = [(LAKE, 0.99, 0.02, 100_000), (TAXI, 0.95, 0.2, 150_000), (BLACKJACK, 1.0, 0.005, 500_000)]
SEEDS, MAY_MISS = 20, 2
CARDS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 10, 10, 10]


def total(points: int, has_ace: bool) -> int:
    return points + 10 if has_ace and points <= 11 else points


@functools.cache
def standing(own: int, points: int, has_ace: bool) -> float:
    """What sticking on `own` is worth against a dealer who holds these cards."""
    dealer = total(points, has_ace)
    if dealer < 17:
        return sum(standing(own, points + card, has_ace or card == 1) for card in CARDS) / 13
    return 1.0 if dealer > 21 else float((own > dealer) - (own < dealer))


def blackjack_loss(result: tare_rl.Result) -> float:
    @functools.cache
    def value(points: int, has_ace: bool, shown: int) -> float:
        own = total(points, has_ace)
        if own > 21:
            return -1.0
        if result.policy((own, shown, int(own != points))) == 0:
            return standing(own, shown, shown == 1)
        return sum(value(points + card, has_ace or card == 1, shown) for card in CARDS) / 13

    return (
        -0.046556
        - sum(value(a + b, 1 in (a, b), shown) for a in CARDS for b in CARDS for shown in CARDS) / 13**3
    )


@functools.cache
def model(env: str) -> tare_rl.Model:
    return tare_rl.Model.load(env)


def loss(env: str, options: dict[str, Any], seed: int) -> float:
    warnings.simplefilter("ignore")
    result = tare_rl.train(env, seed=seed, workers=1, **options)
    if env == BLACKJACK:
        return blackjack_loss(result)
    scored = tare_rl.evaluate(model(env), result, workers=1).to_dict()
    return float(scored["optimal_start_value"] - scored["start_value"])


def budgets(pool: Executor) -> None:
    """The losses of `balancer` at a fixed budget."""
    for env, gamma, epsilon, samples in TASKS:
        run = functools.partial(loss, env, {"gamma": gamma, "samples": samples})
        losses = sorted(pool.map(run, range(SEEDS)))
        within = sum(found <= epsilon for found in losses)
        spread = f"median {losses[SEEDS // 2]:.2g}, {losses[0]:.2g} to {losses[-1]:.2g}"
        print(f"{env}, {samples:,} steps: {within} of {SEEDS} within {epsilon} ({spread})", flush=True)


def passes(env: str, epsilon: float, options: dict[str, Any]) -> bool:
    """Whether 90% of the seeds end within epsilon."""
    misses = (seed for seed in range(SEEDS) if loss(env, options, seed) > epsilon)
    return len(list(itertools.islice(misses, MAY_MISS + 1))) <= MAY_MISS


def n90(pool: Executor) -> None:
    """The first budget from which `balancer` passes, confirmed at two larger ones."""
    tasks = [(LAKE, 0.99, 0.02), (CLIFF, 0.95, 0.2), (TAXI, 0.95, 0.2)]
    for (env, *_), found in zip(tasks, pool.map(first_passing, tasks), strict=True):
        print(f"{env}: N90 {found:,}", flush=True)


def first_passing(task: tuple[str, float, float]) -> int:
    (env, gamma, epsilon), passed = task, list[int]()
    for step in itertools.count(8):
        budget = 100 * round(2 ** (step / 2))
        passed = [*passed, budget] if passes(env, epsilon, {"gamma": gamma, "samples": budget}) else []
        if len(passed) > 2:
            break
    return passed[0]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for section in (budgets, n90):
            if section.__name__ in sys.argv or len(sys.argv) == 1:
                section(pool)
