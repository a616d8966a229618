"""Feeds tare's numbers to a simulator that calls `np.random` or `random`, and puts both back afterwards.

A simulator that seeds one of them, or saves or sets its state, means to get those very numbers, perhaps to
lay out a map. It then has the real generator until its step returns. Where it names no seed, we choose one.
"""

from __future__ import annotations

import random
import sys
import threading
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _core
from ._rng import GAMMA, NORMAL, Bits, Rng

NUMPY_STATE: Any = np.random.mtrand._rand
PYTHON_STATE: Any = random._inst
REPLACED_IN_NUMPY = """normal standard_normal randn lognormal gamma standard_gamma chisquare beta poisson
    binomial negative_binomial geometric randint random_integers choice"""
ABSENT = object()


class MT19937(np.random.MT19937):
    """The real generator, which never seeds itself at random. NumPy knows its states by this name."""

    def _legacy_seeding(self, seed: Any) -> None:
        super()._legacy_seeding(numpy_seed(seed))


def numpy_seed(given: Any) -> Any:
    return divmod(PYTHON_STREAM.plain_seed(), 2**32) if given is None else given


class GlobalBits(Bits):
    """`np.random.seed(x)` makes one of these from x, and hands its state to the one in use."""

    def __init__(self, seed: Any = None, *, live: int | None = None) -> None:
        super().__init__(0, live=live)
        self.seeded = None if live is not None else seeded_state(seed)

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
            NUMPY.stand_down()
            np.random.mtrand.set_bit_generator(real)


def seeded_state(seed: Any) -> Any:
    return np.random.RandomState(numpy_seed(seed)).get_state(legacy=False)


NUMPY_RNG = Rng(GlobalBits(live=1))
PYTHON_STREAM = _core.Stream(2)
REAL = random.Random


def below(count: int) -> int:
    return PYTHON_STREAM.below(count) if 0 < count < 2**62 else REAL._randbelow(PYTHON_STATE, count)  # type: ignore[attr-defined]


