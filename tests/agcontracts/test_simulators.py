"""The bridge, on a toy simulator and on highway-env."""

import json
import math
import pickle
from functools import partial

import numpy as np
import pytest

from agcontracts import Campaign, Contract, Simulator, Test, load
from ltl import InputError
from ltl.language import domains
from tests.support.commands import ROOT, cli
from tests.support.roads import CELLS, Road, act, closing, read, rig


@pytest.fixture(scope="module")
def tester():
    return closing().synthesize()


def test_rounds_cells_and_seeds(tester):
    env = Road()
    run = tester.run(rig(env, options=lambda move: move), seed=7, rollouts=0)
    assert run.verdict == "pass" and not env.closed
    assert (env.seed, env.options) == (7, {"wanted": 15.0})
    assert [t["time"] for t in run.ticks] == [i / 10 for i in range(10 * len(run.trace) - 9)]
    for state, tick in zip(run.trace, run.ticks[::10], strict=True):
        assert (
            state["gap"] == math.floor(tick["gap"] / 2)
            and tick["wanted"] == 2 * state["wanted"] + 1
        )
    assert tester.run(rig(lambda: env), seed=7, rollouts=0).ticks == run.ticks and env.closed
    assert tester.run(rig(env), seed=-1).verdict == "pass" and env.seed >= 0
    assert pickle.loads(pickle.dumps(run)).ticks == run.ticks
    assert tester.run(pickle.loads(pickle.dumps(rig())), seed=7, rollouts=0) == run


def test_the_edge_of_a_cell_is_exact():
    contract = Contract((), "G x = 3", system={"x": range(9)}, period=0.1)
    simulator = Simulator(Road, lambda now: {"x": 0.3}, act, tick=0.1, cells={"x": 0.1})
    assert Test(contract).synthesize().run(simulator).verdict == "pass"  # 0.3 / 0.1 is under 3


def test_a_fault_between_rounds_fails_the_run_and_its_replay(tester, folder):
    jolting = partial(Road, {14: {"jolt": 5.0}})
    assert tester.run(rig(jolting)).verdict == "pass"
    run = tester.run(rig(jolting, "G jolt < 3"))
    assert (run.verdict, run.clause, run.step, run.time) == ("fail", "fine.rule", 2, 1.4)
    assert len(run.trace) == 3 and run.clauses["fine.rule"].margin == -2
    run.save("run.json")
    for again in (tester.replay(run), tester.replay("run.json")):
        assert (again.verdict, again.clause, again.step, again.trace) == (
            "fail",
            run.clause,
            2,
            run.trace,
        )
    contract = Contract((), "G jolt < 3", system={"jolt": float}, period=0.1)
    for name in ("t.csv", "t.json", "t.jsonl"):
        run.save_ticks(name)
        assert Test(contract).judge(name, time="time").time == 1.4
    saved = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps({**saved, "requirements": {"verdict": 1}}))
    with pytest.raises(InputError, match="must be a verdict"):
        tester.replay("run.json")


@pytest.mark.parametrize(
    ("faults", "verdict", "clause"),
    [
        ({14: {"jolt": 5.0}, 20: {"gap": 1.0}}, "invalid", "car.tracks"),
        ({14: {"jolt": 5.0}, 20: {"gap": 99.0}}, "invalid", "car.tracks"),
        ({14: {"jolt": 5.0}, 30: {"gap": 1.0}}, "fail", "fine.rule"),
        ({14: {"jolt": 5.0}, 13: {"gap": 50.0}}, "invalid", "fine.near"),
    ],
)
def test_the_system_is_not_blamed_in_a_round_in_which_the_rig_strayed(
    tester, faults, verdict, clause
):
    run = tester.run(rig(partial(Road, faults), "G jolt < 3", {"near": "G gap < 30"}))
    assert (run.verdict, run.clause) == (verdict, clause)


def test_a_run_plays_on_until_the_requirements_are_answered(tester):
    rounds = len(tester.run(rig()).trace)
    late = {"jolt": 1.0}
    simulator = rig(
        partial(Road, {10 * rounds + 3: late}), "G (brake -> F[0..9 s] jolt > 0) | F jolt > 0"
    )
    run = tester.run(simulator)
    assert run.verdict == "pass" and len(run.trace) == rounds + 2
    assert tester.replay(run).verdict == "pass"
    cut = tester.run(simulator, steps=rounds)
    assert (cut.verdict, cut.clause) == ("inconclusive", "fine.rule")
    assert tester.replay(cut).verdict == "inconclusive"


