"""The verdict on each clause, long windows, open ends, gaps and samples that share a step."""

import random
from collections import Counter
from fractions import Fraction
from xml.etree import ElementTree

import pytest

from agcontracts import Contract, Test
from agcontracts.api.front import data_of
from agcontracts.judging import overviews
from agcontracts.judging.judgements import overview_of
from agcontracts.judging.logs import LogJudge
from agcontracts.signals import LogFormat
from ltl.language.formula import walk
from ltl.monitoring import residuals
from ltl.runtime.deadline import Deadline
from tests.agcontracts.test_earned import OWNERS, rows
from tests.support.commands import cli, model, written

CAR = """
period 0.5 s
tester wind : real
system v : real
system brake, alarm : bool
contract car {
  assume calm: G wind < 10
  guarantee slow: G v <= 30
  guarantee stops: G (brake -> F[0..2] v < 1)
  guarantee warns: G (alarm -> v < 5)
}
"""
HEADER = "wind,v,brake,alarm\n"


def judged(text, *flags, header=HEADER):
    written(CAR)
    log = written(header + text.replace(" ", "\n"), "log.csv")
    result = cli("monitor", "model.agc", "car", log, "--json", *flags)
    return result.json["logs"][0]["tests"]["car"]


def summary(found):
    return {name[4:]: tuple(clause.values()) for name, clause in found["clauses"].items()}


def test_every_clause_is_followed_to_the_end(folder):
    found = judged("1,20,0,0 2,31.5,0,0 3,8,1,0 4,4,1,0 5,3,0,0 6,0.5,0,0 7,33,0,0")
    assert (found["verdict"], found["step"], found["time"]) == ("fail", 1, 0.5)
    assert found["reason"] == "at step 1 (0.5 s), the system's move broke car.slow"
    assert list(found["clauses"]["car.slow"]) == ["status", "step", "time", "triggered", "margin"]
    assert summary(found) == {
        "calm": ("kept", None, None, None, 3),
        "slow": ("broken", 1, 0.5, None, -3),
        "stops": ("broken", 4, 2, 2, -2),
        "warns": ("kept", None, None, 0, None),
    }


def test_no_clause_is_followed_past_a_broken_assumption(folder):
    found = judged("1,20,0,0 2,25,1,0 12,40,1,0 50,99,0,1")
    assert (found["verdict"], found["time"]) == ("invalid", 1)
    assert summary(found) == {
        "calm": ("broken", 2, 1, None, -2),
        "slow": ("kept", None, None, None, 5),
        "stops": ("pending", None, None, 1, None),
        "warns": ("kept", None, None, 0, None),
    }


def test_the_terminal_and_junit_say_what_was_never_triggered(folder):
    written(CAR)
    log = written(HEADER + "1,20,1,0\n1,0.25,0,0\n1,2,0,0\n", "log.csv")
    result = cli("monitor", "model.agc", "car", log, "--junit", "out.xml")
    assert result.code == 0 and "never triggered: car.warns" in result.out
    lines = [line.split() for line in result.out.splitlines()]
    assert ["car.stops", "kept", "1", "0.75"] in lines and ["car.warns", "kept", "never"] in lines
    (case,) = ElementTree.parse("out.xml").iter("testcase")
    said = {p.get("name"): p.get("value") for p in case.iter("property")}
    assert (said["car.warns.triggered"], said["car.slow.margin"]) == ("0", "10.0")
    assert "never triggered: car.warns" in case.findtext("system-out")


def test_a_live_run_has_the_verdicts_of_its_log(folder):
    test = model("""period 2 s  tester go, stop : bool  system x : 0..5
    contract c {
      assume G !stop
      guarantee low: G x <= 4
      guarantee moves: G (go -> X x > 0)
      guarantee halts: G (stop -> x = 0)
    }
    test t on c { objective F go }""").tests["t"]
    for x, verdict in ((1, "pass"), (5, "fail")):
        run = test.synthesize().run(lambda *_, x=x: {"x": x})
        found = test.judge(run.trace)
        assert (run.verdict, run.time, run.clauses) == (verdict, found.time, found.clauses)
        assert (run.clauses["c.low"].margin, run.clauses["c.halts"].triggered) == (4 - x, 0)
        assert ("never triggered: c.halts" in str(run)) == (verdict == "pass")


