import json
import multiprocessing
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import tare_rl
from loopback import cluster
from simulators import Tracked

OPTIONS = {"gamma": 0.9, "samples": 3000, "seed": 5}


def receivers(folder):
    return (folder / "received").read_text().split()


def test_pools_give_the_local_result(tmp_path):
    env = Tracked(str(tmp_path))
    expected = tare_rl.train(env, **OPTIONS).to_dict()
    for pool in [ThreadPoolExecutor(3), ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))]:
        with pool:
            assert tare_rl.train(env, executor=pool, **OPTIONS).to_dict() == expected
    assert len(receivers(tmp_path)) == len(set(receivers(tmp_path))) <= 2


def test_dask_gives_the_local_result_even_if_a_worker_dies(tmp_path, tare, root):
    expected = tare_rl.train(Tracked(str(tmp_path)), **OPTIONS).to_dict()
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
