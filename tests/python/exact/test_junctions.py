"""Steps with several draws, whose branches meet again."""

import inspect
import math
from concurrent.futures import ProcessPoolExecutor

import pytest
import tare_rl
from tare_rl import junction


class Counting:
    calls = 0

    def step(self, state, action, rng):
        self.calls += 1
        return self.play(state, action, rng)


class CarRental(Counting):
    def start(self, rng):
        return 0, 0

    def actions(self, lots):
        return range(-min(lots[1], 5), min(lots[0], 5) + 1)

    def play(self, lots, moved, rng):
        lots, income = [min(lots[0] - moved, 20), min(lots[1] + moved, 20)], -2 * abs(moved)
        for lot, (asked, returned) in enumerate([(3, 3), (4, 2)]):
            junction(lot, *lots)
            rented = min(lots[lot], rng.poisson(asked))
            lots[lot] -= rented
            income += 10 * rented
            junction(lot, *lots)
            lots[lot] = min(lots[lot] + rng.poisson(returned), 20)
        return tuple(lots), income


class FiveOfAKind(Counting):
    def start(self, rng):
        return 3, ()

    def actions(self, state):
        return sorted({tuple(die for i, die in enumerate(state[1]) if kept >> i & 1) for kept in range(32)})

    def play(self, state, dice, rng):
        while len(dice) < 5:
            junction(state[0], dice)
            dice = tuple(sorted((*dice, int(rng.integers(1, 7)))))
        return ((state[0] - 1, dice), 0) if state[0] > 1 else (None, float(dice[0] == dice[4]))


class Parts(Counting):
    def start(self, rng):
        return (0,) * 6

    def actions(self, wear):
        choices = [()]
        for part, level in enumerate(wear):
            choices = [c + extra for c in choices for extra in [(), (part,)][level == 3 : 1 + (level > 0)]]
        return choices

    def play(self, wear, replaced, rng):
        cost = 10 * bool(replaced) + sum(2 + part + 20 * (wear[part] == 3) for part in replaced)
        wear = [0 if part in replaced else level for part, level in enumerate(wear)]
        for part in range(6):
            junction(part, *wear)
            wear[part] += int(rng.random() < 0.1 + 0.03 * part)
        return tuple(wear), cost


@pytest.mark.parametrize(
    ("kind", "objective", "value", "most_calls"),
    [
        (CarRental, {"gamma": 0.9}, 421.414063, 133_000),
        (FiveOfAKind, {"gamma": 1}, 0.046028643, 41_000),
        (Parts, {"gamma": 0.95, "minimize": True}, 101.6818006, 200_000),
    ],
)
def test_branches_add_up(kind, objective, value, most_calls):
    simulator = kind()
    result = tare_rl.train(simulator, **objective)
    assert result.sampling == "exact" and result.start_value == pytest.approx(value, rel=2e-8)
    assert result.samples == simulator.calls <= most_calls
    assert result.junctions > 0 and "rests on their keys" in str(result)


class OneState:
    def __init__(self, play, actions=1):
        self.play, self.count = play, actions

    def start(self, rng):
        return 0

    def actions(self, state):
        return range(self.count)

    def step(self, state, action, rng):
        return self.play(action, rng)


def twenty_dice(action, rng):
    total = 0
    for die in range(20):
        junction(die)
        total += int(rng.integers(1, 7))
    return None, total


def test_it_does_nothing_outside_a_run_or_in_a_sample():
    assert junction("any", [1, 2]) is None
    result = tare_rl.train(OneState(twenty_dice), gamma=1, sampling="plain", samples=4000)
    assert result.junctions == 0 and result.start_value == pytest.approx(70, abs=1)


