"""The module `random` while tare feeds it.

Its functions are methods of one hidden generator, whose class is swapped. That reaches every name, however
early it was bound, but for `random` and `getrandbits` themselves. Those get stand-ins, or else draw from the
real generator, which is seeded for each job. A step that seeds it, or saves or sets its state, has the real
one until it returns.
"""

from __future__ import annotations

import random
import sys
from collections.abc import Callable
from typing import Any

from .. import _core
from .branches import pick
from .names import Names, while_steered
from .rng import BINOMIAL, EXPONENTIAL, GAMMA, LOGNORMAL, NORMAL, WEIBULL

REAL = random.Random
GENERATOR: Any = random._inst
TWISTER_WORDS = 624

FEEDING = _core.Switch()
STREAM = _core.Stream("python")


def below(count: int) -> int:
    return STREAM.below(count) if 0 < count < 2**62 else REAL._randbelow(GENERATOR, count)  # type: ignore[attr-defined]


def getrandbits(k: int) -> int:
    if k < 0:
        raise ValueError("number of bits must be non-negative")
    if k < 62 and STREAM.is_steered():
        return STREAM.below(2**k)
    words = -(-k // 64)
    return sum(STREAM.bits() << 64 * word for word in range(words)) >> (64 * words - k)


def normalvariate(mu: float = 0.0, sigma: float = 1.0) -> float:
    return mu + sigma * (STREAM.invert(NORMAL, 0, 1) or REAL.normalvariate(GENERATOR, 0, 1))


def gammavariate(alpha: float, beta: float) -> float:
    return STREAM.invert(GAMMA, alpha, beta) or REAL.gammavariate(GENERATOR, alpha, beta)


def inverted(kind: int, first: float, second: float) -> float:
    drawn = STREAM.invert(kind, first, second)
    if drawn is None:
        raise ValueError("it cannot be inverted")
    return drawn


def choice(seq: Any) -> Any:
    return seq[pick(STREAM, seq)] if type(seq) in (list, tuple, str) and seq else REAL.choice(GENERATOR, seq)


STEERED: dict[str, Callable[..., Any]] = {
    "choice": choice,
    "expovariate": lambda lambd=1.0: inverted(EXPONENTIAL, 1, 0) / lambd,
    "lognormvariate": lambda mu, sigma: inverted(LOGNORMAL, mu, sigma),
    "weibullvariate": lambda alpha, beta: inverted(WEIBULL, beta, alpha),
    "binomialvariate": lambda n=1, p=0.5: inverted(BINOMIAL, n, p),
}
"""These would need a real number, or have needlessly many branches."""

REPLACED: dict[str, Callable[..., Any]] = {
    "random": STREAM.random,
    "getrandbits": getrandbits,
    "_randbelow": below,
    "normalvariate": normalvariate,
    "gammavariate": gammavariate,
}
for name in filter(lambda name: hasattr(REAL, name), STEERED):
    REPLACED[name] = while_steered(STREAM, STEERED[name], getattr(GENERATOR, name))
NAMES: Names = Names(GENERATOR, FEEDING, REPLACED)


def seed_real(seed: int) -> None:
    """Seeds the real generator, without that counting as the step's doing."""
    super(REAL, GENERATOR).seed(seed)
    vars(GENERATOR)["gauss_next"] = None


def stand_down() -> None:
    FEEDING.turn(False)
    _core.leave_untidy()


class Fed(REAL):
    """The hidden generator's class during a run. A method that was bound earlier is still `Random`'s own, so
    it is known by the attributes that it reads and writes."""

    @property
    def VERSION(self) -> int:  # type: ignore[override]
        """`getstate` reads this first."""
        if FEEDING.is_on():
            stand_down()
            seed_real(STREAM.plain_seed())
        return REAL.VERSION

    @property
    def gauss_next(self) -> float | None:
        """`gauss` returns this spare number if there is one. While it is fed, there is always a fresh one."""
        return normalvariate() if FEEDING.is_on() else vars(self)["gauss_next"]

    @gauss_next.setter
    def gauss_next(self, spare: float | None) -> None:
        """Besides `gauss`, only `seed` and `setstate` write it."""
        vars(self)["gauss_next"] = spare
        caller = sys._getframe(1)
        if caller.f_code.co_name == "seed" and caller.f_locals.get("a") is None:
            seed_real(STREAM.plain_seed())
        elif caller.f_code.co_name != "gauss":
            stand_down()

    def __reduce__(self) -> Any:
        return REAL, (), self.getstate()


for name, stand_in in NAMES.stand_ins.items():
    setattr(Fed, name, stand_in)


def feed(seed: int) -> None:
    GENERATOR.__class__ = Fed
    seed_real(seed)
    FEEDING.turn(True)


def give_back() -> None:
    GENERATOR.__class__ = REAL
    FEEDING.turn(False)


def real_was_used() -> bool:
    """Whether the real generator has been drawn from since it was seeded."""
    return bool(super(REAL, GENERATOR).getstate()[-1] != TWISTER_WORDS)
