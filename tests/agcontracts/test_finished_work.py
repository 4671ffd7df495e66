"""An interrupt, a bad log or a bad output costs nothing that had finished, and no file."""

import contextlib
import itertools
import json
import math
import os
import pickle
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import pytest

from agcontracts import Campaign, Test, load
from ltl import InputError, UnknownError
from ltl.runtime.deadline import Deadline, set_interrupted
from tests.support.commands import cli, written
from tests.support.processes import is_gone, started, wait_for
from tests.support.roads import Road, closing, rig

posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals")

MODEL = """
tester go : bool
system n : 0..9
system m : 0..9
contract c { guarantee small: G n < 5 }
contract d { guarantee tiny: G m < 2 }
test t on c { objective F go }
test u on d { objective F go }
test late on c { objective F (go & X F (!go & X F go)) }
campaign both { t, u }
campaign long { late }
check satisfiable(go)
"""
STALLS = """
import os, time
from pathlib import Path
class Stalls:
    made = 0
    def __init__(self):
        Stalls.made += 1
        if Stalls.made > 2:
            Path(f"waiting-{os.getpid()}").touch()
            time.sleep(6000)
    def __call__(self, state, move):
        return {"n": 7 if Stalls.made == 2 else 1}
"""


@pytest.fixture(autouse=True)
def model(folder):
    written(MODEL)


