"""Programs written against the Python package of 35c1c62. They must pass as they stand."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import tare_rl
import tare_rl.gym
from tare_rl import Conformance, Model, Result, Symmetry, theory

MIRROR = (lambda state: -state, lambda state, action: -action)


class Line:
    reward_range = (0, 1)

    def start(self, rng):
        return 0

    def actions(self, state):
        return [-1, 1]

    def step(self, state, action, rng):
        assert isinstance(rng, np.random.Generator)
        return (None, 1) if abs(state + action) > 1 else (state + action, 0)

    def outcomes(self, state, action):
        return [(1, *self.step(state, action, np.random.default_rng(0)))]

    def states(self):
        return [-1, 0, 1]

    def symmetry(self):
        return Symmetry.generators(MIRROR)


def test_train_and_its_result():
    with ThreadPoolExecutor(2) as executor:
        result = tare_rl.train(
            env=Line(),
            agent="balancer",
            gamma=0.5,
            epsilon=0.1,
            samples=1e6,
            confidence=0.9,
            certify=True,
            reward_range=(0, 1),
            symmetry="auto",
            law=None,
            batch=None,
            seed=np.int64(7),
            workers=2,
            out=Path("run"),
            resume=False,
            executor=executor,
            progress=False,
        )
    assert isinstance(result, Result) and isinstance(tare_rl.__version__, str)
    assert (result.env, result.agent, result.gamma, result.seed) == ("Line", "balancer", 0.5, 7)
    assert (result.stopped, result.warnings, result.samples > 0) == ("epsilon", [], True)
    assert result.loss.exact == 0 and result.loss.bound <= 0.1 and result.loss.estimate is not None
    size = result.size
    assert (size.states, size.pairs, size.state_orbits, size.pair_orbits) == (3, 6, 2, 3)
    assert (result.policy(state=-1), result.value(state=1)) == (-1, pytest.approx(1))
    assert result.start_value == pytest.approx(0.5) and result.values == pytest.approx([1, 0.5, 1])
    assert result.to_dict()["states"][0]["action"] == "-1"
    assert "Line" in repr(result) and "Line" in result._repr_html_()
    for policy in (result, "run/result.json", Path("run/policy.csv")):
        assert tare_rl.evaluate(env=Line(), policy=policy, gamma=0.5).start_value == pytest.approx(0.5)


@pytest.mark.parametrize(
    "keywords",
    [
        {"samples": "2e3", "gamma": "0.5", "certify": "false", "reward_range": "0,1", "symmetry": "off"},
        {"samples": np.float32(2000), "reward_range": [0, 1], "symmetry": False, "even": np.True_},
        {"samples": 2000, "symmetry": Symmetry.canonical(abs, lambda s, a: -a if s < 0 else a)},
        {
            "samples": 2000,
            "symmetry": {"generators": [{"states": {-1: 1, 1: -1}, "actions": {-1: 1, 1: -1}}]},
        },
        {"samples": 2000, "agent": "published", "law": "damped", "damping": 1, "batch": 2.0, "even": False},
        {"samples": 2000, "agent": "published", "law": lambda round: round.output, "batch": 2},
        {"samples": 2000, "agent": "q-learning", "step_power": 0.6, "average": True, "timeout": None},
        {"samples": 2000, "walk": True, "episode-steps": 9, "max_states": 10, "checkpoint_every": 1},
    ],
)
def test_keywords_take_what_they_took(keywords):
    assert tare_rl.train(Line(), **{"gamma": 0.5, **keywords}).policy(1) == 1


def test_errors_keep_their_types():
    for kind, keywords in [
        (TypeError, {"gama": 0.5}),
        (TypeError, {"rollouts": 5}),
        (ValueError, {"gamma": 2}),
        (ValueError, {"samples": "many"}),
        (ValueError, {"agent": "nobody"}),
    ]:
        with pytest.raises(kind):
            tare_rl.train(Line(), **keywords)
    with pytest.raises(RuntimeError):
        tare_rl.solve("two-state", law="safe", max_rounds=1)
    with pytest.raises(KeyError):
        tare_rl.solve("two-state").value("nowhere")


def test_models_and_checks():
    P, R = np.array([np.eye(2), np.eye(2)[::-1]]), np.array([[1.0, 0.0], [3.0, 0.0]])
    pairs = {"s_indices": [0, 0, 1, 1], "a_indices": [0, 1, 0, 1]}
    for model in (
        Model.from_arrays(P=P, R=R, layout="ass"),
        Model.from_arrays(P.transpose(1, 0, 2).reshape(4, 2), R.ravel(), "sas", **pairs),
    ):
        assert model.states == ["0", "1"]
        assert tare_rl.solve(model=model, gamma=0.9, law=None, start=1).start_value == pytest.approx(30)
    assert Model.load(env="two-state", max_states=9).states == ["x1", "x2"]
    found = tare_rl.check(env=Line(), samples=2000)
    assert isinstance(found, Conformance) and found and found.passed and found.to_dict()["checks"]


def test_gymnasium():
    lake = gymnasium.make("FrozenLake-v1", is_slippery=False)
    best = tare_rl.solve(Model.from_gymnasium(env=lake), gamma=0.5)
    assert tare_rl.train(lake, gamma=0.5, samples=5000).start_value == pytest.approx(best.start_value)
    shaped = tare_rl.gym.BalancedReward(env=lake, result=best)
    shaped.reset(seed=0)
    _, reward, _, _, info = shaped.step(best.policy(0))
    assert reward == pytest.approx(0) and info["original_reward"] == 0
    for env in (tare_rl.gym.make(env="two-state"), gymnasium.make("tare/two-state-v0")):
        assert isinstance(env.unwrapped, tare_rl.gym.ModelEnv) and "action_mask" in env.reset(seed=0)[1]
        assert env.unwrapped.state_labels == ["x1", "x2"] and "u5" in env.unwrapped.action_labels


def test_theory():
    rewards = theory.Rewards(model=Model.load("two-state"), gamma=0.9).shifted()
    balanced = rewards.with_reward(reward=rewards.reward).apply(input=rewards.optimal_values())
    policy = balanced.greedy()
    assert balanced.is_normal(tolerance=1e-9) and balanced.output == pytest.approx([0, 0], abs=1e-9)
    assert (rewards.gamma, rewards.states, rewards.pairs[0]) == (0.9, ["x1", "x2"], (0, "u1"))
    assert rewards.values(policy=policy) == pytest.approx(rewards.optimal_values())
    assert rewards.advantages(policy=policy) == pytest.approx(balanced.reward, abs=1e-9)
    safe = rewards.input(law="safe")
    assert rewards.is_admissible(safe) and rewards.is_model_invariant(np.zeros(2))
    assert rewards.robust_rate(input=safe) is None
    inputs, cost = rewards.control(horizon=2, penalty=0.1, constraints=None, orbits=[0, 1])
    assert inputs.shape == (2, 2) and cost >= 0

    def law(round):
        assert isinstance(round, theory.Round) and round.number >= 1 and round.gamma < 1
        assert len(round.owners) == len(round.reward)
        return round.output

    assert theory.experiment(law=law, runs=2, seed=1)["runs"] == 2
    quotient = theory.Quotient(env=Line(), symmetry="auto")
    assert len(quotient.model.states) == 2 and quotient.is_invariant(input=np.zeros(len(quotient.orbits)))
    assert theory.is_invariant(env=Line(), symmetry=Symmetry.generators(MIRROR))
    assert theory.value_deviation(gamma=0.5, states=2, model_error=0.1, input_norm=1) > 0
    assert theory.input_decay(gamma=0.5, rate=0.5, output_norm=1, rounds=2) > 0
    assert theory.noise_probability(gamma=0.5, pairs=2, mismatch=0.1, input_energy=1, deviation=1) < 1
    assert theory.deviation_probability(0.5, pairs=2, mismatch=0.1, rate=0.5, output_norm=1, deviation=20) < 1
