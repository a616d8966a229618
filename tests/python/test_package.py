import json
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import tare_rl
from simulators import Line, Mirrored
from tare_rl import Model, theory


def test_an_object_is_learned_in_its_own_values():
    result = tare_rl.train(Mirrored(), gamma=0.9, samples=2e4)
    assert (result.policy(-2), result.policy(np.int64(2))) == (1, -1)
    assert (result.samples, result.size.pairs, result.size.pair_orbits) == (20_000, 14, 7)
    assert result.value(2) == result.value(-2) and "<table" in result._repr_html_()


def test_the_package_and_its_command_agree(tare):
    printed = subprocess.check_output([tare, "train", "fleet", "--samples", "5000", "--seed", "4", "--json"])
    assert tare_rl.train("fleet", samples=5000, seed=4).to_dict() == json.loads(printed)


def test_a_canonical_form_answers_for_unseen_states():
    form = tare_rl.Symmetry.canonical(abs, lambda state, action: action if state >= 0 else -action)
    result = tare_rl.train(Line(), gamma=0.9, samples=10_000, symmetry=form)
    assert (result.policy(-3), result.to_dict()["listing"]) == (1, "orbits")


def test_check_catches_a_forgetful_mirror():
    forgetful = tare_rl.Symmetry.generators((lambda state: -state, lambda state, action: action))
    assert tare_rl.check(Mirrored(), samples=5000)
    assert not tare_rl.check(Line(), samples=5000, symmetry=forgetful)


def test_an_exception_comes_back_as_itself_and_the_run_resumes():
    class Fragile(Line):
        left = 3000

        def step(self, state, action, rng):
            Fragile.left -= 1
            if Fragile.left == 0:
                raise ZeroDivisionError("mine")
            return super().step(state, action, rng)

    with pytest.raises(ZeroDivisionError, match="mine") as raised, pytest.warns(match="learned so far"):
        tare_rl.train(Fragile(), samples=6000, out="run")
    assert raised.traceback[-1].name == "step" and Path("run/policy.csv").exists()
    resumed = tare_rl.train(Fragile(), samples=6000, out="run", resume=True)
    assert resumed.to_dict() == tare_rl.train(Fragile(), samples=6000).to_dict()


def test_bad_keywords_are_named():
    with pytest.raises(TypeError, match="Did you mean `gamma`"):
        tare_rl.train("corridor", gama=0.5)
    with pytest.raises(ValueError, match="between 0 and 1"):
        tare_rl.train("corridor", gamma=2)
    with pytest.raises(TypeError, match="no method start"):
        tare_rl.train(42)


@pytest.mark.parametrize(("sent", "raised"), [(signal.SIGINT, "Keyboard"), (signal.SIGTERM, "SystemExit")])
def test_a_signal_saves_the_run(sent, raised):
    script = (
        "import signal, tare_rl\n"
        # A shell's background job inherits an ignored SIGINT, and Python then leaves it ignored.
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "try: tare_rl.train('fleet', agent='streaming', samples=1e15, out='run', checkpoint_every=0.05)\n"
        "except BaseException as error: print(type(error).__name__)"
    )
    child = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)
    try:
        while not Path("run/checkpoint.tare").exists():
            assert child.poll() is None
            time.sleep(0.02)
        child.send_signal(sent)
        assert raised in child.communicate(timeout=60)[0]
    finally:
        child.kill()
    assert json.loads(Path("run/result.json").read_text())["stopped"] == "interrupted"


def test_other_threads_run_meanwhile():
    run = threading.Thread(target=lambda: tare_rl.train("garnet", agent="streaming", samples=5e7))
    turns = 0
    run.start()
    while run.is_alive():
        turns += 1
        time.sleep(0.001)
    assert turns > 20


def test_every_array_layout_gives_the_same_values():
    rng = np.random.default_rng(0)
    P, R = rng.dirichlet(np.ones(4), size=(3, 4)), rng.random((4, 3))
    expected = np.zeros(4)
    for _ in range(400):
        expected = (R + 0.9 * (P @ expected).T).max(axis=1)
    by_state = P.transpose(1, 0, 2)
    rows = scipy.sparse.csr_matrix(by_state.reshape(12, 4))
    models = [
        Model.from_arrays(P, R, layout="ass"),
        Model.from_arrays([scipy.sparse.csr_matrix(matrix) for matrix in P], R),
        Model.from_arrays(P, np.repeat(R.T[:, :, None], 4, axis=2)),
        Model.from_arrays(by_state, R, layout="sas"),
        Model.from_arrays(rows, R.ravel(), layout="sas"),
        Model.from_arrays(rows, R.ravel(), "sas", s_indices=np.arange(12) // 3, a_indices=np.arange(12) % 3),
    ]
    for model in models:
        assert tare_rl.solve(model, gamma=0.9).values == pytest.approx(expected)

    R[0, :2] = -np.inf
    assert tare_rl.solve(Model.from_arrays(by_state, R, layout="sas"), gamma=0.9).policy(0) == 2
    with pytest.raises(ValueError, match="state 1, action 0: the probabilities sum to 0.5"):
        Model.from_arrays(P * np.array([1, 0.5, 1, 1])[None, :, None], R)


def test_the_algebra_and_a_custom_law():
    rewards = theory.Rewards(Model.load("two-state"), 0.8)
    inputs, cost = rewards.control(2)
    assert inputs[0] == pytest.approx([-6.090909, -8.212121], abs=1e-5) and abs(cost) < 1e-6
    assert rewards.robust_rate(rewards.input("output")) == pytest.approx(0.8)
    assert theory.Quotient("corridor").orbits == [0, 1, 0] and theory.is_invariant("corridor")

    def halved(round):
        return round.output / 2

    assert tare_rl.solve("two-state", law=halved).values == pytest.approx(rewards.optimal_values())
    assert theory.experiment(halved, runs=1000)["optimal_share"] == pytest.approx(0.76, abs=0.05)
    with pytest.raises(RuntimeError, match="round 1"):
        tare_rl.train("two-state", agent="published", law=lambda round: 9 * round.output)


def test_states_that_cannot_be_stored_are_refused_at_once():
    class Unstorable(Line):
        def actions(self, state):
            return [lambda: 1]

        def step(self, state, action, rng):
            raise AssertionError("no sample should be drawn")

    with pytest.raises((pickle.PicklingError, AttributeError)):
        tare_rl.train(Unstorable(), out="run")


def test_actions_that_share_a_label_get_a_warning():
    class Clashing(Line):
        def actions(self, state):
            return [1, "1"]

        def step(self, state, action, rng):
            return None, 1

    with pytest.warns(match="the label `1`"):
        tare_rl.train(Clashing(), samples=10)