def test_a_contract_judges_a_table():
    contract = Contract((), {"slow": "G v <= 2.5"}, system={"v": float}, period=0.1)
    found = contract.judge({"v": [1, 2.75, 2]})
    assert (found.verdict, found.time, found.clauses["slow"].margin) == ("fail", 0.1, -0.25)


def test_an_open_end_lists_a_window_and_holds_back_no_pass(folder):
    cut = "1,20,0,0 1,20,0,0 1,9,1,0"
    assert judged(cut)["reason"] == "still pending: car.stops"
    found = judged(cut, "--open-ended")
    assert (found["verdict"], summary(found)["stops"][0]) == ("pass", "pending")
    assert found["reason"].endswith("cut short by the end: car.stops")
    # What was asked at the step where the objective is shown must still be answered.
    assert judged("1,9,1,0 1,9,0,0", "--open-ended")["verdict"] == "inconclusive"
    assert judged(cut + " 1,9,0,0 1,9,0,0", "--open-ended")["verdict"] == "fail"


@pytest.mark.parametrize(
    ("guarantee", "objective", "trace", "verdict"),
    [
        ("G (a -> F b)", (), "000 100", "inconclusive"),
        ("G (a -> F[0..3] b & F c)", (), "000 100", "inconclusive"),
        ("G (a -> F[0..3] b & F c)", (), "000 101", "pass"),
        ("G (a -> c U[1..3] b)", (), "000 101 001", "pass"),
        ("G (a -> F[0..3] b)", "F a", "000 100", "inconclusive"),
        ("G (a -> F[0..9000] b)", (), "000 100", "pass"),
        (["G (a -> F[0..9000] b)", "G (b -> !c)", "G c"], (), "001 101", "invalid"),
        (["G (a -> F[0..3] b)", "G (b -> !c)", "G c"], (), "001 101", "invalid"),
        ("G F[0..500] b", (), "000 000", "inconclusive"),
        ("G F[0..500] b", (), "010 000", "pass"),
        ((), "F G[0..3] b", "010 010", "inconclusive"),
    ],
)
def test_what_an_open_end_does_not_excuse(guarantee, objective, trace, verdict):
    test = Test(Contract((), guarantee, **OWNERS), objective)
    assert test.judge(rows(trace), open_ended=True).verdict == verdict


def timed(text):
    log = written("t," + HEADER + text.replace(" ", "\n"), "log.csv")
    test, form = data_of(Test(model(CAR).contracts["car"])), LogFormat(time="t", max_gap=2)
    return LogJudge([test], form, Deadline()).judgement(log).to_json()


def test_a_gap_rules_out_a_pass_but_no_fault_on_either_side(folder):
    found = timed("0,1,2,0,0 0.5,1,2,0,0 9,1,2,0,0")
    assert found["verdict"] == "inconclusive" and "silent from 0.5 s to 9 s" in found["reason"]
    assert found["clauses"]["car.slow"]["status"] == "undecided"
    found = timed("0,1,2,0,0 0.5,1,2,0,0 9,1,50,0,0")
    assert (found["verdict"], found["step"], found["stamp"]) == ("fail", 18, 9)
    assert "car.calm went unseen" in found["notes"][0]
    assert timed("0,1,2,0,0 0.5,1,40,0,0 9,1,2,0,0")["verdict"] == "fail"
    assert timed("0,1,2,0,0 0.5,1,2,1,0 9,1,0,0,0")["verdict"] == "inconclusive"


