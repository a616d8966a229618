"""Sampling on an executor or a Dask cluster. Scheduling and retries are theirs."""

from __future__ import annotations

import concurrent.futures
import math
import os
import pickle
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from . import _core
from ._draws import Counts, Job, draw

# What a worker keeps between tasks, by the token of the run.
_environments: dict[str, Any] = {}
_idle_programs: dict[str, list[tuple[_core.Program, threading.Timer]]] = {}
_lock = threading.Lock()

KEPT_ENVIRONMENTS = 4
IDLE_SECONDS = 60


def _receive(token: str, pickled: bytes) -> None:
    with _lock:
        if token not in _environments:
            if len(_environments) == KEPT_ENVIRONMENTS:
                del _environments[next(iter(_environments))]
            _environments[token] = pickle.loads(pickled)


def _draw(token: str, pickled: bytes | None, jobs: list[Job]) -> list[Counts] | None:
    """The task for a Python environment. `None` asks for the environment to be sent."""
    if pickled is not None:
        _receive(token, pickled)
    env = _environments.get(token)
    return None if env is None else list(draw(env, jobs))


def _exchange(token: str, command: tuple[Any, ...], requests: list[str]) -> list[str]:
    """The task for a program. Its copy waits for the next task, but not for a client that has gone."""
    with _lock:
        program, timer = _idle_programs[token].pop() if _idle_programs.get(token) else (None, None)
    if timer is not None:
        timer.cancel()
    program = program or _core.Program(*command)
    replies = program.exchange(requests)
    timer = threading.Timer(IDLE_SECONDS, _forget, [token])
    timer.daemon = True
    timer.start()
    with _lock:
        _idle_programs.setdefault(token, []).append((program, timer))
    return replies


def _forget(token: str) -> None:
    with _lock:
        _environments.pop(token, None)
        idle = _idle_programs.pop(token, [])
    for _, timer in idle:
        timer.cancel()


def _pickled(env: Any) -> bytes:
    try:
        import cloudpickle
    except ImportError:
        return pickle.dumps(env)
    return bytes(cloudpickle.dumps(env))


class Cluster:
    """One run's use of an executor. Several threads call it at once, and each waits for its own task."""

    def __init__(self, executor: Any) -> None:
        if not callable(getattr(executor, "submit", None)):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}"
            )
        self.executor = executor
        self.is_dask = hasattr(executor, "nthreads")
        self.token = uuid.uuid4().hex
        self.payload: bytes | None = None
        self.width, self.recount_at = 1, -math.inf
        self.abandoned = False

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *_: object) -> None:
        _forget(self.token)
        if self.is_dask:
            with suppress(OSError):
                self.executor.run(_forget, self.token, on_error="ignore")

    def threads(self) -> int:
        """One task a worker, so that each task finds an idle one. Workers may come and go."""
        if not self.is_dask:
            return int(getattr(self.executor, "_max_workers", None) or os.cpu_count() or 1)
        if time.monotonic() >= self.recount_at:
            self.width = max(1, int(sum(self.executor.nthreads().values())))
            self.recount_at = time.monotonic() + 1
        return self.width

    def send(self, env: Any) -> None:
        if not isinstance(self.executor, concurrent.futures.ThreadPoolExecutor):
            self.payload = _pickled(env)
        if self.is_dask:
            # Were it a future that the tasks depend on, Dask would pile them onto the workers that hold it.
            # A worker that this fails on, or that comes later, is sent it with a task.
            self.executor.run(_receive, self.token, self.payload, on_error="ignore")

    def draw(self, env: Any, jobs: list[Job]) -> list[Counts]:
        if self.payload is None:
            return list(self.run(lambda: list(draw(env, jobs))))
        return list(
            self.run(_draw, self.token, None, jobs) or self.run(_draw, self.token, self.payload, jobs)
        )

    def exchange(self, command: tuple[Any, ...], requests: list[str]) -> list[str]:
        return list(self.run(_exchange, self.token, command, requests))

    def run(self, task: Callable[..., Any], *arguments: Any) -> Any:
        future = self.executor.submit(task, *arguments, **({"pure": False} if self.is_dask else {}))
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        try:
            while not done.wait(0.1):
                if self.abandoned:
                    raise KeyboardInterrupt
        except BaseException:
            # Ctrl-C reaches the main thread only, and the others must stop waiting too.
            self.abandoned = True
            future.cancel()
            raise
        return future.result()
