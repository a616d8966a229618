"""Hypothesis strategies for cases. The first of any choices is the plainest, and cases shrink towards it."""

import math
from dataclasses import dataclass

from hypothesis import assume
from hypothesis import strategies as st
from net_case import (
    MEASURES,
    Case,
    Constraint,
    Objective,
    Options,
    Outcome,
    Pair,
    Rare,
    Resume,
    State,
    World,
    mirror_image,
)
from net_draws import (
    NOISES,
    OPAQUE_NOISES,
    OPAQUE_WAYS,
    PRIVATE_NOISES,
    RARE_WAYS,
    WAYS,
    has_opaque_draws,
)
from net_simulator import LABELS
from net_twin import twin_of

# The twin tries every policy, so these keep it quick.
MOST_STATES = 4
MOST_ACTIONS = 3
MOST_CONSTRAINED_POLICIES = 100

SCALES = (1, 1e-3, 1e3, 1e-12, 1e12, 1e-7, 1e7)
# Few amounts, so that ties and loops that pay nothing are common.
AMOUNTS = (0, 1, -1, 2, -2, 3, 0.1, -0.3, 1.000001)
RARE_CHANCES = (1e-2, 1e-6, 1e-9, 1e-12, 1e-15)
DURATIONS = (1, 0, 2, 0.5, 7)
GAMMAS = (0.5, 0.9, 0.99, 0.999999)
HORIZONS = (1, 2, 3, 7)
# Where a bound lies, from the best that any policy makes of its measure (0) to the worst (1).
BOUND_PLACES = (0.5, 0, 1, 0.1, 0.9, 1e-6, -0.1)
# Under 2,000 samples nothing is enumerated, and the least of these do not try every pair.
BUDGETS = (4000, 2500, 1000, 3000, 200, 20, 5)
# The discounted chance of going deeper in the tail, above which a run gets a budget.
LONGEST_STAY = 0.95
NEVER = 10**9
INTERRUPTED_CALLS = (1, 2, 3, 5, 8, 13, 30, 100, 500, 1000, 1500, 2400)

# Each feature, and in one of how many cases it is on.
FEATURES = {
    "junctions": 4,
    "rare": 2,
    # Every pair may end the episode, if only rarely, so that most totals at a gamma of 1 are finite.
    "leaky": 3,
    "noise": 4,
    "opaque": 5,
    "mixed scales": 6,
    "durations": 4,
    "measures": 2,
    "players": 6,
    "mirror": 6,
    "tail": 6,
    "forbidden": 8,
    "dead end": 6,
    "described": 8,
    "constraints": 2,
}
# Each feature on the left is ruled out, or of no use, beside any on the right.
CLASHES = {
    "durations": {"horizon"},
    "leaky": {"horizon", "discounted"},
    "players": {"average"},
    "tail": {"players", "mirror"},
    "described": {"tail"},
    "constraints": {"players"},
}


def one_of(choices):
    return st.sampled_from(tuple(choices))


def one_in(count):
    return one_of([False] * (count - 1) + [True])


