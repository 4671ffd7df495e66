"""No silence, sample, unit or row of a log is passed over without a word."""

import copy
import json
import os
import random
import threading
from datetime import timedelta
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import ltl
from agcontracts import load
from agcontracts.api.front import data_of
from agcontracts.judging import margins
from agcontracts.judging.judgements import clause_rows, overview_of
from agcontracts.judging.logs import LogJudge
from agcontracts.signals import LogFormat, store
from agcontracts.signals.readers import frames
from ltl.runtime.deadline import Deadline
from tests.support.commands import cli, python, written
from tests.support.recordings import bag, ulog

pytestmark = pytest.mark.usefixtures("folder")

SLOW, ANSWERS = "guarantee g: G v <= 30", "guarantee g: G (a > 0 -> F[0..1 s] v > 5)"


def model(clauses, rest=""):
    text = f"period 0.1 s\ntester a : real\nsystem v : real\ncontract c {{ {clauses} }}\n{rest}"
    return load(written(text, "m.agc"))


def judge(clauses, rows, **options):
    log = written(rows.replace(" ", "\n") + "\n", "log.csv") if isinstance(rows, str) else rows
    return model(clauses).contracts["c"].judge(log, **{"time": "t", **options})


def monitor(clauses, deadline, detail=False, **form):
    test = model(clauses, "test all on c { objective true }").tests["all"]
    return LogJudge([data_of(test)], LogFormat(**form), deadline, detail=detail)


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet", "frame", "records", "by"])
@pytest.mark.parametrize(("end", "verdict"), [(1.1, "pass"), (60, "inconclusive")])
def test_a_dead_sensor_is_a_gap(tmp_path, kind, end, verdict):
    rows = [{"t": 0, "v": 1}, {"t": 0.1, "v": 1}, {"t": end, "other": 1}]
    frame, path, options = pd.DataFrame(rows), tmp_path / f"log.{kind}", {}
    if kind == "by":
        frame = frame.fillna(1).assign(id=["ego", "ego", "lead"])
        options = {"by": "id", "columns": {"ego.v": "v"}}
    if kind == "parquet":
        frame.to_parquet(path)
    else:
        path.write_text(frame.to_csv() if kind == "csv" else "\n".join(map(json.dumps, rows)))
    found = judge(SLOW, {"frame": frame, "by": frame, "records": rows}.get(kind, path), **options)
    assert found.verdict == verdict
    assert ("silent from 0.1 s to 60 s" in found.reason) == (end == 60)


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("0,0,1 0.1,0,1 30,0, 60,0,1", {}, "`v` is silent from 0.1 s to 60 s"),
        ("0,0,1 100,0,1 200,0,1", {}, "`v` is silent from 0 s to 100 s"),
        ("0,0,1 9,0,1 20,0,", {}, "`v` is silent from 0 s to 9 s"),
        ("0,0,1 10,0,1 20,0,1", {}, None),
        ("0,0,1 60,0,1", {"max_gap": 99}, None),
        ("0,0,1 60,0,1", {"hold": "v"}, None),
        ("0,0, 60,0,1", {"max_gap": 1}, "`v` has no value in the log's first 60 s"),
        ("0,0, 1.1,0,1", {}, "`v` has no value in the log's first 1.1 s"),
        ("0,0, 1,0,1", {}, None),
        ("0,0, 60,0,1", {"start": 60}, None),
    ],
)
def test_a_long_silence_is_a_gap_unless_it_is_allowed(rows, options, words):
    found = judge(SLOW, "t,a,v " + rows, **options)
    assert found.verdict == ("inconclusive" if words else "pass")
    assert not words or words in found.reason


def test_a_breach_counts_though_its_step_has_a_later_sample():
    rows = "t,a,v 0,0,1 0.08,0,1 0.1,1,1 0.2,1,99 0.22,1,1 0.3,0,1 0.4,0,1"
    found = judge("guarantee g: G (a > 0 -> G[0..1] v <= 30)", rows)
    assert (found.verdict, found.step, found.stamp) == ("fail", 2, 0.2)


def test_junit_has_the_notes_on_a_log():
    model(ANSWERS)
    log = written("t_ms,a,v\n0,0,1\n100,0,1\n200,0,1\n", "log.csv")
    assert cli("monitor", "m.agc", "c", log, "--time", "t_ms", "--junit", "out.xml").code == 0
    assert "times are read in ms" in ElementTree.parse("out.xml").findtext(".//system-out")


