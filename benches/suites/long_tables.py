"""Writes the tables that `long.toml` and `held_out.toml` read, beside this file.

All are long, have no discount, and pay seldom or only for time. Most of their steps are certain.
"""

import csv
import random
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any

# An action's outcomes: the chance, the next state or None for the end, and the reward.
Outcomes = list[tuple[float, Any, float]]
Rules = Callable[[Any], Iterator[tuple[Hashable, Outcomes]]]


def ladder(seed: int, rungs: int, width: int, pays_for_time: bool) -> Rules:
    """Random layers, with a coin or a die here and there, some of whose sides fall back or fail."""

    def rules(state: tuple[int, int]) -> Iterator[tuple[Hashable, Outcomes]]:
        rung, _ = state
        rng = random.Random(f"{seed} {state}")

        def side(chance: float, is_risky: bool) -> tuple[float, Any, float]:
            time = -float(pays_for_time and rng.random() < 0.3)
            if is_risky and not pays_for_time and rng.random() < 0.15:
                return chance, None, 0
            onward = max(0, rung - rng.randrange(8)) if is_risky else rung + 1
            if onward == rungs:
                return chance, None, float(not pays_for_time)
            return chance, (onward, rng.randrange(width)), time

        for action in range(rng.choice([1, 1, 2, 3])):
            sides = rng.choice([1, 1, 1, 2, 2, 3, 8])
            yield action, [side(1 / sides, number > 0 and rng.random() < 0.3) for number in range(sides)]

    return rules


