"""The controller that plays is the one that the command names, as it is now."""

import os
import py_compile
import sys
from pathlib import Path

import pytest

from tests.support.commands import cli, python, written

MODEL = """
system n : 0..9
tester go : bool
contract counter { guarantee one: G n = 1 }
test t on counter { objective F go }
"""
PLAIN = "def ctl(state, move): return {'n': 1}\n"


@pytest.fixture(autouse=True)
def model(folder):
    written(MODEL)


def files(**texts):
    for name, text in texts.items():
        path = Path(name.replace("__", "/") + ".py")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def reply(system, *more):
    """The value that the controller gave first."""
    result = cli("run", "model.agc", "t", "--system", system, "--json", *more)
    assert result.code in (0, 1), result.err
    (value,) = {run["trace"][0]["n"] for run in result.json["runs"]}
    return value


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", silence_logs=50, **options) as found:
        yield found


@pytest.fixture(params=["here", "jobs", "dask"])
def way(request):
    if request.param == "dask":
        return ["--runs", 3, "--scheduler", request.getfixturevalue("cluster").scheduler_address]
    return ["--jobs", 2] if request.param == "jobs" else []


def test_an_edit_counts_though_size_and_time_stay_the_same(way):
    text = """
import importlib, os, sys
sys.path.insert(0, os.path.join(os.path.dirname(__file__), "lib"))
import near, far
def ctl(state, move):
    from parts.late import N
    return {"n": 1 + near.N + far.N + N + importlib.import_module("named").N}
"""
    others = dict.fromkeys(["near", "lib__far", "parts__late", "named"], "N = 0")
    files(my=text, **others)
    for path in Path().rglob("*.py"):
        py_compile.compile(path)
    assert reply("my:ctl", *way) == 1
    for path in Path().rglob("*.py"):
        before = path.stat()
        path.write_text(path.read_text().replace("N = 0", "N = 1").replace("1 + ", "2 + "))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert reply("my:ctl", *way) == 6


def test_two_folders_are_not_confused(way):
    text = """
import importlib, helper
from agcontracts import Shape
def value():
    import late
    return helper.N + late.N + importlib.import_module("named").N
def ctl(state, move): return {"n": value()}
def scene(state, constants): return [Shape(0, 0, label=f"drawn with {value()}")]
"""
    for side, n in (("old", 1), ("new", 2)):
        files(**{f"{side}__{name}": f"N = {n}" for name in ("helper", "late", "named")})
        files(**{f"{side}__car": text})
    assert reply("new/car.py:ctl", "--scene", "old/car.py:scene", "--report", "r.html", *way) == 6
    assert "drawn with 3" in Path("r.html").read_text()


@pytest.mark.parametrize("name", ["random", "games", "ltl", "spot", "agcontracts", "car.v2", "a b"])
def test_a_file_may_have_any_name(name):
    written(f"import random, ltl\nrandom.seed, ltl.parse\n{PLAIN}", f"{name}.py")
    before = sys.modules.get(name)
    assert reply(f"{name}.py:ctl") == 1
    assert "." in name or reply(f"{name}:ctl") == 1
    assert before is None or sys.modules[name] is before


def test_a_neighbour_may_have_the_name_of_one_of_our_modules():
    files(games="N = 1", spot="N = 2", signal="N = 4")
    text = "import games, spot\nfrom signal import N\nN += games.N + spot.N\n"
    files(my=text + PLAIN.replace("1", "N"))
    assert reply("my:ctl") == 7


def test_files_in_the_working_folder_hide_nothing():
    names = [
        "games",
        "ltl",
        "spot",
        "z3",
        "dd",
        "lark",
        "rich",
        "random",
        "json",
        "socket",
        "signal",
    ]
    files(**dict.fromkeys(names, "raise SystemExit('the wrong module')"))
    files(my=f"import sys\nsys.path.insert(0, '.')\nimport json, random\n{PLAIN}")
    code = "from games import synthesis; synthesis._ATTEMPT_SECONDS = -1; import sys; "
    code += "from agcontracts.cli.main import main; sys.exit(main())"
    words = ["run", "model.agc", "t", "--system", "my:ctl", "--jobs", 2]
    assert python("-m", "agcontracts", *words)[::2] == (0, "")
    assert python("-P", "-c", code, *words)[::2] == (0, "")


def test_a_process_under_jobs_imports_its_own_neighbours():
    files(near="N = 1", my="import sys, near\nfor _ in sys.stdin: print('{\"n\": 1}', flush=True)")
    command = f"'{sys.executable}' my.py"
    assert cli("run", "model.agc", "t", "--system-cmd", command, "--jobs", 2).code == 0


