"""The twin: a slow and plain solver, in exact fractions, that tries every deterministic policy.

A *policy* is a tuple with a row of actions for each step of the horizon, or else with one row. A row is
indexed by state. An action of `None` is left to whoever moves there, who then plays as well as can be.
"""

import math
from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations, product
from typing import NamedTuple

import net_chain as chain
from net_draws import chances

# The share of a figure's size that rounding may cost a solver that works in floats.
ROUNDING = Fraction(1, 10**9)


class Figure(NamedTuple):
    value: Fraction | float
    """It is a float only if it is infinite, or NaN for a sum that has no limit."""
    size: Fraction | float
    """What the value would be if none of its terms cancelled."""

    @property
    def slack(self):
        return ROUNDING * self.size


def mean(weights, figures):
    values = {key: figures[key].value for key in weights}
    sizes = {key: figures[key].size for key in weights}
    return Figure(chain.weighted(weights, values), chain.weighted(weights, sizes))


def plus(first, second):
    return Figure(first.value + second.value, first.size + second.size)


ZERO = Figure(0, 0)


def for_ever(pay):
    """The total of a loop that pays so much in a round."""
    if pay.size == 0:
        return ZERO
    if abs(pay.value) <= pay.slack:
        return Figure(math.nan, math.inf)
    return Figure(math.copysign(math.inf, pay.value), math.inf)