def test_no_sample_is_passed_over(folder):
    found = timed("0,1,2,0,0 0.4,1,34,0,1 0.5,1,2,0,0 1,1,31,0,0")
    assert (found["verdict"], found["clause"], found["step"]) == ("fail", "car.slow", 1)
    assert (found["time"], found["stamp"]) == (0.5, 0.4)
    assert summary(found)["slow"] == ("broken", 1, 0.5, None, -4, 0.4)
    assert summary(found)["warns"] == ("broken", 1, 0.5, 1, -29, 0.4)
    found = timed("0,1,2,0,0 0.4,11,2,0,0 0.5,1,2,0,0 1,1,31,0,0")
    assert (found["verdict"], found["clause"], found["step"]) == ("invalid", "car.calm", 1)
    assert timed("0,1,2,0,0 0.4,1,9,1,0 0.5,1,2,0,0")["reason"] == "still pending: car.stops"
    assert timed("0,1,2,0,0 0.4,1,9,1,0 0.5,1,0.5,0,0")["verdict"] == "pass"


def test_a_fault_between_two_steps_names_its_sample(folder):
    found = timed("0,1,2,0,0 0.4,1,34,0,0 0.5,1,2,0,0 1,1,2,0,0")
    assert found["reason"].endswith("broke car.slow in the sample at 0.4 s")


def test_a_window_is_never_unrolled(monkeypatch):
    def small(f, *rest, monitor=residuals.ClauseMonitor):
        assert not residuals.is_long(f) and len(list(walk([f]))) < residuals.LONG
        return monitor(f, *rest)

    monkeypatch.setattr(residuals, "ClauseMonitor", small)
    always = Test(Contract((), "G[0..10000] b", **OWNERS))
    assert always.judge(rows("010 010 010")).reason == "still pending: G[0..10000] b"
    assert always.judge(rows("010 010 000")).step == 2
    assert always.judge(rows("010") * 10_001).verdict == "pass"
    test = Test(Contract("G (c -> H[1..5000] !a)", "G (a -> F[9000..10000] b)", **OWNERS))
    quiet = rows("000") * 4_999
    for trace, expected in (
        (rows("100") + quiet * 2 + rows("000 000"), ("fail", 10_000)),
        (rows("100") + quiet * 2 + rows("000 010"), ("pass", None)),
        (rows("100") + quiet + rows("001"), ("invalid", 5_000)),
    ):
        found = test.judge(trace)
        assert (found.verdict, found.step) == expected


def test_a_log_with_long_windows_may_end_in_mid_drive():
    guarantee = ["G x' = x + v", "G (v > 2 -> O[0..3000] go)", "G (x > 90 -> F[0..3000] v = 0)"]
    test = Test(Contract((), guarantee, tester={"go": bool}, system={"x": float, "v": range(5)}))
    assert test.judge({"x": 3 * k, "v": 3, "go": k == 0} for k in range(9)).verdict == "pass"


@pytest.mark.parametrize("domain", [range(31), float])
def test_inertia_blames_no_tester_and_spoils_no_open_end(domain):
    guarantee = {"smooth": "G abs(v' - v) <= 1", "stops": "G (alarm -> F[0..300] v < 1)"}
    test = Test(Contract((), guarantee, tester={"alarm": bool}, system={"v": domain}))
    states = [{"alarm": step == 2, "v": 25} for step in range(400)]
    found = test.judge(states)
    assert (found.verdict, found.clause, found.step) == ("fail", "stops", 302)
    assert test.judge(states[:270], open_ended=True).verdict == "pass"
    if domain is not float:  # it is too late to brake, though nothing is seen to break
        assert "no way was found" in test.judge(states[:290], open_ended=True).reason


