"""Real Gymnasium: one test for each of its traps, and the three reference tasks."""

import json
import subprocess

import gymnasium as gym
import numpy as np
import pytest
import tare_rl
import tare_rl.gym
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env
from tare_rl import Model

pytestmark = pytest.mark.filterwarnings("ignore:the policy names no action")


class Scripted(gym.Env):
    """One step that pays its action's key, then whatever the script says."""

    def __init__(self, observations=None, actions=None, show=lambda: 0, ends=(False, False), info=None):
        self.observation_space = observations or spaces.Discrete(1)
        self.action_space = actions or spaces.Discrete(2)
        self.show, self.ends, self.info, self.seeds = show, ends, info or {}, []

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.seeds.append(seed)
        return self.show(), self.info

    def step(self, action):
        assert self.action_space.contains(action)
        return self.show(), float(np.sum(action)), *self.ends, self.info


@pytest.mark.parametrize(("ends", "value"), [((False, True), 2), ((True, False), 1), ((True, True), 1)])
def test_only_terminated_ends_the_value(ends, value):
    assert tare_rl.train(Scripted(ends=ends), gamma=0.5, samples=200).start_value == pytest.approx(value)


def test_episodes_are_capped_and_the_seed_is_one_python_int():
    env = Scripted()
    tare_rl.train(env, gamma=0.5, samples=5000)
    assert type(env.seeds[0]) is int and env.seeds[1:] == [None] * 4


def test_wrappers_are_walked_but_missing_from_the_table():
    env = gym.wrappers.TransformReward(
        gym.make("FrozenLake-v1", is_slippery=False), lambda reward: 10 * reward
    )
    with pytest.warns(match="TransformReward"):
        assert tare_rl.solve(Model.from_gymnasium(env), gamma=1).start_value == 1
    assert tare_rl.train(env, gamma=0.5, samples=5000).start_value == pytest.approx(10 / 32)


def test_the_table_is_read_as_gymnasium_means_it(root):
    env = Scripted(spaces.Discrete(2), spaces.Discrete(1))
    one = np.int64(1)
    env.P = {
        0: {0: [(0.5, one, 2, True), (0.5, one, 4, True), (0.0, 0, 9, False)]},
        one: {0: [(1, 1, 1, False)]},
    }
    assert tare_rl.solve(Model.from_gymnasium(env), gamma=0.5).values == pytest.approx([3, 2])

    cliff = tare_rl.solve(Model.from_gymnasium(gym.make("CliffWalking-v1", is_slippery=True)), gamma=0.95)
    expected = np.loadtxt(
        root / "tests/tare/fixtures/values/cliff-slippery.values.csv", delimiter=",", skiprows=1
    )
    assert cliff.values == pytest.approx(expected[:, 1], abs=1e-6)


def test_nothing_waits_for_states_that_are_never_reached():
    result = tare_rl.train(gym.make("Taxi-v4"), gamma=0.95, epsilon=0.5)
    assert result.stopped == "epsilon" and result.size.states == 400
    with pytest.warns(match="never met"):
        assert result.policy(0) == 0


def test_discrete_spaces_start_anywhere_and_masks_start_at_zero():
    mask = {"action_mask": np.array([1, 1, 0], dtype=np.int8)}
    env = Scripted(
        spaces.Discrete(2, start=-7), spaces.Discrete(3, start=-1), lambda: np.int64(-7), info=mask
    )
    result = tare_rl.train(env, gamma=0.5, samples=200)
    assert result.policy(-7) == 0
    assert result.to_dict()["states"] == [
        {"state": "-7", "action": "0", "value": 0, "tied": [], "advantages": {"-1": -1, "0": 0}}
    ]


@pytest.mark.parametrize(
    ("space", "spellings"),
    [
        (spaces.Tuple([spaces.Discrete(2)] * 2), [(1, True), (1, 1), np.array([1, 1])]),
        (spaces.Dict(a=spaces.Discrete(2), b=spaces.Discrete(2)), [{"a": 1, "b": 0}, {"b": False, "a": 1}]),
        (spaces.MultiDiscrete([2, 2]), [np.array([1, 1]), [1, True]]),
        (spaces.MultiBinary(2), [np.array([1, 0], dtype=np.int8), np.array([True, False])]),
        (
            spaces.Box(0, 3, (1, 2), dtype=np.int32),
            [np.array([[1, 2]], dtype=kind) for kind in (np.int32, int)],
        ),
    ],
)
def test_finite_spaces_of_every_kind(space, spellings):
    shown = iter(spellings * 1000)
    env = Scripted(space, spaces.MultiDiscrete([2, 3]), lambda: next(shown))
    result = tare_rl.train(env, gamma=0.5, samples=500)
    assert result.size.states == 1 and result.policy(spellings[-1]).tolist() == [1, 2]


def test_a_continuous_space_points_to_the_wrappers():
    with pytest.raises(ValueError, match="tare_rl.gym.Discretize"):
        tare_rl.train(gym.make("CartPole-v1"))


def test_some_tables_are_missing_or_wrong():
    with pytest.raises(ValueError, match="fickle"):
        Model.from_gymnasium(gym.make("Taxi-v4", fickle_passenger=True))
    with pytest.raises(ValueError, match="no table"):
        Model.from_gymnasium(gym.make("Blackjack-v1"))
    rainy = Model.from_gymnasium(gym.make("Taxi-v4", is_rainy=True))
    assert tare_rl.solve(rainy, gamma=0.95).start_value == pytest.approx(-1.910009, abs=1e-6)


def test_the_command_passes_gymnasium_on(tare):
    def run(*words):
        return subprocess.run([tare, *words], capture_output=True, text=True)

    moved = run("train", "gym:Taxi-v3")
    assert moved.returncode == 2 and "Taxi-v4" in moved.stderr
    assert "pip install gymnasium" in run("train", "gym:Taxi-v4", "--python", "false").stderr
    lake = "gym:FrozenLake-v1:map_name=8x8"
    assert json.loads(run("solve", lake, "--json").stdout)["start_value"] == pytest.approx(0.414640, abs=1e-6)
    assert run("export", lake).stdout.startswith("state,action,next_state")
    assert run("check", lake, "--samples", "3000").returncode == 0
    walked = json.loads(run("train", lake, "--samples", "3000", "--json").stdout)
    assert walked == tare_rl.train(lake, samples=3000).to_dict()


@pytest.mark.parametrize(
    ("env", "gamma", "samples", "epsilon"),
    [("gym:FrozenLake8x8-v1", 0.99, 100_000, 0.02), ("gym:Taxi-v4:is_rainy=True", 0.95, 150_000, 0.2)],
)
def test_reference_tasks_are_learned(env, gamma, samples, epsilon):
    scored = tare_rl.evaluate(env, tare_rl.train(env, gamma=gamma, samples=samples)).to_dict()
    assert scored["optimal_start_value"] - scored["start_value"] <= epsilon


@pytest.mark.parametrize("name", tare_rl._core.builtins())
def test_built_ins_pass_check_env(name):
    check_env(gym.make(f"tare/{name}-v0").unwrapped, skip_render_check=True)


def test_the_balanced_reward_is_the_gap():
    env = gym.make("CliffWalking-v1")
    best = tare_rl.solve(env, gamma=0.9)
    balanced = tare_rl.gym.BalancedReward(env, best)
    state, terminated = balanced.reset()[0], False
    assert balanced.step(3)[1] < -0.1
    while not terminated:
        state, reward, terminated, _, _ = balanced.step(best.policy(state))
        assert reward == pytest.approx(0, abs=1e-8)
