"""Programs and stored files of the Python package of 63589f5. They must pass as they stand.

Never regenerate the files in `fixtures/63589f5`. Each of `RUNS` has a folder there, with a run that was
`finished`, its pickle, and runs that were interrupted: `in-branches` while branches were being found, and
the others later. An interrupted search for routes stores nothing.
"""

import inspect
import json
import pickle
import shutil
from pathlib import Path

import pytest
import tare_rl
from tare_rl import Comparison, Conformance, Result, Rule, Symmetry
from third_release_envs import Call, Corridor, Dice, Line, Machine, NoisyDice, Queue, Square, Sticks
from third_release_runs import AVERAGE_COST, CALLS, CORRIDOR_VALUE, FROM_START, RIGHT, RUNS

pytestmark = pytest.mark.filterwarnings("ignore")

FIXTURES = Path(__file__).parents[1] / "fixtures/63589f5"
STORED = sorted(file.parent.relative_to(FIXTURES).as_posix() for file in FIXTURES.rglob("checkpoint.tare"))
FINISHED = [folder.split("/")[0] for folder in STORED if folder.endswith("/finished")]
KEYWORDS = {
    "train": "players measure duration terminal_values subject_to",
    "solve": "players measure duration terminal_values subject_to",
    "evaluate": "players measure duration terminal_values",
    "compare": "players measure duration terminal_values",
    "check": "players measure duration",
    "load": "path env symmetry",
}
RUN_DOWN = {"new": "run", "worn": "run", "broken": "repair"}
SERVICE = {**RUN_DOWN, "worn": "service"}


def assert_right(result, run):
    assert isinstance(result, Result)
    assert result.start_value == pytest.approx(run.start_value, rel=run.tolerance)
    assert {state: result.policy(state) for state in run.actions} == run.actions