@dataclass
class Maker:
    """Draws the parts of one world."""

    draw: st.DrawFn
    features: set
    count: int
    scales: dict

    def pick(self, choices):
        return self.draw(one_of(choices))

    def now_and_then(self, feature, count):
        return feature in self.features and self.draw(one_in(count))

    def amount(self, name):
        scale = self.pick(SCALES) if self.now_and_then("mixed scales", 3) else self.scales[name]
        return self.pick(AMOUNTS) * scale

    def way(self, ways, opaque):
        if self.now_and_then("opaque", 3):
            return self.pick(way for way in opaque if way not in PRIVATE_NOISES)
        return self.pick(way for way in ways if way not in opaque)

    def outcome(self):
        parts = {"to": self.pick([None, *range(self.count)]), "reward": self.amount("reward")}
        parts["weight"] = self.pick([1, 2, 3])
        if "durations" in self.features:
            parts["duration"] = self.pick(DURATIONS)
        for name in filter(self.scales.get, MEASURES):
            parts[name] = self.amount(name)
        if self.now_and_then("noise", 2):
            parts.update(noise=self.way(NOISES, OPAQUE_NOISES), spread=self.scales["reward"])
        return Outcome(**parts)

    def rare(self, outcome):
        chance = self.pick(RARE_CHANCES)
        if self.draw(st.booleans()):
            outcome = outcome.but(reward=outcome.reward / chance, spread=outcome.spread / chance)
        return Rare(chance, outcome, self.pick(RARE_WAYS))

    def pair(self):
        outcomes = tuple(self.outcome() for _ in range(self.pick([1, 2, 1, 3])))
        rare = self.rare(self.outcome()) if self.now_and_then("rare", 3) else None
        if "leaky" in self.features and all(outcome.to is not None for outcome in outcomes):
            rare = self.rare(self.outcome().but(to=None))
        return Pair(outcomes, self.way(WAYS, OPAQUE_WAYS), rare)

    def state(self, actions=None):
        player = self.pick([0, 1]) if "players" in self.features else 0
        pairs = [self.pair() for _ in range(actions or self.pick([1, 2, 2, MOST_ACTIONS]))]
        if player == 0 and len(pairs) > 1 and self.now_and_then("forbidden", 2):
            barred = self.pick(range(len(pairs)))
            pairs[barred] = pairs[barred].but(forbidden=True)
        closing = self.amount("reward") if "horizon" in self.features else 0
        return State(tuple(pairs), player, closing)

    def tail(self):
        """It has one action, so a policy cannot depend on the depth, and neither can its value."""
        state = self.state(actions=1)
        (pair,) = state.pairs
        deeper = pair.outcomes[0].but(to=self.count - 1)
        return state.but(pairs=(pair.but(outcomes=(deeper, *pair.outcomes[1:])),), is_tail=True)

    def states(self, actions):
        if "mirror" in self.features:
            halves = [self.state(actions) for _ in range(self.count // 2)]
            return tuple(state for half in halves for state in (half, mirror_image(half)))
        last = []
        if "tail" in self.features:
            last = [self.tail()]
        elif "dead end" in self.features and self.count > 1:
            last = [State()]
        return (*(self.state(actions) for _ in range(self.count - len(last))), *last)

    def start(self, states):
        live = [number for number, state in enumerate(states) if state.pairs]
        others = [Outcome(to=self.pick(live), weight=2)] if self.draw(one_in(3)) else []
        rare = self.rare(Outcome(to=self.pick(live))) if self.now_and_then("rare", 6) else None
        way = self.way(WAYS, OPAQUE_WAYS) if others else "threshold"
        return Pair((Outcome(to=0), *others), way, rare)


@st.composite
def feature_sets(draw, having, lacking):
    kinds = ["discounted", "total", "horizon", "average"]
    features = {draw(one_of(kind for kind in kinds if kind not in lacking)), *having}
    for name, rarity in FEATURES.items():
        if name not in lacking and not CLASHES.get(name, set()) & features and draw(one_in(rarity)):
            features.add(name)
    return features


@st.composite
def worlds(draw, features):
    count = draw(one_of([2, MOST_STATES] if "mirror" in features else range(1, MOST_STATES + 1)))
    measures = MEASURES[: draw(one_of([1, 1, 2]))] if "measures" in features else ()
    maker = Maker(draw, features, count, {name: draw(one_of(SCALES)) for name in ("reward", *measures)})
    states = maker.states(actions=2 if "unmasked" in features else None)
    return World(
        states,
        maker.start(states),
        labels=draw(one_of(LABELS)),
        mirror=draw(one_of(["generators", "canonical"])) if "mirror" in features else None,
        described=states if "described" in features else None,
        junctions="junctions" in features,
    )


@st.composite
def objectives(draw, features):
    gamma = None
    if "average" not in features:
        is_discounted = "discounted" in features or ("horizon" in features and draw(st.booleans()))
        gamma = draw(one_of(GAMMAS)) if is_discounted else 1
    horizon = draw(one_of(HORIZONS)) if "horizon" in features else None
    return Objective(gamma, horizon, minimize=draw(st.booleans()), players=1 + ("players" in features))


@st.composite
def constraint_sets(draw, world, objective):
    """Bounds that lie among what the policies collect, and so tend to bind."""
    twin = twin_of(world, objective)
    if objective.players == 2 or len(twin.rows()) ** (objective.horizon or 1) > MOST_CONSTRAINED_POLICIES:
        return ()
    constraints = []
    for name in world.measures():
        amounts = [twin.at_start(twin.values(policy, name)).value for policy in twin.policies()]
        finite = [amount for amount in amounts if math.isfinite(amount)] or [0]
        sense = draw(one_of(["<=", ">="]))
        best, worst = (min(finite), max(finite)) if sense == "<=" else (max(finite), min(finite))
        bound = float(best) + draw(one_of(BOUND_PLACES)) * float(worst - best)
        constraints.append(Constraint(name, sense, bound))
    return tuple(constraints)


def loss_origins(case):
    if case.world.is_endless():
        return st.just("start")
    return one_of([None, "start"] if case.objective.constraints else [None, "start", "all"])


def lingers_in_the_tail(case):
    """Whether depths of thousands matter, so that a run to its epsilon may be long."""
    twin = twin_of(case.world, case.objective)
    tails = [number for number, state in enumerate(case.world.states) if state.is_tail]
    return any(twin.moves(tail, 0).get(tail, 0) > LONGEST_STAY for tail in tails)


@st.composite
def train_options(draw, case, sampling):
    """Whatever may be sampled gets a budget, since a tie could keep it going for minutes."""
    world, loss_from = case.world, draw(loss_origins(case))
    is_sampled = sampling in ("stratified", "plain") or has_opaque_draws(world)
    # The price of a bound that can only just be met makes the far tail matter too.
    may_be_long = lingers_in_the_tail(case) or (world.is_endless() and case.objective.constraints)
    has_budget = is_sampled or may_be_long or draw(one_in(6))
    samples = draw(one_of(BUDGETS)) if has_budget else None
    scale = max(abs(outcome.reward) for pair in world.pairs() for outcome in pair.outcomes) or 1
    share = draw(one_of([None, 1e-2, 1e-6, 1]))
    return Options(loss_from, sampling, share and share * scale, samples)


@st.composite
def problems(draw, having=(), lacking=()):
    features = draw(feature_sets(having, lacking))
    world, objective = draw(worlds(features)), draw(objectives(features))
    if "constraints" in features:
        objective = objective.but(constraints=draw(constraint_sets(world, objective)))
    return Case(world, objective)


@st.composite
def to_train(draw, cases=None, samplings=(None, "auto", "exact")):
    case = draw(problems() if cases is None else cases)
    return case.but(options=draw(train_options(case, draw(one_of(samplings)))))


def to_sample():
    return to_train(samplings=("stratified", "plain"))


@st.composite
def to_solve(draw, lacking=()):
    # `solve` has no budget, so it gets no endless problem whose search may never settle.
    unsettling = ["constraints", "total", "average"] if draw(st.booleans()) else ["tail"]
    case = draw(problems(lacking=[*lacking, *unsettling]))
    assume(not lingers_in_the_tail(case))
    return case.but(
        options=Options(loss_from="start" if case.world.is_endless() else draw(loss_origins(case)))
    )


@st.composite
def to_resume_solving(draw):
    case = draw(to_solve(lacking=["described"]))
    return case.but(resume=Resume(draw(one_of(INTERRUPTED_CALLS)), case.options))


@st.composite
def to_evaluate(draw, lacking=("opaque",), samples=None):
    case = draw(problems(lacking=["tail", "constraints", *lacking]))
    actions = twin_of(case.world, case.objective).actions
    policy = tuple(draw(one_of(available or [None])) for available in actions)
    return case.but(policy=policy, options=Options(draw(loss_origins(case)), samples=samples))


def to_play():
    """A budget makes `evaluate` play episodes. Only a horizon keeps those short and whole."""
    return to_evaluate(lacking=["discounted", "total", "average", "rare", "described"], samples=BUDGETS[0])


@st.composite
def to_resume(draw, having=(), interrupted_calls=INTERRUPTED_CALLS):
    case = draw(to_train(problems(having), samplings=(None, "auto", "exact", "stratified")))
    options, constraints = case.options, case.objective.constraints
    if draw(st.booleans()):
        constraints = () if constraints else draw(constraint_sets(case.world, case.objective))
    if draw(st.booleans()) or (constraints and options.loss_from == "all"):
        changed = case.but(objective=case.objective.but(constraints=constraints))
        options = draw(train_options(changed, options.sampling))
        # The checkpoint of a run with a budget may have chosen to sample.
        if case.options.samples and not options.samples:
            options = options.but(samples=BUDGETS[0])
    return case.but(resume=Resume(draw(one_of(interrupted_calls)), options, constraints))


def to_resume_when_finished():
    """Such a checkpoint holds the prices of its constraints, which an early interrupt never comes to."""
    return to_resume(having=["constraints"], interrupted_calls=(NEVER,))


NOT_IN_GYMNASIUM = ("players", "mirror", "tail")
NOT_IN_A_TABLE = (*NOT_IN_GYMNASIUM, "durations", "measures", "dead end", "opaque")


@st.composite
def with_a_budget(draw, cases):
    """Any Gymnasium environment may have to be walked, and a walk may be long."""
    case = draw(cases)
    samples = draw(one_of([6000, *BUDGETS[:3]]))
    return case.but(options=Options(sampling=draw(one_of(["auto", "auto", None])), samples=samples))


def to_train_in_gymnasium():
    return with_a_budget(problems(lacking=[*NOT_IN_GYMNASIUM, "described"]))


def to_solve_in_gymnasium():
    by_routes = problems(lacking=[*NOT_IN_GYMNASIUM, "described", "opaque"])
    return by_routes | problems(having=["described", "unmasked"], lacking=NOT_IN_A_TABLE)


@st.composite
def with_one_pair_changed(draw, states, change):
    number = draw(one_of(number for number, state in enumerate(states) if state.pairs))
    pairs = list(states[number].pairs)
    action = draw(one_of(range(len(pairs))))
    pairs[action] = change(pairs[action])
    return (*states[:number], states[number].but(pairs=tuple(pairs)), *states[number + 1 :])


# Two descriptions that differ only in a rarer outcome may count as the same, as the manual says.
LEAST_CHANCE_OF_A_SLIP = 1e-6


@st.composite
def with_one_slip(draw, world):
    """The world's states, with one field of one outcome changed."""

    def slip(pair):
        is_seen = pair.rare is None or pair.rare.chance >= LEAST_CHANCE_OF_A_SLIP
        outcome = draw(one_of(pair.every_outcome() if is_seen else pair.outcomes))
        name = draw(
            one_of(["reward", "to", "weight", *world.measures()] + ["duration"] * world.has_durations())
        )
        right = getattr(outcome, name)
        elsewhere = 0 if right is None else None
        wrong = elsewhere if name == "to" else 2 * right or 1
        return pair.with_each_outcome(lambda each: each.but(**{name: wrong}) if each is outcome else each)

    return draw(with_one_pair_changed(world.states, slip))


@st.composite
def with_a_stale_description(draw, in_gymnasium=False):
    lacking = NOT_IN_A_TABLE if in_gymnasium else ["tail", "opaque", "mirror"]
    case = draw(problems(having=["unmasked"] * in_gymnasium, lacking=lacking))
    return case.but(world=case.world.but(described=draw(with_one_slip(case.world))))


@st.composite
def with_a_false_symmetry(draw):
    case = draw(problems(having=["mirror"], lacking=["opaque", "described"]))
    return case.but(world=case.world.but(states=draw(with_one_slip(case.world))))


@st.composite
def with_a_private_generator(draw, lacking=()):
    """It is used in one rare branch, where it matters as much as all the others."""

    def hide(pair):
        chance = draw(one_of(RARE_CHANCES[1:]))
        scale = max(abs(outcome.reward) for outcome in pair.outcomes) or 1
        outcome = pair.outcomes[0].but(noise=draw(one_of(PRIVATE_NOISES)), spread=scale / chance)
        return pair.but(rare=Rare(chance, outcome, draw(one_of(RARE_WAYS))))

    case = draw(problems(lacking=["mirror", "described", "opaque", *lacking]))
    return case.but(world=case.world.but(states=draw(with_one_pair_changed(case.world.states, hide))))


@st.composite
def ladders(draw):
    """One may step off at any rung, so random play seldom reaches the private generator at the top."""
    rungs = draw(one_of([3, 12, 20]))
    step_off = Pair((Outcome(),))
    prize = Pair((Outcome(reward=10, noise=draw(one_of(PRIVATE_NOISES)), spread=10),))
    states = [State((step_off, Pair((Outcome(to=rung + 1),)))) for rung in range(rungs)]
    world = World((*states, State((step_off, prize))))
    return Case(world, Objective(draw(one_of([1, *GAMMAS])), horizon=rungs + 1))


def to_hide_in_gymnasium():
    return with_a_budget(ladders() | with_a_private_generator(lacking=NOT_IN_GYMNASIUM))
