"""A shop's stock, as a program for `tare train "exec:python3 examples/simulator.py"`."""

import json
import random
import sys
from typing import Any

SHELF = 5


def outcome(stock: int, order: int, rng: random.Random) -> dict[str, Any]:
    sold = min(stock + order, rng.choice([0, 1, 1, 2, 3]))
    left = stock + order - sold
    return {"next": left, "reward": 3 * sold - order - (2 if order else 0) - 0.1 * left}


def answer(request: dict[str, Any]) -> dict[str, Any]:
    match request["op"]:
        case "hello":
            return {"protocol": 1, "mode": "generative", "reward_range": [-7.5, 9]}
        case "reset":
            return {"state": 0}
        case "actions":
            return {"actions": list(range(SHELF - request["state"] + 1))}
        case "sample":
            rng = random.Random(request["seed"])
            draws = range(request["count"])
            return {"outcomes": [outcome(request["state"], request["action"], rng) for _ in draws]}
    return {"error": "unknown op"}


for line in sys.stdin:
    print(json.dumps(answer(json.loads(line))), flush=True)
