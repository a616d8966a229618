"""tare beside its Python peers, by turns in one run. Name some sections to run only those."""

import contextlib
import io
import os
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import scipy.sparse
import tare_rl
from spread import median_and_range

sys.path[:0] = [str(Path(__file__).parents[1] / folder) for folder in ("tests/python", "examples")]
Work = Callable[[], Any]


def timed(work: Work) -> float:
    began = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        work()
    return time.perf_counter() - began


def compare(name: str, ours: Work, turns: int = 5, **peers: Callable[[], float]) -> None:
    """Each peer returns its own seconds, so that its set-up need not count."""
    seconds = [(timed(ours), {peer: run() for peer, run in peers.items()}) for _ in range(turns)]
    for peer in peers:
        ratios = [theirs[peer] / own for own, theirs in seconds]
        spread = median_and_range(ratios)
        own, other = (
            statistics.median(side) for side in zip(*((a, b[peer]) for a, b in seconds), strict=True)
        )
        print(f"{name}, over {peer}: {spread}; {own:.3g} s against {other:.3g} s", flush=True)


def garnet(states: int) -> tuple[Any, Any]:
    rng, pairs = np.random.default_rng(0), 5 * states
    following = (
        rng.integers(states, size=(pairs, 1)) + rng.integers(1, states // 5, (pairs, 5)).cumsum(1)
    ) % states
    rows = (rng.dirichlet(np.ones(5), pairs).ravel(), following.ravel(), np.arange(0, 5 * pairs + 1, 5))
    return scipy.sparse.csr_matrix(rows, shape=(pairs, states)), rng.random(pairs)


def grid(side: int) -> tuple[Any, Any]:
    """An open square with slippery moves, in which one corner pays."""
    row, column = np.divmod(np.arange(side * side), side)
    moves = [(0, -1), (1, 0), (0, 1), (-1, 0)]
    ahead = np.stack(
        [(row + r).clip(0, side - 1) * side + (column + c).clip(0, side - 1) for r, c in moves], 1
    )
    following = np.stack([ahead, np.roll(ahead, 1, 1), np.roll(ahead, -1, 1)], 2).ravel()
    entries = (np.tile([0.8, 0.1, 0.1], ahead.size), (np.arange(ahead.size).repeat(3), following))
    return scipy.sparse.csr_matrix(entries), (np.arange(side * side) == side * side - 1).repeat(4) * 1.0


def solvers(name: str, P: Any, R: Any, gamma: float) -> None:
    import mdpsolver
    from quantecon.markov import DiscreteDP

    actions = P.shape[0] // P.shape[1]
    ours = partial(tare_rl.solve, tare_rl.Model.from_arrays(P, R, "sas"), gamma=gamma)
    program = DiscreteDP(R, P, gamma, *np.divmod(np.arange(len(R)), actions))
    quantecon = partial(program.solve, "modified_policy_iteration", epsilon=1e-6, max_iter=100_000)
    assert np.abs(quantecon().v - ours(tolerance=1e-6).values).max() < 2e-6

    def nested(entries: Any) -> list[Any]:
        rows = [row.tolist() for row in np.split(entries, P.indptr[1:-1])]
        return [rows[at : at + actions] for at in range(0, len(rows), actions)]

    def mdp_solver() -> float:
        model = mdpsolver.model()
        model.mdp(
            discount=gamma, rewards=R.reshape(-1, actions).tolist(), tranMatProbs=data, tranMatColumns=columns
        )
        return timed(lambda: model.solve(tolerance=1e-6))

    name, matched = f"solve {name} at gamma {gamma}", partial(ours, tolerance=1e-6)
    compare(name, matched, 5, QuantEcon=partial(timed, quantecon))
    compare(f"{name} to its default accuracy", ours, 5, QuantEcon=partial(timed, quantecon))
    # MDPSolver takes nested lists, which at a million states need several gigabytes.
    data, columns = nested(P.data), nested(P.indices)
    compare(name, matched, 3, MDPSolver=mdp_solver)


def solve() -> None:
    for states in (10_000, 100_000, 1_000_000):
        P, R = garnet(states)
        for gamma in (0.95, 0.999):
            solvers(f"a garnet of {states:,} states", P, R, gamma)
    solvers("a 200 by 200 grid", *grid(200), 0.999)


def lake() -> None:
    from bettermdptools.algorithms.rl import RL
    from mdptoolbox.mdp import QLearning

    env = gymnasium.make("FrozenLake8x8-v1")
    P, R = np.zeros((4, 64, 64)), np.zeros((64, 4))
    for state, action in np.ndindex(64, 4):
        for chance, following, reward, _ in env.unwrapped.P[state][action]:
            P[action, state, following] += chance
            R[state, action] += chance * reward

    def loss(policy: Any) -> float:
        chosen = np.array([policy[state] for state in range(64)])
        chain = P[chosen, np.arange(64)]
        return float(0.414640 - np.linalg.solve(np.eye(64) - 0.99 * chain, R[np.arange(64), chosen])[0])

    losses: dict[str, list[float]] = {"tare": [], "bettermdptools": [], "pymdptoolbox": []}

    def ours() -> None:
        result = tare_rl.train(model, gamma=0.99, samples=100_000, seed=len(losses["tare"]))
        losses["tare"].append(result.loss.exact)

    def better() -> None:
        losses["bettermdptools"].append(loss(RL(env).q_learning(gamma=0.99)[2]))

    def toolbox() -> None:
        learner = QLearning(P, R, 0.99, n_iter=200_000)
        learner.run()
        losses["pymdptoolbox"].append(loss(learner.policy))

    model = tare_rl.Model.from_gymnasium(env)
    compare("the lake", ours, 3, bettermdptools=partial(timed, better), pymdptoolbox=partial(timed, toolbox))
    print("  losses:", {name: np.round(found, 3).tolist() for name, found in losses.items()})


def walk() -> None:
    def bare(env: Any, steps: int) -> None:
        env.reset(seed=0)
        for action in np.random.default_rng(0).integers(env.action_space.n, size=steps).tolist():
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    for name in ("FrozenLake8x8-v1", "Taxi-v4"):
        env = gymnasium.make(name)
        ours = partial(tare_rl.train, env, samples=200_000)
        compare(f"walking {name}", ours, 9, **{"a bare loop": partial(timed, partial(bare, env, 200_000))})


def dask() -> None:
    from loopback import cluster
    from simulators import Line

    with cluster(8) as (eight, _), cluster(1) as (one, _):
        for samples in (2000, 4000, 10_000):
            run = partial(tare_rl.train, Line(wait=0.01), gamma=0.9, samples=samples)
            alone = {"one worker": partial(timed, partial(run, executor=one))}
            compare(f"8 Dask workers on {samples:,} samples", partial(run, executor=eight), 3, **alone)


def million() -> None:
    def train(states: int) -> None:
        command = ["train", f"garnet:states={states}", f"--samples={200 * states}"]
        subprocess.run([sys.executable, "-m", "tare_rl", *command], check=True, stdout=subprocess.DEVNULL)

    compare(
        "a tenth of a million states", partial(train, 10**5), 5, all=partial(timed, partial(train, 10**6))
    )
    print(f"  at most {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6:.2f} GB")


def batch() -> None:
    from inventory import BatchInventory, Inventory

    for samples in (None, 1_000_000, 3_000_000):
        run = partial(tare_rl.train, minimize=True, objective="average", samples=samples)
        plain = {"step": partial(timed, partial(run, Inventory()))}
        compare(
            f"step_batch on {samples or 'the default'} samples", partial(run, BatchInventory()), 3, **plain
        )


def logs() -> None:
    """Episodes of 50 steps over 100 states, with no next state."""

    def train(rows: int) -> None:
        command = [sys.executable, "-m", "tare_rl", "train", f"{folder}/{rows}.csv"]
        _, status, usage = os.wait4(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0
        )
        assert status == 0
        peaks[rows] = usage.ru_maxrss // 1000

    peaks: dict[int, int] = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (10**6, 10**7):
            with open(f"{folder}/{rows}.csv", "w") as file:
                file.write("episode,step,state,action,reward\n")
                draw = random.Random(0).randrange
                file.writelines(
                    f"{row // 50},{row % 50},{draw(100)},{row % 3},{row % 7}\n" for row in range(rows)
                )
        compare(
            "a log of a million rows", partial(train, 10**6), 3, ten=partial(timed, partial(train, 10**7))
        )
    print(f"  at most so many MB: {peaks}")


if __name__ == "__main__":
    for section in (logs, million, solve, lake, walk, batch, dask):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
