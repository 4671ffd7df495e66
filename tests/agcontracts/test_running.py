import contextlib
import itertools
import json
import sys
import time
from pathlib import Path

import pytest

import ltl
from agcontracts import Contract, Process, Test, Tester, load
from agcontracts.reading import documents
from agcontracts.running import sessions, systems
from examples import lane_change, left_turn
from tests.support.commands import cli, model, written
from tests.support.processes import is_gone, wait_for

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def tester():
    return load("lane_change.agc").tests["between"].synthesize()


def test_the_users_own_loop_plays_the_same_run(tester):
    session, car = tester.start(seed=3), lane_change.Car()
    with pytest.raises(ltl.InputError, match="move before"):
        session.observe({"x": 1, "y": 1})
    while not session.done:
        move = session.move()
        with pytest.raises(ltl.InputError, match=r"round \d+: .* `y` the value 0"):
            session.observe({"x": 1, "y": 0})
        session.observe(car(session.state, move))
    assert session.result() == tester.run(car, seed=3)
    assert session.result().robustness == 9


EXPOSING = {
    lane_change: ["between", "ahead", "behind", "convoy"],
    left_turn: ["waits_for_each", "waits_for_car", "waits_for_pedestrian"],
}


@pytest.mark.parametrize("study", EXPOSING, ids=["lane change", "left turn"])
def test_the_correct_car_never_fails_and_each_fault_gets_its_clause(study):
    loaded = load(study.__name__.removeprefix("examples.") + ".agc")
    tests = [*map(loaded.tests.get, EXPOSING[study]), Test(loaded.contracts["car"])]
    if study is left_turn:
        tests.append(
            Test(
                loaded.contracts["car"],
                loaded.formula("F (at_line & X (red & !car_close & !on_crosswalk))"),
            )
        )
    testers = [test.synthesize() for test in tests]
    for tester in testers:
        assert {
            tester.run(study.Car, seed=seed, rollouts=seed % 3).verdict for seed in range(200)
        } == {"pass"}
    for fault, clause in study.FAULTS.items():
        runs = [
            t.run(fault, seed=s, rollouts=s % 2 * 20, go_on=True, steps=40)
            for t in testers
            for s in range(16)
        ]
        assert {run.clause for run in runs if run.verdict != "pass" and run.step} == {clause}, fault
        for run in runs[::20]:
            judged = tests[runs.index(run) // 16].judge(run.trace)
            assert (judged.verdict, judged.clause, judged.step) == (
                run.verdict,
                run.clause,
                run.step,
            )


@pytest.fixture
def short_in_round(monkeypatch):
    """Make the step timeout short only in the round that hangs, so that no other can be late."""

    def shorten(hanging):
        @contextlib.contextmanager
        def connected(*words):
            rounds = itertools.count()
            with systems.connected(*words) as ask:
                yield lambda *told: ask(*told[:2], 0.1 if next(rounds) == hanging else told[2])

        monkeypatch.setattr(sessions, "connected", connected)

    return shorten


def crashes(state, move):
    return {"x": 1, "y": 1} if state is None else 1 / 0


def hangs(state, move):
    while state:
        time.sleep(0.01)
    return {"x": 1, "y": 1}


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (crashes, "crashed with ZeroDivisionError"),
        (hangs, "hung"),
        (lambda state, move: sys.exit(3) if state else {"x": 1, "y": 1}, "SystemExit"),
        (lambda state, move: {"x": 1, "y": True if state else 1}, "outside its domain"),
        (lambda state, move: {"x": 1, "Y" if state else "y": 1}, "no value for `y`; is it `Y`?"),
        (lambda state, move: None if state else {"x": 1, "y": 1}, "not a mapping"),
    ],
)
def test_a_callable_that_misbehaves(tester, short_in_round, system, cause):
    if cause == "hung":
        short_in_round(1)
    run = tester.run(system, step_timeout=600.0)
    assert (run.verdict, len(run.trace)) == ("inconclusive", 1)
    assert run.error.startswith("round 1: ") and cause in run.error


def test_a_reply_outside_its_range_is_judged(tester):
    run = tester.run(lambda state, move: {"x": 1, "y": 3 if state else 1})
    assert (run.verdict, run.clause, run.step, run.error) == ("fail", "car.dynamics", 1, None)
    rising = Test(Contract((), "G n' >= n", system={"n": range(1, 3)})).synthesize()
    run = rising.run(lambda state, move: {"n": 3 if state else 1})
    assert run.verdict == "inconclusive"
    assert run.error.startswith("round 1: ") and "outside its domain 1..2" in run.error


PROGRAM = """
import json, os, subprocess, sys, time
from examples.lane_change import Car
helper = subprocess.Popen(["sleep", "600"], stdout=subprocess.DEVNULL)
open("pids", "w").write(f"{os.getpid()} {helper.pid}")
for number, line in enumerate(sys.stdin):
    if number == 2:
        exec(sys.argv[1])
    print(json.dumps(Car()(**json.loads(line))), flush=True)
"""


@pytest.mark.parametrize(
    ("mischief", "cause"),
    [
        ("pass", None),
        ("sys.exit(7)", "exit code 7"),
        ("time.sleep(6000)", "hung"),
        ("print('hello', flush=True)", "printed `hello`"),
        ("print('[1]', flush=True)", "not a mapping"),
        ("print('x' * 5_000_000, flush=True)", "not a line of JSON"),
        ("""print('{"x": "far", "y": 1}', flush=True)""", "outside its domain"),
    ],
)
def test_a_process_is_played_and_always_ended(folder, tester, short_in_round, mischief, cause):
    if cause == "hung":
        short_in_round(2)
    run = tester.run(
        Process([sys.executable, written(PROGRAM, "car.py"), mischief]), step_timeout=600.0
    )
    if cause is None:
        assert run == tester.run(lane_change.Car)
    else:
        assert run.error.startswith("round 2: ") and cause in run.error and len(run.trace) == 2
    pids = [int(pid) for pid in (folder / "pids").read_text().split()]
    wait_for(lambda: all(map(is_gone, pids)))


