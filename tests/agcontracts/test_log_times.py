"""The steps and gaps of a timed log, against their rules written out plainly."""

import json
import math
import random
import statistics
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

import ltl
from agcontracts import Contract, load
from agcontracts.signals import LogFormat, clocks, store
from agcontracts.signals.readers import frames
from tests.support.commands import cli, written
from tests.support.recordings import comparable, opened, values

V, VW = {"v": float}, {"v": float, "w": float}


def timed(text, declared=V, **options):
    return opened(written(text, "log.csv"), declared, **{"time": "t", **options})


def judged(guarantees, text, declared=V, **options):
    contract = Contract((), guarantees, system=declared)
    return contract.judge(written(text, "log.csv"), time="t", period=0.1, **options)


def step_of(time, origin, period):
    return math.floor((time - origin) / period + Fraction(1, 2))


def allowance(samples, period, max_gap):
    lengths = [b - a for (a, _), (b, _) in pairwise(samples) if b > a]
    if max_gap or len(lengths) < 2:
        return max_gap or 10 * period
    usual = max(10 * statistics.median_low(lengths), 2 * period)
    return usual if len(lengths) >= 10 else min(usual, 100 * period)


def plain_steps(signals, origin, period, max_gap):
    """Each signal's last sample up to each step, or None in a gap."""
    count = step_of(max(samples[-1][0] for samples in signals.values()), origin, period) + 1
    held = {name: [] for name in signals}
    for name, samples in signals.items():
        allowed = allowance(samples, period, max_gap)
        for k in range(count):
            time, value = [s for s in samples if step_of(s[0], origin, period) <= k][-1]
            age = origin + (k + Fraction(1, 2)) * period - time
            held[name].append(value if age <= allowed else None)
    return held


def plain_silences(signals, origin, end, period, max_gap):
    """When each silence that is too long begins, and what is said of it."""
    for name, samples in signals.items():
        times, allowed = [time for time, _ in samples], allowance(samples, period, max_gap)
        if times[0] > max(allowed, 10 * period):
            yield 0, f"`{name}.v` has no value in the log's first {float(times[0]):g} s"
        for a, b in pairwise([*times, end]):
            if b - a > allowed:
                since, until = float(a - origin), float(b - origin)
                yield a, f"`{name}.v` is silent from {since:g} s to {until:g} s"


