"""An agent of your own, trained and then raced against ours: python examples/own_agent.py"""

import tare_rl
from tare_rl.agent import Agent, Samples, Task


class PolynomialQ(Agent):
    """Q-learning, with a step that falls as a power of each pair's visits."""

    def __init__(self) -> None:
        self.q: dict[int, float] = {}
        self.visits: dict[int, int] = {}

    def value(self, task: Task, state: int) -> float:
        return 0.0 if state < 0 else max(self.q.get(pair, 0.0) for pair in task.pairs_of(state))

    def learn(self, task: Task, samples: Samples) -> None:
        for pair, after, reward in zip(samples.pair, samples.next, samples.reward, strict=True):
            self.visits[pair] = self.visits.get(pair, 0) + 1
            old = self.q.get(pair, 0.0)
            target = reward + task.gamma * self.value(task, after)
            self.q[pair] = old + self.visits[pair] ** -0.6 * (target - old)

    def q_values(self, task: Task) -> list[float]:
        return [self.q.get(pair, 0.0) for pair in range(task.pairs)]


if __name__ == "__main__":
    print(tare_rl.train("river-swim", agent=PolynomialQ, samples=20_000))
    print(tare_rl.bench("examples/suite.toml", agents=[PolynomialQ]))
