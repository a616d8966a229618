"""A program written against the protocol of 0505f49. All its randomness comes from `uniforms`."""

import json
import sys

UNIFORMS = 2
FIELDS = {
    "hello": {"protocol"},
    "reset": {"seed", "uniforms"},
    "actions": {"state"},
    "sample": {"state", "action", "count", "seed", "uniforms"},
    "step": {"action", "uniforms"},
}
world = {"state": 0}


def outcome(state, action, uniforms):
    slip, noise = uniforms
    assert 0 <= slip < 1 and 0 <= noise < 1
    if action == "stay":
        return {"next": state, "reward": 2 * state + noise}
    return {"next": 1 - state if slip < 0.9 else state, "reward": 0}


def answer(op, **request):
    if set(request) != FIELDS.get(op) or request.get("protocol", 1) != 1:
        return {"error": f"the release never sent {op} with {request}"}
    if op == "hello":
        return {"protocol": 1, "mode": sys.argv[1], "reward_range": [0, 3], "uniforms": UNIFORMS}
    if op == "reset":
        assert len(request["uniforms"]) == UNIFORMS
        world["state"] = 0
        return {"state": 0}
    if op == "actions":
        return {"actions": ["stay", "go"]}
    if op == "sample":
        assert len(request["uniforms"]) == request["count"]
        return {"outcomes": [outcome(request["state"], request["action"], u) for u in request["uniforms"]]}
    step = outcome(world["state"], request["action"], request["uniforms"])
    world["state"] = step["next"]
    return step


for line in sys.stdin:
    print(json.dumps(answer(**json.loads(line))), flush=True)
