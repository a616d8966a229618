"""Walks real Gymnasium environments over 20 seeds, and scores each policy exactly."""

import functools
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import tare_rl

LAKE, TAXI, BLACKJACK = "gym:FrozenLake8x8-v1", "gym:Taxi-v4:is_rainy=True", "gym:Blackjack-v1:sab=False"
TASKS = [(LAKE, 0.99, 0.02, 100_000), (TAXI, 0.95, 0.2, 150_000), (BLACKJACK, 1.0, 0.005, 500_000)]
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


def loss(env: str, options: dict[str, Any], seed: int) -> float:
    warnings.simplefilter("ignore")
    result = tare_rl.train(env, seed=seed, workers=1, **options)
    if env == BLACKJACK:
        return blackjack_loss(result)
    scored = tare_rl.evaluate(env, result).to_dict()
    return float(scored["optimal_start_value"] - scored["start_value"])


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for env, gamma, epsilon, samples in TASKS:
            losses = sorted(
                pool.map(functools.partial(loss, env, {"gamma": gamma, "samples": samples}), range(20))
            )
            within = sum(found <= epsilon for found in losses)
            spread = f"median {losses[10]:.2g}, {losses[0]:.2g} to {losses[-1]:.2g}"
            print(f"{env}, {samples:,} steps: {within} of 20 within {epsilon} ({spread})", flush=True)
