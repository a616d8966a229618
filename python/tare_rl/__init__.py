"""Learn the best policy of a simulator with finitely many states, from as few samples as possible.

>>> import tare_rl
>>> tare_rl.train("two-state", epsilon=0.05).policy("x1")
'u5'

`tare_rl.theory` has the algebra of reward balancing, and `tare_rl.gym` what needs Gymnasium.
"""

from importlib.metadata import version

from ._commands import check, evaluate, solve, train
from ._model import Model
from ._result import Conformance, Result
from ._symmetry import Symmetry

__all__ = ["Conformance", "Model", "Result", "Symmetry", "check", "evaluate", "solve", "train"]
__version__ = version("tare-rl")