@pytest.mark.parametrize("answer", ["G[0..3 s] jolt < 3", "F[2..3 s] jolt < 3", "X[25] jolt < 3"])
def test_a_pass_waits_for_what_the_ticks_triggered_by_the_objective(tester, answer):
    rule, plain = f"G (gap < 8 -> {answer})", tester.run(rig(), rollouts=0)
    end = len(plain.ticks) - 1
    weary = partial(Road, {tick: {"jolt": 5.0} for tick in range(end + 5, 999)})
    run = tester.run(rig(weary, rule), rollouts=0)
    assert (run.verdict, run.clause) == ("fail", "fine.rule")
    run = tester.run(rig(Road, rule), rollouts=0)
    assert run.verdict == "pass" and len(plain.trace) + 2 <= len(run.trace) <= len(plain.trace) + 3
    cut = tester.run(rig(Road, rule), rollouts=0, steps=len(plain.trace))
    assert (cut.verdict, cut.clauses["fine.rule"].status) == ("inconclusive", "pending")
    assert tester.replay(cut).verdict == "inconclusive"


def test_a_campaign_waits_for_the_ticks_too():
    campaign = Campaign([Test(closing().system, "F gap <= 3", name="near")])
    rule, end = "G (gap < 8 -> G[0..3 s] jolt < 3)", len(campaign.run(rig()).runs[0].ticks) - 1
    played = campaign.run(rig(Road, rule))
    assert played.covered == ("near",) and len(played.runs[0].ticks) == end + 31
    weary = partial(Road, {tick: {"jolt": 5.0} for tick in range(end + 5, 999)})
    played = campaign.run(rig(weary, rule))
    assert not played.covered and played.runs[0].clause == "fine.rule"


@pytest.mark.parametrize(
    ("last", "verdict"),
    [({}, "fail"), ({"gap": 1.0}, "inconclusive"), ({"gap": -3.0}, "inconclusive")],
)
def test_a_crash_in_mid_round_is_in_doubt_if_the_rig_is_far_off(tester, last, verdict):
    run = tester.run(rig(partial(Road, {14: {"jolt": 9.0, **last}}, ends=14), "G jolt < 3"))
    assert (run.verdict, run.clause, tester.replay(run).verdict) == (verdict, "fine.rule", verdict)
    assert ("the rig outside car.tracks" in run.reason) is bool(last)


def test_a_rig_on_its_way_to_a_new_command_excuses_nothing():
    tester = Test(closing().system, "X X wanted = 5").synthesize()
    lagging = {tick: {"gap": 15.0} for tick in range(14)} | {14: {"gap": 15.0, "jolt": 9.0}}
    run = tester.run(rig(partial(Road, lagging, ends=14), "G jolt < 3"), rollouts=0)
    assert run.ticks[-1]["wanted"] == 11 and run.verdict == "fail"


def test_a_pass_tells_of_an_episode_that_ended_with_it(tester):
    end = len(tester.run(rig()).ticks) - 1
    run = tester.run(rig(partial(Road, ends=end)))
    assert run.verdict == "pass" and "ended the episode" in run.notes[0]
    assert not tester.run(rig(partial(Road, ends=end, how=3))).notes


def test_a_reading_that_does_not_fit_ends_the_evidence(tester):
    run = tester.run(rig(partial(Road, {14: {"jolt": 5.0}, 17: {"jolt": "big"}}), "G jolt < 3"))
    assert (run.verdict, run.time) == ("fail", 1.4)
    end = len(tester.run(rig()).ticks) - 1
    for tick in (17, end):
        run = tester.run(rig(partial(Road, {tick: {"jolt": "big"}}), "G jolt < 3"))
        assert run.verdict == "inconclusive" and "`big`" in run.reason


def test_a_slip_in_the_bridge_is_not_put_down_to_the_system(tester):
    class Unseeded(Road):
        def reset(self): ...

    class Stuck(Road):
        def close(self):
            raise OSError("busy")

    for env, reads, acts, words in (
        (Road, lambda now: now.info["x"], act, "`read` crashed with KeyError: 'x' at " + __file__),
        (Road, read, lambda now, move: move["x"], "`act` crashed with KeyError"),
        (Unseeded, read, act, "the simulator crashed with TypeError"),
        (
            Road,
            lambda now: {"gapp": 15, "brake": False},
            act,
            "`read` gives no `gap`; is it `gapp`",
        ),
    ):
        error = tester.run(Simulator(env, reads, acts, tick=0.1, cells=CELLS)).error
        assert words in error and "agcontracts/running" not in error
    run = tester.run(rig(partial(Road, {0: {"gap": 7.5}}), cells={"wanted": 2}))
    assert "give it a size in `cells`" in run.error
    run = tester.run(rig(cells={"wanted": 2}))
    assert run.verdict == "invalid" and run.notes[0].endswith("real units: `gap`")
    run = tester.run(rig(Stuck))
    assert run.verdict == "pass" and "`close` crashed with OSError: busy" in run.notes[0]


