"""From whatever a user passes as the environment to a native problem."""

from __future__ import annotations

import json
import os
import sys
from dataclasses import dataclass
from typing import Any

from . import _core, _global_generators, _gym, _spaces
from ._adapters import Adapter
from ._call import Call
from ._generative import Generative
from ._model import Model
from ._result import Result
from ._symmetry import Symmetry
from ._walked import Walked


@dataclass
class Problem:
    native: _core.Problem
    adapter: Adapter | None = None
    numbered: bool = False

    def result(self, solution: _core.Solution) -> Result:
        return Result(solution, self.adapter, self.numbered)


def is_gymnasium(env: Any) -> bool:
    return "gymnasium" in sys.modules and isinstance(env, sys.modules["gymnasium"].Env)


def settle_symmetry(call: Call, adapter: Adapter | None) -> None:
    """Hands a `Symmetry` to the adapter, and leaves any other choice as the option's text."""
    chosen = call.keywords.pop("symmetry", "auto")
    if adapter and chosen in ("auto", True):
        chosen = adapter.declared("symmetry") or "auto"
    if isinstance(chosen, Symmetry):
        if adapter is None:
            raise TypeError(
                "a Symmetry needs a Python environment; give a model its generators as a dictionary"
            )
        adapter.symmetry = chosen
    elif isinstance(chosen, dict):
        label = adapter.label if adapter else _spaces.label
        generators = [
            {
                kind: {label(old): label(new) for old, new in moves.items()}
                for kind, moves in generator.items()
            }
            for generator in chosen.get("generators", [])
        ]
        call.keywords["symmetry"] = json.dumps({**chosen, "generators": generators})
    else:
        call.keywords["symmetry"] = {True: "auto", False: "off"}.get(chosen, chosen)


def problem(env: Any, call: Call) -> Problem:
    if isinstance(env, str) and env.startswith("gym:") and call.command != "eval":
        try:
            made = call.stack.enter_context(_gym.make(env.removeprefix("gym:")))
        except ModuleNotFoundError as error:
            raise ModuleNotFoundError("`gym:` needs Gymnasium: pip install 'tare-rl[gymnasium]'") from error
        return problem_named(made, env, call)
    return problem_named(env, None, call)


def problem_named(env: Any, name: str | None, call: Call) -> Problem:
    if is_gymnasium(env) and call.command == "solve":
        env = Model.from_gymnasium(env)
    if isinstance(env, Model):
        settle_symmetry(call, None)
        return Problem(
            _core.Problem.from_model(name or env._name, env._native, env._gamma), numbered=env._numbered
        )
    if isinstance(env, str | os.PathLike):
        settle_symmetry(call, None)
        return Problem(_core.Problem.parse(os.fspath(env), call.options()))
    adapter = Walked(env) if is_gymnasium(env) else Generative(env, call.cluster)
    call.stack.enter_context(_global_generators.borrowed(env))
    if call.command == "check":
        _global_generators.begin_job(0)
        adapter.watch_randomness()
    settle_symmetry(call, adapter)
    return Problem(_core.Problem.from_adapter(name or adapter.name, adapter), adapter)
