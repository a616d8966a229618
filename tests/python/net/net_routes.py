"""The routes by which a case goes through tare. Each judges the answer, and returns its sampled claims."""

import tempfile
import warnings
import zlib
from functools import partial, wraps

import tare_rl
from net_judge import judge, judge_refusal, read_policy
from net_simulator import Environment, Simulator
from net_twin import twin_of

FEWEST_REPLAYS = 1000


class Refused(Exception):
    """For a true cause, so the case has passed."""


def route(function):
    @wraps(function)
    def run(case):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return function(case)
            except Refused:
                return []

    return run


def seed_of(case):
    """Cases that Hypothesis makes from one another must not share their luck."""
    return zlib.crc32(repr(case).encode())


def problem_keywords(case, env):
    objective = case.objective
    keywords = {
        "gamma": objective.gamma,
        "objective": "average" if objective.gamma is None else None,
        "horizon": objective.horizon,
        "minimize": objective.minimize,
        "players": 2 if objective.players == 2 else None,
        "subject_to": [f"{each.measure}{each.sense}{each.bound!r}" for each in objective.constraints] or None,
        "loss_from": case.options.loss_from,
        "seed": seed_of(case),
        "progress": False,
    }
    if isinstance(env, Environment):
        keywords["measure"] = case.world.measures() or None
        keywords["duration"] = "duration" if case.world.has_durations() else None
    return keywords


def call(command, case, env, **keywords):
    keywords = problem_keywords(case, env) | keywords
    try:
        return command(env, **{name: value for name, value in keywords.items() if value is not None})
    except tare_rl.TareError as error:
        judge_refusal(case, error)
        raise Refused from error


def trained(case, env, **keywords):
    return call(tare_rl.train, case, env, min_samples=FEWEST_REPLAYS, **vars(case.options), **keywords)


def judge_and_count(case, env, result):
    assert result.samples == env.calls, f"`samples` is {result.samples}, after {env.calls} calls"
    return judge(case, env, result)


@route
def train(case):
    env = Simulator(case)
    return judge_and_count(case, env, trained(case, env))


@route
def solve(case):
    env = Simulator(case)
    return judge_and_count(case, env, call(tare_rl.solve, case, env))


@route
def train_in_gymnasium(case):
    env = Environment(case)
    return judge_and_count(case, env, trained(case, env))


@route
def solve_in_gymnasium(case):
    env = Environment(case)
    return judge_and_count(case, env, call(tare_rl.solve, case, env))


@route
def evaluate(case):
    env = Simulator(case)
    score = partial(tare_rl.evaluate, policy=lambda label: case.policy[env.number(label)])
    return judge_and_count(case, env, call(score, case, env, samples=case.options.samples))


@route
def save_and_load(case):
    env = Simulator(case)
    result = trained(case, env)
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
        # Only the environment knows the orbit, or the actions, of a state that is not listed.
        loaded = tare_rl.load(folder, env if case.world.mirror or result.frontier else None)
    twin = twin_of(case.world, case.objective)
    assert loaded.to_dict() == result.to_dict(), "the loaded result differs"
    assert read_policy(twin, env, loaded) == read_policy(twin, env, result), "the loaded policy differs"
    return judge(case, env, loaded)


def interrupt(case, folder):
    """Returns the calls that were made. The run may be over before the interrupt is due."""
    env = Simulator(case, interrupt_at=case.resume.at_call)
    try:
        trained(case, env, out=folder)
    except KeyboardInterrupt:
        return env.calls
    except Refused:
        assert env.calls < env.interrupt_at, "a refusal took the place of the interrupt"
        raise
    assert env.calls < env.interrupt_at, "the interrupt did not come out"
    return env.calls


@route
def resume(case):
    objective = case.objective.but(constraints=case.resume.constraints)
    changed = case.but(objective=objective, options=case.resume.options)
    env = Simulator(changed)
    with tempfile.TemporaryDirectory() as folder:
        earlier_calls = interrupt(case, folder)
        result = trained(changed, env, out=folder, resume=True, seed=seed_of(case))
    # The calls since the last whole batch are lost with the interrupt, and made again.
    assert env.calls <= result.samples <= earlier_calls + env.calls, (
        f"`samples` is {result.samples}, after {earlier_calls} calls and then {env.calls}"
    )
    return judge(changed, env, result)
