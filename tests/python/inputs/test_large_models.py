"""Models large enough to be solved in blocks and in single precision, held against Bellman's equation."""

import numpy as np
import pytest
import scipy.sparse
import tare_rl

STATES, ACTIONS = 40_003, 3


def ragged(absorbing):
    """Rows of 1 to 12 transitions. With `absorbing`, each may lead to state 0, which stays there."""
    rng = np.random.default_rng(0)
    pair = np.repeat(np.arange(STATES * ACTIONS), rng.integers(1, 13, STATES * ACTIONS))
    following = rng.integers(STATES, size=len(pair))
    if absorbing:
        following[(rng.random(len(pair)) < 0.3) | (pair < ACTIONS)] = 0
    P = scipy.sparse.csr_matrix((rng.random(len(pair)) + 0.1, (pair, following)))
    return scipy.sparse.diags(1 / P.sum(axis=1).A1) @ P, rng.random(STATES * ACTIONS)


@pytest.mark.parametrize(
    ("gamma", "scale", "offset", "penalty", "absorbing"),
    [
        (0.95, 1, 0, 0, False),
        (0.9999, 1, -5, 0, False),
        (0.0, 1, 0, 0, False),
        (0.95, 1e-200, 0, 0, False),
        (0.95, 1e200, 1e3, 0, False),
        (0.95, 1, 0, 1e12, False),
        (0.99, 1, -1, 0, True),
    ],
)
def test_the_stated_accuracy_holds(gamma, scale, offset, penalty, absorbing):
    P, R = ragged(absorbing)
    R = scale * (R + offset) - penalty * (np.arange(len(R)) % 7 == 0)
    model = tare_rl.Model.from_arrays(P, R, "sas")
    result, alone = (tare_rl.solve(model, gamma=gamma, workers=workers) for workers in (3, 1))
    found = result.to_dict()
    assert np.array_equal(result.values, alone.values)

    size = np.abs(result.values).max()
    assert found["accuracy"] <= 1e-10 * size
    advantages = (R + gamma * (P @ result.values)).reshape(STATES, ACTIONS) - result.values[:, None]
    chosen = advantages[np.arange(STATES), [int(state["action"]) for state in found["states"]]]
    allowed = (1 - gamma) * found["accuracy"] + 2e-15 * size
    assert max(np.abs(advantages.max(axis=1)).max(), np.abs(chosen).max()) <= allowed
    stated = [list(state["advantages"].values()) for state in found["states"]]
    np.testing.assert_allclose(stated, advantages, rtol=1e-12, atol=2 * allowed)


def test_a_policy_is_scored_exactly(tmp_path):
    (P, R), gamma = ragged(False), 0.9
    (tmp_path / "first.csv").write_text("state,action\n" + "".join(f"{s},0\n" for s in range(STATES)))
    values = tare_rl.evaluate(
        tare_rl.Model.from_arrays(P, R, "sas"), tmp_path / "first.csv", gamma=gamma
    ).values
    np.testing.assert_allclose(values, R[::ACTIONS] + gamma * (P[::ACTIONS] @ values), atol=1e-7, rtol=0)
