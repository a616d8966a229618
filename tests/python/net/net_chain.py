"""Markov chains in exact fractions.

A chain is `moves`, where `moves[state][next_state]` is a chance, perhaps discounted. What a row
lacks of 1 leaves the chain for good.
"""

from fractions import Fraction


def inverse(matrix):
    """By Gauss and Jordan. It is `None` for a singular matrix."""
    size = len(matrix)
    rows = [[*row, *(int(i == j) for j in range(size))] for i, row in enumerate(matrix)]
    for column in range(size):
        found = next((i for i in range(column, size) if rows[i][column]), None)
        if found is None:
            return None
        rows[column], rows[found] = rows[found], rows[column]
        pivot = Fraction(rows[column][column])
        rows[column] = [entry / pivot for entry in rows[column]]
        for i in range(size):
            if i != column and (factor := rows[i][column]):
                rows[i] = [entry - factor * other for entry, other in zip(rows[i], rows[column], strict=True)]
    return [row[size:] for row in rows]


def reached(successors, sources):
    """The sources, and every state that they lead to."""
    found, waiting = set(sources), list(sources)
    while waiting:
        new = set(successors[waiting.pop()]) - found
        found |= new
        waiting += new
    return found


def loops(moves):
    """The closed classes: sets of states that all lead to each other, and that nothing leaves."""
    ahead = {state: frozenset(reached(moves, [state])) for state in moves}
    return {
        states
        for states in ahead.values()
        if all(ahead[state] == states and sum(moves[state].values()) == 1 for state in states)
    }


def visits(moves, among):
    """`visits[a][b]` is the mean number of visits to b, from a, until the chain leaves `among`."""
    rows = inverse([[int(a == b) - moves[a].get(b, 0) for b in among] for a in among])
    return {a: dict(zip(among, row, strict=True)) for a, row in zip(among, rows, strict=True)}


def visits_in_a_round(moves, loop):
    """The mean number of visits to each state of a loop, between two visits to its first."""
    first, *others = sorted(loop)
    onward = visits(moves, others)
    counts = {b: sum(moves[first].get(a, 0) * onward[a][b] for a in others) for b in others}
    return {first: Fraction(1), **counts}


def weighted(weights, amounts):
    """A weight of 0 counts for nothing, even against an infinite amount."""
    return sum(weight * amounts[key] for key, weight in weights.items() if weight)
