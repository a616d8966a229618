import collections
import enum

import dm_env
import gym
import gymnasium
import numpy as np
import pandas
import polars
import pytest
import tare_rl
import tare_rl.gym

Sky = enum.Enum("Sky", "RAIN SUN")
Step = collections.namedtuple("Step", "obs act rew next_obs")
HEADERS = ["state", "action", "reward", "next_state"]


@pytest.mark.parametrize(
    ("a", "b"), [(0, 1), ("0", " x"), ((1, 2), (3, 4)), (Sky.RAIN, Sky.SUN), (0.125, 1.125)]
)
def test_tables_keep_their_types(a, b):
    rows = [(a, 7, 0.0, b), (b, 8, 5.0, None), (a, 8, 1.125, None)]
    tables = [
        pandas.DataFrame(rows, columns=HEADERS),
        [Step(*row) for row in rows],
        [dict(zip(HEADERS, row, strict=True)) for row in rows],
    ]
    if not isinstance(a, Sky):
        tables.append(polars.DataFrame(rows, HEADERS, orient="row"))
    for table, options in [*((table, {}) for table in tables), (rows, {"columns": HEADERS})]:
        result = tare_rl.train(table, gamma=0.9, **options)
        assert (result.policy(a), result.value(a)) == (7, 4.5)
        assert np.all(result.to_frame().state[1] == b) or list(b) == result.to_frame().state[1]


def test_bare_tuples_are_read_only_if_one_order_fits():
    assert tare_rl.train([("a", "go", 1.0, "a", False)], gamma=0.9).start_value == pytest.approx(10)
    assert tare_rl.train([(0, "go", 0, 2.0)], gamma=0.9).start_value == pytest.approx(20)
    with pytest.raises(tare_rl.InputError, match="columns="):
        tare_rl.train([(0, 0, 1, 1), (1, 0, 0, 0)])


def test_a_frame_is_refused_as_a_file_would_be():
    frame = pandas.DataFrame({"x": [0], "y": [1], "a": ["go"], "r": [np.nan], "x2": [0], "y2": [1]})
    with pytest.raises(tare_rl.InputError, match="DataFrame, line 2: the reward is missing"):
        tare_rl.train(frame, columns={"state": ["x", "y"], "next_state": ["x2", "y2"]})


def test_a_bare_p_is_a_model():
    env = gymnasium.make("FrozenLake-v1")
    result = tare_rl.solve(env.unwrapped.P)
    assert result.start_value == pytest.approx(tare_rl.solve(env).start_value) and result.policy(0) == 0


class Old(gym.Env):
    action_space = observation_space = gym.spaces.Discrete(2)

    def reset(self):
        return 0

    def step(self, action):
        return action, float(action), True, {"TimeLimit.truncated": True}


class Deep(dm_env.Environment):
    def observation_spec(self):
        return {"at": dm_env.specs.Array((1,), np.float32)}

    def action_spec(self):
        return dm_env.specs.DiscreteArray(2)

    def reset(self):
        return dm_env.restart({"at": np.zeros(1)})

    def step(self, action):
        return dm_env.truncation(float(action), {"at": np.zeros(1)})


@pytest.mark.parametrize(("env", "name"), [(Old(), "old Gym"), (Deep(), "dm_env")])
def test_another_interface_is_named_and_the_advice_works(env, name):
    with pytest.raises(TypeError, match=f"{name}.*tare_rl.gym.convert"):
        tare_rl.train(env)
    assert tare_rl.train(tare_rl.gym.convert(env), gamma=0.9, samples=500, episode_steps=5).start_value > 0


def test_minigrid_is_walked_to_its_goal():
    name = "minigrid:MiniGrid-Empty-5x5-v0"
    result = tare_rl.train(f"gym:{name}", samples=5000)
    assert tare_rl.evaluate(gymnasium.make(name), result, rollouts=1).start_value > 0.85
