"""Games of two players, against a brute force and against known values."""

import itertools
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tare_rl


def random_game(rng, gamma):
    """At gamma 1, only a step that surely ends pays anything, so every cycle is free."""
    states = int(rng.integers(2, 7))
    players, onward, paid = rng.integers(2, size=states), np.zeros((states, 2, states)), np.zeros((states, 2))
    rows = []
    for state, action in itertools.product(range(states), range(2)):
        nexts = rng.integers(-2, states, size=rng.integers(1, 3))
        for to, chance in zip(nexts, rng.dirichlet(np.ones(len(nexts))), strict=True):
            reward = int(rng.integers(-2, 3)) if to < 0 or gamma < 1 else 0
            paid[state, action] += chance * reward
            onward[state, action, to] += chance * (to >= 0)
            row = {"state": state, "action": action, "next_state": int(to) if to >= 0 else None}
            rows.append({**row, "probability": chance, "reward": reward, "who": int(players[state])})
    return rows, players, gamma * onward, paid


def all_values(players, onward, paid):
    """The values of each pair of policies, along one axis for each player."""
    states = np.arange(len(players))
    sides = [list(itertools.product(range(2), repeat=int(np.sum(players == side)))) for side in (0, 1)]
    values = np.zeros((*map(len, sides), len(players)))
    for (first, own), (second, other) in itertools.product(*map(enumerate, sides)):
        policy = np.zeros(len(players), int)
        policy[players == 0], policy[players == 1] = own, other
        chain, total = onward[states, policy], paid[states, policy]
        for _ in range(30):
            chain, total = chain @ chain, total + chain @ total
        values[first, second] = total
    return sides, values


def test_values_and_exploitability_agree_with_a_brute_force():
    for seed in range(200):
        rng, gamma = np.random.default_rng(seed), [1, 0.9][seed % 2]
        rows, players, onward, paid = random_game(rng, gamma)
        sides, values = all_values(players, onward, paid)
        truth = values.min(axis=1).max(axis=0)

        def exploitability(policy, players=players, sides=sides, values=values, truth=truth):
            first, second = (sides[side].index(tuple(policy[players == side])) for side in (0, 1))
            return max(
                np.max(truth - values[first].min(axis=0)), np.max(values[:, second].max(axis=0) - truth)
            )

        options = {"gamma": gamma, "columns": {"player": "who"}}
        found = tare_rl.solve(rows, **options)
        assert found.values == pytest.approx(truth, abs=1e-7), seed
        assert exploitability(np.array([found.policy(state) for state in range(len(players))])) < 1e-7, seed
        assert [state["player"] for state in found.to_dict()["states"]] == list(players)
        other = rng.integers(2, size=len(players))
        scored = tare_rl.evaluate(rows, dict(enumerate(map(int, other))), **options)
        assert scored.loss.exact == pytest.approx(exploitability(other), abs=1e-7), seed


class Sticks:
    """Take 1 or 2 of 6 sticks. Whoever takes the last one wins, and that is the second player."""

    def start(self, rng):
        return 6, 0

    def actions(self, state):
        return [1, 2][: state[0]]

    def player(self, state):
        return state[1]

    def step(self, state, take, rng):
        sticks, player = state
        return (None, 1 - 2 * player) if take == sticks else ((sticks - take, 1 - player), 0)


def test_a_python_game_needs_its_flag():
    with pytest.warns(UserWarning, match="players=2"):
        assert tare_rl.train(Sticks(), gamma=1).start_value == 1
    result = tare_rl.train(Sticks(), gamma=1, players=2)
    assert (result.start_value, result.policy((5, 1))) == (-1, 2)
    assert tare_rl.evaluate(Sticks(), result).loss.exact == 0
    assert tare_rl.train(Sticks(), gamma=1, players=2, minimize=True).start_value == -1
    assert [tare_rl.train(Sticks(), horizon=steps, players=2).start_value for steps in (3, 4)] == [0, -1]
    timid = {(sticks, 1): 1 for sticks in range(1, 6)}
    with pytest.warns(UserWarning, match="player 0, who therefore plays optimally"):
        assert tare_rl.evaluate(Sticks(), timid, gamma=1, players=2).loss.exact == 2


