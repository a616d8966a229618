"""Fits a small network to a log, and saves it for `tare train torch:world.pt`.

Usage: python fit_torch.py LOG.csv world.pt. The log's states and actions are numbers from 0.
"""

import csv
import sys

import torch
from torch import Tensor, nn


class World(nn.Module):
    def __init__(self, states: int, actions: int) -> None:
        super().__init__()
        self.states, self.actions = states, actions
        # For each pair: the logits of the next state, the reward, and the logit of the end.
        self.layers = nn.Sequential(nn.Embedding(states * actions, 32), nn.Tanh(), nn.Linear(32, states + 2))

    @torch.jit.export
    def sizes(self) -> tuple[int, int]:
        return self.states, self.actions

    def forward(self, state: Tensor, action: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        outputs = self.layers(state * self.actions + action)
        return outputs[:, :-2].softmax(dim=1), outputs[:, -2], outputs[:, -1].sigmoid()


def main(log: str, destination: str) -> None:
    with open(log, newline="") as file:
        rows = list(csv.DictReader(file))
    state, action, following = (torch.tensor([int(row[name]) for row in rows]) for name in COLUMNS)
    reward = torch.tensor([float(row["reward"]) for row in rows])
    ended = torch.tensor([float(row.get("terminated", "").lower() in ("1", "true")) for row in rows])

    torch.manual_seed(0)
    world = World(int(max(state.max(), following.max())) + 1, int(action.max()) + 1)
    optimiser = torch.optim.Adam(world.parameters(), lr=0.02)
    for _ in range(300):
        probabilities, paid, ending = world(state, action)
        surprise = -probabilities[torch.arange(len(rows)), following].log() * (1 - ended)
        loss = surprise.mean() + (paid - reward).square().mean() + nn.BCELoss()(ending, ended)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    torch.jit.script(world).save(destination)


COLUMNS = ("state", "action", "next_state")

if __name__ == "__main__":
    main(*sys.argv[1:])
