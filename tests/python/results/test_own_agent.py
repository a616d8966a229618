import runpy

import numpy as np
import pytest
import tare_rl
from conftest import ROOT

PolynomialQ = runpy.run_path(str(ROOT / "examples/own_agent.py"))["PolynomialQ"]


class Wanderer(PolynomialQ):
    def act(self, task, state):
        self.rng = getattr(self, "rng", None) or np.random.default_rng(task.seed)
        return self.rng.choice(task.pairs_of(state))


def test_the_example_learns_and_an_instance_can_be_looked_at():
    agent = PolynomialQ()
    result = tare_rl.train("river-swim", agent=agent, samples=12_000)
    assert (result.agent, result.loss.exact) == ("PolynomialQ", 0)
    assert sum(agent.visits.values()) == result.samples


def test_it_stops_by_the_same_estimate_and_walks_if_it_can():
    assert tare_rl.train("two-state", agent=PolynomialQ, epsilon=0.5).stopped == "epsilon"
    assert tare_rl.train("corridor", agent=Wanderer, walk=True, samples=3000).loss.exact == 0
    with pytest.raises(tare_rl.InputError, match="cannot work by walking"):
        tare_rl.train("corridor", agent=PolynomialQ, walk=True)


def test_it_races_alike_on_any_number_of_workers():
    one, two = (
        tare_rl.bench(
            ROOT / "examples/suite.toml", {"mine": PolynomialQ()}, seeds=4, workers=workers
        ).to_dict()
        for workers in (1, 2)
    )
    assert [row["agent"] for row in one["rows"][:3]] == ["balancer", "q-learning-tuned", "mine"]
    assert [row["curve"] for row in one["rows"]] == [row["curve"] for row in two["rows"]]
    assert all(row["n90"] for row in one["rows"])


def test_its_mistakes_come_out_as_themselves():
    class Broken(PolynomialQ):
        def learn(self, task, samples):
            raise ZeroDivisionError

    class Greedy(PolynomialQ):
        def request(self, task, left):
            return [-1] * task.pairs

    for agent, error in [(Broken, ZeroDivisionError), (Greedy, tare_rl.InputError), (object(), TypeError)]:
        with pytest.raises(error):
            tare_rl.train("corridor", agent=agent)
