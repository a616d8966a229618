"""Programs and stored files of the Python package of 0505f49. They must pass as they stand.

Never regenerate the files in `fixtures/0505f49`. A result of 35c1c62 could not be pickled.
"""

import copy
import inspect
import pickle
import shutil
from collections import defaultdict
from pathlib import Path

import gymnasium
import matplotlib
import numpy as np
import pandas as pd
import pytest
import tare_rl
from second_release_envs import Corridor, Machine, Move, Pair, Place, Wear, in_order, which_in_order
from tare_rl import Benchmark, Comparison, Conformance, Model, Result, Rule, Symmetry, theory
from tare_rl.agent import Agent, Samples, Task
from tare_rl.gym import Discretize, ModelEnv, convert

FIXTURES = Path(__file__).parent / "fixtures/0505f49"
BEST_MOVES = [Move.RUN, Move.RUN, Move.FIX]
ROOMS = [
    {"state": state, "action": action, "next_state": to, "probability": 1, "reward": reward}
    for state, action, to, reward in [(0, "stay", 0, 1), (0, "go", 1, 0), (1, "stay", 1, 3), (1, "go", 0, 0)]
]
KEYWORDS = {
    "train": """
        env gamma minimize objective horizon loss_from symmetry start start_weights goal reward
        dead_ends reward_range epsilon samples seconds min_samples confidence certify seed
        workers out resume overwrite checkpoint_every agent sampling walk episode_steps
        single_draws referee law damping scenarios penalty encoding decimal column timeout
        python max_states max_pairs max_transitions max_new_states max_line_bytes max_json_depth
        batch even step_power step_size average explore initial_value prior_mass prior_reward
        period bonus ceiling columns progress executor
    """,
    "solve": """
        model gamma minimize objective horizon loss_from symmetry start start_weights goal
        reward seed workers tolerance max_rounds out overwrite law damping scenarios penalty
        encoding decimal column timeout python max_states max_pairs max_transitions
        max_new_states max_line_bytes max_json_depth columns progress
    """,
    "evaluate": """
        env policy gamma minimize objective horizon loss_from symmetry start start_weights goal
        reward samples seed workers rollouts partial out overwrite episode_steps encoding
        decimal column timeout python max_states max_pairs max_transitions max_new_states
        max_line_bytes max_json_depth columns progress
    """,
    "compare": """
        env policies gamma minimize objective horizon symmetry start start_weights goal reward
        epsilon samples confidence seed workers rollouts partial episode_steps encoding decimal
        column timeout python max_states max_pairs max_transitions max_new_states max_line_bytes
        max_json_depth columns progress
    """,
    "check": """
        env symmetry goal reward reward_range samples seed workers encoding decimal column
        timeout python max_states max_pairs max_transitions max_new_states max_line_bytes
        max_json_depth columns progress
    """,
    "bench": """
        suite agents minimize objective horizon loss_from min_samples seed workers seeds folder
        out overwrite encoding decimal column timeout python max_states max_pairs
        max_transitions max_line_bytes max_json_depth columns progress
    """,
}


@pytest.mark.parametrize("name", KEYWORDS)
def test_each_call_keeps_its_keywords(name):
    assert set(KEYWORDS[name].split()) <= set(inspect.signature(getattr(tare_rl, name)).parameters)


