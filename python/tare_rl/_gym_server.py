"""Serves a Gymnasium environment to the `tare` command, as a program that speaks the `exec:` protocol."""

from __future__ import annotations

import json
import os
import sys
import traceback
from typing import Any

from ._gym import Walk, make
from ._gym_table import table, why_no_table
from ._spaces import frozen


class Server:
    """Answers the `exec:` protocol, and three requests of its own: `make`, `has_table` and `table`."""

    def __init__(self, spec: str) -> None:
        self.spec = spec
        self.made: Walk | None = None

    def walk(self) -> Walk:
        self.made = self.made or Walk(make(self.spec))
        return self.made

    def answer(self, request: dict[str, Any]) -> dict[str, Any]:
        match request["op"]:
            case "hello":
                return {"protocol": 1, "mode": "episodic"}
            case "reset":
                return {"state": self.walk().reset(request["seed"])}
            case "actions":
                return {"actions": self.walk().actions(frozen(request["state"]))}
            case "step":
                state, reward, truncated = self.walk().step(frozen(request["action"]))
                return {"next": state, "reward": reward, "truncated": truncated}
        try:
            env = self.walk().env
            return {"done": table(env) if request["op"] == "table" else not why_no_table(env)}
        except ValueError as error:
            return {"refused": str(error)}

    def serve(self) -> None:
        # Whatever the environment prints must not be taken for a reply.
        replies = os.fdopen(os.dup(1), "w")
        os.dup2(2, 1)
        for line in sys.stdin:
            try:
                reply = self.answer(json.loads(line))
            except Exception as error:
                traceback.print_exc()
                reply = {"error": f"{type(error).__name__}: {error}"}
            print(json.dumps(reply), file=replies, flush=True)
