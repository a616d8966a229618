"""A program written against the protocol of 63589f5. Its argument names the problem."""

import json
import sys

NAME = sys.argv[1]
MACHINE = {"durations": True, "measures": ["down"]}
HELLO = {
    "machine": MACHINE,
    "walked-machine": {**MACHINE, "mode": "episodic"},
    "game": {"players": 2},
    "silent-game": {},
    "line": {},
    "closing-line": {"terminal_values": True},
}
START = {"machine": "new", "game": "first", "line": 0}[NAME.split("-")[-1]]
ACTIONS = {
    "new": ["run"],
    "worn": ["run", "service"],
    "broken": ["repair"],
    "first": ["safe", "bold"],
    "second": ["yield", "punish"],
}
CERTAIN = {
    "service": {"next": "new", "reward": 4, "duration": 0.5},
    "repair": {"next": "new", "reward": 6, "duration": 3, "measures": {"down": 3}},
    "safe": {"next": None, "reward": 1},
    "bold": {"next": "second", "reward": 0},
    "yield": {"next": None, "reward": 5},
    "punish": {"next": None, "reward": -5},
    "off": {"next": None, "reward": 0},
}
WEAR = {"new": (0.2, "worn"), "worn": (0.3, "broken")}
world = {"state": START}


def outcome(state, action, uniforms):
    if action == "on":
        return {"next": state + 1, "reward": 1}
    if action == "run":
        chance, worse = WEAR[state]
        return {"next": worse if uniforms[0] < chance else state, "reward": 0}
    return CERTAIN[action]


def answer(op, state=None, action=None, uniforms=None, **_):
    if op == "hello":
        return {"protocol": 1, "mode": "generative", "uniforms": 1, **HELLO[NAME]}
    if op == "reset":
        world["state"] = START
        return world
    if op == "actions":
        return {"actions": ACTIONS.get(state, ["off", "on"])}
    if op == "sample":
        return {"outcomes": [outcome(state, action, own) for own in uniforms]}
    if op == "step":
        step = outcome(world["state"], action, uniforms)
        world["state"] = step["next"]
        return step
    if op == "player" and NAME.endswith("game"):
        return {"player": int(state == "second")}
    if op == "terminal_value" and NAME == "closing-line":
        return {"value": 10 * state}
    return {"error": f"the release never sent {op} to this program"}


for line in sys.stdin:
    print(json.dumps(answer(**json.loads(line))), flush=True)