PROGRAM = """
import json, sys
for line in sys.stdin:
    asked = json.loads(line)
    sticks, player = asked.get("state", (6, 0))
    left = sticks - asked.get("action", 0)
    outcome = {"next": [left, 1 - player] if left else None, "reward": 0 if left else 1 - 2 * player}
    reply = {"protocol": 1, "mode": "generative", "state": [6, 0], "actions": [1, 2][:sticks]}
    reply.update(player=player, outcomes=[{**outcome, "count": asked.get("count")}])
    print(json.dumps(reply), flush=True)
"""


def test_a_program_can_be_a_game():
    with open("sticks.py", "w") as file:
        file.write(PROGRAM)
    assert (
        tare_rl.train(f"exec:{sys.executable} sticks.py", gamma=1, players=2, samples=500).start_value == -1
    )


@pytest.fixture
def load():
    return pytest.importorskip("pyspiel").load_game


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tic_tac_toe", 0),
        ("nim(pile_sizes=1;3;5;7)", -1),
        ("nim(pile_sizes=1;2;4,is_misere=False)", 1),
        ("pig(winscore=20)", 2 * 0.6155585498 - 1),
        ("catch", 1),
    ],
)
def test_open_spiel_games_have_their_known_values(load, name, value):
    result = tare_rl.train(load(name))
    assert result.sampling == "exact" and result.start_value == pytest.approx(value, abs=1e-9)


def searched(state):
    if state.is_terminal():
        return state.returns()[0]
    if state.is_chance_node():
        return sum(chance * searched(state.child(move)) for move, chance in state.chance_outcomes())
    return [max, min][state.current_player()](searched(state.child(move)) for move in state.legal_actions())


@pytest.mark.parametrize(
    "name", ["pig(winscore=4,horizon=6,diceoutcomes=3)", "dots_and_boxes(num_rows=1,num_cols=2)"]
)
def test_what_a_state_s_text_leaves_out_is_added(load, name):
    game = load(name)
    assert tare_rl.solve(game).start_value == pytest.approx(searched(game.new_initial_state()))


def test_a_result_answers_for_open_spiel_s_own_states(load):
    game = load("nim(pile_sizes=1;2;4,is_misere=False)")
    with ThreadPoolExecutor(2) as executor:
        result = tare_rl.train(game, executor=executor, out="run")
    state = game.new_initial_state()
    assert searched(state.child(result.policy(state))) == 1
    assert tare_rl.load("run", game).policy(state) == result.policy(state)
    assert pickle.loads(pickle.dumps(result)).start_value == 1
    assert tare_rl.train(game, out="run", resume=True).start_value == 1
    assert tare_rl.evaluate(game, lambda state: state.legal_actions()[0]).loss.exact == 2


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("matrix_rps", "simultaneous moves"),
        ("kuhn_poker", "hidden information"),
        ("pig(players=3)", "3 players"),
    ],
)
def test_other_games_are_refused_by_name(load, name, words):
    with pytest.raises(tare_rl.InputError, match=words):
        tare_rl.train(load(name))


def test_the_second_player_keeps_its_best_move_in_a_game_that_hardly_ever_ends():
    class Lingering:
        def start(self, rng):
            return "far"

        def actions(self, place):
            return ["go", "wait"] if place == "far" else ["back", "stay"]

        def player(self, place):
            return 1

        def step(self, place, move, rng):
            ending = {"wait": 1e-6, "go": 1e-9}.get(move, 1e-15)
            following = None if rng.random() < ending else "near" if move in ("go", "stay") else "far"
            return following, -3e-7 * (move == "stay")

    assert tare_rl.train(Lingering(), gamma=1, players=2).policy("far") == "go"
