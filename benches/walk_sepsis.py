"""Walks ICU-Sepsis through Gymnasium, and scores each policy by the package's own tables.

The arguments are the steps of a run and the number of seeds.
"""

import statistics
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import gymnasium
import icu_sepsis  # noqa: F401
import numpy as np
import tare_rl

STEPS = int(float(sys.argv[1])) if len(sys.argv) > 1 else 1_000_000
SEEDS = int(sys.argv[2]) if len(sys.argv) > 2 else 10
LIVE_STATES = 713


def run(seed: int) -> tuple[float, list[float] | None]:
    """The true value of one run's policy, and the interval that the run gave for it."""
    warnings.simplefilter("ignore")
    env = gymnasium.make("Sepsis/ICU-Sepsis-v2")
    result = tare_rl.train(env, gamma=1, samples=STEPS, seed=seed, workers=1)
    tables, states = env.unwrapped.dynamics, np.arange(LIVE_STATES)
    actions = [result.policy(state) for state in states]
    moves = tables["tx_mat"][states, actions]
    rewards = (moves * tables["r_mat"][states, actions]).sum(axis=1)
    values = np.linalg.solve(np.eye(LIVE_STATES) - moves[:, :LIVE_STATES], rewards)
    return float(tables["d_0"][:LIVE_STATES] @ values), result.start_value_interval


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(run, range(SEEDS)))
    values = [value for value, _ in found]
    intervals = [(value, *interval) for value, interval in found if interval]
    held = sum(low <= value <= high for value, low, high in intervals)
    width = statistics.median(high - low for _, low, high in intervals)
    errors = [abs((low + high) / 2 - value) for value, low, high in intervals]
    reach = 2 * np.quantile(errors, 0.95)
    print(f"worth {statistics.median(values):.3f} ({min(values):.3f} to {max(values):.3f})")
    print(f"the interval held {held} times of {SEEDS}, and is {width:.3f} wide")
    print(f"that is {width / reach:.1f} times the range that holds 95% of its midpoint's errors")
