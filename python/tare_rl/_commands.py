from __future__ import annotations

import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ._call import Call, Law
from ._problem import problem
from ._result import Conformance, Result
from ._symmetry import Symmetry

File = str | os.PathLike[str]


def train(
    env: Any,
    *,
    agent: str | None = None,
    gamma: float | None = None,
    epsilon: float | None = None,
    samples: float | None = None,
    confidence: float | None = None,
    certify: bool = False,
    reward_range: tuple[float, float] | None = None,
    symmetry: File | Symmetry | dict[str, Any] | bool = "auto",
    law: str | Law | None = None,
    batch: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    out: File | None = None,
    resume: bool = False,
    executor: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Learns a policy from samples.

    `env` is an ENV string, a Gymnasium environment, a `Model`, or an object with `start(rng)`,
    `actions(state)` and `step(state, action, rng) -> (next_state or None, reward)`. Keywords mirror
    the options of `tare train`, with `_` for `-`. `executor` is a `concurrent.futures.Executor` or a
    Dask `Client` that draws the samples.

    On Ctrl-C, or an exception in the environment, the run is saved to `out` before that is raised.
    """
    keywords = {name: value for name, value in locals().items() if name not in ("env", "options")}
    with Call("train", keywords | options) as call:
        posed = problem(env, call)
        return posed.result(posed.native.train(call.options()))


def solve(model: Any, *, gamma: float | None = None, law: str | Law | None = None, **options: Any) -> Result:
    """The optimal policy and the true values of a `Model`, or of anything else whose model is known.

    Without a `law`, it uses the fastest exact method. Keywords mirror the options of `tare solve`.
    """
    with Call("solve", {"gamma": gamma, "law": law, **options}) as call:
        posed = problem(model, call)
        return posed.result(posed.native.solve(call.options()))


def evaluate(env: Any, policy: Result | File, **options: Any) -> Result:
    """Scores a result, or a saved policy: exactly if the model is known, and by rollouts if not."""
    with Call("eval", options) as call:
        if isinstance(policy, Result):
            saved = Path(call.stack.enter_context(TemporaryDirectory())) / "result.json"
            saved.write_text(json.dumps(policy.to_dict()), encoding="utf-8")
            policy = saved
        posed = problem(env, call)
        return posed.result(posed.native.evaluate(policy, call.options()))


def check(env: Any, **options: Any) -> Conformance:
    """Tests an environment and its declared symmetry, as `tare check` does."""
    with Call("check", options) as call:
        return Conformance(*problem(env, call).native.check(call.options()))