def test_an_episode_that_ends_in_mid_round(tester):
    run = tester.run(rig(partial(Road, ends=14)))
    assert (run.verdict, len(run.trace), run.error) == ("inconclusive", 3, None)
    assert run.reason.startswith("the simulator ended the episode at 1.4 s")
    crash = partial(Road, {14: {"jolt": 9.0}}, ends=14)
    assert tester.run(rig(crash, "G jolt < 3")).verdict == "fail"
    cut = tester.run(rig(partial(Road, ends=95)), go_on=True)
    assert cut.verdict == tester.replay(cut).verdict == "inconclusive"
    assert tester.run(rig(partial(Road, ends=95, how=3)), go_on=True).verdict == "pass"


class Errand:
    """A robot that moves 1 m a tick, and whose episode ends at 25 m, in the third round."""

    def __init__(self, crashes=False, **told):
        self.crashes, self.told = crashes, told

    def reset(self, seed=None):
        self.x = 0
        return self.signals(), {}

    def signals(self):
        end = self.x >= 25
        return {"x": self.x, "goal": end and not self.crashes, "crashed": end and self.crashes}

    def step(self, action):
        self.x += 1
        return self.signals(), 0.0, self.x >= 25, False, self.told


def errand(guarantee, objective="true", env=Errand):
    owned = {"tester": {"go": bool}, "system": {"x": range(99), "goal": bool, "crashed": bool}}
    test = Test(Contract((), {"rule": guarantee}, name="c", period=1, **owned), objective)
    return test, Simulator(env, read, lambda now, move: None, tick=0.1)


@pytest.mark.parametrize("go_on", [False, True])
@pytest.mark.parametrize(
    ("guarantee", "objective", "env", "verdict"),
    [
        ("F goal", "F goal", Errand, "pass"),
        ("F goal", "X go", Errand, "pass"),
        ("F goal & G !crashed", "F goal", partial(Errand, True), "fail"),
        ("F goal", "F goal", partial(Errand, True), "inconclusive"),
        # Half a round is too short to break a rule of motion, or to miss a deadline.
        ("x = 0 & G (x < 80 -> x' = x + 10)", "X[3] true", Errand, "inconclusive"),
        ("F[0..3] x >= 30", "X go", Errand, "inconclusive"),
        ("F x >= 25", "X go", partial(Errand, is_success=False), "inconclusive"),
    ],
)
def test_the_round_in_which_an_episode_ends_is_judged(
    folder, guarantee, objective, env, verdict, go_on
):
    test, simulator = errand(guarantee, objective, env)
    tester = test.synthesize()
    run = tester.run(simulator, go_on=go_on)
    run.save("run.json")
    assert run.verdict == tester.replay("run.json").verdict == verdict
    assert test.judge("run.json").verdict == verdict


def test_an_end_that_comes_after_the_pass_counts_only_if_the_simulator_calls_it_a_success():
    for told, verdict in (({}, "inconclusive"), ({"is_success": np.True_}, "pass")):
        test, simulator = errand("G x' >= x", "X[2] go", partial(Errand, **told))
        run = test.synthesize().run(simulator)
        assert (run.verdict, len(run.ticks)) == (verdict, 26)


@pytest.mark.parametrize("key", ["final_obs", "final_observation", "terminal_observation"])
def test_a_simulator_that_resets_itself_is_refused(key):
    test, simulator = errand("F goal", env=partial(Errand, **{key: None}))
    run = test.synthesize().run(simulator)
    assert run.verdict == "inconclusive" and "turn its autoreset off" in run.error


@pytest.mark.parametrize(("count", "words"), [(2, "a vector of 2 environments"), (1, "of one env")])
def test_a_vector_environment_is_named(count, words):
    gymnasium = pytest.importorskip("gymnasium")
    env = partial(gymnasium.make_vec, "CartPole-v1", count, vectorization_mode="sync")
    simulator = Simulator(env, lambda now: {"x": now.observation[0]}, lambda *_: 0, tick=1)
    test = Test(Contract((), "G x < 9", system={"x": float}, period=1))
    assert words in test.synthesize().run(simulator).error


@pytest.mark.parametrize("kind", [np.float32, np.float16, np.float64])
def test_a_narrow_float_counts_as_the_decimal_that_it_prints_as(kind):
    limit = Contract((), "G a >= -1.2", system={"a": float}, period=0.1)
    tester = Test(limit).synthesize()
    simulator = Simulator(
        Errand, lambda now: {"a": kind(-1.2)}, lambda *_: None, tick=0.1, requirements=limit
    )
    assert tester.run(simulator).verdict == "pass"
    assert tester.run(lambda state, move: {"a": kind(-1.2)}).verdict == "pass"
    assert tester.run(lambda state, move: {"a": kind(-1.21)}).verdict == "fail"


