import collections
import datetime
import enum
import fractions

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


@pytest.mark.parametrize("frame", [pandas.DataFrame, polars.DataFrame])
@pytest.mark.parametrize(("good", "bad"), [(False, True), ("0", 'é"\\'), (0.5, 1.0), ("a\rb", " c")])
def test_each_part_of_a_state_or_an_action_keeps_its_type(frame, good, bad):
    rows = [
        {"s": s, "age": 0, "fix": fix, "crew": 1, "s2": good if fix else s, "age2": 0, "probability": 1.0}
        | {"reward": -1 if fix else int(s == good)}
        for s in (good, bad)
        for fix in (False, True)
    ]
    options = {"columns": {"state": ["s", "age"], "next_state": ["s2", "age2"], "action": ["fix", "crew"]}}
    best = tare_rl.solve(frame(rows), gamma=0.9, start=(bad, 0), **options)
    best.save("run")
    for result in (best, tare_rl.load("run")):
        assert result.policy((bad, 0))[0] is True and result.value((good, 0)) == pytest.approx(10)
    scored = tare_rl.evaluate(frame(rows), lambda state: (state[0] == bad, 1), gamma=0.9, **options)
    assert scored.loss.exact == 0


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"x": 1, "y": 0}, {"y": 0, "x": 1}),
        (np.round([1, -0.2]), np.round([1, 0.2])),
        ((1.0, 0.0), (1, 0)),
        ((True, 2), [1, 2]),
        (True, 1),
        (fractions.Fraction(1, 2), 0.5),
    ],
)
def test_equal_values_are_one_state_and_one_action(one, other):
    rows = [("s", "go", 0, one), (other, one, 6, None), (other, other, 10, None)]
    result = tare_rl.train(rows, columns=HEADERS, gamma=0.5)
    assert (result.start_value, result.size.pairs, result.value(one), result.value(other)) == (4, 2, 8, 8)


NIGHT = pandas.date_range("2024-10-26 23:50", periods=4, freq="40min", tz="UTC")


@pytest.mark.parametrize(
    "times",
    [
        NIGHT.tz_convert("Europe/Berlin"),
        pandas.date_range("2024-01-01", periods=4, freq="us"),
        pandas.date_range("2024-01-01", periods=4, freq="ns"),
        NIGHT - NIGHT[1],
        [datetime.timedelta(hours=9 * step) for step in range(-1, 3)],
    ],
)
def test_steps_may_be_times(times):
    log = {"step": list(times), "state": list("abcd"), "reward": [0, 8, 0, 0], "terminated": [0, 0, 0, 1]}
    frame = pandas.DataFrame(log).assign(episode=1, action="go")
    for table in (frame, frame[::-1], {**frame.to_dict("list"), "step": list(times)}):
        result = tare_rl.train(table, gamma=0.5)
        assert result.start_value == 4 and not any("gaps" in warning for warning in result.warnings)


def test_a_frame_may_repeat_its_index_or_have_any_column():
    frame = pandas.DataFrame([("a", "go", 1.0, "a")], columns=HEADERS)
    for table in (
        frame.set_index("state", drop=False),
        frame.set_index(["state", "action"]),
        frame.assign(collect=1),
        polars.DataFrame(frame.to_dict("list")).lazy(),
    ):
        assert tare_rl.train(table, gamma=0.5).start_value == pytest.approx(2)
    with pytest.raises(tare_rl.InputError, match="index and its column `state` differ"):
        tare_rl.train(frame.set_index("state", drop=False).assign(state="b"))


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