@pytest.mark.parametrize("seed", range(150))
def test_steps_gaps_and_breaches_keep_their_rules(monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(frames, "BLOCK", rng.choice([2, 7, 1000]))
    monkeypatch.setattr(store, "SPAN", rng.choice([8, 1024]))
    monkeypatch.setattr(store, "_TAIL", rng.choice([1, 1024]))
    period = rng.choice([Fraction(1, 10), Fraction(1, 30), Fraction(1, 7) + Fraction(1, 10**12)])
    max_gap, signals = rng.choice([None, None, Fraction(1, 2), 100]), {}
    for name in "abc"[: rng.randint(1, 3)]:
        time, usual, signals[name] = rng.randint(0, 45), rng.choice([2, 5, 10, 25]), []
        while time < 200:
            signals[name].append((Fraction(time, 100), len(signals[name])))
            time += rng.choices([usual, 0, rng.randint(1, 15), 70], [60, 5, 20, 1])[0]
    rows = [{"t": t, "who": name, "v": v} for name, samples in signals.items() for t, v in samples]
    rows += [{"t": Fraction(k, 5), "who": "other", "v": 0} for k in range(11)]
    if seed % 2:
        rows.sort(key=lambda row: row["t"])
    declared, origin = dict.fromkeys(signals, int), max(s[0][0] for s in signals.values())
    columns = {f"{name}.v": name for name in signals}
    options = {"time": "t", "by": "who", "columns": columns, "max_gap": max_gap}
    held = values(opened(rows, declared, period, **options))
    assert held == plain_steps(signals, origin, period, max_gap)

    kept = [f"G {name} >= 0" for name in signals]
    found = Contract((), kept, system=declared).judge(rows, period=period, **options)
    silences = sorted(plain_silences(signals, origin, 2, period, max_gap))
    assert found.verdict == ("inconclusive" if silences else "pass")
    assert not silences or silences[0][1] in found.reason

    time, value = rng.choice(signals[name := rng.choice(list(signals))])
    contract = Contract((), [*kept, f"G {name} != {value}"], system=declared)
    found = contract.judge(rows, period=period, **options)
    assert (found.verdict, found.stamp) == ("fail", float(time))
    assert found.step == step_of(time, origin, period)


@pytest.mark.parametrize(
    ("clause", "stamp"),
    [("G v != 2", 0.08), ("G !(v = 3 & w = 3)", 0.08), ("G w != 4", 0.09), ("G w <= v + 1", None)],
)
def test_a_sample_that_is_replaced_within_its_step_is_judged(folder, clause, stamp):
    text, declared = "t,v,w\n0,1,1\n0.08,2,\n0.08,3,3\n0.09,,4\n0.1,5,5\n", {"v": int, "w": int}
    assert values(timed(text, declared)) == {"v": [1, 5], "w": [1, 5]}
    found = judged(clause, text, declared)
    assert stamp is None or (found.verdict, found.step, found.stamp) == ("fail", 1, stamp)
    assert stamp or found.verdict != "fail"


def test_the_rows_of_two_vehicles_at_one_stamp_pair_up_in_turn(folder):
    text = "t,id,x\n" + "".join(f"0,{who},{v}\n" for v in (1, 2, 3) for who in ("ego", "lead"))
    declared = {"ego_x": int, "lead_x": int}
    assert judged("G ego_x = lead_x", text, declared, by="id").verdict == "pass"
    assert judged("G ego_x != 2", text, declared, by="id").verdict == "fail"


def test_samples_before_step_0_are_judged(folder):
    text = "t,v,w\n0,9,\n0.5,0,\n1,0,0\n1.08,1,0\n1.1,0,0\n"
    log = timed(text, VW)
    assert values(log) == {"v": [0, 0], "w": [0, 0]} and log.notices == []
    found = judged(["G v < 9", "G w < 9"], text, VW)
    assert (found.verdict, found.step, found.time, found.stamp) == ("fail", -10, -1, 0)


@pytest.mark.parametrize(("nan", "third"), [("value", "NaN"), ("missing", 1)])
def test_nothing_is_no_sample_and_infinity_is_one(folder, nan, third):
    log = timed("t,v,w\n0,1,0\n0.1,,0\n0.2,NaN,0\n0.3,inf,0\n0.4,-Infinity,0\n", VW, nan=nan)
    assert comparable(values(log))["v"] == [1, 1, third, math.inf, -math.inf]
    found = judged("G v <= w", "t,v,w\n0,,0\n", VW, nan=nan)
    assert found.verdict == "inconclusive" and "`v` has no samples" in found.reason


def test_a_gap_is_named_and_holds_back_a_pass(folder):
    text = "t,v\n" + "".join(f"{t},1\n" for t in (5, 5.1, 5.2, 5.3, 6.4))
    found = judged("G v < 2", text)
    assert found.verdict == "inconclusive" and "`v` is silent from 0.3 s to 1.4 s" in found.reason
    assert judged("G v < 2", text.replace("6.4", "6.3")).verdict == "pass"
    assert judged("G v < 2", text, max_gap=1.1).verdict == "pass"
    assert values(timed(text, max_gap=1.1))["v"] == [1] * 15
    assert "silent from 0.3 s" in judged("G v < 2", text.replace("6.4", "1700000000")).reason


def test_the_median_of_many_intervals_is_close(monkeypatch):
    monkeypatch.setattr(clocks, "_INTERVALS", 100)
    lengths, found = np.random.default_rng(0).integers(10**7, 10**8, 5000), clocks.Intervals()
    for part in np.split(lengths.cumsum(), 10):
        found.add(part)
    assert found.median() == pytest.approx(np.median(lengths[1:]), rel=2e-4)


@pytest.mark.parametrize(
    ("times", "unit"),
    [
        (["0", "5e-2", " 0.1", "0.25"], None),
        (["-0.1", "-0.05", "0", "0.15000000000000002"], None),
        (["1700000000.1", "1700000000.15", "1700000000.200000000", "1700000000.35"], None),
        ([1700000000100000000 + n * 50_000_000 for n in (0, 1, 2, 5)], "ns"),
        (["0", "50", "100", "250"], "ms"),
        (["0", "1/1200", "1/600", "1/240"], "min"),
        ([f"2024-02-29T23:59:59.{n}+02:00" for n in ("10", "15", "20", "35")], None),
        (
            [
                "2024-02-29 23:59:59.9",
                "2024-02-29T23:59:59.95Z",
                "2024-03-01",
                "2024-03-01T01:00:00.15+01:00",
            ],
            None,
        ),
        (["9:59:59.9", "09:59:59.95", "10:00:00", "10:00:00.15"], None),
    ],
)
def test_times_as_people_write_them(folder, times, unit):
    text = "t,v\n" + "".join(f"{time},{v}\n" for v, time in enumerate(times))
    assert values(timed(text, time_unit=unit)) == {"v": [0, 2, 2, 3]}


@pytest.mark.parametrize("head", ["t_ms,v\n", "t_ms,v\nms,m\n", "t [ms],v\n", "t,v\n[ms],m\n"])
def test_a_unit_that_the_log_states_is_used(folder, head):
    log = timed(head + "0,1\n200,2\n", time=head.split(",")[0])
    assert values(log) == {"v": [1, 1, 2]} and "times are read in ms" in log.notices[-1]


def test_json_lines_may_be_sparse_and_nested(folder):
    rows = [{"t": 0, "pose": {"q": [5, 1]}}, {"w": 2, "t": 0}, {"t": 0.1, "w": 3, "pose": None}]
    log = timed("\n".join(map(json.dumps, rows)), VW, columns={"pose.q[1]": "v"})
    assert values(log) == {"v": [1, 1], "w": [2, 3]}


CARS = "t,id,speed\n0,ego,1\n0,lead,5\n0.1,ego,2\n0.1,lead,6\n"


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("t,v\n0,1\n2,1\n1.5,1\n", {}, "log.csv:4:1: row 4, column 1: time runs backwards in `v`"),
        ("t,v\n0,1\n,1\n", {}, "row 3, column 1: the time is missing"),
        ("t,v\n0,1\n01/02/2024,1\n", {}, "give --date-order dmy or mdy"),
        ("t,v\n2024-01-01T00:00:00,1\n2024-13-01T00:00:00,1\n", {}, "row 3, column 1: `2024-13"),
        ("t,v\n1700000000000,1\n", {}, "name its unit with --time-unit"),
        ("t,v\n0,1\n1000000,1\n2000000,1\n", {}, "check the period, and the unit of time"),
        ("t,v\n0,1\n0.1,fast\n", {}, "row 3, column 2: `fast` is outside the domain"),
        ("t,w,v\n0,1,1\n0.1,1", {}, "the file is cut short: row 3 has 2 cells"),
        ("time,v\n0,1\n", {"time": "tme"}, "no column is called `tme`; did you mean `time`?"),
        ('{"t": 0, "vel": 1}\n', {"columns": {"vl": "v"}}, "did you mean `vel`?"),
        (CARS, {"by": "id", "columns": {"eg.speed": "v"}}, "did you mean `ego.speed`?"),
        (CARS, {"by": "id", "columns": {"truck.speed": "v"}}, "`id` holds ego, lead."),
        (CARS, {"by": "id", "columns": {"ego.sped": "v"}}, "did you mean `ego.speed`?"),
        (CARS, {"by": "id", "columns": {"speed": "v"}}, "`ego.speed` or `lead.speed`?"),
        (CARS + "1,Ego,1\n", {"by": "id", "columns": {"ego.speed": "v"}}, "is ambiguous"),
        (CARS + "1,,1\n", {"by": "id", "columns": {"ego.speed": "v"}}, "row 6, column 2"),
        (CARS, {"by": "id", "time": None}, "--by needs the log's times"),
        (CARS, {"period": None}, "--period SECONDS"),
        (CARS, {"time_unit": "days"}, "one of ns, us, ms, s, min, h"),
        (CARS, {"max_gap": -1}, "a number of seconds over 0"),
    ],
)
def test_bad_times_and_names_get_their_cause(folder, text, options, cause):
    with pytest.raises(ltl.InputError) as caught:
        timed(text, **options)
    assert cause in str(caught.value)


