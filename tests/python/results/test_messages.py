"""Errors and warnings name keywords, where the command's name flags."""

import sys

import pytest
import tare_rl

ROW = {"state": "a", "action": "go", "next_state": "b", "reward": 1}


@pytest.mark.parametrize(
    ("env", "keywords", "words"),
    [
        ("two-state", {"resume": True}, "`resume=True` needs `out`, the folder"),
        ("two-state", {"dead_ends": "end"}, "`dead_ends` is for a log"),
        ("two-state", {"gamma": 1}, 'a `horizon`, or `objective="average"`'),
        ("two-state", {"damping": 1}, '`damping` belongs to `law="damped"`'),
        ("two-state", {"step_size": 1}, '`step_size` belongs to `agent="q-learning"`, not to'),
        ("two-state", {"episode_steps": 0}, "episode_steps must be at least 1"),
        ("two-state", {"min_samples": "few"}, "min_samples: "),
        ("two-state", {"min_sample": 0}, "`min_samples`"),
        ("corridor", {"max_states": 1}, "`max_states` raises it"),
        ([{**ROW, "n": 2}], {}, 'say `columns={"count": "n"}`; if not, say `columns={"count": None}`'),
    ],
)
def test_an_error_names_keywords(env, keywords, words):
    with pytest.raises(tare_rl.TareError) as raised:
        tare_rl.train(env, **keywords)
    assert words in str(raised.value) and "--" not in str(raised.value)


def test_so_do_warnings_and_summaries():
    with pytest.warns(match='say `dead_ends="end"`'):
        result = tare_rl.train([ROW])
    assert 'dead_ends="end"' in " ".join(result.warnings)
    summary = repr(tare_rl.solve("garnet"))
    assert "`to_dict()` has every state, and `out` saves them" in summary


def test_the_users_own_flags_stay():
    code = "import sys; sys.exit('no --gamma here')"
    with pytest.raises(tare_rl.TareError, match=r"(?s)--seed 3.*\n +no --gamma here"):
        tare_rl.train(f'exec:{sys.executable} -c "{code}" --seed 3')
    with pytest.raises(tare_rl.InputError, match="state `--seed`"):
        tare_rl.solve("two-state", start="--seed")