@pytest.mark.parametrize(
    ("guarantee", "speeds"),
    [
        (["G F[0..500] v = 0", "G (v = 0 -> X v > 0)"], [0, 7, 7, 7]),
        (
            [
                "G (v = 25 -> F[0..500] v < 1)",
                "G abs(v' - v) <= 1",
                "G (v < 3 -> G[0..900] v < 20)",
            ],
            [24, 25, 25, 25],
        ),
    ],
)
def test_a_way_to_go_on_need_not_come_to_rest(guarantee, speeds):
    test = Test(Contract((), guarantee, system={"v": range(31)}))
    assert test.judge({"v": speeds}, open_ended=True).verdict == "pass"


@pytest.mark.parametrize("width", [4, 300])
@pytest.mark.parametrize(
    ("guarantee", "trace", "expected"),
    [
        ("G (a -> O[1..{}] b)", "000 000 100", ("fail", 2)),
        ("G (a -> O[1..{}] b)", "100", ("invalid", 0)),
        ("G (a -> H[1..{}] b)", "010 000 110", ("fail", 2)),
    ],
)
def test_blame_does_not_depend_on_a_windows_length(guarantee, trace, expected, width):
    found = Test(Contract((), guarantee.format(width), **OWNERS)).judge(rows(trace))
    assert (found.verdict, found.step) == expected


@pytest.mark.parametrize("wait", [3, 100])
@pytest.mark.parametrize("guarantee", ["G (a -> Y H b)", "G (a -> O[{0}..{0}] b)"])
def test_blame_does_not_depend_on_how_long_ago_the_system_slipped(guarantee, wait):
    test = Test(Contract((), guarantee.format(wait), **OWNERS))
    found = test.judge(rows("000" + " 010" * (wait - 1) + " 110"))
    assert (found.verdict, found.step) == ("fail", wait)


def test_a_long_window_may_delay_a_fault_but_never_hides_one(monkeypatch):
    chance, seen = random.Random(6), Counter()

    def rule():
        p, q, r = (chance.choice(["", "!"]) + chance.choice(of) for of in ("ac", "bbc", "abc"))
        window = f"[{chance.randint(0, 2)}..{chance.randint(2, 4)}]"
        shapes = ["X {}", *(f"{op}{window} {{}}" for op in ("F", "F", "G", "O", "H", f"{r} U"))]
        return f"G ({p} & {r} -> {chance.choice(shapes).format(q)})"

    for _ in range(80):
        assume, *guarantee = (rule() for _ in range(4))
        test = Test(Contract(assume if chance.random() < 0.3 else (), guarantee, **OWNERS))
        for open_ended in (False, True, True):
            trace = [{n: chance.random() < 0.6 for n in "abc"} for _ in range(chance.randint(2, 8))]
            exact = test.judge(trace, open_ended=open_ended)
            with monkeypatch.context() as patch:
                patch.setattr(residuals, "LONG", 0)
                found = test.judge(trace, open_ended=open_ended)
            assert found.verdict != "pass" or exact.verdict == "pass", (str(test), trace)
            if found.verdict in ("fail", "invalid"):
                assert exact.step <= found.step, (str(test), trace)
                if exact.verdict != found.verdict:  # a conflict that only the lengths show
                    assert "left no way" in exact.reason and exact.step < found.step
            seen[exact.verdict, found.verdict] += 1
    assert seen["pass", "pass"] > 8 * seen["pass", "inconclusive"] and seen["fail", "fail"] > 20


def test_an_overview_keeps_every_extreme_and_violation(monkeypatch):
    monkeypatch.setattr(overviews, "BUCKETS", 4)
    test = Test(Contract((), "G (on -> v < 50)", system={"v": float, "on": bool}))
    speeds = [1, 2, 3, 60, 5, 6, 7, -8, 9, 70]
    states = [{"v": Fraction(v), "on": v > 8} for v in speeds]
    found = LogJudge([data_of(test)], LogFormat(), Deadline(), detail=True).judgement(states)
    overview = overview_of(found)
    assert (overview.length, overview.width) == (10, 3)
    assert overview.signals[0][2:] == ((1, 5, -8, 70), (3, 60, 9, 70))
    assert overview.clauses[0][2:] == ((1, 2, 3), (1, 3), 10)
