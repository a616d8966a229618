"""The `rng` that a simulator is handed: a NumPy `Generator` over tare's numbers.

A draw gains from stratified numbers only if it rises with its number. NumPy's `random`, `uniform`,
`integers` and `choice` do. The other usual distributions are drawn here by inversion; whatever that
cannot serve, or has a wrong argument, goes to NumPy's own method.
"""

from __future__ import annotations

import ctypes
import math
import os
from typing import Any

import numpy as np

from .. import _core
from .branches import MOST_DRAWS, Branching, array_of

NORMAL, LOGNORMAL, EXPONENTIAL, GAMMA, WEIBULL, POISSON, BINOMIAL, NEGATIVE_BINOMIAL, GEOMETRIC = range(9)
SCALARS = frozenset({int, float, np.float64, np.float32, np.int64, np.int32})
BITGEN_BYTES = 5 * ctypes.sizeof(ctypes.c_void_p)
"""NumPy's `bitgen_t` is a state and four functions."""
capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Bits(np.random.BitGenerator):
    """A bit generator over a native stream."""

    def __init__(self, seed: Any = None, *, live: str | None = None) -> None:
        super().__init__(0)
        self.stream = _core.Stream(live)
        # NumPy's own `bitgen_t` is filled in, so that C code, numba and CFFI all find these functions.
        filled = self.stream.capsule()
        target, source = (capsule_pointer(capsule, b"BitGenerator") for capsule in (self.capsule, filled))
        ctypes.memmove(target, source, BITGEN_BYTES)
        if live is None:
            self.reseed(seed)

    def reseed(self, seed: Any) -> None:
        self.stream.reseed(int(np.random.default_rng(seed).integers(2**63)))

    @property
    def state(self) -> Any:
        return {"bit_generator": "tare", "state": self.stream.save()}

    @state.setter
    def state(self, state: Any) -> None:
        if state["bit_generator"] == "tare":
            self.stream.load(state["state"])
        else:
            other = getattr(np.random, state["bit_generator"])()
            other.state = state
            self.reseed(other)

    @property
    def seed_seq(self) -> np.random.SeedSequence:
        return np.random.SeedSequence([self.stream.plain_seed(), self.stream.plain_seed()])

    _seed_seq = seed_seq

    def spawn(self, n_children: int) -> list[Any]:
        return [np.random.PCG64(seed) for seed in self.seed_seq.spawn(n_children)]

    def jumped(self, jumps: int = 1) -> np.random.PCG64:
        return np.random.PCG64(self.seed_seq).jumped(jumps)

    def __reduce__(self) -> Any:
        return copied_bits, (self.stream.save(),)


def copied_bits(saved: bytes) -> Bits:
    bits = Bits(0)
    bits.stream.load(saved)
    return bits


class PlainRng(np.random.Generator):
    """A NumPy `Generator` that also answers to the usual names of `RandomState`."""

    def rand(self, *shape: int) -> Any:
        return self.random(shape or None)

    def randn(self, *shape: int) -> Any:
        return self.standard_normal(shape or None)

    def random_sample(self, size: Any = None) -> Any:
        return self.random(size)

    ranf = sample = random_sample

    def randint(self, low: Any, high: Any = None, size: Any = None, dtype: Any = int) -> Any:
        drawn = self.integers(low, high, size, dtype)
        return int(drawn) if size is None and dtype is int and not isinstance(drawn, np.ndarray) else drawn

    def random_integers(self, low: Any, high: Any = None, size: Any = None) -> Any:
        return self.randint(1, low + 1, size) if high is None else self.randint(low, high + 1, size)

    def seed(self, seed: Any = None) -> None:
        if seed is not None:
            self.set_state(type(self.bit_generator)(seed).state)

    def get_state(self) -> Any:
        return self.bit_generator.state

    def set_state(self, state: Any) -> None:
        self.bit_generator.state = state


