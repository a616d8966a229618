"""Masks in every form, and what else we must not assume of a Gymnasium environment."""

import gymnasium as gym
import numpy as np
import pytest
import tare_rl
import tare_rl.gym
from gymnasium import spaces


def int8(*flags):
    return np.array(flags, dtype=np.int8)


class Once(gym.Env):
    """One step, which pays the sum of its action."""

    observation_space = spaces.Discrete(1)

    def __init__(self, action_space, mask=None):
        self.action_space, self.info = action_space, {"action_mask": mask}

    def reset(self, *, seed=None, options=None):
        return 0, self.info

    def step(self, action):
        return (
            0,
            float(np.sum(list(action.values()) if isinstance(action, dict) else action)),
            True,
            False,
            {},
        )


def best(env):
    return tare_rl.train(env, samples=300).start_value


@pytest.mark.parametrize(
    ("space", "mask"),
    [
        (spaces.Discrete(3, start=5), int8(1, 1, 0)),
        (spaces.MultiDiscrete([2, 3]), (int8(1, 0), int8(1, 1, 0))),
        (spaces.MultiDiscrete([2, 2]), (int8(1, 0), int8(0, 1))),
        (spaces.MultiDiscrete([[2, 2]]), ((int8(1, 0), int8(1, 1)),)),
        (spaces.Tuple([spaces.Discrete(2), spaces.Discrete(3)]), (int8(0, 0), int8(1, 1, 0))),
        (spaces.Dict(a=spaces.Discrete(3)), {"a": int8(1, 1, 0)}),
        (spaces.MultiBinary(2), int8(0, 2)),
        (spaces.OneOf([spaces.Discrete(2), spaces.Discrete(3)]), (int8(1, 1), int8(1, 0, 0))),
    ],
)
def test_a_mask_allows_what_gymnasium_would_sample(space, mask):
    env = Once(space, mask)
    space.seed(0)
    assert best(env) == max(env.step(space.sample(mask=mask))[1] for _ in range(200))


def test_a_mask_may_be_a_method_or_part_of_the_observation():
    method = Once(spaces.MultiDiscrete([2, 2]))
    method.action_masks = lambda: [True, False, True, True]
    assert best(gym.wrappers.TimeLimit(method, 5)) == 1

    seen = Once(spaces.Discrete(3))
    seen.observation_space = spaces.Dict(action_mask=spaces.MultiBinary(3))
    seen.reset = lambda seed=None: ({"action_mask": int8(1, 1, 0)}, {})
    assert best(seen) == 1


@pytest.mark.parametrize("space", [spaces.MultiDiscrete([2, 2]), spaces.MultiBinary(2)])
def test_a_length_that_fits_two_forms_is_read_by_the_masks_name(space):
    env = Once(space, int8(1, 0, 1, 1))
    with pytest.warns(match="call it `action_masks`"):
        assert best(env) == 2
    env.action_masks = lambda: [True, False, True, True]
    assert best(env) == 1
    env.info = {"action_masks": int8(1, 0, 1, 1)}
    assert best(env) == 1
    del env.action_masks
    assert best(env) == 1


def test_a_mask_that_cannot_be_obeyed_is_an_error():
    with pytest.raises(tare_rl.InputError, match="does not fit the action space"):
        best(Once(spaces.Discrete(3), int8(1, 0)))
    fickle, masks = Once(spaces.Discrete(2)), iter([[1, 1], [1, 0]])
    fickle.action_masks = lambda: next(masks)
    with pytest.raises(tare_rl.InputError, match="changed between two visits"):
        best(fickle)


def test_solve_and_train_obey_the_same_mask():
    env = Once(spaces.Discrete(3), int8(1, 1, 0))
    env.P = {0: {action: [(1.0, 0, action, True)] for action in range(3)}}
    trained = tare_rl.train(env, samples=300)
    assert tare_rl.solve(env).policy(0) == trained.policy(0) == 1
    assert tare_rl.evaluate(tare_rl.Model.from_gymnasium(env), trained).loss.exact == 0
    taxi = gym.make("Taxi-v4", is_rainy=True)
    solved = tare_rl.solve(taxi, gamma=0.95)
    assert all(taxi.unwrapped.action_mask(state)[solved.policy(state)] for state in range(500))


def test_an_environment_may_change_its_action():
    class Centring(Once):
        def step(self, action):
            action -= 1
            return 0, -float(abs(action).sum()), True, False, {}

    assert tare_rl.train(Centring(spaces.MultiDiscrete([3])), samples=300).policy(0).tolist() == [1]


@pytest.mark.parametrize("dtype", [np.int64, np.float32])
def test_fractions_are_not_cut_off(dtype):
    class Quarters(Once):
        observation_space = spaces.Box(0, 3, (1,), dtype)

        def reset(self, *, seed=None, options=None):
            self.place = 0
            return np.float32([0]), {}

        def step(self, action):
            self.place = max(0, self.place + 2 * action - 1)
            return np.float32([self.place / 4]), float(self.place == 3), self.place == 3, False, {}

    assert tare_rl.train(Quarters(spaces.Discrete(2)), gamma=0.9, samples=2000).start_value == pytest.approx(
        0.81
    )


def test_a_reward_range_does_not_hold_through_a_wrapper_that_changes_rewards():
    lake = gym.make("FrozenLake-v1")
    assert "within 0 to 1" in repr(tare_rl.check(lake, samples=2000))
    assert tare_rl.check(tare_rl.gym.BalancedReward(lake, tare_rl.solve(lake, gamma=0.95)), samples=2000)


def test_our_environments_are_made_as_other_libraries_make_them():
    assert tare_rl.gym.make(tare_rl.Model.load("corridor")).reset(seed=0)[0] in range(3)
    with pytest.warns(match="render_mode"):
        gym.make("tare/corridor-v0", render_mode="rgb_array").reset()
    shown = gym.make("tare/corridor-v0", render_mode="ansi")
    shown.reset()
    assert shown.render().startswith("x")


def test_too_old_a_gymnasium_is_named(monkeypatch):
    monkeypatch.setattr(gym, "__version__", "0.29.1")
    with pytest.raises(tare_rl.InputError, match="Gymnasium 1.0 or later"):
        best(Once(spaces.Discrete(2)))
