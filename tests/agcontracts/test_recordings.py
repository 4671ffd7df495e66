"""Recordings and traces whose right verdict an engineer can see, and the options that say what a
recorder did."""

import math
import random
import re
import shlex

import pytest

from agcontracts import Contract, Test, load
from ltl import InputError
from tests.support.commands import ROOT, cli, written

CASES = ROOT / "tests" / "fixtures" / "verdicts"


def monitored(name, test="c", *more):
    model, log = CASES / f"{name}.agc", CASES / f"{name}.csv"
    is_timed = name != "forgot_time" and "time" in log.read_text().partition("\n")[0]
    done = cli("monitor", model, test, log, "--json", *["--time", "time"] * is_timed, *more)
    return done.json["logs"][0]["tests"][test]


@pytest.mark.parametrize(
    "name, test, verdict, clause, step, says",
    [
        ("late_signal", "c", "fail", "c.slow", -70, "(-7 s)"),
        *(("spike", c, "fail", f"{c}.g", 2, "the sample at 0.22 s") for c in "abcdef"),
        ("pulse", "c", "fail", "c.g", 4, "system"),
        ("rounding", "c", "fail", "c.g", 3, "system"),
        ("nan", "c", "inconclusive", "c.lim", 21, "`cmd` is NaN at 2.1 s"),
        ("dead_sensor", "c", "inconclusive", None, None, "`v` is silent from 0 s to 60 s"),
        ("coarse_clock", "c", "inconclusive", "c.g", 10, "ticks only every 1 s"),
        ("held", "t", "inconclusive", "c.g", None, "`pump` misses a sample"),
        ("forgot_time", "c", "inconclusive", "c.g", ..., "give --time time"),
        ("past", "tp", "inconclusive", "past.g", None, "still pending"),
        ("past", "tf", "inconclusive", "fut.g", None, "still pending"),
        ("next_trigger", "t", "inconclusive", "c.g", None, "still pending"),
        ("clash", "t", "inconclusive", "t.a", None, "t.a and t.b"),
        ("same_stamp", "c", "pass", None, None, "nothing broke"),
        ("early_breach", "c", "invalid", "c.calm", -6, "the tester's move"),
        ("timeout", "c", "invalid", "c.moves", 1, "the tester's move left no way"),
        ("after_gap", "c", "fail", "c.slow", 60, "system"),
        ("range", "c", "fail", "c.slow", 1, "system"),
        ("landing", "c", "fail", "c.soft", 3, "system"),
        ("chances", "c", "fail", "c.a", 3, "system"),
        ("no_tester", "c", "fail", "c.g", 0, "system"),
        ("interface", "both", "fail", "sink.small", 0, "source broke sink.small"),
        ("nested", "t", "pass", None, None, "nothing broke"),
    ],
)
def test_the_verdict_is_the_one_an_engineer_would_sign(name, test, verdict, clause, step, says):
    found = monitored(name, test)
    assert (found["verdict"], found["clause"]) == (verdict, clause)
    assert step is ... or found["step"] == step
    assert says in found["reason"]


def test_a_timeout_accuses_no_one():
    assert monitored("timeout", "c", "--timeout", 1)["verdict"] in ("invalid", "inconclusive")


@pytest.mark.parametrize("width", [20, 200, 201, 5000])
def test_the_length_of_a_window_does_not_move_the_blame(width):
    found = monitored("long_window", "c", "-D", f"N={width}")
    assert (found["verdict"], found["step"]) == ("invalid", 1)
    assert "a conflict in the contract" in found["reason"]


def test_a_margin_counts_the_last_state_that_a_clause_reads():
    assert monitored("margin", "a")["clauses"]["a.g"]["margin"] == pytest.approx(0.1)


def test_a_simulator_must_face_the_move_that_shows_the_objective(folder):
    done = cli("run", CASES / "unplayed.agc", "emergency", "--system", f"{CASES}/unplayed.py:rig")
    assert done.out.startswith("fail: at step 1 (1 s), the system's move broke car.no_crash")


def test_a_response_that_had_to_come_before_its_stop_condition_fails():
    done = cli("monitor", CASES / "before.json", "c", CASES / "before.csv")
    assert "fail: at step 4, the system's move broke c.R1" in done.out


