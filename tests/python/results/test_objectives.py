import gymnasium
import numpy as np
import pytest
import quantecon
import tare_rl
from models import KnownInventory, Machine, Queue
from scipy.optimize import linprog


def random_model(seed):
    """Sparse rows make periodic models, and models with several closed classes."""
    rng = np.random.default_rng(seed)
    states, actions = rng.integers(2, 14), rng.integers(1, 4)
    P = np.zeros((states, actions, states))
    for state, action in np.ndindex(states, actions):
        among = np.arange(state - state % 3, states) if seed % 2 else np.arange(states)
        for following in rng.choice(among, 1 + seed % 3):
            P[state, action, following] += rng.random() + 0.05
    return P / P.sum(axis=2, keepdims=True), rng.integers(-3, 4, (states, actions)) + rng.random(
        (states, actions)
    ) * (seed % 5 > 0)


def gains_by_linear_programme(P, R):
    states, actions = R.shape
    own, onward = np.repeat(np.eye(states), actions, axis=0), P.reshape(-1, states)
    rows = np.block([[onward - own, 0 * own], [-own, onward - own]])
    limits = np.concatenate([np.zeros(R.size), -R.ravel()])
    return linprog(np.repeat([1, 0], states), rows, limits, bounds=(None, None)).x[:states]


def test_solve_agrees_with_independent_solvers():
    multichain = 0
    for seed in range(200):
        P, R = random_model(seed)
        model, steps, gamma = tare_rl.Model.from_arrays(P, R, "sas"), 1 + seed % 17, [1.0, 0.9][seed % 2]
        values, _ = quantecon.markov.backward_induction(quantecon.markov.DiscreteDP(R, P, gamma), steps)
        found = tare_rl.solve(model, horizon=steps, gamma=gamma).to_dict()["states"]
        assert np.allclose(
            [[step["value"] for step in state["steps"]] for state in found], values[:-1].T, atol=1e-9
        )

        result = tare_rl.solve(model, objective="average")
        gains = [state.get("gain", result.gain) for state in result.to_dict()["states"]]
        assert np.allclose(gains, gains_by_linear_programme(P, R), atol=1e-7), seed
        assert result.loss.exact == 0
        multichain += np.ptp(gains) > 0
    assert multichain > 30


@pytest.mark.parametrize(
    ("env", "options"),
    [
        (Queue(), {"objective": "average", "minimize": True, "epsilon": 0.1}),
        (KnownInventory(), {"objective": "average", "minimize": True, "epsilon": 0.08}),
        ("river-swim", {"objective": "average", "epsilon": 0.005}),
        (Queue(), {"horizon": 30, "minimize": True, "epsilon": 2}),
        (KnownInventory(), {"horizon": 10, "minimize": True, "epsilon": 1}),
        ("table:frozen-lake-8x8", {"horizon": 100, "epsilon": 0.02}),
    ],
)
def test_the_balancer_stops_within_epsilon(env, options):
    env = env if isinstance(env, str) else known(env)
    results = [tare_rl.train(env, min_samples=0, seed=seed, **options) for seed in range(20)]
    assert (
        sum(result.stopped == "epsilon" and result.loss.exact <= options["epsilon"] for result in results)
        >= 18
    )


def known(env):
    rows = [
        (s, a, *outcome)
        for s in tare_rl.solve(env, gamma=0.5).to_frame().state
        for a in env.actions(s)
        for outcome in env.outcomes(s, a)
    ]
    return tare_rl.Model.load(rows, columns=["state", "action", "probability", "next_state", "reward"])


def test_costs_are_rewards_with_the_sign_turned():
    class Paid(Queue):
        def outcomes(self, waiting, speed):
            return [(chance, to, -cost) for chance, to, cost in super().outcomes(waiting, speed)]

    for options in [{}, {"walk": True}, {"agent": "q-learning"}, {"horizon": 3}, {"objective": "average"}]:
        costs = tare_rl.train(Queue(), minimize=True, samples=5000, **options)
        rewards = tare_rl.train(Paid(), samples=5000, **options)
        assert np.allclose(costs.values, -rewards.values) and costs.loss.exact == rewards.loss.exact
        assert "cost" in repr(costs) and "value" not in repr(costs)
        assert tare_rl.evaluate(Queue(), costs).start_value == -tare_rl.evaluate(Paid(), rewards).start_value


def test_a_time_limit_serves_as_the_horizon():
    env = gymnasium.make("FrozenLake8x8-v1", max_episode_steps=100)
    best = tare_rl.solve(env, horizon="env")
    assert best.start_value == pytest.approx(0.64071927) and best.value(62, step=99) == pytest.approx(1 / 3)
    with pytest.raises(tare_rl.InputError, match="below the horizon"):
        best.policy(0, step=100)
    played = tare_rl.evaluate(env, best, rollouts=1000)
    assert abs(played.start_value - best.start_value) < 0.05 and not played.warnings
    assert tare_rl.train("gym:FrozenLake-v1", horizon="env", samples=30_000).start_value > 0.6


def test_a_start_may_be_a_distribution():
    model = tare_rl.Model.from_arrays(*random_model(4), "sas")
    values = tare_rl.solve(model).values
    weights = np.arange(len(values)) / np.arange(len(values)).sum()
    for given in (weights, dict(enumerate(weights))):
        assert tare_rl.solve(model, start_weights=given).start_value == pytest.approx(weights @ values)
    for wrong, cause in [(weights[1:], "shape"), ({0: 0.5}, "sum to 0.5"), ({99: 1}, "`99`")]:
        with pytest.raises(tare_rl.InputError, match=cause):
            tare_rl.solve(model, start_weights=wrong)


def test_an_endless_sum_is_refused_with_a_pointer():
    with pytest.raises(tare_rl.UnboundedError, match='objective="average"'):
        tare_rl.train(Machine(), gamma=1, referee=False)


@pytest.mark.filterwarnings("ignore")
def test_a_single_payment_is_no_gain_and_a_dead_end_no_new_start():
    headers = ["state", "action", "reward", "next_state"]
    rows = [
        ("new", "sell", 1e7, "poor"),
        ("new", "keep", 0, "rich"),
        ("poor", "go", 1, "poor"),
        ("rich", "go", 2, "rich"),
    ]
    assert tare_rl.train(rows, columns=headers, objective="average").gain == pytest.approx(2)
    rows = [("a", "stay", 1, "a"), ("a", "go", 5, "z"), ("a", "slip", -1, "a")]
    assert tare_rl.train(rows, columns=headers, objective="average").policy("a") == "stay"


def test_an_infinite_cost_marks_an_action_in_arrays():
    P = np.ones((2, 1, 1))
    costs = tare_rl.Model.from_arrays(P, np.array([[np.inf, 3]]), "ass", minimize=True)
    assert tare_rl.solve(costs, gamma=0.9).start_value == pytest.approx(30)
    with pytest.raises(tare_rl.InputError, match="no cost"):
        tare_rl.solve(tare_rl.Model.from_arrays(P, np.array([[-np.inf, 3]]), "ass"), minimize=True)
