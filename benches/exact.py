"""The calls that an exact answer takes, with the default settings. They do not depend on the seed."""

import warnings
from typing import Any

import gymnasium
import tare_rl
from simulators import FEW_NUMBERS, LITTLE_TO_GAIN

GYMNASIUM: dict[str, dict[str, Any]] = {
    "FrozenLake8x8-v1": {},
    "CliffWalking": {"is_slippery": True},
    "Taxi": {"is_rainy": True},
}


def show(name: str, env: Any, gamma: float) -> None:
    result = tare_rl.train(env, gamma=gamma)
    print(f"{name}: {result.sampling}, in {result.samples:,} calls with {result.replays or 0:,} replays")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for kind in FEW_NUMBERS + LITTLE_TO_GAIN:
        show(kind.__name__, kind(), kind.gamma)
    for name, keywords in GYMNASIUM.items():
        show(name, gymnasium.make(name, **keywords), 0.99)
