"""What `convert` keeps of an environment of old Gym."""

import gym
import numpy as np
import pytest
import tare_rl
from tare_rl.gym import convert


class Once(gym.Env):
    """One step, in which action 0 pays 1 and action 1 pays 100."""

    observation_space, action_space = gym.spaces.Discrete(1), gym.spaces.Discrete(2)

    def reset(self, seed=None, options=None):
        return 0, {}

    def step(self, action):
        return 0, [1.0, 100.0][action], True, False, {}


class Masked(Once):
    def action_masks(self):
        return np.array([True, False])


class Masking(gym.Wrapper):
    action_masks = Masked.action_masks


class MaskedIfAsked(Once):
    def reset(self, return_info=False):
        return (0, {"action_mask": [1, 0]}) if return_info else 0


@pytest.mark.parametrize("env", [Masked(), gym.Wrapper(Masked()), Masking(Once()), MaskedIfAsked()])
def test_a_mask_is_obeyed(env):
    assert tare_rl.train(convert(env), samples=300).start_value == 1


class NumberedSeed(Once):
    seed = 0

    def reset(self):
        return 0


class Seedless(gym.Wrapper):
    def reset(self):
        return self.env.reset()


class Paired(Once):
    observation_space = gym.spaces.Tuple([gym.spaces.Discrete(1), gym.spaces.Dict(a=gym.spaces.Discrete(1))])

    def reset(self):
        return 0, {"a": 0}


@pytest.mark.parametrize("env", [NumberedSeed(), Seedless(Once()), Paired()])
def test_any_reset_will_do(env):
    assert tare_rl.train(convert(env), samples=300).start_value == 100


def test_the_table_keeps_its_start_and_its_time_limit_and_names_its_wrappers():
    taxi = gym.make("Taxi-v3", disable_env_checker=True)
    result = tare_rl.solve(convert(taxi))
    chances = taxi.unwrapped.initial_state_distrib
    mean = sum(chance * result.value(state) for state, chance in enumerate(chances) if chance)
    assert result.start_value == pytest.approx(mean) and not result.warnings
    lake = gym.make("FrozenLake-v1", disable_env_checker=True)
    assert tare_rl.solve(convert(lake), horizon="env").horizon == 100
    for wrapped in (gym.wrappers.TransformReward(lake, abs), gym.wrappers.FlattenObservation(lake)):
        assert type(wrapped).__name__ in tare_rl.solve(convert(wrapped)).warnings[0]
    del taxi.unwrapped.initial_state_distrib
    taxi.unwrapped.reset = lambda seed=None: (int(taxi.unwrapped.np_random.integers(1, 3)), {})
    assert "estimated from 1,000 resets" in tare_rl.solve(convert(taxi.unwrapped)).warnings[0]
