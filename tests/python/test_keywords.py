import inspect
from pathlib import Path

import numpy as np
import pytest
import tare_rl
from conftest import ROOT
from tare_rl import _keywords


def test_help_and_editors_see_every_keyword():
    parameters = inspect.signature(tare_rl.train).parameters
    assert parameters["explore"].default == 0.1 and "tolerance" not in parameters
    assert "explore: `q-learning`, walking" in tare_rl.train.__doc__
    stale = "run `python -m tare_rl._keywords > python/tare_rl/_options.py`"
    assert (ROOT / "python/tare_rl/_options.py").read_text() == _keywords.typed_dictionaries(), stale


def test_values_of_any_fitting_type_mean_the_same():
    plain = tare_rl.train("corridor", samples=1000, seed=2**63 + 1, reward_range=(-9, 9)).to_dict()
    others = {"samples": np.float32(1e3), "seed": np.uint64(2**63 + 1), "reward_range": np.array([-9, 9])}
    assert tare_rl.train("corridor", **others).to_dict() == plain


@pytest.mark.parametrize(
    ("keywords", "kinds"),
    [
        ({"gama": 0.5}, (tare_rl.UnknownOptionError, TypeError)),
        ({"samples": 1.5}, (tare_rl.OptionError, ValueError)),
        ({"gamma": True}, (tare_rl.OptionError, ValueError)),
        ({"gamma": 2}, (tare_rl.InputError, ValueError)),
    ],
)
def test_errors_have_types(keywords, kinds):
    with pytest.raises(tare_rl.TareError) as raised:
        tare_rl.train("corridor", **keywords)
    assert all(isinstance(raised.value, kind) for kind in kinds)


def test_an_endless_gain_has_its_own_error():
    Path("mint.csv").write_text("state,action,next_state,probability,reward\na,coin,a,1,1\n")
    with pytest.raises(tare_rl.UnboundedError):
        tare_rl.solve("mint.csv", gamma=1)
