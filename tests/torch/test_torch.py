"""`torch:` through real libtorch. TARE names a command built with the feature `torch`."""

import csv
import json
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from torch import Tensor

LAKE = "gridworld:map=lake-4x4,slip=2/3"
pytestmark = pytest.mark.filterwarnings("ignore:.*deprecated")


def tare(*words):
    return subprocess.run([os.environ["TARE"], *map(str, words)], capture_output=True, text=True)


def lake():
    """The 4x4 lake's rows, with its states and actions numbered, and 11 for the end."""
    rows = list(csv.DictReader(tare("export", LAKE).stdout.splitlines()))
    states, actions = (list(dict.fromkeys(row[name] for row in rows)) for name in ("state", "action"))
    number = {label: at for at, label in enumerate(states)}
    return [
        (number[row["state"]], actions.index(row["action"]), number.get(row["next_state"], 11))
        + (float(row["probability"]), float(row["reward"]))
        for row in rows
    ]


class Table(torch.nn.Module):
    def __init__(self, scale=1.0, width=12):
        super().__init__()
        chances, rewards = torch.zeros(12, 4, 12), torch.zeros(12, 4)
        chances[11, :, 11] = 1
        for state, action, following, probability, reward in lake():
            chances[state, action, following] += probability
            rewards[state, action] += probability * reward
        self.chances, self.rewards = scale * chances[:, :, :width], rewards

    @torch.jit.export
    def sizes(self) -> tuple[int, int]:
        return 12, 4

    def forward(self, state: Tensor, action: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        ends = (torch.arange(12) == 11).expand(len(state), 12)
        return self.chances[state, action], self.rewards[state, action], ends


def saved(module, folder):
    torch.jit.script(module).save(folder / "world.pt")
    return f"torch:{folder}/world.pt"


def test_the_lake_is_learned_whatever_the_workers(tmp_path):
    env = saved(Table(), tmp_path)
    assert json.loads(tare("solve", env, "--json").stdout)["start_value"] == pytest.approx(0.542026, abs=1e-5)
    one, three = (tare("train", env, "--samples", "2e5", "--workers", n, "--json").stdout for n in (1, 3))
    assert one == three and json.loads(one)["loss"]["exact"] <= 0.02


def test_a_broken_contract_is_explained(tmp_path):
    for module, words in [
        (Table(scale=0.5), "sum to 0.5"),
        (Table(width=5), "shape"),
        (torch.nn.ReLU(), "sizes"),
    ]:
        refused = tare("train", saved(module, tmp_path))
        assert refused.returncode == 2 and words in refused.stderr
    assert "not a TorchScript module" in tare("train", f"torch:{__file__}").stderr


def test_the_example_fits_a_log(tmp_path):
    rng = random.Random(0)
    rows = [(s, a, to, r, int(to == 11)) for s, a, to, p, r in lake() for _ in range(300) if rng.random() < p]
    with open(tmp_path / "log.csv", "w", newline="") as file:
        csv.writer(file).writerows([("state", "action", "next_state", "reward", "terminated"), *rows])
    example = Path(__file__).parents[2] / "examples/fit_torch.py"
    subprocess.run([sys.executable, example, tmp_path / "log.csv", tmp_path / "world.pt"], check=True)
    result = json.loads(tare("train", f"torch:{tmp_path}/world.pt", "--samples", "1e5", "--json").stdout)
    assert result["start_value"] == pytest.approx(0.54, abs=0.2)
