"""The runs that are stored in `fixtures/63589f5`, and their right answers."""

from typing import Any, NamedTuple

from third_release_envs import (
    Call,
    Corridor,
    Dice,
    Line,
    Machine,
    NoisyDice,
    PrivateCorridor,
    Queue,
    Square,
    Sticks,
)


class Run(NamedTuple):
    env: type
    keywords: dict[str, Any]
    start_value: float
    actions: dict[Any, Any]
    tolerance: float = 1e-3
    """The share by which the start's value may be off."""


SAMPLED = 0.05
CALLS = {Square(number): Call(number % 2) for number in range(Dice.SQUARES)}
RIGHT = dict.fromkeys(range(3), 1)
CORRIDOR_VALUE = (0.81 / 0.91) ** 3 / 0.9
AVERAGE_COST = {"objective": "average", "minimize": True}
FROM_START = {"minimize": True, "loss_from": "start"}
RUNS = {
    "exact": Run(Dice, {"gamma": 0.9}, 25, CALLS),
    "insisting": Run(Dice, {"gamma": 0.9, "sampling": "exact"}, 25, CALLS),
    "mixed": Run(NoisyDice, {"gamma": 0.9, "epsilon": 0.5, "min_samples": 5000}, 25, CALLS, SAMPLED),
    "frontier": Run(
        Queue, {"objective": "average", "min_samples": 2000, **FROM_START}, 0.8605, {0: "slow"}, SAMPLED
    ),
    "value-bound": Run(Line, {"gamma": 1, "min_samples": 2000, **FROM_START}, 6.25, {0: 1, 4: 1}),
    "endless-horizon": Run(Queue, {"horizon": 3, "min_samples": 2000, **FROM_START}, 0.165, {0: "slow"}),
    "durations": Run(Machine, AVERAGE_COST, 9 / 17, {"worn": "run"}),
    "constraint": Run(Machine, {"subject_to": "down<=0.1", **AVERAGE_COST}, 8 / 11, {"worn": "service"}),
    "game": Run(Sticks, {"players": 2, "gamma": 1}, -1, {(5, 1): 2, (4, 1): 1, (2, 0): 2}),
    "routes": Run(Corridor, {"gamma": 0.9}, CORRIDOR_VALUE, RIGHT),
    "failed-routes": Run(
        PrivateCorridor, {"gamma": 0.9, "epsilon": 0.05, "min_samples": 5000}, CORRIDOR_VALUE, RIGHT, SAMPLED
    ),
}
