import json
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import kinds
import numpy as np
import pytest
import tare_rl
from loopback import cluster
from simulators import Line, Tracked

OPTIONS = {"gamma": 0.9, "samples": 3000, "seed": 5}


def receivers(folder):
    return (folder / "received").read_text().split()


def test_pools_give_the_local_result(tmp_path):
    env = Tracked(str(tmp_path))
    expected = tare_rl.train(env, **OPTIONS).to_dict()
    for pool in [ThreadPoolExecutor(3), ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))]:
        with pool:
            assert tare_rl.train(env, executor=pool, **OPTIONS).to_dict() == expected
    in_workers = [receiver for receiver in receivers(tmp_path) if receiver != str(os.getpid())]
    assert 0 < len(in_workers) == len(set(in_workers)) <= 2


def test_dask_gives_the_local_result_even_if_a_worker_dies(tmp_path, tare, root):
    expected = tare_rl.train(Tracked(str(tmp_path)), **OPTIONS).to_dict()
    (tmp_path / "exact").mkdir()
    with cluster(2) as (client, workers):
        command = [
            tare,
            "train",
            f"exec:{sys.executable} {root}/examples/simulator.py",
            "--samples=5000",
            "--json",
        ]
        remote = subprocess.check_output([*command, "--scheduler", client.scheduler.address])
        assert json.loads(remote) == json.loads(subprocess.check_output(command))

        exact = tare_rl.train(Tracked(str(tmp_path / "exact")), executor=client, min_samples=0)
        assert exact.to_dict() == tare_rl.train(Tracked(str(tmp_path / "exact")), min_samples=0).to_dict()

        def kill_once_both_work():
            while not (tmp_path / "received").exists() or len(receivers(tmp_path)) < 2:
                time.sleep(0.02)
            time.sleep(0.5)
            workers[0].kill()

        threading.Thread(target=kill_once_both_work, daemon=True).start()
        assert (
            tare_rl.train(Tracked(str(tmp_path), wait=0.002), executor=client, **OPTIONS).to_dict()
            == expected
        )
        assert workers[0].poll() is not None and len(receivers(tmp_path)) == 2


def test_a_forked_pool_does_not_keep_the_folder_locked(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        for samples in (500, 1000):
            result = tare_rl.train(
                Tracked(str(tmp_path)), samples=samples, executor=pool, out="run", resume=samples > 500
            )
    assert result.samples == 1000


def test_every_kind_of_state_gets_the_local_result_on_every_executor():
    # As a script, its classes cannot be imported by the workers.
    subprocess.run([sys.executable, kinds.__file__], check=True, timeout=300)


def test_a_forked_pool_does_not_hang_a_program(root):
    env = f"exec:{sys.executable} {root}/examples/simulator.py"
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        assert (
            tare_rl.train(env, executor=pool, **OPTIONS).to_dict() == tare_rl.train(env, **OPTIONS).to_dict()
        )


def test_a_wait_is_bounded():
    with ThreadPoolExecutor(1) as pool:
        free = threading.Event()
        pool.submit(free.wait)
        with pytest.raises(tare_rl.RunError, match="has not finished a task"):
            tare_rl.train(Line(), executor=pool, timeout=0.3)
        free.set()


def test_what_workers_cannot_repeat_is_an_error():
    class Private(Line):
        def __init__(self, own, seeds_it):
            self.wait, self.own, self.seeds_it = 0, own, seeds_it

        def step(self, state, action, rng):
            if self.seeds_it:
                self.own.seed(rng.integers(2**32))
            return super().step(state, action, self.own)

    class Plain:
        def __init__(self, wear):
            self.wear = wear

    with ThreadPoolExecutor(2) as pool:
        for own in (np.random.default_rng(0), np.random.RandomState(0)):
            with pytest.raises(tare_rl.InputError, match="`self.own`"):
                tare_rl.train(Private(own, False), executor=pool, **OPTIONS)
        with pytest.raises(tare_rl.InputError, match="compared by its address"):
            tare_rl.train(kinds.Wear(Plain, kinds.wear), executor=pool, **OPTIONS)
        env = Private(np.random.RandomState(0), True)
        assert (
            tare_rl.train(env, executor=pool, **OPTIONS).to_dict() == tare_rl.train(env, **OPTIONS).to_dict()
        )