class Rng(Branching, PlainRng):
    """The same over tare's numbers."""

    def __init__(self, bits: Bits) -> None:
        super().__init__(bits)
        self._bits, self._stream = bits, bits.stream

    def __reduce__(self) -> Any:
        return Rng, (copied_bits(self._stream.save()),)

    def spawn(self, n_children: int) -> list[Any]:
        return [np.random.Generator(bits) for bits in self._bits.spawn(n_children)]

    def _invert(self, kind: int, first: Any, second: Any, size: Any) -> Any:
        """Draws by inversion, or returns `None`."""
        if size is None and type(first) in SCALARS and type(second) in SCALARS:
            return self._stream.invert(kind, first, second)
        if not self._stream.strata_left():
            return None
        try:
            shape = np.broadcast(first, second).shape if size is None else size
            count = math.prod(shape) if isinstance(shape, tuple | list) else int(shape)
            if count > MOST_DRAWS:
                return None
            firsts, seconds = np.empty(shape), np.empty(shape)
            np.copyto(firsts, first)
            np.copyto(seconds, second)
        except (TypeError, ValueError):
            return None
        drawn: Any
        if kind < POISSON and self._stream.is_steered():
            each = [self._stream.invert(kind, *pair) for pair in zip(firsts.flat, seconds.flat, strict=True)]
            drawn = None if any(number is None for number in each) else array_of(each)
        else:
            drawn = self._stream.invert_each(kind, firsts.ravel(), seconds.ravel())
        if drawn is None:
            return None
        drawn = (drawn.astype(np.int64) if kind >= POISSON else drawn).reshape(firsts.shape)
        if size is not None or firsts.shape:
            return drawn
        return drawn.item().item() if drawn.dtype == object else drawn.item()

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        drawn = self._invert(NORMAL, loc, scale, size)
        return super().normal(loc, scale, size) if drawn is None else drawn

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        drawn = self._invert(NORMAL, 0, 1, size) if dtype is np.float64 and out is None else None
        return super().standard_normal(size, dtype, out) if drawn is None else drawn

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        drawn = self._invert(LOGNORMAL, mean, sigma, size)
        return super().lognormal(mean, sigma, size) if drawn is None else drawn

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        drawn = self._invert(EXPONENTIAL, scale, 0, size)
        return super().exponential(scale, size) if drawn is None else drawn

    def standard_exponential(
        self, size: Any = None, dtype: Any = np.float64, method: Any = "inv", out: Any = None
    ) -> Any:
        is_steered = self._stream.is_steered() and dtype is np.float64 and out is None
        drawn = self._invert(EXPONENTIAL, 1, 0, size) if is_steered else None
        return super().standard_exponential(size, dtype, method, out) if drawn is None else drawn

    def gamma(self, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
        drawn = self._invert(GAMMA, shape, scale, size)
        return super().gamma(shape, scale, size) if drawn is None else drawn

    def standard_gamma(self, shape: Any, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        drawn = self._invert(GAMMA, shape, 1, size) if dtype is np.float64 and out is None else None
        return super().standard_gamma(shape, size, dtype, out) if drawn is None else drawn

    def chisquare(self, df: Any, size: Any = None) -> Any:
        drawn = self._invert(GAMMA, np.divide(df, 2), 2, size)
        return super().chisquare(df, size) if drawn is None else drawn

    def beta(self, a: Any, b: Any, size: Any = None) -> Any:
        # With shapes below 1 both gammas may round to 0.
        if type(a) in SCALARS and type(b) in SCALARS and min(a, b) >= 1:
            first, second = self._invert(GAMMA, a, 1, size), self._invert(GAMMA, b, 1, size)
            if first is not None and second is not None:
                return first / (first + second)
        return super().beta(a, b, size)

    def weibull(self, a: Any, size: Any = None) -> Any:
        drawn = self._invert(WEIBULL, a, 1, size)
        return super().weibull(a, size) if drawn is None else drawn

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        drawn = self._invert(POISSON, lam, 0, size)
        return super().poisson(lam, size) if drawn is None else drawn

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        drawn = self._invert(BINOMIAL, n, p, size)
        return super().binomial(n, p, size) if drawn is None else drawn

    def negative_binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        drawn = self._invert(NEGATIVE_BINOMIAL, n, p, size)
        return super().negative_binomial(n, p, size) if drawn is None else drawn

    def geometric(self, p: Any, size: Any = None) -> Any:
        drawn = self._invert(GEOMETRIC, p, 0, size)
        return super().geometric(p, size) if drawn is None else drawn

    def seed(self, seed: Any = None) -> None:
        """Makes the rest of this step's numbers those of a seed, which are not stratified."""
        if seed is not None:
            self._bits.reseed(seed)


RNG = Rng(Bits(live="rng"))

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=RNG._bits.lock._at_fork_reinit)  # type: ignore[attr-defined]