def test_solve_evaluate_and_a_kept_model_use_them(tmp_path):
    simulator = OneState(twenty_dice)
    solved = tare_rl.solve(simulator, gamma=1)
    assert solved.start_value == pytest.approx(70) and solved.size.states == 1
    assert tare_rl.evaluate(simulator, solved, gamma=1).start_value == pytest.approx(70, rel=1e-12)
    assert tare_rl.solve(tare_rl.Model.from_simulator(simulator), gamma=1).start_value == pytest.approx(70)
    result = tare_rl.train(simulator, gamma=1)
    result.save(tmp_path / "run")
    assert tare_rl.load(tmp_path / "run").junctions == result.junctions == 20


def test_workers_change_nothing():
    alone = tare_rl.train(FiveOfAKind(), gamma=1)
    with ProcessPoolExecutor(2) as pool:
        shared = tare_rl.train(FiveOfAKind(), gamma=1, executor=pool)
    assert (shared.start_value, shared.samples) == (alone.start_value, alone.samples)


def test_a_loop_may_come_back_to_its_junction():
    def until_a_six(action, rng):
        rolls = 0
        while True:
            junction()
            rolls += 1
            if rng.integers(6) == 5:
                return None, rolls

    result = tare_rl.train(OneState(until_a_six), gamma=1)
    assert result.sampling == "exact" and result.start_value == pytest.approx(6, rel=1e-9)


def test_durations_add_up_and_discount_what_follows():
    def three_legs(action, rng):
        time = 0
        for leg in range(3):
            junction(leg)
            time += 1 + int(rng.integers(2))
        return 0, time, {"duration": time}

    result = tare_rl.train(OneState(three_legs), gamma=0.9)
    assert result.sampling == "exact"
    assert result.start_value == pytest.approx(4.5 / (1 - ((0.9 + 0.81) / 2) ** 3), rel=1e-9)


def test_a_huge_penalty_on_the_first_way_there_swamps_no_other():
    def penalised(action, rng):
        reward = [-1e18, 0.25][action]
        junction()
        return None, reward + rng.integers(2)

    assert tare_rl.train(OneState(penalised, actions=2), gamma=1).start_value == pytest.approx(0.75)


def test_a_stretch_that_has_no_branches_is_sampled():
    def logarithm(action, rng):
        junction()
        return None, -math.log(rng.random())

    result = tare_rl.train(OneState(logarithm), gamma=1)
    assert result.sampling != "exact" and result.start_value == pytest.approx(1, abs=0.02)


def test_a_false_key_names_its_line_and_two_calls():
    def forgetful(action, rng):
        junction("the action is left out")
        return None, action * rng.integers(2)

    line = inspect.getsourcelines(forgetful)[1] + 1
    with pytest.raises(ValueError, match=rf"test_junctions.py, line {line}.*action `0`.*action `1`.*reward"):
        tare_rl.train(OneState(forgetful, actions=2), gamma=1)


@pytest.mark.filterwarnings("ignore:what was learned")
def test_an_interrupted_run_goes_on_to_the_same_answer():
    class Interrupted(FiveOfAKind):
        def play(self, *given):
            if self.calls == self.interrupt_at:
                raise KeyboardInterrupt
            return super().play(*given)

    for at in (5, 3000):
        simulator = Interrupted()
        simulator.interrupt_at = at
        with pytest.raises(KeyboardInterrupt):
            tare_rl.train(simulator, gamma=1, out=f"run{at}")
        result = tare_rl.train(simulator, gamma=1, out=f"run{at}", resume=True)
        assert result.sampling == "exact" and result.start_value == pytest.approx(0.046028643, rel=2e-8)


def test_check_does_not_say_that_such_a_step_must_be_sampled():
    report = str(tare_rl.check(OneState(twenty_dice), samples=10_000))
    assert "has junctions" in report and "must be sampled" not in report


def test_a_loop_whose_key_never_repeats_is_sampled():
    def heads_in_a_row(action, rng):
        heads = 0
        while rng.random() < 0.5:
            heads += 1
            junction(heads)
        return None, heads

    result = tare_rl.train(OneState(heads_in_a_row), gamma=1)
    assert result.sampling != "exact" and result.start_value == pytest.approx(1, abs=0.03)
