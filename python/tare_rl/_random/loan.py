"""Borrows `np.random` and `random` for a run, and puts both back as they were."""

from __future__ import annotations

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np

from . import numpy_global, python_global
from .names import Namespace, namespaces_of, users_namespaces
from .pauses import Pauses

FAMILIES = (numpy_global.NAMES, python_global.NAMES)


def tidy() -> None:
    """Clears whatever the last step has left in the global generators, so that it does not reach the next."""
    numpy_global.feed()
    if not python_global.FEEDING.is_on():
        python_global.feed(python_global.STREAM.name())


def begin_job(key: int) -> None:
    """Makes the global generators' numbers follow from a job's name alone."""
    numpy_global.feed()
    python_global.feed(key)


def was_seeded() -> bool:
    """Whether the latest step has taken a real generator for itself."""
    return not (numpy_global.FEEDING.is_on() and python_global.FEEDING.is_on())


class Loan:
    """Both generators, from the first borrower's arrival until the last one leaves."""

    lock = threading.RLock()
    borrowers = 0
    current: ClassVar[Loan]

    def __init__(self) -> None:
        self.numpy_bits = np.random.mtrand.get_bit_generator()
        self.numpy_state = np.random.get_state(legacy=False)
        self.python_state = random.getstate()
        self.namespaces: dict[int, Namespace] = {id(vars(one)): vars(one) for one in (random, np.random)}
        self.paused = 0
        self.pauses = Pauses(self.pause, self.resume)
        begin_job(python_global.STREAM.name())

    def extend_to(self, env: Any) -> None:
        self.namespaces.update((id(namespace), namespace) for namespace in namespaces_of(env))
        self.replace_names()

    def replace_names(self) -> None:
        if self.paused:
            return
        for namespace in (*self.namespaces.values(), *users_namespaces()):
            for names in FAMILIES:
                names.replace_in(namespace)
        numpy_global.replace_in_scipy()

    def pause(self) -> None:
        """Puts the real names back, until `resume`. They still draw tare's numbers."""
        with self.lock:
            self.paused += 1
            for names in FAMILIES:
                names.put_back()
            numpy_global.put_back_in_scipy()

    def resume(self) -> None:
        with self.lock:
            self.paused -= 1
            self.replace_names()

    def give_back(self, numpy_bits: np.random.BitGenerator) -> None:
        self.pause()
        python_global.give_back()
        numpy_global.FEEDING.turn(False)
        np.random.mtrand.set_bit_generator(numpy_bits)

    def end(self) -> None:
        self.pauses.close()
        self.give_back(self.numpy_bits)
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


@contextmanager
def untouched(seed: int) -> Iterator[None]:
    """Within a loan, leaves both generators as they are without tare, from a seed."""
    Loan.current.give_back(np.random.MT19937(seed))
    random.seed(seed)
    try:
        yield
    finally:
        begin_job(seed)
        Loan.current.resume()