@pytest.mark.parametrize(
    ("clause", "speeds", "margin"),
    [
        ("G (v > 5 -> F[0..2] H[0..5] v < 1)", [0, 0, 0, 0, 9], -4),
        ("G (v > 3 -> X Y v < 2)", [1.5, 1.5, 5], -2),
        ("G (v > 3 -> X Y v < 2)", [1.5, 5, 0], -2),
    ],
)
def test_a_broken_clause_has_no_positive_margin(clause, speeds, margin):
    found = judge(f"guarantee g: {clause}", {"v": speeds}, time=None).clauses["c.g"]
    assert (found.status, found.margin) == ("broken", margin)


@pytest.mark.parametrize(
    ("clause", "margin"),
    [
        ("X F G O v > 2", -1),
        ("G F (v < 2 & F[0..1] O[0..2] v < 2)", 1.5),
    ],
)
def test_steps_past_the_end_decide_no_margin(clause, margin):
    found = judge(f"guarantee g: {clause}", {"v": [0, 1, 0.5]}, time=None)
    assert found.clauses["c.g"].margin == margin


def test_json_that_stops_in_a_string_gets_a_whole_sentence():
    with pytest.raises(ltl.InputError, match=r"not valid JSON: Unterminated string$"):
        judge(SLOW, Path(written('{"t": 0, "v": 1}\n{"t": 1, "v', "log.jsonl")))


@pytest.mark.parametrize(
    ("speed", "verdict", "status"), [(99, "fail", "broken"), (2, "inconclusive", "kept")]
)
def test_a_gap_leaves_only_its_own_clauses_undecided(speed, verdict, status):
    rows = f"t,a,v 0,0,1 0.1,0,1 0.2,,{speed} 0.5,,1"
    found = judge(SLOW + " guarantee h: G a < 5", rows, max_gap=timedelta(milliseconds=300))
    first, second = (row[1] for row in clause_rows(found.clauses.values())[1:])
    assert found.verdict == verdict and first.startswith(status) and second == "undecided"
    assert verdict == "fail" or "`a` is silent from 0.1 s to 0.5 s" in found.reason


@pytest.mark.parametrize(
    ("clause", "rows", "verdicts"),
    [
        ("G[0..0.2 s] v <= 30", "0,0,1 0.1,0,99 0.12,0,1 0.2,0,1", "fail"),
        ("G[1..2] v <= 30", "0,0,99 0.1,0,99 0.12,0,1 0.2,0,1", "fail"),
        ("G v' <= v + 5", "0,0,1 0.1,0,99 0.12,0,1", "fail"),
        ("G v' <= v + 5", "0,0,-9 0.02,0,1 0.1,0,1", "fail"),
        ("G (a > 0 -> G[0..1] v <= 30)", "0,1,1 0.11,0,99 0.12,0,1 0.2,0,1", "fail inconclusive"),
        ("G (a > 0 -> G[0..1] v <= 30)", "0,1,1 0.11,0,99", "fail inconclusive"),
        ("G (a > 0 -> F[0..1] v > 5)", "0,0,1 0.1,1,1 0.12,0,1 0.2,0,1", "fail inconclusive"),
        ("G v' <= v + 5", "0,0,1 0.1,0,2 0.12,0,1 0.2,0,1", "pass"),
        ("G[0..2] v <= 30", "0,0,1 0.1,0,29 0.12,0,1 0.2,0,1", "pass"),
        ("G[0..1] v <= 30", "0,0,1 0.1,0,1 0.2,0,99 0.22,0,1", "pass"),
        ("G (a > 0 -> v <= 30)", "0,0,1 0.1,0,99 0.12,0,1", "pass"),
        ("G (a > 0 -> F[0..1] v > 5)", "0,0,9 0.1,,9 0.12,1,9 0.2,0,9", "pass"),
    ],
)
def test_every_sample_of_a_step_counts(clause, rows, verdicts):
    found = judge(f"guarantee g: {clause}", "t,a,v " + rows)
    assert found.verdict in verdicts.split() and not found.notes


@pytest.mark.parametrize(
    ("clause", "verdict"),
    [
        ("G (a > 0 -> F[0..1] v > 5)", "fail"),
        ("G (a > 0 -> X v > 5)", "inconclusive"),
        ("G (a > 0 -> X v < 5)", "pass"),
    ],
)
def test_a_pulse_between_two_steps(clause, verdict):
    log = {"t": range(0, 1001, 20), "a": [int(i == 12) for i in range(51)], "v": [1] * 51}
    found = judge(f"guarantee g: {clause}", log, time_unit="ms")
    assert found.verdict == verdict
    assert ("a pulse of `a`" in found.reason) == (verdict == "inconclusive")


