"""This tare beside another, such as an earlier release, by turns in one run.

The argument is a folder that the other was installed into, by `pip install --no-deps --target FOLDER`.
Name `steps` or `million` to run only that.
"""

import os
import statistics
import subprocess
import sys
import time

from spread import median_and_range

TURNS = 5
STEPS = 1_000_000
TIMED = """
import time, warnings, gymnasium, numpy, tare_rl
warnings.simplefilter("ignore")

class Stock:
    def start(self, rng):
        return 0
    def actions(self, stock):
        return [0, 2, 5]
    def step(self, stock, order, rng):
        demand, price = {draws}
        sold = min(stock + order, demand)
        return min(stock + order - sold, 10), price * sold - order

env = {env}
began = time.perf_counter()
tare_rl.train(env, gamma=0.95, samples={steps}, workers=1)
print(time.perf_counter() - began)
"""
SIMULATORS = {
    "a uniform": "3 * (rng.random() < 0.5), 2.0",
    "a Poisson and a normal": "int(rng.poisson(3)), rng.normal(2, 0.5)",
    "those two from np.random": "int(numpy.random.poisson(3)), numpy.random.normal(2, 0.5)",
}
WALKS = {"FrozenLake8x8": "gymnasium.make('FrozenLake8x8-v1')", "Taxi": "gymnasium.make('Taxi-v4')"}


def environments() -> list[dict[str, str]]:
    """Those in which Python finds this tare, and the other."""
    return [dict(os.environ), {**os.environ, "PYTHONPATH": sys.argv[1]}]


def report(name: str, turns: list[list[float]], unit: str) -> None:
    ratios = [own / other for own, other in turns]
    own, other = (statistics.median(side) for side in zip(*turns, strict=True))
    spread = median_and_range(ratios)
    print(f"{name}: {spread} times the other's; {own:.3g} {unit} against {other:.3g}", flush=True)


def steps() -> None:
    scripts = {
        name: TIMED.format(draws=draws, env="Stock()", steps=STEPS) for name, draws in SIMULATORS.items()
    }
    scripts |= {name: TIMED.format(draws="0, 0", env=env, steps=STEPS // 5) for name, env in WALKS.items()}
    for name, script in scripts.items():
        command = [sys.executable, "-c", script]
        turns = [
            [float(subprocess.check_output(command, env=env)) for env in environments()] for _ in range(TURNS)
        ]
        report(name, turns, "s")


def million() -> None:
    def seconds_and_gigabytes(env: dict[str, str]) -> tuple[float, float]:
        command = [sys.executable, "-m", "tare_rl", "train", "garnet:states=1000000", "--samples=2e8"]
        began = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL).pid, 0)
        assert status == 0
        return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9

    turns = [[seconds_and_gigabytes(env) for env in environments()] for _ in range(3)]
    report("a million states, time", [[seconds for seconds, _ in turn] for turn in turns], "s")
    report("a million states, memory", [[size for _, size in turn] for turn in turns], "GB")


if __name__ == "__main__":
    for section in [section for section in (steps, million) if section.__name__ in sys.argv] or [
        steps,
        million,
    ]:
        section()
