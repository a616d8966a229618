"""Sampling on an executor or a Dask cluster. Scheduling and retries are theirs."""

from __future__ import annotations

import concurrent.futures
import math
import os
import threading
import time
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .._errors import InputError, RunError
from . import worker
from .travel import packed, twin, unpacked

PATIENCE = 600.0
"""Unless a timeout is given, the seconds that a task may take beyond what its size explains."""
SLOWDOWN = 20
"""A task may take this many times as long a draw as the slowest so far."""
POLL_SECONDS = 0.1


class Cluster:
    """One run's use of an executor. Several threads call it at once, and each waits for its own task."""

    def __init__(self, executor: Any, timeout: float | None = None) -> None:
        if not callable(getattr(executor, "submit", None)):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}"
            )
        self.executor = executor
        self.is_dask = hasattr(executor, "nthreads")
        self.token = uuid.uuid4().hex
        self.patience = timeout or PATIENCE
        self.slowest_draw = 0.0
        self.payload = b""
        self.local: worker.Copies | None = None
        self.width, self.recount_at = 1, -math.inf
        self.is_serial = False
        self.is_abandoned = False
        if isinstance(executor, concurrent.futures.ProcessPoolExecutor):
            # A pool that forks does so at its first task. That must come before our threads and pipes.
            self.run(PATIENCE, int)

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *_: object) -> None:
        worker.forget(self.token)
        self.on_each_worker(worker.forget, self.token)

    def on_each_worker(self, task: Callable[..., None], *arguments: Any) -> None:
        """Asks Dask's workers for something that we can do without. One that is stuck is not waited for."""
        if self.is_dask:
            with suppress(OSError, TimeoutError):
                run = self.executor.run
                self.executor.sync(run, task, *arguments, on_error="ignore", callback_timeout=self.patience)

    def threads(self) -> int:
        """One task a worker, so that each task finds an idle one. Workers may come and go."""
        if self.is_serial:
            return 1
        if not self.is_dask:
            return int(getattr(self.executor, "_max_workers", None) or os.cpu_count() or 1)
        if time.monotonic() >= self.recount_at:
            self.width = max(1, int(sum(self.executor.nthreads().values())))
            self.recount_at = time.monotonic() + 1
        return self.width

    def send(self, env: Any) -> None:
        if isinstance(self.executor, concurrent.futures.ThreadPoolExecutor):
            self.share(env)
            return
        try:
            self.payload = packed(env)
        except Exception as error:
            raise InputError(f"the environment cannot be pickled for the executor: {error}") from error
        # Were it a future that the tasks depend on, Dask would pile them onto the workers that hold it.
        # A worker that this fails on, or that comes later, is sent it with a task.
        self.on_each_worker(worker.receive, self.token, self.payload)

    def share(self, env: Any) -> None:
        try:
            original = twin(env)
            self.local = worker.Copies(lambda: twin(original))
        except Exception as error:
            message = f"the environment cannot be copied ({error}), so the threads take turns with it"
            warnings.warn(message, stacklevel=1)
            self.local, self.is_serial = worker.Copies(lambda: env), True

    def ask(self, task: worker.Task, calls: int) -> worker.Reply:
        """Has a worker answer a task of about so many calls."""
        limit, began = self.patience + SLOWDOWN * self.slowest_draw * calls, time.monotonic()
        if self.local:
            reply: worker.Reply = self.run(limit, self.local.answer, task)
        else:
            sent = packed(task)
            given = self.run(limit, worker.answer_packed, self.token, None, sent)
            reply = unpacked(given or self.run(limit, worker.answer_packed, self.token, self.payload, sent))
        self.slowest_draw = max(self.slowest_draw, (time.monotonic() - began) / calls)
        return reply

    def exchange(self, command: tuple[Any, ...], requests: list[str]) -> list[str]:
        # The worker itself bounds its wait for each reply.
        limit = self.patience + command[2] * (len(requests) + 1)
        return list(self.run(limit, worker.exchange, self.token, command, requests))

    def run(self, limit: float, task: Callable[..., Any], *arguments: Any) -> Any:
        future = self.executor.submit(task, *arguments, **({"pure": False} if self.is_dask else {}))
        done, deadline = threading.Event(), time.monotonic() + limit
        future.add_done_callback(lambda _: done.set())
        try:
            while not done.wait(POLL_SECONDS):
                if time.monotonic() > deadline:
                    raise RunError(
                        f"the executor has not finished a task in {limit:.3g} s; `timeout` allows longer"
                    )
                if self.is_abandoned:
                    raise KeyboardInterrupt
        except BaseException as error:
            # Ctrl-C reaches the main thread only, and the others must stop waiting too.
            self.is_abandoned |= not isinstance(error, RunError)
            future.cancel()
            raise
        return future.result()
