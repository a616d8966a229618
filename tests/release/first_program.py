"""A program written against the protocol of 35c1c62. It refuses any field that was not part of it."""

import json
import random
import sys

FIELDS = {
    "hello": {"protocol"},
    "reset": {"seed"},
    "actions": {"state"},
    "sample": {"state", "action", "count", "seed"},
    "step": {"action"},
}
world = {"state": 0, "rng": random.Random(0)}


def outcome(state, action, rng):
    if action == "stay":
        return {"next": state, "reward": 1 + 2 * state}
    return {"next": 1 - state if rng.random() < 0.9 else state, "reward": 0}


def answer(op, **request):
    if set(request) != FIELDS.get(op) or request.get("protocol", 1) != 1 or request.get("seed", 0) >= 2**53:
        return {"error": f"the release never sent {op} with {request}"}
    if op == "hello":
        return {"protocol": 1, "mode": sys.argv[1], "reward_range": [0, 3]}
    if op == "reset":
        world.update(state=0, rng=random.Random(request["seed"]))
        return {"state": 0}
    if op == "actions":
        return {"actions": ["stay", "go"]}
    if op == "sample":
        rng = random.Random(request["seed"])
        draws = range(request["count"])
        return {"outcomes": [outcome(request["state"], request["action"], rng) for _ in draws]}
    step = outcome(world["state"], request["action"], world["rng"])
    world["state"] = step["next"]
    return {**step, "truncated": False}


for line in sys.stdin:
    print(json.dumps(answer(**json.loads(line))), flush=True)