@pytest.mark.parametrize("rule", ["G (Y req -> ack)", "G (O[2..2] req -> O[0..2] ack)"])
def test_a_system_that_never_meets_a_deadline_in_the_past_form_fails_live(rule):
    test = Test(Contract((), [rule], tester={"req": bool}, system={"ack": bool}), ["F req"])
    assert test.synthesize().run(lambda state, move: {"ack": False}).verdict == "fail"
    assert test.judge([{"req": True, "ack": False}]).verdict == "inconclusive"


def car(rule):
    signals = {"tester": {"on": bool}, "system": {"v": float, "lamp": bool}}
    return Contract((), {"g": rule}, **signals, period=0.1)


def rows(count=100, begin=0, **changes):
    """A clean log, but for each signal's changes by row. None is no sample."""
    clean = {"on": False, "v": 1.0, "lamp": False}
    return [
        {"time": round(begin + k / 10, 6)}
        | {name: changes.get(name, {}).get(k, value) for name, value in clean.items()}
        for k in range(count)
    ]


def silent(start, stop):
    return dict.fromkeys(range(start, stop))


def test_a_verdict_has_the_logs_own_stamp():
    found = car("G v <= 30").judge(rows(begin=5000, v={17: 31}), time="time")
    assert (found.step, found.time, found.stamp) == (17, 1.7, 5001.7)
    assert found.clauses["g"].stamp == found.to_json()["stamp"] == 5001.7


def test_a_held_signal_has_no_gaps_and_can_fail():
    rule, lamp = car("G (on -> F[0..0.3 s] lamp)"), silent(1, 100)
    dark = rows(on={50: True}, lamp=lamp)
    assert "hold='lamp'" in rule.judge(dark, time="time").reason
    assert rule.judge(dark, time="time", hold="lamp").verdict == "fail"
    lit = rows(on={50: True}, lamp=lamp | {20: True})
    assert rule.judge(lit, time="time", hold=["lamp"]).verdict == "pass"
    with pytest.raises(InputError, match="did you mean `lamp`"):
        rule.judge(lit, time="time", hold="lamb")


@pytest.mark.parametrize(
    "start, end, step",
    [
        *[(None, None, 10), (102, None, 80), (2, None, 80), (102, 107, None), (None, 100.5, None)],
        *[(99.9, None, 10), (90, None, 10), (2, 7, None)],
    ],
)
def test_start_and_end_choose_the_seconds_and_keep_the_steps(start, end, step):
    log = rows(begin=100, v={10: 31, 80: 31})
    found = car("G v <= 30").judge(log, time="time", start=start, end=end)
    assert (found.verdict, found.step) == ("pass" if step is None else "fail", step)


def test_a_start_that_is_rounded_down_leaves_nothing_out():
    found = car("G v <= 30").judge(rows(begin=2.5, v={5: 31}), time="time", start=2)
    assert (found.verdict, found.stamp) == ("fail", 3)


def test_an_end_past_the_last_row_says_that_the_recorder_ran_on():
    assert "silent" in car("G v <= 30").judge(rows(), time="time", end=60).reason
    changes = [(0, False, False), (1, True, True), (2, False, False), (50, True, False)]
    log = [dict(zip(["time", "on", "lamp"], row, strict=True)) for row in changes]
    rule, options = car("G (on -> F[0..0.5 s] lamp)"), {"time": "time", "hold": ["on", "lamp"]}
    assert rule.judge(log, **options).verdict == "inconclusive"
    assert rule.judge(log, end=60, **options).verdict == "fail"


@pytest.mark.parametrize(
    "rule",
    [
        "G (lamp -> O[0..1 s] on)",
        "G (lamp -> O on)",
        "G (lamp -> O[4..5] on)",
        "G (lamp & !Y lamp -> Y on)",
    ],
)
def test_the_past_that_a_start_leaves_out_accuses_no_one(rule):
    log = rows(on=dict.fromkeys(range(20, 30), True), lamp=dict.fromkeys(range(28, 33), True))
    assert car(rule).judge(log, time="time").verdict == "pass"
    found = car(rule).judge(log, time="time", start=3)
    assert found.verdict == "inconclusive" and "looks back" in found.reason
    log[70]["lamp"] = True
    found = car(rule).judge(log, time="time", start=3)
    assert (found.verdict, found.step) == (("inconclusive", 30) if "O on" in rule else ("fail", 70))


