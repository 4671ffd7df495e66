"""Nothing outlives a command, and no command outlives its timeout."""

import re
import signal
import sys
from concurrent.futures import Executor, Future
from pathlib import Path

import pytest

from agcontracts import Process, executors, load
from agcontracts.running import processes, systems
from ltl.runtime.deadline import Deadline
from tests.support.commands import cli, written
from tests.support.processes import is_gone, started, wait_for

RUN = ["run", "traps.agc", "fill"]
COUNTER = """
import json, os, subprocess, sys, time
def play():
    for line in sys.stdin:
        state, move = json.loads(line).values()
        n = 1 if state is None else state["n"] + move["go"]
        print(json.dumps({"n": n, "done": False}), flush=True)
def detach():
    child = subprocess.Popen(["sleep", "6000"], start_new_session=True)
    shell = ["sh", "-c", "sleep 6000 >/dev/null & echo $!"]
    orphan = int(subprocess.check_output(shell, start_new_session=True, env={"PATH": os.defpath}))
    with open("part", "w") as file:
        print(os.getpid(), os.getppid(), child.pid, orphan, file=file)
    os.rename("part", "pids")
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to the keeper")


def system(code):
    return ["--system-cmd", f"'{sys.executable}' {written(COUNTER + code, 'counter.py')}"]


def pids():
    return [int(pid) for pid in Path("pids").read_text().split()]


@linux
def test_detached_children_are_gone_when_the_run_ends(folder):
    assert cli(*RUN, *system("detach(); play()"), "--step-timeout", 600).code == 0
    assert all(map(is_gone, pids()))


@linux
@pytest.mark.parametrize(
    ("how", "jobs"), [(signal.SIGHUP, 1), (signal.SIGTERM, 2), (signal.SIGKILL, 2)]
)
def test_a_signal_ends_a_hung_system_with_all_that_it_started(folder, how, jobs):
    words = [*RUN, *system("detach(); time.sleep(6000)"), "--step-timeout=0", f"--jobs={jobs}"]
    with started(*words) as command:
        wait_for(Path("pids").exists)
        command.send_signal(how)
    assert command.returncode == (-how if how == signal.SIGKILL else 130)
    wait_for(lambda: all(map(is_gone, pids())))


@linux
def test_a_run_under_nohup_outlasts_a_hangup(folder):
    waits = "detach()\nwhile not os.path.exists('go'): time.sleep(0.01)\nplay()"
    with started(*RUN, *system(waits), "--step-timeout=0", ignoring=signal.SIGHUP) as command:
        wait_for(Path("pids").exists)
        command.send_signal(signal.SIGHUP)
        Path("go").touch()
    assert command.returncode == 0


def test_a_system_gets_the_step_timeout_to_finish(folder):
    saves = "play(); print('saving' * 100_000); time.sleep(0.8); open('saved', 'w').close()"
    assert cli(*RUN, *system(saves), "--step-timeout", 600).code == 0
    assert Path("saved").exists()


def test_a_system_that_never_leaves_is_not_awaited_past_the_timeout(folder, monkeypatch):
    waits = []
    monkeypatch.setattr(processes.Child, "exit_code", lambda _, limit: waits.append(limit.left))
    with systems.connected(Process(["cat"]), Deadline(0)) as ask:
        ask(None, {}, 600)
    assert waits == [0]


class Stopped(Executor):
    """It answers its first job, and no other."""

    answers = 1

    def submit(self, work, *job):
        future, self.answers = Future(), self.answers - 1
        if self.answers == 0:
            future.set_result(work(*job))
        return future


def test_results_that_came_before_the_workers_stopped_are_kept(monkeypatch):
    monkeypatch.setattr(executors, "_IMPORT_SECONDS", 0)
    jobs = [(-1,), (-2,), (-3,)]
    assert executors.each(Stopped(), abs, jobs, "", 0, lambda _: None) == [1, None, None]


def test_a_job_is_not_awaited_past_its_deadline():
    def work(deadline):
        return bool(deadline.left)

    assert executors.each(Stopped(), work, [(Deadline(),), (Deadline(0.1),)], "") == [True, False]


def test_a_plan_does_not_wait_for_stopped_workers():
    campaign = load("crosswalk.agc").campaigns["everything"]
    plan = campaign.plan(executor=Stopped(), timeout=0.5)
    assert not plan.optimal and len(sum(plan.runs, ())) == len(campaign.tests)


@pytest.fixture(scope="module")
def stopped():
    import psutil
    from distributed import LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", silence_logs=50, **options) as cluster:
        worker = psutil.Process(cluster.workers[0].pid)
        worker.suspend()
        yield cluster.scheduler_address
        worker.resume()


@pytest.mark.parametrize(
    "words", [RUN, ["check", "traps.agc"], ["order", "traps.agc"]], ids=lambda words: words[0]
)
def test_the_timeout_holds_when_the_only_dask_worker_is_stopped(stopped, words):
    result = cli(*words, "--scheduler", stopped, "--timeout", 1)
    assert result.code == 3 and re.search("timed out after 1 s|unknown", result.out + result.err)