class Twin:
    def __init__(self, world, objective):
        self.world, self.objective = world, objective
        self.sign = -1 if objective.minimize else 1
        self.is_average = objective.gamma is None
        self.actions = [
            [action for action, pair in enumerate(state.pairs) if not pair.forbidden]
            for state in world.states
        ]
        self.start = self._spread((chance, outcome.to) for chance, outcome in chances(world.start))
        for method in "moves", "pay", "_chain", "_stationary_values", "values":
            setattr(self, method, cache(getattr(self, method)))
        successors = [
            {to for action in actions for to in self.moves(state, action)}
            for state, actions in enumerate(self.actions)
        ]
        self.states = sorted(chain.reached(successors, self.start))
        """Those that have actions, and that some policy reaches."""

    def _ends(self, to):
        return to is None or not self.actions[to]

    def _spread(self, weighted_states):
        weights = {}
        for weight, state in weighted_states:
            if not self._ends(state):
                weights[state] = weights.get(state, 0) + weight
        return weights

    def _outcomes(self, state, action):
        return chances(self.world.states[state].pairs[action])

    def moves(self, state, action):
        """The discounted chance of each next state. Under the average, an episode starts again."""
        ways = []
        for chance, outcome in self._outcomes(state, action):
            if not self.is_average:
                ways.append((chance * Fraction(self.objective.gamma**outcome.duration), outcome.to))
            elif self._ends(outcome.to):
                ways += [(chance * share, first) for first, share in self.start.items()]
            else:
                ways.append((chance, outcome.to))
        return self._spread(ways)

    def pay(self, state, action, name):
        """The mean of a step's `reward`, of its `duration` or of a measure."""
        total = ZERO
        for chance, outcome in self._outcomes(state, action):
            amount = Fraction(getattr(outcome, name))
            noise = Fraction(outcome.spread) if name == "reward" else 0
            total = plus(total, Figure(chance * amount, chance * (abs(amount) + noise)))
        return total

    def rows(self, partial=None, player=None):
        """Every way to fill the gaps of a row: all of them, or those of one player."""
        options = [[action] for action in partial or [None] * len(self.actions)]
        for state in self.states:
            if options[state] == [None] and player in (None, self.world.states[state].player):
                options[state] = self.actions[state]
        return list(product(*options))

    def policies(self):
        return list(product(self.rows(), repeat=self.objective.horizon or 1))

    def _chain(self, row):
        moves = {state: self.moves(state, row[state]) for state in self.states}
        rounds = {loop: chain.visits_in_a_round(moves, loop) for loop in chain.loops(moves)}
        passing = [state for state in self.states if not any(state in loop for loop in rounds)]
        return moves, rounds, chain.visits(moves, passing)

    def loop_pays(self, row, name):
        """For each loop that a row of actions never leaves, what it collects in a round."""
        _, rounds, _ = self._chain(row)
        pays = {state: self.pay(state, row[state], name) for state in self.states}
        return {loop: mean(counts, pays) for loop, counts in rounds.items()}

    def _stationary_values(self, row, name):
        moves, _, visits = self._chain(row)
        times = self.loop_pays(row, "duration")
        settled = {}
        for loop, pay in self.loop_pays(row, name).items():
            time = times[loop].value
            is_rate = self.is_average and time > 0
            figure = Figure(pay.value / time, pay.size / time) if is_rate else for_ever(pay)
            settled.update(dict.fromkeys(loop, figure))
        on_a_visit = {}
        for state in visits:
            entries = {to: chance for to, chance in moves[state].items() if to in settled}
            pay = ZERO if self.is_average else self.pay(state, row[state], name)
            on_a_visit[state] = plus(pay, mean(entries, settled))
        return settled | {state: mean(counts, on_a_visit) for state, counts in visits.items()}

    def _pick(self, player, figures):
        pick = max if (player == 0) == (self.sign == 1) else min
        return pick(figures, key=lambda figure: figure.value)

    def _pick_each(self, player, candidates):
        return {state: self._pick(player, [values[state] for values in candidates]) for state in self.states}

    def _values_by_steps(self, policy, name):
        values = {}
        for state in self.states:
            closing = Fraction(self.world.states[state].closing if name == "reward" else 0)
            values[state] = Figure(closing, abs(closing))
        for row in reversed(policy):
            later, values = values, {}
            for state in self.states:
                actions = self.actions[state] if row[state] is None else [row[state]]
                figures = [
                    plus(self.pay(state, action, name), mean(self.moves(state, action), later))
                    for action in actions
                ]
                values[state] = self._pick(self.world.states[state].player, figures)
        return values

    def values(self, policy, name="reward"):
        """What a policy collects from each state: the total, or the gain."""
        if self.objective.horizon:
            return self._values_by_steps(policy, name)
        guaranteed = [
            self._pick_each(1, [self._stationary_values(row, name) for row in self.rows(half, player=1)])
            for half in self.rows(policy[0], player=0)
        ]
        return self._pick_each(0, guaranteed)

    def optimum(self):
        return self.values(((None,) * len(self.actions),) * (self.objective.horizon or 1))

    def at_start(self, values):
        return mean(self.start, values)

    def side(self, policy, player):
        """The policy of one player, with the other's moves left open."""
        owners = [state.player for state in self.world.states]
        return tuple(
            tuple(action if owner == player else None for action, owner in zip(row, owners, strict=True))
            for row in policy
        )

    def losses(self, policy, starts):
        """How far each side falls short, from each of some distributions over the states."""
        losses = [ZERO]
        for player, start in product(range(self.objective.players), starts):
            best = mean(start, self.optimum())
            got = mean(start, self.values(self.side(policy, player)))
            sign = -self.sign if player else self.sign
            losses.append(Figure(sign * (best.value - got.value), best.size + got.size))
        return losses

    def excess(self, policy, constraint):
        """How far a policy is on the wrong side of a bound."""
        got = self.at_start(self.values(policy, constraint.measure))
        sign = 1 if constraint.sense == "<=" else -1
        return Figure(sign * (got.value - Fraction(constraint.bound)), got.size)

    def optimum_with_a_coin(self, constraints, ease=0):
        """The best mixture of policies within bounds that are eased by so many slacks, or `None`."""
        points = {}
        for policy in self.policies():
            figure = self.at_start(self.values(policy))
            excesses = [self.excess(policy, constraint) for constraint in constraints]
            point = (-self.sign * figure.value, *(excess.value - ease * excess.slack for excess in excesses))
            if all(map(math.isfinite, point)):
                points[point] = figure
        candidates = [mean(shares, points) for shares in corner_mixtures(undominated(points))]
        return self._pick(0, candidates) if candidates else None


def undominated(points):
    kept = []
    for point in sorted(points):
        if not any(all(a <= b for a, b in zip(other, point, strict=True)) for other in kept):
            kept.append(point)
    return kept


def corner_mixtures(points):
    """The mixtures of n + 1 points that meet n bounds exactly, and break none.

    A point is a cost, and then an excess for each bound.
    """
    bounds = range(1, len(points[0])) if points else ()
    for count in range(len(bounds) + 1):
        for tight, mixed in product(combinations(bounds, count), combinations(points, count + 1)):
            solution = chain.inverse([[1] * len(mixed), *([point[i] for point in mixed] for i in tight)])
            if solution is None:
                continue
            shares = {point: row[0] for point, row in zip(mixed, solution, strict=True)}
            excesses = [sum(share * point[i] for point, share in shares.items()) for i in bounds]
            if min(shares.values()) >= 0 and all(excess <= 0 for excess in excesses):
                yield shares


_recent_twin = lru_cache(maxsize=4)(Twin)


def twin_of(world, objective):
    return _recent_twin(world, objective.but(constraints=()))
