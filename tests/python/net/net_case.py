"""A case of the net, as plain data. Its `repr` is Python that builds it again."""

from dataclasses import dataclass, fields, replace

MEASURES = ("wear", "risk")


class Data:
    def __repr__(self):
        """Leaves out the fields that have their default."""
        given = [field.name for field in fields(self) if getattr(self, field.name) != field.default]
        parts = ", ".join(f"{name}={getattr(self, name)!r}" for name in given)
        return f"{type(self).__name__}({parts})"

    def but(self, **changes):
        return replace(self, **changes)


data = dataclass(frozen=True, repr=False)


@data
class Outcome(Data):
    to: int | None = None
    """The number of the next state. `None` ends the episode."""
    reward: float = 0
    """A cost, if the objective minimises."""
    weight: int = 1
    duration: float = 1
    wear: float = 0
    risk: float = 0
    noise: str | None = None
    """One of `net_draws.NOISES`, which is multiplied by `spread` and added to the reward."""
    spread: float = 0


@data
class Rare(Data):
    """An outcome that is drawn first, and overrules the others."""

    chance: float
    outcome: Outcome
    way: str = "below"


@data
class Pair(Data):
    outcomes: tuple[Outcome, ...]
    way: str = "threshold"
    rare: Rare | None = None
    forbidden: bool = False
    """The step pays a reward of -inf, or a cost of inf."""

    def every_outcome(self):
        return (*self.outcomes, self.rare.outcome) if self.rare else self.outcomes

    def with_each_outcome(self, change):
        rare = self.rare and self.rare.but(outcome=change(self.rare.outcome))
        return self.but(outcomes=tuple(map(change, self.outcomes)), rare=rare)


@data
class State(Data):
    pairs: tuple[Pair, ...] = ()
    """Action n plays pair n. A state with none ends the episode."""
    player: int = 0
    closing: float = 0
    is_tail: bool = False
    """The simulator counts the steps that stay here, so this one state stands for an endless row."""


@data
class World(Data):
    states: tuple[State, ...]
    start: Pair = Pair((Outcome(to=0),))
    labels: str = "number"
    """One of `net_simulator.LABELS`."""
    mirror: str | None = None
    """The form in which it is declared that states 2n and 2n + 1 are alike, with their actions reversed."""
    described: tuple[State, ...] | None = None
    """What `outcomes`, or the table `P`, says. It is stale if it differs from `states`."""
    junctions: bool = False
    """The step has a junction at its beginning, and one after its outcome is drawn."""

    def pairs(self):
        return [pair for state in self.states for pair in state.pairs]

    def outcomes(self):
        return [outcome for pair in self.pairs() for outcome in pair.every_outcome()]

    def measures(self):
        return [name for name in MEASURES if any(getattr(outcome, name) for outcome in self.outcomes())]

    def has_durations(self):
        return any(outcome.duration != 1 for outcome in self.outcomes())

    def is_endless(self):
        return any(state.is_tail for state in self.states)


@data
class Constraint(Data):
    measure: str
    sense: str
    bound: float


@data
class Objective(Data):
    gamma: float | None = None
    """`None` asks for the long-run average."""
    horizon: int | None = None
    minimize: bool = False
    players: int = 1
    constraints: tuple[Constraint, ...] = ()


@data
class Options(Data):
    """Keywords of `train` that leave the right answer as it is."""

    loss_from: str | None = None
    sampling: str | None = None
    epsilon: float | None = None
    samples: int | None = None


@data
class Resume(Data):
    at_call: int
    """The call of `step` that raises `KeyboardInterrupt`."""
    options: Options
    constraints: tuple[Constraint, ...] = ()


@data
class Case(Data):
    world: World
    objective: Objective
    options: Options = Options()
    policy: tuple[int, ...] | None = None
    """For `evaluate`, the action in each state."""
    resume: Resume | None = None


def mirror_image(state):
    def across(outcome):
        return outcome if outcome.to is None else outcome.but(to=outcome.to ^ 1)

    return state.but(pairs=tuple(pair.with_each_outcome(across) for pair in reversed(state.pairs)))