@pytest.mark.parametrize("seed", range(20))
def test_the_first_breach_in_a_window_is_that_of_a_plain_search(monkeypatch, seed):
    monkeypatch.setattr(store, "SPAN", 8)
    rng = random.Random(seed)
    is_steady = seed % 2
    steady = [30 * i + rng.randint(-3, 3) for i in range(1, 100)]
    times = [0, *(steady if is_steady else sorted(rng.sample(range(1, 3000), 90))), 3000]
    speeds = [rng.choices([1, 2, 99], [40, 40, 1])[0] for _ in times]
    breaches = [t for t, v in zip(times, speeds, strict=True) if v > 30 and 500 <= t <= 2000]
    log = {"t": times, "v": speeds}
    found = judge("guarantee g: G[0.5 s..2 s] v <= 30", log, time_unit="ms", max_gap=9)
    if breaches:
        assert (found.verdict, found.stamp) == ("fail", breaches[0] / 1000)
        assert found.step == (breaches[0] + 50) // 100
    else:
        assert found.verdict == "pass" if is_steady else found.verdict != "fail"


def test_a_frame_that_is_lost_within_a_window_is_allowed_or_named():
    times = [t for t in range(0, 3000, 100) if t != 500]
    log = {"t": times, "v": [1] * len(times)}
    found = judge("guarantee g: G[0..1 s] v <= 30", log, time_unit="ms")
    assert found.verdict == "pass" or "`v` misses a sample between 0.4 s and 0.6 s" in found.reason


@pytest.mark.parametrize(
    ("header", "unit", "step"),
    [
        ("t", "min", 60),
        ("t", "[h]", 3600),
        ("t", "-", 1),
        ("time_min", "", 60),
        ("Time (Minutes)", "", 60),
        ("time/h", "", 3600),
        ("time (UTC)", "", 1),
        ("timestamps", "", 1),
        ("time_usec", "", 1e-6),
        ("TimeUS", "", 1e-6),
        ("t", "ticks", None),
        ("time [d]", "", None),
        ("time_days", "", None),
        ("time_ms", "s", None),
    ],
)
def test_the_unit_that_a_log_states(header, unit, step):
    late = 1 if step is None else round(6 / step, 12)
    path = written(f"{header},v\n{unit and unit + ',m/s'}\n0,1\n{late},99\n", "units.csv")
    options = {"time": header, "max_gap": 9}
    if step is None:
        with pytest.raises(ltl.InputError, match="say with --time-unit"):
            judge(SLOW, Path(path), **options)
    found = judge(SLOW, Path(path), **options, time_unit=None if step else "s")
    assert found.time == (6 if step else 1)


def test_clock_times_need_no_unit():
    assert judge(SLOW, "t,v hh:mm:ss,m/s 12:00:00,1 12:00:01,99").time == 1


@pytest.mark.parametrize(
    ("assumption", "rows", "verdict"),
    [
        ("G a < 5", "0.06,0,99 0.09,0,1 0.14,9,1", "fail"),
        ("G a < 5", "0.06,9,1 0.09,0,99 0.14,0,1", "invalid"),
        ("G a < 5", "0.06,9, 0.09,,99 0.14,,1", "invalid"),
        ("G a' < a + 5", "0.06,0,99 0.09,0,1 0.14,9,1", "fail"),
        ("G a' < a + 5", "0.06,9, 0.09,,99 0.14,,1", "invalid"),
    ],
)
def test_the_first_fault_of_a_step_decides(assumption, rows, verdict):
    found = judge(f"assume s: {assumption} {SLOW}", f"t,a,v 0,0,1 {rows} 0.2,0,1")
    assert (found.verdict, found.step) == (verdict, 1)
    assert found.clauses[found.clause].status == "broken"


def test_short_rows():
    with pytest.raises(ltl.InputError, match="row 3 has 2 cells, and the header has 3"):
        judge(SLOW, "t,a,v 0,0,1 0.1,99 0.2,0,1")
    [note] = judge(SLOW, "t,v,o 0,0,1 0.1,9 0.2,0 0.3,0,1").notes
    assert "row 3 has 2 cells" in note
    assert judge(SLOW, "t,v, 0,0 0.1,9").notes == ()


class Switched(Deadline):
    """Runs out when it is told to."""

    def expire(self):
        self._end = 0


@pytest.mark.parametrize("time", [None, "t"])
@pytest.mark.parametrize(("fault", "verdict"), [(5, "fail"), (9000, "inconclusive")])
def test_a_fault_stands_though_reading_times_out(monkeypatch, time, fault, verdict):
    monkeypatch.setattr(frames, "BLOCK", 100)
    monkeypatch.setattr("agcontracts.judging.logs._GRACE", 600)
    deadline = Switched(600)

    def rows():
        for i in range(10_000):
            if i == 500:
                deadline.expire()
            yield {"v": 99 if i == fault else 1} | ({"t": i / 10} if time else {})

    found = monitor(SLOW, deadline, time=time).judgement(rows())
    assert found.verdict == verdict and found.step == (5 if fault == 5 else None)
    assert "timed out" in str(found)


