"""Prints N90 and the stop on a few tasks of each kind, beside the last release's.

    python benches/guard.py [--program TARE] [--record COMMIT]

It builds and runs this tree, unless a program is named. Results follow from their seeds,
so the release's are kept in a file. After a release, `--record` writes that file anew.
"""

import argparse
import json
import statistics
import subprocess
import sys
from pathlib import Path

SUITES = Path(__file__).parent / "suites"
RELEASE = SUITES / "guard-release.json"
THIS_TREE = ["cargo", "run", "--quiet", "--release", "--bin", "tare", "--"]
# No constant was tuned on this seed.
SEED = 7000

# N90, the median stop and the wrong stops, by task.
Figures = dict[str, dict[str, float]]


def race(program: list[str]) -> Figures:
    subprocess.run([sys.executable, SUITES / "long_tables.py"], check=True)
    command = [*program, "bench", str(SUITES / "guard.toml"), "--json", "--seed", str(SEED)]
    rows = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["rows"]
    return {
        row["task"]: {
            "N90": row["n90"] or float("inf"),
            "stop": row["stops"]["median"],
            "wrong": row["stops"]["wrong"],
        }
        for row in rows
    }


def show(now: Figures, then: Figures, commit: str) -> None:
    print(
        f"{'':24}"
        + "".join(f"{name:>12}{commit:>12}{'times':>7}" for name in ("N90", "stop"))
        + "  wrong stops"
    )
    ratios = {name: {task: now[task][name] / then[task][name] for task in now} for name in ("N90", "stop")}
    for task in now:
        cells = [
            f"{now[task][name]:12,.0f}{then[task][name]:12,.0f}{own[task]:7.2f}"
            for name, own in ratios.items()
        ]
        print(f"{task:24}{''.join(cells)}  {now[task]['wrong']} for {then[task]['wrong']}")
    means = [statistics.geometric_mean(own.values()) for own in ratios.values()]
    print(f"{'geometric mean':24}" + "".join(f"{mean:31.2f}" for mean in means))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--program", metavar="TARE")
    parser.add_argument("--record", metavar="COMMIT")
    arguments = parser.parse_args()
    figures = race([arguments.program] if arguments.program else THIS_TREE)
    if arguments.record:
        RELEASE.write_text(json.dumps({"commit": arguments.record, "tasks": figures}, indent=2) + "\n")
    release = json.loads(RELEASE.read_text())
    show(figures, release["tasks"], release["commit"])


if __name__ == "__main__":
    main()
