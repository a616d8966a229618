"""Serves a Gymnasium environment to the `tare` command, as a program that speaks the `exec:` protocol."""

from __future__ import annotations

import json
import os
import random
import sys
import traceback
from typing import Any

import numpy as np

from .episodes import Walk, make, time_limit
from .spaces import frozen
from .table import table, why_no_table

UNIFORMS = 8


class Fed(np.random.Generator):
    """A generator whose simplest draws take the numbers that came with the request, while they last."""

    numbers: list[float] = []

    def random(self, *arguments: Any, **keywords: Any) -> Any:
        is_simple = self.numbers and not arguments and not keywords
        return self.numbers.pop(0) if is_simple else super().random(*arguments, **keywords)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        is_simple = self.numbers and size is None and np.isscalar(low) and np.isscalar(high)
        return low + (high - low) * self.random() if is_simple else super().uniform(low, high, size)

    def integers(self, low: Any, high: Any = None, *arguments: Any, **keywords: Any) -> Any:
        first, end = (0, low) if high is None else (low, high)
        is_small = type(first) is int and type(end) is int and 0 < end - first < 2**32
        if self.numbers and is_small and not arguments and not any(keywords.values()):
            return np.int64(first + int((end - first) * self.random()))
        return super().integers(low, high, *arguments, **keywords)

    def choice(self, a: Any, size: Any = None, *arguments: Any, **keywords: Any) -> Any:
        if self.numbers and size is None and not arguments and not keywords and np.ndim(a) == 1 and len(a):
            return np.asarray(a)[self.integers(len(a))]
        return super().choice(a, size, *arguments, **keywords)


class Server:
    """Answers the `exec:` protocol, and its own `make`, `time_limit`, `has_table` and `table`."""

    def __init__(self, spec: str, keys: str) -> None:
        """`keys` is JSON: the key of `info` for the duration, or null, and a list of those for measures."""
        self.spec = spec
        self.duration, self.measures = json.loads(keys)
        self.made: Walk | None = None
        self.fed = Fed(np.random.PCG64(0))

    def walk(self) -> Walk:
        self.made = self.made or Walk(make(self.spec), self.duration, self.measures)
        return self.made

    def reset(self, seed: int) -> Any:
        walk = self.walk()
        if walk.is_seeded:
            return walk.reset(seed)
        np.random.seed(seed)
        random.seed(seed)
        state = walk.reset(seed)
        walk.env.unwrapped._np_random = self.fed = Fed(np.random.PCG64([seed, 1]))
        return state

    def answer(self, request: dict[str, Any]) -> dict[str, Any]:
        self.fed.numbers = request.get("uniforms", [])
        match request["op"]:
            case "hello":
                extras = {"durations": bool(self.duration), "measures": self.measures}
                return {"protocol": 1, "mode": "episodic", "uniforms": UNIFORMS, **extras}
            case "reset":
                return {"state": self.reset(request["seed"] % 2**32)}
            case "time_limit":
                return {"done": time_limit(self.walk().env)}
            case "actions":
                return {"actions": self.walk().actions(frozen(request["state"]))}
            case "step":
                state, reward, truncated = self.walk().step(frozen(request["action"]))
                reply = {"next": state, "reward": reward, "truncated": truncated}
                if figures := self.walk().figures:
                    reply.update(
                        duration=figures[0], measures=dict(zip(self.measures, figures[1:], strict=True))
                    )
                return reply
        try:
            env = self.walk().env
            return {
                "done": table(env, is_checked=True) if request["op"] == "table" else not why_no_table(env)
            }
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