@pytest.mark.parametrize("label", ["ego.", "ego\0", "**ego**", "<b>ego</b>", "\x1b[31mego\x1b[0m"])
def test_a_vehicle_with_nearly_the_needed_name_gets_a_notice(folder, label):
    log = timed(CARS + f"0.2,{label},9\n0.2,ego2,9\n", by="id", columns={"ego.speed": "v"})
    assert values(log) == {"v": [1, 2]}
    assert len(log.notices) == 1 and "are left out" in log.notices[0]


def test_mixed_vehicles_get_a_notice_with_time_too(folder):
    assert "--by" in timed(CARS, columns={"speed": "v"}).notices[-1]


@pytest.mark.parametrize(
    ("header", "times", "notice"),
    [
        ("time", [0, 0, 0.1], "repeats at row 3"),
        ("Time (s)", [0, 0.1, 0.05], "runs backwards at row 4"),
        ("frame", [1, 2, 3, 5], "jumps at row 5"),
        ("timestamp", [17 * 10**17 + n * 10**8 for n in (0, 1, 2, 9)], "jumps at row 5"),
        ("t", [f"2024-01-01T00:00:0{n}" for n in (0, 1, 1)], "repeats at row 4"),
        ("time", [0, 0.05, 0.1], "not one period (0.1 s) apart"),
        ("time", [0, 0.11, 0.2, 0.31], None),
        ("time", [0, 100, 200], None),
        ("time", ["dawn", "dawn"], None),
        ("time_to_collision", [3, 3, 1], None),
    ],
)
def test_a_column_that_looks_like_time(folder, header, times, notice):
    log = timed(f"{header},v\n" + "".join(f"{time},1\n" for time in times), time=None)
    assert values(log) == {"v": [1] * len(times)}
    assert len(log.notices) == bool(notice)
    assert all(notice in text and "--time" in text and "--by" in text for text in log.notices)


