"""Holds a Gymnasium environment's table `P` against what its `step` does."""

from __future__ import annotations

import math
import random
from collections import Counter, defaultdict
from typing import Any

from .episodes import Walk
from .spaces import Key, label

Choices = dict[Key, dict[Key, list[tuple[float, Key, float, bool]]]]
Outcomes = dict[Any, tuple[float, float]]
"""For each next state, or `None` for the end: its chance, and that times its mean reward."""

STEPS = 50_000
EPISODE_STEPS = 1000
SAME = 1e-9
"""Chances and rewards that differ by less than this share are the same."""
FALSE_ALARM = 1e-6
TOY_TEXT = ("gymnasium.envs.toy_text.", "gym.envs.toy_text.")


def plays_its_table(inner: Any) -> bool:
    """Whether `step` and `reset` are those of Gymnasium's own environments, which draw from `P` itself."""
    inner = inner.core if hasattr(inner, "converted_env") else inner
    # A start that is not declared is taken from `reset` in any case.
    declares_start = hasattr(inner, "initial_state_distrib")
    methods = (inner.step, inner.reset) if declares_start else (inner.step,)
    return all(str(method.__module__).startswith(TOY_TEXT) for method in methods)


def merged(rows: Any) -> Outcomes:
    """Rows of a chance, a next state or `None`, and a reward."""
    outcomes: Outcomes = {}
    for chance, following, reward in rows:
        before = outcomes.get(following, (0.0, 0.0))
        outcomes[following] = before[0] + chance, before[1] + (chance and chance * reward)
    return outcomes


def named(following: Any) -> str:
    return "the end" if following is None else f"`{label(following)}`"


def difference(played: Outcomes, declared: Outcomes) -> str | None:
    """How the branches of a pair differ from its rows."""
    for following in [*played, *declared]:
        own, said = (outcomes.get(following, (0.0, 0.0))[0] for outcomes in (played, declared))
        if not math.isclose(own, said, rel_tol=SAME, abs_tol=SAME**1.25):
            return f"the chance of reaching {named(following)} is {own:.6g} against {said:.6g}"
    own, said = (math.fsum(paid for _, paid in outcomes.values()) for outcomes in (played, declared))
    size = math.fsum(abs(paid) for _, paid in declared.values())
    if not math.isclose(own, said, rel_tol=SAME, abs_tol=SAME * size):
        return f"the mean reward is {own:.6g} against {said:.6g}"
    return None


def surprise(seen: float, chance: float) -> float:
    """The Kullback-Leibler divergence of two coins."""
    sides = ((seen, chance), (1 - seen, 1 - chance))
    return sum(own * math.log(own / said) if said > 0 else math.inf for own, said in sides if own > SAME)


def misfit(steps: list[tuple[Any, float]], rows: list[tuple[float, Any, float]], odds: float) -> str | None:
    """How some steps of a pair contradict its rows. `odds` is the log of how unlikely that must be."""
    declared, count = merged(rows), len(steps)
    seen = Counter(following for following, _ in steps)
    for following in [*seen, *declared]:
        share, chance = seen[following] / count, declared.get(following, (0.0, 0.0))[0]
        if count * surprise(share, min(chance, 1.0)) > odds:
            return f"the chance of reaching {named(following)} is about {share:.3g} against {chance:.6g}"
    # A row may hold the mean of a reward that varies. Hoeffding's bound allows for that, and for the chances.
    listed = defaultdict(list)
    for _, following, reward in rows:
        listed[following].append(reward)
    for following, times in seen.items():
        paid = [reward for reached, reward in steps if reached == following]
        mean, said = math.fsum(paid) / times, declared[following][1] / declared[following][0]
        spread = max(max(paid) - min(paid), max(listed[following]) - min(listed[following]))
        slack = spread * math.sqrt(odds / (2 * times)) + SAME * abs(said)
        if times > odds and abs(mean - said) > slack:
            return f"the mean reward on reaching {named(following)} is {mean:.6g} against {said:.6g}"
    return None


def contradiction(walk: Walk, choices: Choices) -> str | None:
    """Walks, taking the actions that it has tried least, and says where the steps contradict the table."""
    rng, state = random.Random(0), None
    steps: dict[tuple[Key, Key], list[tuple[Key, float]]] = defaultdict(list)
    for number in range(STEPS):
        if state is None or number % EPISODE_STEPS == 0 or not walk.allowed[state]:
            state = walk.reset(0)
            continue
        action = min(walk.allowed[state], key=lambda action: len(steps[state, action]) + rng.random())
        following, reward, truncated = walk.step(action)
        steps[state, action].append((following, reward))
        state = None if truncated else following
    odds = math.log(STEPS / FALSE_ALARM)
    for (state, action), taken in steps.items():
        listed = choices.get(state, {}).get(action, [])
        rows = [(chance, None if ends else to, reward) for chance, to, reward, ends in listed if chance]
        if taken and rows and (found := misfit(taken, rows, odds)):
            return f"state `{label(state)}`, action `{label(action)}`: {found}"
    return None