@pytest.mark.parametrize("rule", ["on", "on & !Y on"])
@pytest.mark.parametrize("seconds", [15, 60])
@pytest.mark.parametrize("pace", [0.0985, 0.0995, 0.1, 0.1005, 0.1015])
def test_a_long_window_goes_by_the_stamps_of_a_loop_that_drifts(rule, seconds, pace):
    contract = car(f"G ({rule} -> F[0..{seconds} s] lamp)")
    for late, verdicts in ((0.25, ["fail"]), (-0.05, ["pass", "inconclusive"]), (-1, ["pass"])):
        answer = 10 + (math.ceil if late > 0 else math.floor)((seconds + late) / pace)
        log = rows(800, on={10: True}, lamp={answer: True})
        log = [row | {"time": round(k * pace, 6)} for k, row in enumerate(log)]
        assert contract.judge(log, time="time").verdict in verdicts, late


def test_an_edge_that_is_never_answered_fails_whatever_the_rates():
    rule = car("G (on & !Y on -> F[0..0.5 s] lamp)")
    for seed in range(60):
        chance = random.Random(seed)
        edge, delay = chance.uniform(1, 3), chance.choice([chance.uniform(0, 0.35), 1])
        signals = {"on": (edge, edge + 2), "lamp": (edge + delay, edge + delay + 0.25)}
        log = []
        for name, (rise, fall) in signals.items():
            pace, phase = chance.choice([0.1, 0.1, 0.02]), chance.uniform(0, 0.1)
            times = (round(phase + (k + chance.uniform(0, 0.1)) * pace, 5) for k in range(500))
            log += [{"time": t, name: rise <= t < fall} for t in times if t < 6]
        found = rule.judge(sorted(log, key=lambda row: row["time"]), time="time")
        assert (found.verdict == "fail") == (delay == 1), (seed, found)


def test_a_remedy_is_safe_to_paste(folder):
    written("period 0.1 s\nsystem v : real\ncontract c { guarantee g: G v < 3 }", "m.agc")
    written("time,a `b` 'c'\n0,1\n0.1,1\n0.2,1\n5,1\n", "log.csv")
    words = ["monitor", "m.agc", "c", "log.csv", "--time", "time", "--column", "a `b` 'c'=v"]
    reason = cli(*words, "--json").json["logs"][0]["tests"]["c"]["reason"]
    assert cli(*words, *shlex.split(reason.rpartition("give ")[2])).code == 0
    found = load("m.agc").contracts["c"].judge("log.csv", time="time", columns={"a `b` 'c'": "v"})
    assert found.reason.endswith("give hold=\"a `b` 'c'\"")


@pytest.mark.parametrize("stamp", [-1.7e9, -100, 7200])
def test_a_breach_at_a_stray_stamp_gets_its_report(folder, stamp):
    written("period 0.1 s\nsystem v : real\ncontract c { guarantee g: G v < 3 }", "m.agc")
    samples = sorted([(stamp, 9), *((k / 10, 1) for k in range(50))])
    written("time,v\n" + "".join(f"{t + 1.7e9},{v}\n" for t, v in samples), "log.csv")
    result = cli("monitor", "m.agc", "c", "log.csv", "--time", "time", "--report", "r.html")
    assert result.code == 1 and "broke c.g" in (folder / "r.html").read_text()
    assert ("far from all the others" in result.out) == (stamp > 0)


def test_a_model_that_allows_for_nan_has_no_findings(folder):
    text = """
    tester on : bool
    system v : real
    system lamp : bool
    contract c {
      guarantee slow: G (on & !isnan(v) -> v <= 30)
      guarantee warns: G (isnan(v) -> X lamp)
    }
    test lost on c { objective seen: F isnan(v) }
    """
    assert cli("lint", written(text, "m.agc")).code == 0
    found = car("G !isnan(v)").judge(rows(v={3: math.nan}), time="time", nan="missing")
    assert any("never holds" in note for note in found.notes)