def holds(found, stored):
    """Whether all that was stored is still there. A later release may add fields."""
    if isinstance(stored, dict):
        return all(holds(found.get(name), field) for name, field in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == stored


def stored_json(folder):
    return json.loads((FIXTURES / folder / "result.json").read_bytes())


def unpickled(name):
    return pickle.loads((FIXTURES / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", KEYWORDS)
def test_each_call_keeps_its_keywords(name):
    assert set(KEYWORDS[name].split()) <= set(inspect.signature(getattr(tare_rl, name)).parameters)


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_each_kind_of_problem_gets_its_answer(run):
    assert_right(tare_rl.train(run.env(), **run.keywords), run)


def test_exact_answers():
    for sampling in (None, "auto", "exact"):
        result = tare_rl.train(Dice(), gamma=0.9, sampling=sampling)
        assert (result.sampling, result.stopped, result.frontier) == ("exact", "epsilon", 0)
        assert isinstance(result.replays, int) and result.loss_from == "all"
    assert tare_rl.solve(Dice(), gamma=0.9).start_value == pytest.approx(25)
    assert tare_rl.evaluate(Dice(), CALLS, gamma=0.9).start_value == pytest.approx(25)
    mixed = tare_rl.train(NoisyDice(), **RUNS["mixed"].keywords).to_dict()
    assert mixed["sampling"] == "mixed" and mixed["sampled_pairs"] > 0 and isinstance(mixed["not_exact"], str)


def test_a_rare_branch_is_found():
    class Reactor:
        def start(self, rng):
            return "running"

        def actions(self, state):
            return ["safe", "fast"]

        def step(self, state, action, rng):
            if action == "fast" and rng.random() < 1e-9:
                return None, -1e10
            return state, 2 if action == "fast" else 1

    assert tare_rl.train(Reactor(), gamma=0.9).policy("running") == "safe"


def test_gymnasium_by_routes_with_durations_measures_and_closing_values():
    class Closing(Corridor):
        def terminal_value(self, cell):
            return 10 * cell

    assert tare_rl.train(Corridor(), gamma=0.9).sampling == "exact"
    assert tare_rl.solve(Corridor(), gamma=0.9).start_value == pytest.approx(CORRIDOR_VALUE)
    timed = tare_rl.train(Corridor(), gamma=0.9**0.5, duration="hours", measure="steps")
    assert timed.start_value == pytest.approx(CORRIDOR_VALUE)
    assert timed.measures["steps"] == pytest.approx(10 * (1 - 0.9 * CORRIDOR_VALUE))
    assert tare_rl.train(Closing(), horizon=1).start_value == pytest.approx(9)


def test_states_without_end():
    result = tare_rl.train(Queue(), objective="average", **FROM_START)
    assert result.gain == pytest.approx(0.8605, abs=1e-3) and result.loss_from == "start"
    assert isinstance(result.frontier, int) and result.frontier > 0
    assert result.policy(10**6) in ("slow", "fast")
    assert len(result.to_dict()["assumed"]["worth"]) == 2
    bounded = tare_rl.train(Line(), gamma=1, **FROM_START)
    assert bounded.to_dict()["assumed"]["value_bound"] is True


def assert_is_constrained(constraints, randomised):
    (constraint,) = constraints
    assert (constraint.measure, constraint.sense, constraint["bound"]) == ("down", "<=", 0.1)
    price = (8 / 11 - 9 / 17) / (9 / 34)
    assert (constraint.value, constraint.price) == pytest.approx((0, price), abs=1e-4)
    assert randomised.start_value == pytest.approx(8 / 11 - 0.1 * price, abs=1e-4)
    (toss,) = randomised.states
    assert toss.state == "worn" and set(toss.chances) == {"run", "service"} and randomised.elsewhere == []


def test_measures_and_constraints():
    free = tare_rl.train(Machine(), **AVERAGE_COST)
    assert free.measures == pytest.approx({"down": 9 / 34}) and free.to_dict()["durations"] is True
    assert free.measure_intervals["down"] == pytest.approx([9 / 34] * 2, abs=1e-3)
    assert free.constraints == [] and free.randomised is None
    for call, subject_to in [(tare_rl.train, "down<=0.1"), (tare_rl.solve, ["down<=0.1"])]:
        bounded = call(Machine(), subject_to=subject_to, **AVERAGE_COST)
        assert_is_constrained(bounded.constraints, bounded.randomised)
    assert tare_rl.evaluate(Machine(), RUN_DOWN, **AVERAGE_COST).measures == pytest.approx(free.measures)
    assert_compares(tare_rl.compare(Machine(), {"run": RUN_DOWN, "service": SERVICE}, **AVERAGE_COST))


def assert_compares(comparison):
    rows = comparison.to_dict()["rows"]
    assert isinstance(comparison, Comparison) and "down" in rows[0]["measure_intervals"]
    assert [row["measures"]["down"] for row in rows] == pytest.approx([9 / 34, 0])


def test_durations_and_measures_from_outcomes_batches_and_tables():
    extras = {"duration": 2, "lost": 1}

    class Plain:
        def start(self, rng):
            return 0

        def actions(self, state):
            return [0]

    class Known(Plain):
        def step(self, state, action, rng):
            return 0, 3, extras

        def outcomes(self, state, action):
            return [(1, 0, 3, extras)]

    class Batched(Plain):
        uniforms = 1

        def step_batch(self, states, actions, uniforms):
            return states, states + 3, {name: states + size for name, size in extras.items()}

    rows = [{"state": 0, "action": 0, "next_state": 0, "probability": 1, "reward": 3, "days": 2, "lost": 1}]
    for result in (
        tare_rl.solve(Known(), objective="average"),
        tare_rl.train(Batched(), objective="average", samples=1000),
        tare_rl.solve(rows, objective="average", columns={"duration": "days"}, measure=["lost"]),
    ):
        assert (result.gain, result.measures["lost"]) == pytest.approx((1.5, 0.5))


def test_closing_values():
    class Closing(Dice):
        def terminal_value(self, square):
            return 10

    assert tare_rl.train(Closing(), horizon=2).start_value == pytest.approx(15)
    rows = [{"state": 0, "action": 0, "next_state": 0, "probability": 1, "reward": 1}]
    Path("closing.csv").write_text("state,value\n0,10\n")
    for values in ("closing.csv", Path("closing.csv"), {0: 10}, lambda state: 10):
        assert tare_rl.solve(rows, horizon=2, terminal_values=values).start_value == pytest.approx(12)


def test_games():
    result = tare_rl.solve(Sticks(), players=2, gamma=1)
    assert result.start_value == -1 and {row["player"] for row in result.to_dict()["states"]} == {0, 1}
    assert tare_rl.evaluate(Sticks(), result, players=2, gamma=1).loss.exact == 0
    assert tare_rl.evaluate(Sticks(), lambda state: 1, players=2, gamma=1).loss.exact == 2
    assert tare_rl.check(Sticks(), players=2, samples=2000).passed


def test_open_spiel():
    pyspiel = pytest.importorskip("pyspiel")
    game = pyspiel.load_game("nim", {"pile_sizes": "1;2", "is_misere": False})
    for result in (tare_rl.solve(game), tare_rl.train(game)):
        position = game.new_initial_state()
        while not position.is_terminal():
            position.apply_action(result.policy(position))
        assert result.start_value == position.returns()[0] == 1
        assert tare_rl.evaluate(game, result).loss.exact == 0


def test_a_result_is_loaded_with_its_environment():
    same = Symmetry.canonical(lambda square: square, lambda square, call: call)
    tare_rl.train(Dice(), gamma=0.9, symmetry=same, out="run")
    assert tare_rl.load("run", Dice(), symmetry=same).policy(Square(3)) is Call.ODD
    assert_right(tare_rl.load(FIXTURES / "exact/finished", env=Dice()), RUNS["exact"])


def test_no_fixture_is_missing():
    assert len(STORED) == 22 and {folder.split("/")[0] for folder in STORED} == set(RUNS)


@pytest.mark.parametrize("folder", STORED)
def test_stored_results_open_whole(folder):
    assert holds(tare_rl.load(FIXTURES / folder).to_dict(), stored_json(folder))


@pytest.mark.parametrize("name", FINISHED)
def test_stored_results_and_their_pickles_answer_in_their_own_types(name):
    for result in (tare_rl.load(FIXTURES / name / "finished"), unpickled(f"{name}/result")):
        assert_right(result, RUNS[name])
        assert holds(result.to_dict(), stored_json(f"{name}/finished"))


@pytest.mark.parametrize("file", ["policy.csv", "result.json"])
@pytest.mark.parametrize("name", ["exact", "durations", "game"])
def test_stored_policies_are_scored(name, file):
    run = RUNS[name]
    score = tare_rl.evaluate(run.env(), FIXTURES / name / "finished" / file, **run.keywords)
    assert score.start_value == pytest.approx(run.start_value)


def test_a_stored_search_answers_beyond_its_frontier():
    for result in (tare_rl.load(FIXTURES / "frontier/finished"), unpickled("frontier/result")):
        assert result.policy(10**6) == "fast"


def test_pickled_rules_answer():
    rules = unpickled("rules")
    assert all(isinstance(rule, Rule) and rule.loss < 1e-6 and repr(rule) for rule in rules.values())
    assert {square: rules["exact"](square) for square in CALLS} == CALLS
    assert {cell: rules["routes"](cell) for cell in RIGHT} == RIGHT
    assert rules["durations"]("worn") == "run" and rules["value-bound"](2) == 1
    assert rules["horizon"](Square(3), step=1) is Call.ODD


def test_other_pickles_load():
    kept = unpickled("others")
    assert isinstance(kept["check"], Conformance) and kept["check"].passed
    assert isinstance(kept["error"], tare_rl.InputError)
    assert_compares(kept["compare"])
    assert_is_constrained(kept["constraints"], kept["randomised"])


@pytest.mark.parametrize("folder", STORED)
def test_checkpoints_keep_their_samples_and_go_on_to_a_right_answer(folder):
    run = RUNS[folder.split("/")[0]]
    shutil.copytree(FIXTURES / folder, "run")
    env = run.env()
    result = tare_rl.train(env, out="run", resume=True, **run.keywords)
    # A run that began again would have made all of its calls itself.
    assert result.samples >= stored_json(folder)["samples"] and result.samples > env.calls
    assert_right(result, run)