def interrupted(words, how, hosts=1, group=False):
    written(STALLS, "car.py")
    system = ["--system", "car.py:Stalls", "--step-timeout=0", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with started("run", "model.agc", *words, *system, start_new_session=True, **pipes) as command:
        wait_for(lambda: command.poll() or len(list(Path().glob("waiting-*"))) >= hosts)
        (os.killpg if group else os.kill)(command.pid, how)
        out, err = command.communicate()
    assert command.returncode == 130 and err.endswith("interrupted\n"), err
    wait_for(lambda: all(is_gone(int(path.name[8:])) for path in Path().glob("waiting-*")))
    return json.loads(out)


@posix
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_an_interrupt_reports_and_writes_the_runs_that_finished(how):
    files = ["--junit=j.xml", "--report=r.html", "--trace=t.json"]
    runs = interrupted(["t", "--runs=5", *files], getattr(signal, how))["runs"]
    assert [run["verdict"] for run in runs] == ["pass", "fail", *["inconclusive"] * 3]
    assert runs[2]["reason"] == "interrupted, in round 0"
    assert ElementTree.parse("j.xml").getroot().get("failures") == "1"
    assert "c.small" in Path("r.html").read_text()
    assert {path.name for path in Path().glob("t*.json")} == {"t.json", "t-1.json"}


@posix
@pytest.mark.parametrize("group", [False, True], ids=["to the command", "to its group"])
def test_workers_hand_in_what_they_finished(group):
    runs = interrupted(["t", "--runs=80", "--jobs=2"], signal.SIGTERM, 2, group)["runs"]
    verdicts = [run["verdict"] for run in runs]
    assert (verdicts.count("pass"), verdicts.count("fail"), len(runs)) == (2, 2, 80)


@posix
def test_an_interrupted_campaign_keeps_its_fail():
    found = interrupted(["long", "--runs=9", "--junit=j.xml"], signal.SIGINT)
    assert found["verdict"] == "fail" and list(found["fails"]) == ["c.small"]
    assert found["runs"][0]["verdict"] == "pass" and Path("j.xml").exists()


@posix
def test_an_interrupted_check_keeps_its_answers():
    hard = "x * y = 4611686014132420667 & x > 1 & y > 1"
    written(f"var x, y : 0..{2**32 - 1} check satisfiable(x = 1) check satisfiable({hard})")
    with started("check", "model.agc", "--json", stdout=subprocess.PIPE) as command:
        wait_for(pytest.importorskip("psutil").Process(command.pid).children)
        command.send_signal(signal.SIGINT)
        first, second = json.loads(command.communicate()[0])["checks"]
    assert (first["holds"], second["holds"], second["reason"]) == (True, None, "interrupted")


@pytest.fixture
def cut_everywhere(monkeypatch):
    """Do some work again and again, with an interrupt at ever later looks at a deadline."""
    real = Deadline.check

    def cut(work, most=40):
        def interrupted_at(moment):
            looks = itertools.count()

            def check(self):
                if next(looks) == moment:
                    set_interrupted()
                real(self)

            monkeypatch.setattr(Deadline, "check", check)
            try:
                return work(), next(looks)
            finally:
                set_interrupted(False)

        interrupted_at(-1)  # what is remembered takes fewer looks
        whole, looks = interrupted_at(-1)
        return whole, [interrupted_at(n)[0] for n in range(0, looks, 1 + looks // most)]

    return cut


@pytest.mark.parametrize("faults", [{}, {14: {"jolt": 5.0}}], ids=["sound", "jolting"])
def test_a_simulators_run_has_a_verdict_wherever_it_is_cut(cut_everywhere, faults):
    tester, simulator = closing().synthesize(), rig(partial(Road, faults), "G jolt < 3")
    whole, cut = cut_everywhere(lambda: tester.run(simulator, rollouts=0, timeout=math.inf))
    assert {run.verdict for run in cut} <= {whole.verdict, "inconclusive"}
    assert cut[0].verdict == "inconclusive"


@pytest.mark.parametrize("limit", [9, 2], ids=["sound", "faulty"])
def test_a_campaign_keeps_its_runs_wherever_it_is_cut(cut_everywhere, limit):
    contract = load("model.agc").contracts["c"]
    objectives = ["F go", "F (go & Y go)", "F (go & X F !go)", "F (!go & X F go)", "F n = 3"]
    campaign = Campaign([Test(contract, objective) for objective in objectives])

    def play():
        begun = []

        def system(state, move):
            begun.append(state is None)
            return {"n": 7 if len(begun) > limit < 9 else 1}

        with contextlib.suppress(UnknownError):
            return campaign.run(system, rollouts=0, timeout=math.inf).runs, sum(begun)
        return (), sum(begun)

    _, cut = cut_everywhere(play, 60)
    assert all(runs or not begun for runs, begun in cut)
    assert limit < 9 or all(len(runs) >= begun for runs, begun in cut)
    assert limit < 9 or all(run.verdict != "fail" for runs, _ in cut for run in runs)


def test_seeds_that_were_never_played_take_one_line():
    lines = cli("run", "model.agc", "t", "--runs", 50, "--steps", 0).out.split("\n")
    assert lines[0].startswith("seeds 0 to 49: inconclusive") and lines[-2] == "50 inconclusive"


def logs():
    rows = {"a": "1,1,1", "b": "1,7,1", "c": "1,1,1", "d": "1,1,oops"}
    return [written(f"go,n,m\n{row}\n{row}\n", f"{name}.csv") for name, row in rows.items()]


@pytest.mark.parametrize("last", ["d.csv", "absent.csv"])
def test_a_bad_log_costs_no_other_its_verdict(last):
    result = cli("monitor", "model.agc", "u", *logs()[:3], last, "--json", "--junit", "j.xml")
    found = [log["tests"]["u"] for log in result.json["logs"]]
    assert [each["verdict"] for each in found] == ["pass", "pass", "pass", "inconclusive"]
    assert result.code == 2 and result.err.startswith(f"error: {last}")
    assert last in found[3]["reason"] and ElementTree.parse("j.xml").getroot().get("errors") == "1"


def test_logs_that_are_all_bad_give_only_their_errors():
    result = cli("monitor", "model.agc", "u", logs()[3], "absent.csv", "--json")
    assert result[:2] == (2, "") and result.err.count("error: ") == 2


def test_in_python_the_error_carries_the_other_verdicts():
    with pytest.raises(InputError, match="oops") as caught:
        load("model.agc").campaigns["both"].judge(*logs())
    coverage = pickle.loads(pickle.dumps(caught.value)).coverage
    assert [log.tests["t"].verdict for log in coverage.logs][:3] == ["pass", "fail", "pass"]
    assert coverage.logs[3].tests["u"].verdict == "inconclusive"


@pytest.mark.parametrize("name", ["first.csv", "first.txt", "first", "first.json"])
@pytest.mark.parametrize("flag", ["--report", "--junit"])
def test_a_flag_whose_file_was_forgotten_takes_no_log(flag, name):
    first = written("go,n\n1,1\n", name)
    result = cli("monitor", "model.agc", "c", flag, first, logs()[0])
    assert result.code == 2 and "may be a log" in result.err
    assert first.read_text() == "go,n\n1,1\n"


WRITERS = [
    *(["run", "t", flag] for flag in ("--report", "--junit", "--trace")),
    ["synth", "t", "--save"],
    ["derive", "c", "--output"],
    ["export", "c", "--to", "agc", "--output"],
    *(["export", "F go", "--to", to, "--output"] for to in ("spot", "hoa", "smv")),
]


@pytest.mark.parametrize("words", WRITERS)
def test_an_output_replaces_its_earlier_self_under_any_name(words):
    for _ in range(2):
        assert cli(words[0], "model.agc", *words[1:], "out.txt").code == 0


@pytest.mark.parametrize("words", WRITERS)
def test_an_output_replaces_no_other_work_under_any_name(words):
    written("go,n\n1,1\n", "drive.log")
    written("def car(state, move):\n    return {'n': 1}\n", "car.py")
    Path("mac.log").write_bytes(b"go,n\r1,1\r")
    os.symlink("drive.log", "link.html")
    for path in map(Path, ["drive.log", "mac.log", "car.py", "link.html"]):
        before, result = path.read_text(), cli(words[0], "model.agc", *words[1:], path)
        assert result.code == 2 and "would be overwritten" in result.err
        assert path.read_text() == before


@pytest.mark.parametrize("words", WRITERS[3:])
def test_only_a_trace_replaces_a_saved_run(words):
    assert cli("run", "model.agc", "t", "--trace", "run.json").code == 0
    assert "would be overwritten" in cli(words[0], "model.agc", *words[1:], "run.json").err


@pytest.mark.parametrize(
    "words",
    [
        ["run", "t", "--trace", "flight.ulg"],
        ["synth", "t", "--save", "a.csv"],
        ["derive", "c", "--output", "a.csv"],
        ["run", "t", "--runs=2", "--trace", "saved.json", "--tester", "saved-1.json"],
        ["monitor", "c", "a.csv", "--report", "link.html"],
    ],
)
def test_no_output_destroys_an_input(words):
    kept = [logs()[0], written("ULog", "flight.ulg"), written("{}", "saved-1.json")]
    os.symlink("a.csv", "link.html")
    before = [path.read_text() for path in kept]
    result = cli(words[0], "model.agc", *words[1:])
    assert result.code == 2 and "would be overwritten" in result.err
    assert before == [path.read_text() for path in kept]


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a folder that even root cannot write")
def test_a_folder_that_takes_no_file_is_refused_before_the_run():
    written("open('imported', 'w').close()\ndef f(state, move): ...", "car.py")
    result = cli("run", "model.agc", "t", "--system", "car.py:f", "--junit", "/proc/j.xml")
    assert result[:2] == (2, "") and "/proc/j.xml: cannot write" in result.err
    assert not Path("imported").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a full device")
def test_a_file_that_cannot_be_written_costs_no_other():
    result = cli("run", "model.agc", "t", "--trace", "/dev/full", "--junit", "j.xml")
    assert result.code == 2 and "no space left" in result.err
    assert result.out.startswith("pass") and Path("j.xml").exists()


RING = """
const LEFT = 1
const RIGHT = 2
tester p1 : 0..20
system p2 : {idle, busy}
contract c { guarantee g: G (p1 = LEFT -> X p2 = busy) }
test t on c { objective o: F p1 = LEFT }
"""


@pytest.mark.parametrize("name", ["ring.agc", "formation.agc"])
def test_another_model_gets_no_scene_of_a_case_study(name):
    assert cli("run", written(RING, name), "t", "--report", "r.html").code == 0
    assert '<svg class="scene"' not in Path("r.html").read_text()


def test_a_junit_class_is_the_models_name_without_dots(folder):
    assert cli("check", written(MODEL, folder / "v1.2.agc"), "--junit", "j.xml").code == 0
    assert ElementTree.parse("j.xml").find(".//testcase").get("classname") == "v1_2"