def getrandbits(k: int) -> int:
    if k < 0:
        raise ValueError("number of bits must be non-negative")
    words = -(-k // 64)
    return sum(PYTHON_STREAM.bits() << 64 * word for word in range(words)) >> (64 * words - k)


def gauss(mu: float = 0.0, sigma: float = 1.0) -> float:
    return mu + sigma * (PYTHON_STREAM.invert(NORMAL, 0, 1) or REAL.normalvariate(PYTHON_STATE, 0, 1))


def gammavariate(alpha: float, beta: float) -> float:
    return PYTHON_STREAM.invert(GAMMA, alpha, beta) or REAL.gammavariate(PYTHON_STATE, alpha, beta)


def seed(a: Any = None, version: int = 2) -> None:
    if a is not None:
        PYTHON.stand_down()
    if PYTHON in seeded:
        REAL.seed(PYTHON_STATE, PYTHON_STREAM.plain_seed() if a is None else a, version)


def getstate() -> tuple[Any, ...]:
    if PYTHON not in seeded:
        seed(PYTHON_STREAM.plain_seed())
    return REAL.getstate(PYTHON_STATE)


def setstate(state: tuple[Any, ...]) -> None:
    PYTHON.stand_down()
    REAL.setstate(PYTHON_STATE, state)


class Family:
    """The names under which one global generator is reached, and what stands in for them."""

    def __init__(self, state: Any, stand_ins: dict[str, Callable[..., Any]]) -> None:
        self.state, self.stand_ins = state, stand_ins
        self.patches: list[tuple[dict[str, Any], str, Any, Any]] = []

    def patch(self, namespace: dict[str, Any]) -> None:
        """Replaces every name of a module that is one of the generator's methods."""
        for name, value in list(namespace.items()):
            is_method = type(value) in (types.MethodType, types.BuiltinMethodType)
            if is_method and value.__self__ is self.state and value.__name__ in self.stand_ins:
                self.replace(namespace, name, self.stand_ins[value.__name__])

    def replace(self, namespace: dict[str, Any], name: str, stand_in: Any) -> None:
        self.patches.append((namespace, name, namespace.get(name, ABSENT), stand_in))
        namespace[name] = stand_in

    def restore(self) -> None:
        for namespace, name, original, _ in self.patches:
            if original is ABSENT:
                namespace.pop(name, None)
            else:
                namespace[name] = original

    def stand_down(self) -> None:
        if self in seeded:
            return
        self.restore()
        seeded.append(self)
        # A bare `random.seed()` must not bring in the system's randomness.
        for namespace, name, _, stand_in in self.patches:
            if stand_in is seed:
                namespace[name] = stand_in

    def resume(self) -> None:
        for namespace, name, _, stand_in in self.patches:
            namespace[name] = stand_in

    def retire(self, imported: list[dict[str, Any]]) -> None:
        """Puts all back, also in the modules that were imported meanwhile and took a stand-in."""
        self.restore()
        self.patches.clear()
        names = {id(stand_in): name for name, stand_in in self.stand_ins.items()}
        for namespace in imported:
            taken = {name: names[id(value)] for name, value in list(namespace.items()) if id(value) in names}
            namespace.update({name: getattr(self.state, original) for name, original in taken.items()})


NUMPY = Family(NUMPY_STATE, {name: getattr(NUMPY_RNG, name) for name in REPLACED_IN_NUMPY.split()})
PYTHON = Family(
    PYTHON_STATE,
    {
        "random": PYTHON_STREAM.random,
        "getrandbits": getrandbits,
        "_randbelow": below,
        "gauss": gauss,
        "normalvariate": lambda mu=0.0, sigma=1.0: gauss(mu, sigma),
        "gammavariate": gammavariate,
        "seed": seed,
        "getstate": getstate,
        "setstate": setstate,
    },
)
seeded: list[Family] = []
"""The generators that the last step has seeded. The next one must `resume` first."""


def resume() -> None:
    while seeded:
        seeded.pop().resume()
    np.random.mtrand.set_bit_generator(NUMPY_RNG.bit_generator)


def begin_job(key: int) -> None:
    """A name that was imported where we cannot reach it still draws from the real `random`, so seed that.
    NumPy's old normal method keeps a spare number, which must not pass from one job to the next."""
    REAL.seed(PYTHON_STATE, key)
    resume()


def real_random_was_used() -> bool:
    """Whether the real `random` has been drawn from since the job began."""
    return bool(REAL.getstate(PYTHON_STATE)[1][-1] != 624)


def scipy_state(distribution: Any) -> Any:
    state = vars(distribution).get("_random_state", NUMPY_STATE)
    return NUMPY_RNG if state is NUMPY_STATE and NUMPY not in seeded else state


def keep_scipy_state(distribution: Any, state: Any) -> None:
    vars(distribution)["_random_state"] = NUMPY_STATE if state is NUMPY_RNG else state


def namespaces_of(env: Any) -> Iterator[dict[str, Any]]:
    """The globals of the modules in which an environment's methods are written."""
    seen = set()
    for kind in type(getattr(env, "unwrapped", env)).__mro__:
        for method in vars(kind).values():
            if isinstance(method, types.FunctionType) and id(method.__globals__) not in seen:
                seen.add(id(method.__globals__))
                yield method.__globals__


class Loan:
    """Both generators, from the first borrower's arrival until the last one leaves."""

    lock = threading.RLock()
    borrowers = 0
    current: Loan

    def __init__(self) -> None:
        self.numpy_bits = np.random.mtrand.get_bit_generator()
        self.numpy_state = np.random.get_state(legacy=False)
        self.python_state = random.getstate()
        self.modules = len(sys.modules)
        self.scipy: Any = None
        sys.meta_path.insert(0, self)
        for name, stand_in in PYTHON.stand_ins.items():
            PYTHON.replace(vars(PYTHON_STATE), name, stand_in)
        PYTHON.patch(vars(random))
        NUMPY.patch(vars(np.random))
        resume()

    def extend_to(self, env: Any) -> None:
        for namespace in namespaces_of(env):
            NUMPY.patch(namespace)
            PYTHON.patch(namespace)
        self.extend_to_scipy()

    def extend_to_scipy(self) -> None:
        """SciPy's distributions hold NumPy's global generator itself, whose methods cannot be replaced."""
        base = getattr(sys.modules.get("scipy.stats._distn_infrastructure"), "rv_generic", None)
        if base is not None and self.scipy is None:
            self.scipy, base._random_state = base, property(scipy_state, keep_scipy_state)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> None:
        """Watches imports, since a step may be the first to load `scipy.stats`. It finds no module itself."""
        if name.startswith("scipy.stats."):
            self.extend_to_scipy()

    def end(self) -> None:
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
        modules = list(sys.modules.values())[self.modules :]
        imported = [vars(module) for module in modules if type(module) is types.ModuleType]
        NUMPY.retire(imported)
        PYTHON.retire(imported)
        seeded.clear()
        if self.scipy is not None:
            del self.scipy._random_state
        np.random.mtrand.set_bit_generator(self.numpy_bits)
        np.random.set_state(self.numpy_state)
        random.setstate(self.python_state)


@contextmanager
def borrowed(env: Any) -> Iterator[None]:
    with Loan.lock:
        if not Loan.borrowers:
            Loan.current = Loan()
        Loan.borrowers += 1
        Loan.current.extend_to(env)
    try:
        yield
    finally:
        with Loan.lock:
            Loan.borrowers -= 1
            if not Loan.borrowers:
                Loan.current.end()