def test_a_nan_from_a_process_leaves_a_clause_undecided(folder, tester):
    mischief = """print('{"x": NaN, "y": 1}', flush=True)"""
    run = tester.run(Process([sys.executable, written(PROGRAM, "car.py"), mischief]), steps=3)
    assert (run.verdict, run.clause, run.error) == ("inconclusive", "car.dynamics", None)
    assert "`x` is NaN at step 2" in run.reason
    assert run.clauses["car.dynamics"].status == "undecided"


def test_a_command_never_meets_a_shell(folder):
    result = cli(
        "run", "traps.agc", "fill", "--system-cmd", "echo $(touch made); touch made", "--json"
    )
    assert result.code == 3 and "$(touch made);" in result.err and not (folder / "made").exists()
    assert cli("run", "traps.agc", "fill", "--system-cmd", "no-such-program").code == 2


def test_a_system_that_stalls_ends_inconclusive_at_the_step_limit():
    run = (
        load("left_turn.agc")
        .tests["waits_for_car"]
        .synthesize()
        .run(lambda *_: {"y": 7, "z": 4}, steps=30, rollouts=5)
    )
    assert (run.verdict, len(run.trace)) == ("inconclusive", 30) and "car.arrives" in run.reason


def test_a_run_goes_on_only_when_asked(tester):
    assert len(tester.run(seed=1, go_on=True, steps=90).trace) == 90 > len(tester.run(seed=1).trace)


@pytest.mark.parametrize("name", ["run.json", "run.jsonl", "run.csv", "run.tsv"])
def test_a_saved_trace_replays_and_is_a_log(folder, tester, name):
    run = tester.run(lane_change.Hesitates, seed=7, rollouts=30)
    run.save(name)
    options = {} if name == "run.json" else {"seed": 7, "rollouts": 30}
    assert tester.replay(name, **options) == tester.replay(run) == run
    assert (tester.test.judge(name).clause, run.verdict) == ("car.takes_gap", "fail")


def test_a_replay_with_another_seed_is_refused(folder, tester):
    tester.run(seed=1, rollouts=0).save("run.csv")
    with pytest.raises(ltl.InputError, match="plays differently"):
        tester.replay("run.csv", seed=2, rollouts=0)


def test_text_in_a_csv_trace_is_no_spreadsheet_formula(folder):
    test = model(
        'tester "=cmd" : {"=1+1", "@x"} contract c {} test t on c { objective F "=cmd" = "=1+1" }'
    ).tests["t"]
    test.synthesize().run().save("run.csv")
    assert all(line.startswith("'") for line in (folder / "run.csv").read_text().splitlines())
    assert test.judge("run.csv").verdict == "pass"


def test_a_saved_tester_plays_as_it_did(folder):
    test = load("lane_change.agc").tests["between"]
    tester = test.synthesize(hardest=True)
    tester.save("tester.json")
    loaded = Tester.load("tester.json", test)
    assert loaded == tester and loaded.guaranteed_robustness == 9
    assert loaded.run(seed=2) == tester.run(seed=2)


def test_a_saved_tester_is_refused_for_another_model_or_when_damaged(folder, tester):
    tester.save("tester.json")
    for other, differs in [
        (load("lane_change.agc", L=11).tests["between"], " in a different model.*the variable x"),
        (load("lane_change.agc").tests["ahead"], ", and does not fit `ahead`.*behind.32"),
    ]:
        with pytest.raises(ltl.InputError, match=f"made for `between`{differs}"):
            Tester.load("tester.json", other)
    saved = json.loads((folder / "tester.json").read_text())
    for change, cause in [
        ({"version": 2}, "format version 2"),
        ({"winning_starts": 1}, "checksum"),
        ({"format": 0}, "not a saved tester"),
    ]:
        with pytest.raises(ltl.InputError, match=cause):
            Tester.load(written(json.dumps(saved | change), "bad.json"), tester.test)
    del saved["checksum"]
    saved["filter"]["diagrams"]["order"].pop()
    documents.write("bad.json", "tester", saved)
    with pytest.raises(ltl.InputError, match="damaged"):
        Tester.load("bad.json", tester.test)


def test_format_version_1_still_opens():
    """These fixtures are never regenerated: users have files like them."""
    loaded = load(FIXTURES / "version1.agc")
    assert all(query.ask() for query in loaded.checks)
    tester = Tester.load(FIXTURES / "version1.tester.json", loaded.tests["both"])
    assert tester.verify() and tester.guaranteed_robustness == 3
    assert tester.run(seed=1).robustness == 3
    assert tester.replay(FIXTURES / "version1.run.json").verdict == "pass"
    assert loaded.tests["both"].judge(FIXTURES / "version1.run.json").verdict == "pass"


def test_a_number_outside_its_range_is_told_though_it_breaks_only_an_assumption():
    sides = {"tester": {"limit": range(4)}, "system": {"n": range(4)}}
    contract = Contract("G n <= 3", "G n >= 0", **sides)
    tester = Test(contract, "F (limit = 2 & X X limit = 1)").synthesize()
    run = tester.run(lambda state, move: {"n": 4 if state else 0})
    assert run.verdict == "invalid" and "outside" in run.error