@pytest.mark.parametrize("rule", ["G (on -> F lamp)", "G (on & !lamp -> X F lamp)"])
def test_an_open_end_waives_no_eventuality_in_any_spelling(rule):
    assert car(rule).judge(rows(2, on={1: True}), open_ended=True).verdict == "inconclusive"


def test_the_remedy_for_a_late_signal_works():
    rule, log = car("G (on -> v <= 30)"), rows(begin=100, v=silent(0, 40))
    found = rule.judge(log, time="time")
    assert found.verdict == "inconclusive"
    start = float(re.search(r"start=([\d.]+)", found.reason)[1])
    assert rule.judge(log, time="time", start=start).verdict == "pass"


def test_a_lone_stamp_does_not_move_the_logs_start_or_end():
    log = [{"time": 0, "note": 1}, *rows(begin=1e6), {"time": 2e6, "note": 1}]
    assert car("G v <= 30").judge(log, time="time").verdict == "pass"


@pytest.mark.parametrize("time", ["time", None])
@pytest.mark.parametrize(
    "rule, verdict",
    [
        ("G v <= 30", "inconclusive"),
        ("G !(v > 30)", "inconclusive"),
        ("G (on -> v <= 30)", "pass"),
        ("G (isnan(v) | v <= 30)", "pass"),
        ("G !isnan(v + 1)", "fail"),
        ("G (isnan(v) -> lamp)", "fail"),
    ],
)
def test_a_nan_leaves_undecided_only_what_it_decides(rule, verdict, time):
    assert car(rule).judge(rows(v={40: math.nan}), time=time).verdict == verdict


def test_a_nan_between_two_steps_is_not_thrown_away():
    log = [{"time": k / 100, "v": math.nan if k == 43 else 1.0} for k in range(101)]
    found = car("G abs(v' - v) <= 1").judge(log, time="time")
    assert found.verdict == "inconclusive"
    assert "`v` is NaN at 0.43 s" in found.reason


@pytest.mark.parametrize("at", [3, 43, 97, 103])
@pytest.mark.parametrize("value", [-9.0, 9.0])
def test_a_spike_between_two_steps_of_a_prime_is_not_passed_over(at, value):
    log = [{"time": k / 100, "v": value if k == at else 1.0} for k in range(105)]
    assert car("G abs(v' - v) <= 1").judge(log, time="time").verdict == "inconclusive"
    if at == 43:
        assert "falls between the steps" in car("G v' >= v").judge(log, time="time").reason


def test_a_nan_may_stand_for_no_sample():
    assert monitored("nan", "c", "--nan", "missing")["verdict"] == "pass"


def test_a_contract_that_was_never_triggered_says_so_first():
    found = car("G (on -> F[0..0.3 s] lamp)").judge(rows(), time="time")
    assert str(found).startswith("pass: its conditional guarantees were never triggered")


def test_an_assumption_that_went_unseen_excuses_nothing(folder):
    model = "period 0.1 s\ntester on : bool\nsystem v : real\n"
    contract = load(written(model + "contract c { assume off: G !on\nguarantee G v <= 30 }"))
    found = contract.contracts["c"].judge(rows(on=silent(20, 60), v={70: 31}), time="time")
    assert found.verdict == "fail"
    assert any("c.off went unseen" in note for note in found.notes)


@pytest.mark.parametrize("hold", [(), ("hot", "valve")])
@pytest.mark.parametrize("guarantee", ["F[0..2 s] valve", "X valve", "X X valve"])
@pytest.mark.parametrize(("rows", "tick"), [(12, 60), (50, 60), (90, 60), (300, 60), (300, 86400)])
def test_a_clock_that_seldom_or_never_moves_passes_no_late_answer(rows, tick, guarantee, hold):
    sides = {"tester": {"hot": bool}, "system": {"valve": bool}}
    late = Contract(guarantee=f"G (hot -> {guarantee})", period=1, **sides)
    log = [{"t": s // tick * tick, "hot": s >= 2, "valve": s >= 9} for s in range(rows)]
    found = late.judge(log, time="t", hold=hold)
    assert found.verdict == "inconclusive"
    assert "record finer stamps" in found.reason or (guarantee[0] == "X" and rows <= tick)