def test_a_given_period_serves_a_model_that_has_none():
    tenth = Fraction(1, 10)
    assert (
        LogFormat(period=0.1).period_for(None) == LogFormat(period=0.1).period_for(tenth) == tenth
    )
    assert LogFormat(period=1 / 30).period_for(None) == Fraction(1, 30)
    with pytest.raises(ltl.InputError, match="cannot be changed"):
        LogFormat(period=0.2).period_for(tenth)
    with pytest.raises(ltl.InputError, match="seconds over 0"):
        LogFormat(period=0)


MODEL = """
system speed : real
contract c { guarantee slow: G speed <= 30
  guarantee calms: G (speed > 20 -> F[0..0.2 s] speed <= 20) }
test t on c { objective F speed > 0 }
campaign all { t }
"""


@pytest.mark.parametrize(
    ("rows", "flags", "code", "step"),
    [
        ("0,1 100,25 300,1", [], 0, None),
        ("0,1 100,25 200,25 300,25 400,1", [], 1, 3),
        ("0,1 100,25 400,1", [], 3, None),  # the answer may have been in a dropped frame
        ("0,1 90,31 100,1", [], 1, 1),  # a later sample of the same step hides nothing
        ("0,1 100,1 200,1 5000,1", [], 3, None),
        ("0,1 100,1 200,1 5000,31", [], 1, 50),
        ("0,1 100,31 200,1 5000,1", [], 1, 1),
        ("0,1 100,1 200,1 5000,31", ["--max-gap", "inf"], 1, 50),
        ("0,1 100,inf", [], 1, 1),
    ],
)
def test_verdicts_follow_the_times(folder, rows, flags, code, step):
    log = written("\n".join(["at,v", *rows.split()]), "log.csv")
    timing = ["--time", "at", "--time-unit", "ms", "--period", "1/10", "--column", "v=speed"]
    result = cli("monitor", written(MODEL), "c", log, *timing, *flags, "--json")
    assert result.code == code
    found = result.json["logs"][0]["tests"]["c"]
    assert code != 1 or found["step"] == step
    model = load("model.agc", period=0.1)
    options = {"time": "at", "time_unit": "ms", "columns": {"v": "speed"}}
    options["max_gap"] = math.inf if flags else None
    assert model.contracts["c"].judge(log, **options).verdict == found["verdict"]
    assert model.tests["t"].judge(log, **options).verdict == found["verdict"]
    assert model.campaigns["all"].judge(log, **options).covered == ("t",) * (code == 0)


def test_a_period_can_be_given_when_judging():
    log = {"t": [0, 0, 1], "car": [1, 2, 1], "v": [0, 9, 2]}
    contract = Contract((), "G v < 1", system={"v": float})
    found = contract.judge(log, time="t", by="car", columns={"1.v": "v"}, period=0.5)
    assert (found.verdict, found.step, found.time) == ("fail", 2, 1)
