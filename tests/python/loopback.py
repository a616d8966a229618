"""A real Dask cluster that touches loopback only."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from distributed import Client

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@contextmanager
def cluster(workers):
    """Yields a client and the workers' processes."""
    dask = str(Path(sys.executable).with_name("dask"))
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent)}
    processes = []

    def start(*words):
        processes.append(
            subprocess.Popen([dask, *words, *LOOPBACK], env=environment, stderr=subprocess.DEVNULL)
        )

    with tempfile.TemporaryDirectory() as folder:
        try:
            file = Path(folder, "scheduler.json")
            start("scheduler", "--port", "0", "--scheduler-file", file)
            while not (file.exists() and file.read_text().endswith("}")):
                assert processes[0].poll() is None
                time.sleep(0.1)
            address = json.loads(file.read_text())["address"]
            for _ in range(workers):
                start("worker", address, "--nthreads", "1", "--no-nanny")
            with Client(address) as client:
                client.wait_for_workers(workers, timeout=120)
                yield client, processes[1:]
        finally:
            for process in processes:
                process.kill()
                process.wait()
