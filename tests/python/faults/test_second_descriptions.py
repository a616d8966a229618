"""A table `P`, `outcomes` and a symmetry are held against `step` before they are trusted."""

import math
import subprocess

import gymnasium as gym
import pytest
import tare_rl
from gymnasium.envs.toy_text import FrozenLakeEnv
from one_step import Stepping
from tare_rl import Symmetry

pytestmark = pytest.mark.filterwarnings("ignore")


class Counted(FrozenLakeEnv):
    calls = 0

    def step(self, action):
        self.calls += 1
        return self.changed(*super().step(action))

    def changed(self, *returned):
        return returned


class Toll(Counted):
    def changed(self, state, reward, *rest):
        return state, reward - 0.02, *rest


class Accident(Counted):
    def changed(self, state, reward, *rest):
        return state, reward - 1e6 * (state == 14 and self.np_random.random() < 1e-7), *rest


class NoisyToll(Counted):
    def changed(self, state, reward, *rest):
        return state, reward - 0.02 * math.sqrt(self.np_random.random()), *rest


@pytest.mark.parametrize("kind", [Toll, Accident])
def test_a_table_that_step_contradicts_is_not_used(kind):
    env = kind()
    result = tare_rl.solve(env)
    assert result.start_value == pytest.approx(tare_rl.train(kind()).start_value)
    assert "`step` and the table `P` differ" in result.warnings[0] and result.samples == env.calls


def test_a_table_that_step_bears_out_is_used():
    env = Counted()
    result = tare_rl.solve(env)
    assert (result.start_value, result.warnings) == (pytest.approx(0.542026, abs=1e-6), [])
    assert result.size.states == 16 and result.samples == env.calls > 0
    assert tare_rl.solve(FrozenLakeEnv()).samples == 0


def test_a_walk_holds_a_table_against_a_step_that_has_no_branches():
    with pytest.raises(tare_rl.InputError, match="`step` and the table `P` differ.*mean reward"):
        tare_rl.solve(NoisyToll())


def test_the_command_holds_a_table_against_step_too(tare, tmp_path, monkeypatch):
    (tmp_path / "toll.py").write_text(
        "import gymnasium\nfrom gymnasium.envs.toy_text import FrozenLakeEnv\n"
        "class Toll(FrozenLakeEnv):\n"
        "    def step(self, action):\n"
        "        state, reward, *rest = super().step(action)\n"
        "        return state, reward - 0.02, *rest\n"
        "gymnasium.register('Toll-v0', Toll)\n"
    )
    done = subprocess.run([tare, "solve", "gym:toll:Toll-v0"], capture_output=True, text=True)
    assert done.returncode and "`step` and the table `P` differ" in done.stderr


def test_an_unrelated_attribute_named_p_does_no_harm():
    class Priced(gym.Env):
        observation_space, action_space, P = gym.spaces.Discrete(1), gym.spaces.Discrete(2), 3.5

        def reset(self, seed=None, options=None):
            super().reset(seed=seed)
            return 0, {}

        def step(self, sell):
            return 0, self.P * sell, True, False, {}

    assert tare_rl.solve(Priced()).start_value == 3.5


def described(step, outcomes):
    env = Stepping(step)
    env.outcomes = lambda state, action: outcomes
    return env


@pytest.mark.parametrize(
    ("step", "gain", "difference"),
    [
        (lambda s, a, rng: (0, 1, {"duration": 2}), 0.5, "mean of the duration is 2 against 1"),
        (lambda s, a, rng: (0, 1 - 1e8 * (rng.random() < 1e-9)), 0.9, "mean reward is 0.9 against 1"),
        (lambda s, a, rng: (int(s or rng.random() < 1e-8), 1 - s), 0, "chance of reaching"),
    ],
)
def test_outcomes_that_step_contradicts_are_not_used(step, gain, difference):
    env = described(step, [(1, 0, 1)])
    result = tare_rl.solve(env, objective="average")
    assert (result.gain, result.samples) == (pytest.approx(gain), len(env.calls))
    assert difference in result.warnings[0]
    assert tare_rl.evaluate(env, lambda state: "go", objective="average").gain == pytest.approx(gain)


def test_outcomes_are_held_against_draws_where_there_are_no_branches():
    def step(state, action, rng):
        return None, math.sqrt(rng.random())

    assert tare_rl.solve(described(step, [(1, None, 2 / 3)])).start_value == pytest.approx(2 / 3)
    with pytest.raises(tare_rl.InputError, match="`step` and `outcomes` differ"):
        tare_rl.solve(described(step, [(1, None, 0.5)]))


def test_outcomes_serve_alone_where_step_was_never_written():
    def step(state, action, rng):
        raise NotImplementedError

    assert tare_rl.solve(described(step, [(1, None, 3)])).start_value == 3


def test_train_does_not_score_its_policy_on_stale_outcomes():
    result = tare_rl.train(described(lambda s, a, rng: (None, 2), [(1, None, 1)]), min_samples=0)
    assert (result.start_value, result.loss.exact) == (2, None) and "`outcomes`" in result.warnings[0]


@pytest.mark.parametrize("command", [tare_rl.solve, tare_rl.train])
@pytest.mark.parametrize(
    "symmetry",
    [Symmetry.generators((lambda s: s ^ 1, lambda s, a: a)), Symmetry.canonical(lambda s: 0, lambda s, a: a)],
)
def test_a_false_symmetry_is_refused_and_a_true_one_is_not(command, symmetry):
    with pytest.raises(tare_rl.InputError, match="the symmetry does not hold"):
        command(Stepping(lambda s, a, rng: (s ^ 1, 3 * s)), gamma=0.5, symmetry=symmetry)
    env = Stepping(lambda s, a, rng: (s ^ 1, rng.integers(3)))
    result = command(env, gamma=0.5, symmetry=symmetry)
    assert (result.start_value, result.samples) == (pytest.approx(2), len(env.calls))


class Coin(gym.Env):
    """It starts on a side that it does not declare, and its second action is forbidden there."""

    observation_space = action_space = gym.spaces.Discrete(2)

    def __init__(self, forbidding=0.0):
        self.P = {side: {0: [(1.0, side, side, False)], 1: [(1.0, 0, forbidding, False)]} for side in (0, 1)}

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.side = int(self.np_random.random() < 0.3)
        return self.side, {}

    def step(self, action):
        _, self.side, reward, _ = self.P[self.side][action][0]
        return self.side, reward, False, False, {}


@pytest.mark.parametrize("forbidding", [0.0, -float("inf")])
def test_what_a_table_cannot_say_is_taken_from_the_step(forbidding):
    assert tare_rl.solve(Coin(forbidding), gamma=0.5).start_value == pytest.approx(0.6)


def test_closing_values_count_beside_a_table():
    env = Coin()
    env.initial_state_distrib, env.terminal_value = [0.7, 0.3], lambda side: 10 * side
    assert tare_rl.solve(env, horizon=1).start_value == pytest.approx(3.3)
