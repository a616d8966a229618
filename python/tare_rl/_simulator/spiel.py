"""OpenSpiel's games as simulators. A step is one move, and then every chance that follows it."""

from __future__ import annotations

import random
import sys
import zlib
from collections.abc import Callable, Sequence
from typing import Any

from .._cluster.client import Cluster
from .._errors import InputError
from .generative import Generative

TRIAL_MOVES = 20_000
"""So many random moves test whether what tells states apart is all that their future depends on."""
COLLECT = -1
"""The one move of a game that its opening chances have ended, with a payoff."""


def is_game(env: Any) -> bool:
    return "pyspiel" in sys.modules and isinstance(env, sys.modules["pyspiel"].Game)


def obstacle(game: Any) -> str | None:
    """What the game has that tare cannot solve."""
    kind, players = game.get_type(), game.num_players()
    obstacles = {
        "simultaneous moves": kind.dynamics.name == "SIMULTANEOUS",
        "a mean field of players": kind.dynamics.name == "MEAN_FIELD",
        "hidden information": kind.information.name != "PERFECT_INFORMATION",
        f"{players} players": players > 2,
        "payoffs that are not zero-sum": players == 2
        and kind.utility.name not in ("ZERO_SUM", "CONSTANT_SUM"),
        "chances that it draws itself": kind.chance_mode.name == "SAMPLED_STOCHASTIC",
    }
    return next((name for name, applies in obstacles.items() if applies), None)


def as_shown(state: Any) -> str:
    """OpenSpiel tells two states apart by their text, which in some games leaves out who is to move."""
    return f"{' / '.join(str(state).strip().splitlines())} | player {state.current_player()}"


def as_observed(state: Any) -> str:
    if not state.get_game().get_type().provides_observation_tensor:
        return as_shown(state)
    seen = repr(state.observation_tensor(state.current_player()))
    return f"{as_shown(state)} | observation {zlib.crc32(seen.encode()):08x}"


def as_counted(state: Any) -> str:
    return f"{as_observed(state)} | move {sum(one.player >= 0 for one in state.full_history())}"


def as_played(state: Any) -> str:
    return f"{as_shown(state)} | after {state.history_str()}"


Telling = Callable[[Any], str]
TELLINGS: list[Telling] = [as_shown, as_observed, as_counted, as_played]
"""Ways to tell states apart, the coarsest first. The last holds for any game."""


def holds_in_trials(game: Any, tell: Telling) -> bool:
    """Whether, in random play, states that it takes for the same had the same moves with the same results."""
    rng, state = random.Random(0), game.new_initial_state()
    results: dict[tuple[str, int], Any] = {}
    for _ in range(TRIAL_MOVES):
        while state.is_chance_node() or state.is_terminal():
            if state.is_terminal() and not state.history():
                return True
            state = (
                game.new_initial_state()
                if state.is_terminal()
                else state.child(rng.choice(state.legal_actions()))
            )
        before, moves, paid = tell(state), state.legal_actions(), state.returns()[0]
        taken = [rng.choice(moves)]
        state.apply_action(taken[0])
        while state.is_chance_node():
            taken.append(rng.choice(state.legal_actions()))
            state.apply_action(taken[-1])
        result = moves, round(state.returns()[0] - paid, 9), None if state.is_terminal() else tell(state)
        if results.setdefault((before, hash(tuple(taken))), result) != result:
            return False
    return True


def is_opening(state: Any) -> bool:
    """Whether no player has moved yet."""
    return all(move.player < 0 for move in state.full_history())


def owed(state: Any) -> float:
    """What the opening chances have paid. No step has come before them, so the first one pays it."""
    return float(state.returns()[0]) if state.returns()[0] and is_opening(state) else 0.0


class Position(str):
    """A state's name, with a way to get there, so that it can be rebuilt in another process."""

    history: Sequence[int]


class Spiel:
    def __init__(self, game: Any) -> None:
        if found := obstacle(game):
            raise InputError(
                f"the game {game} has {found}; tare solves games of one or two players who move in "
                "turns, with nothing hidden and known chances, where what one wins the other loses"
            )
        self.game = game
        self.tell = next((tell for tell in TELLINGS[:-1] if holds_in_trials(game, tell)), TELLINGS[-1])
        self.latest: tuple[str, Any] | None = None
        self.positions: dict[str, Position] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "latest": None, "positions": {}}

    def position(self, state: Any) -> Position:
        name = as_played(state) if state.is_terminal() else self.tell(state)
        if payoff := owed(state):
            name += f" | opening {payoff:g}"
        if name not in self.positions:
            self.positions[name] = Position(name)
            self.positions[name].history = state.history()
        return self.positions[name]

    def rebuilt(self, position: str) -> Any:
        """OpenSpiel's own state, which must not be changed. The latest is kept for its other moves."""
        latest = self.latest
        if latest is None or latest[0] != position:
            state = self.game.new_initial_state()
            for move in (position if isinstance(position, Position) else self.positions[position]).history:
                state.apply_action(move)
            self.latest = latest = position, state
        return latest[1]

    def settled(self, state: Any, rng: Any) -> Any:
        while state.is_chance_node():
            moves, chances = zip(*state.chance_outcomes(), strict=True)
            state.apply_action(moves[rng.choice(len(moves), p=chances)])
        return state

    def start(self, rng: Any) -> Position:
        return self.position(self.settled(self.game.new_initial_state(), rng))

    def actions(self, position: str) -> list[int]:
        state = self.rebuilt(position)
        return [COLLECT] if state.is_terminal() and owed(state) else list(state.legal_actions())

    def player(self, position: str) -> int:
        return max(int(self.rebuilt(position).current_player()), 0)

    def step(self, position: str, move: int, rng: Any) -> tuple[Position | None, float]:
        before = self.rebuilt(position)
        if before.is_terminal():
            return None, owed(before)
        after = self.settled(before.child(move), rng)
        paid = after.returns()[0] - before.returns()[0] + owed(before)
        return None if after.is_terminal() else self.position(after), paid


class SpielAdapter(Generative):
    """A result answers for OpenSpiel's own states, and a user's policy is asked about those."""

    def __init__(self, game: Any, cluster: Cluster | None) -> None:
        super().__init__(Spiel(game), cluster)
        self.name, self.is_game = str(game), game.num_players() == 2

    def state_of(self, observation: Any) -> Any:
        return observation if isinstance(observation, str) else self.env.position(observation)

    def observation_of(self, state: Any) -> Any:
        return self.env.rebuilt(state).clone()

    def field_names(self) -> list[str]:
        return []