def test_narrow_floats_are_read_as_numpy_prints_them():
    chance = np.random.default_rng(0)
    values = (chance.normal(size=3000) * 10.0 ** chance.integers(-9, 9, 3000)).astype(np.float32)
    for value in values:
        assert domains.scalar(value) == float(str(value)) or (value * 1024).is_integer()


def test_a_move_that_comes_back_as_a_float32_is_still_equal_to_itself():
    owned = {"tester": {"x": float}, "system": {"y": float}}
    tester = Test(Contract("G 30 < x < 45", "G y = x", **owned), "X[60] true").synthesize()
    assert tester.run(lambda state, move: {"y": np.float32(move["x"])}).verdict == "pass"


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ({3: {"jolt": math.nan}}, "at 0.3 s `read` gave `jolt` the value nan"),
        ({3: {"jolt": [1]}}, "not a number, a Boolean or a word"),
        ({3: {"more": 1}}, "`more` at some ticks only"),
        ({10: {"gap": "far"}}, "in no cell"),
        ({0: {"time": 1}}, "own clock"),
    ],
)
def test_a_bad_reading_is_inconclusive(tester, faults, words):
    run = tester.run(rig(partial(Road, faults)))
    assert run.verdict == "inconclusive" and words in run.error


def test_a_bad_set_up_is_an_error(tester):
    for options, words in (
        ({"tick": 0.3}, "not a whole number of ticks"),
        ({"tick": 0}, "over 0"),
        ({"cells": {"gapp": 2}}, "did you mean `gap`"),
        ({"cells": {"brake": 2}}, "needs a range"),
        ({"cells": {"gap": 0}}, "size over 0"),
        ({"env": 3}, "`reset` and `step`"),
        ({"requirements": Contract((), "G y", system={"y": bool})}, "do not fit the requirements"),
    ):
        with pytest.raises(InputError, match=words):
            tester.run(rig(**options))
    with pytest.raises(InputError, match="length of a round"):
        closing(None).synthesize().run(rig())
    env = Road()
    nested = Simulator(env, lambda now: tester.run(rig(env)), act, tick=0.1)
    assert "share a simulator" in tester.run(nested).error
    assert cli("run", "traps.agc", "fill", "--ticks", "t.csv")[0] == 2


def test_a_campaign_drives_a_simulator():
    car = closing().system
    tests = {"near": "F gap <= 3", "there_and_back": "F (gap <= 4 & F gap >= 7)"}
    campaign = Campaign([Test(car, objective, name=name) for name, objective in tests.items()])
    played = campaign.run(rig(guarantee="G jolt < 3"))
    assert set(played.covered) == set(tests) and all(run.ticks for run in played.runs)
    played = campaign.run(rig(partial(Road, {4: {"jolt": 5.0}}), "G jolt < 3"))
    driven = {(run.clause, len(run.trace)) for run in played.runs if len(run.ticks) > 4}
    assert not played.covered and driven == {("fine.rule", 2)}  # each stops at its fault


HIGHWAY = ROOT / "examples/highway"


def test_highway_env_blames_the_right_party():
    pytest.importorskip("highway_env")
    from examples.highway import variants

    tester = load(HIGHWAY / "merge.agc").tests["between"].synthesize()
    wanted = {name: ("fail", clause) for name, clause in variants.FAULTS.items()}
    wanted["debris"] = ("invalid", "limits.no_wreck")
    for name, expected in wanted.items():
        run = tester.run(getattr(variants, name), rollouts=1)
        assert (run.verdict, run.clause) == expected
    assert tester.run(variants.sluggish, rollouts=1).verdict == "invalid"


def test_highway_env_from_one_command(folder):
    pytest.importorskip("highway_env")
    code, out, _ = cli(
        *(
            "run",
            HIGHWAY / "merge.agc",
            "between",
            "--rollouts",
            "1",
            "--report",
            "r.html",
            "--json",
        ),
        *("--system", f"{HIGHWAY}/drive.py:stock", "--scene", f"{HIGHWAY}/drive.py:scene"),
    )
    (run,) = json.loads(out)["runs"]
    assert (code, run["requirements"]["verdict"]) == (0, "pass")
    assert run["clauses"]["car.takes_gap"]["triggered"] > 0
    assert (folder / "r.html").read_text().count("data-time=") == 10 * len(run["trace"]) - 9
