"""`solve` beside Storm on models of the Quantitative Verification Benchmark Set: `storm.py FOLDER`.

Both have the model in memory, and solve it to 1e-6 on one thread.
"""

import statistics
import sys
import warnings
from functools import partial
from pathlib import Path

import stormpy
import tare_rl
from peers import timed

TURNS = 7
MODELS = [
    ("consensus-4", "finished & !agree", None, False, 'Pmax=? [F "finished" & !"agree"]'),
    ("csma", "all_delivered", "time", True, 'Rmin=? [F "all_delivered"]'),
    ("wlan", "((s1 = 12) & (s2 = 12))", "time", False, 'Rmax=? [F "goal"]'),
    ("tireworld", "(var9 = 0)", None, False, 'Pmax=? [F "goal"]'),
    ("eajs", "(battery_load = 0)", "utilityLocal", False, 'Rmax=? [F "goal"]'),
]

warnings.simplefilter("ignore")
medians = []
for name, goal, reward, minimize, formula in MODELS:
    path = str(Path(sys.argv[1], f"{name}.umb"))
    model = stormpy.build_model_from_umb(path)
    if '"goal"' in formula:
        model.labeling.add_label("goal")
        model.labeling.set_states("goal", model.labeling.get_states(goal))
    theirs = partial(stormpy.model_checking, model, stormpy.parse_properties(formula)[0])
    known = tare_rl.Model.load(path, goal=goal, reward=reward)
    ours = partial(tare_rl.solve, known, minimize=minimize, tolerance=1e-6, workers=1)
    seconds = [(timed(ours), timed(theirs)) for _ in range(TURNS)]
    ratios = [other / own for own, other in seconds]
    medians.append(statistics.median(ratios))
    their_value = theirs().get_value(model.initial_states[0])
    print(
        f"{name}: {medians[-1]:.2f} ({min(ratios):.2f} to {max(ratios):.2f}) times as fast, "
        f"in {min(seconds)[0]:.3f} s; {ours().start_value:.9g} against {their_value:.9g}"
    )
print(f"geometric mean: {statistics.geometric_mean(medians):.2f}")