def test_a_result_and_its_rule():
    matplotlib.use("agg")
    result = tare_rl.train(Machine(), horizon=9, epsilon=0.5, min_samples=0, seconds=60, sampling="plain")
    assert (result.horizon, result.minimize, result.gain, result.sampling) == (9, False, None, "plain")
    low, high = result.start_value_interval
    assert low <= high and 0 <= result.loss.unseen_chance <= 1
    assert result.policy(Wear(2), step=0) is Move.FIX and result.policy(Wear(7), default=None) is None
    assert result.value(Wear(0), step=8) == pytest.approx(1)
    assert {"state", "action", "value", "tied"} <= set(result.to_frame().columns)
    assert result.plot(ax=None, step=3).figure is not None
    rule = result.rules(tolerance=0.1)
    assert isinstance(rule, Rule) and rule.loss <= rule.tolerance and "level" in repr(rule)
    assert rule(state=Wear(2), step=0) is Move.FIX
    result.save(folder=Path("run"), overwrite=True)
    for kept in (tare_rl.load(path="run"), pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert isinstance(kept, Result) and kept.policy(Wear(2)) is Move.FIX


@pytest.mark.filterwarnings("ignore")
def test_tables_and_objectives():
    frame = pd.DataFrame(ROOMS)
    for table in (ROOMS, frame, frame.to_dict("list"), Model.load(frame)):
        assert tare_rl.solve(table, objective="average").gain == pytest.approx(3)
    renamed = frame.rename(columns={"state": "room"})
    for weights in ({0: 0.5, 1: 0.5}, [0.5, 0.5]):
        halves = tare_rl.solve(renamed, columns={"state": "room"}, horizon=3, start_weights=weights)
        assert halves.start_value == pytest.approx(7.5)
    rows = [((0, 0), "go", 1.0, (0, 1)), ((0, 1), "go", 2.0, (0, 2))]
    logged = tare_rl.train(
        rows, columns=["state", "action", "reward", "next_state"], dead_ends="end", gamma=1
    )
    assert logged.value((0, 0)) == pytest.approx(3)
    costs = Model.from_arrays(np.ones((2, 1, 1)), np.array([[2, np.inf]]), layout="ass", minimize=True)
    assert tare_rl.solve(costs, gamma=0.5, loss_from="start").start_value == pytest.approx(4)
    lake = gymnasium.make("FrozenLake-v1", is_slippery=False)
    assert tare_rl.solve(lake.unwrapped.P, gamma=1).start_value == pytest.approx(1)
    assert tare_rl.solve(lake, horizon="env").horizon == 100


@pytest.mark.filterwarnings("ignore")
def test_policies_of_every_kind_are_compared():
    best = tare_rl.solve(ROOMS, horizon=3)
    policies = {
        "function": lambda room: "stay",
        "dictionary": {0: "stay", 1: "stay"},
        "default": defaultdict(lambda: "stay"),
        "by step": lambda room, step: "stay" if step else "go",
        "defaulted step": lambda room, t=0: "stay" if t else "go",
        "result": best,
        "method": best.policy,
        "rule": best.rules(0),
    }
    found = tare_rl.compare(env=ROOMS, policies=policies, horizon=3)
    rows = found.to_dict()["rows"]
    assert isinstance(found, Comparison) and "rule" in repr(found) and "rule" in found._repr_html_()
    assert [row["value"] for row in rows] == pytest.approx([3, 3, 3, 6, 6, 6, 6, 6])
    assert {"name", "difference", "difference_interval"} <= set(rows[0])


class Myopic(Agent):
    def __init__(self):
        self.paid = {}

    def learn(self, task, samples):
        assert isinstance(task, Task) and isinstance(samples, Samples)
        assert len(samples.next) == len(samples.count) and len(task.first_pairs) == task.states + 1
        assert task.gamma < 1 and task.seed >= 0 and task.epsilon != 0
        self.paid.update(zip(samples.pair, samples.reward, strict=True))

    def q_values(self, task):
        return [self.paid.get(pair, 0) for pair in range(task.pairs)]

    def request(self, task, left):
        return "done" if left < 100 else np.ones(task.pairs, int) if left < 300 else "sweeps"

    def act(self, task, state):
        return min(task.pairs_of(state), key=lambda pair: pair in self.paid)

    def save(self):
        return pickle.dumps(self.paid)

    def load(self, saved):
        self.paid = pickle.loads(saved)


def test_an_agent_of_ones_own():
    for keywords in ({"agent": Myopic, "out": "run"}, {"agent": Myopic(), "walk": True}):
        assert tare_rl.train(ROOMS, samples=500, **keywords).policy(0) == "stay"
    assert tare_rl.train(ROOMS, agent=Myopic, samples=900, out="run", resume=True).samples > 500
    Path("suite.toml").write_text(
        'agents = ["balancer"]\n[[task]]\nenv = "two-state"\nepsilon = 1\nsamples = 500'
    )
    for agents in ([Myopic], {"Myopic": Myopic}):
        raced = tare_rl.bench(suite="suite.toml", agents=agents, seeds=2)
        assert isinstance(raced, Benchmark) and raced.to_dict()["rows"][1]["agent"] == "Myopic"


def test_a_batched_simulator_and_the_names_of_its_generator():
    class Coins:
        uniforms, state_fields = 1, ("heads",)

        def start(self, rng):
            assert 0 <= rng.rand() < 1 and rng.randint(1) == 0 and rng.randn(2).shape == (2,)
            return 0

        def actions(self, state):
            return [0, 1]

        def step_batch(self, states, actions, uniforms):
            heads = (uniforms[:, 0] < 0.5).astype(int)
            return heads, np.asarray(actions) * heads

    result = tare_rl.train(Coins(), gamma=0.5, samples=4000)
    assert result.start_value == pytest.approx(1, abs=0.1) and result.to_dict()["fields"] == ["heads"]


def test_gymnasium():
    class Old:
        observation_space = action_space = gymnasium.spaces.Discrete(2)

        def reset(self):
            return 0

        def step(self, action):
            return 1, float(action), True, {}

    assert tare_rl.train(convert(env=Old()), samples=200).policy(0) == 1
    pole = Discretize(env=gymnasium.make("CartPole-v1"), bins=2, low=-1, high=1)
    assert pole.observation_space.contains(pole.reset(seed=0)[0])
    shown = ModelEnv("two-state", render_mode="ansi")
    shown.reset(seed=0)
    assert shown.render() == "x1"


def test_errors_have_their_classes():
    for kind, bases, call in [
        (tare_rl.InputError, [ValueError], lambda: tare_rl.solve("nowhere")),
        (tare_rl.OptionError, [tare_rl.InputError], lambda: tare_rl.solve("two-state", gamma="high")),
        (tare_rl.UnboundedError, [tare_rl.InputError], lambda: tare_rl.solve(ROOMS, gamma=1)),
        (tare_rl.UnknownOptionError, [TypeError], lambda: tare_rl.solve("two-state", gama=1)),
        (tare_rl.RunError, [RuntimeError], lambda: tare_rl.solve("two-state", law="safe", max_rounds=1)),
    ]:
        assert all(issubclass(kind, base) for base in [tare_rl.TareError, *bases])
        with pytest.raises(kind):
            call()


def unpickled(name):
    return pickle.loads((FIXTURES / f"{name}.pickle").read_bytes())


def test_stored_results_answer_in_their_own_types():
    for result in (tare_rl.load(FIXTURES / "simulator"), unpickled("result")):
        assert isinstance(result, Result) and (result.env, result.samples) == ("Machine", 3000)
        assert [result.policy(Wear(level)) for level in range(3)] == BEST_MOVES
        assert type(result.to_frame()["state"][0].place) is Place
    for result in (tare_rl.load(FIXTURES / "walk"), unpickled("walk")):
        assert [result.policy({"cell": cell}).tolist() for cell in range(3)] == [[1]] * 3
    assert tare_rl.load(FIXTURES / "canonical").policy((0, 2)) == 0
    horizon = unpickled("horizon")
    assert (horizon.policy(0), horizon.policy(0, step=2), horizon.start_value) == ("go", "stay", 6)


def test_other_pickles_load():
    kept = unpickled("others")
    assert isinstance(kept["check"], Conformance) and kept["check"].passed
    assert isinstance(kept["compare"], Comparison) and kept["compare"].to_dict()["rows"][1]["value"] == 6
    assert isinstance(kept["bench"], Benchmark) and "two-state" in repr(kept["bench"])
    assert kept["symmetry"] == Symmetry.canonical(in_order, which_in_order)
    assert tare_rl.train(Pair(), symmetry=kept["symmetry"], samples=500).size.state_orbits == 6
    names = ["TareError", "InputError", "OptionError", "UnknownOptionError", "UnboundedError", "RunError"]
    assert [type(error) for error in kept["errors"]] == [getattr(tare_rl, name) for name in names]
    assert isinstance(kept["task"], Task) and kept["task"].pairs_of(1) == range(2, 4)
    assert isinstance(kept["samples"], Samples) and kept["samples"].count.sum() > 0
    assert isinstance(kept["round"], theory.Round) and kept["round"].number == 1
    assert isinstance(kept["rng"], np.random.Generator) and 0 <= kept["rng"].rand() < 1
    assert kept["model env"].reset(seed=0)[0] == 0
    assert kept["converted"].reset(seed=0)[0] == {"cell": 0}


@pytest.mark.parametrize("name", ["simulator", "failed-simulator", "walk", "failed-walk"])
def test_checkpoints_keep_their_samples_and_go_on_to_a_right_answer(name):
    shutil.copytree(FIXTURES / name, "run")
    env = Corridor() if "walk" in name else Machine()
    result = tare_rl.train(env, gamma=0.9, samples=8000, out="run", resume=True)
    # Each had drawn at least 1,000 samples.
    assert result.samples == 8000 and 0 < len(env.calls) <= 7000
    if "walk" in name:
        assert [result.policy({"cell": cell}).tolist() for cell in range(3)] == [[1]] * 3
    else:
        assert [result.policy(Wear(level)) for level in range(3)] == BEST_MOVES


def test_a_checkpoint_with_a_canonical_form_goes_on():
    shutil.copytree(FIXTURES / "canonical", "run")
    symmetry = Symmetry.canonical(in_order, which_in_order)
    with pytest.raises(tare_rl.InputError, match="600 samples"):
        tare_rl.train(Pair(), symmetry=symmetry, gamma=0.9, samples=100, out="run", resume=True)
    result = tare_rl.train(Pair(), symmetry=symmetry, gamma=0.9, samples=900, out="run", resume=True)
    assert result.samples == 900 and (result.policy((0, 2)), result.policy((2, 0))) == (0, 1)
