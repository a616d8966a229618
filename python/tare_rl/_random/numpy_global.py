"""`np.random` while tare feeds it.

Its bit generator is swapped for one over tare's numbers, which reaches every name, however early it was
bound. The methods that would waste stratified numbers also get stand-ins. A step that seeds it, or saves or
sets its state, means to get those very numbers, and has a real generator until it returns.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .. import _core
from .names import Names, while_steered
from .rng import Bits, Rng

GENERATOR: Any = np.random.mtrand._rand
REPLACED = """normal standard_normal randn lognormal gamma standard_gamma chisquare beta poisson
    binomial negative_binomial geometric randint random_integers choice"""
STEERED = """random random_sample rand uniform exponential standard_exponential weibull shuffle permutation
    multinomial hypergeometric"""
"""These lose nothing as they are, but have no branches."""

FEEDING = _core.Switch()
RNG: Rng = Rng(Bits(live="numpy"))
NAMES: Names = Names(
    GENERATOR,
    FEEDING,
    {name: getattr(RNG, name) for name in REPLACED.split()}
    | {
        name: while_steered(RNG._stream, getattr(RNG, name), getattr(GENERATOR, name))
        for name in STEERED.split()
    },
)


def own_seed(given: Any) -> Any:
    """Where a step names no seed, it gets one that follows from the run's."""
    return divmod(RNG._stream.plain_seed(), 2**32) if given is None else given


def seeded_state(seed: Any) -> Any:
    return np.random.RandomState(own_seed(seed)).get_state(legacy=False)


class MT19937(np.random.MT19937):
    """The real generator, which never seeds itself at random. NumPy knows its states by this name."""

    def _legacy_seeding(self, seed: Any) -> None:
        super()._legacy_seeding(own_seed(seed))


class GlobalBits(Bits):
    """`np.random.seed(x)` makes one of these from x, and hands its state to the one in use."""

    def __init__(self, seed: Any = None, *, live: str | None = None) -> None:
        super().__init__(0, live=live)
        self.seeded = None if live else seeded_state(seed)

    @property
    def state(self) -> Any:
        if self.seeded:
            return self.seeded
        if np.random.mtrand.get_bit_generator() is not self:
            return super().state
        self.state = state = seeded_state(None)
        return state

    @state.setter
    def state(self, state: Any) -> None:
        if state["bit_generator"] == "tare":
            self.stream.load(state["state"])
        else:
            real = MT19937(0)
            real.state = state
            FEEDING.turn(False)
            _core.leave_untidy()
            np.random.mtrand.set_bit_generator(real)


BITS = GlobalBits(live="numpy's own methods")


def feed() -> None:
    """Takes the generator over, and drops the spare number that its own normal method keeps."""
    np.random.mtrand.set_bit_generator(BITS)
    FEEDING.turn(True)


def scipy_state(distribution: Any) -> Any:
    state = vars(distribution).get("_random_state", GENERATOR)
    return RNG if state is GENERATOR and FEEDING.is_on() else state


def keep_scipy_state(distribution: Any, state: Any) -> None:
    vars(distribution)["_random_state"] = GENERATOR if state is RNG else state


def scipy_base() -> Any:
    return getattr(sys.modules.get("scipy.stats._distn_infrastructure"), "rv_generic", None)


def replace_in_scipy() -> None:
    """SciPy's distributions hold the global generator itself, whose methods cannot be replaced."""
    if base := scipy_base():
        base._random_state = property(scipy_state, keep_scipy_state)


def put_back_in_scipy() -> None:
    if (base := scipy_base()) and "_random_state" in vars(base):
        del base._random_state
