"""The twin and the ways of drawing, on problems whose answers are known by other means."""

import math
from collections import Counter
from fractions import Fraction

import net_causes as causes
import numpy as np
import pytest
from net_case import Case, Constraint, Objective, Outcome, Pair, Rare, State, World
from net_draws import NOISES, RARE_WAYS, WAYS, chances, draw_outcome
from net_twin import Twin

DRAWS = 2000
# In standard errors. Some of these draws cannot be seeded.
MARGIN = 6


def go(to=None, reward=0, **others):
    return Pair((Outcome(to, reward, **others),))


def world_of(*states):
    return World(tuple(State(tuple(pairs)) for pairs in states))


def best(world, objective):
    twin = Twin(world, objective)
    return twin.at_start(twin.optimum()).value


def test_the_forest_has_its_published_values():
    def wait(older, reward=0):
        return Pair((Outcome(older, reward, weight=9), Outcome(0, reward)))

    forest = world_of([wait(1), go(0)], [wait(2), go(0, 1)], [wait(2, 4), go(0, 2)])
    values = Twin(forest, Objective(0.9)).optimum()
    assert [float(values[age].value) for age in range(3)] == pytest.approx([26.244, 29.484, 33.484])


def test_a_tiny_leak_is_summed_exactly():
    leaking = go(0, 1).but(rare=Rare(2**-50, Outcome(None, 1)))
    assert best(world_of([leaking]), Objective(1)) == 2**50


def test_the_gain_is_that_of_the_loops_that_are_reached_however_late():
    ledge = go(0, 5).but(rare=Rare(1e-15, Outcome(1)))
    fork = Pair((Outcome(2), Outcome(3, weight=3)))
    assert best(world_of([ledge], [fork], [go(2, 4)], [go(3, 8)]), Objective()) == 7


def test_the_gain_is_for_each_unit_of_time_and_an_episode_starts_again():
    world = world_of([go(1, 1, duration=0)], [go(None, 2, duration=4), go(None, 1, duration=1)])
    assert best(world, Objective()) == 2
    assert best(world, Objective(minimize=True)) == Fraction(3, 4)


def test_a_duration_discounts_what_follows():
    assert best(world_of([go(0, 3, duration=2)]), Objective(0.5)) == 4


def test_a_horizon_closes_only_an_episode_that_is_not_over():
    world = World((State((go(0, 1), go(None, 3)), closing=1),))
    assert best(world, Objective(1, horizon=3)) == 5
    assert best(world, Objective(1, horizon=1, minimize=True)) == 2


def test_a_forbidden_action_is_not_there():
    assert best(world_of([go(None, 1), go(None, 9).but(forbidden=True)]), Objective(1)) == 1


@pytest.mark.parametrize(
    ("states", "is_unbounded"),
    [
        ([[go(0, 1e-12), go()]], True),
        ([[go(0, -1)]], True),
        ([[go(1, 1)], [go(0, -1)]], True),
        ([[go(0, -1), go()]], False),
        ([[go(0, 0), go(None, -1)]], False),
        ([[go()], [go(1, 1)]], False),
    ],
)
def test_totals_without_a_finite_optimum_are_recognised(states, is_unbounded):
    assert causes.has_no_finite_optimum(Case(world_of(*states), Objective(1))) == is_unbounded


def test_a_loop_takes_no_time_only_if_nothing_leaks_from_it():
    loop = go(0, duration=0)
    leaking = loop.but(rare=Rare(1e-15, Outcome(0)))
    assert causes.has_timeless_loop(Case(world_of([loop]), Objective(0.9)))
    assert not causes.has_timeless_loop(Case(world_of([leaking]), Objective(0.9)))


def test_a_winner_who_moves_in_circles_is_exploited():
    world = World((State((go(1), go(None, 1))), State((go(0), go(None, 3)), player=1)))
    twin = Twin(world, Objective(1, players=2))

    def loss(*row):
        return max(loss.value for loss in twin.losses((row,), [{0: 1}, {1: 1}]))

    assert twin.at_start(twin.optimum()).value == 1
    assert (loss(1, 0), loss(0, 0), loss(1, 1)) == (0, 1, 2)


def test_the_optimum_under_bounds_tosses_a_coin():
    twin = Twin(world_of([go(), go(None, 4, wear=1), go(None, 8, risk=1)]), Objective(1))
    wear, risk = Constraint("wear", "<=", 0.25), Constraint("risk", "<=", 0.5)
    assert twin.optimum_with_a_coin([risk]).value == 6
    assert twin.optimum_with_a_coin([wear, risk]).value == 5
    assert twin.optimum_with_a_coin([Constraint("wear", ">=", 2)]) is None


@pytest.mark.parametrize(
    ("way", "rare_way"), [*((way, "below") for way in WAYS), *(("threshold", way) for way in RARE_WAYS)]
)
def test_each_way_draws_as_the_table_says(way, rare_way):
    outcomes = Outcome(0, weight=1), Outcome(1, weight=5), Outcome(2, weight=3)
    pair = Pair(outcomes, way, Rare(0.2, Outcome(3), rare_way))
    rng = np.random.default_rng(0)
    counts = Counter(draw_outcome(pair, rng) for _ in range(DRAWS))
    for chance, outcome in chances(pair):
        assert abs(counts[outcome] - chance * DRAWS) < MARGIN * math.sqrt(chance * (1 - chance) * DRAWS)


@pytest.mark.parametrize("noise", NOISES)
def test_each_noise_has_a_mean_of_zero(noise):
    rng = np.random.default_rng(0)
    draws = [NOISES[noise](rng, rng) for _ in range(DRAWS)]
    assert abs(np.mean(draws)) < MARGIN * np.std(draws) / math.sqrt(DRAWS)
