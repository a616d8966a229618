"""A checkpoint keeps samples and no conclusions, and an interrupt always comes out."""

import gymnasium as gym
import pytest
import tare_rl
from one_step import Stepping

pytestmark = pytest.mark.filterwarnings("ignore")


def press(state, action, rng):
    return (0, 3, {"wear": 2}) if action == "fast" else (0, 1, {"wear": 1})


@pytest.mark.parametrize("is_described", [False, True])
def test_a_constraints_price_does_not_outlive_it(is_described):
    env = Stepping(press, ["slow", "fast"])
    if is_described:
        env.outcomes = lambda state, action: [(1, *press(state, action, None))]
    assert tare_rl.train(env, gamma=0.9, subject_to="wear<=15", out="run").policy(0) == "slow"
    result = tare_rl.train(env, gamma=0.9, out="run", resume=True)
    assert (result.policy(0), result.start_value) == ("fast", pytest.approx(30))


def test_closing_values_do_not_outlive_their_option():
    env = Stepping(lambda s, a, rng: (a, 1 - a), [0, 1])
    assert tare_rl.train(env, horizon=2, terminal_values={1: 9}, out="run").start_value == 10
    assert tare_rl.train(env, horizon=2, out="run", resume=True).start_value == 2


@pytest.mark.parametrize("asked", [{}, {"walk": True}])
def test_a_run_is_not_resumed_from_another_start(asked):
    tare_rl.train("two-state", samples=2000, out="run", **asked)
    with pytest.raises(tare_rl.InputError, match="from another run"):
        tare_rl.train("two-state", samples=4000, out="run", resume=True, start="x2", **asked)


def test_a_proof_is_not_carried_over_to_another_question():
    asked = {"certify": True, "samples": 20_000, "out": "run"}
    tare_rl.train("two-state", loss_from="start", **asked)
    with pytest.raises(tare_rl.InputError, match="place of the proof"):
        tare_rl.train("two-state", loss_from="all", resume=True, **asked)


class Lake(gym.Wrapper):
    def __init__(self, fatal_call=None):
        super().__init__(gym.make("FrozenLake-v1"))
        self.calls, self.fatal_call = [], fatal_call

    def step(self, action):
        self.calls.append(action)
        if len(self.calls) == self.fatal_call:
            raise KeyboardInterrupt
        return super().step(action)


@pytest.mark.parametrize("fatal_call", [3, 400, 8000])
def test_routes_go_on_from_a_checkpoint(fatal_call):
    with pytest.raises(KeyboardInterrupt):
        tare_rl.train(Lake(fatal_call), out="run")
    env = Lake()
    result = tare_rl.train(env, out="run", resume=True)
    assert (result.sampling, result.start_value) == ("exact", pytest.approx(0.542026, abs=1e-6))
    assert result.samples == fatal_call + len(env.calls)


@pytest.mark.parametrize("command", [tare_rl.train, tare_rl.solve])
def test_an_interrupt_in_a_rare_branch_is_not_excused(command):
    class Struck(gym.Env):
        observation_space = action_space = gym.spaces.Discrete(1)

        def reset(self, seed=None, options=None):
            super().reset(seed=seed)
            return 0, {}

        def step(self, action):
            if self.np_random.random() < 1e-9:
                raise KeyboardInterrupt
            return 0, 1.0, True, False, {}

    env = Struck()
    with pytest.raises(KeyboardInterrupt):
        command(env)


@pytest.mark.parametrize("command", [tare_rl.train, tare_rl.solve])
def test_an_interrupt_while_a_state_is_named_is_not_lost(command):
    class Name(str):
        def __str__(self):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        command(Stepping(lambda s, a, rng: (Name("next"), 1)))


def test_an_error_in_state_fields_comes_out():
    class Named(Stepping):
        def state_fields(self):
            raise ValueError("no names yet")

    with pytest.raises(ValueError, match="no names yet"):
        tare_rl.train(Named(lambda s, a, rng: (None, 1)))