def test_packages_and_installed_modules(folder, monkeypatch):
    files(
        pack__one="N = 1",
        pack__car="import pack.one\nfrom . import one\nfrom pack import N\nassert pack.one is one\n"
        "class Cars:\n    def ctl(state, move): return {'n': N + one.N}",
    )
    written("from .one import N", "pack/__init__.py")
    assert reply("pack.car:Cars.ctl") == 2
    files(elsewhere__onpath=PLAIN)
    monkeypatch.syspath_prepend(folder / "elsewhere")
    assert reply("onpath:ctl") == 1
    written(PLAIN.replace("1", "2"), "elsewhere/onpath.py")
    assert reply("onpath:ctl") == 2
    files(**{"site-packages__installed__car": PLAIN.replace("1", "3")})
    monkeypatch.syspath_prepend(folder / "site-packages")
    assert reply("installed.car:ctl") == 3


def test_a_working_copy_wins_over_an_installed_one(folder, monkeypatch):
    files(**{"site-packages__pack__car": PLAIN, "pack__car": PLAIN.replace("1", "2")})
    for place in ("site-packages", "."):
        written("from pack.car import ctl", f"{place}/pack/__init__.py")
    monkeypatch.syspath_prepend(folder / "site-packages")
    assert reply("pack:ctl") == 2


def test_a_library_installed_beside_the_controller_keeps_its_name():
    files(vendored="assert __name__ == 'vendored'", my=f"import vendored\n{PLAIN}")
    Path("vendored-1.0.dist-info").mkdir()
    assert reply("my:ctl") == 1


def test_dataclasses_pickles_and_spawned_processes_work():
    files(
        policy="from __future__ import annotations\nimport dataclasses\n"
        "@dataclasses.dataclass\nclass Policy:\n    n: int = 3",
        my="""
import multiprocessing, pickle, typing
from concurrent.futures import ProcessPoolExecutor
from policy import Policy
def ctl(state, move):
    assert typing.get_type_hints(Policy) == {"n": int}
    assert pickle.loads(pickle.dumps(Policy())) == Policy()
    assert pickle.loads(b"cpolicy\\nPolicy\\n.") is Policy  # as another program saved it
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return {"n": pool.submit(Policy).result().n}
""",
    )
    assert reply("my:ctl", "--step-timeout", 0) == 3


EDITS = "import near, pathlib\npathlib.Path('near.py').write_text('N = 2')\n"


def test_a_worker_refuses_another_version():
    files(near="N = 1", my=EDITS + PLAIN)
    result = cli("run", "model.agc", "t", "--system", "my:ctl", "--jobs", 2)
    assert result.code == 2 and "`near` differs" in result.err


def test_a_host_that_replaces_a_dead_one_refuses_another_version():
    files(near="N = 1", my=EDITS + "import os\ndef ctl(state, move): os._exit(0)")
    first, second = cli("run", "model.agc", "t", "--system=my:ctl", "--runs=2", "--json").json[
        "runs"
    ]
    assert "exit code 0" in first["error"] and "`near` differs" in second["error"]


@pytest.mark.parametrize(
    ("system", "names"),
    [
        ("car.py:ctl", "car helper"),
        ("car:ctl", "car helper"),
        ("pack.car:ctl", "pack.car pack.helper"),
        ("pack/car.py:ctl", "pack.car pack.helper"),
    ],
)
def test_modules_keep_their_own_names(system, names):
    text = f"assert f'{{__name__}} {{helper.__name__}}' == {names!r}\n{PLAIN}"
    files(helper="", car=f"import helper\n{text}")
    files(pack__helper="", pack__car=f"from . import helper\n{text}")
    written("", "pack/__init__.py")
    assert reply(system) == 1


def test_a_lone_file_may_import_a_neighbour_relatively():
    files(rig__random="N = 4", rig__car="from . import random\n" + PLAIN.replace("1", "random.N"))
    assert reply("rig/car.py:ctl") == 4


def test_a_file_that_imports_its_own_name_means_the_installed_module():
    files(psutil=f"import psutil\npsutil.Process\n{PLAIN}")
    assert reply("psutil.py:ctl") == 1


def test_a_neighbour_named_like_one_of_our_packages_does_not_hide_it_from_us():
    text = "from agcontracts import load\nimport games\nassert games.N\n"
    files(games="N = 1", my=text + "ctl = load('model.agc').contracts['counter'].controller()")
    assert reply("my:ctl") == 1


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        ("gone.py:ctl", "no such file"),
        ("my:ctl", "No module named 'absent'"),
        ("pack.gone:ctl", "No module named 'pack.gone'"),
        ("broken:ctl", "SyntaxError"),
        ("leaves:ctl", "cannot import `leaves`: its process ended with exit code 0"),
        ("pack.car:__name__", "is not callable"),
    ],
)
def test_errors_name_modules_as_the_user_does(system, cause):
    files(my="import absent", pack__car=PLAIN, broken="def", leaves="import os; os._exit(0)")
    result = cli("run", "model.agc", "t", "--system", system)
    assert result.code == 2 and cause in result.err
