"""Times each reader on awkward input of two sizes, and prints the ratio of the times.

    python benches/readers.py [CHARACTERS [PART OF A NAME]]

The larger input is 10 times as long. A linear reader's ratio is then about 10 or less, and a quadratic one's
about 100. Most of the inputs are refused, which must be as quick.
"""

import io
import json
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import tare_rl
from spread import median_and_range

CHARACTERS = 20_000
GROWTH = 10
REPEATS = 3
CHARACTERS_AN_ITEM = 20
"""So that a header of many columns stays within the 256 KiB in which one is looked for."""
HEADER = "state,action,next_state,probability,reward"
RUNS = {
    "brackets": "[",
    "pairs": "[1, 2], ",
    "objects": '{"a":',
    "quotes": '"',
    "apostrophes": "'",
    "commas": ",",
    "blanks": "a ",
    "underscores": "a_",
    "digits": "1",
}
PROGRAM = """
import json, sys
replies = json.load(open(sys.argv[1]))
for line in sys.stdin:
    op = json.loads(line)["op"]
    print(replies.get(op, ""), flush=True)
    if op == sys.argv[2]:
        break
"""
"""It ends after one kind of request, so that no wait for its exit is timed."""
HELLO = {"protocol": 1, "mode": "generative"}
FOLDER = tempfile.TemporaryDirectory()

Reader = Callable[[str], object]
Case = tuple[str, Reader, Callable[[int], str]]
"""A name, a reader, and its input for about so many characters."""


def written(name: str, text: str) -> Path:
    path = Path(FOLDER.name, name)
    path.write_text(text, encoding="utf-8")
    return path