def queueing(seed: int, stages: int, width: int) -> Rules:
    """Certain steps that take time, and now and then a wait that a die of 16 sides decides."""

    def rules(state: tuple[int, int, int]) -> Iterator[tuple[Hashable, Outcomes]]:
        stage, lane, wait = state
        rng = random.Random(f"{seed} {state}")
        if wait or stage == stages:
            yield "wait", [(1, (stage, lane, wait - 1) if wait else None, -1)]
            return
        for action in range(rng.choice([1, 2, 2])):
            lanes = [rng.randrange(width) for _ in range(16)]
            if rng.random() < 0.4:
                yield action, [(1 / 16, (stage + 1, lanes[side], side // 2), 0) for side in range(16)]
            else:
                yield action, [(1, (stage + 1, lanes[0], 0), -rng.choice([0, 1, 2, 4, 8, 12]))]

    return rules


def tug(length: int) -> Rules:
    """Players toss coins that move a rope. The goal is for it to cross one end while two pull back."""

    def rules(state: tuple[int, tuple[int, ...]]) -> Iterator[tuple[Hashable, Outcomes]]:
        rope, hands = state
        for who, hand in enumerate(hands):
            held = [(*hands[:who], own, *hands[who + 1 :]) for own in (0, 1, -1)]
            if hand == 0:
                yield who, [(0.45, (rope, held[1]), 0), (0.55, (rope, held[2]), 0)]
            elif abs(rope + hand) < length:
                yield who, [(1, (rope + hand, held[0]), 0)]
            else:
                yield who, [(1, None, float(hand > 0 and hands.count(-1) >= 2))]

    return rules


def crossing(seed: int, length: int, lanes: int) -> Rules:
    """A long road whose holes cost a spare wheel, or the journey. Some places have a spare."""

    def rules(state: tuple[int, int, int]) -> Iterator[tuple[Hashable, Outcomes]]:
        place, lane, spares = state
        for turn in (turn for turn in (-1, 0, 1) if 0 <= lane + turn < lanes):
            rng = random.Random(f"{seed} {place} {lane + turn}")
            risk, found = rng.choice([0, 0.1, 0.2, 0.4, 0.6]), rng.random() < 0.1
            arrivals = [
                (None, 0)
                if left < 0
                else (None, 1)
                if place == length
                else ((place + 1, lane + turn, left), 0)
                for left in (min(spares + found, 2), min(spares + found, 2) - 1)
            ]
            yield turn, [(1 - risk, *arrivals[0]), (risk, *arrivals[1])]

    return rules


def crew(seed: int, jobs: int) -> Rules:
    """Two workers do jobs that depend on each other, and may finish theirs each day."""
    rng = random.Random(seed)
    speeds = [rng.choice([0.1, 0.25, 0.5, 1]) for _ in range(jobs)]
    needs = [sum(1 << other for other in range(job) if rng.random() < 0.15) for job in range(jobs)]

    def rules(done: int) -> Iterator[tuple[Hashable, Outcomes]]:
        ready = [job for job in range(jobs) if not done >> job & 1 and needs[job] & done == needs[job]]
        for team in [(a, b) for a in ready for b in ready if a < b] or [tuple(ready)]:
            days = [(1.0, done)]
            for job in team:
                ends = [(speeds[job], 1 << job), (1 - speeds[job], 0)]
                days = [(chance * own, so_far | bit) for chance, so_far in days for own, bit in ends]
            yield team, [(chance, None if now == 2**jobs - 1 else now, -1) for chance, now in days]

    return rules


def pig(goal: int) -> Rules:
    """The dice game for one, in as few turns as can be."""

    def rules(state: tuple[int, int]) -> Iterator[tuple[Hashable, Outcomes]]:
        banked, held = state
        rolls = [None if banked + held + roll >= goal else (banked, held + roll) for roll in range(2, 7)]
        yield "roll", [(1 / 6, (banked, 0), -1), *((1 / 6, roll, 0) for roll in rolls)]
        if held:
            yield "hold", [(1, (banked + held, 0), -1)]

    return rules


def escape(size: int) -> Rules:
    """Cross a room to its far corner, without meeting a guard who wanders after each move."""
    moves = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}

    def moved(place: tuple[int, int], move: tuple[int, int]) -> tuple[int, ...]:
        return tuple(min(max(at + by, 0), size - 1) for at, by in zip(place, move, strict=True))

    def rules(state: tuple[Any, Any, bool]) -> Iterator[tuple[Hashable, Outcomes]]:
        own, guard, is_guards_turn = state
        if sum(abs(a - b) for a, b in zip(own, guard, strict=True)) <= 1 or own == (size - 1, size - 1):
            yield "end", [(1, None, float(own == (size - 1, size - 1)))]
        elif is_guards_turn:
            steps = [(0.245, (own, moved(guard, move), False), 0) for move in moves.values()]
            yield "wait", [*steps, (0.02, None, 0)]
        else:
            yield from ((name, [(1, (moved(own, move), guard, True), 0)]) for name, move in moves.items())

    return rules


def relay(hops: int, packets: int) -> Rules:
    """Packets cross lossy hops. All must arrive, and a battery pays for repeats and for a stronger signal."""

    def rules(state: tuple[int, int, int]) -> Iterator[tuple[Hashable, Outcomes]]:
        packet, hop, battery = state
        for power, loss in enumerate((0.1 + 0.05 * (hop % 4), 0.04)):
            if power <= battery:
                left, is_last = battery - power, (packet, hop) == (packets - 1, hops - 1)
                onward = None if is_last else (packet + (hop + 1) // hops, (hop + 1) % hops, left)
                again = (packet, hop, left - 2) if left >= 2 else None
                yield power, [(1 - loss, onward, float(is_last)), (loss, again, 0)]

    return rules


def write(name: str, start: Any, rules: Rules) -> None:
    numbers, queue = {start: 0}, [start]
    with open(Path(__file__).with_name(f"{name}.csv"), "w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["state", "action", "next_state", "probability", "reward", "terminated"])
        for state in queue:
            for action, (_, outcomes) in enumerate(rules(state)):
                for chance, following, reward in (outcome for outcome in outcomes if outcome[0] > 0):
                    if following is not None and following not in numbers:
                        numbers[following] = len(queue)
                        queue.append(following)
                    has_ended = following is None
                    table.writerow(
                        [numbers[state], action, numbers.get(following, "end"), chance, reward, has_ended]
                    )


if __name__ == "__main__":
    write("ladder-prize", (0, 0), ladder(1, 60, 30, pays_for_time=False))
    write("ladder-time", (0, 0), ladder(2, 60, 30, pays_for_time=True))
    write("queueing", (0, 0, 0), queueing(5, 12, 60))
    write("tug", (0, (0, 0, 0, 0)), tug(7))
    write("crossing", (0, 2, 0), crossing(3, 60, 6))

    write("crew", 0, crew(4, 12))
    write("pig", (0, 0), pig(60))
    write("escape", ((0, 0), (4, 4), False), escape(6))
    write("relay", (0, 0, 40), relay(8, 6))
