"""Whatever the user's system does to its process, the verdict and the files are safe."""

import json
import runpy
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from agcontracts import load
from tests.support.commands import ROOT, cli, python, written
from tests.support.processes import is_gone
from tests.support.roads import closing

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the faults are Linux's")

UNRULY = """
import atexit, ctypes, enum, os, subprocess, sys, time
from fractions import Fraction
from pathlib import Path

def good(state, move):
    return {"n": 1 if state is None else state["n"] + move["go"], "done": False}

def once(mischief):
    def system(state, move):
        if state and not os.path.exists("done"):
            Path("done").touch()
            mischief()
        return good(state, move)
    return system

def lock_twice():
    libc, mutex = ctypes.CDLL(None), ctypes.create_string_buffer(64)
    libc.pthread_mutex_lock(mutex)
    libc.pthread_mutex_lock(mutex)

def leave_a_fork():
    if ctypes.CDLL(None).fork():
        os._exit(0)
    time.sleep(6000)

def spawn():
    child = subprocess.Popen(["sleep", "6000"], start_new_session=True)
    Path("pids").write_text(f"{os.getpid()} {child.pid}")

def interrupt():
    raise KeyboardInterrupt

def cancel():
    import asyncio
    raise asyncio.CancelledError

cancels = once(cancel)
exits, quits = once(lambda: os._exit(0)), once(lambda: ctypes.CDLL(None).exit(0))
segfaults, aborts = once(lambda: ctypes.string_at(0)), once(os.abort)
orphans, interrupts = once(leave_a_fork), once(interrupt)
closes = once(lambda: os.closerange(3, 99))
chatters = once(lambda: (os.write(1, b'["done", {}]\\n'), print("debug")))
wanders, spawns, forks = once(lambda: os.chdir("..")), once(spawn), once(os.fork)
reads = once(lambda: print("heard", input()))
tidies = once(lambda: atexit.register(Path("tidied").touch))
dies_last = once(lambda: atexit.register(os.abort))

def deadlocks(state, move):
    lock_twice()

class Counts:
    made = 0
    def __init__(self):
        Counts.made += 1
    def __call__(self, state, move):
        return good(state, move) | {"done": Counts.made == 2 and state is None}
"""


@pytest.fixture(autouse=True)
def unruly(folder):
    written(UNRULY, "unruly.py")


def run(name, *more):
    return ["run", "traps.agc", "fill", "--system", f"unruly.py:{name}", "--json", *more]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("exits", "ended with exit code 0"),
        ("quits", "ended with exit code 0"),
        ("segfaults", "exit code -11 (Segmentation fault)"),
        ("aborts", "exit code -6"),
        ("orphans", "ended with exit code 0"),
        ("interrupts", "crashed with KeyboardInterrupt at "),
        ("cancels", "crashed with CancelledError at "),
        ("closes", "process ended"),
    ],
)
def test_a_death_ends_its_own_run_and_no_other(name, cause):
    result = cli(*run(name, "--runs", 2, "--step-timeout", 600))
    dead, later = result.json["runs"]
    assert (result.code, dead["verdict"], later["verdict"]) == (3, "inconclusive", "pass")
    assert dead["error"].startswith("round 1: ") and cause in dead["error"]
    assert len(dead["trace"]) == 1


def test_a_hang_in_native_code_ends_at_the_step_timeout():
    result = cli(*run("deadlocks", "--step-timeout", 0.1, "--runs", 2))
    assert result.code == 3
    assert all("within the step timeout of 0.1 s" in r["error"] for r in result.json["runs"])


def test_what_a_system_prints_goes_to_standard_error():
    result = python("-m", "agcontracts", *run("chatters"))
    assert result.json["runs"][0]["verdict"] == "pass"
    assert result.err == '["done", {}]\ndebug\n'


def test_a_system_may_read_the_console():
    assert python("-m", "agcontracts", *run("reads"), input="hello\n")[::2] == (0, "heard hello\n")


def test_files_go_where_they_were_asked_for(folder, monkeypatch):
    (folder / "inner").mkdir()
    monkeypatch.chdir("inner")
    written(UNRULY, "unruly.py")
    assert cli(*run("wanders", "--junit", "j.xml", "--trace", "t.csv")).code == 0
    assert Path("t.csv").exists() and Path.cwd().name == "inner"
    assert ElementTree.parse("j.xml").find(".//testcase").get("classname") == "traps"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_host_leaves_in_order_and_takes_its_children(jobs):
    assert cli(*run("tidies", "--jobs", jobs)).code == 0 and Path("tidied").exists()
    Path("done").unlink()
    assert cli(*run("spawns", "--jobs", jobs)).code == 0
    assert all(is_gone(int(pid)) for pid in Path("pids").read_text().split())


@pytest.mark.parametrize("name", ["dies_last", "forks"])
def test_what_happens_beside_the_replies_changes_no_verdict(name):
    assert cli(*run(name, "--runs", 3)).json == cli(*run("good", "--runs", 3)).json