@pytest.mark.parametrize("kind", ["generator", "pipe"])
def test_a_campaign_reads_a_stream_for_each_test(tmp_path, kind):
    tests = "test x on c { objective F v > 1 }\ntest y on c { objective F a > 1 }\n"
    campaign = model(SLOW, tests + "campaign both { x, y }").campaigns["both"]
    rows = [{"t": 0, "a": 0, "v": 0}, {"t": 0.1, "a": 2, "v": 2}]
    source = iter(rows)
    if kind == "pipe":
        os.mkfifo(source := tmp_path / "pipe")
        text = pd.DataFrame(rows).to_csv()
        threading.Thread(target=source.write_text, args=[text], daemon=True).start()
    found = campaign.judge(source, time="t")
    assert found.covered == ("x", "y")
    assert found.logs[0].file == (str(source) if kind == "pipe" else "the trace")


def test_midnight_is_named():
    with pytest.raises(ltl.InputError, match="passes midnight") as caught:
        judge(SLOW, "t,v 23:59:59.9,1 00:00:00.0,99")
    assert "--by" not in str(caught.value)
    assert judge(SLOW, "t,v 23:59:59.9,1 24:00:00.0,99").step == 1


@pytest.mark.parametrize(
    "tenth", [timedelta(seconds=0.1), pd.Timedelta("0.1s"), np.timedelta64(100, "ms")]
)
def test_lengths_of_time_may_be_timedeltas(tenth):
    found = judge(SLOW, "t,v 0,1 0.5,1", period=tenth, max_gap=4 * tenth)
    assert "more than the 0.4 s" in found.reason


def test_notes_in_python_name_keywords():
    [note] = judge(SLOW, {"time": [0, 0, 1], "v": [1, 1, 1]}, time=None).notes
    assert "give time='time' to follow it, and by= if" in note


def test_a_missed_window_is_marked_once():
    log = {"a": [0, 1] + [0] * 12, "v": [0] * 14}
    found = monitor(ANSWERS, Deadline(), detail=True).judgement(log)
    assert found.step == 11 and overview_of(found).clauses[0].violations == (1,)


@pytest.mark.parametrize("kind", ["ulog", "MCAP", "SQLITE3", "ros1"])
def test_a_topic_that_stops_is_a_gap(tmp_path, kind):
    times = {"own": [0, 100_000], "other": [0, 60_000_000]}
    if kind == "ulog":
        times["unset"] = [10**12, 0]
        formats = [f"{name}:uint64_t timestamp;float data;" for name in times]
        topics = {(name, 0): ("f", [(t, 1) for t in some]) for name, some in times.items()}
        (path := tmp_path / "f.ulg").write_bytes(ulog(formats, topics))
    else:
        rows = sorted((10**9 + 1000 * t, name) for name, some in times.items() for t in some)
        path = bag(
            tmp_path / ("f.bag" if kind == "ros1" else "f"),
            kind,
            lambda types: [(f"/{n}", t, types["std_msgs/msg/Float64"](1)) for t, n in rows],
        )
    found = judge(SLOW, path, time=None, columns={"own.data": "v"})
    assert found.verdict == "inconclusive" and "silent from 0.1 s to 60 s" in found.reason


@pytest.mark.parametrize("room", [0, 1_500_000])
def test_a_full_disk_is_an_error_and_no_verdict(room):
    model(SLOW)
    written("t,v\n" + "".join(f"{i / 10},99\n" for i in range(200_000)), "log.csv")
    code = f"""
import resource, sys
from agcontracts.cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))
sys.exit(main(["monitor", "m.agc", "c", "log.csv", "--time", "t"]))
"""
    result = python("-B", "-c", code)
    assert result.code == 2 and "set TMPDIR" in result.err and "Traceback" not in result.err


def test_a_live_run_measures_margins_when_they_are_read(monkeypatch):
    measure, calls = margins.margin, []
    monkeypatch.setattr(margins, "margin", lambda *args: calls.append(1) or measure(*args))
    text = "tester a : bool\nsystem v : 0..9\ncontract c { guarantee g: G v <= 7 }\n"
    test = load(written(text + "test x on c { objective F a }", "m.agc")).tests["x"]
    run = test.synthesize().run(lambda state, move: {"v": 4})
    assert run.verdict == "pass" and not calls
    assert copy.deepcopy(run).clauses["c.g"].margin == run.clauses["c.g"].margin == 3
    assert len(calls) == 1
