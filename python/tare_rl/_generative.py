"""A Python object with `start`, `actions` and `step`, as the native layer calls it."""

from __future__ import annotations

from typing import Any

from . import _global_generators, _labels
from ._adapters import MOST_ACTIONS, Adapter, listed
from ._cluster import Cluster
from ._draws import draw, guarded, transition
from ._rng import RNG

MOST_STATES = 50_000_000


class Generative(Adapter):
    generative = True

    def __init__(self, env: Any, cluster: Cluster | None) -> None:
        missing = [name for name in ("start", "actions", "step") if not callable(getattr(env, name, None))]
        if missing:
            raise TypeError(
                "expected an ENV string, a Gymnasium environment, a Model, or an object with start, actions "
                f"and step; {type(env).__name__} has no method {', '.join(missing)}"
            )
        super().__init__(env, cluster)
        self.name = type(env).__name__
        if cluster:
            cluster.send(env)

    def respelled(self, label: str) -> str | None:
        # Text is its own label, whatever it looks like.
        if not self.action.values:
            self.actions([self.start(0)])
        is_text = isinstance(self.state.values[0], str) or label in self.action.numbers
        return None if is_text else _labels.respelled(label)

    def start(self, seed: int) -> int:
        _global_generators.begin_job(seed)
        return self.state(self.env.start(RNG))

    def step(self, state: int, action: int) -> tuple[int | None, float, bool]:
        if _global_generators.seeded:
            _global_generators.resume()
        pair = self.state.values[state], self.action.values[action]
        following, reward = transition(guarded(self.env.step, *pair)(*pair, RNG))
        return self.state.or_end(following), reward, False

    def sample(self, questions: list[tuple[int, int, Any]], answers: list[Any]) -> None:
        jobs = [(self.state.values[s], self.action.values[a], draws) for s, a, draws in questions]
        for tallies, *rest in (
            self.cluster.draw(jobs) if self.cluster else (draw(self.env, job) for job in jobs)
        ):
            answers.append(([(self.state.or_end(to), *numbers) for to, *numbers in tallies], *rest))
            if self.own_generators:
                self.note_globals()

    def listed_states(self) -> list[int] | None:
        states = getattr(self.env, "states", None)
        return list(map(self.state, listed(states(), MOST_STATES, "states"))) if callable(states) else None

    def knows_outcomes(self) -> bool:
        return callable(getattr(self.env, "outcomes", None))

    def outcomes(self, state: int, action: int) -> list[tuple[float, int | None, float]] | None:
        if not self.knows_outcomes():
            return None

        def numbered(state: Any, action: Any, _: None) -> list[tuple[float, int | None, float]]:
            outcomes = self.env.outcomes(state, action)
            each = ((float(chance), self.state.or_end(to), float(reward)) for chance, to, reward in outcomes)
            return listed(each, MOST_ACTIONS, "outcomes")

        pair = self.state.values[state], self.action.values[action]
        return list(guarded(numbered, *pair)(*pair, None))
