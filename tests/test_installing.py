import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from ltl.automata import installation
from tests.support.commands import ROOT, python, written


def call(*words, **options):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, words)), capture_output=True, text=True, env=environment, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def source(folder):
    copy = folder / "source"
    for name in ("ltl", "games", "agcontracts"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def test_the_demo_runs_from_a_wheel_in_a_fresh_environment(folder, source):
    call(sys.executable, "-m", "build", "--wheel", "--outdir", folder, source)
    (wheel,) = folder.glob("*.whl")
    assert {f"{name}/py.typed" for name in ("ltl", "games", "agcontracts")} <= set(
        zipfile.ZipFile(wheel).namelist()
    )
    shutil.rmtree(source)
    call(sys.executable, "-m", "venv", "fresh")
    call("fresh/bin/pip", "install", "--quiet", "--no-compile", wheel)
    (run,) = json.loads(call("fresh/bin/agcontracts", "demo", "--json", "--report", "demo.html"))[
        "runs"
    ]
    assert (run["verdict"], run["robustness"]) == ("pass", 9) and "<svg" in (
        folder / "demo.html"
    ).read_text()
    assert call("fresh/bin/agcontracts", "--version").startswith("agcontracts 1.")


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_it_installs_from_a_git_url(folder, source):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], [*identity, "commit", "-m", "Start"]):
        call("git", *words, cwd=source)
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--target",
        "site",
        f"git+{source.as_uri()}",
    )
    paths = [str(folder / "site"), sysconfig.get_path("purelib")]
    code = f"import sys; sys.path += {paths}; import agcontracts as a; "
    code += "print(a.__file__, a.load('traps.agc').checks[0].ask().holds)"
    assert call(sys.executable, "-S", "-c", code).split() == [
        str(folder / "site/agcontracts/__init__.py"),
        "True",
    ]


@pytest.fixture
def without(folder, monkeypatch):
    """Hide a module from every interpreter that starts from here on, workers too."""

    def hide(module):
        written(f"import sys; sys.modules[{module!r}] = None", "sitecustomize.py")
        monkeypatch.setenv("PYTHONPATH", f"{folder}{os.pathsep}{ROOT}")
        assert python("-c", f"import {module}").code == 1
        return lambda *words: python("-m", "agcontracts", *words)

    return hide


def test_without_spot(without):
    command = without("spot")
    assert (
        command("check", "formation.agc").code
        == command("plan", "crosswalk.agc", "everything").code
        == 0
    )
    assert "winning starts: 171" in command("synth", "lane_change.agc", "convoy", "--count").out
    written("x,y,front,rear\n1,1,2,1\n2,2,3,1\n", "log.csv")
    assert command("monitor", "lane_change.agc", "between", "log.csv").code == 0
    needy = command("synth", "lane_change.agc", "between")
    assert needy.code == 3 and "conda-forge" in needy.out
    assert (
        python("-c", "import ltl; print(ltl.satisfiable('X ' * 3000 + 'a').holds)").out == "True\n"
    )


NEEDS_SPOT = "-m", "agcontracts", "synth", "lane_change.agc", "between"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("raise ImportError('undefined symbol')", "installed but does not load (undefined symbol)"),
        ("", "another package"),
    ],
)
def test_a_spot_that_is_there_is_not_called_missing(folder, monkeypatch, text, words):
    written(text, "spot.py")
    monkeypatch.setenv("PYTHONPATH", f"{folder}{os.pathsep}{ROOT}")
    result = python(*NEEDS_SPOT)
    assert result.code == 3 and words in result.out


def test_spottl_works_beside_what_condas_spot_leaves(folder, monkeypatch):
    if not list(Path(sysconfig.get_path("platlib")).glob("spottl-*")):
        pytest.skip("Spot is not from spottl")
    written("raise ImportError('undefined symbol: bdd_is_terminal')", "buddy.py")
    monkeypatch.setenv("PYTHONPATH", f"{folder}{os.pathsep}{ROOT}")
    assert python("-c", "import spot").code == 1 and python(*NEEDS_SPOT).code == 0


def test_importing_spot_leaves_the_search_paths_alone():
    code = "import os, sys, ltl; paths = lambda: (list(sys.path), dict(os.environ)); old = paths()"
    assert python("-c", f"{code}; ltl.to_hoa('GF a'); assert paths() == old").code == 0


@pytest.mark.parametrize(
    ("system", "machine", "version", "told", "untold"),
    [
        ("linux", "x86_64", (3, 12), "spottl", "WSL"),
        ("linux", "x86_64", (3, 14), "conda-forge", "spottl"),
        ("darwin", "arm64", (3, 12), "conda-forge", "pip"),
        ("win32", "AMD64", (3, 12), "WSL", "conda"),
    ],
)
def test_the_advice_fits_the_platform(monkeypatch, system, machine, version, told, untold):
    monkeypatch.setattr(installation, "sys", SimpleNamespace(platform=system, version_info=version))
    monkeypatch.setattr(installation.platform, "machine", lambda: machine)
    assert told in installation.advice() and untold not in installation.advice()


def test_without_cudd(without):
    command = without("dd.cudd")
    assert command("check", "traps.agc")[::2] == (0, "")
    assert (
        "winning starts: 21"
        in command(
            "synth", "lane_change.agc", "between", "-D", "L=5", "--count", "--save", "t.json"
        ).out
    )
    assert (
        "robustness: 4"
        in command("run", "lane_change.agc", "between", "-D", "L=5", "--tester", "t.json").out
    )