def items(pattern: str, size: int, between: str = ",") -> str:
    """The pattern many times over, with a number in place of each `#`."""
    return between.join(pattern.replace("#", str(at)) for at in range(size // CHARACTERS_AN_ITEM))


def table(text: str) -> object:
    return tare_rl.solve(written("table.csv", text))


def log(text: str) -> object:
    return tare_rl.train(written("log.csv", text))


def policy(text: str) -> object:
    return tare_rl.evaluate("two-state", written("policy", text))


def result(text: str) -> object:
    return tare_rl.load(written("stored.json", text))


def option_file(keyword: str, text: str) -> object:
    options: dict[str, Any] = {keyword: written("option", text)}
    return tare_rl.solve("two-state", horizon=2, **options)


def option(keyword: str, text: str) -> object:
    options: dict[str, Any] = {keyword: text}
    return tare_rl.solve(written("table.csv", f"{HEADER}\na,go,a,1,1\n"), **options)


def named_columns(text: str) -> object:
    """Names every column of a header as a part of the state."""
    return tare_rl.solve(written("table.csv", text), column=f"state={text.upper()}")


def suite(text: str) -> object:
    return tare_rl.bench(str(written("suite.toml", text)))


def grid(text: str) -> object:
    return tare_rl.solve(f"gridworld:map={written('map.txt', text)}")


def archive(index: str) -> object:
    path, entry = Path(FOLDER.name, "model.umb"), tarfile.TarInfo("index.json")
    entry.size = len(index)
    with tarfile.open(path, "w") as tar:
        tar.addfile(entry, io.BytesIO(index.encode()))
    return tare_rl.solve(path, goal="done")


def reply(op: str, text: str) -> object:
    replies = {"hello": json.dumps(HELLO), "reset": '{"state":0}', "actions": '{"actions":[0]}', op: text}
    files = [sys.executable, written("program.py", PROGRAM), written("replies.json", json.dumps(replies))]
    words = [*files, "reset" if op == "reset" else "sample"]
    return tare_rl.train("exec:" + " ".join(f'"{word}"' for word in words), samples=100_000, workers=1)


def fields(labels: str) -> object:
    """Draws the policy of a table whose states are these lines."""
    rows = [(label, "go", label, 1, 1) for label in labels.splitlines()]
    return tare_rl.solve(rows, columns=HEADER.split(","))._repr_html_()


def in_memory(headers: str) -> object:
    return tare_rl.train({header: [1] for header in ["action", "reward", *headers.split(",")]})


class Loop:
    def start(self, rng: object) -> tuple[int]:
        return (0,)

    def actions(self, state: object) -> list[int]:
        return [0]

    def step(self, state: object, action: int, rng: object) -> tuple[object, int]:
        return state, 0


def python_label(label: str) -> object:
    stored = json.dumps({"states": [{"state": label, "action": 0}]})
    return tare_rl.evaluate(Loop(), written("policy", stored), rollouts=2, episode_steps=2)


def runs_of_one_kind() -> Iterator[Case]:
    """Each reader on a long run of each kind, which stands in place of the `@`."""
    places: list[tuple[str, Reader, str]] = [
        ("table, header", table, "@"),
        ("table, a column's name", table, f"{HEADER},x@\na,go,a,1,1\n"),
        ("table, state", table, f"{HEADER}\n@,go,a,1,1\n"),
        ("table, reward", table, f"{HEADER}\na,go,a,1,@\n"),
        ("log, step", log, "episode,step,state,action,reward\n1,2024-01-01 @,a,go,1\n"),
        ("policy as CSV", policy, "x@"),
        ("policy as JSON", policy, '{"states":@}'),
        ("result", result, '{"states":@}'),
        ("start weights", partial(option_file, "start_weights"), "@"),
        ("terminal values", partial(option_file, "terminal_values"), "state,value\n@,1\n"),
        ("symmetry", partial(option_file, "symmetry"), '{"generators":@}'),
        ("suite", suite, "agents = @"),
        ("map", grid, "S@"),
        ("ENV", tare_rl.solve, "@"),
        ("ENV, options", tare_rl.solve, "corridor:@"),
        ("--column", partial(option, "column"), "state=@"),
        ("--subject-to", partial(option, "subject_to"), "@<=1"),
        ("UMB index", archive, '{"annotations":@}'),
        ("reply", partial(reply, "reset"), '{"state":@}'),
        ("fields", fields, "(@)\n(@1)"),
        ("table in memory", in_memory, "@"),
        ("Python's label", python_label, "{@}"),
    ]

    def filled(template: str, run: str, size: int) -> str:
        return template.replace("@", run * (size // len(run)))

    for place, reader, template in places:
        for kind, run in RUNS.items():
            yield f"{place}: {kind}", reader, partial(filled, template, run)


def wide_log(size: int) -> str:
    header = f"action,reward,{items('state_#', size)},{items('next_s_#', size)}"
    return f"{header}\ngo,1,{items('1', size)},{items('1.0', size)}\n"


def missing_words(size: int) -> str:
    """Every row spells a missing next state in its own way."""
    parts = range(16)
    rows = [["action", "reward", *(f"{role}_{part}" for role in ("state", "next_state") for part in parts)]]
    for number in range(size // CHARACTERS_AN_ITEM):
        words = ["NA" if number >> part & 1 else "na" for part in parts]
        rows.append(["go", "1", *("0" for _ in parts), *words])
    return "\n".join(map(",".join, rows))


def many_ties(size: int) -> str:
    stored = tare_rl.solve("two-state").to_dict()
    actions = items("a#", GROWTH * size).split(",")
    stored["states"][0].update(action=actions[0], advantages=dict.fromkeys(actions, 0), tied=actions)
    return json.dumps(stored)


def many_labels(size: int) -> str:
    label = '"a#":{"applies-to":["states"],"type":{"type":"bool"}}'
    system = {"time": "discrete", "#players": 1, "#states": 1, "#choices": 1, "#branches": 1}
    index = {
        "format-version": 1,
        "transition-system": {**system, "branch-probability-type": {"type": "double"}},
    }
    return json.dumps(index)[:-1] + ',"annotations":{"aps":{' + items(label, size) + "}}}"


def long_zone(size: int) -> str:
    header = "episode,step,state,action,reward"
    return f"{header}\n1,2024-01-01 10:00 {'X' * GROWTH * size},a,go,1\n" + items("1,#,a,go,1", size, "\n")


TASK = '[[task]]\nname = "#"\nenv = "two-state"\nepsilon = 1\n'
MANY_PARTS: list[Case] = [
    ("table: unknown columns", table, lambda size: f"{HEADER},{items('x#', size)}\na,go,a,1,1\n"),
    ("table: doubled columns", table, lambda size: f"{HEADER},{items('state', size)}\n"),
    (
        "table: empty columns",
        table,
        lambda size: HEADER + "," * size + "\n" + items("#,go,#,1,1", size, "\n"),
    ),
    ("table: sep= lines", table, lambda size: "sep=;\n" * (size // 1000) + items("x", size)),
    ("log: a state of many columns", log, wide_log),
    ("log: words for a missing state", log, missing_words),
    ("log: a long zone", log, long_zone),
    ("table in memory: many columns", in_memory, lambda size: items("state_#,next_s_#", size)),
    ("--column: many headers", named_columns, partial(items, "x#")),
    ("--column: a long slip", named_columns, lambda size: "ß" * (size // 2)),
    ("--subject-to: many", partial(option, "subject_to"), lambda size: items("m#<=1", size, "\n")),
    ("ENV: many options", tare_rl.solve, lambda size: "corridor:" + items("a#=1", GROWTH * size)),
    ("policy: many states", policy, lambda size: "state,action\n" + items("s#,u1", size, "\n")),
    ("result: many ties", result, many_ties),
    (
        "start weights: many states",
        partial(option_file, "start_weights"),
        lambda size: "state,probability\n" + items("s#,1", size, "\n"),
    ),
    (
        "symmetry: many faults",
        partial(option_file, "symmetry"),
        lambda size: '{"generators":[{"states":{' + items('"a#":"b#"', size) + "}}]}",
    ),
    ("suite: many tasks", suite, lambda size: items(TASK, size, "") + "[[task]]"),
    ("UMB index: many labels", archive, many_labels),
    ("reply: many actions", partial(reply, "actions"), lambda size: '{"actions":[' + items("#", size) + "]}"),
    ("reply: many keys", partial(reply, "reset"), lambda size: '{"state":{' + items('"#":1', size) + "}}"),
    (
        "reply: many measures",
        partial(reply, "hello"),
        lambda size: json.dumps({**HELLO, "measures": items("m#", size).split(",")}),
    ),
    ("fields: many", fields, lambda size: f"({items('#', size)})\n({items('1', size)})"),
    ("fields: one long among many", fields, lambda size: "z" * size + "\n" + items("a#b", size, "\n")),
]


def seconds(reader: Reader, text: str) -> float:
    began = time.perf_counter()
    with suppress(tare_rl.TareError):
        reader(text)
    return time.perf_counter() - began


def main() -> None:
    warnings.simplefilter("ignore")
    size = int(sys.argv[1]) if len(sys.argv) > 1 else CHARACTERS
    wanted = sys.argv[2] if len(sys.argv) > 2 else ""
    for name, reader, make in [*runs_of_one_kind(), *MANY_PARTS]:
        if wanted in name:
            small, large = make(size), make(GROWTH * size)
            times = [(seconds(reader, small), seconds(reader, large)) for _ in range(REPEATS)]
            ratios = median_and_range([longer / shorter for shorter, longer in times])
            print(f"{name:40} {min(longer for _, longer in times):8.3f} s  {ratios}", flush=True)


if __name__ == "__main__":
    main()