def test_one_host_serves_all_runs_and_a_class_is_made_for_each():
    runs = cli(*run("Counts", "--runs", 3)).json["runs"]
    assert [r["trace"][0]["done"] for r in runs] == [False, True, False]


VALUES = """
tester x : real
system y : real
system on : bool
system mode : {idle, busy}
contract c { assume G 0 < 3 * x <= 1  guarantee same: G y = x }
test t on c { objective F 3 * x = 1 & X[9] true }
"""
REPLIES = """
import enum, numpy as np
from fractions import Fraction
class Mode(str, enum.Enum):
    BUSY = "busy"
def replying(**values):
    return lambda state, move: {"y": move["x"], "on": True, "mode": "idle"} | values
plain, bit, numpy_bit = replying(), replying(on=0), replying(on=np.uint8(1))
numpy, word = replying(on=np.False_, mode=np.str_("busy")), replying(mode=Mode.BUSY)
extra = replying(image=np.zeros((9, 9)), huge=10**5000, nothing=None)
narrow, nan, two = replying(y=np.float32(0.1)), replying(y=np.nan), replying(on=2)
listed, absent = replying(y=[1, 2]), replying(mode=None)
nothing, text = lambda state, move: None, lambda state, move: "y"
def exact(state, move):
    return replying(on=move["x"] * 0 + Fraction(1, 10) == 0.1)(state, move)
def crashes(state, move):
    return move["z"]
"""


def test_a_hosted_system_plays_as_it_does_in_the_callers_process(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    tester, path = load(written(VALUES)).tests["t"].synthesize(), written(REPLIES, "replies.py")
    systems, verdicts = vars(__import__("replies")), {}
    del sys.modules["replies"]
    names = "plain bit numpy_bit numpy word extra narrow nan two listed absent nothing text exact"
    for name in [*names.split(), "crashes"]:
        (hosted,) = cli("run", "model.agc", "t", "--system", f"{path}:{name}", "--json").json[
            "runs"
        ]
        assert hosted == json.loads(json.dumps(tester.run(systems[name]).to_json())), name
        verdicts[name] = hosted["verdict"]
    assert [verdicts[n] for n in ("bit", "numpy_bit", "two")] == ["pass", "pass", "inconclusive"]


RIG = f"""
import os, sys, time
from functools import partial
from pathlib import Path
sys.path.append({str(ROOT)!r})
from tests.support.roads import Road, rig

class Troubled(Road):
    def __init__(self, trouble=None, **options):
        super().__init__(**options)
        self.trouble = trouble
    def step(self, target):
        if self.count == 16 and self.trouble:
            self.trouble()
        return super().step(target)
    def close(self):
        Path("closed").touch()

class Stuck(Road):
    def close(self):
        os._exit(0)

def wait():
    Path("waiting").touch()
    time.sleep(6000)

jolt = {{14: {{"jolt": 5.0}}}}
sound = rig(Troubled, "G jolt < 3", {{"near": "G gap < 30"}}, options=lambda move: move)
jolts = rig(partial(Road, jolt), "G jolt < 3")
odd = rig(partial(Road, {{3: {{"more": 1}}}}))
ends = rig(partial(Road, ends=14))
dies = rig(partial(Troubled, os.abort, faults=jolt), "G jolt < 3")
waits, stuck = rig(partial(Troubled, wait)), rig(Stuck)
"""


@pytest.fixture
def simulated(folder):
    written(RIG, "rigs.py")
    written(closing().named("t").to_model())
    return lambda name: ["run", "model.agc", "t", "--system", f"rigs.py:{name}", "--json"]


@pytest.mark.parametrize("name", ["sound", "jolts", "odd", "ends"])
def test_a_hosted_simulator_plays_as_it_does_in_the_callers_process(simulated, name):
    hosted = cli(*simulated(name), "--runs", 2, "--ticks", "hosted.csv").json["runs"]
    tester, rigs = load("model.agc").tests["t"].synthesize(), runpy.run_path("rigs.py")
    runs = [tester.run(rigs[name], seed=seed) for seed in range(2)]
    runs[0].save_ticks("here.csv")
    assert hosted == [json.loads(json.dumps(r.to_json())) for r in runs]
    assert Path("hosted.csv").read_text() == Path("here.csv").read_text()


def test_a_fault_in_the_ticks_before_a_native_crash_stands(simulated):
    (found,) = cli(*simulated("dies")).json["runs"]
    assert (found["verdict"], found["clause"], found["time"]) == ("fail", "fine.rule", 1.4)


def test_a_death_in_close_is_only_a_note(simulated):
    for found in cli(*simulated("stuck"), "--runs", 2).json["runs"]:
        assert found["verdict"] == "pass" and "simulator's `close`" in found["notes"][0]


def test_a_scene_that_dies_costs_only_its_pictures():
    written("import os\ndef scene(state, constants): os._exit(0)", "art.py")
    words = ["--scene", "art.py:scene", "--report", "r.html", "--junit", "j.xml"]
    result = cli(*run("good", *words))
    assert result.code == 2 and "the scene failed" in result.err
    assert "timeline" in Path("r.html").read_text() and Path("j.xml").exists()
